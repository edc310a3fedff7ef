"""A record cut into stretches, through which the parts of the region run on threads."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from ...geodata.rain.frame import Target
from ...geodata.rain.record import Record
from ...geodata.rain.steps import steps_per_batch
from ...geodata.times import STEP
from ...kernels.arrays import Array, Ints, Times
from ...kernels.jit import each, thread_count
from ...kernels.memory import reuse_memory
from ...pipeline.gaps.fill import Memory, Rain, filled_steps
from ...pipeline.levels.table import Quality
from ...pipeline.models.engine import State
from ...pipeline.models.parameters import Parameters
from ...pipeline.parts.runner import PART_CELLS, Extract, Keep, Runner, runners_for
from ...pipeline.parts.stretch import Stretch
from ...pipeline.rules.rulebook import Rulebook
from ..initial_state import Start
from ..read_ahead import one_ahead

STRETCH_CELL_STEPS = 5_000_000  # of rain in memory, and few enough calls to decide
FEWEST_STEPS, MOST_STEPS = 24, 1008


@dataclass(frozen=True)
class Run:
    record: Record
    start: Start
    end: np.datetime64
    parameters: Parameters

    @property
    def steps(self) -> int:
        return int((self.end - self.start.time) // STEP)

    @property
    def observed_until(self) -> np.datetime64:
        return self.record.observed_until or self.record.start

    def flags_at(self, times: Times) -> Array:
        flags = (times < self.start.spun_up_at) * Quality.SPIN_UP.value
        flags |= (times > self.observed_until) * Quality.FORECAST.value
        return np.asarray(flags | self.record.recovered * Quality.RECOVERED.value)


def lengths(cells: int, workers: int, longer: int = 1) -> tuple[int, int]:
    """The steps in a batch, and the batches in a stretch."""
    batch = min(steps_per_batch(min(-(-cells // workers), PART_CELLS)), MOST_STEPS)
    steps = longer * max(STRETCH_CELL_STEPS // cells, FEWEST_STEPS)
    return batch, max(1, min(steps, MOST_STEPS) // batch)


def advance_part(
    runner: Runner, state: State, rain: Sequence[Rain], cells: Ints, keep: Keep | None
) -> Extract:
    """One stretch of `rain`, in which the part has these `cells`."""
    return runner.advance(state, (batch.of_cells(cells) for batch in rain), keep)


def stretches_here(run: Run, book: Rulebook, keep: Keep | None) -> Iterator[Stretch]:
    """Reading, running and what the caller does go on side by side, a stretch apart."""
    reuse_memory()
    cells = book.region.cells
    batch, count = lengths(len(cells), thread_count())
    memory, span = run.start.remember(Memory.empty(len(cells))), (run.start.time, run.end)
    steps = filled_steps(run.record.timeline, Target(cells), memory, span, batch=batch)
    cost = run.steps * len(cells)
    rain = one_ahead(iter(lambda: list(islice(steps, count)), []), cost)
    runners = runners_for(book, run.parameters, thread_count())
    parts = [runner.part for runner in runners]
    for extracts in one_ahead(_extracts(runners, run.start, rain, keep), cost):
        yield Stretch(book, parts, extracts, keep)


def _extracts(
    runners: list[Runner], start: Start, rain: Iterable[list[Rain]], keep: Keep | None
) -> Iterator[list[Extract]]:
    running = each(lambda r: (r, start.state(r.runs.engine, r.part.cells)), runners)
    for batches in rain:
        yield each(
            lambda own: advance_part(*own, batches, own[0].part.cells, keep),  # noqa: B023
            running,
        )
