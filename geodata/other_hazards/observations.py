"""Reading the long table of observed and forecast values."""

import math
import os
import warnings
from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, tzinfo
from pathlib import Path
from typing import NamedTuple, TypeVar

import numpy as np
import pandas as pd

from ..criteria.elements import ELEMENTS, FLAG_WORDS, keyword, nearest, zone_name
from ..criteria.other_table import KINDS, check_extra_columns
from ..errors import InputError, InputWarning, check_type
from ..files.sheets import Sheet
from ..files.tables import Table, column_name, read_table, table_below
from ..time_zones import zone_in_heading
from .lookup import Lookup, Target

COLUMNS = ("time", "place", "element", "value", "forecast", "zone")
_TIMES = ("time", "time_jst", "time_utc", "time(jst)", "time(utc)")
_FORECASTS = ("forecast", "forecast_jst", "forecast_utc", "予報", "予想", "予測")
_IS_FORECAST = {word: bool(value) for word, value in FLAG_WORDS.items()} | {
    **dict.fromkeys(("", "0", "0.0", "observed", "実況", "観測"), False),
    **dict.fromkeys(("1", "1.0", "forecast", "予報", "予想", "予測"), True),
}

Parsed = TypeVar("Parsed")


class Value(NamedTuple):
    """Times are seconds since 1970."""

    time: int
    value: float  # NaN if it is marked as missing
    forecast: bool = False
    made: int | None = None  # of a forecast that says when it was made


class Key(NamedTuple):
    place: str  # an area's code, or a gauge's name
    element: str
    zone: str


Observations = dict[Key, list[Value]]


def read_observations(
    source: pd.DataFrame | str | os.PathLike[str], lookup: Lookup, timezone: str | None = None
) -> Observations:
    """Each series of the table. A row for a wider place is repeated for each of its areas."""
    return _parse(_table(source, timezone), lookup, timezone, _refuse)


def salvage_observations(
    path: Path, lookup: Lookup, timezone: str | None
) -> tuple[Observations, list[str]]:
    """The same for an unattended job, and its faults. One bad row must not hide a tsunami.

    An impossible value counts as missing. Any other fault costs its place and element.
    """
    table, faults = _table(path, timezone), list[str]()
    with suppress(InputError):
        return _parse(table, lookup, timezone, faults.append), faults
    sound, faults = np.ones(len(table), np.bool_), []
    series = pd.DataFrame({name: table.text(name) for name in ("place", "element")})
    for rows in series.groupby(["place", "element"]).indices.values():
        try:
            _parse(table.take(np.asarray(rows)), lookup, timezone, lambda fault: None)
        except InputError as error:
            faults.append(str(error))
            sound[rows] = False
    found = _parse(table.take(sound), lookup, timezone, faults.append) if sound.any() else {}
    return found, faults


def _refuse(fault: str) -> None:
    raise InputError(fault)


def _table(source: pd.DataFrame | str | os.PathLike[str], timezone: str | None) -> Table:
    if not isinstance(source, str | os.PathLike):
        check_type(source, pd.DataFrame, "table", "or the path of a file")
        table = _frame_as_table(source, timezone)
    else:
        table = read_table(source, (*_TIMES, *COLUMNS))
    _check_columns(table)
    if not len(table):
        raise InputError(f"{table.path} has a header but no rows. Add the observations.")
    return table


def _parse(
    table: Table, lookup: Lookup, timezone: str | None, impossible: Callable[[str], None]
) -> Observations:
    elements = _each(table, _element, table.text("element").tolist())
    zones = table.text("zone").tolist() if table.find("zone") else [""] * len(table)
    places = table.text("place").tolist()
    targets = _each(table, lambda *row: _targets(lookup, *row), places, elements, zones)
    time = table.require(*_TIMES)
    times = table.times(time, timezone).astype(np.int64).tolist()
    forecasts = _forecasts(table, zone_in_heading(time) or timezone)
    values = list(map(Value, times, _numbers(table, elements, impossible), *forecasts))
    _check_leads(table, values, elements)
    return _as_series(table, values, elements, targets)


def _frame_as_table(frame: pd.DataFrame, timezone: str | None) -> Table:
    """A DataFrame goes the way of a file. Its datetimes without a zone are UTC, as in xarray."""
    frame = frame.reset_index(drop="time" not in frame.index.names)
    columns = []
    for name, column in frame.items():
        if pd.api.types.is_datetime64_dtype(column) and not (
            timezone or zone_in_heading(str(name))
        ):
            column = column.dt.tz_localize(UTC)
        given = column.astype(object).where(column.notna(), "")
        columns.append([str(name), *(str(cell).strip() for cell in given)])
    cells = np.array(columns or [[""]], object).T
    position, words = pd.factorize(np.append(np.array([""], object), cells))
    grid = position[1:].reshape(cells.shape)
    sheet = Sheet(list(words), grid, np.full(len(grid), len(cells[0])), np.zeros(0, np.int64))
    return table_below(Path("The table"), sheet, 0)


def _check_columns(table: Table) -> None:
    table.require(*_TIMES)
    for name in ("place", "element", "value"):
        table.require(name)
    check_extra_columns(table, (*COLUMNS, "note"), (*_TIMES, *_FORECASTS))


