"""What a telegram of weather warnings may state of each area and of each parent."""

from collections import defaultdict
from typing import NamedTuple

from ....pipeline.levels.table import NOT_ASSESSED
from .jma_codes import CAUSES, RANKS, Kind, Telegram
from .offices import Entry, Place


class Stated(NamedTuple):
    """A kind that is in force at a place, or has just ended there."""

    kind: Kind
    rank: int
    before: int
    causes: str | None
    causes_before: str | None
    sure: bool  # False if what is not assessed may still be at the rank before

    @property
    def code(self) -> str:
        return self.kind.codes[self.rank or self.before]

    @property
    def order(self) -> str:
        """JMA lists by code, with a special warning in its warning's place."""
        return self.kind.codes[3] if (self.rank or self.before) > 3 else self.code

    @property
    def status(self) -> str:
        if self.rank > self.before:
            return "発表"
        if self.rank == self.before or not self.sure:
            return "継続"
        return f"{RANKS[self.before]}から{RANKS[self.rank]}" if self.rank else "解除"

    @property
    def changed(self) -> bool:
        return (self.rank, self.causes) != (self.before, self.causes_before)

    def named(self, rank: int) -> dict[str, str | None]:
        return {"Name": self.kind.name(rank), "Code": self.kind.codes[rank]}


class Statement(NamedTuple):
    """All that is said of one place."""

    kinds: list[Stated]  # none where it is calm
    withheld: bool  # a kind has left the list without being lifted
    entries: list[Entry]

    @property
    def codes(self) -> set[str]:
        return {one.code for one in self.kinds}


Tier = dict[Place, Statement]


def tier_of(telegram: Telegram, entries: list[Entry], depth: int) -> Tier:
    """A calm place is left out unless it is known to be calm, for it would read as safe."""
    by_place: dict[Place, list[Entry]] = defaultdict(list)
    for entry in entries:
        by_place[entry.places[depth]].append(entry)
    tier = {}
    for place, own in sorted(by_place.items()):
        active = {entry.hazard for entry in own if entry.level > 0 or entry.before > 0}
        kinds = [kind for kind in telegram.kinds if not active.isdisjoint(kind.hazards)]
        found = [_stated(kind, own, place) for kind in kinds]
        told = sorted((one for one in found if one.rank or one.sure), key=lambda one: one.order)
        if told or (not found and place.whole and _is_calm(own)):
            tier[place] = Statement(told, len(told) < len(found), own)
    return tier


def _is_calm(entries: list[Entry]) -> bool:
    return _each_is_assessed(entries) and not any(entry.degraded for entry in entries)


def _each_is_assessed(entries: list[Entry]) -> bool:
    """Whether every area has one of these hazards assessed."""
    assessed = {entry.area for entry in entries if entry.level != NOT_ASSESSED}
    return all(entry.area in assessed for entry in entries)


def _stated(kind: Kind, entries: list[Entry], place: Place) -> Stated:
    own = [entry for entry in entries if entry.hazard in kind.hazards]
    now, earlier = [(e.hazard, e.level) for e in own], [(e.hazard, e.before) for e in own]
    rank, before = (kind.rank(max(level for _, level in levels)) for levels in (now, earlier))
    lapsed = any(entry.lapsed and kind.rank(entry.before) > rank for entry in own)
    sure = place.whole and _each_is_assessed(own) and not lapsed
    return Stated(
        kind, rank, before, _causes(kind, now, rank), _causes(kind, earlier, before), sure
    )


def _causes(kind: Kind, levels: list[tuple[str, int]], rank: int) -> str | None:
    """As in 大雨警報（土砂災害、浸水害）. The special warning of 2013 has its warnings' causes."""
    if kind.numbered or rank < 3:
        return None
    for least in (rank, 3):
        met = {hazard for hazard, level in levels if level >= least}
        if causes := [word for hazard, word in CAUSES.items() if hazard in met]:
            return "、".join(causes)
    return None
