"""One year's maxima, for a whole region or for a part of it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from ....geodata.blocks import Blocks
from ....geodata.rain.frame import Target
from ....geodata.rain.steps import steps_of, steps_per_batch
from ....geodata.rain.timeline import Timeline
from ....geodata.region.region import Region
from ....geodata.region.split import Part, split_region
from ....geodata.times import HOUR, STEP, to_time
from ....kernels.arrays import Array, Floats, Ints
from ....pipeline.models.engine import Engine
from ....pipeline.models.parameters import Parameters
from ...read_ahead import one_ahead
from ..years import start_of

# Each year starts from empty tanks this long before it. The slowest tank keeps 0.1% of its water
# over that time.
SPIN_UP = 30 * 24 * HOUR

# The 2013 rule compares the means of 5 km cells, so those are what it needs 50-year values of.
FIELDS = {
    "rain_48h": "blocks",
    "rain_3h": "blocks",
    "soil_water_index": "blocks",
    "surface_index": "cells",
    "basin_index": "reaches",
}
# The share of the year's steps without rain data. A block needs half of its cells.
MISSING = {"missing_cells": "cells", "missing_blocks": "blocks"}

Maxima = dict[str, Floats]  # by the names above; NaN where there was never a value


@dataclass(frozen=True, eq=False)
class Portion:
    """Whole river systems, and the other cells of the blocks that it answers for."""

    engine: Engine
    blocks: Blocks  # of the engine's cells
    own: dict[str, Ints]  # of the engine's cells, blocks and reaches, those that it answers for
    places: dict[str, Ints]  # and their positions in the whole region


def portions(region: Region, parameters: Parameters, count: int) -> list[Portion]:
    """At most `count` portions, which answer for each cell, block and reach once."""
    blocks = Blocks(region.cells)
    return [_portion(blocks, part, parameters) for part in split_region(region, count, blocks)]


def _portion(blocks: Blocks, part: Part, parameters: Parameters) -> Portion:
    places = {on: part.places(on, blocks) for on in ("cells", "blocks", "reaches")}
    own: dict[str, Ints] = {on: np.flatnonzero(some >= 0) for on, some in places.items()}
    places = {on: some[own[on]] for on, some in places.items()}
    return Portion(Engine(part.region, parameters, FIELDS), part.blocks, own, places)


def no_maxima(sizes: dict[str, int]) -> Maxima:
    """Of a year that has no rain."""
    maxima = {name: np.full(sizes[on], np.nan, np.float32) for name, on in FIELDS.items()}
    return maxima | {name: np.ones(sizes[on], np.float32) for name, on in MISSING.items()}


def sizes_of(region: Region) -> dict[str, int]:
    cells, network = region.cells, region.network
    return {"cells": len(cells), "blocks": len(Blocks(cells)), "reaches": len(network or ())}


def joined(region: Region, results: Iterable[tuple[Portion, Maxima]]) -> Maxima:
    whole = no_maxima(sizes_of(region))
    for portion, maxima in results:
        for name, on in (FIELDS | MISSING).items():
            whole[name][portion.places[on]] = maxima[name][portion.own[on]]
    return whole


def year_maxima(
    year: int, timeline: Timeline, portion: Portion, advance: Callable[[int], None] | None = None
) -> Maxima:
    """Run the year and its spin-up. `advance` is told of the year's steps as they are done."""
    engine, blocks = portion.engine, portion.blocks
    new_year, next_year = start_of(year), start_of(year + 1)
    # Time before the first rain and after the last is missing, and need not be run.
    start = max(new_year - SPIN_UP, to_time(timeline.starts[0] // 3600 * 3600))
    end = min(next_year, to_time(-(-timeline.ends[-1] // 3600) * 3600))
    state, cells = engine.start(start), engine.region.cells
    maxima = no_maxima(sizes_of(engine.region))
    known = {"cells": np.zeros(len(cells), np.int64), "blocks": np.zeros(len(blocks), np.int64)}
    batch = steps_per_batch(len(cells))
    for rain in one_ahead(steps_of(timeline, Target(cells), start, end, batch=batch)):
        spin_up = max(0, int((new_year - state.time) // STEP))
        fields = engine.advance(state, rain).values
        if not len(rain := rain[spin_up:]):
            continue
        for name in FIELDS.keys() & fields.keys():
            _raise(maxima[name], fields[name][spin_up:], blocks, FIELDS[name])
        for on, steps in _known_steps(rain, blocks).items():
            known[on] += steps
        if advance is not None:
            advance(len(rain))
    steps_in_year = (next_year - new_year) // STEP
    shares = {name: 1 - known[on] / steps_in_year for name, on in MISSING.items()}
    return maxima | {name: share.astype(np.float32) for name, share in shares.items()}


def _raise(maxima: Floats, values: Floats, blocks: Blocks, on: str) -> None:
    highest = np.fmax.reduce(values)
    if on == "blocks":
        # Means are dear. None passes its block's highest cell by more than rounding.
        bound = blocks.zones.highest(highest[None])[0][0] * np.float32(1.0001)
        if ((bound <= maxima) | np.isnan(bound)).all():
            return
        highest = np.fmax.reduce(blocks.mean(values))
    np.fmax(maxima, highest, out=maxima)


def _known_steps(rain: Floats, blocks: Blocks) -> dict[str, Array | int]:
    if not np.isnan(rain.max()):
        return {"cells": len(rain), "blocks": len(rain)}
    share = blocks.zones.mean_and_known(rain)[1]
    return {"cells": (~np.isnan(rain)).sum(axis=0), "blocks": (share >= 0.5).sum(axis=0)}
