"""The engine on filled rain: on the best estimate, and once more on the high one where it differs.

Tanks are monotone in rain, so the high run bounds the truth whenever its rain does. It is kept only
for the river systems that a gap touched, since a reach needs all that flows into it. Without
rivers, it is kept for single cells.
"""

from collections.abc import Collection, Iterator
from copy import copy
from dataclasses import replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from ...geodata.region.split import Part, part_of, systems_of_cells, whole_of
from ...geodata.times import STEPS_PER_HOUR, step_number
from ...kernels import columns, gaps, totals, zonal
from ...kernels.arrays import Array, Ints, Mask
from ..models.engine import Engine, Fields, State
from ..models.variables import DECIDING, HIGH
from .fill import Memory, Rain

MET_WITHIN_MM = 0.5  # in a cell's tanks and totals: the least that a rain gauge tells apart
MET_WITHIN_SHARE = 0.01  # of a reach's index
# The runs are compared at fixed times of the clock, so that batches and restarts change nothing.
COMPARED_EVERY = 6 * STEPS_PER_HOUR
_CELLS = (
    "high"  # the store that lists the run's cells; its models' stores are "high_soil" and so on
)


def memory_of(state: State) -> Memory:
    """What filling has kept in a state, which is nothing at first."""
    if "gaps" not in state.stores:
        state.stores["gaps"] = Memory.empty(state.stores["soil"]["tanks"].shape[1]).stores
    return Memory(state.stores["gaps"])


