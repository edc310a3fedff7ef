"""The whole engine as functions of a DataArray."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from ...geodata.errors import InputError
from ...geodata.region.region import Region
from ...geodata.times import floor_to_step
from ...kernels.arrays import Array, Floats
from ..models.engine import Engine, Fields
from ..models.model import Stores
from ..models.parameters import Parameters
from ..models.variables import VARIABLES, attributes
from ..rules.margin import MarginFinder
from ..rules.risk import RiskMaps
from ..rules.rulebook import Rulebook
from .indices import RainStep, in_whole_fields, rain_intervals, run_step
from .packing import Packing, reach_coordinates

_ON_CELLS = [name for name in VARIABLES if name != "basin_index"]


def compute_fields(
    rain: xr.DataArray, region: Region, *, parameters: Mapping[str, Any] | None = None
) -> xr.Dataset:
    """All that `decide` can use, at each time of `rain`: rain totals, indices and `degraded`.

    Lazy on dask input. The tanks and totals start empty. `parameters` overrides constants by
    section and name, as in `{"surface": {"scale": 2.5}}`.
    """
    rain, step, model = _prepare(rain, region, parameters)
    side_by_side, window = run_step(step, rain, "fields", model.edges[-1]), region.window
    along_time = {name: c for name, c in rain.coords.items() if c.dims == ("time",)}
    fields = xr.Dataset(coords={**along_time, "lat": window.lat, "lon": window.lon})
    for name, (first, stop) in zip(model.names, pairwise(model.edges), strict=True):
        packed = xr.DataArray(side_by_side[:, first:stop], dims=("time", "reach"))
        if name == "basin_index":
            array = packed.assign_coords(reach_coordinates(region))
        else:
            array = xr.apply_ufunc(
                lambda values: window.unpack(region.cells, values),
                packed,
                input_core_dims=[["reach"]],
                output_core_dims=[["lat", "lon"]],
                dask="parallelized",
                output_dtypes=[np.float32],
                dask_gufunc_kwargs={"output_sizes": {"lat": window.height, "lon": window.width}},
            )
        fields[name] = (array == 1 if name == "degraded" else array).assign_attrs(attributes(name))
    return fields


class RainToNextLevel(NamedTuple):
    areas: pd.DataFrame
    maps: xr.Dataset


def rain_to_next_level(
    rain: xr.DataArray,
    region: Region,
    rules: str | int | None = None,
    *,
    previous: pd.DataFrame | None = None,
    parameters: Mapping[str, Any] | None = None,
) -> RainToNextLevel:
    """How much more rain, falling evenly after the end of `rain`, would reach the next level.

    `areas` is the table of `decide` at that time, with `next_level`, `rain_to_next_1h` and
    `rain_to_next_3h` for landslide and inundation. `maps` has the same for each cell's next
    colour, as `rain_to_next_landslide_1h` and so on. Infinity means more than 511 mm.
    """
    rain, step, model = _prepare(rain, region, parameters)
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

    @property
    def names(self) -> list[str]:
        return _ON_CELLS if self.engine.region.network is None else [*_ON_CELLS, "basin_index"]

    @property
    def edges(self) -> list[int]:
        region = self.engine.region
        widths = (len(region.cells if n in _ON_CELLS else region.network or ()) for n in self.names)
        return list(accumulate(widths, initial=0))

    def start(self, soil: Floats | None = None) -> Stores:
        return {"state": self.engine.start(self.time, soil)}

    def advance(self, stores: Stores, rain: Floats) -> Floats:
        values = self.engine.advance(stores["state"], rain).values
        return np.concatenate([values[name] for name in self.names], axis=1, dtype=np.float32)


def _prepare(
    rain: xr.DataArray, region: Region, parameters: Mapping[str, Any] | None
) -> tuple[xr.DataArray, RainStep, _SideBySide]:
    rain = in_whole_fields(rain)
    starts, ends = rain_intervals(rain)
    engine = Engine(region, Parameters.changed(parameters or {}))
    model = _SideBySide(engine, floor_to_step(np.datetime64(int(starts[0]), "s")))
    step = RainStep(lambda _: model, starts, ends, Packing.of_cells(rain, region), packed=True)
    return rain, step, model
