"""Numbers, codes and times as people type them. Each parser raises ValueError with the cause."""

import math
import re
from collections.abc import Callable, Iterable
from datetime import datetime, timedelta, tzinfo

from ..time_zones import parse_zone

# Not NFKC, which would turn 12² and its footnote mark into 122.
_PLAIN = {wide: wide - ord("！") + ord("!") for wide in range(ord("！"), ord("～") + 1)}
_PLAIN |= dict.fromkeys(map(ord, "‐‑‒–—―−─━ーｰ"), ord("-"))
_PLAIN |= dict.fromkeys(map(ord, "\u3000\u00a0\u202f"), ord(" "))
_MISSING = re.compile(r"-*|/+|×|na|#?n/a|nan|null|unknown|欠測", re.IGNORECASE)
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.ASCII | re.IGNORECASE)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?")
_SPACED = re.compile(r"[+-]?[1-9]\d{0,2}(( \d{3})+(\.\d*)?|(\.\d{3}){2,})")
_DECIMAL_COMMA = re.compile(r"[+-]?\d+,\d+")
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
# 51.000 is 51, but 51,000 and 2.310.000 keep their zeros.
_WHOLE = re.compile(
    r"(?P<digits>\d+|[1-9]\d{0,2}(?P<mark>[,. ])\d{3}((?P=mark)\d{3})*)(\.0*|,0{1,2})?", re.ASCII
)
_EXPONENT = re.compile(r"(?P<first>[1-9])([.,](?P<rest>\d+))?[eE]\+?(?P<power>\d\d?)", re.ASCII)
_WITH_MARK = {
    ",": re.compile(r"[+-]?(\d+|[1-9]\d{0,2}([. ]\d{3})+),\d+(e[+-]?\d+)?", re.IGNORECASE),
    ".": re.compile(r"[+-]?(\d*|[1-9]\d{0,2}(,\d{3})+)\.\d+|[+-]?[1-9]\d{0,2}(,\d{3}){2,}"),
}

_ERAS = {"令和": 2018, "r": 2018, "平成": 1988, "h": 1988, "昭和": 1925, "s": 1925}
_CLOCK = r"""
    \s*(?:\(\w+\))?[\st_]*                                       # a day of the week
    (?:(?P<before>午前|午後)?\s*(?P<hour>\d{1,2})
       (?:[:時]\s*(?:(?P<minute>\d{1,2})(?:[:分]\s*(?:(?P<second>\d{1,2})(?:[.,]\d+)?秒?)?)?)?)?
       \s*(?P<after>am|pm)?
       \s*\(?(?P<zone>z|jst|utc|gmt|(?:utc|gmt)?[+-]\d{1,2}(?::?\d\d)?)?\)?
    )?
"""
_YEAR_FIRST = re.compile(
    rf"""(?:(?P<era>{"|".join(_ERAS)})\s*(?P<reign>\d{{1,2}}|元)|(?P<year>\d{{4}}))
    \s*[-/.年]\s*(?P<month>\d{{1,2}})\s*[-/.月]\s*(?P<day>\d{{1,2}})(?!\d)日?{_CLOCK}""",
    re.VERBOSE,
)
_COMPACT = re.compile(
    r"""(?P<year>(?:19|2\d)\d\d)(?P<month>\d\d)(?P<day>\d\d)[\st_-]?
    (?:(?P<hour>\d\d)(?::?(?P<minute>\d\d)(?::?(?P<second>\d\d))?)?
       \s*(?P<zone>z|jst|utc|[+-]\d\d(?::?\d\d)?)?)?""",
    re.VERBOSE,
)
_YEAR_LAST = re.compile(
    rf"(?P<first>\d{{1,2}})[-/.](?P<next>\d{{1,2}})[-/.](?P<year>\d{{4}}){_CLOCK}", re.VERBOSE
)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_NAMED_MONTH = re.compile(
    rf"""(?:(?P<before>\d\d?)[-/\s]?)?(?P<month>{"|".join(_MONTHS)})[a-z]*\.?[-/\s]?
    (?:(?P<after>\d\d?),?\s)?(?P<year>\d{{4}}),?""",
    re.VERBOSE,
)


def plain(word: str) -> str:
    """With half-width digits and signs, and one kind of dash."""
    return word if word.isascii() else word.translate(_PLAIN)


def decimal_marks(words: Iterable[str]) -> set[str]:
    """The decimal marks that these words show beyond doubt. 1,234 and 1.234 show none."""
    marked = (word for word in map(plain, words) if "," in word or "." in word)
    clear = (word for word in marked if not _EITHER.fullmatch(word))
    return {mark for word in clear for mark, form in _WITH_MARK.items() if form.fullmatch(word)}


def comma_is_decimal(
    words: list[str], delimiter: str, marks_around: Callable[[], set[str]]
) -> bool | None:
    """What 1,234 means in a column: by its own words, else by its table's. None if unsettled."""
    if own := decimal_marks(words):
        return "," in own
    if not (doubtful := [word for word in map(plain, words) if _EITHER.fullmatch(word)]):
        return False
    if len(around := marks_around()) == 1:
        return "," in around
    # Semicolons are what a spreadsheet writes where the comma is the decimal mark.
    return None if delimiter == ";" and not any("." in word for word in doubtful) else False


