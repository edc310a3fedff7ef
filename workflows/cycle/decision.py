"""From a state to the present decision: catch up with the rain, look ahead, decide."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import chain

import numpy as np

from ...geodata.rain.frame import Frame, Target
from ...geodata.rain.record import Record
from ...geodata.rain.timeline import Timeline
from ...kernels.arrays import Array, Floats
from ...pipeline.gaps.fill import Expected, Rain, filled_steps
from ...pipeline.gaps.high_run import BothRuns, memory_of
from ...pipeline.levels.table import Rows
from ...pipeline.models.engine import Engine, Fields, State
from ...pipeline.rules.findings import Findings
from ...pipeline.rules.rulebook import Rulebook
from ...pipeline.statistics.basins import BasinStatistics
from ..products.report.of_cycle import CycleReport
from ..read_ahead import one_ahead
from .changes import RunningLevels
from .inputs.forecast import Forecast


@dataclass(frozen=True)
class Decision:
    present: dict[str, Array]  # the fields
    rivers: list[Floats]  # the basin index now, and its peak in each hour of the forecast
    findings: Findings  # of the present step, and then of the forecast's
    rows: Rows
    forecast: Forecast
    report: CycleReport


def catch_up(
    engine: Engine,
    state: State,
    frames: list[Frame],
    expected: Expected,
    now: np.datetime64,
    running: RunningLevels,
    keep: Callable[[Fields], object],
    pause_at: np.datetime64 | None = None,
) -> None:
    """Advance `state` to `now`, deciding at every step before it, or only as far as `pause_at`.

    The state then also holds the present fields and the basins' totals, so that a new forecast
    or new criteria can be decided on without new rain.
    """
    basins, cells = None, engine.region.cells
    if engine.region.basins is not None:
        basins = BasinStatistics(engine.region, state.stores.get("basins"))
    timeline, target = Record(frames).timeline if frames else Timeline.of([]), Target(cells)
    span, memory = (state.time, now if pause_at is None else pause_at), memory_of(state)
    rain = filled_steps(timeline, target, memory, span, in_hand_until=now, expected=expected)
    runs = BothRuns(engine)
    for steps, fields in one_ahead((steps, runs.advance(state, steps)) for steps in rain):
        keep(fields)
        if basins is not None:
            basins.add(fields.times, steps.given, fields.values["basin_index"])
        if past := int((fields.times < now).sum()):
            running.catch_up(running.book.examine(fields[:past]))
        if past < len(fields.times):
            state.stores["present"] = {name: v[past:].copy() for name, v in fields.values.items()}
    if basins is not None:
        state.stores["basins"] = basins.carry


def look_ahead(
    state: State, running: RunningLevels, engine: Engine, forecast: Forecast
) -> Decision:
    """Run the forecast from a copy of the state, and decide."""
    book, now = running.book, Fields(np.array([state.time]), state.stores["present"])
    found, rivers = [book.examine(now)], [_river_peaks(now)]
    report = CycleReport(book, now, found[0], sum(map(len, forecast.rain)))
    hours = (forecast.rain.pop(0) for _ in range(len(forecast.rain)))  # to free their memory
    for fields, findings in run_forecast(engine, state, book, hours):
        found.append(findings)
        rivers.append(_river_peaks(fields))
        report.add_hour(fields, findings, running.flags_at(state.time))
        fields.values.clear()  # or two hours' fields would be in memory at once
    findings = Findings.joined(found)
    present = {name: values[0] for name, values in now.values.items()}
    return Decision(present, rivers, findings, running.decide(findings), forecast, report)


def run_forecast(
    engine: Engine, state: State, book: Rulebook, hours: Iterable[Floats]
) -> Iterator[tuple[Fields, Findings]]:
    """From a copy of the state, which is made only if there is rain to run."""
    if (first := next(hours := iter(hours), None)) is None:
        return
    never, left_out = memory_of(state).never_seen, memory_of(state).left_out(state.time)
    runs, state = BothRuns(engine).fork(state, book.examiner.wanted)
    for rain in chain([first], hours):
        lacking = never | left_out & np.isnan(rain) if left_out.any() else None
        fields = runs.advance(state, Rain.unfilled(rain, lacking))
        yield fields, book.examine(fields)


def _river_peaks(fields: Fields) -> Floats:
    """Unknown if any step is."""
    index = fields.values.get("basin_index")
    return np.empty(0, np.float32) if index is None else index.max(axis=0)
