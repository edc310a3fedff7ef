"""The rows of a region's criteria that count under one edition, and how they rank."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from ....kernels.arrays import Ints, Mask
from ...criteria.kinds import ANY_EDITION, EDITIONS, Key, Source
from ...criteria.table import Criteria
from ..contents import Contents

OWN = 0  # the tier of rows that are not borrowed
OUTSIDE = -2  # the zone of a row that names an area outside the region
_STANDS_IN = {2013: 2023}  # the 2013 rules have no tables of their own but the 50-year values


@dataclass(frozen=True, eq=False)
class Rows:
    """Criteria as one region sees them under one edition."""

    criteria: Criteria
    zone: Ints  # by row: the position of its area in the region, -1 if it names none, or OUTSIDE
    tier: Ints  # by row: OWN, or the further its edition from the one asked, the higher
    turn: Ints  # by row: of two for the same place and tier, the higher wins
    by_key: dict[Key, Ints]  # the rows that count, each in its turn

    @classmethod
    def of(cls, region: Contents, edition: int) -> Self:
        criteria = region.criteria
        zone = pd.Index(region.areas["code"]).get_indexer(pd.Index(criteria.area_codes))
        zone = np.append(np.where(zone < 0, OUTSIDE, zone), -1).astype(np.int32)
        tier = np.zeros(max(EDITIONS) + 1, np.int8)
        for rank, other in enumerate(sorted(EDITIONS, key=lambda other: abs(other - edition))):
            tier[other] = rank
        tier[[ANY_EDITION, _STANDS_IN.get(edition, edition)]] = OWN
        turn = np.arange(len(criteria))
        rows = turn[region.estimate_missing | (criteria.source != Source.ESTIMATED)]
        if edition in _STANDS_IN:
            turn = turn + len(criteria) * (criteria.edition == edition)
            rows = rows[np.argsort(turn[rows], kind="stable")]
        by_key = {key: rows[group] for key, group in criteria.split(rows)}
        return cls(criteria, zone[criteria.area], tier[criteria.edition], turn, by_key)

    def tiers(self, group: Ints) -> list[Ints]:
        tier = self.tier[group]
        return [group[tier == rank] for rank in np.flatnonzero(np.bincount(tier))]

    def of_areas(self, group: Ints, count: int) -> Ints:
        """For each area the last row that names it and no cell, or -1."""
        return last(group, np.where(self.criteria.cell[group] < 0, self.zone[group], -1), count)

    def everywhere(self, group: Ints) -> Ints:
        """The last row that names neither area nor cell, or -1, as an array of one."""
        anywhere = (self.criteria.cell[group] < 0) & (self.zone[group] == -1)
        return last(group, np.where(anywhere, 0, -1), 1)

    def exempt(self, group: Ints, count: int) -> Mask:
        """The areas whose own row says none. Only rows that name such an area apply in it."""
        chosen = np.full(count, -1)
        for tier in self.tiers(group[self.criteria.cell[group] < 0]):
            chosen = otherwise(chosen, self.of_areas(tier, count))
        return self.says_none(chosen)

    def says_none(self, chosen: Ints) -> Mask:
        return np.asarray((chosen >= 0) & (self.criteria.value[chosen] == np.inf))


def last(group: Ints, slot: Ints, count: int) -> Ints:
    """For each of `count` slots the last row of the group that falls in it, or -1."""
    position, inside = np.full(count, -1), np.flatnonzero(slot >= 0)
    np.maximum.at(position, slot[inside], inside)
    return np.asarray(np.append(group, -1)[position])


def otherwise(first: Ints, second: Ints) -> Ints:
    return np.where(first >= 0, first, second)
