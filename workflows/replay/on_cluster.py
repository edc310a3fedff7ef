"""A replay's engine on a cluster.

Each worker takes one part of the region through a slab of time. The client puts the parts together
and decides. It also keeps the state, so a lost worker costs one slab.
"""

from collections.abc import Iterator
from copy import deepcopy
from dataclasses import fields, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ...geodata.rain.frame import Target
from ...geodata.rain.record import Record
from ...geodata.rain.timeline import Timeline
from ...geodata.region.split import Part, split_cells
from ...geodata.times import STEP, STEPS_PER_HOUR, to_seconds
from ...kernels.arrays import Array, Ints
from ...pipeline.gaps.fill import IN_SIGHT, Memory, filled_steps
from ...pipeline.gaps.high_run import memory_of
from ...pipeline.models.engine import Engine, Fields, State, Tanks
from ...pipeline.rules.each_step import Batch, batches
from ..cluster import Future, connect, for_engine

SLAB_CELL_STEPS = 12_000_000  # about 400 MB of fields for the client to hold
MOST_SLAB_HOURS = 24

Slab = tuple[State, Memory, list[Batch]]


class _Worker(NamedTuple):
    """It reads the rain of all cells, since a hole is filled from cells that may be another's."""

    engine: Engine
    all_cells: Ints
    own: Ints


class _Rain(NamedTuple):
    timeline: Timeline
    memory: Memory
    until: np.datetime64
    in_hand: np.datetime64


def batches_on_cluster(
    address: str, record: Record, engine: Engine, start: State, end: np.datetime64
) -> Iterator[Batch]:
    """The same batches as from one process, an hour each. `start` stays as it is."""
    hours = SLAB_CELL_STEPS // (STEPS_PER_HOUR * len(engine.region.cells))
    length = STEP * STEPS_PER_HOUR * min(max(hours, 1), MOST_SLAB_HOURS)
    with connect(address) as cluster:
        parts = split_cells(for_engine(engine.region), cluster.threads())
        cells, settings = engine.region.cells, (engine.parameters, engine.wanted)
        engines = [
            cluster.share(_Worker(Engine(p.region, *settings), cells, p.cells)) for p in parts
        ]

        def submit(states: list[State], memory: Memory) -> list[Future[Slab]]:
            if (now := states[0].time) >= end:
                return []
            until = min(now + length, end)
            in_hand = min(until + IN_SIGHT, end)
            timeline = record.timeline.within(to_seconds(now), to_seconds(in_hand))
            rain = _Rain(timeline, memory, until, in_hand)
            return [
                cluster.submit(partial(_advance, rain, state), shared)
                for state, shared in zip(states, engines, strict=True)
            ]

        models = replace(start, stores={name: start.stores[name] for name in engine.models})
        running = submit([models.of_part(part) for part in parts], memory_of(start))
        while running:
            states, memories, made = zip(*map(cluster.result, running), strict=True)
            running = submit(list(states), memories[0])  # they go on while these are decided
            for pieces in zip(*made, strict=True):
                yield _joined(parts, pieces)


def _advance(rain: _Rain, state: State, worker: _Worker) -> Slab:
    state, memory = deepcopy((state, rain.memory))  # dask may run a task twice
    span, everywhere = (state.time, rain.until), Target(worker.all_cells)
    filled = filled_steps(rain.timeline, everywhere, memory, span, in_hand_until=rain.in_hand)
    own = (steps[:, worker.own] for steps in filled)
    return state, memory, list(batches(worker.engine, state, own))


def _joined(parts: list[Part], pieces: tuple[Batch, ...]) -> Batch:
    cells, reaches = [part.cells for part in parts], [part.reaches for part in parts]
    values = {
        name: _whole(
            [piece.fields.get(name) for piece in pieces],
            reaches if name.startswith("basin_index") else cells,
        )
        for name in dict.fromkeys(name for piece in pieces for name in piece.fields.values)
    }
    tanks = (_whole([getattr(p.tanks, f.name) for p in pieces], cells) for f in fields(Tanks))
    rain = _whole([piece.rain for piece in pieces], cells)
    return Batch(rain, Fields(pieces[0].fields.times, values), Tanks(*tanks))


def _whole(arrays: list[Array], places: list[Ints]) -> Array:
    whole = np.empty((len(arrays[0]), sum(map(len, places))), arrays[0].dtype)
    for array, place in zip(arrays, places, strict=True):
        whole[:, place] = array
    return whole
