"""One raster of a map, which may be one tile of many: what it holds, and its sums on the mesh."""

import math
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ...kernels.arrays import Array, Doubles, Floats, Mask
from ..errors import InputError, warn
from ..mesh import Window

MARKS_OF_NO_DATA = (-32768, -32767, -9999, -999, 32767, 65535)
MOST_CLASSES = 40  # a map with more distinct values holds amounts
STRIP_PIXELS = 8_000_000
COARSE_KM = 1.5  # larger pixels are interpolated: their steps would read as cliffs between plains
DEGREES = "EPSG:4326"  # JGD2011 to a metre, and every datum has a known shift to it


@dataclass
class Sums:
    """Weighted (lat, lon) sums. A cell on the seam of two tiles gets each one's part of it."""

    total: Doubles
    weight: Doubles
    known: Mask

    @classmethod
    def empty(cls, window: Window) -> "Sums":
        return cls(np.zeros(window.shape), np.zeros(window.shape), np.zeros(window.shape, bool))

    def means(self) -> Floats:
        means = np.full(self.total.shape, np.nan, np.float32)
        means[self.known] = self.total[self.known] / self.weight[self.known]
        return means


@dataclass(frozen=True, eq=False)
class Tile:
    path: Path
    source: str  # what GDAL opens
    unit: str
    low: float  # infinite if it holds no values
    high: float
    nodata: float | None
    hides_zero: bool  # it declares 0 as no data
    classes: frozenset[int] | None  # its values, if they are few whole numbers
    colours: dict[int, tuple[int, ...]]
    title: str  # its name and what it says of itself

    def as_classes(self) -> "Tile":
        """In a legend, a 0 that is declared as no data is none."""
        return replace(self, nodata=0) if self.hides_zero else self

    def add_to(self, sums: Sums, window: Window, convert: Callable[[Array], Array]) -> None:
        with _opened(self.source, self.path, "a map") as raster:
            per_km = _units_per_km(raster.crs)
            is_coarse = min(raster.res) / per_km > COARSE_KM
            margin = math.ceil(2 * per_km / min(raster.res)) + 1  # pixels: more than a cell
            for strip in _strips(raster, window, margin):
                stored = raster.read(1, window=strip)
                valid = ~np.isnan(stored)
                if self.nodata is not None:
                    valid &= stored != np.array(self.nodata).astype(stored.dtype)
                if raster.nodata is None:  # it may have a band that masks it
                    valid &= raster.read_masks(1, window=strip) > 0
                values = convert(np.where(valid, stored, 0) * raster.scales[0] + raster.offsets[0])
                # With zeros all round, the mean over a cell is this strip's part of the whole.
                layers = np.pad(
                    np.array([values * valid, valid], np.float32), [(0, 0), *[(margin, margin)] * 2]
                )
                place = raster.crs, _moved(raster.transform, strip, margin), window
                total, weight = _warp(layers, *place, "bilinear" if is_coarse else "average")
                sums.total += total
                sums.weight += weight
                sums.known |= (
                    _warp(layers[1:], *place, "nearest")[0] if is_coarse else weight
                ) > 1e-6


def survey(path: Path, source: str, what: str, zero_is_value: bool) -> Tile:
    """Look at every pixel, so that what the file means does not depend on the region."""
    with _opened(source, path, what) as raster:
        if raster.count != 1:
            raise InputError(f"{path} has {raster.count} bands. Give a raster of the {what} alone.")
        crs = raster.crs
        if not crs or not (crs.is_geographic or crs.is_projected) or raster.transform.is_identity:
            raise InputError(
                f"{path} has no coordinate reference system (CRS) or no position. "
                "Assign them in a GIS and save it again."
            )
        declared = None if zero_is_value and raster.nodata == 0 else raster.nodata
        distinct, marks = _values(raster, masked=not (zero_is_value and raster.nodata == 0))
        amounts = distinct * raster.scales[0] + raster.offsets[0]
        are_classes = len(distinct) <= MOST_CLASSES and (amounts % 1 == 0).all()
        return Tile(
            path,
            source,
            raster.units[0] or "",
            amounts.min(initial=np.inf),
            amounts.max(initial=-np.inf),
            _nodata(declared, marks, path, what),
            raster.nodata == 0,
            frozenset(map(int, amounts)) if are_classes else None,
            raster.colormap(1) if raster.colorinterp[0].name == "palette" else {},
            " ".join([Path(source).name, *raster.tags().values()]).lower(),
        )


