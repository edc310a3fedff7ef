"""Levels from step to step, and their changes against what has been published."""

from collections.abc import Callable, Iterable
from itertools import pairwise

import numpy as np
import pandas as pd

from ...geodata.errors import warn
from ...geodata.times import STEP
from ...pipeline.levels.lifecycle import changed, status_of
from ...pipeline.levels.merging import with_rain
from ...pipeline.levels.table import (
    NEVER,
    NOT_ASSESSED,
    Quality,
    Rows,
    blank_rows,
    by_area,
    chosen,
    from_table,
    keys_of,
    to_table,
)
from ...pipeline.rules.findings import Findings
from ...pipeline.rules.rulebook import Rulebook
from .inputs.observations import Assessed
from .state.ledger import Ledger, as_table


class RunningLevels:
    """After a late file, times that were already published are decided again, in silence."""

    def __init__(
        self,
        book: Rulebook,
        flags_at: Callable[[np.datetime64], Quality],
        rows: Rows | None,
        published: tuple[Rows, np.datetime64] | None,
        untold_from: np.datetime64 | None = None,
    ) -> None:
        """`rows` are those of the state that the steps follow. The steps after `untold_from` are
        listed even if published, since their rain has only now come."""
        self.book, self.flags_at, self.rows = book, flags_at, rows
        self.published = None if published is None else published[0]
        self.published_at = None if published is None else published[1]
        self.told_until = self.published_at if untold_from is None else untold_from
        # What the first of the `steps` is a change against.
        self.opening = self.published if untold_from is None else rows
        self.steps: list[Rows] = []  # at each time of change

    def decide(self, findings: Findings) -> Rows:
        time = findings.times[0]
        self.rows = self.book.decide(findings, self.rows, self.flags_at(time))
        if self.published is not None and time == self.published_at:
            self.rows = self._with_standing(self.rows, self.published)
        return self.rows

    def catch_up(self, findings: Findings) -> None:
        """Decide at each of these past times, as a replay would, and note the changes."""
        times = findings.times
        # A published time is decided on its own, since what was published bears on it.
        at = np.flatnonzero(times == self.published_at).tolist() if self.published else []
        for first, stop in pairwise(sorted({0, *at, *(step + 1 for step in at), len(times)})):
            own = findings[first:stop]
            if first in at:
                self._note(self.decide(own))
                continue
            flags = [self.flags_at(time) for time in own.times]
            decided = self.book.decide_each(own, flags, self.rows, 0)
            # Against what was last noted, a step is news only if it differs from the one before.
            news = decided.changed.any(axis=1) | (abs(own.times - self._edge) <= STEP)
            news[[0, -1]] = True
            for step in np.flatnonzero(news).tolist():
                self.rows = decided.at(step)
                self._note(self.rows)

    @property
    def _edge(self) -> np.datetime64:
        return NEVER if self.told_until is None else self.told_until

    def _note(self, rows: Rows) -> None:
        if self.told_until is None or rows["time"][0] > self.told_until:
            if changed(rows, self.steps[-1] if self.steps else self.opening).any():
                self.steps.append(rows)
        elif self.told_until != self.published_at:
            self.opening = rows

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
        of_gaps = np.uint16(Quality.DEGRADED | Quality.FILLED)  # a late file may have closed them
        held = (stands & blind & (kept["level"] > 0)) * np.uint16(Quality.DEGRADED)
        kept["quality"] = kept["quality"] & ~of_gaps | rows["quality"] & of_gaps | held
        return kept | {"soil_tank_2": rows["soil_tank_2"]}


def restated(before: Rows | None, rows: Rows) -> Rows:
    """The rows, with their status against `before`."""
    earlier = np.zeros_like(rows["level"]) if before is None else before["level"]
    return rows | {"status": status_of(rows["level"], earlier)}


def changes_of_cycle(
    running: RunningLevels,
    levels: pd.DataFrame,
    published: pd.DataFrame | None,
    last: Ledger | None,
    assessed: Assessed | None,
) -> pd.DataFrame:
    """Those of the times caught up with, and then those of the present `levels`."""
    rows = from_table(levels)
    tables = _tables(running, last, assessed)
    opening, *steps = (None if table is None else from_table(table, rows) for table in tables)
    told = None if published is None else from_table(published, rows)
    changes = _list_changes(opening, filter(None, steps), rows, told)
    if published is not None and told is not None:
        changes.append(gone := _dropped(from_table(published), rows))
        lost = (told["level"] > 0) & (rows["level"] == NOT_ASSESSED)
        if len(names := [*rows["area_name"][lost], *gone["area_name"]]):
            warn(
                f"{len(names):,} level(s) in force, as in {names[0]}, are now not assessed: "
                f"the rules of {running.book.edition.year} have no criteria for them, or their "
                "data has stopped. They were not lifted."
            )
    return to_table(*changes)


def _tables(
    running: RunningLevels, last: Ledger | None, assessed: Assessed | None
) -> list[pd.DataFrame | None]:
    """The levels of all hazards that the changes begin from, and then at each change."""
    rain = None if running.opening is None else running.book.table(running.opening)
    others = None if last is None or last.other_levels is None else as_table(last.other_levels)
    steps = [(True, running.book.table(rows)) for rows in running.steps]
    steps += [(False, table) for table in (assessed.on_the_way if assessed else ())]
    tables = [_merged(rain, others)]
    for is_rain, table in sorted(steps, key=lambda step: step[1]["time"].max()):
        rain, others = (table, others) if is_rain else (rain, table)
        tables.append(_merged(rain, others))
    return tables


def _merged(rain: pd.DataFrame | None, others: pd.DataFrame | None) -> pd.DataFrame | None:
    if rain is None or others is None:
        return others if rain is None else rain
    return with_rain(rain, others, None)


def _list_changes(
    opening: Rows | None, steps: Iterable[Rows], present: Rows, published: Rows | None
) -> list[Rows]:
    """The changes from `opening` through the `steps` to the `present`, all in one order of rows.

    Where the past is told anew, the present is also a change if it differs from what was
    `published` and nothing else says so.
    """
    changes, before, listed = [], opening, np.zeros(len(present["level"]), np.bool_)
    for rows in (*steps, present):
        changes.append(by_area(restated(before, rows), new := changed(rows, before)))
        before, listed = rows, listed | new
    return [*changes, by_area(restated(published, present), changed(present, published) & ~listed)]


def _dropped(before: Rows, rows: Rows) -> Rows:
    """Levels in force whose hazard the job no longer decides, as rows that are not assessed."""
    present, old = set(keys_of(rows)), chosen(before, before["level"] > 0)
    old = chosen(old, np.array([key not in present for key in keys_of(old)], np.bool_))
    gone = blank_rows(len(old["level"])) | {n: old[n] for n in ("area_code", "area_name", "hazard")}
    gone["time"][:] = rows["time"].max()
    return restated(old, gone)
