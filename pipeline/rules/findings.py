"""What each time's fields show, whether observed or forecast.

Findings are small, so the fields can be dropped as soon as they are examined.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import IntFlag, auto

import numpy as np

from ...kernels.arrays import Array, Bytes, Floats, Ints, Mask, Times

FIFTY_YEARS = "fifty_years"  # the layer of marks on 5 km cells, beside one for each risk map
# A layer's two top bits: the item has no value or a degraded one, or only the high estimate of
# missing rain passes a test there.
DOUBTFUL, COULD_BE_MET = np.uint8(0x80), np.uint8(0x40)


class Gap(IntFlag):
    """How missing rain bears on an area, short of making it doubtful."""

    MISSING = auto()  # now
    FILLED = auto()  # now or earlier, so that the two estimates differ
    PARTLY_LEFT_OUT = auto()
    LEFT_OUT = auto()


@dataclass(frozen=True)
class Findings:
    """The first axis is always time."""

    times: Times
    evidence: Array  # (time, test, area) of EVIDENCE
    met: Mask  # (time, test, area), as are the next three
    known: Mask  # there was a value to compare
    doubtful: Mask  # some value was absent, or too low by an unknown amount
    gaps: Bytes  # of `Gap`
    rain: Floats  # (time, area): the highest one-hour rain
    tank_2: Floats  # (time, area): the fullest second tank, negative if said to be falling
    marks: dict[str, Bytes]  # by layer, (time, item): one bit for each of its tests
    high: "Findings | None" = None  # under the high estimate of missing rain, without marks

    def __len__(self) -> int:
        return len(self.times)

    def __getitem__(self, times: slice) -> "Findings":
        arrays = (array[times] for array in self._arrays())
        marks = {layer: marks[times] for layer, marks in self.marks.items()}
        return Findings(*arrays, marks, self.high and self.high[times])  # type: ignore[arg-type,call-arg]

    @staticmethod
    def joined(parts: Sequence["Findings"]) -> "Findings":
        if len(parts) == 1:
            return parts[0]
        arrays = (np.concatenate(same) for same in zip(*(p._arrays() for p in parts), strict=True))
        marks = {name: np.concatenate([p.marks[name] for p in parts]) for name in parts[0].marks}
        high = None
        if any(part.high for part in parts):
            high = Findings.joined([part.high or replace(part, marks={}) for part in parts])
        return Findings(*arrays, marks, high)  # type: ignore[arg-type,call-arg]

    def evidence_at(self, steps: Ints, test: int, areas: Ints) -> Array:
        """As `evidence[steps, test, areas]`, which NumPy is slow at for records."""
        _, tests, count = self.evidence.shape
        found: Array = self.evidence.take((steps * tests + test) * count + areas)
        return found

    def within(self, hours: float) -> int:
        """How many of the times lie no later than this after the first."""
        lead = (self.times - self.times[0]) / np.timedelta64(1, "h")
        return int(np.searchsorted(lead, hours, side="right"))

    def _arrays(self) -> tuple[Array, ...]:
        return (
            self.times,
            self.evidence,
            self.met,
            self.known,
            self.doubtful,
            self.gaps,
            self.rain,
            self.tank_2,
        )
