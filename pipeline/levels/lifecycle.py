"""The life of a warning: issued, raised, continued, lowered, lifted."""

from collections.abc import Iterable, Iterator

import numpy as np

from ...kernels.arrays import Array, Mask
from .table import NEVER, NOT_ASSESSED, Quality, Rows

# A level that is held keeps the evidence that it was met on.
HELD = (
    "level",
    "name",
    "alert_level",
    "criterion",
    "value",
    "threshold",
    "source",
    "paired_value",
    "paired_threshold",
    "mesh_code",
    "river",
    "time_reached",
    "cells",
    "description",
    "last_met",
    "unadjusted_threshold",
)
# Their description is news in itself: an announced height, or which information is due.
WORDED = ("tsunami", "earthquake", "early_notice", "typhoon")
# Their names change with each other's level, which is news already.
_NAMED_TOGETHER = ("landslide", "inundation")
_STATUSES = np.array(
    ["not assessed", "none", "issued", "raised", "continued", "lowered", "lifted"], object
)


def carry_on(
    found: Rows, before: Rows | None, hold: np.timedelta64 | Array, stay: Mask | bool = False
) -> Rows:
    """The rows in force, from those `found` on the present values alone.

    A level rises at once. It falls only when it has not been met for `hold`, never on degraded
    or absent data, and not where a hazard's own rule says `stay`.
    """
    level = found["level"]
    rows = found | {"last_met": np.where(level > 0, found["time"], NEVER)}
    if before is None:
        return rows | {"status": status_of(level, np.zeros_like(level))}
    falling = (level < before["level"]) & (before["level"] > 0)
    blind = (level == NOT_ASSESSED) | (found["quality"] & Quality.DEGRADED.value > 0)
    held = falling & (blind | stay | (found["time"] - before["last_met"] < hold))
    if len(which := np.flatnonzero(held)):
        for name in HELD:
            rows[name] = rows[name].copy()
            rows[name][which] = before[name][which]
        of_evidence = np.uint16(Quality.ESTIMATED)
        kept = found["quality"] & ~of_evidence | before["quality"] & of_evidence
        kept |= blind * np.uint16(Quality.DEGRADED)
        rows["quality"] = np.where(held, kept, found["quality"])
    return rows | {"status": status_of(rows["level"], before["level"])}


def status_of(level: Array, before: Array) -> Array:
    in_force, was = level > 0, before > 0
    going_on = 4 - (level > before) + (level < before)  # raised, continued or lowered
    status = np.where(in_force, np.where(was, going_on, 2), np.where(was, 6, 1))
    return np.asarray(_STATUSES.take(status * (level != NOT_ASSESSED)))


def changed(rows: Rows, before: Rows | None) -> Mask:
    """Which rows say something new. At first, what can never be assessed is not a change."""
    if before is not None:
        return np.asarray((rows["level"] != before["level"]) | reworded(rows, before))
    lost = (rows["level"] == NOT_ASSESSED) & (rows["quality"] & Quality.DEGRADED.value > 0)
    return np.asarray((rows["level"] > 0) | lost)


def with_changes(in_turn: Iterable[Rows]) -> Iterator[tuple[Rows, Mask]]:
    """The rows of each time, and which of them changed."""
    before = None
    for rows in in_turn:
        yield rows, changed(rows, before)
        before = rows


def reworded(rows: Rows, before: Rows | None) -> Mask:
    """Which rows keep their level, but say something new."""
    anew = np.zeros(len(rows["level"]), np.bool_)
    if before is None:
        return anew
    kept = np.flatnonzero((rows["level"] == before["level"]) & (rows["level"] > 0))
    worded = ("description", WORDED, False), ("name", _NAMED_TOGETHER, True)
    for column, hazards, invert in worded:
        if len(differ := kept[rows[column][kept] != before[column][kept]]):
            anew[differ] |= np.isin(rows["hazard"][differ], hazards, invert=invert)
    return anew
