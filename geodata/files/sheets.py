"""The cells of a CSV file or a workbook, as text, before any of them has a meaning."""

import codecs
import csv
import gzip
import io
import re
import warnings
import zipfile
import zlib
from array import array
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from ...kernels.arrays import Ints
from ..errors import InputError
from . import typed_values

MAX_BYTES = 1 << 30  # unpacked
MAX_CELLS = 250_000_000
DELIMITERS = "\t;,"  # in this order on a tie, since a comma may also be a decimal mark

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_GUARD = re.compile(r"""'(?=\s*[=+\-@＝＋－＠#'\d]|[\t\r\n])""")
_UNSEEN = str.maketrans("", "", "\ufeff\u200b\x1a")


@dataclass(frozen=True, eq=False)
class Sheet:
    """A grid of cells. Each distinct text is kept once, so that it is also parsed only once."""

    words: list[str]  # trimmed; the first is the empty one
    grid: Ints  # (row, column): positions in `words`
    widths: Ints  # the number of cells that each row was written with
    comment: Ints  # the rows that start with #
    delimiter: str = ""
    ends_mid_line: bool = False

    def row(self, row: int) -> list[str]:
        return [self.words[word] for word in self.grid[row]]

    @cached_property
    def decimal_marks(self) -> set[str]:
        return typed_values.decimal_marks(self.words)


def read_sheets(path: Path) -> list[Sheet]:
    """The one sheet of a CSV file, plain or gzipped, or the visible sheets of a workbook."""
    data = read_bytes(path)
    if data.startswith(b"PK\x03\x04"):
        return _workbook(data, path)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path} is an old or a locked Excel file. Save it as xlsx or CSV.")
    return [_csv(decode(data, path), path)]


def sheet_of(rows: Iterable[Iterable[object]], path: Path) -> Sheet:
    """Of values that have a type, as in a workbook."""
    return _sheet(([*map(_typed, row)] for row in rows), path)


def read_bytes(path: Path) -> bytes:
    """A file's content, unpacked if it is gzipped."""
    try:
        with path.open("rb") as file:
            packed = file.read(2) == b"\x1f\x8b"
            file.seek(0)
            if not packed:
                _check_size(path.stat().st_size, path)
                return file.read()
            with gzip.open(file) as unpacked:
                data = unpacked.read(MAX_BYTES + 1)
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise InputError(f"{path} is a damaged gzip file ({error}). Fetch it again.") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check the path.") from None
    _check_size(len(data), path)
    return data


