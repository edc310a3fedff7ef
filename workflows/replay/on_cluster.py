"""A replay's engine on a cluster.

Each worker takes one part of the region through a slab of time. The client puts the parts together
and decides. It also keeps the state, so a lost worker costs one slab.
"""

from collections.abc import Iterator
from copy import deepcopy
from dataclasses import fields, replace
from functools import partial

import numpy as np

from ...geodata.rain.frame import Target
from ...geodata.rain.record import Record
from ...geodata.rain.steps import steps_of
from ...geodata.rain.timeline import Timeline
from ...geodata.region.split import Part, split_cells
from ...geodata.times import STEP, STEPS_PER_HOUR, to_seconds
from ...kernels.arrays import Array, Ints
from ...pipeline.models.engine import Engine, Fields, State, Tanks
from ...pipeline.rules.each_step import Batch, batches
from ..cluster import Future, connect, for_engine

SLAB_CELL_STEPS = 12_000_000  # about 400 MB of fields for the client to hold
MOST_SLAB_HOURS = 24

Slab = tuple[State, list[Batch]]


def batches_on_cluster(
    address: str, record: Record, engine: Engine, start: State, end: np.datetime64
) -> Iterator[Batch]:
    """The same batches as from one process, an hour each. `start` stays as it is."""
    hours = SLAB_CELL_STEPS // (STEPS_PER_HOUR * len(engine.region.cells))
    length = STEP * STEPS_PER_HOUR * min(max(hours, 1), MOST_SLAB_HOURS)
    with connect(address) as cluster:
        parts = split_cells(for_engine(engine.region), cluster.threads())
        engines = [
            cluster.share(Engine(part.region, engine.parameters, engine.wanted)) for part in parts
        ]

        def submit(states: list[State]) -> list[Future[Slab]]:
            if (now := states[0].time) >= end:
                return []
            until = min(now + length, end)
            timeline = record.timeline.within(to_seconds(now), to_seconds(until))
            return [
                cluster.submit(partial(_advance, timeline, state, until), shared)
                for state, shared in zip(states, engines, strict=True)
            ]

        running = submit([_state_of(part, start) for part in parts])
        while running:
            slabs = [cluster.result(future) for future in running]
            running = submit([state for state, _ in slabs])  # they go on while these are decided
            for pieces in zip(*(made for _, made in slabs), strict=True):
                yield _joined(parts, pieces)


def _advance(timeline: Timeline, state: State, end: np.datetime64, engine: Engine) -> Slab:
    state = deepcopy(state)  # dask may run a task twice
    target = Target(engine.region.cells)
    rain = steps_of(timeline, target, state.time, end, before=state.last_hour)
    return state, list(batches(engine, state, rain))


def _state_of(part: Part, whole: State) -> State:
    stores = {
        model: {
            name: array.take(part.reaches if model == "basin" else part.cells, axis=-1)
            for name, array in arrays.items()
        }
        for model, arrays in whole.stores.items()
    }
    return replace(whole, region=part.region.fingerprint, stores=stores)


def _joined(parts: list[Part], pieces: tuple[Batch, ...]) -> Batch:
    cells, reaches = [part.cells for part in parts], [part.reaches for part in parts]
    values = {
        name: _whole(
            [piece.fields.values[name] for piece in pieces],
            reaches if name == "basin_index" else cells,
        )
        for name in pieces[0].fields.values
    }
    tanks = (_whole([getattr(p.tanks, f.name) for p in pieces], cells) for f in fields(Tanks))
    rain = _whole([piece.rain for piece in pieces], cells)
    return Batch(rain, Fields(pieces[0].fields.times, values), Tanks(*tanks))


def _whole(arrays: list[Array], places: list[Ints]) -> Array:
    whole = np.empty((len(arrays[0]), sum(map(len, places))), arrays[0].dtype)
    for array, place in zip(arrays, places, strict=True):
        whole[:, place] = array
    return whole
