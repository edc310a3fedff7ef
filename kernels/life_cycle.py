"""The life of the rain levels, step by step. pipeline/rules/release.py gives the reasons.

Rows are by hazard, then area. Times are in seconds since 1970.
"""

from typing import NamedTuple

import numpy as np

from .arrays import Array, Floats, Ints, Mask
from .jit import kernel

NOT_ASSESSED = -1
NEVER = np.iinfo(np.int64).min  # as NaT
DEGRADED, PARTIAL, ESTIMATED, FILLED = 1, 2, 4, 128  # the flags of quality that are decided here
ADJUSTED = 512
OF_EVIDENCE = ESTIMATED | ADJUSTED  # a level that is held keeps these
WARNING, ALERT, SPECIAL = 3, 4, 5


class Calls(NamedTuple):
    """(case, step, row): what the findings alone call for, in each of a few cases."""

    level: Array
    quality: Array
    remarks: Array  # flags that hold no level
    ended: Mask  # nothing is left that could lift a level
    when: Ints  # the step of the evidence
    ratio: Floats  # of its value to its threshold
    river: Ints  # its column of `sound`, or -1


class Setting(NamedTuple):
    case: Ints  # by [under the high estimate or not, under a warning or not]
    under: Mask  # (hazard, hazard): a warning of the second is a condition of the first
    hold: int
    times: Ints
    in_sight: Ints  # (step, area): how far the forecast reaches, unless it has a hole
    alert_stays: Mask  # (step, row)
    sound: Mask  # (step, river): its values are beyond doubt


class Standing(NamedTuple):
    """By row: what is in force, and what is known of the evidence that it rests on."""

    level: Array
    quality: Array
    last_met: Ints
    due: Ints
    ratio: Floats
    river: Ints


class Course(NamedTuple):
    """(step, row)."""

    level: Array
    quality: Array
    last_met: Ints
    case: Array  # that held at this step
    origin: Ints  # the step whose evidence is shown, or -1 for one before all
    ratio: Floats


@kernel
def carry_on(calls: Calls, setting: Setting, standing: Standing, course: Course) -> None:
    """Fill in the `course`. `standing` is that before the first step, and changes in place."""
    called, its_quality, its_remarks, ended, when, its_ratio, its_river = calls
    case_of, under, hold, times, in_sight, alert_stays, sound = setting
    level, quality, last_met, due, ratio, river = standing
    origin, warned = np.full(len(level), -1, np.int32), np.zeros(len(level), np.uint8)
    for t in range(len(course.level)):
        now = times[t]
        _mark_warned(level, under, warned)
        for row in range(len(level)):
            case, high = case_of[0, warned[row]], case_of[1, warned[row]]
            was = NOT_ASSESSED if ended[case, t, row] else level[row]
            remarks, stay, held = its_remarks[case, t, row], False, False
            if called[high, t, row] > called[case, t, row]:
                remarks |= DEGRADED | FILLED
                if was > max(called[case, t, row], 0):  # it falls only as far as both allow
                    stay = called[high, t, row] >= was
                    case, last_met[row] = (case, now) if stay else (high, last_met[row])
            found, flags = called[case, t, row], its_quality[case, t, row]
            if found < was and was > 0:
                if found >= 0 and was < SPECIAL and river[row] >= 0 and sound[t, river[row]]:
                    flags, remarks = flags & ~DEGRADED, remarks | flags & DEGRADED
                if (
                    last_met[row] < due[row]
                    and in_sight[t, row % in_sight.shape[1]] < due[row] + hold
                ):
                    flags, stay = flags | PARTIAL, True
                blind = found == NOT_ASSESSED or flags & DEGRADED > 0
                wholly = blind or stay or last_met[row] > now - hold
                if held := wholly or (found < ALERT <= was and alert_stays[t, row]):
                    flags = flags & ~OF_EVIDENCE | quality[row] & OF_EVIDENCE | blind * DEGRADED
                    found = was if wholly else ALERT
            if not held:
                origin[row], last_met[row] = t, now if found > 0 else NEVER
                due[row] = times[when[case, t, row]] if found > 0 else NEVER
                ratio[row], river[row] = its_ratio[case, t, row], its_river[case, t, row]
            level[row], quality[row] = found, flags | remarks
            course.level[t, row], course.quality[t, row] = found, flags | remarks
            course.last_met[t, row], course.case[t, row] = last_met[row], case
            course.origin[t, row], course.ratio[t, row] = origin[row], ratio[row]


@kernel
def _mark_warned(level: Array, under: Mask, warned: Array) -> None:
    """Whether each row's area has a warning in force that its hazard's rules ask for."""
    areas = len(level) // len(under)
    for row in range(len(level)):
        warned[row] = 0
    for hazard in range(len(under)):
        for other in range(len(under)):
            for area in range(areas if under[hazard, other] else 0):
                warned[hazard * areas + area] |= level[other * areas + area] >= WARNING
