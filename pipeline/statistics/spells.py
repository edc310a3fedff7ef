"""Stretches of time by area, as sets that can be joined, cut and laid on hours or days."""

from typing import NamedTuple

import numpy as np

from ...geodata.times import HOUR, JST
from ...kernels.arrays import Array, Ints, Mask, Times

DAY = 24 * HOUR
_JST = np.timedelta64(JST.utcoffset(None), "s")


class Spells(NamedTuple):
    """Each holds its start, and not its end. `area` is a position among the region's areas."""

    area: Ints
    start: Times
    end: Times

    def take(self, which: Array) -> "Spells":
        return Spells(self.area[which], self.start[which], self.end[which])


NO_SPELLS = Spells(np.empty(0, np.intp), *np.empty((2, 0), "datetime64[s]"))


def union(*sets: Spells) -> Spells:
    """The times in any spell, as spells that neither overlap nor touch, by area and then time."""
    return _at_least(1, *sets)


def intersection(*sets: Spells) -> Spells:
    return _at_least(len(sets), *map(union, sets))


def _at_least(depth: int, *sets: Spells) -> Spells:
    area, start, end = map(np.concatenate, zip(NO_SPELLS, *sets, strict=True))
    area, time = np.tile(area, 2), np.append(start, end).astype("datetime64[s]")
    turn = np.repeat([1, -1], len(start))
    order = np.lexsort((-turn, time, area))  # starts first, so that spells that touch are joined
    area, time, inside = area[order], time[order], turn[order].cumsum() >= depth
    flips = np.flatnonzero(np.diff(inside, prepend=False))
    found = Spells(area[flips[::2]], time[flips[::2]], time[flips[1::2]])
    return found.take(found.start < found.end)


def edges_of(first: np.datetime64, last: np.datetime64, length: np.timedelta64) -> Times:
    """The bounds of the clock hours, or days of JST, that hold `first` up to `last`."""
    start = first - (first + _JST - np.datetime64(0, "s")) % length
    return np.arange(start, last + length, length)


def in_force(spells: Spells, edges: Times, areas: int) -> Mask:
    """(period, area): whether a spell holds any moment between two `edges`."""
    area, start, end = spells.take(spells.start < spells.end)
    turns = np.zeros((len(edges), areas), np.int16)
    np.add.at(turns, (np.searchsorted(edges[1:], start, "right"), area), 1)
    np.add.at(turns, (np.searchsorted(edges[:-1], end, "left"), area), -1)
    return np.asarray(turns[:-1].cumsum(axis=0, dtype=np.int16) > 0)


def holding(outer: Spells, area: Ints, time: Times) -> Ints:
    """The spell that holds each area's time. `outer` is from `union`, and holds them all."""
    kind = np.dtype([("area", np.int64), ("time", "datetime64[s]")])
    starts, asked = (
        np.rec.fromarrays(pair, kind) for pair in ((outer.area, outer.start), (area, time))
    )
    return np.searchsorted(starts, asked, "right") - 1
