"""The basin index (流域雨量指数): the square root of the flow in m³/s, routed down each river.

Each reach is a store that empties at the speed given by Manning's law. In a channel that keeps
its shape as it fills, that speed goes as flow^(1/4), which is the square root of the index. A
step takes the speed from the step before and is implicit in the storage. So a reach passes on
a share between 0 and 1 of its water: none is made or lost, at any flow. The roots vectorise, and
only one multiplication and one addition per reach have to follow the river in order.
"""

from typing import NamedTuple

import numpy as np
from numpy import float32

from .arrays import Floats, Ints
from .jit import in_parts, inline, kernel
from .runoff import Constants, run_off
from .soil import NAN, ONE, ZERO, flush

# Speed is that of this index at least, or a dry bed would never start to flow.
TRICKLE = float32(0.01)
# Reaches taken through all steps together, so that their stores stay in the cache.
TILE = 2048


class Reaches(NamedTuple):
    """What does not change. Water is counted in steps' worth of 1 m³/s."""

    tiles: Ints  # tile k is the reaches tiles[k]:tiles[k + 1], all of whole river systems
    cell: Ints  # uint32: unsigned, so that no test for a negative index is compiled
    target: Ints  # uint32: the next reach, counted within the tile; a mouth has the tile's size
    sealed: Floats
    water_per_mm: Floats
    pace: Floats  # reach lengths travelled in a step, at a flow of 1 m³/s


def tile(systems: Ints, downstream: Ints) -> tuple[Ints, Ints]:
    """The `tiles` and `target` of a network."""
    ends = np.searchsorted(systems, np.arange(0, len(downstream), TILE))
    tiles = np.unique(np.append(systems[ends], len(downstream))).astype(np.int64)
    sizes = np.diff(tiles)
    start, size = np.repeat(tiles[:-1], sizes), np.repeat(sizes, sizes)
    return tiles, np.where(downstream < 0, size, downstream - start).astype(np.uint32)


@inline
def passing(pace: float32, index: float32) -> float32:
    """The share of its water that a reach passes on in one step."""
    lengths = pace * np.sqrt(max(index, TRICKLE))
    return float32(lengths / (ONE + lengths))


def steady(flow: Floats, pace: Floats) -> Floats:
    """The (2, reach) channel that carries `flow` unchanged: the water held, and the index."""
    index = np.sqrt(flow)
    return np.stack([flow / (pace * np.sqrt(np.maximum(index, TRICKLE))), index])


@kernel
def route(
    water: Floats, share: Floats, held: Floats, index: Floats, pace: Floats, target: Ints
) -> None:
    """One step of a tile. `water` brings each reach's runoff, and has a last slot for the sea."""
    count = len(held)
    for i in range(count):
        water[i] += held[i]
        share[i] = passing(pace[i], index[i])
    water[count] = ZERO
    for i in range(count):
        water[target[i]] += share[i] * water[i]
    for i in range(count):
        flow = share[i] * water[i]
        held[i], index[i] = flush(water[i] - flow), np.sqrt(flow)


def advance(
    tanks: Floats,
    channel: Floats,
    rain: Floats,
    reaches: Reaches,
    constants: Constants,
    index: Floats,
) -> None:
    """Take (step, cell) rain into the tanks and the channels, and fill the (step, reach) `index`.

    `channel` is (2, reach): the water held, and the last index.
    """

    def work(start: int, stop: int) -> None:
        first, last = np.searchsorted(reaches.tiles, (start, stop))
        _advance(tanks, channel, rain, reaches, constants, index, first, last)

    in_parts(work, len(reaches.cell), cost=4 * len(rain))


@kernel
def _advance(
    tanks: Floats,
    channel: Floats,
    rain: Floats,
    reaches: Reaches,
    constants: Constants,
    index: Floats,
    first: int,
    last: int,
) -> None:
    for k in range(first, last):
        a, b = reaches.tiles[k], reaches.tiles[k + 1]
        falling, share = np.empty(b - a, float32), np.empty(b - a, float32)
        water = np.empty(b - a + 1, float32)
        cell, per_mm, latest = reaches.cell[a:b], reaches.water_per_mm[a:b], channel[1, a:b]
        for t in range(len(rain)):
            field, out = rain[t], index[t, a:b]
            for i in range(b - a):
                falling[i] = field[cell[i]]
            run_off(tanks, a, b, falling, reaches.sealed[a:b], constants, water)
            for i in range(b - a):
                water[i] *= per_mm[i]
            route(water, share, channel[0, a:b], latest, reaches.pace[a:b], reaches.target[a:b])
            for i in range(b - a):
                value = latest[i]
                out[i] = NAN if np.isnan(falling[i]) else value


@kernel
def accumulate(values: Floats, downstream: Ints) -> None:
    """Add to each reach's value those of all the reaches above it."""
    for i in range(len(values)):
        if downstream[i] >= 0:
            values[downstream[i]] += values[i]