def _values(raster: Any, masked: bool) -> tuple[Doubles, set[str]]:
    """The distinct values (of many, some that include the extremes), and the marks of no data."""
    distinct, marks = np.empty(0), set()
    for strip in _strips(raster):
        values = np.ma.compressed(raster.read(1, window=strip, masked=masked))
        is_mark = np.isin(values, MARKS_OF_NO_DATA) | (np.abs(values) > 1e20) | np.isnan(values)
        marks |= set(map(str, np.unique(values[is_mark]).tolist()))  # as text: NaN equals NaN
        if len(values := values[~is_mark]):
            is_many = len(distinct) > MOST_CLASSES
            distinct = np.union1d(
                distinct, [values.min(), values.max()] if is_many else np.unique(values)
            )
    return distinct, marks


def _nodata(declared: float | None, marks: set[str], path: Path, what: str) -> float | None:
    """The value that means no data, declared or not."""
    if declared is not None:
        marks = marks | {str(declared)}
    if len(marks) > 1:
        raise InputError(
            f"{path} marks missing {what} in several ways: {', '.join(sorted(marks))}. "
            "Use one value, and declare it as nodata."
        )
    nodata = float(next(iter(marks), "nan"))
    if declared is None and not math.isnan(nodata):
        warn(f"{path}: {nodata:g} was taken to mean no data.")
    return None if math.isnan(nodata) else nodata


@contextmanager
def _opened(source: str, path: Path, what: str) -> Iterator[Any]:
    import rasterio
    from rasterio.errors import NotGeoreferencedWarning, RasterioError

    try:
        with warnings.catch_warnings(action="ignore", category=NotGeoreferencedWarning):
            raster = rasterio.open(source)
        with raster:
            yield raster
    except RasterioError as error:
        raise InputError(
            f"{path} cannot be read as {what} ({str(error).rstrip('.')}). Give a raster such as "
            "a GeoTIFF, a table by mesh code, or 国土数値情報 G04-a or L03-a."
        ) from None


def _units_per_km(crs: Any) -> float:
    return 1 / 111 if crs.is_geographic else float(1000 / crs.linear_units_factor[1])


def _strips(raster: Any, window: Window | None = None, margin: int = 0) -> Iterator[Any]:
    """Parts that fit in memory: of the whole raster, or of what lies near `window`."""
    from rasterio.warp import transform_bounds
    from rasterio.windows import Window as Strip

    left, top, right, bottom = 0, 0, raster.width, raster.height
    # A raster whose longitudes run past 180° is read whole, and GDAL wraps it.
    if window is not None and not (raster.crs.is_geographic and raster.bounds.right > 181):
        west, south, east, north = transform_bounds(DEGREES, raster.crs, *window.bounds)
        back = np.reshape(~raster.transform, (3, 3))[:2]
        corners = np.array([back @ (x, y, 1) for x in (west, east) for y in (south, north)])
        if np.isfinite(corners).all():
            left, top = np.maximum(corners.min(axis=0) - margin, 0).astype(int)
            right, bottom = np.minimum(corners.max(axis=0) + margin + 1, (right, bottom)).astype(
                int
            )
    if left < right:
        rows = max(1, STRIP_PIXELS // (right - left))
        for row in range(top, bottom, rows):
            yield Strip(left, row, right - left, min(rows, bottom - row))


def _moved(transform: Any, strip: Any, margin: int) -> Any:
    """The transform of a strip with `margin` pixels added all round."""
    a, b, _, d, e, _ = transform[:6]
    corner = strip.col_off - margin, strip.row_off - margin, 1
    x, y, _ = np.reshape(transform, (3, 3)) @ corner
    return type(transform)(a, b, x, d, e, y)


def _warp(layers: Floats, crs: Any, transform: Any, window: Window, method: str) -> Floats:
    import rasterio
    from rasterio.warp import Resampling, reproject

    grids = np.zeros((len(layers), *window.shape), np.float32)
    reproject(
        layers,
        grids,
        src_crs=crs,
        src_transform=transform,
        dst_crs=DEGREES,
        dst_transform=rasterio.Affine(*window.transform),
        resampling=Resampling[method],
        XSCALE=1,  # GDAL would widen the interpolation by the size of each strip
        YSCALE=1,
    )
    return grids