class BothRuns:
    """Beside the engine's fields, it gives these while they say anything:

    - each deciding field under the high estimate, with `HIGH` after its name;
    - `missing`, where the step's rain is filled, and `left_out`, where it is not even that.
    """

    def __init__(self, engine: Engine, deciding: Collection[str] = DECIDING) -> None:
        """Of the rain totals, only those that are `deciding` get a high estimate."""
        self.engine, self.region = engine, engine.region
        self.wanted = engine.wanted & {*deciding, "rain_1h"} & set(DECIDING)
        self._last: tuple[Part, Engine] | None = None

    def advance(self, state: State, rain: Rain) -> Fields:
        """Take in the rain that follows `state.time`, changing `state` in place."""
        return Fields.joined([fields for _, fields in self.in_pieces(state, rain)])

    def in_pieces(self, state: State, rain: Rain) -> Iterator[tuple[Rain, Fields]]:
        """The same, cut where the two runs are compared, which spares copying the fields."""
        if not len(rain) or (rain.high is None and _CELLS not in state.stores):
            yield rain, self._marked(self.engine.advance(state, rain.best), rain)
            return
        due = range(-step_number(state.time) % COMPARED_EVERY, len(rain), COMPARED_EVERY)
        for first, stop in pairwise(sorted({0, *due, len(rain)})):
            piece = rain[first:stop]
            yield piece, self._marked(self._both(state, piece), piece)

    def fork(self, state: State, wanted: Collection[str]) -> tuple["BothRuns", State]:
        """As `Engine.fork`."""
        engine, forked = self.engine.fork(state, wanted)
        if _CELLS in state.stores:
            part, high = self._high(state)
            _keep(forked, part, self._on(part.cells)[1].fork(high, wanted)[1])
        return BothRuns(engine), forked

    def _both(self, state: State, rain: Rain) -> Fields:
        carried = len(state.stores[_CELLS]["cells"]) if _CELLS in state.stores else 0
        if rain.high is not None and carried < len(self.region.cells):
            self._widen(state, np.asarray((rain.high > rain.best).any(axis=0)))
        if _CELLS not in state.stores:
            return self.engine.advance(state, rain.best)
        (part, high), upper = self._high(state), rain.best if rain.high is None else rain.high
        everywhere = len(part.cells) == len(self.region.cells)
        upper = upper if everywhere else columns.take(upper, part.cells)
        above = self._on(part.cells)[1].advance(high, upper)
        fields = self.engine.advance(state, rain.best)
        for name in set(DECIDING) & set(above.values):
            best, values, on_rivers = fields.values[name], above.values[name], name == "basin_index"
            if not everywhere:
                values = best.copy()
                columns.put(values, part.reaches if on_rivers else part.cells, above.values[name])
            if (
                on_rivers
            ):  # a fuller river is faster, and may fall for a moment below an emptier one
                np.maximum(best, values, out=values)
            if not zonal.same(best.reshape(-1), values.reshape(-1)):
                fields.values[name + HIGH] = values
        if step_number(state.time) % COMPARED_EVERY == 0:
            self._drop_where_met(state)
        return fields

    def _widen(self, state: State, touched: Mask) -> None:
        carried = np.zeros(len(touched), np.bool_)
        if _CELLS in state.stores:
            carried[state.stores[_CELLS]["cells"]] = True
        if (touched & ~carried).any():
            self._carry_only(state, self._whole_systems(touched | carried))

    def _carry_only(self, state: State, cells: Ints) -> None:
        """Those that are new to the high run begin as the best run stands."""
        models = self.engine.models
        if _CELLS in state.stores and np.array_equal(cells, state.stores[_CELLS]["cells"]):
            return
        whole = replace(state, stores={model: state.stores[model] for model in models})
        if _CELLS in state.stores:
            whole = whole.with_part(*self._high(state))
            for name in (_CELLS, *(f"{_CELLS}_{model}" for model in models)):
                del state.stores[name]
        if len(cells):
            part = self._on(cells)[0]
            _keep(state, part, whole.of_part(part))

    def _drop_where_met(self, state: State) -> None:
        """Each cell on its own, so that it does not matter which others run beside it."""
        part, high = self._high(state)

        def excess(model: str, name: str) -> Array:
            best = state.stores[model][name]
            if len(part.cells) < len(self.region.cells):
                best = columns.take(best, part.reaches if model == "basin" else part.cells)
            return np.asarray(high.stores[model][name] - best)

        apart = np.zeros(len(self.region.cells), np.bool_)
        # The 48-hour total is left aside, since only some engines keep it. Soil takes longer.
        mm = [excess("soil", "tanks").sum(axis=0), excess("surface", "tanks").sum(axis=0)]
        mm.extend(excess("rain", "sums")[1:] / np.float32(totals.PER_MM))
        apart[part.cells] = np.max(mm[:3], axis=0) > MET_WITHIN_MM
        met = np.flatnonzero(~apart[part.cells] & np.any(mm, axis=0))
        cells = part.cells[met]
        if (network := self.region.network) is not None:
            index = high.stores["basin"]["channel"][1]
            differs = excess("basin", "channel")[1] > MET_WITHIN_SHARE * index
            apart[network.cell[part.reaches[differs]]] = True
        for model in ("rain", "soil", "surface") if apart.any() and len(met) else ():
            for name, kept in high.stores[model].items():
                if name != "last_hour":
                    best = state.stores[model][name]
                    columns.copy(np.atleast_2d(kept), met, np.atleast_2d(best), cells)
        self._carry_only(state, self._whole_systems(apart))

    def _whole_systems(self, marked: Mask) -> Ints:
        if marked.all() or not marked.any():
            return np.flatnonzero(marked)
        touched = np.zeros(self._system.max() + 1, np.bool_)
        touched[self._system[marked]] = True
        return np.flatnonzero(touched[self._system])

    @cached_property
    def _system(self) -> Ints:
        return systems_of_cells(self.region)

    def _on(self, cells: Ints) -> tuple[Part, Engine]:
        """These cells as a part of the region, and an engine for it."""
        if self._last is None or not np.array_equal(self._last[0].cells, cells):
            if len(cells) == len(self.region.cells):
                self._last = whole_of(self.region), copy(self.engine)
            else:
                part = part_of(self.region, cells)
                self._last = part, Engine(part.region, self.engine.parameters)
            self._last[1].wanted = self.wanted
        return self._last

    def _high(self, state: State) -> tuple[Part, State]:
        """The high run as a state of its own, which shares its stores with `state`."""
        part = self._on(state.stores[_CELLS]["cells"])[0]
        stores = {model: state.stores[f"{_CELLS}_{model}"] for model in self.engine.models}
        return part, replace(state, region=part.region.fingerprint, stores=stores)

    def _marked(self, fields: Fields, rain: Rain) -> Fields:
        """The fields without a value where the rain cannot be bounded, and with their marks."""
        if rain.status is None:
            return fields
        values, status = fields.values, rain.status
        blank, left_out = status >= gaps.UNBOUNDED, status == gaps.LEFT_OUT
        if len(cells := np.flatnonzero(blank.any(axis=0))):
            self._blank(values, blank, cells)
            values["degraded"] = (values["degraded"] | blank) & ~left_out
        marks = {"left_out": left_out, "missing": (status > gaps.KNOWN) & ~left_out}
        values |= {name: mask for name, mask in marks.items() if mask.any()}
        return fields

    def _blank(self, values: dict[str, Array], blank: Mask, cells: Ints) -> None:
        places = {False: (cells, blank[:, cells])}
        if (network := self.region.network) is not None:
            reaches = np.flatnonzero(np.asarray(blank.any(axis=0))[network.cell])
            places[True] = reaches, blank[:, network.cell[reaches]]
        for name, field in values.items():
            if field.dtype == np.float32:
                items, hidden = places[name.startswith("basin_index")]
                field[:, items] = np.where(hidden, np.nan, field[:, items])


def _keep(state: State, part: Part, high: State) -> None:
    state.stores[_CELLS] = {"cells": part.cells.astype(np.int64)}
    state.stores |= {f"{_CELLS}_{model}": stores for model, stores in high.stores.items()}
