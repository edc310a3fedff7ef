"""The one reader of tables: criteria, stations and gauges, as CSV, gzipped CSV or xlsx."""

import os
import re
import unicodedata
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from datetime import tzinfo
from functools import cache, cached_property
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import DTypeLike

from ...kernels.arrays import Array, Doubles, Ints, Times
from .. import mesh
from ..errors import InputError
from ..time_zones import parse_zone, zone_in_heading
from . import side_rows, typed_values
from .sheets import Sheet, read_sheets

HEADER_WITHIN = 200  # rows from the top


def column_name(text: str) -> str:
    """A heading in its plain form: `Mesh Code` is mesh_code, and `コ−ド` is コード."""
    name = unicodedata.normalize("NFKC", text).casefold().strip()
    name = re.sub(r"\s+", "", re.sub(r"(?<=[a-z0-9])\s+(?=[a-z0-9])", "_", name))
    return re.sub(r"(?<=[ァ-ヶ])-", "ー", typed_values.plain(name))


@cache
def _key(text: str) -> str:
    return re.sub(r"[_-]", "", column_name(text))


@dataclass(frozen=True, eq=False)
class Table:
    """The rows below a header. Methods take a column's name in any spelling, or its position."""

    path: Path
    columns: list[str]  # as `column_name` gives them
    sheet: Sheet
    header: int  # the header's row in the sheet
    rows: Ints  # the sheet's rows that hold data
    units: tuple[str, ...] = ()  # of each column, if a row gives them

    def __len__(self) -> int:
        return len(self.rows)

    def where(self, row: int) -> str:
        """The file, and the row's number as a spreadsheet shows it."""
        return f"{self.path}, row {self.rows[row] + 1}"

    def find(self, *aliases: str) -> str | None:
        """The column that has the first of these names that any has."""
        found = (self._positions.get(_key(alias)) for alias in aliases)
        return next((self.columns[positions[0]] for positions in found if positions), None)

    def require(self, *aliases: str) -> str:
        """As `find`, for a column that must be there."""
        if (column := self.find(*aliases)) is None:
            raise InputError(
                f"{self.path} has no column {' or '.join(aliases[:3])}. Its header, in row "
                f"{self.header + 1}, reads {_listed(self.columns)}. Add or rename the column."
            )
        return column

    def take(self, rows: Array | slice) -> Self:
        """Some of the rows, which keep their numbers."""
        return replace(self, rows=self.rows[rows])

    def text(self, column: str | int) -> Array:
        """Trimmed, and otherwise as written."""
        return self._parsed(column, lambda _: str, np.str_)

    def unit(self, column: str | int) -> str:
        """What the row of units says, if there is one."""
        return self.units[self._position(column)] if self.units else ""

    def numbers(self, column: str | int, *, below_1000: bool = False) -> Doubles:
        """NaN for blanks, dashes and other marks of missing data, such as NA.

        Numbers that must be `below_1000`, such as degrees, have no thousands separator.
        """

        def parser(words: list[str]) -> Callable[[str], float]:
            if below_1000:
                return lambda word: typed_values.parse_number(word, "," in typed_values.plain(word))
            sheet = self.sheet
            comma = typed_values.comma_is_decimal(
                words, sheet.delimiter, lambda: sheet.decimal_marks
            )
            return lambda word: typed_values.parse_number(word, comma)

        return self._parsed(column, parser, np.float64)

    def codes(self, column: str | int, digits: int) -> Array:
        """Text of `digits` digits, with lost leading zeros restored; empty where missing."""
        return self._parsed(
            column, lambda _: lambda word: typed_values.parse_code(word, digits), np.str_
        )

    def cells(self, column: str | int) -> Ints:
        """The cells that a column of 1 km mesh codes names. None may be missing."""
        text = self.codes(column, 8)
        codes = np.where(text == "", "0", text).astype(np.int64)
        if len(wrong := np.flatnonzero(~mesh.is_code(codes))):
            raise InputError(
                f"{self.where(wrong[0])}: {str(self.text(column)[wrong[0]])!r} is not a 1 km mesh "
                "code. It takes 8 digits, of which the fifth and sixth are 0 to 7."
            )
        return mesh.from_code(codes)

    def times(
        self, column: str | int, timezone: str | tzinfo | None = None, *, optional: bool = False
    ) -> Times:
        """In UTC. The zone is each value's own, else the heading's, else `timezone`.

        A blank is NaT if the column is `optional`, and otherwise an error.
        """
        given = parse_zone(timezone) if isinstance(timezone, str) else timezone
        zone = (
            zone_in_heading(f"{self.columns[self._position(column)]} {self.unit(column)}") or given
        )

        def parser(words: list[str]) -> Callable[[str], int | None]:
            day_first = typed_values.day_is_first(words)
            return lambda word: (
                None
                if optional and not word
                else typed_values.seconds_utc(typed_values.parse_stamp(word, day_first), zone)
            )

        return self._parsed(column, parser, "datetime64[s]")

    def joined(self, columns: Iterable[str | int], join: Callable[..., str], name: str) -> Self:
        """A table of the one column `name`, made of several: a date and an hour, say."""
        positions = [*map(self._position, columns)]
        cells = self.sheet.grid[:, positions][self.rows]
        distinct, inverse = np.unique(cells, axis=0, return_inverse=True)
        words = [join(*(self.sheet.words[word] for word in row)) for row in distinct.tolist()]
        grid = np.zeros((len(self.sheet.grid), 1), np.int32)
        grid[self.rows, 0] = inverse.ravel() + 1
        sheet = replace(self.sheet, words=["", *words], grid=grid)
        unit = " ".join(map(self.unit, positions))
        return replace(self, columns=[name], sheet=sheet, units=(unit,))

    @cached_property
    def _positions(self) -> dict[str, list[int]]:
        positions: dict[str, list[int]] = {}
        for position, name in enumerate(self.columns):
            positions.setdefault(_key(name), []).append(position)
        return positions

    def _position(self, column: str | int) -> int:
        if not isinstance(column, str):
            return column
        first, *others = self._positions[_key(self.require(column))]
        if others:
            raise InputError(f"{self.path} has several columns named {column}. Keep one of them.")
        return first

    def _parsed(
        self,
        column: str | int,
        parser: Callable[[list[str]], Callable[[str], object]],
        dtype: DTypeLike,
    ) -> Array:
        """Parse each distinct word once, by what `parser` returns after seeing them all."""
        position = self._position(column)
        distinct, inverse = np.unique(self.sheet.grid[self.rows, position], return_inverse=True)
        words = [self.sheet.words[word] for word in distinct.tolist()]
        parse, values = parser(words), []
        for number, word in enumerate(words):
            try:
                values.append(parse(word))
            except ValueError as cause:
                where = self.where(int(np.argmax(inverse == number)))
                name = self.columns[position] or f"column {position + 1}"
                raise InputError(f"{where}: {word[:60]!r} under {name} {cause}.") from None
        return np.array(values, dtype)[inverse]


