"""A replay's warnings against those that JMA issued."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table

from ....geodata.errors import InputError
from ....geodata.events.issued import HAZARDS, Issued
from ....geodata.events.record import read_record
from ....geodata.files.atomic import new_folder
from ....geodata.files.csv_writer import write_csv
from ....geodata.files.listing import named
from ....geodata.region.region import Region
from ....geodata.times import show_time
from ....pipeline.statistics.agreement import FEWEST_STORMS
from ...products.console import say
from ...products.notice import UNOFFICIAL
from ...products.plots.both_timelines import Lanes, draw_both
from .comparison import Comparison, Scorer, comparisons
from .replay_folder import Replay, read_replay

# All that a run may draw, so that an earlier run's do not stay beside the new ones.
_PICTURES = tuple(
    f"timelines_{name}{since}.png"
    for name in (*HAZARDS, "heavy_rain+flood")
    for since in ("", "_since_May_2026")
)


def compare_to(
    out: Path, folder: Path, files: Sequence[Path], region: Region, timezone: str | None
) -> None:
    replay, record = read_replay(folder, region), read_record(files, region.areas, timezone)
    if not (compared := comparisons(replay, record)):
        raise InputError(_nothing_in_common(folder, files, replay, record))
    scorer = Scorer(compared, region.areas)
    scores, timing = scorer.agreement(), scorer.timing()
    with new_folder(out, _PICTURES) as draft:
        write_csv(scores, draft / "agreement.csv")
        write_csv(scorer.by_area(), draft / "agreement_by_area.csv")
        write_csv(timing, draft / "timing.csv")
        write_csv(scorer.episodes(), draft / "episodes.csv")
        for hazard in dict.fromkeys(one.hazard for one in compared):
            lanes = _lanes([one for one in compared if one.hazard == hazard])
            draw_both(draft / f"timelines_{hazard.replace(' ', '_')}.png", region, hazard, lanes)
    say(f"Beside JMA, by area and day, {show_time(scorer.first)} to {show_time(scorer.last)}")
    days = scores[scores["unit"] == "area_day"]
    show_scores(days[days["areas_assessed"] > 0])
    say(*_timing(timing), *_remarks(days, record), *region.notes, f"Wrote {out}.", UNOFFICIAL)


def _lanes(levels: list[Comparison]) -> Lanes:
    theirs, ours = (
        {one.level: getattr(one, side) for one in levels} for side in ("theirs", "ours")
    )
    return Lanes(theirs, ours, levels[0].covered, levels[0].scored)


def _nothing_in_common(folder: Path, files: Sequence[Path], replay: Replay, record: Issued) -> str:
    first, last = record.watched["start"].min(), record.watched["end"].max()
    if first < replay.end and last > replay.start:
        hazards = ", ".join(sorted(set(record.watched["hazard"])))
        return (
            f"{named(files)} covers {hazards}, but none of them at a time and in a form that the "
            f"replay under the rules of {replay.edition.year} has. Use the rules of its time."
        )
    return (
        f"{named(files)} runs from {show_time(first.to_datetime64())} to "
        f"{show_time(last.to_datetime64())}, and {folder} from {show_time(replay.start)} to "
        f"{show_time(replay.end)}. Give records of the same time."
    )


def show_scores(days: pd.DataFrame, first: str = "hazard") -> None:
    heads = first, "level", "hits", "misses", "false\nalarms", "POD", "FAR", "bias", "CSI (90%)"
    table = Table(
        *heads, box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 0, 0, 1)
    )
    for row in days.to_dict("records"):
        counts = (f"{row[name]:,}" for name in ("level", "hits", "misses", "false_alarms"))
        pod, far, bias, csi, low, high = (
            _score(row[name]) for name in ("pod", "far", "bias", "csi", "csi_low", "csi_high")
        )
        table.add_row(
            row["hazard"], *counts, pod, far, bias, csi + f" ({low}-{high})" * (low != "-")
        )
    Console().print(table)


def _score(value: Any) -> str:
    return "-" if pd.isna(value) else f"{value:.2f}"


def _timing(timing: pd.DataFrame) -> Iterator[str]:
    for row in timing[timing["episodes"] > 0].to_dict("records"):
        minutes = row["minutes_later_median"]
        yield (
            f"{row['hazard']} {row['level']} is {row['change']} {abs(minutes):,} minutes "
            f"{'earlier' if minutes < 0 else 'later'} than by JMA (median of {row['episodes']:,})."
        )


def _remarks(days: pd.DataFrame, record: Issued) -> Iterator[str]:
    for row in days[days["storms"] + days["issued_not_assessed"] > 0].to_dict("records"):
        name = f"{row['hazard']} {row['level']}"
        if row["areas_not_assessed"] or row["issued_not_assessed"]:
            yield (
                f"{name} is not assessed in {row['areas_not_assessed']:,} areas. JMA's "
                f"{row['issued_not_assessed']:,} area-days that were not assessed are not scored."
            )
        if row["areas_in_part"]:
            yield f"{name} is assessed in part in {row['areas_in_part']:,} of the areas scored."
    if days["storms"].between(1, FEWEST_STORMS - 1).any():
        yield f"A score from fewer than {FEWEST_STORMS} storms has no interval, and says little."
    if record.is_plain:
        yield (
            "The table does not say when it was watching. It is taken as whole from its first "
            "time to its last, from the lowest level that it lists."
        )
