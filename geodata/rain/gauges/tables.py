"""Tables of gauge readings: wide, long, and as downloaded from JMA."""

import re
from dataclasses import replace
from datetime import UTC
from itertools import takewhile

import numpy as np

from ....kernels.arrays import Array, Doubles, Times
from ...errors import InputError
from ...files.tables import Table, column_name
from ...files.typed_values import plain
from ...time_zones import zone_in_heading
from ...times import HOUR, JST, MINUTE
from ..frame import RainOptions
from .readings import Readings, too_coarse
from .stations import LAT, LON, NAME, NUMBER, positions_in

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

_RAIN = re.compile(r"(?<![a-z])rain|precip|prcp|雨量|降水量|^(value|mm|値)(\(.*\))?$")
_NOT_RAIN = re.compile(
    r"累[加積計]|総雨量|連続|最大|確率|cumul|accum|prob|max|flag|quality|品質|(観測所|局|量計)$"
)
_PERIOD = re.compile(r"(\d+)_?(?:(分|min|m(?![a-z]))|時間|h)")
_UNIT = re.compile(r"[(\[]([^)\]]*(?:mm|cm|inch|\bin\b)[^)\]]*)|(?<![a-z])((?:mm|cm|inch|in$).*)")
_ELEMENT, _UNITS = ("element", "variable", "要素"), ("unit", "units", "単位")
QUALITY = "品質情報"
GOOD_QUALITY = (8, 5)  # normal and nearly so (recalled)


def has_times(table: Table) -> bool:
    return table.find(*TIME_COLUMNS) is not None


def readings_in_table(table: Table, options: RainOptions) -> Readings:
    if not len(table):
        raise InputError(f"{table.path} has a header but no readings. Check the file.")
    if _is_download(table):
        return _download(table)
    rain = _rain_column(table, options.variable)
    if rain is None and not table.find(*NUMBER, *NAME, *LAT):
        return _wide(table, options)
    if rain is None:
        raise InputError(
            f"{table.path} holds no rain: its columns are {', '.join(table.columns[:8])}. "
            "If one of them is rain per interval, name it with --variable."
        )
    return _long(table, rain, options)


def _time_column(table: Table, names: tuple[str, ...] = _STAMPS) -> tuple[Table, str]:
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


def _stamps(table: Table, timezone: str | None) -> tuple[Times, float | None]:
    """The times, and the minutes that each row covers if it has both a start and an end."""
    times, column = _time_column(table)
    if not (table.find(*_START) and table.find(*_END)):
        if _is_daily(times.times(column, UTC)):  # said first: daily tables seldom state a zone
            raise too_coarse(table.path)
        return times.times(column, timezone), None
    ends = times.times(column, timezone)
    times, start = _time_column(table, _START)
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


def _has_starts_only(table: Table) -> bool:
    return table.find(*_START) is not None and table.find(*_END) is None


def _wide(table: Table, options: RainOptions) -> Readings:
    """A column for each gauge."""
    of_time = {table.find(name) for name in (*TIME_COLUMNS, *_HOUR, *_MINUTE, *sum(_PARTS, ()))}
    columns = [i for i, name in enumerate(table.columns) if name and name not in of_time]
    if not columns:
        raise InputError(f"{table.path} holds no rain: it has times alone. Check the file.")
    headings = table.sheet.row(table.header)
    stamps, minutes = _stamps(table, options.timezone)
    return Readings(
        path=table.path,
        where=table.where,
        names=[headings[column] for column in columns],
        gauge=np.arange(len(columns)),
        stamps=stamps[:, None],
        minutes=minutes,
        values=np.column_stack([table.numbers(column) for column in columns]),
        stamps_are_starts=_has_starts_only(table),
    )


def _is_rain(heading: str) -> bool:
    return bool(_RAIN.search(heading)) and not _NOT_RAIN.search(heading)


def _the_same(table: Table, names: tuple[str, ...]) -> str | None:
    """What all rows say in a column that describes their values, if there is one."""
    column = table.find(*names)
    words = sorted(set(table.text(column).tolist()) - {""}) if column else []
    if len(words) > 1:
        raise InputError(
            f"{table.path} mixes {', '.join(words[:4])} under {column}. Keep the rows of one."
        )
    return words[0] if words else None


def _rain_column(table: Table, variable: str | None) -> str | None:
    if variable and (named := table.find(variable)):
        return named
    found = [c for c in table.columns if _is_rain(c)]
    if len(found) > 1 or (variable and found):
        raise InputError(
            f"{table.path} has rain under {', '.join(found[:6])}. Name one with --variable."
        )
    return found[0] if found else None


