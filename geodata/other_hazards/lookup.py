"""A region's criteria and places, arranged for looking up."""

import math
from collections import defaultdict
from dataclasses import dataclass, field
from functools import cache
from typing import NamedTuple

from ..criteria.elements import ELEMENTS, nearest
from ..criteria.other_hazards import Entry
from ..criteria.other_table import KINDS
from ..files.typed_values import as_digits
from ..names import plain_name
from ..region.region import Region


class Limit(NamedTuple):
    value: float  # infinity where none is set, on purpose
    source: str


Limits = dict[int, Limit]  # by level


@dataclass
class Place:
    """A gauge, a station, a forecast area, or an area's coast under that area's code."""

    name: str
    kind: str = ""  # only a river gauge has one
    river: str = ""
    limits: dict[str, Limits] = field(default_factory=lambda: defaultdict(dict))  # by criterion
    ties: list[Entry] = field(default_factory=list)
    tied_by: set[str] = field(default_factory=set)  # criteria, also to areas outside the region

    @property
    def label(self) -> str:
        """As JMA's tables write it: 庄内川[枇杷島]."""
        return f"{self.river}[{self.name}]" if self.river else self.name

    def areas(self, *criteria: str) -> list[str]:
        """The areas tied to it by these criteria."""
        return list(dict.fromkeys(tie.area for tie in self.ties if tie.criterion in criteria))

    def riverside(self) -> list[str]:
        """The areas in which a gauge's river shows."""
        return self.areas(*self.tied_by - {"flood_fighters"})

    def flood_fighters(self) -> list[str]:
        """The areas that its 水防警報 goes to. Without a list, a gauge's other ties stand in."""
        if not self.kind:
            return self.areas("flood_fighters")
        is_listed = "flood_fighters" in self.tied_by
        return self.areas(*self.tied_by - {"flood"}) if is_listed else self.riverside()

    @property
    def is_gauge(self) -> bool:
        return bool(self.kind or any(self.limits.values()))

    @property
    def reported_at(self) -> list[str]:
        """Where its values are kept. A tsunami forecast area's are with its areas, if any."""
        return self.areas("tsunami") or [self.name]


class Target(NamedTuple):
    """Where a row of observations counts."""

    place: str  # an area's code, or a gauge's name
    zone: str = ""
    breadth: int = 0  # how many areas share the row; 0 if it names this one


