"""Terrain and urban share on the mesh, from any raster or from a table by mesh code."""

import os
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...kernels.arrays import Floats
from ..errors import InputError, InputWarning
from ..mesh import Window
from .tables import is_table, read_table

TERRAIN, URBAN = "terrain", "urban share"
MESH_CODE = (
    "mesh_code", "mesh", "code", "格子番号", "メッシュコード", "3次メッシュコード",
    "三次メッシュコード", "地域メッシュコード", "メッシュ", "g04a_001", "key_code",
)  # fmt: skip
LEAST_PERCENT = 25  # a map whose values stop below this may as well hold land cover classes


@dataclass(frozen=True)
class _Quantity:
    columns: tuple[str, ...]
    lowest: float
    highest: float
    meaning: str


_QUANTITIES = {
    TERRAIN: _Quantity(
        ("elevation", "elev", "altitude", "height", "標高", "平均標高", "g04a_002"),
        -11_000,
        9_000,
        "elevation in metres",
    ),
    URBAN: _Quantity(
        ("urban", "urban_share", "urban_percent", "share", "都市化率", "市街化率"),
        0,
        100,
        "a share from 0 to 1, or in percent",
    ),
}
_MARKS_OF_NO_DATA = (-32768, -32767, -9999, -999, 32767, 65535)
_FEET = ("ft", "foot", "feet", "us survey foot")


def read_on_mesh(path: str | os.PathLike[str], window: Window, what: str) -> Floats:
    """The (lat, lon) means of "terrain" in metres or "urban share" from 0 to 1; NaN if unknown."""
    path = Path(path)
    if not path.exists():
        raise InputError(f"{path} does not exist. Check the path of the {what}.")
    read = _from_table if is_table(path) else _from_raster
    return read(path, window, what).astype(np.float32)


def _unit_factor(path: Path, what: str, low: float, high: float, unit: str) -> float:
    """To metres or to a share. The whole file's range decides, so that the window cannot."""
    quantity, unit = _QUANTITIES[what], unit.lower()
    factor = 0.3048 if what == TERRAIN and unit.rstrip(")").endswith(_FEET) else 1.0
    if low * factor < quantity.lowest or high * factor > quantity.highest + 1e-3:
        raise InputError(
            f"{path} has values from {low:g} to {high:g}, but {what} is {quantity.meaning}. "
            "Convert the values, or mark those that mean no data as such."
        )
    if what == TERRAIN:
        return factor
    if "%" in unit or "percent" in unit:
        return 0.01
    if high <= 1.001:
        return 1.0
    if high < LEAST_PERCENT:
        raise InputError(
            f"{path} has values up to {high:g}, which may be percent or classes of land cover. "
            "Give the urban share from 0 to 1, or state % as its unit."
        )
    message = f"{path} has values up to {high:g}, so the urban share was read as percent."
    warnings.warn(message, InputWarning, stacklevel=2)
    return 0.01


def _from_table(path: Path, window: Window, what: str) -> Floats:
    table = read_table(path, MESH_CODE)
    code, names = table.require(*MESH_CODE), _QUANTITIES[what].columns
    others = [name for name in table.columns if name and name != code]
    named = [name for name in others if name.partition("(")[0].rstrip("%_") in names]
    column = (named or others)[0] if named or len(others) == 1 else table.require(*names)
    values = table.numbers(column)
    # A finer mesh (500 m to 100 m) adds digits to the code of the 1 km cell that holds it.
    coarse = table.joined([code], lambda word: word[:8] if word.isdecimal() else word, code)
    cells = coarse.cells(code)
    known = ~np.isnan(values) & ~np.isin(values, _MARKS_OF_NO_DATA)
    if not known.any():
        raise InputError(f"{path} has no values under {column}. Check the file.")
    cells, values = cells[known], values[known]
    values *= _unit_factor(path, what, values.min(), values.max(), column)
    index, size = window.index(cells), window.height * window.width
    total = np.bincount(index[index >= 0], values[index >= 0], size)
    count = np.bincount(index[index >= 0], minlength=size)
    mean = np.divide(total, count, out=np.full(size, np.nan, np.float32), where=count > 0)
    return np.asarray(mean).reshape(window.shape)


