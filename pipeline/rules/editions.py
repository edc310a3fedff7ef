"""The three editions of JMA's rain rules, as data. docs/explanation/rules.md has the sources."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from ...geodata.errors import InputError

WHOLE_FORECAST = math.inf
OBSERVED = 0.0
INTENSE_RAIN = 30.0  # mm/h (激しい雨)
MORE_RAIN = 1.0  # mm/h. Ours: the 2013 rule asks only that rain goes on
LEAST_3_HOUR_RAIN = 150.0  # mm, for a 5 km cell to count


class Kind(NamedTuple):
    """What a criterion is compared with, and where."""

    field: str
    on: str = "cells"  # or "reaches", or "blocks" for 5 km cells
    paired_field: str | None = None
    paired_criterion: str | None = None  # what the paired field must meet at the same time


KINDS = {
    "soil": Kind("soil_water_index"),
    "line": Kind("soil_water_index", paired_field="rain_1h"),
    "surface": Kind("surface_index"),
    "basin": Kind("basin_index", "reaches"),
    "compound_basin": Kind("basin_index", "reaches", "surface_index", "compound_surface"),
    "record_rain": Kind("rain_1h"),
    "rain_48h_50y": Kind("rain_48h", "blocks", "soil_water_index", "soil_50y"),
    "rain_3h_50y": Kind("rain_3h", "blocks", "soil_water_index", "soil_50y"),
}


class Test(NamedTuple):
    """A question to the fields of one time: is this criterion met?"""

    criterion: str
    level: int
    together: int = 0  # by this many touching cells, or 5 km cells within a prefecture's spread
    targeted: bool = False  # at the listed target cells

    @property
    def kind(self) -> Kind:
        return KINDS[self.criterion]


class Rule(NamedTuple):
    """A level that a hazard takes when a test is passed."""

    hazard: str
    level: int
    test: Test
    within_hours: float = WHOLE_FORECAST
    rain_to_follow: float = 0.0  # mm/h that the area must still expect
    under_warning_for: tuple[str, ...] = ()  # one of these must be at level 3 or above
    with_purple: bool = False  # on one of the area's risk maps


class Colour(NamedTuple):
    """A level that a cell of a risk map takes when a test is passed."""

    level: int
    test: Test
    within_hours: float


class Name(NamedTuple):
    text: str
    alert_level: int | None = None  # the 警戒レベル that it corresponds to


@dataclass(frozen=True)
class Edition:
    year: int
    rules: tuple[Rule, ...]
    maps: dict[str, tuple[Colour, ...]]
    names: dict[str, dict[int, Name]]  # by hazard, in the order of the result's rows
    has_rainband: bool = True

    @property
    def tests(self) -> tuple[Test, ...]:
        """Those of the rules, of the maps, and the 50-year counts, which are always reported."""
        of_maps = [colour.test for colours in self.maps.values() for colour in colours]
        return tuple(dict.fromkeys([*(r.test for r in self.rules), *of_maps, *FIFTY_YEAR_TESTS]))


FIFTY_YEAR_TESTS = Test("rain_48h_50y", 5, together=50), Test("rain_3h_50y", 5, together=10)


def _ordinary(hazard: str, *criteria: str) -> tuple[Rule, ...]:
    """An advisory and a warning, each when its own value is expected."""
    return tuple(Rule(hazard, n, Test(criterion, n)) for n in (2, 3) for criterion in criteria)


def _special(hazard: str, criterion: str, cells: int) -> Rule:
    return Rule(hazard, 5, Test(criterion, 5, together=cells), rain_to_follow=INTENSE_RAIN)


def _record_rain(*hazards: str) -> Rule:
    test = Test("record_rain", 4)
    return Rule("record_rain", 4, test, OBSERVED, under_warning_for=hazards, with_purple=True)


def _colours(hours: float, *tests: Test) -> tuple[Colour, ...]:
    """Black needs the observed value; the other colours look ahead."""
    return tuple(Colour(t.level, t, OBSERVED if t.level == 5 else hours) for t in tests)


def _numbered(phenomenon: str) -> dict[int, Name]:
    ranks = {2: "２{}注意報", 3: "３{}警報", 4: "４{}危険警報", 5: "５{}特別警報"}
    return {n: Name("レベル" + text.format(phenomenon), n) for n, text in ranks.items()}


CRITICAL_LINE = Test("line", 4)

_RULES_BEFORE_2026 = (
    *_ordinary("landslide", "soil"),
    Rule("landslide", 4, CRITICAL_LINE, within_hours=2, under_warning_for=("landslide",)),
    *_ordinary("inundation", "surface"),
    *_ordinary("flood", "basin", "compound_basin"),
)
_WATER_MAPS = {
    "inundation": _colours(1, *(Test("surface", n) for n in (2, 3, 4, 5))),
    "flood": _colours(
        3, *(Test("basin", n) for n in (2, 3, 4, 5)), *(Test("compound_basin", n) for n in (2, 3))
    ),
}
_MAPS_BEFORE_2026 = {
    "landslide": _colours(2, Test("soil", 2), Test("soil", 3), CRITICAL_LINE, Test("soil", 5)),
    **_WATER_MAPS,
}
_NAMES_BEFORE_2026 = {
    "landslide": {
        2: Name("大雨注意報", 2),
        3: Name("大雨警報（土砂災害）", 3),
        4: Name("土砂災害警戒情報", 4),
        5: Name("大雨特別警報（土砂災害）", 5),
    },
    "inundation": {
        2: Name("大雨注意報", 2),
        3: Name("大雨警報（浸水害）"),
        5: Name("大雨特別警報（浸水害）", 5),
    },
    "flood": {2: Name("洪水注意報", 2), 3: Name("洪水警報", 3)},
}

EDITIONS = {
    2013: Edition(
        2013,
        rules=(
            *_RULES_BEFORE_2026,
            *(Rule("heavy_rain", 5, test, rain_to_follow=MORE_RAIN) for test in FIFTY_YEAR_TESTS),
        ),
        maps=_MAPS_BEFORE_2026,
        names=_NAMES_BEFORE_2026 | {"heavy_rain": {5: Name("大雨特別警報", 5)}},
        has_rainband=False,
    ),
    2023: Edition(
        2023,
        rules=(
            *_RULES_BEFORE_2026,
            _special("landslide", "soil", 10),
            _special("inundation", "surface", 30),
            _special("inundation", "basin", 20),
            _record_rain("landslide", "inundation"),
        ),
        maps=_MAPS_BEFORE_2026,
        names=_NAMES_BEFORE_2026 | {"record_rain": {4: Name("記録的短時間大雨情報")}},
    ),
    2026: Edition(
        2026,
        rules=(
            Rule("landslide", 2, Test("line", 2)),
            Rule("landslide", 3, CRITICAL_LINE, within_hours=6),
            Rule("landslide", 4, CRITICAL_LINE, within_hours=2),
            _special("landslide", "line", 10),
            *_ordinary("heavy_rain", "surface", "basin", "compound_basin"),
            Rule("heavy_rain", 4, Test("surface", 4, targeted=True)),
            Rule("heavy_rain", 4, Test("basin", 4, targeted=True)),
            _special("heavy_rain", "surface", 30),
            _special("heavy_rain", "basin", 20),
            _record_rain("landslide", "heavy_rain"),
        ),
        maps={
            "landslide": (
                *_colours(2, Test("line", 2), CRITICAL_LINE, Test("line", 5)),
                Colour(3, CRITICAL_LINE, within_hours=6),
            ),
            **_WATER_MAPS,
        },
        names={
            "landslide": _numbered("土砂災害"),
            "heavy_rain": _numbered("大雨"),
            "record_rain": {4: Name("気象防災速報（記録的短時間大雨）")},
        },
    ),
}


def edition_named(rules: str | int) -> Edition:
    for year, edition in EDITIONS.items():
        if str(rules).strip() == str(year):
            return edition
    raise InputError(f"There are no rules {rules!r}. Choose {', '.join(map(str, EDITIONS))}.")
