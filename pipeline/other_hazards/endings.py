"""How a level ends when its values fail: it is held for a while, and then not assessed.

The times are ours. Nothing here lifts a level that its own values have not fallen from.
"""

from collections.abc import Iterator
from enum import Enum, auto

import numpy as np

from ...geodata.criteria.elements import DAY, ELEMENTS
from ...geodata.times import to_seconds
from ...kernels.arrays import Array
from ..levels.table import Rows
from .grading import Grade
from .hazards import ALSO_ENDED_BY, Hazard
from .moments import Moment

SILENT_FOR = 7 * DAY  # after its last value went stale, a level is given up
TOLD_FOR = DAY  # and so long its row stays not assessed, whatever other values say
DOUBTED_FOR = DAY  # after it was last met, another value's loss holds it no longer


class Ending(Enum):
    FREE = auto()  # it may fall
    HELD = auto()
    SILENT = auto()  # given up, since its own values have stopped
    UNDECIDABLE = auto()  # given up, since the values that still come decide nothing


def lost_areas(hazard: Hazard, moment: Moment) -> Iterator[str]:
    """The places at which one of the hazard's values is missing or stale, and their areas."""
    for place in moment.places(*hazard.needs):
        if moment.is_lost(place, *hazard.needs):
            yield place
            if gauge := moment.lookup.place(place):
                yield from hazard.reaches(gauge)


def awaiting(before: Rows, level: Array) -> list[int]:
    """The rows whose level is no longer met, and those that were given up for silence."""
    given_up = (before["level"] < 0) & ~np.isnat(before["last_met"]) & (level <= 0)
    return list(np.flatnonzero((before["level"] > np.maximum(level, 0)) | given_up).tolist())


def ending(
    hazard: Hazard, moment: Moment, before: Rows, row: int, grades: list[Grade], lost: bool
) -> Ending:
    """What becomes of one of the `awaiting` rows, which has these `grades` now."""
    element, label = str(before["criterion"][row]).partition("/")[0], before["river"][row]
    if element not in ELEMENTS or np.isnat(before["last_met"][row]):
        return Ending.HELD if lost else Ending.FREE
    age, in_force = moment.now - to_seconds(before["last_met"][row]), before["level"][row] > 0
    silence = age - ELEMENTS[element].fresh
    if label and not moment.lookup.labelled(label):
        return Ending.UNDECIDABLE
    if _is_still_reported(moment, before, row):
        if any(grade.level or grade.conclusive or grade.gauge == label for grade in grades):
            return Ending.HELD if lost and in_force and age < DOUBTED_FOR else Ending.FREE
        if not lost and element not in hazard.not_enough:
            return Ending.UNDECIDABLE
    if not in_force:
        return Ending.SILENT if silence < SILENT_FOR + TOLD_FOR else Ending.FREE
    return Ending.HELD if silence < SILENT_FOR else Ending.SILENT


def _is_still_reported(moment: Moment, before: Rows, row: int) -> bool:
    """Whether what a level was met on has a fresh value. Calm elsewhere does not end it."""
    element, _, zone = str(before["criterion"][row]).partition("/")
    named = moment.lookup.labelled(before["river"][row])
    readings = [
        reading
        for place in (named.reported_at if named else [before["area_code"][row]])
        for reading in moment.readings(place, element, *ALSO_ENDED_BY.get(element, ()))
        if not zone or reading.zone in ("", zone)
    ]
    if to_seconds(before["time_reached"][row]) > moment.now:
        return any(reading.forecast for reading in readings)
    return any(not (named and named.is_gauge and reading.forecast) for reading in readings)
