"""The whole engine as functions of a DataArray."""

from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from ...geodata.errors import InputError
from ...geodata.region.region import Region
from ...geodata.region.store import RegionLike, as_region
from ...geodata.times import floor_to_step
from ...kernels import gaps
from ...kernels.arrays import Array, Floats, Ints
from ..gaps.fill import Rain
from ..gaps.high_run import BothRuns
from ..models.engine import Engine, Fields
from ..models.model import Stores
from ..models.variables import HIGHS, MARKS, VARIABLES, attributes
from ..risk.maps import RiskMaps
from ..risk.margin import MarginFinder
from ..rules.rulebook import Rulebook
from .arguments import ParametersLike, RainLike, as_parameters, as_rain
from .packing import Packing, in_order, reach_coordinates
from .rain_step import (
    Filling,
    RainStep,
    in_whole_fields,
    leading,
    members_first,
    rain_intervals,
    run_step,
)


def compute_fields(
    rain: RainLike,
    region: RegionLike,
    *,
    parameters: ParametersLike = None,
    fill_gaps: bool = False,
) -> xr.Dataset:
    """All that `decide` can use, at each time of `rain`: rain totals, indices and `degraded`.

    Lazy on dask input. The tanks and totals start empty. A `member` dimension is carried
    along. `parameters` is the path of a parameters.toml, or overrides constants by section and
    name, as in `{"surface": {"scale": 2.5}}`.

    Missing rain gives NaN, and degrades its cell for 24 hours, in which no level falls. With
    `fill_gaps` it is filled as in a replay: the fields are those of the best estimate,
    `soil_water_index_high` and so on those of the high one, and `missing` and `left_out` mark the
    cells. `decide` and `level_changes` then lower a level as soon as both estimates allow it.
    """
    region = as_region(region)
    rain, step, model = _prepare(rain, region, parameters, fill_gaps)
    edges = [*model.edges, model.edges[-1] + len(region.cells) * fill_gaps]
    side_by_side = run_step(step, rain, "fields", edges[-1])
    *arrays, status = (side_by_side[..., first:stop] for first, stop in pairwise(edges))
    packed = dict(zip(model.names, arrays, strict=True))
    if fill_gaps:
        left_out = status == gaps.LEFT_OUT
        packed |= {"missing": (status > gaps.KNOWN) & ~left_out, "left_out": left_out}
        packed["degraded"] = (packed["degraded"] == 1) | (status == gaps.UNBOUNDED)
    dims, coords = leading(rain)
    fields = xr.Dataset(coords={**coords, "lat": region.window.lat, "lon": region.window.lon})
    for name, values in packed.items():
        array = labelled(xr.DataArray(values, dims=(*dims, "reach")), name, region)
        fields[name] = members_first(array).assign_attrs(attributes(name))
    return fields


def labelled(packed: xr.DataArray, name: str, region: Region) -> xr.DataArray:
    """Values whose last dimension, `reach`, is the region's reaches or its cells, by their name."""
    window = region.window
    if name.startswith("basin_index"):
        return packed.assign_coords(reach_coordinates(region))
    array: xr.DataArray = xr.apply_ufunc(
        lambda values: window.unpack(region.cells, values),
        packed.astype(np.float32, copy=False),
        input_core_dims=[["reach"]],
        output_core_dims=[["lat", "lon"]],
        dask="parallelized",
        output_dtypes=[np.float32],
        dask_gufunc_kwargs={"output_sizes": {"lat": window.height, "lon": window.width}},
    )
    return array == 1 if name in ("degraded", *MARKS) else array


class RainToNextLevel(NamedTuple):
    areas: pd.DataFrame
    maps: xr.Dataset


def rain_to_next_level(
    rain: RainLike,
    region: RegionLike,
    rules: str | int | None = None,
    *,
    previous: pd.DataFrame | None = None,
    parameters: ParametersLike = None,
) -> RainToNextLevel:
    """How much more rain, falling evenly after the end of `rain`, would reach the next level.

    `areas` is the table of `decide` at that time, with `next_level`, `rain_to_next_1h` and
    `rain_to_next_3h` for landslide and inundation. `maps` has the same for each cell's next
    colour, as `rain_to_next_landslide_1h` and so on. Infinity means more than 511 mm.
    """
    region = as_region(region)
    rain, step, model = _prepare(in_order(as_rain(rain), "time", "lat", "lon"), region, parameters)
    carry = None
    for first, stop in pairwise(accumulate(rain.chunksizes.get("time", [len(rain)]), initial=0)):
        carry, last = step(carry, rain[first:stop].to_numpy(), slice(first, stop))
    if carry is None or carry.pending is not None:
        raise InputError("The rain must end with a whole 10-minute step.")
    state, chosen = carry.stores["state"], model.engine.parameters
    book = Rulebook(region, rules, chosen.rules)
    values: dict[str, Array] = dict(
        zip(model.names, np.split(last[-1:], model.edges[1:-1], axis=1), strict=True)
    )
    findings = book.examine(
        Fields(np.array([state.time]), values | {"degraded": values["degraded"] > 0})
    )
    rows = book.decide(findings, None if previous is None else book.rows(previous, state.time))
    margins = MarginFinder(book, chosen).find(state.tanks(), rows, RiskMaps(book).ahead(findings))
    window = region.window
    maps = {
        name: (("lat", "lon"), window.unpack(region.cells, mm), {"units": "mm"})
        for name, mm in margins.cells.items()
    }
    coords = {"time": state.time, "lat": window.lat, "lon": window.lon}
    return RainToNextLevel(margins.added_to(book.table(rows)), xr.Dataset(maps, coords))


@dataclass(frozen=True)
class _SideBySide:
    """The engine as one model, whose index is all the fields laid end to end."""

    engine: Engine
    time: np.datetime64
    both: bool  # whether the rain is the best and the high estimate side by side

    @property
    def names(self) -> list[str]:
        names = [*VARIABLES, *(HIGHS if self.both else ())]
        has_rivers = self.engine.region.network is not None
        return [name for name in names if has_rivers or not name.startswith("basin_index")]

    @property
    def cells(self) -> list[Ints]:
        """For each field, the cell of each of its values."""
        region = self.engine.region
        every = np.arange(len(region.cells))
        of_reach = every if region.network is None else region.network.cell
        return [of_reach if name.startswith("basin_index") else every for name in self.names]

    @property
    def edges(self) -> list[int]:
        return list(accumulate(map(len, self.cells), initial=0))

    def start(self, soil: Floats | None = None) -> Stores:
        return {"state": self.engine.start(self.time, soil)}

    def advance(self, stores: Stores, rain: Floats) -> Floats:
        best, high = np.hsplit(rain, 2) if self.both else (rain, None)
        fields = BothRuns(self.engine).advance(stores["state"], Rain(best, best, high))
        return np.concatenate([fields.get(name) for name in self.names], axis=1, dtype=np.float32)


def _prepare(
    rain: RainLike, region: Region, parameters: ParametersLike, fill: bool = False
) -> tuple[xr.DataArray, RainStep, _SideBySide]:
    rain = in_whole_fields(as_rain(rain))
    starts, ends = rain_intervals(rain)
    engine = Engine(region, as_parameters(parameters))
    model = _SideBySide(engine, floor_to_step(np.datetime64(int(starts[0]), "s")), fill)
    filling = Filling(region.cells, np.concatenate(model.cells), both=True) if fill else None
    step = RainStep(lambda _: model, starts, ends, Packing.of_cells(rain, region), True, filling)
    return rain, step, model
