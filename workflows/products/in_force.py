"""The closing table of `amadoi assess`, where hazards are too many for a column each."""

import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Column, Table
from rich.text import Text

from .console import say
from .notice import UNOFFICIAL

MOST_NAMED = 6


def show_in_force(levels: pd.DataFrame, title: str, written: str) -> None:
    """A row for each warning in force, with its areas, and then what is unknown."""
    in_force = levels[levels["level"].fillna(0) > 0]
    columns = (Column(name, overflow="fold") for name in ("level", "name", "evidence", "areas"))
    table = Table(*columns, box=box.SIMPLE_HEAD, show_edge=False)
    keys = ["level", "name", "river", "description"]
    groups = in_force.sort_values("level", ascending=False, kind="stable").groupby(keys, sort=False)
    for (level, name, river, description), rows in groups:
        cells = (level, name, f"{river} {description}".strip(), _areas(rows))
        table.add_row(*(Text(str(cell)) for cell in cells))
    say(title if len(in_force) else f"{title}: nothing, of what could be assessed.")
    if len(in_force):
        Console().print(table)
    unknown = levels["level"].isna().groupby(levels["hazard"], sort=False)
    degraded = levels["quality"].str.contains("degraded").groupby(levels["hazard"], sort=False)
    remarks = {
        "Not assessed, which does not mean safe": unknown.all(),
        "Not assessed in some areas": unknown.any() & ~unknown.all(),
        "Values are missing or stale, so these may be too low and are not lifted": degraded.any(),
    }
    for remark, applies in remarks.items():
        if applies.any():
            say(f"{remark}: {', '.join(applies.index[applies])}.")
    say(written, UNOFFICIAL)


def _areas(rows: pd.DataFrame) -> str:
    rows = rows.drop_duplicates("area_code")  # two hazards may share one warning
    names = rows["area_name"].where(rows["area_name"] != "", rows["area_code"]).tolist()
    more = f" and {len(names) - MOST_NAMED} more" if len(names) > MOST_NAMED else ""
    return ", ".join(names[:MOST_NAMED]) + more
