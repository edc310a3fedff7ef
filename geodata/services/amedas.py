"""AMeDAS, JMA's rain gauges: every station's reading at one time, from its website."""

from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...kernels.arrays import Doubles, Floats
from .. import times
from ..errors import InputError
from ..rain.gauges.amedas import ELEMENTS
from ..rain.gauges.stations import stations_in_json
from ..rain.limits import most_rain
from ..times import HOUR, floor_to_step, from_datetime, in_jst, show_time
from .web import Web, changed

ROOT = "https://www.jma.go.jp/bosai/amedas"
STATIONS = f"{ROOT}/const/amedastable.json"
LATEST = f"{ROOT}/data/latest_time.txt"
CREDIT = f"出典：気象庁ホームページ（{ROOT}/）を加工して作成"
KEPT = 7 * 24 * HOUR  # as far back as can be counted on


class Network(NamedTuple):
    numbers: list[str]
    lat: Doubles
    lon: Doubles


def read_network(web: Web) -> Network:
    entries = _by_station(web, STATIONS, keep=True)
    try:
        lat, lon = stations_in_json(Path(), entries).positions.T
    except InputError:
        raise changed(STATIONS, "a station has no lat and lon as [degrees, minutes]") from None
    if not ((np.abs(lat) <= 90) & (np.abs(lon) <= 180)).all():
        raise changed(STATIONS, "a station does not lie on the Earth")
    return Network(list(entries), lat, lon)


def latest_time(web: Web) -> np.datetime64:
    try:
        time = datetime.fromisoformat(web.get(LATEST, most_bytes=1000).decode().strip())
        if time.tzinfo is not None:
            return floor_to_step(from_datetime(time))
    except InputError:
        raise
    except (ValueError, OverflowError):
        pass
    raise changed(LATEST, "the answer is not a time with its zone")


def read_rain(web: Web, network: Network, end: np.datetime64, minutes: int) -> Floats:
    """Each station's mm in the 10 or 60 minutes to `end`. NaN unless JMA calls it normal."""
    url, element = f"{ROOT}/data/map/{in_jst(end):%Y%m%d%H%M}00.json", ELEMENTS[minutes]
    entries, most = _by_station(web, url, keep=False), most_rain(60 * minutes)

    def reading(number: str) -> float:
        match entries.get(number, {}).get(element):
            case [int() | float() as mm, 0] if 0 <= mm <= most:
                return mm
        return np.nan

    rain = np.array([reading(number) for number in network.numbers], np.float32)
    if np.isnan(rain).all():
        raise changed(url, f"no listed station has {element} as [mm, 0]")
    return rain


def _by_station(web: Web, url: str, keep: bool) -> dict[str, Any]:
    entries = web.get_json(url, most_bytes=5_000_000, keep=keep)
    if isinstance(entries, dict) and {type(entry) for entry in entries.values()} == {dict}:
        return entries
    raise changed(url, "the answer has no entry for each station number")


def check(web: Web) -> str:
    """The newest time, the stations, and their newest readings."""
    if times.clock() - (latest := latest_time(web)) > HOUR:
        raise changed(LATEST, f"the newest readings are of {show_time(latest)}")
    rain = read_rain(web, read_network(web), latest, 60)
    return f"{np.isfinite(rain).sum():,} of {len(rain):,} gauges read at {show_time(latest)}"
