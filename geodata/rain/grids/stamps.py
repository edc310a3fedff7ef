"""Times as gridded files give them: in a name, or as a CF count since an origin."""

import re
from datetime import datetime, timedelta, tzinfo
from typing import Any

import numpy as np
import pandas as pd

from ....kernels.arrays import Array, Times
from ...errors import InputError
from ...time_zones import parse_zone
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
_OUR_CALENDARS = ("standard", "gregorian", "proleptic_gregorian")
_CALENDARS = (*_OUR_CALENDARS, "julian", "noleap", "365_day", "all_leap", "366_day", "360_day")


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


def zone_in(attributes: dict[Any, Any]) -> str | None:
    """The zone that CF units state after their origin."""
    match = _SINCE.fullmatch(str(attributes["units"]))
    return (match and re.sub(r"^(?=\d)", "+", match[8])) or None  # wgrib2 writes "0:00"


def cf_times(
    counts: Array, attributes: dict[Any, Any], zone: str | None, name: object, *, closing: bool
) -> Times:
    """CF times in UTC. CF defines an origin without offset as UTC, unless `zone` says otherwise.

    `closing` says that they end intervals. A day that only the file's calendar has gives NaT.
    """
    units, calendar = str(attributes["units"]), str(attributes.get("calendar", "standard")).lower()
    match = _SINCE.fullmatch(units)
    if match is None or match[1].lower() not in _SECONDS or calendar not in _CALENDARS:
        raise InputError(
            f"{name}: cannot read times in {units!r} ({calendar} calendar). "
            'Use the standard calendar and units such as "minutes since 2023-08-15 00:00 +09:00".'
        )
    year, month, day, hour, minute = (int(number or 0) for number in match.groups()[1:6])
    unit = _SECONDS[match[1].lower()]
    seconds = counts.astype(np.float64) * unit + float(match[7] or 0)
    if not (np.abs(seconds) < 1e11).all():
        raise InputError(f"{name}: has missing or impossible times ({units}). Correct them.")
    since = _rounded(seconds, counts, unit, name) + np.timedelta64(60 * hour + minute, "m")
    # Before 1582 CF's standard calendar is the Julian one, which numpy does not know.
    if calendar in _OUR_CALENDARS and year > 1582:
        local = np.datetime64(datetime(year, month, day), "s") + since
    else:
        from .calendars import as_written

        local = as_written((year, month, day), since, calendar, closing)
    if stated := zone_in(attributes):  # it holds at the origin, and elapsed time knows no zone
        at = datetime(max(year, 1900), month, min(day, 28), hour, tzinfo=_zone(stated, name))
        return np.asarray(local - np.timedelta64(at.utcoffset() or 0), "datetime64[s]")
    return _to_utc(local, zone, name) if zone else np.asarray(local)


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
    if np.count_nonzero(index.isna()) > np.count_nonzero(np.isnat(local)):
        raise InputError(
            f"{name}: a time falls in a change of the clocks in {zone}. "
            "Give --timezone as a fixed offset, such as +09:00."
        )
    return index.tz_convert(None).to_numpy("datetime64[s]").reshape(local.shape)
