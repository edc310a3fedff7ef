"""From readings as a file gives them to millimetres over known intervals."""

import warnings
from dataclasses import replace

import numpy as np

from ....kernels.arrays import Array, Times
from ...errors import InputError, InputWarning, warn
from ...times import MINUTE, show_time
from ..frame import RainOptions
from ..units import parse_units
from .readings import Readings, too_coarse

MARKS_OF_NO_DATA = (-99, -99.9, -999, -999.9, -9999)
DAY_MINUTES = 24 * 60


def _record_fall(minutes: float) -> float:
    """The envelope of the world's record falls, in mm (recalled). More is a code, not rain."""
    return float(420 * (minutes / 60) ** 0.475)


def as_depths(files: list[Readings], options: RainOptions) -> list[Readings]:
    """With values in mm, `minutes` known, and stamps at the ends of the intervals."""
    # Files of one time each show their interval only together.
    unstated = [np.unique(file.stamps) for file in files if file.minutes is None]
    together = np.unique(np.concatenate(unstated)) if unstated else files[0].stamps
    return [_depths(file, _minutes(file, together, options), options) for file in files]


def _minutes(file: Readings, together: Times, options: RainOptions) -> float:
    minutes = file.minutes or options.interval
    if minutes is None:
        own = np.unique(file.stamps)
        minutes = _spacing(file, own if len(own) > 1 else together)
        _refuse_slower_gauges(file, minutes)
    if minutes >= DAY_MINUTES:
        raise too_coarse(file.path)
    if not minutes >= 1:
        raise InputError(f"{file.path}: {minutes:g} minutes is too short an interval. Sum to 10.")
    return minutes


def _refuse_slower_gauges(file: Readings, minutes: float) -> None:
    """An hourly gauge among 10-minute ones would have its hour's rain put into one step."""
    known = ~np.isnan(file.values)
    stamps, gauge = (np.broadcast_to(of, known.shape)[known] for of in (file.stamps, file.gauge))
    order = np.argsort(gauge, stable=True)
    for own in np.split(order, np.flatnonzero(np.diff(gauge[order])) + 1):
        steps = np.diff(np.unique(stamps[own])) / MINUTE
        least = steps.min(initial=np.inf)
        if least > minutes and (steps == least).sum() >= 3 and not (steps % least).any():
            raise InputError(
                f"{file.path}: gauge {file.names[gauge[own[0]]]} reports every {least:g} minutes "
                f"and others every {minutes:g}. Sum them to one interval, or give --interval if "
                "all cover the same."
            )


def _spacing(file: Readings, stamps: Times) -> float:
    """The commonest step between times. Longer ones must be whole gaps."""
    steps, counts = np.unique(np.diff(stamps) / MINUTE, return_counts=True)
    if len(steps) and not (steps % (usual := float(steps[counts.argmax()]))).any():
        return usual
    cause = "its times are not evenly spaced" if len(steps) else "it has one time only"
    raise InputError(
        f"{file.path} does not show how long each value covers, since {cause}. "
        "Give --interval, in minutes."
    )


def _depths(file: Readings, minutes: float, options: RainOptions) -> Readings:
    unit = file.unit or options.units or "mm"
    if (units := parse_units(unit)) is None:
        raise InputError(
            f"{file.path}: {unit!r} is not a unit of rain. Give --units, such as mm/h."
        )
    if units.running:
        raise InputError(f"{file.path}: gauges need rain per interval. Take differences first.")
    seconds = round(minutes * 60)
    if (marked := np.isin(file.values, MARKS_OF_NO_DATA)).any():
        message = f"{file.path}: {file.values[marked][0]:g} was taken to mean a missing reading."
        warnings.warn(message, InputWarning, stacklevel=4)
    values = np.where(marked, np.nan, file.values) * units.to_mm(seconds)
    stamps = file.stamps + np.timedelta64(seconds if file.stamps_are_starts else 0, "s")
    file = replace(file, values=values, stamps=stamps, minutes=minutes)
    impossible = {
        "is negative": values < 0,
        f"is above any fall on record in {minutes:g} minutes": values > _record_fall(minutes),
    }
    for cause, is_wrong in impossible.items():
        if is_wrong.any():
            if not options.unattended:
                raise InputError(_fault(file, is_wrong, cause))
            warn(f"Taken as missing: {_fault(file, is_wrong, cause)}")
            values[is_wrong] = np.nan
    if units.running is None and _only_rises(file):
        warnings.warn(
            f"{file.path}: no gauge's value ever falls. They are read as rain per interval; "
            "if they are running totals, take their differences first.",
            InputWarning,
            stacklevel=4,
        )
    return replace(file, values=values.astype(np.float32))


def _fault(file: Readings, is_wrong: Array, cause: str) -> str:
    at = tuple(np.argwhere(is_wrong)[0])
    stamp, gauge = (np.broadcast_to(of, is_wrong.shape)[at] for of in (file.stamps, file.gauge))
    return (
        f"{file.where(at[0])}: {file.values[at]:g} mm at gauge {file.names[gauge]}, "
        f"{show_time(stamp)}, {cause}. Check the unit, and leave a missing reading empty."
    )


def _only_rises(file: Readings) -> bool:
    """Whether the readings look like running totals."""
    if file.values.ndim == 2:
        change = np.diff(file.values[np.argsort(file.stamps[:, 0])], axis=0)
    else:
        order = np.lexsort((file.stamps, file.gauge))
        change = np.diff(file.values[order])[np.diff(file.gauge[order]) == 0]
    return int(np.sum(change > 0)) >= 6 * len(file.names) and not (change < 0).any()
