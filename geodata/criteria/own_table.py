"""Amadoi's own table of criteria: one value to a row. See docs/reference/input-tables.md."""

import difflib
import math
import re
import unicodedata
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...kernels.arrays import Array, Floats, Ints, Mask
from .. import mesh
from ..errors import InputError
from ..files.csv_writer import write_csv
from ..files.tables import Table
from ..files.typed_values import as_digits
from .checks import Sheet, combine
from .columns import check_columns
from .kinds import ANY_EDITION, EDITIONS, LEVELS, Source
from .lines import NO_LINES, line_text, parse_line
from .table import Criteria

VERSION = "1"
NONE = "none"
COLUMNS = (
    "area_code",
    "area_name",
    "mesh_code",
    "river",
    "criterion",
    "level",
    "value",
    "source",
    "edition",
    "version",
    "note",
)


def write_criteria(frame: pd.DataFrame, path: Path) -> None:
    """Write rows in the table's columns as a file that `--criteria` accepts.

    A value is a number, infinity or "none", or a line as its text or its 151 values. Rows whose
    value is NaN are left out, so that the criterion stays unknown there.
    """
    text = _as_text(frame)
    text = text[text["value"] != ""].assign(version=VERSION)
    from_frame(text, f"The criteria for {path}")
    write_csv(text[[name for name in COLUMNS if name in text]], path)


def from_frame(frame: pd.DataFrame, name: str = "Criteria") -> Criteria:
    """Rows in the table's columns, checked as a file would be."""
    return combine([_parse(_as_text(frame), lambda row: f"{name}, row {row + 1}")])


def from_table(table: Table) -> Sheet:
    table.require("criterion")
    table.require("value")
    names = {found: name for name in COLUMNS if (found := table.find(name))}
    _check_columns([names.get(found, found) for found in table.columns if found], str(table.path))
    text = {name: _plain(table.text(found)) for found, name in names.items()}
    # The shared reader knows the forms of numbers: 12,5 among them, where that is unambiguous.
    is_number = np.array([":" not in word and word.lower() != NONE for word in text["value"]])
    numbers = table.take(is_number).numbers("value")
    given = np.flatnonzero(is_number)[~np.isnan(numbers)]
    text["value"][given] = numbers[~np.isnan(numbers)].astype(str)
    return _parse(pd.DataFrame(text, dtype=object), table.where)


def _parse(text: pd.DataFrame, where: Callable[[int], str]) -> Sheet:
    """The criteria in a frame of text, in which a column that is all blank may be absent."""
    table = _Text(text.reindex(columns=COLUMNS, fill_value=""), where)
    table.column("version", _version, bool)
    area = table.column("area_code", _whole, object)
    if (lost := (area == "") & (table.text("area_name") != "")).any():
        raise InputError(f"{where(int(lost.argmax()))}: the area has no area_code. Add its code.")
    criterion = table.column("criterion", _criterion, object)
    level, value = np.zeros(len(text), np.uint8), np.zeros(len(text), np.float32)
    for name in pd.unique(criterion):
        rows = criterion == name
        level[rows] = table.column("level", _level_of(name), np.uint8, rows)
    drawn = (criterion == "line") & (table.column("value", str.lower, object) != NONE)
    value[~drawn] = table.column("value", _value, np.float32, ~drawn)
    line = np.full(len(text), -1)
    line[drawn], parsed = table.distinct("value", parse_line, drawn)
    lines: Floats = np.array(parsed) if parsed else NO_LINES
    value[drawn] = lines[line[drawn], -1]
    number = table.column("river", _river_number, np.int64)
    criteria = Criteria.of(
        criterion,
        level,
        value,
        edition=table.column("edition", _edition, np.int16),
        source=table.column("source", _source, np.uint8),
        area=area,
        cell=_cells_of(table.column("mesh_code", _mesh_code, np.int64), where),
        river=np.where(number < 0, table.text("river"), ""),
        river_number=number,
        line=line,
        lines=lines,
    )
    return Sheet(criteria, np.arange(len(text)), where)


def _cells_of(codes: Ints, where: Callable[[int], str]) -> Ints:
    """The cell of each mesh code, and -1 for -1."""
    given = codes != -1
    if (bad := given & ~mesh.is_code(codes)).any():
        raise InputError(
            f"{where(int(bad.argmax()))}: {codes[bad][0]} is not a 1 km mesh code. "
            "Give 8 digits, of which the fifth and sixth are 0 to 7."
        )
    cells = np.full(len(codes), -1, np.int32)
    cells[given] = mesh.from_code(codes[given])
    return cells