class Lookup:
    def __init__(self, region: Region) -> None:
        self.areas = region.areas
        self.places: dict[str, Place] = {}
        self._limits: dict[tuple[str, str], dict[str, Limits]] = defaultdict(dict)
        self.zones: dict[str, set[str]] = defaultdict(set)  # by area
        self.tsunami_zones: dict[str, set[str]] = defaultdict(set)
        self._by_area: dict[tuple[str, str, str], Limits] = {}
        for entry in region.other_criteria:
            if entry.source != "estimated" or region.estimate_missing:
                self._add(entry)
        for code, name in zip(self.areas["code"], self.areas["name"], strict=True):
            if coast := self.places.get(code):
                coast.river = name  # so that its label names the area
        self._labelled = {place.label: place for place in self.places.values()}
        self._names, self._shown = self._area_names()

    def limits(self, area: str, criterion: str, zone: str = "") -> Limits:
        """At each level the zone's value, or else the area's, or else the strictest zone's."""
        if (area, criterion, zone) not in self._by_area:
            everywhere = self._in_zone(self._limits[("", criterion)], criterion, zone)
            own = self._in_zone(self._limits[area, criterion], criterion, zone)
            self._by_area[area, criterion, zone] = everywhere | own
        return self._by_area[area, criterion, zone]

    def place(self, name: str) -> Place | None:
        return self.places.get(_key(name))

    def labelled(self, label: str) -> Place | None:
        """The gauge that a result names."""
        return self._labelled.get(label)

    def zones_of(self, area: str, criterion: str) -> set[str]:
        return set(self._limits[area, criterion])

    def targets(self, name: str, element: str) -> list[Target]:
        """Where the row of a place counts. ValueError says why it counts nowhere."""
        wanted = ELEMENTS[element].place
        place = self.place(name)
        if wanted == "gauge":
            if place and place.kind:
                return [Target(place.name)]
            gauges = [place.name for place in self.places.values() if place.kind]
            on_river = [p.name for p in self.places.values() if _key(p.river) == _key(name)]
            hint = ", ".join(on_river) or nearest(name, gauges)
            remedy = f"The nearest are {hint}" if gauges else "Add it to the region's criteria"
            if element == "water_level" and _key(name) in self._names:
                remedy += ". The water level on an area's coast is coastal_water_level"
            raise ValueError(f"{name!r} is not a river gauge of the region. {remedy}")
        if place and (targets := self._through(place, element)):
            return targets
        return self._areas_named(name, element)

    def _add(self, entry: Entry) -> None:
        limit = Limit(entry.value, entry.source)
        if entry.zone:
            self.zones[entry.area].add(entry.zone)
        if entry.criterion == "tsunami":
            self.tsunami_zones[entry.area].add(entry.zone)
        if not entry.place:
            zones = self._limits[entry.area, entry.criterion]
            zones.setdefault(entry.zone, {})[entry.level] = limit
            return
        place = self.places.setdefault(
            _key(entry.place), Place(entry.place, entry.kind, entry.river)
        )
        if not math.isnan(entry.value):
            place.limits[entry.criterion][entry.level] = limit
        if entry.area or math.isnan(entry.value):
            place.tied_by.add(entry.criterion)
        if entry.area:
            place.ties.append(entry)

    @staticmethod
    def _in_zone(zones: dict[str, Limits], criterion: str, zone: str) -> Limits:
        sign = -1 if ELEMENTS[KINDS[criterion].element].low_is_bad else 1
        strictest: Limits = {}
        for limits in zones.values():
            for level, limit in limits.items():
                rivals = (limit, strictest.get(level, limit))
                strictest[level] = min(rivals, key=lambda x: (math.isinf(x.value), sign * x.value))
        return strictest | (zones.get("", {}) | zones.get(zone, {}) if zone else {})

    def _through(self, place: Place, element: str) -> list[Target]:
        criteria = {"station", ELEMENTS[element].place}
        if "earthquake" in criteria:  # a magnitude may be given with the tsunami that it causes
            criteria.add("tsunami")
        ties = [tie for tie in place.ties if tie.criterion in criteria]
        targets = [Target(tie.area, tie.zone, len(ties) - 1) for tie in ties]
        if element == "tide_level" and {"notified_tide", "reference_tide"} & set(place.limits):
            targets.append(Target(place.name))
        elif not targets and "tsunami" in criteria & place.tied_by and place.flood_fighters():
            targets.append(Target(place.name))  # the region is inland, on a river that it runs up
        return targets

    def _areas_named(self, name: str, element: str) -> list[Target]:
        digits = as_digits(name)
        spellings = (digits, digits.zfill(7), digits.zfill(6), digits.zfill(5))
        for spelling in spellings if digits.isdecimal() else (_key(name),):
            if len(found := self._names.get(spelling, set())) > 1:
                codes = ", ".join(sorted(group[0] for group in found))
                raise ValueError(f"{name!r} names several places, with {codes}. Use a code")
            if found:
                (areas,) = found
                if ELEMENTS[element].place == "tsunami":  # of a prefecture, only the coast
                    areas = tuple(a for a in areas if self.tsunami_zones.get(a)) or areas
                return [Target(area, "", len(areas) - 1) for area in areas]
        others = [place.name for place in self.places.values() if self._through(place, element)]
        raise ValueError(
            f"{name!r} is not a place of the region that has {element}. "
            f"The nearest are {nearest(name, [*self._shown, *others])}"
        )

    def _area_names(self) -> tuple[dict[str, set[tuple[str, ...]]], list[str]]:
        """For each code and name, the sets of areas that it may mean; and the names as written."""
        groups: dict[tuple[str, str], list[str]] = defaultdict(list)
        for area in self.areas.to_dict("records"):
            code = area["code"]
            for name in (code, area["name"], area["name_en"]):
                groups[name, code].append(code)
            groups[code[:5], "municipality"].append(code)
            for kind in ("group", "district", "prefecture"):
                parent, name = area[f"{kind}_code"], area[f"{kind}_name"]
                for word in {
                    parent,
                    name,
                    area["prefecture_name"] + name if kind == "district" else "",
                }:
                    groups[word, kind + parent].append(code)
        names: dict[str, set[tuple[str, ...]]] = defaultdict(set)
        for (name, _), codes in groups.items():
            if name:
                names[_key(name)].add(tuple(dict.fromkeys(codes)))
        return dict(names), [name for name, _ in groups if name]


@cache
def _key(name: str) -> str:
    return plain_name(name).replace("第一", "第1")
