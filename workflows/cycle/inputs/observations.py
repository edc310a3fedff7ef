"""A job's observations: the hazards other than rain, and what an earthquake lowers."""

from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from ....geodata.errors import InputError, warn
from ....geodata.other_hazards.observations import Observations, salvage_observations
from ....geodata.times import to_seconds
from ....pipeline.levels.lifecycle import changed
from ....pipeline.levels.table import Quality
from ....pipeline.other_hazards.assessor import Assessor, latest_time
from ....pipeline.other_hazards.earthquakes import lowered_shares
from ....pipeline.other_hazards.moments import Logbook

MOST_FAULTS_TOLD = 5


class Assessed(NamedTuple):
    """What a job's observations give at one time."""

    levels: pd.DataFrame
    lowered: dict[str, float]  # by area code, the share of its landslide criteria to use
    on_the_way: tuple[pd.DataFrame, ...] = ()  # the levels at each change since the cycle before


def assess_observations(
    table: Path,
    assessor: Assessor,
    now: np.datetime64,
    clock: np.datetime64,
    previous: Assessed | None = None,
    timezone: str | None = None,
) -> Assessed:
    """At the rain's time `now`, or at any later observation up to `clock`: a tsunami cannot wait.

    What cannot be read stays in force. Criteria stay lowered after the shaking leaves the table.
    """
    observations, faults = _read(table, assessor, timezone)
    for fault in faults[:MOST_FAULTS_TOLD]:
        warn(f"The other hazards are degraded: {fault}")
    before = None if previous is None else assessor.rows(previous.levels)
    times = [to_seconds(now), *Logbook(observations, to_seconds(clock)).events]
    at = max(*times, latest_time(before) or times[0])
    logbook = Logbook(observations, at)
    on_the_way, rows = [], before
    for following in assessor.steps(logbook, before):
        if changed(following, rows).any():
            on_the_way.append(following)
        rows = following
    assert rows is not None  # the last time always has a step
    if faults:
        rows["quality"] |= np.uint16(Quality.DEGRADED)
    earlier = tuple(assessor.table(step) for step in on_the_way if step is not rows)
    lowered = lowest_shares(previous.lowered if previous else {}, lowered_shares(logbook, at))
    return Assessed(assessor.table(rows), lowered, earlier)


def lowest_shares(first: Mapping[str, float], second: Mapping[str, float]) -> dict[str, float]:
    both = {area: min(first[area], second[area]) for area in first.keys() & second.keys()}
    return {**first, **second, **both}


def _read(table: Path, assessor: Assessor, timezone: str | None) -> tuple[Observations, list[str]]:
    try:
        return salvage_observations(table, assessor.lookup, timezone)
    except (InputError, OSError) as error:
        return {}, [str(error)]
