"""What GeoTIFF and other centres' GRIB share: opening them through rasterio, and reading a band."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import lru_cache
from threading import Lock
from typing import Any

import numpy as np
import rasterio
from pyproj import CRS

from ....kernels.arrays import Floats
from ...errors import InputError
from ..limits import check_points
from ..source import Source, changed, library_errors
from .grid import Axis, Grid
from .layer import Part

# GDAL keeps its place among a GRIB message's fields in one variable for all threads, so that two
# at once may each get another field than they asked for.
_ONE_GRIB = Lock()


@contextmanager
def open_raster(source: Source, driver: str) -> Iterator[Any]:
    # Without this setting GDAL lists the whole folder for each file, to find its sidecars.
    unlisted = rasterio.Env(GDAL_DISABLE_READDIR_ON_OPEN="TRUE")
    with library_errors(source), unlisted, ExitStack() as stack:
        if driver == "GRIB":
            stack.enter_context(_ONE_GRIB)
        file = stack.enter_context(source.open()) if source.layers else source.path
        yield stack.enter_context(rasterio.open(file, driver=driver))


def grid_of(raster: Any, source: Source) -> Grid:
    check_points(raster.height * raster.width, source)
    dx, skew_x, west, skew_y, dy, north = raster.transform[:6]
    if raster.crs is None or raster.transform.is_identity:
        raise InputError(f"{source}: has no CRS or position. Assign them, as with gdal_edit.")
    if skew_x or skew_y or not dx * dy:
        raise InputError(f"{source}: its grid is rotated. Make it north-up, as with gdalwarp.")
    y = Axis((north, north + dy * raster.height), raster.height)
    x = Axis((west, west + dx * raster.width), raster.width)
    return _grid(y, x, raster.crs.to_wkt())


@lru_cache(maxsize=16)
def _grid(y: Axis, x: Axis, wkt: str) -> Grid:
    return Grid.of(y, x, CRS(wkt))


@dataclass(frozen=True, slots=True)
class Band:
    source: Source
    version: object
    driver: str
    number: int
    negative_is_missing: bool = False

    def __call__(self, part: Part) -> Floats:
        if self.source.version() != self.version:
            raise changed(self.source)
        with open_raster(self.source, self.driver) as raster:
            window = tuple((axis.start, axis.stop) for axis in part)
            stored = raster.read(self.number, window=window, masked=True)
            scale, offset = raster.scales[self.number - 1], raster.offsets[self.number - 1]
        if self.negative_is_missing:
            stored = np.ma.masked_less(stored, 0)
        with np.errstate(over="ignore"):
            return np.asarray((stored.astype(np.float64) * scale + offset).filled(np.nan), "f4")
