"""Downloads from MLIT's 水文水質データベース: one gauge, with a flag beside each value, in JST."""

import re
from pathlib import Path

import numpy as np

from ....kernels.arrays import Doubles
from ...errors import InputError
from ...files.sheets import Sheet
from ...files.tables import Table, column_name, table_below
from ...times import HOUR, JST
from .readings import Readings, too_coarse

_CODE, _NAME = "観測所記号", "観測所名"
_GOOD_FLAGS = ("", "*")  # * is provisional; $ is missing, # closed and - not yet entered
_TOP_ROWS = 40


def _top(sheet: Sheet) -> list[list[str]]:
    return [sheet.row(row) for row in range(min(len(sheet.grid), _TOP_ROWS))]


def _about(sheet: Sheet) -> dict[str, str]:
    """The pairs of label and value above the readings."""
    return {column_name(row[0]): row[1] for row in _top(sheet) if len(row) > 1}


def is_mlit(sheet: Sheet) -> bool:
    return {_CODE, _NAME} <= _about(sheet).keys()


def readings_of_mlit(path: Path, sheet: Sheet) -> Readings:
    """A month table (月表) has a row for each day, and a list (一覧表) one for each time."""
    top = [[column_name(word.lstrip("#")) for word in row] for row in _top(sheet)]
    title = next((row[0] for row in top if re.search("雨量|水位|流量|水質|積雪", row[0])), "")
    if "雨量" not in title:  # water levels come in the very same layout
        raise InputError(f"{path} holds no rain: its title is {title or 'missing'}. Download 雨量.")
    if re.search("日雨量|年表", title):
        raise too_coarse(path)
    header = next((n for n, row in enumerate(top) if {"1時", "時刻"} & set(row)), None)
    if header is None or not len(table := table_below(path, sheet, header)):
        raise InputError(f"{path} has no readings under 1時 to 24時, or by 時刻. Fetch it again.")
    if table.find("1時"):
        hours = np.arange(1, 25)
        values = np.column_stack([_flagged(table, table.require(f"{hour}時")) for hour in hours])
        stamps = table.times(0, JST)[:, None] + hours * HOUR
    else:
        values = _flagged(table, table.require("雨量(mm)", "雨量", "データ"))[:, None]
        times = table.joined(
            [0, 1], lambda day, clock: f"{day.removesuffix(' 00:00:00')} {clock}", "日時"
        )
        stamps = times.times(0, JST)
    about, per_row = _about(sheet), values.shape[1]
    return Readings(
        path=path,
        where=lambda position: table.where(position // per_row),
        names=[about[_CODE]],
        other_names=[about[_NAME]],
        gauge=np.zeros(1, np.int32),
        stamps=stamps.reshape(-1, 1),
        values=values.reshape(-1, 1),
        minutes=60 if per_row > 1 or "時間雨量" in title else 10 if "10分" in title else None,
        unit="mm",
    )


def _flagged(table: Table, name: str) -> Doubles:
    column = table.columns.index(name)
    has_flag = table.columns[column + 1 : column + 2] in ([""], ["フラグ"])
    good = np.isin(table.text(column + 1), _GOOD_FLAGS) if has_flag else np.ones(len(table), bool)
    values = np.full(len(table), np.nan)
    values[good] = table.take(good).numbers(column)
    return values
