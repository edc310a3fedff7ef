"""Levels sorted by forecast office, since one telegram covers one office."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ....geodata.region.area_codes import PREFECTURE_NAMES
from ....geodata.region.outside import areas_outside
from ....geodata.region.region import Region
from ....pipeline.levels.lifecycle import reworded
from ....pipeline.levels.table import Rows, from_table, keys_of, quality_text
from ..notice import UNOFFICIAL, UNOFFICIAL_JA

NOTICE = f"{UNOFFICIAL_JA} {UNOFFICIAL}"
_NAMES = ["area_code", "hazard", "area_name"]
_ON_RAIN_CRITERIA = ("landslide", "inundation", "heavy_rain")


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
    whole: bool = True  # False for a parent that has areas outside the region


class Entry(NamedTuple):
    """One hazard in one area. The fields from `level` on are those of the result table."""

    places: tuple[Place, ...]  # office, district, group, area
    hazard: str
    before: int
    name_before: str
    reworded: bool
    outline: bytes
    quality: str
    level: int
    name: str
    alert_level: int
    assessed_to: int
    criterion: str
    value: float
    river: str
    description: str
    time_reached: np.datetime64
    last_met: np.datetime64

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

    def rules_out(self, level: int) -> bool:
        """Whether that level was tested and is not met."""
        untested = self.hazard in _ON_RAIN_CRITERIA and 0 <= self.assessed_to < level
        return 0 <= self.level < level and not untested

    @property
    def lapsed(self) -> bool:
        """Whether its level fell only because it can no longer be assessed."""
        return self.before > max(self.level, 0) and not self.rules_out(self.before)


_OF_TABLE = Entry._fields[Entry._fields.index("level") :]


@dataclass(frozen=True)
class Office:
    place: Place
    entries: dict[str, list[Entry]] = field(default_factory=lambda: defaultdict(list))  # by hazard

    def of(self, hazards: Iterable[str]) -> list[Entry]:
        return [entry for hazard in hazards for entry in self.entries.get(hazard, ())]

    def with_all(self, **changes: int) -> "Office":
        """The same with these fields changed in every entry."""
        entries = {
            hazard: [entry._replace(**changes) for entry in own]  # type: ignore[arg-type]
            for hazard, own in self.entries.items()
        }
        return replace(self, entries=entries)


def by_office(levels: pd.DataFrame, before: pd.DataFrame | None, region: Region) -> list[Office]:
    """What `before` has and `levels` lacks, as after new rules or areas, is not assessed."""
    tables = [levels] if before is None else [levels, before]
    names = pd.concat([table[_NAMES] for table in tables]).drop_duplicates(_NAMES[:2])
    keys: Rows = {column: names[column].to_numpy(object) for column in _NAMES}
    rows = from_table(levels, keys)
    told = rows | {"level": 0 * rows["level"]} if before is None else from_table(before, keys)
    was = np.where(told["hazard"] == "", 0, told["level"]).tolist()
    columns = [
        list(rows[name]) if rows[name].dtype.kind == "M" else rows[name].tolist()
        for name in _OF_TABLE
    ]
    lines, offices = _lines(region), dict[str, Office]()
    outlines = dict(zip(region.areas["code"].tolist(), region.outlines, strict=True))
    for (code, hazard), name, level, named, anew, quality, *facts in zip(
        keys_of(keys),
        keys["area_name"],
        was,
        told["name"],
        reworded(rows, told).tolist(),
        map(quality_text, rows["quality"].tolist()),
        *columns,
        strict=True,
    ):
        if line := lines.get(code) or (level > 0 and _line_of_removed(code, name, lines)):
            office = offices.get(line[0].code) or offices.setdefault(line[0].code, Office(line[0]))
            entry = Entry(
                line, hazard, level, named, anew, outlines.get(code, b""), quality, *facts
            )
            office.entries[hazard].append(entry)
    return list(offices.values())


def _lines(region: Region) -> dict[str, tuple[Place, ...]]:
    """A parent that the boundaries did not give is stood in for by the one above, as JMA does."""
    offices = region.areas["prefecture_code"]
    implied = region.areas["code"].str[:2] + "0000"
    areas = region.areas.assign(prefecture_code=offices.where(offices != "", implied))
    lines, parents, outside = {}, dict[tuple[str, str], Place](), areas_outside(areas)
    for values in areas.to_numpy(object).tolist():
        area, line = dict(zip(areas.columns, values, strict=True)), list[Place]()
        for kind in ("prefecture", "district", "group"):
            key = kind, (code := area[f"{kind}_code"])
            parent = Place(code, area[f"{kind}_name"] or code, key not in outside)
            line.append(parents.setdefault(key, parent) if code else line[-1])
        lines[area["code"]] = (*line, Place(area["code"], area["name"] or area["code"]))
    return lines


def _line_of_removed(
    code: str, name: str, lines: dict[str, tuple[Place, ...]]
) -> tuple[Place, ...]:
    """An area that left the region with a level in force is still owed a last word."""
    implied = code[:2] + "0000"
    office = Place(implied, PREFECTURE_NAMES.get(implied, implied), whole=False)
    office = next((line[0] for other, line in lines.items() if other[:2] == code[:2]), office)
    return office, office, office, Place(code, name or code)


def names_of(entries: Iterable[Entry]) -> str:
    return "、".join(dict.fromkeys(entry.area.name for entry in entries))