def _each(table: Table, parse: Callable[..., Parsed], *columns: list[str]) -> list[Parsed]:
    """Parse each distinct combination once. ValueError gives the cause and the remedy."""
    parsed: dict[tuple[str, ...], Parsed] = {}
    rows = list(zip(*columns, strict=True))
    for number, cells in enumerate(rows):
        if cells not in parsed:
            try:
                parsed[cells] = parse(*cells)
            except ValueError as cause:
                raise InputError(f"{table.where(number)}: {cause}.") from None
    return [parsed[cells] for cells in rows]


def _element(text: str) -> str:
    if (element := keyword(text)) not in ELEMENTS:
        raise ValueError(
            f"{text!r} is not an element. The nearest are {nearest(element, ELEMENTS)}"
        )
    return element


def _targets(lookup: Lookup, place: str, element: str, text: str) -> list[Target]:
    targets, zone = lookup.targets(place, element), zone_name(text)
    if zone:
        having = [t for t in targets if zone in lookup.zones[t.place] | lookup.zones[""]]
        if not having:
            zones = sorted({zone for t in targets for zone in lookup.zones[t.place]})
            remedy = f"Use {', '.join(zones)} or none" if zones else "Leave the zone empty"
            raise ValueError(f"{place} has no zone {text!r}. {remedy}")
        targets = [target._replace(zone=zone) for target in having]
    criteria = [name for name, kind in KINDS.items() if kind.element == element]
    if criteria and not any(_has_any(lookup, target.place, criteria) for target in targets):
        message = f"The region has no criteria for {element} at {place}, so it is not assessed."
        warnings.warn(message, InputWarning, stacklevel=2)
    return targets


def _has_any(lookup: Lookup, place: str, criteria: list[str]) -> bool:
    if (gauge := lookup.place(place)) and gauge.is_gauge:
        return any(gauge.limits.values())
    return any(lookup.limits(place, criterion) for criterion in criteria)


def _numbers(table: Table, elements: list[str], impossible: Callable[[str], None]) -> list[float]:
    def word(element: str, text: str) -> float:
        return ELEMENTS[element].words.get(column_name(text), math.nan)

    values = np.array(_each(table, word, elements, table.text("value").tolist()))
    values[np.isnan(values)] = table.take(np.isnan(values)).numbers("value")
    for number, (name, value) in enumerate(zip(elements, values.tolist(), strict=True)):
        element = ELEMENTS[name]
        if value < element.least or value > element.most or (element.whole and value % 1 > 0):
            span = f"{element.least:g} to {element.most:g} {element.unit}".strip()
            values[number] = math.nan
            impossible(
                f"{table.where(number)}: {value:g} is impossible for {name}, which takes "
                f"{'whole numbers from ' if element.whole else ''}{span}. "
                "Check the unit, and leave a missing value empty."
            )
    return list(values.tolist())


def _forecasts(table: Table, zone: str | tzinfo | None) -> tuple[list[bool], list[int | None]]:
    """Whether each row is a forecast, and when it was made if it says so."""
    made: list[int | None] = [None] * len(table)
    if not (column := table.find(*_FORECASTS)):
        return [False] * len(table), made

    def flag(text: str) -> bool | None:
        if (word := column_name(text)) not in _IS_FORECAST and sum(map(str.isdigit, word)) < 6:
            raise ValueError(
                f"{text!r} under forecast is neither true, false nor the time at which the "
                "forecast was made. A forecast's own value goes under value"
            )
        return _IS_FORECAST.get(word)

    flags = _each(table, flag, table.text(column).tolist())
    dated = np.flatnonzero([flag is None for flag in flags])
    times = table.take(dated).times(column, zone).astype(np.int64)
    for number, time in zip(dated.tolist(), times.tolist(), strict=True):
        made[number] = time
    return [flag is not False for flag in flags], made


def _check_leads(table: Table, values: list[Value], elements: list[str]) -> None:
    for number, (value, element) in enumerate(zip(values, elements, strict=True)):
        if value.made is not None and value.made > value.time and ELEMENTS[element].timed:
            raise InputError(
                f"{table.where(number)}: the forecast was made after the time that it is for. "
                "Put when the value holds under time, and when it was made under forecast."
            )


def _as_series(
    table: Table, values: list[Value], elements: list[str], targets: list[list[Target]]
) -> Observations:
    """Of two rows for one moment, the narrower place's counts, and else the worse value."""
    best: dict[Key, dict[Value, tuple[int, float]]] = defaultdict(dict)
    doubled = None
    for number, (value, element) in enumerate(zip(values, elements, strict=True)):
        moment, sign = value._replace(value=0), 1 if ELEMENTS[element].low_is_bad else -1
        badness = math.inf if math.isnan(value.value) else sign * value.value
        for place, zone, breadth in targets[number]:
            series, rank = best[Key(place, element, zone)], (breadth, badness)
            other = series.setdefault(moment, rank)
            if other != rank and other[0] == breadth:
                doubled = doubled or table.where(number)
            series[moment] = min(rank, other)
    if doubled:
        message = f"{doubled} repeats a time and place with another value. The worse is used."
        warnings.warn(message, InputWarning, stacklevel=2)
    return {key: _restored(series, key.element) for key, series in best.items()}


def _restored(series: dict[Value, tuple[int, float]], element: str) -> list[Value]:
    sign = 1 if ELEMENTS[element].low_is_bad else -1
    return [
        moment._replace(value=math.nan if math.isinf(badness) else sign * badness)
        for moment, (_, badness) in series.items()
    ]