def parse_number(word: str, decimal_comma: bool | None = False) -> float:
    """A finite number, or NaN for a mark of missing data."""
    text = plain(word)
    if _DECIMAL_COMMA.fullmatch(text) and decimal_comma is None:
        raise ValueError("may have a decimal comma or a thousands separator. Write it without")
    if decimal_comma and _WITH_MARK[","].fullmatch(text):
        text = re.sub("[. ]", "", text).replace(",", ".")
    elif _GROUPED.fullmatch(text):
        text = text.replace(",", "")
    elif _SPACED.fullmatch(text):
        text = text.replace(" " if " " in text else ".", "")
    elif decimal_comma and _GROUPED.fullmatch(text.replace(".", ",")):
        raise ValueError("stands among decimal commas. Use one decimal mark, and no separators")
    if _NUMBER.fullmatch(text) and math.isfinite(number := float(text)):
        return number
    if _MISSING.fullmatch(text):
        return math.nan
    if re.fullmatch(r"[+-]?[\d.,]+ ?(mm|cm|m|m/s|mm/h|%)", text):
        raise ValueError("has a unit. Leave the number alone in its cell")
    # Accountants mean a minus by these, but observers mark doubtful values and 5弱 so.
    if re.fullmatch(r"\([\d.,]+\)|[\d.,]+-|[▲△] ?[\d.,]+", text):
        raise ValueError("is not a number with a plain sign. If it is negative, start it with -")
    raise ValueError("is not a number. Correct it, or leave the cell empty")


def as_digits(word: str) -> str:
    """A code that a spreadsheet formatted as a number: 51,106 and 51106.0 are 51106.

    Any other word stays as it is. So does 2.31E+06, whose last digits are lost.
    """
    text = plain(word)
    if (exact := _EXPONENT.fullmatch(text)) and len(exact["rest"] or "") == int(exact["power"]):
        return exact["first"] + (exact["rest"] or "")
    whole = _WHOLE.fullmatch(text)
    return re.sub(r"\D", "", whole["digits"]) if whole else word


def parse_code(word: str, digits: int) -> str:
    """A code with its leading zeros restored; empty for a mark of missing data."""
    text = plain(word)
    if not text.isdecimal():
        if text == "-1" or _MISSING.fullmatch(text):
            return ""
        text = as_digits(text)
    if text.isascii() and text.isdecimal() and len(text) <= digits:
        return text.zfill(digits)
    raise ValueError(f"is not a code of {digits} digits. Write it in full")


def day_is_first(words: Iterable[str]) -> bool | None:
    """Whether dates that end in the year start with the day; None if none of them shows it."""
    dates = [match for word in words if (match := _YEAR_LAST.fullmatch(plain(word).lower()))]
    day_first = any(int(date["first"]) > 12 for date in dates)
    return day_first if day_first != any(int(date["next"]) > 12 for date in dates) else None


def parse_stamp(word: str, day_first: bool | None = None) -> datetime:
    """A date with an optional time and zone. Hour 24 is the midnight that ends the day."""
    text = _with_numbered_month(plain(word).lower())
    if re.fullmatch(r"[2-7]\d{4}(\.\d+)?", text):  # counted from 1900 or from 1904
        raise ValueError("is not a time, but a spreadsheet's count of days. Format it as a date")
    match = _YEAR_FIRST.fullmatch(text) or _COMPACT.fullmatch(text) or _YEAR_LAST.fullmatch(text)
    if not match:
        raise ValueError("is not a time. Write it as in 2023-08-15 09:00")
    part = {name: value for name, value in match.groupdict().items() if value}
    if "first" in part:
        if day_first is None:
            raise ValueError("may start with the day or the month. Write the year first")
        order = ("day", "month") if day_first else ("month", "day")
        part |= zip(order, (part["first"], part["next"]), strict=True)
    if "era" in part:
        part["year"] = str(_ERAS[part["era"]] + int(part["reign"].replace("元", "1")))
    try:
        day = datetime(int(part["year"]), int(part["month"]), int(part["day"]))
        zone = parse_zone(part["zone"]) if "zone" in part else None
        return (day + _time_of_day(part)).replace(tzinfo=zone)
    except (ValueError, OverflowError):
        raise ValueError("is not a time that exists. Correct it") from None


def _with_numbered_month(text: str) -> str:
    """`15 aug 2023` and `aug 15, 2023` as 2023-8-15, with what follows them."""
    if not (match := _NAMED_MONTH.match(text)) or bool(match["before"]) == bool(match["after"]):
        return text
    month = _MONTHS.index(match["month"]) + 1
    return f"{match['year']}-{month}-{match['before'] or match['after']}{text[match.end() :]}"


def _time_of_day(part: dict[str, str]) -> timedelta:
    hour, minute, second = (int(part.get(name, 0)) for name in ("hour", "minute", "second"))
    if (half := part.get("before") or part.get("after")) and hour <= 12:
        # 12 am starts the day, but 午前12時 is noon and 午後12時 ends the day.
        hour = (hour % 12 if "after" in part else hour) + 12 * (half in ("pm", "午後"))
    if minute > 59 or second > 59 or (hour, minute, second) > (24, 0, 0):
        raise ValueError
    return timedelta(hours=hour, minutes=minute, seconds=second)


def seconds_utc(stamp: datetime, zone: tzinfo | None) -> int:
    """Seconds since 1970, taking a stamp without a zone of its own to be in `zone`."""
    if stamp.tzinfo is None:
        if zone is None:
            raise ValueError(
                "has no time zone. Give --timezone (JST, say), add the offset to each time, "
                "or end the column's name in _jst or _utc"
            )
        stamp = stamp.replace(tzinfo=zone)
        if stamp.utcoffset() != stamp.replace(fold=1).utcoffset():
            raise ValueError("falls in a change of daylight saving time. Add its offset")
    return int(stamp.timestamp())
