"""The three indices as xarray functions. Each is lazy on dask input, under any chunking."""

from collections.abc import Callable, Mapping
from copy import deepcopy
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from ...geodata.errors import InputError
from ...geodata.rain.units import parse_units
from ...geodata.region.region import Region
from ...kernels.arrays import Array, Floats, Ints
from ...kernels.checks import count_impossible
from ..models.basin import BasinModel, BasinParameters
from ..models.model import Model
from ..models.parameters import override
from ..models.soil import SoilModel, SoilParameters
from ..models.surface import SurfaceModel, SurfaceParameters
from ..models.variables import attributes
from . import intervals
from .packing import Packing, in_order, network_of, reach_coordinates


def soil_water_index(rain: xr.DataArray, *, order: str = "inflow_first") -> xr.DataArray:
    """The soil water index (土壌雨量指数) in mm, from empty tanks, with JMA's constants.

    `rain` is mm in the interval that ends at each `time`; its other dimensions may be anything.
    Where it is NaN the tanks drain as if dry and the index is NaN. With `order="printed"` each
    tank drains before it receives, as JMA's equations have it, though not its files.
    """
    parameters = SoilParameters(order).checked()
    step = RainStep(lambda cells: SoilModel(cells, parameters), *rain_intervals(rain))
    by_time = rain.transpose("time", ...)
    index = _labelled(by_time, run_step(step, by_time, "soil_water_index"), "soil_water_index")
    return index.transpose(*rain.dims)


def surface_index(
    rain: xr.DataArray, region: Region, *, parameters: Mapping[str, float] | None = None
) -> xr.DataArray:
    """The surface index (表面雨量指数) on the rain's (time, lat, lon), NaN outside the region.

    The structure is JMA's and the constants are ours; `parameters` overrides them by name. If
    the region lacks terrain or urban share, the attribute `assumptions` says what stood in.
    """
    model = SurfaceModel(region, override(SurfaceParameters(), parameters))
    rain = in_whole_fields(rain)
    step = RainStep(lambda _: model, *rain_intervals(rain), Packing.of_cells(rain, region))
    index = _labelled(rain, run_step(step, rain, "surface_index"), "surface_index")
    if region.assumptions:
        index.attrs["assumptions"] = " ".join(region.assumptions)
    return index


def basin_index(
    rain: xr.DataArray, region: Region, *, parameters: Mapping[str, float] | None = None
) -> xr.DataArray:
    """The basin index (流域雨量指数) by (time, reach): the square root of the flow in m³/s.

    Rivers start at base flow. The constants are ours; `parameters` overrides them by name.
    Missing rain counts as none: the index is NaN in that cell, and too low downstream of it.
    """
    reaches = len(network_of(region))
    model = BasinModel(region, override(BasinParameters(), parameters))
    rain = in_whole_fields(rain)
    step = RainStep(
        lambda _: model, *rain_intervals(rain), Packing.of_cells(rain, region), packed=True
    )
    along_time = {name: c for name, c in rain.coords.items() if c.dims == ("time",)}
    return xr.DataArray(
        run_step(step, rain, "basin_index", reaches),
        dims=("time", "reach"),
        coords={**along_time, **reach_coordinates(region)},
        name="basin_index",
        attrs=attributes("basin_index"),
    )


def rain_intervals(rain: xr.DataArray) -> tuple[Ints, Ints]:
    """When each value begins and ends, once the values are known to be depths in mm."""
    starts, ends = intervals.intervals_of(rain)
    units, lengths = parse_units(str(rain.attrs.get("units") or "mm")), np.unique(ends - starts)
    if units is None or units.running or any(units.to_mm(length) != 1 for length in lengths):
        raise InputError(
            f"The rain is in {rain.attrs['units']}, but must be in mm per interval. "
            "Convert it and set its `units` to mm, or read it with amadoi.open_rain."
        )
    return starts, ends


def checked(rain: Floats) -> Floats:
    if count := count_impossible(rain):
        raise InputError(
            f"The rain has {count:,} negative or infinite values. If they mean missing, use NaN."
        )
    return rain


@dataclass(frozen=True)
class RainStep:
    """One chunk of rain through one model. Without a packing, each value is a cell."""

    model_for: Callable[[int], Model]  # given the number of cells
    starts: Ints
    ends: Ints
    packing: Packing | None = None
    packed: bool = False  # leave the result as the model gives it

    def __call__(
        self, before: intervals.Carry | None, chunk: Array, span: slice
    ) -> tuple[intervals.Carry, Floats]:
        if self.packing is None:
            rain = np.ascontiguousarray(chunk, np.float32).reshape(len(chunk), chunk[0].size)
        else:
            rain = self.packing.pack(chunk)
        model = self.model_for(rain.shape[1])
        # A copy, because dask may run a task again from the same input.
        carry = deepcopy(before) or intervals.first_carry(model, self.starts, self.ends)
        index = intervals.run(model, carry, checked(rain), self.starts[span], self.ends[span])
        if self.packed:
            return carry, index
        if self.packing is None:
            return carry, index.reshape(chunk.shape)
        return carry, self.packing.unpack(index, chunk.shape)


def run_step(step: RainStep, rain: xr.DataArray, name: str, width: int | None = None) -> Any:
    if rain.chunks is None:
        return step(None, rain.to_numpy(), slice(None))[1]
    from .scan import scan

    return scan(step, rain.data.rechunk({0: tuple(filter(None, rain.chunks[0]))}), name, width)


def in_whole_fields(rain: xr.DataArray) -> xr.DataArray:
    rain = in_order(rain, "time", "lat", "lon")
    return rain if rain.chunks is None else rain.chunk(lat=-1, lon=-1)


def _labelled(like: xr.DataArray, data: Any, name: str) -> xr.DataArray:
    return xr.DataArray(data, like.coords, like.dims, name, attributes(name))
