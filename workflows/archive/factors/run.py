"""`amadoi calibrate --issued`: one pass to fit the factors, and a second to confirm them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from ....geodata.errors import InputError
from ....geodata.events.issued import Issued
from ....geodata.events.record import read_record
from ....geodata.files.atomic import new_folder
from ....geodata.files.csv_writer import write_csv
from ....geodata.files.listing import named
from ....geodata.rain.record import Record
from ....geodata.region.region import Region
from ....geodata.times import show_time
from ....pipeline.models.parameters import FACTORS, LEAST_FACTOR, MOST_FACTOR, Parameters
from ....pipeline.rules.rulebook import Rulebook
from ....pipeline.statistics.agreement import FEWEST_STORMS
from ...products.console import say
from ...products.notice import UNOFFICIAL
from ...replay.run import Settings, plan_run
from ...replay.stretches import Run
from ..verification.comparison import Scorer, comparisons
from ..verification.issued import show_scores
from .parameter_file import as_toml
from .passes import Rungs, replayed
from .trial import ADVISORY, FITTED, HELD_OUT, PLAIN, UNFITTED, Fit, Trial

NOTICEABLE = 0.02  # of CSI, between the fit's own count and a replay's


def fit_to(
    out: Path,
    rain: Record,
    files: Sequence[Path],
    region: Region,
    settings: Settings,
    timezone: str | None,
) -> None:
    settings = replace(settings, allow_gaps=True)
    lowest = _with_factors(settings.parameters, dict.fromkeys(FACTORS, LEAST_FACTOR))
    book = Rulebook(region, settings.rules, lowest.rules)
    run = plan_run(rain, book, settings)
    issued = _once_spun_up(read_record(files, region.areas, timezone), run, files)
    with new_folder(out) as draft:
        rungs = Rungs(book, run)
        trial = Trial(
            comparisons(replayed("Fitting", run, book, settings, rungs.add), issued), rungs
        )
        if not trial.telling:
            raise InputError(_too_short(trial, files))
        fit = Fit(trial)
        parameters = _with_factors(settings.parameters, fit.factors)
        book = Rulebook(region, settings.rules, parameters.rules)
        scorer = Scorer(
            comparisons(replayed("Confirming", run, book, settings), issued), region.areas
        )
        skill, confirmed = fit.skill(), scorer.agreement()
        verdicts = [*_verdicts(fit, skill), *_confirmation(skill, confirmed)]
        origin = _origin(rain, files, book, settings, scorer)
        (draft / "parameters.toml").write_text(as_toml(parameters, [*origin, *verdicts]), "utf-8")
        write_csv(skill, draft / "skill.csv")
        write_csv(fit.storms(), draft / "storms.csv")
        write_csv(confirmed, draft / "agreement.csv")
    say("Beside JMA, by area and day, with each storm left out of its own fit")
    shown = skill[(skill["method"] != FITTED) & skill["csi"].notna()]
    for hazard, rows in shown.groupby("hazard", sort=False):
        show_scores(rows.assign(hazard=rows["method"]), str(hazard))
    say(", ".join(f"{name} = {value:g}" for name, value in fit.factors.items()), *verdicts)
    say(*region.notes, f"Wrote {out}. Use --parameters {out / 'parameters.toml'}.", UNOFFICIAL)


def _with_factors(parameters: Parameters, factors: Mapping[str, float]) -> Parameters:
    return replace(parameters, rules=parameters.rules._replace(**factors))


def _once_spun_up(issued: Issued, run: Run, files: Sequence[Path]) -> Issued:
    """Tanks that have just started read low, which would pull the factors down."""
    watched = issued.watched
    first, last = (time.to_datetime64() for time in (watched["start"].min(), watched["end"].max()))
    if max(first, run.start.spun_up_at) >= min(last, run.end):
        raise InputError(
            f"{named(files)} runs from {show_time(first)} to {show_time(last)}. The rain ends at "
            f"{show_time(run.end)}, and has filled the tanks only by "
            f"{show_time(run.start.spun_up_at)}. Give longer records of the same time."
        )
    start = np.maximum(watched["start"].to_numpy(), run.start.spun_up_at)
    return issued._replace(watched=watched.assign(start=start)[start < watched["end"]])


def _too_short(trial: Trial, files: Sequence[Path]) -> str:
    if not trial.advisories:
        return (
            f"{named(files)} covers no advisory that is assessed here. Give a record with "
            "advisories, the rules of its time, and rain and criteria for its areas."
        )
    found = ", ".join(f"{key[0]} in {days.storms}" for key, days in trial.advisories.items())
    return (
        f"{named(files)} has advisories in too few storms while the rain is assessed: {found}. "
        f"A fit needs {FEWEST_STORMS}. Give longer records, or a larger region."
    )


def _verdicts(fit: Fit, skill: pd.DataFrame) -> Iterator[str]:
    for (hazard, _), days in fit.trial.advisories.items():
        if (hazard, ADVISORY) not in fit.trial.telling:
            yield f"{hazard} is not fitted to: it needs {FEWEST_STORMS} storms, not {days.storms}."
            continue
        own = skill[(skill["hazard"] == hazard) & (skill["level"] == ADVISORY)]
        csi = dict(zip(own["method"], own["csi"], strict=True))
        yield (
            f"{hazard} advisories, {days.storms} storms, each left out: CSI {csi[HELD_OUT]:.2f}, "
            f"against {csi[UNFITTED]:.2f} with no fit and {csi[PLAIN]:.2f} by 1-hour rain alone."
        )
        if csi[HELD_OUT] < csi[UNFITTED]:
            yield f"The factors make {hazard} worse on storms that they were not fitted to."
    for name, value in fit.factors.items():
        if value in (LEAST_FACTOR, MOST_FACTOR):
            yield f"{name} is at the end of its range. Check the rain's units and the criteria."


def _confirmation(skill: pd.DataFrame, confirmed: pd.DataFrame) -> Iterator[str]:
    replay = confirmed[confirmed["unit"] == "area_day"].astype({"csi": float})
    both = skill[skill["method"] == FITTED].merge(replay, on=["hazard", "level"])
    apart = both[(both["csi_x"].fillna(0) - both["csi_y"].fillna(0)).abs() > NOTICEABLE]
    for row in apart.to_dict("records"):
        yield (
            f"A replay with the factors gives {row['hazard']} {row['level']} a CSI of "
            f"{row['csi_y']:.2f}, where the fit counted {row['csi_x']:.2f}. The fit does not "
            "follow all that holds a level, and leaves out days with long gaps in the rain."
        )
    if apart.empty:
        yield f"A replay with the factors confirms the fit's own CSI to within {NOTICEABLE}."


def _origin(
    rain: Record, files: Sequence[Path], book: Rulebook, settings: Settings, scorer: Scorer
) -> list[str]:
    names, region = list(dict.fromkeys(frame.path for frame in rain.frames)), book.region
    options = [f"--rules {book.edition.year}"]
    options += ["--look-ahead perfect"] * settings.perfect_forecast
    options += ["--estimate-missing"] * region.estimate_missing
    return [
        "Factors fitted by `amadoi calibrate --issued`. They suit this kind of rain only.",
        f"Rain: {named(names)}",
        f"JMA's warnings: {named(files)}",
        f"Region: {region.name}, {show_time(scorer.first)} to {show_time(scorer.last)}",
        f"Options: {' '.join(options)}",
    ]
