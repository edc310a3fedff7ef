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
    """Write an index, a risk map or a map of chances as a Cloud-Optimized GeoTIFF.

    `array` is by (lat, lon) on the mesh, or by reach, where a cell takes its highest. Each time,
    if it has any, is a band, as is each level of a map of chances.
    An array whose name starts with `risk` gets JMA's colours.
    """
    check_type(array, xr.DataArray, "array", 'such as one map of a Dataset: maps["NAME"]')
    name = str(array.name or Path(path).stem)
    legend = legend_of(name)
    if not legend.palette and "units" in array.attrs:
        legend = Legend(array.attrs.get("long_name", name), array.attrs["units"])
    labels, (cells, values) = _labels(array, legend), _by_cell(array)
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


def _labels(array: xr.DataArray, legend: Legend) -> list[str]:
    """One for each band: by time, then level."""
    labels = [legend.description]
    if "time" in array.dims:
        labels = [show_time(to_time(time)) for time in seconds(array["time"])]
    if "coarse" in array.coords:
        coarse = np.broadcast_to(array["coarse"], len(labels)).tolist()
        labels = [label + ", coarse" * flag for label, flag in zip(labels, coarse, strict=True)]
    if "level" in array.coords or "level" in array.dims:
        levels = np.ravel(array["level"]).tolist()
        labels = [f"{label}, level {level}" for label in labels for level in levels]
    return labels


def _by_cell(array: xr.DataArray) -> tuple[Ints, Floats]:
    """The values are by band and cell."""
    bands = [name for name in ("time", "level") if name in array.dims]
    if "reach" in array.dims:
        array, cells = in_order(array, *bands, "reach"), mesh.from_code(array["mesh_code"])
    else:
        array = in_order(array, *bands, "lat", "lon")
        cells = mesh.cells_of_axes(array["lat"].to_numpy(), array["lon"].to_numpy()).ravel()
    return cells, array.to_numpy().astype(np.float32).reshape(-1, len(cells))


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
