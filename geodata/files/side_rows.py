"""Rows below a header that are not data: units, totals and notes.

A row that might be data is never taken for one of these. Its reader then refuses it by number.
"""

import re
import unicodedata

import numpy as np

from ...kernels.arrays import Ints, Mask
from .sheets import Sheet

_UNIT = re.compile(
    r"(0?\.\d+ ?)?(mm|cm|in|inch|inches)([/ ]+\d*(h|min|s|per|時|分).*)?|kg.?m.*"
    r"|m|m/s|ft|feet|%|percent|deg\w*|°|度|jst|utc.*|日本時間|yyyy.*|単位|units?"
)
_TOTAL = re.compile(
    r"\w{0,4}(合計|総計|小計)|(\d*[日月年]間?)?計|((grand|sub|daily) ?)?totals?|sum"
)
_STATISTIC = re.compile(
    r"\w{0,3}(平均|最大|最小|最高|最低)値?|mean|average|avg|(max|min)(imum)?|count"
)
_NOTE = re.compile(
    r"※|\*+ |©|\(?(注|注記|注意|備考|出典|出所|資料|単位|notes?|sources?|remarks?) ?\d*[:)\]】 ]"
)
_PROSE = re.compile(r"\D.*(\S+ +\S+ +\S|。|: )|以上$|end$")
_RULE = re.compile(r"[-=─—―ー]*|```\w*")  # a line across the table, or the end of a pasted block
_DIGIT = re.compile(r"[+-]?\d")
_DATE = re.compile(r"\d+[-/年]\d+[-/月]\d")


def _plain(word: str) -> str:
    return unicodedata.normalize("NFKC", word).casefold()


def units_in(sheet: Sheet, rows: Ints) -> tuple[list[str], int]:
    """Each column's unit if the first of `rows` gives them, and how many rows that takes."""
    first, second = ([_plain(w) for row in rows[n : n + 1] for w in sheet.row(row)] for n in (0, 1))
    units = [re.sub(r"^[(\[](.*)[)\]]$", r"\1", word).strip() for word in first]
    units = [re.sub("^1/10", "0.1", unit.replace("ミリ", "mm")) for unit in units]
    others = [unit for unit in units if not _UNIT.fullmatch(unit)]
    if len(others) == len(units) or any(map(_DIGIT.match, others)):
        return [], 0
    # Loggers add a row that says how each value was taken, such as Avg or Tot.
    has_second = bool(second) and not second[0] and not any(map(_DIGIT.match, second))
    return ["" if re.fullmatch(r"-*|単位|units?", unit) else unit for unit in units], 1 + has_second


def is_summary(word: str) -> bool:
    """Whether a label is that of a total, a mean or the like."""
    label = _label(word)
    return bool(_TOTAL.fullmatch(label) or _STATISTIC.fullmatch(label))


def _label(word: str) -> str:
    return re.sub(r"\(.*\)$|:$|(?<=[^\0-~]) +", "", _plain(word)).strip()


def totals_and_notes(sheet: Sheet, rows: Ints) -> Mask:
    """Which of `rows` hold a total, a note, or nothing but dashes."""
    if not len(rows):
        return np.zeros(0, np.bool_)
    # Few words need a closer look: those of a large table nearly all end in a digit.
    is_marked = np.array([_may_mark(word) for word in sheet.words])
    is_side = np.zeros(len(rows), np.bool_)
    usual = [sheet.row(row) for row in rows[:: max(1, len(rows) // 20)]]
    marked = np.asarray(is_marked[sheet.grid].any(axis=1))
    for position in np.flatnonzero(marked[rows]).tolist():
        is_side[position] = _is_total_or_note(sheet.row(rows[position]), usual)
    # Below the last row of data, prose needs no mark.
    for position in range(len(rows) - 1, 0, -1):
        if not is_side[position] and not _is_footer(sheet, rows, position):
            break
        is_side[position] = True
    return is_side


def _may_mark(word: str) -> bool:
    if word[:1].isdigit() and word[-1].isascii():
        return False
    return bool(word and (is_summary(word) or _NOTE.match(_plain(word)) or _RULE.fullmatch(word)))


def _is_total_or_note(cells: list[str], usual: list[list[str]]) -> bool:
    def mostly(pattern: re.Pattern[str], column: int) -> bool:
        others = [_plain(row[column]) for row in usual if not _may_mark(row[column])]
        return 2 * sum(bool(pattern.match(word)) for word in others) > len(others)

    if all(map(_RULE.fullmatch, cells)):
        return len(cells) > 1
    first, *rest = (column for column, word in enumerate(cells) if word)
    if _NOTE.match(_plain(cells[first])):
        return not any(_DIGIT.match(_plain(cells[column])) for column in rest)
    # A gauge may be named Max, but a time or a code cannot be.
    return (
        bool(_TOTAL.fullmatch(_label(cells[first])))
        or (is_summary(cells[first]) and mostly(_DIGIT, first))
        or any(is_summary(cells[column]) and mostly(_DATE, column) for column in rest)
    )


def _is_footer(sheet: Sheet, rows: Ints, position: int) -> bool:
    words = [_plain(word) for word in sheet.row(rows[position]) if word]
    if np.count_nonzero(sheet.grid[rows[0]]) < 2 or any(map(_DIGIT.match, words)):
        return False
    is_ragged = sheet.widths[rows[position]] != sheet.widths[rows[0]]
    return _PROSE.match(words[0]) is not None and (len(words) == 1 or bool(is_ragged))
