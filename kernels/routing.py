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
from .runoff import Constants, only_seep, run_off, seep
from .soil import NAN, ONE, ZERO, all_zero, clear, flush

# Speed is that of this index at least, or a dry bed would never start to flow.
TRICKLE = float32(0.01)
# Reaches taken through all steps together, so that their stores stay in the cache.
TILE = 2048
# On base flow alone, rounding leaves a channel in a short cycle, whose length mostly divides this.
CYCLE = 12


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
    dry_steps = np.zeros(len(rain) + 1, np.int64)  # in a row, from each step on
    for t in range(len(rain) - 1, -1, -1):
        dry_steps[t] = dry_steps[t + 1] + 1 if all_zero(rain[t]) else 0
    for k in range(first, last):
        a, b, t = reaches.tiles[k], reaches.tiles[k + 1], 0
        while t < len(rain):
            cycles, steps = dry_steps[t] // CYCLE, slice(t, t + CYCLE)
            calm = cycles > 1 and only_seep(tanks, a, b, constants)
            before = channel[:, a : b if calm else a].copy()
            _flow(
                tanks, channel, rain[steps], dry_steps[steps], reaches, constants, index[steps], k
            )
            if not (calm and np.array_equal(before, channel[:, a:b])):
                cycles = 1
            # The same water on the same channel: the steps that follow repeat these exactly.
            for later in range(t + CYCLE, t + cycles * CYCLE):
                seep(tanks, a, b, constants)
                earlier, out = index[later - CYCLE, a:b], index[later, a:b]
                for i in range(b - a):
                    out[i] = earlier[i]
            t += cycles * CYCLE


@kernel
def _flow(
    tanks: Floats,
    channel: Floats,
    rain: Floats,
    dry_steps: Ints,
    reaches: Reaches,
    constants: Constants,
    index: Floats,
    k: int,
) -> None:
    """Every step in full, for tile k."""
    a, b = reaches.tiles[k], reaches.tiles[k + 1]
    falling, share = np.empty(b - a, float32), np.empty(b - a, float32)
    water = np.empty(b - a + 1, float32)
    cell, per_mm, latest = reaches.cell[a:b], reaches.water_per_mm[a:b], channel[1, a:b]
    for t in range(len(rain)):
        field, out = rain[t], index[t, a:b]
        if dry_steps[t]:
            clear(falling)
        else:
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
