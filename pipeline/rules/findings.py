"""What each time's fields show, whether observed or forecast.

Findings are small, so the fields can be dropped as soon as they are examined.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import IntFlag, auto
from itertools import accumulate
from typing import Self

import numpy as np

from ...kernels.arrays import Array, Bytes, Floats, Ints, Mask, Times
from ...kernels.columns import SPELL, collect
from ...kernels.compare import EVIDENCE

FIFTY_YEARS = "fifty_years"  # the layer of marks on 5 km cells, beside one for each risk map
# A layer's two top bits: the item has no value or a degraded one, or only the high estimate of
# missing rain passes a test there.
DOUBTFUL, COULD_BE_MET = np.uint8(0x80), np.uint8(0x40)
_NO_EVIDENCE = np.zeros(1, EVIDENCE)


class Gap(IntFlag):
    """How missing rain bears on an area, short of making it doubtful."""

    MISSING = auto()  # now
    FILLED = auto()  # now or earlier, so that the two estimates differ
    PARTLY_LEFT_OUT = auto()
    LEFT_OUT = auto()


def spells_of(marks: Bytes) -> Array:
    """(time, item) bits as the spells in which they stay the same. Most have none."""
    items = np.flatnonzero(np.bitwise_or.reduce(marks) > 0)
    padded = np.zeros((len(items), len(marks) + 2), np.uint8)
    padded[:, 1:-1] = marks.take(items, axis=1).T
    place, time = np.divmod(np.flatnonzero(padded[:, 1:] != padded[:, :-1]), len(marks) + 1)
    item, bits = items[place], padded[place, time + 1]
    begins = np.flatnonzero(bits)
    spells = np.empty(len(begins), SPELL)
    spells["item"], spells["bits"] = item[begins], bits[begins]
    spells["first"], spells["stop"] = time[begins], time[begins + 1]
    return spells


@dataclass(frozen=True)
class Marks:
    """One layer's bits by time and item: one for each of its tests, and the two above."""

    steps: int
    items: int
    spells: Array  # of SPELL. They may overlap

    @classmethod
    def of(cls, steps: int, items: int, pieces: Sequence[tuple[int, Array]]) -> Self:
        """From spells, each counted from a step of its own."""
        spells = np.concatenate([np.empty(0, SPELL), *(spells for _, spells in pieces)])
        shift = np.repeat([first for first, _ in pieces], [len(some) for _, some in pieces])
        for edge in ("first", "stop"):
            spells[edge] += shift.astype(np.int32)
        return cls(steps, items, spells)

    def between(self, first: int, stop: int) -> "Marks":
        spells = self.spells[(self.spells["first"] < stop) & (self.spells["stop"] > first)]
        for edge in ("first", "stop"):
            spells[edge] = spells[edge].clip(first, stop) - first
        return Marks(stop - first, self.items, spells)

    def at(self, step: int) -> Bytes:
        """By item."""
        return self.seen(step, np.where(np.arange(self.steps) <= step, 0xFF, 0))

    def seen(self, first: int, wanted: Array, marks: Bytes | None = None) -> Bytes:
        """By item, the bits of any step from `first` on, as far as they are `wanted` at it."""
        marks = np.zeros(self.items, np.uint8) if marks is None else marks
        collect(self.spells, first, wanted.astype(np.uint8), marks)
        return marks

    def steps_with(self, bits: int) -> Ints:
        spells = self.spells[self.spells["bits"] & bits > 0]
        begun, over = (np.bincount(spells[e], minlength=self.steps + 1) for e in ("first", "stop"))
        return np.flatnonzero((begun - over).cumsum())

    def dense(self, bits: int) -> Mask:
        """By time and item, whether it has any of these bits."""
        marked = np.zeros((self.steps, self.items), np.bool_)
        for step in self.steps_with(bits).tolist():
            marked[step] = self.at(step) & bits
        return marked


@dataclass(frozen=True)
class Findings:
    """The first axis is always time. Tests go by their position in the examiner."""

    times: Times
    met: Mask  # (time, test, area), as are the next three
    known: Mask  # there was a value to compare
    doubtful: Mask  # some value was absent, or too low by an unknown amount
    gaps: Bytes  # of `Gap`
    rain: Floats  # (time, area): the highest one-hour rain
    tank_2: Floats  # (time, area): the fullest second tank, negative if said to be falling
    evidence: dict[int, Array]  # (time, area) of EVIDENCE, for the tests that have any
    marks: dict[str, Marks]  # by layer
    high: "Findings | None" = None  # under the high estimate of missing rain, without marks

    def __len__(self) -> int:
        return len(self.times)

    def __getitem__(self, times: slice) -> "Findings":
        first, stop, _ = times.indices(len(self))
        arrays = (array[times] for array in self._arrays())
        evidence = {test: found[times] for test, found in self.evidence.items()}
        marks = {layer: marks.between(first, stop) for layer, marks in self.marks.items()}
        return Findings(*arrays, evidence, marks, self.high and self.high[times])  # type: ignore[arg-type,call-arg]

    @staticmethod
    def joined(parts: Sequence["Findings"]) -> "Findings":
        if len(parts) == 1:
            return parts[0]
        arrays = (np.concatenate(same) for same in zip(*(p._arrays() for p in parts), strict=True))
        *firsts, steps = accumulate(map(len, parts), initial=0)
        evidence = {
            test: _end_to_end([part.evidence_of(test) for part in parts])
            for test in {test for part in parts for test in part.evidence}
        }
        marks = {}
        for layer, like in parts[0].marks.items():
            spells = [part.marks[layer].spells for part in parts]
            marks[layer] = Marks.of(steps, like.items, list(zip(firsts, spells, strict=True)))
        high = None
        if any(part.high for part in parts):
            high = Findings.joined([part.high or _as_high(part) for part in parts])
        return Findings(*arrays, evidence, marks, high)  # type: ignore[arg-type,call-arg]

    def evidence_of(self, test: int) -> Array:
        found = self.evidence.get(test)
        return np.broadcast_to(_NO_EVIDENCE, self.rain.shape) if found is None else found

    def _arrays(self) -> tuple[Array, ...]:
        return self.times, self.met, self.known, self.doubtful, self.gaps, self.rain, self.tank_2


def _as_high(whole: Findings) -> Findings:
    shown = {test: found for test, found in whole.evidence.items() if found["shown"].any()}
    return replace(whole, evidence=shown, marks={})


def _end_to_end(tables: list[Array]) -> Array:
    """As bytes, since NumPy copies records field by field."""
    as_bytes = np.dtype((np.void, EVIDENCE.itemsize))
    return np.concatenate([table.view(as_bytes) for table in tables]).view(EVIDENCE)
