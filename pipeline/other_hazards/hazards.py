"""The other hazards of each edition, as data. docs/explanation/other-hazards.md has the rules."""

from collections.abc import Callable
from typing import NamedTuple

from ...geodata.other_hazards.lookup import Place
from ..rules.editions import EDITIONS, Name
from . import earthquakes, flood_fighting, rivers, storms, tsunami, weather
from .grading import Grades
from .moments import Moment


class Hazard(NamedTuple):
    rule: Callable[[Moment], Grades]
    needs: tuple[str, ...]  # the elements whose loss leaves it degraded
    names: dict[int, Name]
    held: bool = True  # False where the rule or the forecaster says when it ends
    expires: bool = False  # it ends by itself, an hour after its evidence
    not_enough: tuple[str, ...] = ()  # elements that decide nothing without another
    reaches: Callable[[Place], list[str]] = lambda place: []  # the areas that a gauge bears on


def _tied(*criteria: str) -> Callable[[Place], list[str]]:
    return lambda place: place.areas(*criteria)


def _named(names: dict[int, str], alert_levels: dict[int, int] | None = None) -> dict[int, Name]:
    return {level: Name(text, (alert_levels or {}).get(level)) for level, text in names.items()}


def _ranks(advisory: str, warning: str) -> dict[int, str]:
    return {2: f"{advisory}注意報", 3: f"{warning}警報", 5: f"{warning}特別警報"}


def _call(element: str, level: int, name: str) -> Hazard:
    return Hazard(weather.call(element, level), (element,), _named({level: name}), held=False)


def _numbered(phenomenon: str) -> dict[int, Name]:
    """The names since 2026, which are made as those of heavy rain."""
    names = EDITIONS[2026].names["heavy_rain"]
    return {
        n: name._replace(text=name.text.replace("大雨", phenomenon)) for n, name in names.items()
    }


_SAME = {level: level for level in (2, 3, 4, 5)}
_WATER = ("water_level",)
_WINDS = ("wind_speed_land", "wind_speed_sea")
_HUMIDITIES = weather.HUMIDITY.elements
_RIVER = {2: "氾濫注意情報", 3: "氾濫警戒情報", 4: "氾濫危険情報", 5: "氾濫発生情報"}
_TSUNAMI = {1: "津波予報", 2: "津波注意報", 3: "津波警報", 5: "大津波警報"}
_EARLY_WARNING = {
    1: "緊急地震速報（予報）",
    3: "緊急地震速報（警報）",
    5: "緊急地震速報（特別警報）",
}
_KEYWORDS = {1: "調査中", 2: "巨大地震注意", 3: "巨大地震警戒"}

_RULES_OF_2023 = {
    "flood": Hazard(
        rivers.flood,
        _WATER,
        _named({2: "洪水注意報", 3: "洪水警報"}, _SAME),
        held=False,
        reaches=_tied("flood"),
    ),
    "river": Hazard(
        rivers.river, _WATER, _named(_RIVER, _SAME), held=False, reaches=Place.riverside
    ),
    # The plan ends a 水防警報 when the work is done. Ours: it is held and ends as others do.
    "flood_fighting": Hazard(
        flood_fighting.flood_fighting,
        ("water_level", "tide_level"),
        _named({2: "水防警報（準備）", 3: "水防警報（出動）"}),
        reaches=Place.flood_fighters,
    ),
    "wind": Hazard(storms.wind, _WINDS, _named(_ranks("強風", "暴風"))),
    "snowstorm": Hazard(
        storms.snowstorm, _WINDS, _named(_ranks("風雪", "暴風雪")), not_enough=_WINDS
    ),
    "snow": Hazard(weather.snow, ("snowfall_12h",), _named(_ranks("大雪", "大雪"))),
    "wave": Hazard(storms.wave, ("wave_height",), _named(_ranks("波浪", "波浪"))),
    "storm_surge": Hazard(
        storms.storm_surge,
        ("tide_level",),
        _named(_ranks("高潮", "高潮"), {2: 2, 3: 4, 5: 4}),
        reaches=_tied("storm_surge"),
    ),
    "typhoon": Hazard(
        storms.typhoon, tuple(storms.ISE_BAY_CLASS), _named({1: "台風", 5: "特別警報級の台風"})
    ),
    "fog": Hazard(weather.fog, ("visibility_land", "visibility_sea"), _named({2: "濃霧注意報"})),
    "dry": Hazard(weather.dry, _HUMIDITIES, _named({2: "乾燥注意報"})),
    "frost": Hazard(
        weather.seasonal("frost_temperature", weather.LATE_FROST_MONTHS),
        weather.TEMPERATURES,
        _named({2: "霜注意報"}),
    ),
    "cold": Hazard(
        weather.seasonal("cold_temperature", weather.WINTER_MONTHS),
        weather.TEMPERATURES,
        _named({2: "低温注意報"}),
    ),
    "fire_weather": Hazard(
        weather.fire_weather, (*_HUMIDITIES, "wind_speed_land"), _named({2: "火災気象通報"})
    ),
    "tsunami": Hazard(tsunami.tsunami, ("tsunami_height",), _named(_TSUNAMI), held=False),
    "earthquake": Hazard(
        earthquakes.earthquake,
        (),
        _named(_EARLY_WARNING),
        held=False,
        expires=True,
    ),
    "nankai_trough": Hazard(
        earthquakes.nankai_trough,
        (),
        _named({n: f"南海トラフ地震臨時情報（{word}）" for n, word in _KEYWORDS.items()}),
        held=False,
    ),
    "ash": Hazard(weather.ash, ("ash_depth",), _named(dict.fromkeys(weather.ASH, "降灰予報"))),
    "thunder": _call("thunder", 2, "雷注意報"),
    "avalanche": _call("avalanche", 2, "なだれ注意報"),
    "snowmelt": _call("snowmelt", 2, "融雪注意報"),
    "icing": _call("icing", 2, "着氷（雪）注意報"),
    "tornado": _call("tornado", 2, "竜巻注意情報")._replace(needs=(), expires=True),
    "eruption": _call("eruption", 3, "噴火警報"),
    "early_notice": Hazard(
        weather.early_notice, tuple(weather.EARLY_NOTICES), _named({1: "早期注意情報"}), held=False
    ),
}
_TYPHOON_RAIN = Hazard(storms.typhoon_rain, (), _named({5: "大雨特別警報"}, _SAME))

HAZARDS = {
    2013: {"heavy_rain": _TYPHOON_RAIN} | _RULES_OF_2023,
    2023: _RULES_OF_2023,
    2026: {name: hazard for name, hazard in _RULES_OF_2023.items() if name != "flood"}
    | {
        "river": _RULES_OF_2023["river"]._replace(names=_numbered("氾濫")),
        "storm_surge": _RULES_OF_2023["storm_surge"]._replace(
            names=_numbered("高潮"), needs=storms.SEA_LEVELS
        ),
    },
}

# A level ends only on a fresh value of the element that it was met on, or of one of these.
ALSO_ENDED_BY = {
    **dict.fromkeys(_HUMIDITIES, _HUMIDITIES),
    **dict.fromkeys(weather.TEMPERATURES, weather.TEMPERATURES),
    **dict.fromkeys(earthquakes.NANKAI_TRIGGERS, tuple(earthquakes.NANKAI_VERDICTS)),
    "gale_radius": storms.TYPHOON,
    **dict.fromkeys(tsunami.OBSERVED, ("tsunami_height",)),
}
