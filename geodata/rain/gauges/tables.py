"""Tables of gauge readings: wide, with a column for each gauge, or long."""

import re
import unicodedata

import numpy as np

from ....kernels.arrays import Array, Doubles
from ...errors import InputError
from ...files.side_rows import is_summary
from ...files.tables import Table, column_name
from ..frame import RainOptions
from ..units import parse_units
from .jma_download import GOOD_QUALITY, QUALITY, is_download, readings_in_download
from .readings import Readings
from .stations import LAT, LON, NAME, NUMBER, positions_in
from .time_columns import has_starts_only, stamps_in, time_columns

_RAIN = re.compile(r"(?<![a-z])rain|precip|prcp|雨量|降水量|^(value|mm|値)(\(.*\))?$")
_NOT_RAIN = re.compile(
    r"累[加積計]|総雨量|連続|最大|確率|cumul|accum|prob|max|flag|quality|品質|(観測所|局|量計)$"
)
_PERIOD = re.compile(r"(\d+)_?(?:(分|min|m(?![a-z]))|時間|h)")
_UNIT = re.compile(r"[(\[]([^)\]]*(?:mm|cm|inch|\bin\b)[^)\]]*)|(?<![a-z])((?:mm|cm|inch|in$).*)")
_REMARKS = re.compile(r"(remark|note|comment|memo)s?|weekday|備考|注記|摘要|メモ|コメント|曜日")
_ELEMENT, _UNITS = ("element", "variable", "要素"), ("unit", "units", "単位")


def readings_in_table(table: Table, options: RainOptions) -> Readings:
    if not len(table):
        raise InputError(f"{table.path} has a header but no readings. Check the file.")
    if is_download(table):
        return readings_in_download(table)
    rain = _rain_column(table, options.variable)
    if rain is None and not table.find(*NUMBER, *NAME, *LAT):
        return _wide(table, options)
    if rain is None:
        raise InputError(
            f"{table.path} holds no rain: its columns are {', '.join(table.columns[:8])}. "
            "If one of them is rain per interval, name it with --variable."
        )
    return _long(table, rain, options)


def _wide(table: Table, options: RainOptions) -> Readings:
    """A column for each gauge."""
    of_time, headings = time_columns(table), table.sheet.row(table.header)
    names, units = {}, {}
    for i, name in enumerate(table.columns):
        if name and name not in of_time and not (is_summary(name) or _REMARKS.fullmatch(name)):
            names[i], units[i] = _name_and_unit(headings[i], table.unit(i))
    # A logger also writes its voltage and the like, which only the unit tells from rain.
    columns = [i for i in names if not units[i] or "mm" in units[i] or parse_units(units[i])]
    if not (columns := columns or [*names] * bool(options.units)):
        held = f"the units {', '.join(units.values())}" if units else "times alone"
        raise InputError(f"{table.path} holds no rain: it has {held}. Check the file.")
    stated = sorted({units[i] for i in columns} - {""})
    if len(stated) > 1:
        raise InputError(f"{table.path} mixes {' and '.join(stated)}. Convert them to one unit.")
    stamps, minutes = stamps_in(table, options.timezone)
    return Readings(
        path=table.path,
        where=table.where,
        names=[names[column] for column in columns],
        gauge=np.arange(len(columns)),
        stamps=stamps[:, None],
        minutes=minutes,
        values=np.column_stack([table.numbers(column) for column in columns]),
        unit=options.units or next(iter(stated), None),
        stamps_are_starts=has_starts_only(table),
    )


def _name_and_unit(heading: str, unit: str) -> tuple[str, str]:
    """`北 (mm)` is the gauge 北, but in `巴川(豊川)` the brackets belong to the name."""
    match = re.fullmatch(r"(.+?) *[(\[](.+)[)\]]", unicodedata.normalize("NFKC", heading))
    return (match[1], match[2]) if match and parse_units(match[2]) else (heading, unit)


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


def _positions(table: Table, label: Array) -> Doubles:
    """A gauge's position may be written once, and left blank in its other rows."""
    positions = positions_in(table)
    blank = np.isnan(positions).any(axis=1)
    for name in np.unique(label[blank]):
        if len(given := np.unique(positions[(label == name) & ~blank], axis=0)) == 1:
            positions[label == name] = given[0]
    return positions


def _long(table: Table, rain: str, options: RainOptions) -> Readings:
    """A row for each gauge and time. Without a column of gauges, the file's name is the gauge's."""
    values = table.numbers(rain)
    if table.find(QUALITY):
        values[~np.isin(table.numbers(QUALITY), GOOD_QUALITY)] = np.nan
    column = table.find(*NUMBER, *NAME)
    label = table.text(column) if column else np.full(len(table), table.path.name.split(".")[0])
    positions = _positions(table, label) if table.find(*LAT) and table.find(*LON) else None
    # One name in two places is two gauges.
    key: Array = (
        label if positions is None else np.rec.fromarrays([label, *np.nan_to_num(positions).T])
    )
    _, first, gauge = np.unique(key, return_index=True, return_inverse=True)
    stamps, minutes = stamps_in(table, options.timezone)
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
        or table.unit(rain)
        or _unit(table, rain)
        or _unit(table, element),
        stamps_are_starts=has_starts_only(table),
        positions=None if positions is None else positions[first],
    )
