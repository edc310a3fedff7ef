"""`amadoi replay`: a record of rain through the indices and the rules, to files."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ...geodata.errors import InputError
from ...geodata.files.atomic import new_folder
from ...geodata.rain.frame import Target
from ...geodata.rain.record import Record
from ...geodata.region.region import Region
from ...geodata.times import STEP, STEPS_PER_HOUR, floor_to_step, show_time
from ...pipeline.gaps.fill import filled_steps
from ...pipeline.gaps.high_run import memory_of
from ...pipeline.levels.table import GOOD, Quality
from ...pipeline.models.engine import Engine, State
from ...pipeline.models.parameters import Parameters
from ...pipeline.rules.each_step import Batch, Decided, batches, decide_each_step, examined
from ...pipeline.rules.rulebook import Rulebook
from ..initial_state import first_state
from ..products.console import progress, say, show_levels
from ..read_ahead import one_ahead
from .results import OPTIONAL_PRODUCTS, Results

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
    say(f"Wrote {out}. Open {out / 'report.html'}.")


def replay(record: Record, region: Region, settings: Settings) -> Results:
    """Run the whole record. Nothing is written until the results are."""
    book = Rulebook(region, settings.rules, settings.parameters.rules, settings.lowered)
    count, decided = decide_record(record, book, settings)
    results = Results(book, settings.parameters, count)
    with progress("Replaying", count) as advance:
        for batch in decided:
            results.add(batch)
            advance(len(batch))
    if np.isnan(results.peaks["soil_water_index"]).all():
        raise InputError(
            f"{record.frames[0].path}: the rain has no value in the region {region.name}. "
            "Use rain and a region of the same place."
        )
    return results


def decide_record(
    record: Record, book: Rulebook, settings: Settings
) -> tuple[int, Iterator[Decided]]:
    """The number of steps, and their fields and levels as they are computed."""
    engine = Engine(book.region, settings.parameters, book.wanted)
    record.check_covers(book.region.cells, tell=False)  # the results say what was left out
    state, end = _span(record, engine, settings)
    count = int((end - state.time) // STEP)
    advanced = _batches(record, engine, state, end, settings.scheduler)
    return count, decide_each_step(
        book,
        one_ahead(examined(book, advanced), STEPS_PER_HOUR * len(book.region.cells)),
        spun_up_at=state.spun_up_at,
        observed_until=record.observed_until or record.start,
        look_ahead=PERFECT_FORECAST_STEPS if settings.perfect_forecast else 0,
        always=Quality.RECOVERED if any(frame.recovered for frame in record.frames) else GOOD,
    )


def _batches(
    record: Record, engine: Engine, state: State, end: np.datetime64, scheduler: str | None
) -> Iterator[Batch]:
    if scheduler:
        from .on_cluster import batches_on_cluster

        return batches_on_cluster(scheduler, record, engine, state, end)
    cells = engine.region.cells
    rain = filled_steps(record.timeline, Target(cells), memory_of(state), (state.time, end))
    return batches(engine, state, one_ahead(rain, STEPS_PER_HOUR * len(cells)))


def _span(record: Record, engine: Engine, settings: Settings) -> tuple[State, np.datetime64]:
    """The state to start from and the time to stop at, once the rain between is known to exist."""
    asked = record.between(settings.start, settings.end)
    state, end = (
        first_state(engine, floor_to_step(asked.start), settings.initial_soil),
        floor_to_step(asked.end),
    )
    if state.time >= end:
        began = f"{settings.initial_soil} is of" if settings.initial_soil else "The rain begins at"
        raise InputError(
            f"{began} {show_time(state.time)} and the rain ends at {show_time(asked.end)}, "
            "which leaves no whole 10-minute step. Give more rain."
        )
    gaps = record.between(state.time, end).gaps()
    if state.time < floor_to_step(record.start):
        gaps.insert(0, (state.time, record.start))
    if gaps and not settings.allow_gaps:
        more = f", the first of {len(gaps)} gaps" if len(gaps) > 1 else ""
        raise InputError(
            f"There is no rain from {show_time(gaps[0][0])} to {show_time(gaps[0][1])}{more}. "
            "Add the missing files, or pass --allow-gaps to fill them with estimates."
        )
    return state, end
