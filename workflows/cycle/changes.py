"""Levels from step to step, and their changes against what has been published."""

import numpy as np

from ...pipeline.levels.lifecycle import changed, status_of
from ...pipeline.levels.table import (
    NOT_ASSESSED,
    Quality,
    Rows,
    blank_rows,
    by_area,
    chosen,
    keys_of,
)
from ...pipeline.rules.findings import Findings
from ...pipeline.rules.rulebook import Rulebook


class RunningLevels:
    """After a late file, times that were already published are decided again, in silence."""

    def __init__(
        self,
        book: Rulebook,
        spun_up_at: np.datetime64,
        rows: Rows | None,
        published: Rows | None,
        published_at: np.datetime64 | None,
    ) -> None:
        """`rows` are those of the state that the steps follow."""
        self.book, self.spun_up_at, self.rows = book, spun_up_at, rows
        self.shown, self.published_at = published, published_at
        self.changes: list[Rows] = []

    def flags_at(self, time: np.datetime64) -> Quality:
        return Quality.SPIN_UP if time < self.spun_up_at else Quality(0)

    def decide(self, findings: Findings) -> Rows:
        time = findings.times[0]
        self.rows = self.book.decide(findings, self.rows, self.flags_at(time))
        if self.shown is not None and time == self.published_at:
            self.rows = self._with_standing(self.rows, self.shown)
        return self.rows

    def catch_up(self, findings: Findings) -> None:
        """Decide at each of these past times, as a replay would, and note the changes."""
        for step, time in enumerate(findings.times):
            rows = self.decide(findings[step : step + 1])
            if self.published_at is None or time > self.published_at:
                self.changes.append(changes_from(self.shown, rows))
                self.shown = rows

    def _with_standing(self, rows: Rows, published: Rows) -> Rows:
        """Deciding again cannot withdraw a level on degraded data, nor one that a forecast gave,
        since past forecasts are not run again."""
        blind = (rows["level"] == NOT_ASSESSED) | (rows["quality"] & Quality.DEGRADED.value > 0)
        foreseen = published["time_reached"] > published["last_met"]
        lower = rows["level"] < published["level"]
        stands = (published["level"] > 0) & (
            lower & blind | (rows["level"] <= published["level"]) & foreseen
        )
        # Nor may it bring back one that a later forecast withdrew.
        was_foreseen = (rows["time_reached"] > rows["last_met"]) & (rows["last_met"] < rows["time"])
        stands |= was_foreseen & (rows["level"] > published["level"])
        kept = {name: np.where(stands, published[name], column) for name, column in rows.items()}
        degraded = np.uint8(Quality.DEGRADED)  # a late file may have filled the gap
        doubt = rows["quality"] & degraded | (stands & blind & (kept["level"] > 0)) * degraded
        kept["quality"] = kept["quality"] & ~degraded | doubt
        return kept | {"soil_tank_2": rows["soil_tank_2"]}


def restated(before: Rows | None, rows: Rows) -> Rows:
    """The rows, with their status against `before`."""
    earlier = np.zeros_like(rows["level"]) if before is None else before["level"]
    return rows | {"status": status_of(rows["level"], earlier)}


def changes_from(before: Rows | None, rows: Rows) -> Rows:
    return by_area(restated(before, rows), changed(rows, before))


def dropped(before: Rows, rows: Rows) -> Rows:
    """Levels in force whose hazard the job no longer decides, as rows that are not assessed."""
    present, old = set(keys_of(rows)), chosen(before, before["level"] > 0)
    old = chosen(old, np.array([key not in present for key in keys_of(old)], np.bool_))
    gone = blank_rows(len(old["level"])) | {n: old[n] for n in ("area_code", "area_name", "hazard")}
    gone["time"][:] = rows["time"].max()
    return restated(old, gone)