def _from_raster(path: Path, window: Window, what: str) -> Floats:
    import rasterio
    from rasterio.errors import NotGeoreferencedWarning, RasterioError

    try:
        with (
            warnings.catch_warnings(action="ignore", category=NotGeoreferencedWarning),
            rasterio.open(path) as raster,
        ):
            _check_raster(raster, path, what)
            nodata, low, high = _survey(raster, path, what)
            scale, offset = raster.scales[0], raster.offsets[0]
            low, high = sorted((low * scale + offset, high * scale + offset))
            factor = _unit_factor(path, what, low, high, raster.units[0] or "")
            return np.asarray((_warp(raster, window, nodata) * scale + offset) * factor)
    except RasterioError as error:
        raise InputError(
            f"{path} cannot be read as {what} ({str(error).rstrip('.')}). "
            "Give a raster such as a GeoTIFF, or a CSV or xlsx table by mesh code."
        ) from None


def _check_raster(raster: Any, path: Path, what: str) -> None:
    if raster.count != 1:
        raise InputError(f"{path} has {raster.count} bands. Give a raster of the {what} alone.")
    crs = raster.crs
    if not crs or not (crs.is_geographic or crs.is_projected) or raster.transform.is_identity:
        raise InputError(
            f"{path} has no coordinate reference system (CRS) or no position. "
            "Assign them in a GIS and save it again."
        )


def _survey(raster: Any, path: Path, what: str) -> tuple[float, float, float]:
    """The value that means no data, declared or not, and the range of the others."""
    # Rural land is often blanked out for display, but a share of 0 is a value.
    zero_is_value = what == URBAN and raster.nodata == 0
    low, high, marks = np.inf, -np.inf, set()
    rows = max(1, 8_000_000 // raster.width)
    for top in range(0, raster.height, rows):
        strip = ((top, min(top + rows, raster.height)), (0, raster.width))
        values = np.ma.compressed(raster.read(1, window=strip, masked=not zero_is_value))
        is_mark = np.isin(values, _MARKS_OF_NO_DATA) | (np.abs(values) > 1e20) | np.isnan(values)
        marks |= set(map(str, np.unique(values[is_mark]).tolist()))  # as text: NaN equals NaN
        if len(values := values[~is_mark]):
            low, high = min(low, float(values.min())), max(high, float(values.max()))
    if low > high:
        raise InputError(f"{path} holds no values. Check the file.")
    if zero_is_value and not marks:
        return high + 1, low, high
    if raster.nodata is not None and not zero_is_value:
        marks.add(str(raster.nodata))
    if len(marks) > 1:
        raise InputError(
            f"{path} marks missing {what} in several ways: {', '.join(sorted(marks))}. "
            "Use one value, and declare it as nodata."
        )
    nodata = float(marks.pop()) if marks else raster.nodata
    if raster.nodata is None and nodata is not None and not np.isnan(nodata):
        warnings.warn(f"{path}: {nodata:g} was taken to mean no data.", InputWarning, stacklevel=2)
    return nodata, low, high


def _warp(raster: Any, window: Window, nodata: float | None) -> Floats:
    import rasterio
    from rasterio.warp import Resampling, reproject

    units_per_km = 1 / 111 if raster.crs.is_geographic else 1000 / raster.crs.linear_units_factor[1]
    # A coarse raster is interpolated: its steps would read as cliffs between plains.
    is_coarse = min(raster.res) / units_per_km > 1.5
    grid = np.full(window.shape, np.nan, np.float32)
    reproject(
        rasterio.band(raster, 1),
        grid,
        src_nodata=nodata,
        dst_transform=rasterio.Affine(*window.transform),
        dst_crs="EPSG:4326",  # JGD2011 to a metre, and every datum has a known shift to it
        dst_nodata=np.nan,
        resampling=Resampling.bilinear if is_coarse else Resampling.average,
    )
    return grid