def _period(heading: str) -> float | None:
    """The minutes that a heading such as precipitation10m or 時間雨量 says each value covers."""
    if match := _PERIOD.search(heading):
        return int(match[1]) * (1 if match[2] else 60)
    if re.search(r"daily|^日(雨量|降水量)", heading):
        return 24 * 60
    return 60 if re.search(r"hourly|^時間?(雨量|降水量)", heading) else None


def _unit(table: Table, heading: str) -> str | None:
    """The unit in a heading such as rain_mm_h or 雨量(0.1mm)."""
    if match := _UNIT.search(heading):
        return re.sub(r"_(per_)?", "/", match[1] or match[2])
    if re.search(r"rate|intensity|強度", heading):
        raise InputError(f"{table.path}: {heading} is a rate of no stated unit. Give --units.")
    return None


def _long(table: Table, rain: str, options: RainOptions) -> Readings:
    """A row for each gauge and time. Without a column of gauges, the file's name is the gauge's."""
    values = table.numbers(rain)
    if table.find(QUALITY):
        values[~np.isin(table.numbers(QUALITY), GOOD_QUALITY)] = np.nan
    column = table.find(*NUMBER, *NAME)
    label = table.text(column) if column else np.full(len(table), table.path.name.split(".")[0])
    positions = positions_in(table) if table.find(*LAT) and table.find(*LON) else None
    # One name in two places is two gauges.
    key: Array = (
        label if positions is None else np.rec.fromarrays([label, *np.nan_to_num(positions).T])
    )
    _, first, gauge = np.unique(key, return_index=True, return_inverse=True)
    stamps, minutes = _stamps(table, options.timezone)
    element = column_name(_the_same(table, _ELEMENT) or "")
    if element and not _is_rain(element):
        raise InputError(f"{table.path} holds no rain: its element is {element}. Check the file.")
    return Readings(
        path=table.path,
        where=table.where,
        names=label[first].tolist(),
        gauge=gauge,
        stamps=stamps,
        values=values,
        minutes=minutes or _period(rain) or _period(element),
        unit=options.units
        or _the_same(table, _UNITS)
        or _unit(table, rain)
        or _unit(table, element),
        stamps_are_starts=_has_starts_only(table),
        positions=None if positions is None else positions[first],
    )


def _is_download(table: Table) -> bool:
    below = [word for row in table.rows[:3] for word in table.sheet.row(row)]
    has_title = table.sheet.row(0)[0].startswith("ダウンロードした時刻")
    return bool(table.sheet.grid[: table.header].any()) and (has_title or QUALITY in below)


def _download(table: Table) -> Readings:
    """過去の気象データ・ダウンロード: stations are above the header, columns' roles below it."""
    sheet, below = table.sheet, table.rows[:4]
    subheads = [sheet.row(row) for row in takewhile(lambda row: not sheet.grid[row, 0], below)]
    role = ["".join(words) for words in zip(*subheads, strict=True)] or [""] * len(table.columns)
    station = sheet.row(int(np.flatnonzero(sheet.grid[: table.header].any(axis=1))[-1]))
    table = replace(table, rows=table.rows[len(subheads) :])
    rain = [i for i, name in enumerate(table.columns) if name == "降水量(mm)" and not role[i]]
    if not rain and any("降水量の" in name for name in table.columns):
        raise too_coarse(table.path)
    if not rain or not len(table):
        held = dict.fromkeys(name for name in table.columns if "(" in name)
        raise InputError(
            f"{table.path} holds no rain, only the headings {', '.join([*held][:4])}. "
            "Download the hourly values (時別値) of 降水量."
        )
    times, column = _time_column(table)
    values = [_downloaded(table, i, _quality_column(table, role, i)) for i in rain]
    return Readings(
        path=table.path,
        where=table.where,
        names=[station[i] for i in rain],
        gauge=np.arange(len(rain)),
        stamps=times.times(column, JST)[:, None],
        values=np.column_stack(values),
        minutes=60,
        unit="mm",
    )


def _quality_column(table: Table, role: list[str], column: int) -> int | None:
    following = takewhile(lambda i: role[i], range(column + 1, len(table.columns)))
    return next((i for i in following if column_name(role[i]) == QUALITY), None)


def _downloaded(table: Table, column: int, quality: int | None) -> Doubles:
    name = table.columns[column]
    values = table.joined([column], _without_symbol, name).numbers(name)
    if quality is not None:
        values[~np.isin(table.numbers(quality), GOOD_QUALITY)] = np.nan
    return values


def _without_symbol(word: str) -> str:
    """JMA's symbols: -- no rain, ) nearly normal, ] too few data, # doubtful."""
    if word.endswith(("]", "#")):
        return ""
    number = word.rstrip(") ")
    return "0" if number == "--" else number
