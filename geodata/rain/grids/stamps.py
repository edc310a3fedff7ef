"""Times as gridded files give them: in a name, or as a CF count since an origin."""

import re
from datetime import datetime, timedelta, tzinfo
from typing import Any

import numpy as np
import pandas as pd

from ....kernels.arrays import Array, Times
from ...errors import InputError
from ...time_zones import parse_zone
from ...times import from_datetime
from ..frame import RainOptions

_STAMP = re.compile(
    r"(?<!\d)((?:19|20)\d\d)[-_./]?(\d\d)[-_./]?(\d\d)[T_. -]?(\d\d)"
    r"(?:[-_:h]?(\d\d)(?:[-_:]?(\d\d))?)?(?!\d)"
    # Only after a colon can a minus sign begin an offset; in 0900-1000 it begins a range.
    r"(Z(?![a-z])|\+\d\d(?::?\d\d)?|-\d\d:\d\d)?",
    re.IGNORECASE,
)
_ZONE_WORD = re.compile(r"(?<![a-z])(JST|(?:UTC|GMT)(?:[+-]\d\d?(?::?\d\d)?)?)(?![a-z])", re.I)
_SINCE = re.compile(
    r"\s*(\w+?)s?\s+since\s+(\d{1,4})[-/](\d\d?)[-/](\d\d?)"
    r"(?:[T ]+(\d\d?)(?::(\d\d?)(?::(\d\d?(?:\.\d*)?))?)?)?\s*(.*?)\s*",
    re.IGNORECASE,
)
_SECONDS = {"nanosecond": 1e-9, "microsecond": 1e-6, "millisecond": 1e-3, "second": 1, "sec": 1}
_SECONDS |= {"minute": 60, "min": 60, "hour": 3600, "hr": 3600, "h": 3600, "day": 86400}
_CALENDARS = ("standard", "gregorian", "proleptic_gregorian")


def has_stamp(text: str) -> bool:
    return _STAMP.search(text) is not None


def stamp_in(text: str, name: object, options: RainOptions) -> np.datetime64 | None:
    """The time written in a file's name or a band's description, if there is one."""
    matches = list(_STAMP.finditer(text))
    if not matches:
        return None
    if len(matches) > 1 or re.match(r"-\d{4}(?!\d)", text[matches[0].end() :]):
        raise InputError(f"{name}: {text!r} holds two times. Keep only the end of the interval.")
    *numbers, offset = matches[0].groups()
    word = _ZONE_WORD.search(text)
    if not (zone := offset or (word and word[1]) or options.timezone):
        raise InputError(
            f"{name}: the time in {text!r} has no zone. Give --timezone, such as JST or UTC."
        )
    year, month, day, hour, minute, second = (int(number or 0) for number in numbers)
    try:
        midnight = (hour, minute, second) == (24, 0, 0)
        time = datetime(year, month, day, 0 if midnight else hour, minute, second)
    except ValueError:
        raise InputError(f"{name}: {matches[0][0]!r} is not a time. Correct it.") from None
    local = np.array([time + timedelta(days=midnight)], "datetime64[s]")
    return np.datetime64(_to_utc(local, zone, name)[0], "s")


def is_cf_time(attributes: dict[Any, Any]) -> bool:
    return " since " in str(attributes.get("units", "")).lower()


def cf_times(counts: Array, attributes: dict[Any, Any], zone: str | None, name: object) -> Times:
    """CF times in UTC. CF defines an origin without offset as UTC, unless `zone` says otherwise."""
    units, calendar = str(attributes["units"]), str(attributes.get("calendar", "standard"))
    match = _SINCE.fullmatch(units)
    if match is None or match[1].lower() not in _SECONDS or calendar.lower() not in _CALENDARS:
        raise InputError(
            f"{name}: cannot read times in {units!r} ({calendar} calendar). "
            'Use the standard calendar and units such as "minutes since 2023-08-15 00:00 +09:00".'
        )
    year, month, day, hour, minute = (int(number or 0) for number in match.groups()[1:6])
    # Before 1582 CF's standard calendar is the Julian one, which numpy does not know.
    julian = year < 1583 and calendar.lower() != "proleptic_gregorian"
    seconds = counts.astype(np.float64) * _SECONDS[match[1].lower()] + float(match[7] or 0)
    if julian or not (np.abs(seconds) < 1e11).all():
        raise InputError(f"{name}: has missing or impossible times ({units}). Correct them.")
    stated = re.sub(r"^(?=\d)", "+", match[8])  # wgrib2 writes the offset "0:00"
    origin = datetime(year, month, day, hour, minute, tzinfo=_zone(stated or "UTC", name))
    times = from_datetime(origin) + _rounded(seconds, counts, _SECONDS[match[1].lower()], name)
    return _to_utc(times, zone, name) if zone and not stated else times


def _rounded(seconds: Array, counts: Array, unit: float, name: object) -> Array:
    """To the second, or to the minute where fractions of days or hours are not that exact."""
    if counts.dtype.kind != "f" or (counts == counts.round()).all():
        return np.rint(seconds).astype("timedelta64[s]")
    if np.spacing(np.abs(counts).max()) * unit > 60:
        raise InputError(f"{name}: its times are stored too coarsely. Store them in 64 bits.")
    return (np.rint(seconds / 60) * 60).astype("timedelta64[s]")


def _zone(text: str, name: object) -> tzinfo:
    try:
        return parse_zone(text)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def _to_utc(local: Times, zone: str, name: object) -> Times:
    index = pd.DatetimeIndex(local.ravel()).tz_localize(_zone(zone, name), "NaT", "NaT")
    if index.hasnans:
        raise InputError(
            f"{name}: a time falls in a change of the clocks in {zone}. "
            "Give --timezone as a fixed offset, such as +09:00."
        )
    return index.tz_convert(None).to_numpy("datetime64[s]").reshape(local.shape)
