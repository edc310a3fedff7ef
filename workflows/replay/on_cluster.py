"""A replay's parts on a cluster.

Each worker reads the rain around some neighbouring parts, and runs them through a stretch. Their
state stays with it, and only the extracts travel to the client, which decides.
"""

from collections import deque
from collections.abc import Iterator
from copy import deepcopy
from functools import partial
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from ...geodata import mesh
from ...geodata.rain.frame import Target
from ...geodata.rain.timeline import Timeline
from ...geodata.times import STEP, to_seconds
from ...kernels.arrays import Ints
from ...kernels.gaps import WIDEST
from ...kernels.jit import alone
from ...kernels.memory import reuse_memory
from ...pipeline.gaps.fill import IN_SIGHT, Memory, filled_steps
from ...pipeline.models.engine import State
from ...pipeline.parts.runner import Extract, Keep, Runner, runners_for
from ...pipeline.parts.stretch import Stretch
from ...pipeline.rules.rulebook import Rulebook
from ..cluster import Cluster, Future, Value, connect
from ..initial_state import Start
from .stretches import Run, advance_part, lengths

LONGER = 2  # than a stretch on threads, since each task copies its state
IN_FLIGHT = 3  # stretches that are handed out before the oldest is decided
# The client fetches the state after this many stretches: the most that a lost worker costs.
SAVED_EVERY = 50

Carry = tuple[list[State], Memory]


class _Crew(NamedTuple):
    """Some parts, and the cells around them too, from which a hole is filled."""

    runners: list[Runner]
    cells: Ints  # positions in the region
    target: Target

    @classmethod
    def of(cls, runners: list[Runner], cells: Ints) -> "_Crew":
        own, near = np.concatenate([r.part.cells for r in runners]), np.ones(len(cells), np.bool_)
        for axis in mesh.rows_and_columns(cells):
            near &= (axis >= axis[own].min() - WIDEST) & (axis <= axis[own].max() + WIDEST)
        return cls(runners, np.flatnonzero(near), Target(cells[near]))


class _Order(NamedTuple):
    timeline: Timeline
    span: tuple[np.datetime64, np.datetime64]
    in_hand: np.datetime64
    batch: int
    keep: Keep | None


def stretches_on_cluster(
    address: str, run: Run, book: Rulebook, keep: Keep | None
) -> Iterator[Stretch]:
    with connect(address) as cluster:
        places = cluster.places()
        runners = runners_for(book, run.parameters, len(places))
        shares = [
            s.tolist() for s in np.array_split(np.arange(len(runners)), len(places)) if len(s)
        ]
        lines = [
            _Line(
                cluster, place, _Crew.of([runners[n] for n in share], book.region.cells), run.start
            )
            for place, share in zip(places, shares, strict=False)
        ]
        parts, running = [runner.part for runner in runners], deque[list[Future[list[Extract]]]]()

        def oldest() -> Stretch:
            extracts = [one for future in running.popleft() for one in cluster.result(future)]
            return Stretch(book, parts, extracts, keep)

        for number, order in enumerate(_orders(run, len(book.region.cells), len(places), keep)):
            if number and number % SAVED_EVERY == 0:
                for line in lines:
                    line.save()
            running.append([line.submit(order) for line in lines])
            if len(running) >= IN_FLIGHT:
                yield oldest()
        while running:
            yield oldest()


class _Line:
    """One crew's stretches, each of which follows on from the one before."""

    def __init__(self, cluster: Cluster, place: str, crew: _Crew, start: Start) -> None:
        self.cluster, self.submit_here = cluster, partial(cluster.submit, near=place)
        self.crew = self.submit_here(partial(_same, crew))
        self.last: Future[tuple[Carry, list[Extract]]]
        self.last = self.submit_here(partial(_begin, start), self.crew)

    def submit(self, order: _Order) -> Future[list[Extract]]:
        self.last = self.submit_here(partial(_advance, order), self.crew, self.last)
        return self.submit_here(partial(itemgetter(1)), self.last)

    def save(self) -> None:
        carry = self.cluster.result(self.submit_here(partial(itemgetter(0)), self.last))
        self.last = self.submit_here(partial(_same, (carry, list[Extract]())))


def _orders(run: Run, cells: int, workers: int, keep: Keep | None) -> Iterator[_Order]:
    batch, count = lengths(cells, workers, LONGER)
    for now in np.arange(run.start.time, run.end, STEP * batch * count):
        until = min(now + STEP * batch * count, run.end)
        in_hand = min(until + IN_SIGHT, run.end)
        timeline = run.record.timeline.within(to_seconds(now), to_seconds(in_hand))
        yield _Order(timeline, (now, until), in_hand, batch, keep)


def _same(value: Value) -> Value:
    return value


def _begin(start: Start, crew: _Crew) -> tuple[Carry, list[Extract]]:
    states = [start.state(runner.runs.engine, runner.part.cells) for runner in crew.runners]
    return (states, start.remember(Memory.empty(len(crew.cells)), crew.cells)), []


def _advance(
    order: _Order, crew: _Crew, last: tuple[Carry, list[Extract]]
) -> tuple[Carry, list[Extract]]:
    reuse_memory()
    states, memory = deepcopy(last[0])  # dask may run a task twice
    options = {"in_hand_until": order.in_hand, "batch": order.batch}
    with alone():
        rain = list(filled_steps(order.timeline, crew.target, memory, order.span, **options))  # type: ignore[arg-type]
        extracts = [
            advance_part(runner, state, rain, _among(crew.cells, runner), order.keep)
            for runner, state in zip(crew.runners, states, strict=True)
        ]
    return (states, memory), extracts


def _among(cells: Ints, runner: Runner) -> Ints:
    return cells.searchsorted(runner.part.cells).astype(np.uint32)