def is_table(path: Path) -> bool:
    suffix = Path(path.name.lower().removesuffix(".gz")).suffix
    return suffix in (".csv", ".tsv", ".txt", ".xlsx", ".xls")


def read_table(
    path: str | os.PathLike[str], expect: Iterable[str] = (), *, units: bool = False
) -> Table:
    """Read a table, whose header is the row that has the most of the names in `expect`.

    Titles above the header, blank rows, repeats of the header, totals, notes and rows that start
    with # are left out. A row of units is refused, unless the caller heeds `units`. Without
    `expect`, the header is the first row that is at least half full.
    """
    return find_table(Path(path), read_sheets(Path(path)), expect, units=units)


def find_table(path: Path, sheets: list[Sheet], expect: Iterable[str], *, units: bool) -> Table:
    """As `read_table`, in sheets that are read already."""
    names, sheets = list(expect), [sheet for sheet in sheets if sheet.grid.any()]
    if not sheets:
        raise InputError(f"{path} is empty. Give a table with a header row.")
    keys = set(map(_key, names))
    found = [(sheet, row) for sheet in sheets if (row := _header(sheet, keys)) is not None]
    if not found:
        first = next(filter(any, map(sheets[0].row, range(len(sheets[0].grid)))))
        raise InputError(
            f"{path} has no header row with a column such as {_listed(names)}. "
            f"It starts with {_listed(first)}. Check the file, or rename its columns."
        )
    if names and len(found) > 1:
        raise InputError(f"{path} has such a table on several sheets. Save each as its own file.")
    return table_below(path, *found[0], units=units)


def table_below(path: Path, sheet: Sheet, header: int, *, units: bool = False) -> Table:
    """The table whose header is the given row."""
    headings = sheet.row(header)[: sheet.widths[header]]
    columns = [column_name(headings[0].lstrip("#")), *map(column_name, headings[1:])]
    is_data = sheet.grid.any(axis=1) & (sheet.grid != sheet.grid[header]).any(axis=1)
    is_data[: header + 1] = is_data[sheet.comment] = False
    rows = np.flatnonzero(is_data)
    stated, count = side_rows.units_in(sheet, rows)
    if count and not units:
        raise InputError(
            f"{path}, row {rows[0] + 1} gives units ({_listed(stated)}), but this table's are "
            "fixed. Check that the values are in the documented units, and delete the row."
        )
    rows = rows[count:][~side_rows.totals_and_notes(sheet, rows[count:])]
    table = Table(path, columns, sheet, header, rows, tuple(stated))
    if sheet.delimiter and len(table):
        _check_widths(table)
    return table


def _header(sheet: Sheet, keys: set[str]) -> int | None:
    top = sheet.grid[:HEADER_WITHIN]
    is_comment = np.isin(np.arange(len(top)), sheet.comment)
    if not keys:
        filled = np.where(is_comment, 0, np.count_nonzero(top, axis=1))
        return int(np.argmax(filled >= max(filled.max() / 2, min(filled.max(), 2), 1)))
    known = [word for word in np.unique(top) if _key(sheet.words[word].lstrip("#")) in keys]
    hits = np.isin(top, known).sum(axis=1)
    # The header itself may be written as a comment, but a plain row goes first.
    return int(np.argmax(2 * hits - is_comment)) if hits.any() else None


def _check_widths(table: Table) -> None:
    """A row of the wrong length has its values under the wrong headings, or cut short."""
    sheet, width = table.sheet, len(table.columns)
    if len(long := np.flatnonzero(sheet.grid[table.rows, width:].any(axis=1))):
        raise InputError(
            f"{table.where(long[0])} has more cells than the header's {width}. "
            f"Put quotation marks around a value that contains {sheet.delimiter!r}."
        )
    short = sheet.widths[table.rows] < width
    is_last = table.rows[-1] == len(sheet.grid) - 1
    if sheet.ends_mid_line and is_last and len(short) > 1 and short[-1] and short.sum() == 1:
        raise InputError(f"{table.where(-1)}: the file ends within this row. Fetch it again.")


def _listed(names: list[str]) -> str:
    shown = [" ".join(name.split())[:40] for name in dict.fromkeys(names) if name]
    return ", ".join(shown[:6]) + (", ..." if len(shown) > 6 else "")
