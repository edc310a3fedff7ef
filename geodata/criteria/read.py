"""Reading criteria from the bundled tables, JMA's tables and Amadoi's own."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..data import BUILT_IN, FOLDER
from ..errors import InputError
from ..files.tables import Table, read_table
from . import jma_tables, other_table, own_table
from .checks import Sheet, combine
from .columns import area_code_among
from .other_hazards import OtherCriteria
from .table import Criteria

BUNDLED_FILES = tuple(
    f"criteria-{part}.csv" for part in ("rain", "rivers", "weather", "gauges", "ties")
)

_HEADINGS = (
    *own_table.COLUMNS,
    *(jma_tables.AREA, jma_tables.CELL, jma_tables.OLD_AREA, jma_tables.OLD_CELL),
)


class AllCriteria(NamedTuple):
    rain: Criteria
    other: OtherCriteria


def read_criteria(
    sources: Sequence[str | Path], areas: pd.DataFrame, known_codes: Collection[str] = ()
) -> AllCriteria:
    """The criteria for `areas` in the files, or in the bundled tables for the text "aichi".

    A later source overrides an earlier one. Rows for `known_codes` that are not among `areas`
    are skipped, and any other area code is refused.
    """
    codes, sheets, others = set(areas["code"]), [], []
    for source in sources:
        bundled = source == BUILT_IN or (source == Path(BUILT_IN) and not Path(source).is_file())
        read, other, known = [], [], set(known_codes)
        for path in [FOLDER / name for name in BUNDLED_FILES] if bundled else [Path(source)]:
            of_rain, of_others = other_table.split(_table(path))
            if len(of_others):
                other += other_table.read_rows(of_others, codes, None if bundled else known)
            if len(of_rain):
                read.append(_read(of_rain, areas))
        if bundled:
            known = {str(code) for sheet in read for code in sheet.criteria.area_codes}
        kept = [_within(sheet, codes, codes | known) for sheet in read]
        if not any(len(sheet.criteria) for sheet in kept) and (bundled or not _any_inside(other)):
            raise InputError(
                f"{source} has no criteria for any of the region's areas, such as {min(codes)}. "
                "Give the tables for these areas, or leave it out."
            )
        sheets += kept
        others += other
    rain = combine(sheets) if sheets else Criteria.empty()
    return AllCriteria(rain, other_table.combine(others))


def _any_inside(rows: list[other_table.Row]) -> bool:
    return any(row.entry.area or other_table.KINDS[row.entry.criterion].element for row in rows)


def _table(path: Path) -> Table:
    table = read_table(path, _HEADINGS)
    if not len(table):
        raise InputError(f"{path} has a header but no rows. Add its criteria, or leave it out.")
    return table


def _read(table: Table, areas: pd.DataFrame) -> Sheet:
    if table.find(jma_tables.OLD_CELL):
        return jma_tables.read_old_soil(table, areas)
    if table.find(jma_tables.AREA, jma_tables.CELL):
        return jma_tables.read_2026(table)
    return own_table.from_table(table)


def _within(sheet: Sheet, wanted: set[str], known: set[str]) -> Sheet:
    """The rows for the wanted areas or for none, with each code as the region spells it."""
    rows, codes = sheet.criteria, []
    for position, given in enumerate(rows.area_codes.tolist()):
        if (code := area_code_among(given, known)) is None:
            raise InputError(
                f"{sheet.where(int(np.argmax(rows.area == position)))}: the area code {given} is "
                f"unknown. Use the codes of the region's areas, such as {min(wanted)}."
            )
        codes.append(code)
    inside = np.array([*(code in wanted for code in codes), True])[rows.area]
    rows = replace(rows, area_codes=np.array(codes, dtype=str))
    return replace(sheet, criteria=rows).take(inside)
