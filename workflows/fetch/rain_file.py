"""Fetched rain as CF NetCDF."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...geodata.files.atomic import new_file
from ...geodata.mesh import Window
from ...geodata.times import to_seconds
from ...kernels.arrays import Floats, Ints, Mask

VERSION = 1
# Classic NetCDF opens several times faster, but cannot be compressed.
MOST_CLASSIC_CELLS = 100_000
_TIME = {"units": "seconds since 1970-01-01 00:00:00 +00:00", "calendar": "standard"}
_LOWER_BOUND = {
    "long_name": "the map's top class has no upper limit, so only 80 mm is certain",
    "flag_values": np.array([0, 1], np.int8),
    "flag_meanings": "within_class at_least_80_mm",
}


class Rain(NamedTuple):
    cells: Ints
    mm: Floats  # (interval, cell); the intervals are of one length
    about: dict[str, str]  # attributes: its source and credit
    lower_bound: Mask | None = None


def write_rain(
    path: Path, rain: Rain, start: np.datetime64, end: np.datetime64, issued: np.datetime64 | None
) -> None:
    import xarray as xr

    window, grid = Window.around(rain.cells), ("time", "lat", "lon")
    edges = np.linspace(to_seconds(start), to_seconds(end), len(rain.mm) + 1)
    about = {"standard_name": "lwe_thickness_of_precipitation_amount", "units": "mm"}
    about |= {"cell_methods": "time: sum", **rain.about}
    fields: dict[str, Any] = {}
    if rain.lower_bound is not None and rain.lower_bound.any():
        about["ancillary_variables"] = "lower_bound"
        flags = window.unpack(rain.cells, rain.lower_bound.astype(np.int8), 0)
        fields["lower_bound"] = grid, flags, _LOWER_BOUND
    fields["rain"] = grid, window.unpack(rain.cells, rain.mm.astype(np.float32)), about
    axes: dict[str, Any] = {
        "time": ("time", edges[1:], {"standard_name": "time", "bounds": "time_bnds", **_TIME}),
        "lat": ("lat", window.lat, {"standard_name": "latitude", "units": "degrees_north"}),
        "lon": ("lon", window.lon, {"standard_name": "longitude", "units": "degrees_east"}),
    }
    if issued is not None:
        name = "forecast_reference_time"
        axes[name] = (), float(to_seconds(issued)), {"standard_name": name, **_TIME}
    bounds = {"time_bnds": (("time", "bnds"), np.column_stack([edges[:-1], edges[1:]]))}
    dataset = xr.Dataset(fields | bounds, axes, {"Conventions": "CF-1.8", "version": VERSION})
    encoding: dict[Any, Any] = {name: {"_FillValue": None} for name in (*axes, *bounds)}
    with new_file(path) as draft:
        if window.height * window.width <= MOST_CLASSIC_CELLS:
            dataset.to_netcdf(draft, engine="scipy", encoding=encoding)
        else:
            chunks = (1, min(window.height, 256), min(window.width, 256))
            packing = {"zlib": True, "complevel": 1, "shuffle": False, "chunksizes": chunks}
            encoding |= {name: dict(packing) for name in fields}
            dataset.to_netcdf(draft, engine="h5netcdf", encoding=encoding)
