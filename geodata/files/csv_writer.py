"""CSV that opens unharmed in Japanese Excel, and in which no text can run as a formula."""

import re
from pathlib import Path
from typing import Any

import pandas as pd

from ..times import JST
from .atomic import new_file

# What makes a formula, in either width; also what `read_table` takes for a comment or a guard.
_RISKY = re.compile(r"[\t\r\n]|\s*[=+\-@＝＋－＠#']")
_NUMBER = re.compile(r"-\d+(\.\d+)?", re.ASCII)


def write_csv(frame: pd.DataFrame, path: Path) -> None:
    """Write the columns as UTF-8 with a byte-order mark, and times in JST with their offset.

    Times without a zone are UTC. Text that starts like a formula gets an apostrophe before it,
    which `read_table` takes off again.
    """
    shown = pd.DataFrame({_guarded(str(name)): _shown(column) for name, column in frame.items()})
    with new_file(path) as draft:
        shown.to_csv(draft, index=False, encoding="utf-8-sig", lineterminator="\r\n")


def _shown(column: "pd.Series[Any]") -> "pd.Series[Any]":
    if column.dtype == object and pd.api.types.infer_dtype(column).startswith("datetime"):
        column = pd.to_datetime(column, utc=True)
    if pd.api.types.is_datetime64_any_dtype(column):
        local = pd.to_datetime(column, utc=True).dt.tz_convert(JST).dt.tz_localize(None)
        return local.dt.strftime("%Y-%m-%dT%H:%M:%S") + "+09:00"
    if pd.api.types.is_numeric_dtype(column):
        return column
    values = [_guarded(value) if isinstance(value, str) else value for value in column.tolist()]
    return pd.Series(values, column.index, dtype=object)


def _guarded(text: str) -> str:
    return f"'{text}" if _RISKY.match(text) and not _NUMBER.fullmatch(text) else text
