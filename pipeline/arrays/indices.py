"""The three indices as xarray functions. Each is lazy on dask input, under any chunking."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import xarray as xr

from ...geodata import mesh
from ...geodata.errors import InputError
from ...geodata.region.region import Region
from ...kernels.arrays import Ints
from ..models.basin import BasinModel, BasinParameters
from ..models.parameters import override
from ..models.soil import SoilModel, SoilParameters
from ..models.surface import SurfaceModel, SurfaceParameters
from ..models.variables import attributes
from .packing import Packing, network_of, reach_coordinates
from .rain_step import Filling, RainStep, in_whole_fields, rain_intervals, run_step


def soil_water_index(
    rain: xr.DataArray, *, order: str = "inflow_first", fill_gaps: bool = False
) -> xr.DataArray:
    """The soil water index (土壌雨量指数) in mm, from empty tanks, with JMA's constants.

    `rain` is mm in the interval that ends at each `time`; its other dimensions may be anything.
    Where it is NaN the tanks drain as if dry and the index is NaN, unless `fill_gaps` puts the best
    estimate in its place. With `order="printed"` each tank drains before it receives, as JMA's
    equations have it, though not its files.
    """
    parameters = SoilParameters(order).checked()
    times, by_time, filling = rain_intervals(rain), rain.transpose("time", ...), None
    if fill_gaps:
        filling = Filling(_mesh_cells(rain))
        by_time = by_time if filling.cells is None else in_whole_fields(rain)
    step = RainStep(lambda cells: SoilModel(cells, parameters), *times, filling=filling)
    index = _labelled(by_time, run_step(step, by_time, "soil_water_index"), "soil_water_index")
    return index.transpose(*rain.dims)


def surface_index(
    rain: xr.DataArray,
    region: Region,
    *,
    parameters: Mapping[str, float] | None = None,
    fill_gaps: bool = False,
) -> xr.DataArray:
    """The surface index (表面雨量指数) on the rain's (time, lat, lon), NaN outside the region.

    The structure is JMA's and the constants are ours; `parameters` overrides them by name. If
    the region lacks terrain or urban share, the attribute `assumptions` says what stood in.
    `fill_gaps` puts the best estimate in place of missing rain.
    """
    model = SurfaceModel(region, override(SurfaceParameters(), parameters))
    rain = in_whole_fields(rain)
    packing, filling = Packing.of_cells(rain, region), Filling(region.cells) if fill_gaps else None
    step = RainStep(lambda _: model, *rain_intervals(rain), packing, filling=filling)
    index = _labelled(rain, run_step(step, rain, "surface_index"), "surface_index")
    if region.assumptions:
        index.attrs["assumptions"] = " ".join(region.assumptions)
    return index


def basin_index(
    rain: xr.DataArray,
    region: Region,
    *,
    parameters: Mapping[str, float] | None = None,
    fill_gaps: bool = False,
) -> xr.DataArray:
    """The basin index (流域雨量指数) by (time, reach): the square root of the flow in m³/s.

    Rivers start at base flow. The constants are ours; `parameters` overrides them by name.
    Missing rain counts as none: the index is NaN in that cell, and too low downstream of it.
    `fill_gaps` puts the best estimate in its place.
    """
    network = network_of(region)
    model = BasinModel(region, override(BasinParameters(), parameters))
    rain = in_whole_fields(rain)
    packing = Packing.of_cells(rain, region)
    filling = Filling(region.cells, network.cell) if fill_gaps else None
    step = RainStep(lambda _: model, *rain_intervals(rain), packing, True, filling)
    along_time = {name: c for name, c in rain.coords.items() if c.dims == ("time",)}
    return xr.DataArray(
        run_step(step, rain, "basin_index", len(network)),
        dims=("time", "reach"),
        coords={**along_time, **reach_coordinates(region)},
        name="basin_index",
        attrs=attributes("basin_index"),
    )


def _mesh_cells(rain: xr.DataArray) -> Ints | None:
    """The cells of rain on the mesh, in which holes can be filled from the cells around."""
    if set(rain.dims) == {"time", "lat", "lon"}:
        with suppress(InputError):
            return mesh.cells_of_axes(rain["lat"].to_numpy(), rain["lon"].to_numpy()).ravel()
    return None


def _labelled(like: xr.DataArray, data: Any, name: str) -> xr.DataArray:
    return xr.DataArray(data, like.coords, like.dims, name, attributes(name))
