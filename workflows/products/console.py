"""What the terminal shows: progress, and a table of levels."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import pandas as pd
from rich import box
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress
from rich.table import Table
from rich.text import Text

from .notice import UNOFFICIAL

MOST_ROWS = 60
_STYLES = {
    2: "black on #f2e700",
    3: "white on #ff2800",
    4: "white on #aa00aa",
    5: "white on #0c000c",
}
# The flags that differ from cell to cell of the table, and their signs there.
_SIGNS = {"degraded": "!", "estimated": "~", "partial": "*"}
_MEANINGS = {
    "degraded": "rain or values were missing, so the level may be too low",
    "filled": "Estimates stood in for missing rain.",
    "recovered": "The amounts of rain were recovered from the colours of JMA's map.",
    "estimated": "the threshold is an estimate, not a published value",
    "partial": "assessed in part: a criterion or a condition could not be checked",
    "borrowed": "Some criteria are from the tables of another edition.",
    "adjusted": "Some thresholds were scaled by factors for this kind of rain.",
    "spin-up": "The tanks started within the past days, so the indices may read low.",
    "forecast": "Some of the rain is a forecast.",
}


@contextmanager
def progress(task: str, total: int) -> Iterator[Callable[[int], None]]:
    """A bar on standard error. Yields the function that advances it."""
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    console = Console(stderr=True)
    with Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal
    ) as bar:
        number = bar.add_task(task, total=total)
        yield lambda done: bar.advance(number, done)


def say(*lines: str) -> None:
    """Print text as it is: a name in brackets is not markup."""
    for line in lines:
        Console(soft_wrap=True).print(Text(line))


def show_levels(levels: pd.DataFrame, title: str) -> None:
    """The areas that have a level, highest first, and how the others stand."""
    hazards = list(dict.fromkeys(levels["hazard"]))
    highest = levels.groupby("area_code")["level"].max().dropna()
    shown = highest[highest > 0].sort_values(ascending=False, kind="stable").index
    table = Table("code", "area", *hazards, box=box.SIMPLE_HEAD, show_edge=False)
    by_area = levels.set_index(["area_code", "hazard"], drop=False).sort_index()
    for code in shown[:MOST_ROWS]:
        rows = by_area.loc[code]
        cells = [_cell(rows.loc[hazard]) if hazard in rows.index else Text() for hazard in hazards]
        table.add_row(Text(code), Text(rows["area_name"].iloc[0]), *cells)
    say(title)
    if len(shown):
        Console().print(table)
    more = f"; the {MOST_ROWS} highest are shown" if len(shown) > MOST_ROWS else ""
    say(f"{len(shown):,} of {levels['area_code'].nunique():,} areas have a level{more}.")
    say(*_remarks(levels), UNOFFICIAL)


def _cell(row: Any) -> Text:
    signs = "".join(sign for flag, sign in _SIGNS.items() if flag in row["quality"])
    if pd.isna(row["level"]):
        return Text(f"n/a{signs}", "dim")
    if row["level"] not in _STYLES:
        return Text(f" {row['level']}{signs}", "dim")
    return Text.assemble((f" {row['level']} ", _STYLES[row["level"]]), signs)


def _areas(count: int) -> str:
    return f"{count:,} area{'s' * (count != 1)}"


def _remarks(levels: pd.DataFrame) -> Iterator[str]:
    yield "Levels: 2 advisory, 3 warning, 4 danger, 5 special warning."
    for hazard, count in (
        levels[levels["level"].isna()].groupby("hazard", sort=False).size().items()
    ):
        yield f"n/a {hazard} is not assessed in {_areas(count)}, which does not mean safe."
    for flag, meaning in _MEANINGS.items():
        if count := levels.loc[levels["quality"].str.contains(flag), "area_code"].nunique():
            yield f"{_SIGNS[flag]} in {_areas(count)}: {meaning}." if flag in _SIGNS else meaning
