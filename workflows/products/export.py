"""Results as GIS data, in one call each."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr

from ...geodata import mesh
from ...geodata.errors import InputError, check_type
from ...geodata.region.store import RegionLike, as_region
from ...geodata.times import show_time, to_time
from ...kernels.arrays import Floats, Ints
from ...pipeline.arrays.intervals import seconds
from ...pipeline.arrays.packing import in_order
from ...pipeline.risk.maps import NO_COLOUR
from .geotiff import Legend, legend_of, write_bands

if TYPE_CHECKING:
    from geopandas import GeoDataFrame


def write_geotiff(array: xr.DataArray, path: str | os.PathLike[str]) -> None:
    """Write an index or a risk map as a Cloud-Optimized GeoTIFF.

    `array` is by (lat, lon) on the mesh, or by reach, where a cell takes its highest. Each time,
    if it has any, is a band. An array whose name starts with `risk` gets JMA's colours.
    """
    check_type(array, xr.DataArray, "array", 'such as one map of a Dataset: maps["NAME"]')
    name = str(array.name or Path(path).stem)
    legend = legend_of(name)
    if not legend.palette and "units" in array.attrs:
        legend = Legend(array.attrs.get("long_name", name), array.attrs["units"])
    labels = [legend.description]
    if "time" in array.dims:
        labels = [show_time(to_time(time)) for time in seconds(array["time"])]
    cells, values = _by_cell(array if "time" in array.dims else array.expand_dims("time"))
    window = mesh.Window.around(cells)
    bands = np.full((len(values), window.height * window.width), np.nan, np.float32)
    for band, at_time in zip(bands, values, strict=True):
        np.fmax.at(band, window.index(cells), at_time)
    if legend.palette:
        if not np.isin(bands[~np.isnan(bands)], list(legend.palette)).all():
            raise InputError(f"{name} must hold only {sorted(legend.palette)} and NaN.")
        bands = np.nan_to_num(bands, nan=NO_COLOUR).astype(np.uint8)
    tags = {key: str(array.attrs[key]) for key in ("assumptions",) if key in array.attrs}
    write_bands(Path(path), window, bands.reshape(-1, *window.shape), legend, labels, tags)


def _by_cell(array: xr.DataArray) -> tuple[Ints, Floats]:
    if "reach" in array.dims:
        array, cells = in_order(array, "time", "reach"), mesh.from_code(array["mesh_code"])
    else:
        array = in_order(array, "time", "lat", "lon")
        cells = mesh.cells_of_axes(array["lat"].to_numpy(), array["lon"].to_numpy()).ravel()
    return cells, array.to_numpy().astype(np.float32).reshape(len(array), -1)


def to_geodataframe(levels: pd.DataFrame, region: RegionLike) -> "GeoDataFrame":
    """Any table that has an `area_code` column, such as `decide`'s, with each area's outline."""
    region = as_region(region)
    check_type(levels, pd.DataFrame, "levels", "such as amadoi.decide gives")
    import geopandas

    position = pd.Index(region.areas["code"]).get_indexer(pd.Index(levels["area_code"].astype(str)))
    if (position < 0).any():
        code = levels["area_code"].to_numpy()[position < 0][0]
        raise InputError(f"The region {region.name} has no area {code}.")
    outlines = geopandas.GeoSeries.from_wkb(region.outlines, crs=mesh.CRS).array
    return geopandas.GeoDataFrame(levels, geometry=outlines[position])
