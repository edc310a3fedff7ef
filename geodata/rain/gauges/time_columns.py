"""The times of a table of readings: in one column or several, as ends, starts or both."""

import re
from datetime import UTC

import numpy as np

from ....kernels.arrays import Times
from ...errors import InputError
from ...files.tables import Table
from ...files.typed_values import plain
from ...time_zones import zone_in_heading
from ...times import HOUR, MINUTE
from .readings import too_coarse

_ZONES = ("", "_utc", "_jst", "(utc)", "(jst)", "[utc]", "[jst]", "(utc+9)", "(日本時間)")


def _with_zones(*names: str) -> tuple[str, ...]:
    return tuple(name + zone for name in names for zone in _ZONES)


_END = _with_zones(
    "time", "end", "日時", "end_time", "datetime", "timestamp", "valid_time", "observed_at",
    "年月日時", "年月日時分", "観測日時", "観測時刻", "終了時刻", "時刻", "時間",
)  # fmt: skip
_START = _with_zones("start", "start_time", "開始時刻", "開始日時")
_DATE = _with_zones("date", "年月日", "日付", "観測日")
_PARTS = (("year", "年"), ("month", "月"), ("day", "日"))
_HOUR, _MINUTE = _with_zones("hour", "時"), ("minute", "分")
_STAMPS = (*_END, *_START, "utc", "jst")
TIME_COLUMNS = (*_END, *_START, *_DATE, *_PARTS[0], "年月", "utc", "jst")


def has_times(table: Table) -> bool:
    return table.find(*TIME_COLUMNS) is not None


def time_column(table: Table, names: tuple[str, ...] = _STAMPS) -> tuple[Table, str]:
    """The times as one column, and its name."""
    stamp, date = table.find(*names), table.find(*_DATE)
    if stamp and re.search(
        r"\d{4}\d|\d[-/.年]\d+[-/.月]\d", plain(table.take(slice(1)).text(stamp)[0])
    ):
        return table, stamp
    parts = [date] if date else [table.find(*names) for names in _PARTS]
    day = [part for part in parts if part] if all(parts) else []
    clock = [part for part in (stamp or table.find(*_HOUR), table.find(*_MINUTE)) if part]
    if not day:
        return table, table.require(*names)

    def join(*words: str) -> str:
        on = "-".join(words[: len(day)])
        return f"{on.removesuffix(' 00:00:00')} {':'.join(words[len(day) :])}" if clock else on

    name = " ".join([*day, *clock])
    return table.joined([*day, *clock], join, name), name


def stamps_in(table: Table, timezone: str | None) -> tuple[Times, float | None]:
    """The times, and the minutes that each row covers if it has both a start and an end."""
    times, column = time_column(table)
    if not (table.find(*_START) and table.find(*_END)):
        if _is_daily(times.times(column, UTC)):  # said first: daily tables seldom state a zone
            raise too_coarse(table.path)
        return times.times(column, timezone), None
    ends = times.times(column, timezone)
    times, start = time_column(table, _START)
    starts = times.times(start, timezone or zone_in_heading(column))
    ends = np.where((ends <= starts) & (column not in table.columns), ends + 24 * HOUR, ends)
    minutes = (ends - starts) / MINUTE
    if (odd := (minutes != minutes[0]) | (minutes <= 0)).any():
        raise InputError(
            f"{table.where(row := int(odd.argmax()))} covers {minutes[row]:g} minutes, but all "
            "rows must cover the same time, above 0. Correct its start and end."
        )
    return ends, float(minutes[0])


def _is_daily(stamps: Times) -> bool:
    spacing = np.diff(np.unique(stamps))
    return len(spacing) > 0 and bool(spacing.min() >= 23 * HOUR)


def has_starts_only(table: Table) -> bool:
    return table.find(*_START) is not None and table.find(*_END) is None


def time_columns(table: Table) -> set[str | None]:
    return {table.find(name) for name in (*TIME_COLUMNS, *_HOUR, *_MINUTE, *sum(_PARTS, ()))}
