"""Tables as JMA's 過去の気象データ・ダウンロード gives them."""

from dataclasses import replace
from itertools import takewhile

import numpy as np

from ....kernels.arrays import Doubles
from ...errors import InputError
from ...files.tables import Table, column_name
from ...times import JST
from .readings import Readings, too_coarse
from .time_columns import time_column

QUALITY = "品質情報"
GOOD_QUALITY = (8, 5)  # normal and nearly so (recalled)


def is_download(table: Table) -> bool:
    below = [word for row in table.rows[:3] for word in table.sheet.row(row)]
    has_title = table.sheet.row(0)[0].startswith("ダウンロードした時刻")
    return bool(table.sheet.grid[: table.header].any()) and (has_title or QUALITY in below)


def readings_in_download(table: Table) -> Readings:
    """過去の気象データ・ダウンロード: stations are above the header, columns' roles below it."""
    sheet, below = table.sheet, table.rows[:4]
    subheads = [sheet.row(row) for row in takewhile(lambda row: not sheet.grid[row, 0], below)]
    role = ["".join(words) for words in zip(*subheads, strict=True)] or [""] * len(table.columns)
    station = sheet.row(int(np.flatnonzero(sheet.grid[: table.header].any(axis=1))[-1]))
    table = replace(table, rows=table.rows[len(subheads) :])
    rain = [i for i, name in enumerate(table.columns) if name == "降水量(mm)" and not role[i]]
    if not rain and any("降水量の" in name for name in table.columns):
        raise too_coarse(table.path)
    if not rain or not len(table):
        held = dict.fromkeys(name for name in table.columns if "(" in name)
        raise InputError(
            f"{table.path} holds no rain, only the headings {', '.join([*held][:4])}. "
            "Download the hourly values (時別値) of 降水量."
        )
    times, column = time_column(table)
    values = [_downloaded(table, i, _quality_column(table, role, i)) for i in rain]
    return Readings(
        path=table.path,
        where=table.where,
        names=[station[i] for i in rain],
        gauge=np.arange(len(rain)),
        stamps=times.times(column, JST)[:, None],
        values=np.column_stack(values),
        minutes=60,
        unit="mm",
    )


def _quality_column(table: Table, role: list[str], column: int) -> int | None:
    following = takewhile(lambda i: role[i], range(column + 1, len(table.columns)))
    return next((i for i in following if column_name(role[i]) == QUALITY), None)


def _downloaded(table: Table, column: int, quality: int | None) -> Doubles:
    name = table.columns[column]
    values = table.joined([column], _without_symbol, name).numbers(name)
    if quality is not None:
        values[~np.isin(table.numbers(quality), GOOD_QUALITY)] = np.nan
    return values


def _without_symbol(word: str) -> str:
    """JMA's symbols: -- no rain, ) nearly normal, ] too few data, # doubtful."""
    if word.endswith(("]", "#")):
        return ""
    number = word.rstrip(") ")
    return "0" if number == "--" else number
