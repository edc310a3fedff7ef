"""`amadoi replay`: a record of rain through the indices and the rules, to files."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ...geodata.errors import InputError
from ...geodata.files.atomic import new_folder
from ...geodata.rain.gauges.spacing import remarks_on_peaks
from ...geodata.rain.record import Record
from ...geodata.region.region import Region
from ...geodata.times import STEPS_PER_HOUR, floor_to_step, show_time
from ...kernels.jit import alone
from ...pipeline.models.parameters import Parameters
from ...pipeline.parts.runner import Keep
from ...pipeline.parts.stretch import Stretch, decide_each
from ...pipeline.rules.decided import Decided
from ...pipeline.rules.rulebook import Rulebook
from ..initial_state import start_of
from ..products.console import progress, say, show_levels
from .results import OPTIONAL_PRODUCTS, Results
from .stretches import Run, stretches_here

PERFECT_FORECAST_STEPS = 6 * STEPS_PER_HOUR  # as far as JMA's own rain forecast reaches


@dataclass(frozen=True)
class Settings:
    rules: str | None = None
    start: np.datetime64 | None = None
    end: np.datetime64 | None = None
    initial_soil: Path | None = None
    allow_gaps: bool = False
    perfect_forecast: bool = False
    lowered: Mapping[str, float] = field(default_factory=dict)
    parameters: Parameters = field(default_factory=Parameters)
    scheduler: str | None = None


def replay_to(out: Path, record: Record, region: Region, settings: Settings) -> None:
    """Replay, write the products all at once, and show the highest levels."""
    with new_folder(out, OPTIONAL_PRODUCTS) as draft:
        results = replay(record, region, settings)
        results.write(draft)
    show_result(results, out)


def show_result(results: Results, out: Path) -> None:
    period, region = results.period().replace("/", " to "), results.region
    title = f"Highest levels, {period}, rules of {results.book.edition.year}"
    show_levels(results.peak_table(), title)
    say(*results.remarks(), *region.assumptions, *region.notes)
    used = results.run.record.between(results.run.start.time, results.run.end)
    say(*remarks_on_peaks(used.frames, region.cells))
    say(f"Wrote {out}. Open {out / 'report.html'}.")


def replay(record: Record, region: Region, settings: Settings) -> Results:
    """Run the whole record. Nothing is written until the results are."""
    book = Rulebook(region, settings.rules, settings.parameters.rules, settings.lowered)
    run = plan_run(record, book, settings)
    results = Results(book, run)
    with progress("Replaying", run.steps) as advance:
        for stretch, decided in decide_run(run, book, settings, results.keep):
            with alone():  # the threads are at work on the next stretch
                results.add(stretch, decided)
            advance(len(stretch))
    if np.isnan(results.peaks["soil_water_index"]).all():
        raise InputError(
            f"{record.frames[0].path}: the rain has no value in the region {region.name}. "
            "Use rain and a region of the same place."
        )
    return results


def decide_record(record: Record, book: Rulebook, settings: Settings) -> Iterator[Decided]:
    """The levels of a record as they are decided, with nothing kept for products."""
    run = plan_run(record, book, settings)
    return (decided for _, decided in decide_run(run, book, settings, None))


def decide_run(
    run: Run, book: Rulebook, settings: Settings, keep: Keep | None
) -> Iterator[tuple[Stretch, Decided]]:
    if settings.scheduler:
        from .on_cluster import stretches_on_cluster

        stretches = stretches_on_cluster(settings.scheduler, run, book, keep)
    else:
        stretches = stretches_here(run, book, keep)
    look_ahead = PERFECT_FORECAST_STEPS if settings.perfect_forecast else 0
    return decide_each(book, stretches, run.flags_at, look_ahead)


def plan_run(record: Record, book: Rulebook, settings: Settings) -> Run:
    """Where to start and to stop, once the rain between is known to exist."""
    record.check_covers(book.region.cells, tell=False)  # the results say what was left out
    asked = record.between(settings.start, settings.end)
    first = start_of(book.region, floor_to_step(asked.start), settings.initial_soil)
    end = floor_to_step(asked.end)
    if first.time >= end:
        began = f"{settings.initial_soil} is of" if settings.initial_soil else "The rain begins at"
        raise InputError(
            f"{began} {show_time(first.time)} and the rain ends at {show_time(asked.end)}, "
            "which leaves no whole 10-minute step. Give more rain."
        )
    gaps = record.between(first.time, end).gaps()
    if first.time < floor_to_step(record.start):
        gaps.insert(0, (first.time, record.start))
    if gaps and not settings.allow_gaps:
        more = f", the first of {len(gaps)} gaps" if len(gaps) > 1 else ""
        raise InputError(
            f"There is no rain from {show_time(gaps[0][0])} to {show_time(gaps[0][1])}{more}. "
            "Add the missing files, or pass --allow-gaps to fill them with estimates."
        )
    return Run(record, first, end, settings.parameters)
