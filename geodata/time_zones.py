"""Time zones as people write them."""

import re
import unicodedata
from datetime import UTC, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from .errors import InputError
from .times import JST

_NAMED = {"utc": UTC, "gmt": UTC, "z": UTC, "jst": JST, "日本時間": JST, "日本標準時": JST}
_OFFSET = r"(?:utc|gmt)?\s*([+-])(\d{1,2})(?::?([0-5]\d))?"
_IN_HEADING = re.compile(
    r"(?:utc|gmt)\s*[+-]\d{1,2}(?::?\d\d)?|(?<![a-z])(?:utc|gmt|jst)(?![a-z])|日本時間|日本標準時"
)


def parse_zone(text: str) -> tzinfo:
    """JST, UTC, an offset such as +09:00, or a name such as Asia/Tokyo.

    Other abbreviations are refused, since most of them stand for several zones.
    """
    name = unicodedata.normalize("NFKC", text).strip().replace("−", "-")
    if name.lower() in _NAMED:
        return _NAMED[name.lower()]
    if (match := re.fullmatch(_OFFSET, name.lower())) and int(match[2]) <= 14:
        offset = timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
        return timezone(-offset if match[1] == "-" else offset)
    if re.fullmatch(r"[A-Za-z]+(/[\w+-]+)+", name):
        try:
            return ZoneInfo(name)
        except (ZoneInfoNotFoundError, OSError, ValueError):
            pass
    raise InputError(
        f"{text!r} is not a time zone. Write JST, UTC, an offset such as +09:00, "
        "or a name such as Asia/Tokyo."
    )


def zone_in_heading(heading: str) -> tzinfo | None:
    """The zone that a heading such as `end_utc` or `日時 (JST)` states, if it states one."""
    match = _IN_HEADING.search(heading.lower())
    return parse_zone(match[0]) if match else None