def encodings_of(data: bytes) -> tuple[str, ...]:
    """The encodings to try on text that starts with `data`, in order."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return (encoding,)
    if 10 * (head := data[:4096]).count(0) > len(head):
        return ("utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be",)
    return "utf-8", "cp932"


def decode(data: bytes, path: Path) -> str:
    for encoding in encodings_of(data):
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text and not (encoding == "cp932" and _is_foreign(data, text)):
            return text
    raise InputError(
        f"{path} is not text in UTF-8, UTF-16 or Shift_JIS (cp932), nor an xlsx workbook. "
        "Save it as CSV in UTF-8."
    )


def _is_foreign(data: bytes, as_cp932: str) -> bool:
    """EUC-JP and GBK often pass for cp932, as half-width kana."""
    if not (runs := re.findall("[｡-ﾟ]+", as_cp932)):
        return False
    if "\ufffd" not in data.decode("euc_jp", "replace"):
        return True
    # Real words in half-width kana are longer, and a lone ｹ in a name is rare among its kanji.
    kana, others = sum(map(len, runs)), len(re.findall("[^\0-~｡-ﾟ]", as_cp932))
    is_scattered = 0 < others <= kana <= 2 * len(runs) and len(runs) > 2
    return is_scattered and "\ufffd" not in data.decode("gbk", "replace")


def _check_size(size: int, path: Path) -> None:
    if size > MAX_BYTES:
        raise InputError(f"{path} holds over {MAX_BYTES:,} bytes. Split it into several files.")


def _csv(text: str, path: Path) -> Sheet:
    delimiter = _delimiter(text[:200_000])
    lines = (match[0] for match in re.finditer(r"[^\r\n]+(?:\r*\n|\r)?|\r*\n|\r", text))
    rows = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        return _sheet(rows, path, delimiter, ends_mid_line=not text.endswith(("\n", "\r")))
    except csv.Error as error:
        raise InputError(
            f"{path}, line {rows.line_num}: this is not CSV ({error}). "
            "Look for a stray quotation mark on or above that line."
        ) from None


def _delimiter(head: str) -> str:
    """The one that cuts most lines into the same number of cells."""
    unquoted = re.sub(r'"[^"]*"', "x", head)
    lines = [line.strip(" ") for line in unquoted.splitlines() if not line.startswith("#")]

    def fit(delimiter: str) -> tuple[int, int]:
        cuts = Counter(line.count(delimiter) for line in lines[:200] if delimiter in line)
        return max(cuts.values(), default=0), cuts.total()

    best = max(DELIMITERS, key=fit)
    return best if fit(best)[0] else ","


def _workbook(data: bytes, path: Path) -> list[Sheet]:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            _check_size(sum(member.file_size for member in archive.infolist()), path)
            xml = (archive.read(n) for n in archive.namelist() if n.startswith("xl/worksheets/"))
            merged = any(b"mergeCell " in text for text in xml)  # streaming would not show them
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=not merged, data_only=True)
            pages = [page for page in book.worksheets if page.sheet_state == "visible"]
            for page in pages:
                if merged:
                    _fill_merged_cells(page)
                else:
                    page.reset_dimensions()  # some programs state too small a size
            return [sheet_of(page.iter_rows(values_only=True), path) for page in pages]
    except InputError:
        raise
    except Exception as error:  # openpyxl lets its parsers' errors through, of any kind
        raise InputError(
            f"{path} is not a readable xlsx workbook ({error}). "
            "If it is a zip archive, unpack it; otherwise save it again as xlsx or CSV."
        ) from error


def _fill_merged_cells(page: Any) -> None:
    """A value merged over several rows holds in each. A blank area code would mean everywhere."""
    for cells in list(page.merged_cells.ranges):
        page.unmerge_cells(cells.coord)
        for row in range(cells.min_row + 1, cells.max_row + 1):
            page.cell(row, cells.min_col, page.cell(cells.min_row, cells.min_col).value)


def _typed(value: object) -> str:
    """A workbook's value as a person would type it."""
    if isinstance(value, datetime):  # stored as a fraction of a day, so not exactly
        return (value + timedelta(milliseconds=500)).isoformat(" ", "seconds")
    if isinstance(value, timedelta):  # such as the time 24:00
        return "{}:{:02}".format(*divmod(round(value.total_seconds() / 60), 60))
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return "" if value is None else str(value)


def _sheet(
    rows: Iterable[Sequence[str]], path: Path, delimiter: str = "", ends_mid_line: bool = False
) -> Sheet:
    number_of: dict[str, int] = defaultdict(count(1).__next__, {"": 0})
    cells, lengths = array("i"), array("i")
    for row in rows:
        cells.extend(map(number_of.__getitem__, row))
        lengths.append(len(row))
    widths = np.asarray(lengths, np.int32)
    shape = (len(widths), int(widths.max(initial=1)))
    if shape[0] * shape[1] > MAX_CELLS:
        raise InputError(f"{path} has over {MAX_CELLS:,} cells. Split it into several files.")
    grid = np.zeros(shape, np.int32)
    grid[np.arange(shape[1]) < widths[:, None]] = cells

    written = [
        word.translate(_UNSEEN).strip() if not word.isalnum() else word for word in number_of
    ]
    grid[np.array([not word for word in written])[grid]] = 0
    comment = np.flatnonzero(np.array([_is_comment(word) for word in written])[grid[:, 0]])
    return Sheet([*map(_unguarded, written)], grid, widths, comment, delimiter, ends_mid_line)


def _is_comment(word: str) -> bool:
    """Excel's #N/A and #REF! are damaged values, which must not pass for comments."""
    return word.startswith("#") and not re.fullmatch(r"#(N/A|[A-Z/0]+[!?])", word)


def _unguarded(word: str) -> str:
    """Without the marks that keep a spreadsheet from converting a text: 'text and ="text"."""
    if word.startswith("'") and _GUARD.match(word):
        return word[1:].strip()
    if word.startswith('="') and word.endswith('"'):
        return word[2:-1]
    return word
