"""JMA's per-cell tables: 1_1 to 1_4 and 2_1 to 2_3 of 2026, and the earlier one for soil."""

import re
import unicodedata
import warnings

import numpy as np
import pandas as pd

from ...kernels.arrays import Array, Floats
from ..errors import InputError, InputWarning
from ..files.tables import Table
from ..names import plain_name
from .checks import Sheet
from .kinds import COMPOUND, Key
from .lines import NO_LINES, RAIN, distinct_lines
from .table import Criteria

AREA, CELL, RIVER, RIVER_NAME = "二次細分区域コード", "格子番号", "河川番号", "河川名"
OLD_AREA, OLD_CELL = "市町村等", "地域メッシュコード（１km格子対応）"

_PRODUCTS = {
    2: "レベル２大雨注意報",
    3: "レベル３大雨警報",
    4: "レベル４大雨危険警報",
    5: "レベル５大雨特別警報",
}
_SURFACE = {("surface", n): f"{name}の表面雨量指数基準値" for n, name in _PRODUCTS.items()}
_BASIN = {("basin", n): f"{name}の流域雨量指数基準値" for n, name in _PRODUCTS.items()} | {
    (criterion, n): f"{_PRODUCTS[n]}の複合基準における{index}雨量指数基準値"
    for n in (2, 3)
    for criterion, index in zip(COMPOUND, ("流域", "表面"), strict=True)
}
_OLD_SOIL = {("soil", 2): "土壌雨量指数基準（注意報）", ("soil", 3): "土壌雨量指数基準（警報）"}
_LINE = [f"60分雨量{mm}ミリの時の土壌雨量指数" for mm in RAIN]
_DASHES = tuple("-－−‐–—―ーｰ")
_LINE_LEVELS = {"1": 5, "2": 4, "3": 2}  # by the n of 2_n


def read_2026(table: Table) -> Sheet:
    places = {"area": table.codes(AREA, 7).astype(object), "cell": table.cells(CELL)}
    if (blank := places["area"] == "").any():
        raise InputError(f"{table.where(int(blank.argmax()))}: {AREA} is blank. Fill it in.")
    if any(map(table.find, _LINE)):
        return _lines(table, places)
    if table.find(RIVER):
        places |= _rivers(table)
    headings = _BASIN if table.find(RIVER) else _SURFACE
    if any(map(table.find, headings.values())):
        return _sheet(table, 2026, places, _values(table, headings))
    if unknown := [name for name in table.columns if "指数" in name or "基準" in name]:
        raise InputError(
            f"{table.path}: the column {unknown[0]} does not belong to one of JMA's tables with "
            f"these other columns. Restore JMA's headings, such as {next(iter(headings.values()))}."
        )
    target = ("basin_target" if table.find(RIVER) else "surface_target", 4)
    return _sheet(table, 2026, places, {target: np.ones(len(table), np.float32)})


def read_old_soil(table: Table, areas: pd.DataFrame) -> Sheet:
    """This table names areas without codes. Rows for other names hold for their cell alone."""
    names = areas["name"].map(plain_name)
    code_of = dict(zip(names, areas["code"].where(~names.duplicated(keep=False), ""), strict=True))
    position, given = pd.factorize(table.text(OLD_AREA).astype(object))
    if not any(plain_name(name) in code_of for name in given):
        raise InputError(
            f"{table.path} names none of the region's areas: its first is {given[0]}. "
            "Give the table of the region's own prefecture."
        )
    area = np.array([code_of.get(plain_name(name), "") for name in given], object)[position]
    places = {"area": area, "cell": table.cells(OLD_CELL)}
    return _sheet(table, 2023, places, _values(table, _OLD_SOIL))


def _numbers(table: Table, heading: str) -> Floats:
    """A dash or -1 says that JMA sets no criterion there. A blank says nothing, and is NaN."""
    values = table.numbers(heading).astype(np.float32)
    if len(missing := np.flatnonzero(np.isnan(values))):
        text = table.take(missing).text(heading)
        is_dash = np.isin(text, _DASHES)
        if (unclear := ~is_dash & (text != "")).any():
            raise InputError(
                f"{table.where(missing[unclear][0])}: {text[unclear][0]} under {heading} is not a "
                "number. Give one, or a dash where no criterion is set."
            )
        values[missing[is_dash]] = np.inf
    values[values == -1] = np.inf
    return values


def _values(table: Table, headings: dict[Key, str]) -> dict[Key, Floats]:
    return {key: _numbers(table, heading) for key, heading in headings.items()}


def _rivers(table: Table) -> dict[str, Array]:
    numbers = table.codes(RIVER, 8)
    if (blank := numbers == "").any():
        raise InputError(f"{table.where(int(blank.argmax()))}: {RIVER} is blank. Fill it in.")
    names = table.text(RIVER_NAME) if table.find(RIVER_NAME) else np.full(len(table), "")
    names = np.where(np.isin(names, ("-1", *_DASHES)), "", names)
    return {"river_number": numbers.astype(np.int64), "river": names.astype(object)}


def _sheet(
    table: Table, edition: int, places: dict[str, Array], values: dict[Key, Floats]
) -> Sheet:
    """One row for each place and key. JMA repeats places; the strictest value is kept."""
    keys = [column for name, column in places.items() if name != "river"]
    grouped = pd.DataFrame(dict(enumerate(values.values()))).groupby(keys, sort=False)
    lowest = grouped.min().to_numpy()
    first = np.unique(grouped.ngroup().to_numpy(), return_index=True)[1]
    if (differ := (lowest < grouped.max().to_numpy()).any(axis=1)).any():
        message = (
            f"{table.where(first[differ][0])}: this place is listed again with other values "
            f"({differ.sum():,} in all). The lowest are used."
        )
        warnings.warn(message, InputWarning, stacklevel=2)
    columns = {name: column[first] for name, column in places.items()}
    once = Criteria.of("", 0, lowest[:, 0], edition=edition, lines=NO_LINES, **columns)
    parts = [once.with_values(key, column) for key, column in zip(values, lowest.T, strict=True)]
    sheet = Sheet(Criteria.join(parts), np.tile(first, len(parts)), table.where)
    return sheet.take(~np.isnan(sheet.criteria.value))


def _lines(table: Table, places: dict[str, Array]) -> Sheet:
    """The three tables of lines have the same columns, so only the file's name gives the level."""
    name = unicodedata.normalize("NFKC", table.path.name)
    if len(found := set(re.findall(r"(?<!\d)2[_-]([123])(?!\d)", name))) != 1:
        raise InputError(
            f"{table.path} is one of JMA's tables of lines, whose level only its name can tell. "
            "Start the name with 2_1 for level 5, 2_2 for level 4 or 2_3 for level 2."
        )
    values = np.stack([_numbers(table, heading) for heading in _LINE], axis=1)
    drawn, unset = np.isfinite(values).all(axis=1), (values == np.inf).all(axis=1)
    if (broken := ~drawn & ~unset & ~np.isnan(values).all(axis=1)).any():
        raise InputError(
            f"{table.where(int(broken.argmax()))}: the line has gaps. "
            f"Give all {len(RAIN)} values, or a dash for each."
        )
    line = np.full(len(table), -1)
    lines, line[drawn] = distinct_lines(values[drawn])
    level, lowest = _LINE_LEVELS[found.pop()], values[:, -1]
    criteria = Criteria.of("line", level, lowest, edition=2026, line=line, lines=lines, **places)
    return Sheet(criteria, np.arange(len(table)), table.where).take(drawn | unset)
