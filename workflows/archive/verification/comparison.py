"""One level of one of JMA's warnings beside ours, and the tables that score such comparisons."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from ....geodata.events.issued import Issued
from ....geodata.times import HOUR
from ....kernels.arrays import Ints, Mask, Times
from ....pipeline.statistics import agreement
from ....pipeline.statistics.spells import DAY, Spells, edges_of, in_force, intersection, union
from .pairings import issued_spells, pairings
from .replay_folder import Replay

UNITS = {"area_day": DAY, "area_hour": HOUR}


class Comparison(NamedTuple):
    hazard: str
    level: int
    covered: Spells  # by the replay's period and JMA's record
    scored: Spells  # of that, where we assess the level
    ours: Spells  # these two lie within `covered`
    theirs: Spells
    in_part: Mask  # by area: some of its criteria could never be checked
    our_hazards: list[str]

    def masks(self, edges: Times) -> list[Mask]:
        """(period, area): ours and theirs where scored, and theirs where nothing of it is."""
        sides = intersection(self.ours, self.scored), intersection(self.theirs, self.scored)
        ours, theirs, all_theirs = (
            in_force(spells, edges, len(self.in_part)) for spells in (*sides, self.theirs)
        )
        return [ours, theirs, all_theirs & ~theirs]


def comparisons(replay: Replay, record: Issued) -> list[Comparison]:
    """Those for which the two records have some time in common."""
    found: dict[tuple[str, int], Comparison] = {}
    for pairing in pairings(replay.edition):
        for level in pairing.levels:
            theirs, watched = issued_spells(record, pairing, level, replay.codes)
            if not len((covered := intersection(watched, replay.whole())).area):
                continue
            name = pairing.name + " since May 2026" * ((pairing.name, level) in found)
            hazards = [h for h in pairing.ours if min(replay.edition.names[h]) <= level]
            assessed = union(*(replay.assessed(hazard, level) for hazard in hazards))
            ours = union(*(replay.at_least(hazard, level) for hazard in hazards))
            found[name, level] = Comparison(
                name,
                level,
                covered,
                intersection(assessed, covered),
                intersection(ours, covered),
                intersection(theirs, covered),
                np.any([replay.lacking(hazard, level) for hazard in hazards], axis=0),
                hazards,
            )
    return list(found.values())


class Scorer:
    """All comparisons share one list of storms: the days on which either side has any level."""

    def __init__(self, compared: Sequence[Comparison], areas: pd.DataFrame) -> None:
        self.compared, self.areas = compared, areas
        covered = union(*(one.covered for one in compared))
        self.first, self.last = covered.start.min(), covered.end.max()
        self.days = edges_of(self.first, self.last, DAY)
        active = union(*(side for one in compared for side in (one.ours, one.theirs)))
        self.storm_of_day = agreement.storms(in_force(active, self.days, len(areas)).sum(axis=1))

    def storm_at(self, times: Times) -> Ints:
        return self.storm_of_day[np.searchsorted(self.days, times, "right") - 1]

    def agreement(self) -> pd.DataFrame:
        rows = [self._scores(one, unit) for unit in UNITS for one in self.compared]
        return pd.DataFrame(rows).convert_dtypes().round(3)

    def _scores(self, one: Comparison, unit: str) -> dict[str, object]:
        edges = edges_of(self.first, self.last, UNITS[unit])
        ours, theirs, apart = one.masks(edges)
        counts = agreement.by_storm(agreement.contingency(ours, theirs), self.storm_at(edges[:-1]))
        scores, assessed = agreement.scores_of(counts), np.unique(one.scored.area)
        return {
            "hazard": one.hazard,
            "level": one.level,
            "unit": unit,
            "areas_assessed": len(assessed),
            "areas_in_part": one.in_part[assessed].sum(),
            "areas_not_assessed": len(np.unique(one.covered.area)) - len(assessed),
            "issued_not_assessed": apart.sum(),
            "storms": counts.any(axis=1).sum(),
            **(scores if len(assessed) else dict.fromkeys(scores)),
        }

    def by_area(self) -> pd.DataFrame:
        return pd.concat(map(self._of_areas, self.compared)).convert_dtypes()

    def _of_areas(self, one: Comparison) -> pd.DataFrame:
        ours, theirs, apart = one.masks(self.days)
        is_scored = np.isin(np.arange(len(self.areas)), one.scored.area)
        counts = np.where(is_scored, agreement.contingency(ours.T, theirs.T).T, np.nan)
        rows = self._heads(one, np.arange(len(self.areas))).assign(
            assessed=np.select([~is_scored, one.in_part], ["no", "in part"], "yes"),
            issued_not_assessed=apart.sum(axis=0),
            **dict(zip(agreement.COUNTS, counts, strict=True)),
        )
        return rows.iloc[np.unique(one.covered.area)]

    def episodes(self) -> pd.DataFrame:
        parts = []
        for one in self.compared:
            area, *columns = agreement.episodes(one.ours, one.theirs, one.scored)
            names = "jma_issued", "jma_lifted", "issued_minutes_later", "lifted_minutes_later"
            parts.append(self._heads(one, area).assign(**dict(zip(names, columns, strict=True))))
        return pd.concat(parts).convert_dtypes()

    def timing(self) -> pd.DataFrame:
        rows = [row for one in self.compared for row in self._timing(one)]
        return pd.DataFrame(rows).round().convert_dtypes()

    def _timing(self, one: Comparison) -> Iterator[dict[str, object]]:
        found = agreement.episodes(one.ours, one.theirs, one.scored)
        for change, later in (("issued", found.issued_later), ("lifted", found.lifted_later)):
            known = ~np.isnan(later)
            minutes = pd.Series(later[known])
            low, high = agreement.median_interval(later[known], self.storm_at(found.issued[known]))
            yield {
                "hazard": one.hazard,
                "level": one.level,
                "change": change,
                "episodes": len(minutes),
                "earlier": (minutes < 0).sum(),
                "later": (minutes > 0).sum(),
                "minutes_later_median": minutes.quantile(0.5),
                "median_low": low,
                "median_high": high,
                "minutes_later_least": minutes.min(),
                "minutes_later_most": minutes.max(),
            }

    def _heads(self, one: Comparison, area: Ints) -> pd.DataFrame:
        code, name = (self.areas[column].to_numpy()[area] for column in ("code", "name"))
        head = {"hazard": one.hazard, "level": one.level, "area_code": code, "area_name": name}
        return pd.DataFrame(head)
