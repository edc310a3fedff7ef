"""One year's maxima, for a whole region or for a part of it."""

from collections.abc import Iterable

import numpy as np

from ....geodata.blocks import Blocks
from ....geodata.rain.frame import Target
from ....geodata.rain.steps import steps_of, steps_per_batch
from ....geodata.rain.timeline import Timeline
from ....geodata.region.region import Region
from ....geodata.region.split import Part
from ....geodata.times import HOUR, STEP, to_time
from ....kernels.arrays import Array, Floats
from ....kernels.routing import CYCLE
from ....pipeline.models.engine import Engine
from ....pipeline.models.parameters import Parameters
from ..workers import Pulse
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
SOIL = "soil_water_index"

Maxima = dict[str, Floats]  # by the names above; NaN where there was never a value


def no_maxima(sizes: dict[str, int]) -> Maxima:
    """Of a year that has no rain."""
    maxima = {name: np.full(sizes[on], np.nan, np.float32) for name, on in FIELDS.items()}
    return maxima | {name: np.ones(sizes[on], np.float32) for name, on in MISSING.items()}


def sizes_of(region: Region) -> dict[str, int]:
    cells, network = region.cells, region.network
    return {"cells": len(cells), "blocks": len(Blocks(cells)), "reaches": len(network or ())}


def joined(region: Region, results: Iterable[tuple[Part, Maxima]]) -> Maxima:
    whole, blocks = no_maxima(sizes_of(region)), Blocks(region.cells)
    for part, maxima in results:
        for name, on in (FIELDS | MISSING).items():
            places = part.places(on, blocks)
            whole[name][places[places >= 0]] = maxima[name][places >= 0]
    return whole


def year_maxima(
    year: int, parameters: Parameters, timeline: Timeline, part: Part, pulse: Pulse = lambda: None
) -> Maxima:
    """Run the year and its spin-up."""
    engine, blocks = Engine(part.region, parameters, FIELDS), part.blocks
    new_year, next_year = start_of(year), start_of(year + 1)
    # Time before the first rain and after the last is missing, and need not be run.
    start = max(new_year - SPIN_UP, to_time(timeline.starts[0] // 3600 * 3600))
    end = min(next_year, to_time(-(-timeline.ends[-1] // 3600) * 3600))
    state, cells = engine.start(start), engine.region.cells
    maxima = no_maxima(sizes_of(engine.region))
    known = {"cells": np.zeros(len(cells), np.int64), "blocks": np.zeros(len(blocks), np.int64)}
    batch = -(-steps_per_batch(len(cells)) // CYCLE) * CYCLE  # rivers skip only whole cycles
    without_totals, was_dry = Engine(part.region, parameters, ()), False
    for rain in steps_of(timeline, Target(cells), start, end, batch=batch):
        pulse()
        spin_up, most = max(0, int((new_year - state.time) // STEP)), rain.max()
        if spin_up >= len(rain):
            without_totals.advance(state, rain)
            continue
        # From one dry step to the next, no total of rain can rise.
        fields = (without_totals if was_dry and most == 0 else engine).advance(state, rain).values
        rain, was_dry = rain[spin_up:], rain[-1].max() == 0
        if most == 0 and not _may_raise(maxima[SOIL], fields[SOIL][spin_up], blocks):
            del fields[SOIL]  # without rain the soil only loses water
        for name in FIELDS.keys() & fields.keys():
            _raise(maxima[name], fields[name][spin_up:], blocks, FIELDS[name], np.isnan(most))
        for on in known:
            known[on] += _known_steps(rain, blocks, on) if np.isnan(most) else len(rain)
    steps_in_year = (next_year - new_year) // STEP
    shares = {name: 1 - known[on] / steps_in_year for name, on in MISSING.items()}
    return maxima | {name: share.astype(np.float32) for name, share in shares.items()}


def _raise(maxima: Floats, values: Floats, blocks: Blocks, on: str, has_gaps: bool) -> None:
    highest = (np.fmax if has_gaps else np.maximum).reduce(values)  # fmax takes twice as long
    if on == "blocks":
        if not _may_raise(maxima, highest, blocks):
            return
        highest = np.fmax.reduce(blocks.mean(values))
    np.fmax(maxima, highest, out=maxima)


def _may_raise(maxima: Floats, highest: Floats, blocks: Blocks) -> bool:
    """Means are dear. None passes its block's `highest` cell by more than rounding."""
    bound = blocks.zones.highest(highest[None])[0][0] * np.float32(1.0001)
    return not ((bound <= maxima) | np.isnan(bound)).all()


def _known_steps(rain: Floats, blocks: Blocks, on: str) -> Array:
    known = ~np.isnan(rain) if on == "cells" else blocks.zones.mean_and_known(rain)[1] >= 0.5
    return np.asarray(known.sum(axis=0))
