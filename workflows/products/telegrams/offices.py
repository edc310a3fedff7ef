"""Levels sorted by forecast office, since one telegram covers one office."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from ....geodata.region.region import Region
from ....pipeline.levels.lifecycle import WORDED, reworded
from ....pipeline.levels.table import NOT_ASSESSED, chosen, from_table, keys_of
from ..notice import UNOFFICIAL, UNOFFICIAL_JA

NOTICE = f"{UNOFFICIAL_JA} {UNOFFICIAL}"

_Facts = tuple[int, str, int, str, bool, str]  # an `Entry` from its level on
_ABSENT: _Facts = NOT_ASSESSED, "", -1, "", False, ""


class Issue(NamedTuple):
    """What the telegrams of one cycle share."""

    name: str  # of the cycle's folder, which no other cycle has
    operator: str
    edition: int
    time: np.datetime64  # decided for
    sent: np.datetime64


class Place(NamedTuple):
    code: str
    name: str


class Entry(NamedTuple):
    """One hazard in one area."""

    places: tuple[Place, ...]  # office, district, group, area
    hazard: str
    before: int
    name_before: str
    reworded: bool
    level: int
    name: str
    alert_level: int
    quality: str
    foreseen: bool  # met by the forecast alone
    wording: str  # such as a tsunami's announced height

    @property
    def area(self) -> Place:
        return self.places[-1]

    @property
    def degraded(self) -> bool:
        return "degraded" in self.quality

    @property
    def is_news(self) -> bool:
        """What was never assessed, and still is not for want of criteria, is no news."""
        if self.level == self.before:
            return self.reworded
        return max(self.level, self.before) > 0 or self.degraded


@dataclass(frozen=True)
class Office:
    place: Place
    entries: dict[str, list[Entry]] = field(default_factory=lambda: defaultdict(list))  # by hazard

    def of(self, hazards: Iterable[str]) -> list[Entry]:
        return [entry for hazard in hazards for entry in self.entries.get(hazard, ())]


def by_office(levels: pd.DataFrame, before: pd.DataFrame | None, region: Region) -> list[Office]:
    """A hazard that `before` has and `levels` lacks, as after new rules, is not assessed."""
    places, now, earlier = _places(region), _rows(levels), _rows(before)
    rows = from_table(levels)
    told = None if before is None else from_table(before, rows)
    anew = set(keys_of(chosen(rows, reworded(rows, told))))
    offices: dict[Place, Office] = {}
    for key in now | earlier:
        if (line := places.get(key[0])) is None:
            continue
        was, was_named, *_ = earlier.get(key, (0, ""))
        if line[0] not in offices:
            offices[line[0]] = Office(line[0])
        entry = Entry(line, key[1], was, was_named, key in anew, *now.get(key, _ABSENT))
        offices[line[0]].entries[key[1]].append(entry)
    return list(offices.values())


def _rows(levels: pd.DataFrame | None) -> dict[tuple[str, str], _Facts]:
    if levels is None:
        return {}
    keys = zip(levels["area_code"].tolist(), levels["hazard"].tolist(), strict=True)
    columns = (
        levels["level"].fillna(NOT_ASSESSED),
        levels["name"],
        levels["alert_level"].fillna(-1),
        levels["quality"],
        levels["time_reached"] > levels["time"],
        levels["description"].where(levels["hazard"].isin(WORDED), ""),
    )
    return dict(zip(keys, zip(*(column.tolist() for column in columns), strict=True), strict=True))


def _places(region: Region) -> dict[str, tuple[Place, ...]]:
    """A parent that the boundaries did not give is stood in for by the one above, as JMA does."""
    lines, offices, columns = {}, dict[str, Place](), list(region.areas)
    for values in region.areas.to_numpy(object).tolist():
        area = dict(zip(columns, values, strict=True))
        code = area["prefecture_code"] or area["code"][:2] + "0000"
        line = [offices.setdefault(code, Place(code, area["prefecture_name"] or code))]
        for kind in ("district", "group"):
            code = area[f"{kind}_code"]
            line.append(Place(code, area[f"{kind}_name"] or code) if code else line[-1])
        lines[area["code"]] = (*line, Place(area["code"], area["name"] or area["code"]))
    return lines


def names_of(entries: Iterable[Entry]) -> str:
    return "、".join(dict.fromkeys(entry.area.name for entry in entries))
