"""`amadoi verify`: a replay's warnings against a table of disasters."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import rasterio
from rich import box
from rich.console import Console
from rich.table import Table

from ...geodata.errors import InputError, warn
from ...geodata.events.disasters import read_disasters
from ...geodata.files.atomic import new_folder
from ...geodata.files.csv_writer import write_csv
from ...geodata.files.tables import read_table
from ...geodata.region.region import Region
from ...geodata.times import STEP, parse_time, show_time
from ...pipeline.rules.editions import Edition, edition_named
from ...pipeline.statistics.scores import matches, score, spells
from ..products.console import say
from ..products.notice import UNOFFICIAL

_LEVEL_FILES = ("warnings.csv", "peak_levels.csv", "last_levels.csv")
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


@dataclass(frozen=True)
class _Replay:
    edition: Edition
    start: np.datetime64
    end: np.datetime64
    changes: pd.DataFrame
    all_rows: pd.DataFrame

    def areas_assessed(self, hazard: str, level: int) -> set[str]:
        rows = self.all_rows[self.all_rows["hazard"] == hazard]
        return set(rows["area_code"][rows[["level", "assessed_to"]].max(axis=1) >= level])

    def warns_of(self, hazard: str) -> list[str]:
        """The kinds of disaster that a hazard's warnings answer for. A blank kind is any."""
        if hazard == "heavy_rain" and "inundation" not in self.edition.names:
            return ["", "inundation", "flood"]
        kinds = ["landslide", "inundation", "flood"]
        return ["", hazard] if hazard in kinds else ["", *kinds]


def verify_to(out: Path, folder: Path, table: Path, region: Region, timezone: str | None) -> None:
    replay = _read_replay(folder.parent if folder.is_file() else folder, region)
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
    replay: _Replay, disasters: pd.DataFrame, hazard: str, level: int
) -> tuple[dict[str, object], pd.DataFrame]:
    """Areas in which this level could never be given are not scored."""
    areas = replay.areas_assessed(hazard, level)
    of_kind = disasters[disasters["hazard"].isin(replay.warns_of(hazard))]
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


def _read_replay(folder: Path, region: Region) -> _Replay:
    for name in (*_LEVEL_FILES, "soil_water_index.tif"):
        if not (folder / name).is_file():
            raise InputError(f"{folder} has no {name}. Give a folder that `amadoi replay` wrote.")
    try:
        with rasterio.open(folder / "soil_water_index.tif") as raster:
            period, rules = (raster.tags()[name] for name in ("period", "rules"))
    except (KeyError, rasterio.RasterioIOError):
        raise InputError(f"{folder}/soil_water_index.tif is not as the replay wrote it.") from None
    first, last = (parse_time(text, str(folder)) for text in period.split("/"))
    tables = [_read_levels(folder / name) for name in _LEVEL_FILES]
    if set(tables[-1]["area_code"]) != set(region.areas["code"]):
        raise InputError(f"{folder} has other areas than {region.name}. Give the replay's region.")
    return _Replay(edition_named(rules), first - STEP, last, tables[0], pd.concat(tables))


def _read_levels(path: Path) -> pd.DataFrame:
    table = read_table(path, ("time", "area_code", "hazard", "level"))
    return pd.DataFrame(
        {
            "time": table.times("time"),
            "area_code": pd.Series(table.codes("area_code", 7), dtype=str),
            "hazard": pd.Series(table.text("hazard"), dtype=str),
            "level": table.numbers("level"),
            "assessed_to": table.numbers("assessed_to"),
        }
    )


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
