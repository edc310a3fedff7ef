"""A replay's warnings against a table of disasters."""

from pathlib import Path

import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table

from ....geodata.errors import warn
from ....geodata.events.disasters import read_disasters
from ....geodata.files.atomic import new_folder
from ....geodata.files.csv_writer import write_csv
from ....geodata.region.region import Region
from ....geodata.times import show_time
from ....pipeline.rules.editions import Edition
from ....pipeline.statistics.scores import matches, score, spells
from ...products.console import say
from ...products.notice import UNOFFICIAL
from .replay_folder import Replay, read_replay

_SHOWN = {
    "hazard": "hazard",
    "level": "level",
    "disasters": "disasters",
    "detected": "detected",
    "false_alarms": "false\nalarms",
    "csi": "CSI",
    "lead_minutes_median": "lead,\nminutes",
    "hours_under_warning": "area\nhours",
}


def verify_to(out: Path, folder: Path, table: Path, region: Region, timezone: str | None) -> None:
    replay = read_replay(folder, region)
    disasters = read_disasters(table, region, timezone)
    within = disasters["time"].between(replay.start, replay.end)
    if not within.all():
        warn(
            f"{table}: {disasters['disaster'][~within].nunique():,} disasters are left out, since "
            f"the replay runs from {show_time(replay.start)} to {show_time(replay.end)}."
        )
    parts = [
        _verify(replay, disasters[within], hazard, level)
        for hazard, names in replay.edition.names.items()
        for level in names
    ]
    scores = pd.DataFrame([scored for scored, _ in parts]).convert_dtypes().round(3)
    with new_folder(out) as draft:
        write_csv(scores, draft / "scores.csv")
        write_csv(pd.concat([leads for _, leads in parts]), draft / "lead_times.csv")
    _show(scores)
    say(*region.notes, f"Wrote {out}.", UNOFFICIAL)


def _verify(
    replay: Replay, disasters: pd.DataFrame, hazard: str, level: int
) -> tuple[dict[str, object], pd.DataFrame]:
    """Areas in which this level could never be given are not scored."""
    areas = replay.areas_assessed(hazard, level)
    of_kind = disasters[disasters["hazard"].isin(_warns_of(replay.edition, hazard))]
    own = of_kind.loc[of_kind["area_code"].isin(areas), ["disaster", "time", "area_code"]]
    warned = spells(replay.changes[replay.changes["hazard"] == hazard], level, replay.end)
    met = matches(warned, own)
    unscored = of_kind["disaster"].nunique() - own["disaster"].nunique()
    head = {"hazard": hazard, "level": level, "areas_assessed": len(areas)}
    scored = {**head, "disasters_not_assessed": unscored, **score(warned, own, met)}
    if not areas:
        scored |= dict.fromkeys(list(scored)[4:], None)
    leads = own.drop_duplicates("disaster").assign(hazard=hazard, level=level)
    leads["lead_minutes"] = leads["disaster"].map(met.groupby("disaster")["lead_minutes"].max())
    return scored, leads.rename(columns={"disaster": "row"})


def _warns_of(edition: Edition, hazard: str) -> list[str]:
    """The kinds of disaster that a hazard's warnings answer for. A blank kind is any."""
    if hazard == "heavy_rain" and "inundation" not in edition.names:
        return ["", "inundation", "flood"]
    kinds = ["landslide", "inundation", "flood"]
    return ["", hazard] if hazard in kinds else ["", *kinds]


def _show(scores: pd.DataFrame) -> None:
    table = Table(*_SHOWN.values(), box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for row in scores[scores["areas_assessed"] > 0].to_dict("records"):
        table.add_row(*(_text(name, row[name]) for name in _SHOWN))
    Console().print(table)
    for hazard, rows in scores[scores["areas_assessed"] == 0].groupby("hazard", sort=False):
        say(f"{hazard} was not assessed at level {', '.join(map(str, rows['level']))}.")


def _text(name: str, value: str | float) -> str:
    if isinstance(value, str):
        return value
    return "-" if pd.isna(value) else f"{value:.2f}" if name == "csi" else f"{value:,.0f}"