def _check_columns(names: Collection[str], file: str) -> None:
    absent = [name for name in COLUMNS if name not in names]
    unplaced = "area_code" in absent and "mesh_code" in absent
    check_columns(file, [name for name in names if name not in COLUMNS], absent, strict=unplaced)


class _Text:
    """Columns of text, in which each distinct entry is parsed once."""

    def __init__(self, frame: pd.DataFrame, where: Callable[[int], str]) -> None:
        self._frame, self._where = frame, where

    def text(self, name: str) -> Array:
        return self._frame[name].to_numpy(object)

    def distinct(
        self, name: str, read: Callable[[str], Any], rows: Mask | None = None
    ) -> tuple[Ints, list[Any]]:
        chosen = np.arange(len(self._frame)) if rows is None else np.flatnonzero(rows)
        position, words = pd.factorize(self.text(name)[chosen])
        parsed: list[Any] = []
        try:
            for word in words:
                parsed.append(read(word))
        except ValueError as error:
            row = int(chosen[(position == len(parsed)).argmax()])
            raise InputError(f"{self._where(row)}: the {name} {word!r} {error}.") from None
        return position, parsed

    def column(
        self, name: str, read: Callable[[str], Any], dtype: type, rows: Mask | None = None
    ) -> Array:
        position, parsed = self.distinct(name, read, rows)
        return np.array(parsed, dtype)[position]


def _plain(text: Array) -> Array:
    """Full-width letters and digits as ordinary ones."""
    position, words = pd.factorize(text.astype(object))
    return np.array([unicodedata.normalize("NFKC", word) for word in words], object)[position]


def _as_text(frame: pd.DataFrame) -> pd.DataFrame:
    _check_columns(list(map(str, frame)), "Criteria")
    columns = {name: list(map(_entry_text, frame[name].tolist())) for name in frame}
    return pd.DataFrame(columns, dtype=object)


def _entry_text(entry: Any) -> str:
    if isinstance(entry, str):
        return entry
    if isinstance(entry, np.ndarray | list | tuple):
        return "" if np.isnan(entry).all() else line_text(entry)
    if pd.isna(entry):
        return ""
    if entry == math.inf:
        return NONE
    return str(int(entry)) if entry % 1 == 0 else f"{entry:.6g}"


def _is_whole(word: str) -> bool:
    return word.isdecimal() and len(word) <= 18


def _whole(word: str) -> str:
    """A column of integers comes out as 2.0 or 2,000 if it had blanks."""
    return as_digits(re.sub(r"^(\d+),0+$", r"\1", word))


def _not_among(word: str, known: Collection[str]) -> str:
    near = difflib.get_close_matches(word, known, n=1)
    return "is unknown. " + (f"Did you mean {near[0]}" if near else f"Use {', '.join(known)}")


def _version(word: str) -> bool:
    if _whole(word) not in ("", VERSION):
        raise ValueError(f"is not {VERSION}, which this release reads. Upgrade Amadoi")
    return True


def _criterion(word: str) -> str:
    if (name := word.lower().replace(" ", "_")) not in LEVELS:
        raise ValueError(_not_among(name, LEVELS))
    return name


def _level_of(criterion: str) -> Callable[[str], int]:
    levels = [str(level) for level in LEVELS[criterion]]

    def read(word: str) -> int:
        level = levels[0] if not word and len(levels) == 1 else _whole(word)
        if level not in levels:
            raise ValueError(f"does not exist for {criterion}. Use {', '.join(levels)}")
        return int(level)

    return read


def _value(word: str) -> float:
    if word.lower() == NONE:
        return math.inf
    try:
        if abs(value := float(word)) < 1e30:
            return value
    except ValueError:
        pass
    raise ValueError(f"is not a number. Give one such as 12.5, or {NONE} where no criterion is set")


def _mesh_code(word: str) -> int:
    digits = _whole(word).replace("-", "")
    if word and not _is_whole(digits):
        raise ValueError("is not a 1 km mesh code. Give its 8 digits, or leave it blank")
    return int(digits) if word else -1


def _river_number(word: str) -> int:
    return int(_whole(word)) if _is_whole(_whole(word)) else -1


def _edition(word: str) -> int:
    editions = [str(edition) for edition in EDITIONS]
    if word and _whole(word) not in editions:
        raise ValueError(f"is unknown. Use {', '.join(editions)}, or leave it blank for all")
    return int(_whole(word)) if word else ANY_EDITION


def _source(word: str) -> Source:
    if word and word.upper() not in Source.__members__:
        raise ValueError(_not_among(word, [source.name.lower() for source in Source]))
    return Source[word.upper()] if word else Source.PUBLISHED
