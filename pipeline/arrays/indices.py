"""The three indices as xarray functions. Each is lazy on dask input, under any chunking."""

from contextlib import suppress
from typing import Any

import xarray as xr

from ...geodata import mesh
from ...geodata.errors import InputError
from ...geodata.region.store import RegionLike, as_region
from ...kernels.arrays import Ints
from ..models.basin import BasinModel
from ..models.soil import SoilModel, SoilParameters
from ..models.surface import SurfaceModel
from ..models.variables import attributes
from .arguments import ParametersLike, RainLike, as_parameters, as_rain
from .packing import Packing, network_of, reach_coordinates
from .rain_step import (
    Filling,
    RainStep,
    by_time,
    in_whole_fields,
    leading,
    members_first,
    rain_intervals,
    run_step,
)


def soil_water_index(
    rain: RainLike, *, order: str = "inflow_first", fill_gaps: bool = False
) -> xr.DataArray:
    """The soil water index (土壌雨量指数) in mm, from empty tanks, with JMA's constants.

    `rain` is mm in the interval that ends at each `time`; its other dimensions may be anything.
    A pandas Series with a time index will do, and gives a DataArray by time.
    Where it is NaN the tanks drain as if dry and the index is NaN, unless `fill_gaps` puts the best
    estimate in its place. With `order="printed"` each tank drains before it receives, as JMA's
    equations have it, though not its files.
    """
    parameters = SoilParameters(order).checked()
    rain = as_rain(rain)
    times, ordered, filling = rain_intervals(rain), by_time(rain), None
    if fill_gaps:
        filling = Filling(_mesh_cells(rain))
        ordered = ordered if filling.cells is None else in_whole_fields(rain)
    step = RainStep(lambda cells: SoilModel(cells, parameters), *times, filling=filling)
    index = _labelled(ordered, run_step(step, ordered, "soil_water_index"), "soil_water_index")
    return index.transpose(*rain.dims)


def surface_index(
    rain: RainLike,
    region: RegionLike,
    *,
    parameters: ParametersLike = None,
    fill_gaps: bool = False,
) -> xr.DataArray:
    """The surface index (表面雨量指数) on the rain's (time, lat, lon), NaN outside the region.

    The structure is JMA's and the constants are ours; `parameters` overrides them by name. If
    the region lacks terrain or urban share, the attribute `assumptions` says what stood in.
    `fill_gaps` puts the best estimate in place of missing rain.
    """
    region = as_region(region)
    model = SurfaceModel(region, as_parameters(parameters, "surface").surface)
    rain = in_whole_fields(as_rain(rain))
    packing, filling = Packing.of_cells(rain, region), Filling(region.cells) if fill_gaps else None
    step = RainStep(lambda _: model, *rain_intervals(rain), packing, filling=filling)
    index = _labelled(rain, run_step(step, rain, "surface_index"), "surface_index")
    if region.assumptions:
        index.attrs["assumptions"] = " ".join(region.assumptions)
    return members_first(index)


def basin_index(
    rain: RainLike,
    region: RegionLike,
    *,
    parameters: ParametersLike = None,
    fill_gaps: bool = False,
) -> xr.DataArray:
    """The basin index (流域雨量指数) by (time, reach): the square root of the flow in m³/s.

    Rivers start at base flow. The constants are ours; `parameters` overrides them by name.
    Missing rain counts as none: the index is NaN in that cell, and too low downstream of it.
    `fill_gaps` puts the best estimate in its place.
    """
    region = as_region(region)
    network = network_of(region)
    model = BasinModel(region, as_parameters(parameters, "basin").basin)
    rain = in_whole_fields(as_rain(rain))
    packing = Packing.of_cells(rain, region)
    filling = Filling(region.cells, network.cell) if fill_gaps else None
    step = RainStep(lambda _: model, *rain_intervals(rain), packing, True, filling)
    dims, coords = leading(rain)
    index = xr.DataArray(
        run_step(step, rain, "basin_index", len(network)),
        dims=(*dims, "reach"),
        coords={**coords, **reach_coordinates(region)},
        name="basin_index",
        attrs=attributes("basin_index"),
    )
    return members_first(index)


def _mesh_cells(rain: xr.DataArray) -> Ints | None:
    """The cells of rain on the mesh, in which holes can be filled from the cells around."""
    if set(rain.dims) - {"member"} == {"time", "lat", "lon"}:
        with suppress(InputError):
            return mesh.cells_of_axes(rain["lat"].to_numpy(), rain["lon"].to_numpy()).ravel()
    return None


def _labelled(like: xr.DataArray, data: Any, name: str) -> xr.DataArray:
    return xr.DataArray(data, like.coords, like.dims, name, attributes(name))
