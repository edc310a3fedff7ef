"""The fit, and its skill with each storm left out in turn."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from ....geodata.times import STEPS_PER_HOUR
from ....kernels.arrays import Array, Ints
from ....pipeline.models.parameters import FACTORS
from ....pipeline.statistics import agreement
from ....pipeline.statistics.factors import DEPTHS, LADDER, NO_FIT, Days, fit_depth, fit_factors
from ....pipeline.statistics.spells import in_force, intersection
from ..verification.comparison import Comparison
from .passes import Rungs

ADVISORY, WARNING = 2, 3
UNFITTED, HELD_OUT, PLAIN, FITTED = "no fit", "factors", "plain rule", "factors, all storms"
MOST_MISSING_STEPS = 6 * STEPS_PER_HOUR  # in a day. No factor could find a storm in a longer gap
Key = tuple[str, int]  # JMA's hazard, and its level


class Trial:
    """Only advisories are fitted to, since a season holds few warnings. Both are judged."""

    def __init__(self, compared: Sequence[Comparison], rungs: Rungs) -> None:
        self.rungs, self.edges = rungs, rungs.hours[::24]
        compared = [one for one in compared if one.level <= WARNING and len(one.scored.area)]
        theirs = [one.masks(self.edges)[1] for one in compared]
        # By JMA's levels alone, so that the storms do not depend on what is fitted.
        self.activity = np.any([self._calm(), *theirs], axis=0).sum(axis=1)
        self.storm = agreement.storms(self.activity)
        self.days = {(one.hazard, one.level): self._days(one) for one in compared}
        self.advisories = {key: days for key, days in self.days.items() if key[1] == ADVISORY}
        self.telling = {
            key: days
            for key, days in self.advisories.items()
            if days.storms >= agreement.FEWEST_STORMS
        }

    def _calm(self) -> Array:
        return np.zeros((len(self.edges) - 1, self.rungs.of_rain.shape[1]), np.bool_)

    def _days(self, one: Comparison) -> Days:
        areas = len(one.in_part)
        hours = in_force(one.scored, self.rungs.hours, areas)
        missing = self.rungs.missing_steps.reshape(-1, 24, areas).sum(axis=1) > MOST_MISSING_STEPS
        day, area = np.nonzero(in_force(one.scored, self.edges, areas) & ~missing)
        theirs = in_force(intersection(one.theirs, one.scored), self.edges, areas)

        def daily(hourly: Array) -> Array:
            by_day = (hourly * hours).reshape(len(hourly), -1, 24, areas).max(axis=2)
            return np.asarray(by_day[:, day, area])

        by_factor, by_rain = self.rungs.by_factor(one.our_hazards, one.level), self.rungs.of_rain
        return Days(self.storm[day], theirs[day, area], daily(by_factor), daily(by_rain[None]))


class Fit:
    """Of a trial in which some advisory is `telling`."""

    def __init__(self, trial: Trial) -> None:
        self.trial, storms = trial, range(trial.storm.max() + 1)
        telling = list(trial.telling.values())
        self.chosen = fit_factors(telling)
        self.factors = dict(zip(FACTORS, LADDER[self.chosen].tolist(), strict=True))
        self.without = np.array([fit_factors([d.without(n) for d in telling]) for n in storms])
        self.depths = {
            key: np.array([fit_depth(days.without(n)) for n in storms])
            for key, days in trial.days.items()
        }

    def counts(self, key: Key) -> dict[str, Ints]:
        """By method and storm."""
        days, shape = self.trial.days[key], self.without.shape
        return {
            UNFITTED: days.counts(days.by_factor, np.broadcast_to(NO_FIT, shape)),
            PLAIN: days.counts(days.by_rain, self.depths[key]),
            HELD_OUT: days.counts(days.by_factor, self.without),
            FITTED: days.counts(days.by_factor, np.broadcast_to(self.chosen, shape)),
        }

    def skill(self) -> pd.DataFrame:
        return pd.DataFrame([row for key in self.trial.days for row in self._skill(key)]).round(3)

    def _skill(self, key: Key) -> Iterator[dict[str, object]]:
        counts = self.counts(key)
        for method, own in counts.items():
            low, high = agreement.gain_interval(own, counts[PLAIN])
            over = {} if method == PLAIN else {"over_plain_low": low, "over_plain_high": high}
            yield {
                "hazard": key[0],
                "level": key[1],
                "method": method,
                "jma_storms": self.trial.days[key].storms,
                **agreement.scores_of(own),
                **over,
            }

    def storms(self) -> pd.DataFrame:
        """For each storm and level: what was fitted without it, and how that did in it."""
        active = pd.Series(self.trial.edges[:-1]).where(self.trial.activity > 0)
        spans = active.groupby(self.trial.storm).agg(first_day="min", last_day="max")
        factors = dict(zip(FACTORS, LADDER[self.without].T, strict=True))
        parts = [
            spans.assign(
                hazard=hazard,
                level=level,
                **factors,
                **dict(
                    zip(agreement.COUNTS, self.counts((hazard, level))[HELD_OUT].T, strict=True)
                ),
                plain_rule_mm=DEPTHS[depths[:, 0]],
            )
            for (hazard, level), depths in self.depths.items()
        ]
        return pd.DataFrame(pd.concat(parts, ignore_index=True))
