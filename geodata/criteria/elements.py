"""What an observations table may hold. docs/how-to/assess-other-hazards.md explains each."""

import difflib
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from ..files.tables import column_name

HOUR = 3600  # seconds
DAY = 24 * HOUR

FLAG_WORDS = {
    **dict.fromkeys(("true", "yes", "y", "あり", "有", "はい", "○", "発表"), 1.0),
    **dict.fromkeys(("false", "no", "n", "なし", "無", "いいえ", "解除"), 0.0),
}
# A class of seismic intensity (震度) is the lowest instrumental intensity that it covers.
INTENSITY = {"1": 0.5, "2": 1.5, "3": 2.5, "4": 3.5, "5弱": 4.5, "5強": 5.0, "6弱": 5.5, "6強": 6.0}
INTENSITY["7"] = 6.5
_INTENSITY_WORDS = {
    column_name(f"{number}{word}"): INTENSITY[f"{number}{half}"]
    for number in (5, 6)
    for half, words in (
        ("弱", ("弱", "-", " lower", "lower")),
        ("強", ("強", "+", " upper", "upper")),
    )
    for word in words
}
_LIKELIHOOD = {"高": 2.0, "high": 2.0, "中": 1.0, "medium": 1.0, "なし": 0.0, "none": 0.0}


class Element(NamedTuple):
    unit: str
    least: float  # the range of what is possible
    most: float
    fresh: int = 2 * HOUR  # how long an observation counts, if no later one replaces it
    place: str = "area"  # or "gauge", or a kind of forecast area that may stand for its areas
    timed: bool = True  # False for a statement, which holds from when it is made
    low_is_bad: bool = False
    whole: bool = False
    words: Mapping[str, float] = {}


def _flag(fresh: int = DAY, place: str = "area", timed: bool = False) -> Element:
    return Element("", 0, 1, fresh, place, timed, whole=True, words=FLAG_WORDS)


def _tsunami(unit: str, most: float) -> Element:
    return Element(unit, 0, most, DAY, "tsunami", timed=False)


_DAILY = DAY + 2 * HOUR
_WIND = Element("m/s", 0, 98)
_VISIBILITY = Element("m", 0, 99_000, low_is_bad=True)
_HUMIDITY = Element("%", 1, 100, low_is_bad=True)
_TEMPERATURE = Element("°C", -60, 60, low_is_bad=True)
_SHAKING = Element("", 0, 8, HOUR, "earthquake", timed=False, words=_INTENSITY_WORDS)
_MAGNITUDE = Element("", -3, 9.8, HOUR, "earthquake", timed=False)
_NANKAI = _MAGNITUDE._replace(fresh=14 * DAY)
_NOTICE = Element("", 0, 2, DAY, timed=False, whole=True, words=_LIKELIHOOD)

ELEMENTS = {
    "water_level": Element("m", -20, 900, place="gauge"),
    "overflow": _flag(place="gauge"),
    "wind_speed_land": _WIND,
    "wind_speed_sea": _WIND,
    "snowing": _flag(2 * HOUR, timed=True),
    "snowfall_12h": Element("cm", 0, 300, 13 * HOUR),
    "snow_depth": Element("cm", 0, 1500, _DAILY),
    "wave_height": Element("m", 0, 30),
    "tide_level": Element("m", -9, 9),
    "coastal_water_level": Element("m", -9, 40),  # the tide and the waves' run-up together
    "surge_warning_likely": _flag(),
    "central_pressure": Element("hPa", 850, 1050, 7 * HOUR, low_is_bad=True),
    "max_wind": Element("m/s", 0, 98, 7 * HOUR),
    "gale_radius": Element("km", 0, 2500, 7 * HOUR),
    "visibility_land": _VISIBILITY,
    "visibility_sea": _VISIBILITY,
    "humidity": _HUMIDITY,
    "min_humidity": _HUMIDITY._replace(fresh=_DAILY),
    "mean_humidity": _HUMIDITY._replace(fresh=_DAILY),
    "effective_humidity": _HUMIDITY._replace(fresh=_DAILY),
    "temperature": _TEMPERATURE,
    "min_temperature": _TEMPERATURE._replace(fresh=_DAILY),
    "tsunami_height": _tsunami("m", 60),
    "tsunami_coastal": _tsunami("m", 60),
    "tsunami_offshore": _tsunami("m", 60),
    "tsunami_estimated": _tsunami("m", 60),
    "offshore_distance": _tsunami("km", 5000),
    "magnitude": _MAGNITUDE,
    "moment_magnitude": _MAGNITUDE,
    "distant_magnitude": _MAGNITUDE,
    "intensity": _SHAKING,
    "max_intensity": _SHAKING,
    "long_period_class": Element("", 0, 4, HOUR, "earthquake", timed=False, whole=True),
    "nankai_magnitude": _NANKAI,
    "nankai_moment_magnitude": _NANKAI,
    "nankai_boundary_magnitude": _NANKAI,
    "nankai_anomaly": _flag(_NANKAI.fresh, "earthquake"),
    "nankai_slow_slip": _flag(_NANKAI.fresh, "earthquake"),
    "ash_depth": Element("mm", 0, 5000, 6 * HOUR),
    "thunder": _flag(),
    "avalanche": _flag(),
    "snowmelt": _flag(),
    "icing": _flag(),
    "tornado": _flag(HOUR),
    "eruption": _flag(),
    "early_notice": _NOTICE,
    "early_notice_rain": _NOTICE,
    "early_notice_surge": _NOTICE,
}

_ZONES = {
    "plain": ("plains", "平地"),
    "mountain": ("mountains", "山地"),
    "inner_bay": ("bay", "内海", "mikawa_bay", "三河湾側"),
    "open_sea": ("外海", "外海側"),
    "ise_bay": ("伊勢湾側",),
    "chita_bay": ("知多湾側",),
    "centrair": ("セントレア",),
}
_ZONE_OF = {word: zone for zone, words in _ZONES.items() for word in words}


def keyword(text: str) -> str:
    """`Wave height` and `wave-height` are wave_height."""
    return column_name(text).replace("-", "_")


def zone_name(text: str) -> str:
    return _ZONE_OF.get(keyword(text), keyword(text))


def nearest(word: str, known: Iterable[str]) -> str:
    """The few known names that are most like `word`, for a message."""
    return ", ".join(difflib.get_close_matches(word, sorted(set(known)), 4, cutoff=0))
