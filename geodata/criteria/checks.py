"""What makes rows of criteria unusable, each named by its file and row."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from ...kernels.arrays import Array, Ints, Mask
from ..errors import InputError
from .kinds import ANY_EDITION, COMPOUND, ON_RIVERS, TARGETS, Source
from .table import Criteria

HIGHEST = 5000  # above any real value, and below the 9999 that some tables use for "missing"


@dataclass(frozen=True, eq=False)
class Sheet:
    """The criteria of one table, and where in it each row stood."""

    criteria: Criteria
    origin: Ints
    name_origin: Callable[[int], str]

    def where(self, row: int) -> str:
        return self.name_origin(int(self.origin[row]))

    def take(self, rows: Ints | Mask) -> Self:
        return replace(self, criteria=self.criteria.take(rows), origin=self.origin[rows])

    def refuse(self, bad: Mask, cause: str) -> None:
        if bad.any():
            row = int(bad.argmax())
            raise InputError(f"{self.where(row)}: {_describe(self.criteria, row)} {cause}.")


def combine(sheets: Sequence[Sheet]) -> Criteria:
    """The checked rows of all sheets. A later sheet's row replaces one for the same thing."""
    for sheet in sheets:
        _check_values(sheet)
        _check_places(sheet)
        _check_pairs(sheet)
    rows = Criteria.join([sheet.criteria for sheet in sheets])
    starts = np.cumsum([0, *(len(sheet.criteria) for sheet in sheets)])
    sheet_of = np.repeat(np.arange(len(sheets)), np.diff(starts))

    def where(row: int) -> str:
        number = int(sheet_of[row])
        return sheets[number].where(row - starts[number])

    whole = Sheet(rows, np.arange(len(rows)), where)
    thing = _group(rows.criterion, *_place(rows))
    # An estimate leaves the row under it in place, for those who do not ask for estimates.
    slot = _group(thing, rows.level, rows.edition, rows.source == Source.ESTIMATED)
    _check_conflicts(whole, slot * len(sheets) + sheet_of)
    _check_order(whole, thing)
    return rows.take(_is_last(slot))


def _check_values(sheet: Sheet) -> None:
    rows = sheet.criteria
    value, is_set, target = rows.value, rows.value != np.inf, rows.is_any(*TARGETS)
    sheet.refuse(target & (value != 0) & (value != 1), "is impossible. A target is 1 or 0")
    rises = np.append((np.diff(rows.lines) > 0).any(axis=1), False)[rows.line]
    sheet.refuse(rises, "rises with rain. A line may only fall or stay level")
    highest = np.where(rows.line < 0, value, np.append(rows.lines[:, 0], 0)[rows.line])
    # One index of a compound pair may be 0, which leaves it to the other.
    possible = (value >= 0) & (highest <= HIGHEST) & ((highest > 0) | rows.is_any(*COMPOUND))
    remedy = f"Give a number above 0 and up to {HIGHEST}, or none where no criterion is set"
    sheet.refuse(is_set & ~target & ~possible, f"is impossible. {remedy}")


def _check_places(sheet: Sheet) -> None:
    rows = sheet.criteria
    has_river = (rows.river >= 0) | (rows.river_number >= 0)
    sheet.refuse(has_river & ~rows.is_any(*ON_RIVERS), "holds on cells. Leave its river blank")
    nowhere = has_river & (rows.area < 0) & (rows.cell < 0)
    sheet.refuse(nowhere, "names a river but no place on it. Add an area code or a mesh code")


def _check_pairs(sheet: Sheet) -> None:
    pairs = sheet.take(sheet.criteria.is_any(*COMPOUND) & np.isfinite(sheet.criteria.value))
    rows = pairs.criteria
    pair, is_basin = _group(rows.level, rows.edition, *_place(rows)), rows.is_any(COMPOUND[0])
    whole = np.isin(pair, pair[is_basin]) & np.isin(pair, pair[~is_basin])
    pairs.refuse(~whole, f"is half of a pair. Give both {' and '.join(COMPOUND)}")


def _check_conflicts(sheet: Sheet, slot: Ints) -> None:
    rows = sheet.criteria
    earlier, later = _neighbours(np.argsort(slot, kind="stable"), slot)
    differ = (rows.value[earlier] != rows.value[later]) | (rows.line[earlier] != rows.line[later])
    _refuse_pair(sheet, later[differ], earlier[differ], "conflicts with", "Keep one of the two")


def _check_order(sheet: Sheet, thing: Ints) -> None:
    """No level may lie above the next at the same place, under any edition.

    A compound criterion may ask more of one index than the next level does, but not of both.
    """
    rows = sheet.criteria
    is_compound = rows.is_any(*COMPOUND)
    for edition in np.unique(rows.edition):
        shown = np.flatnonzero(np.isin(rows.edition, (ANY_EDITION, edition)))
        slot = thing[shown] * 8 + rows.level[shown]
        counts = _is_last(slot) & np.isfinite(rows.value[shown])
        low, high = _neighbours(shown[counts][np.argsort(slot[counts])], thing)
        above = rows.value[low] > rows.value[high]
        drawn = rows.line[low] >= 0
        above[drawn] = _crosses(rows.lines, rows.line[low[drawn]], rows.line[high[drawn]])
        half = above & is_compound[low]
        pair = _group(*(column[low[half]] for column in _place(rows)))
        above[half] = np.bincount(pair)[pair] == len(COMPOUND)
        remedy = "A lower level needs the lower value: correct one of the two"
        _refuse_pair(sheet, low[above], high[above], "is above", remedy)


def _crosses(lines: Array, low: Ints, high: Ints) -> Mask:
    pair, distinct = pd.factorize(low.astype(np.int64) * len(lines) + high)
    above = lines[distinct // len(lines)] > lines[distinct % len(lines)]
    return np.asarray(above.any(axis=1))[pair]


def _refuse_pair(sheet: Sheet, these: Ints, those: Ints, cause: str, remedy: str) -> None:
    if len(these):
        this, that, rows = int(these[0]), int(those[0]), sheet.criteria
        raise InputError(
            f"{sheet.where(this)}: {_describe(rows, this)} {cause} {_describe(rows, that)} "
            f"of {sheet.where(that)}. {remedy}."
        )


def _describe(rows: Criteria, row: int) -> str:
    criterion, level = rows.key(row)
    value = "none" if rows.value[row] == np.inf else f"{rows.value[row]:g}"
    return f"level {level} {criterion}" + (f" = {value}" if rows.line[row] < 0 else "")


def _place(rows: Criteria) -> tuple[Ints, ...]:
    # JMA's table gives a river's name beside its number, but not in every row.
    return rows.area, rows.cell, rows.river_number, np.where(rows.river_number < 0, rows.river, -1)


def _group(*columns: Array) -> Ints:
    """A number for each row, which is the same where all the columns are."""
    frame = pd.DataFrame(dict(enumerate(columns)), copy=False)
    return frame.groupby(list(frame), sort=False).ngroup().to_numpy(np.int64)


def _is_last(group: Ints) -> Mask:
    return ~pd.Index(group).duplicated(keep="last")


def _neighbours(order: Ints, group: Ints) -> tuple[Ints, Ints]:
    """The pairs of rows that follow each other in `order` within one group."""
    same = group[order[:-1]] == group[order[1:]]
    return order[:-1][same], order[1:][same]
