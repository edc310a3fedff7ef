"""What is kept of a pass through the record: its levels, and the factors that would give each."""

from collections.abc import Callable, Iterable

import numpy as np
import pandas as pd

from ....geodata.times import HOUR, STEP
from ....kernels.arrays import Array, Bytes, Times
from ....kernels.compare import LEAST
from ....pipeline.levels.table import to_table
from ....pipeline.models.parameters import FACTORS
from ....pipeline.rules.decided import Decided
from ....pipeline.rules.editions import Rule
from ....pipeline.rules.findings import Gap
from ....pipeline.rules.look_ahead import LookAhead
from ....pipeline.rules.rulebook import Rulebook
from ....pipeline.rules.thresholds import factor_at, factor_name
from ....pipeline.statistics.factors import DEPTHS, LADDER, rungs
from ....pipeline.statistics.spells import DAY, edges_of
from ...products.console import progress
from ...replay.run import Settings, decide_run
from ...replay.stretches import Run
from ..verification.replay_folder import Replay


def replayed(
    task: str,
    run: Run,
    book: Rulebook,
    settings: Settings,
    tell: Callable[[Decided], None] = lambda _: None,
) -> Replay:
    """The levels as `verify` would read them from a replay's folder."""
    parts = []
    with progress(task, run.steps) as advance:
        for _, decided in decide_run(run, book, settings, None):
            tell(decided)
            parts.append(decided.by_area(decided.changed))
            advance(len(decided))
    numbers = {"level": float, "assessed_to": float}
    changes, rows = (to_table(*some).astype(numbers) for some in (parts, [*parts, decided.at(-1)]))
    codes = pd.Index(book.region.areas["code"])
    return Replay(book.edition, codes, run.start.time, run.end, changes, rows)


class Rungs:
    """By hour and area, how many of the factors would have each rule in force.

    The book must have the lowest factors. A test then has evidence wherever any factor could meet
    it, and that evidence is from a place where its paired field is met too. Each rule is held for
    the hold time, and for none of the other reasons in `release.py`.
    """

    def __init__(self, book: Rulebook, run: Run) -> None:
        self.book, days = book, edges_of(run.start.time, run.end + STEP, DAY)
        self.hours = np.arange(days[0], days[-1] + HOUR, HOUR)
        self.of_rain = np.zeros((len(self.hours) - 1, len(book.region.areas)), np.uint8)
        self.missing_steps = np.zeros_like(self.of_rain)  # of rain in any of the area's cells
        # A rule with a condition comes on top of a warning, and so adds nothing to level 2 or 3.
        self.of_rule = {
            rule: np.zeros_like(self.of_rain)
            for hazard in book.edition.names
            for rule in book.levels.rules_in_use(hazard)
            if not (rule.under_warning_for or rule.rain_to_follow)
        }
        self._on_cells = [n for t, n in book.examiner.position.items() if t.kind.on == "cells"]

    def add(self, decided: Decided) -> None:
        gaps = decided.findings.gaps[: len(decided), self._on_cells]
        missing = np.asarray((gaps & Gap.MISSING.value).any(axis=1), np.uint8)
        np.add.at(self.missing_steps, self.hours.searchsorted(decided.times) - 1, missing)
        rain = rungs(DEPTHS, decided.findings.rain)
        self._hold(self.of_rain, decided.times, _highest(rain, decided.ahead))
        for rule, kept in self.of_rule.items():
            ahead = decided.ahead.within(rule.within_hours)
            self._hold(kept, decided.times, _highest(self._rungs(rule, decided), ahead))

    def by_factor(self, hazards: Iterable[str], level: int) -> Bytes:
        """(factor, hour, area), for any of these hazards to have the level or a higher one."""
        found = np.zeros((len(FACTORS), *self.of_rain.shape), np.uint8)
        for rule, kept in self.of_rule.items():
            if rule.hazard in hazards and rule.level >= level:
                # What no factor scales has every rung or none, so any axis serves.
                own = found[FACTORS.index(factor_name(rule.test) or FACTORS[0])]
                np.maximum(own, kept, out=own)
        return found

    def _rungs(self, rule: Rule, decided: Decided) -> Bytes:
        examiner, findings = self.book.examiner, decided.findings
        number = examiner.position[rule.test]
        met, seen = findings.met[:, number], findings.evidence_of(number)
        if factor_name(rule.test) is None:
            return np.asarray(met * np.uint8(len(LADDER)))
        given = np.maximum(seen["threshold"], LEAST) / examiner.thresholds[rule.test].factor
        in_effect = np.array([factor_at(rule.test.level, factor) for factor in LADDER])
        return np.asarray(met * rungs(in_effect, seen["value"] / given))

    def _hold(self, kept: Bytes, times: Times, found: Array) -> None:
        """Enter each step's rungs in the hours that the level would last into."""
        until = times + max(self.book.hold, STEP)
        first = self.hours.searchsorted(times, "right") - 1
        last = np.minimum(self.hours.searchsorted(until), len(kept)) - 1
        for later in range((last - first).max() + 1):
            np.maximum.at(kept, np.minimum(first + later, last), found)


def _highest(found: Bytes, ahead: LookAhead) -> Bytes:
    return np.take_along_axis(found, ahead.highest(found), axis=0)
