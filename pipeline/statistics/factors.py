"""Choosing factors on the criteria so that levels agree with JMA's, and judging the choice.

Factors and depths are tried on a ladder of values. An area's day is summed up by its *rungs*: at
how many of the values, from the lowest, it has the level. All choices here are ours.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...kernels.arrays import Array, Bytes, Doubles, Ints, Mask
from ..models.parameters import FACTORS, LEAST_FACTOR, MOST_FACTOR
from .agreement import by_storm, contingency, skill

LADDER = np.arange(round(LEAST_FACTOR * 20), round(MOST_FACTOR * 20) + 1) / 20
NO_FIT = np.full(len(FACTORS), LADDER.searchsorted(1))
DEPTHS = np.arange(1.0, 121)  # mm in an hour, for the plain rule
# A factor f must gain PULL * ln(f)² / storms of CSI: with 5 storms, 0.05 for a half or a double.
PULL = 0.5


def rungs(ladder: Doubles, values: Array) -> Bytes:
    """How many of the ladder's values each value meets. The margin is float32's rounding."""
    return np.asarray(ladder.searchsorted(np.fmax(values, 0) * (1 + 3e-7), "right"), np.uint8)


class Days(NamedTuple):
    """The area-days that are scored for one level of one hazard. The last axis is by day."""

    storm: Ints
    theirs: Mask
    by_factor: Bytes  # (factor, day): the rungs of LADDER
    by_rain: Bytes  # (1, day): the rungs of DEPTHS

    @property
    def storms(self) -> int:
        """In how many JMA had the level."""
        return len(np.unique(self.storm[self.theirs]))

    def without(self, storm: int) -> "Days":
        kept = self.storm != storm
        return Days(
            self.storm[kept], self.theirs[kept], self.by_factor[:, kept], self.by_rain[:, kept]
        )

    def counts(self, own_rungs: Bytes, chosen: Ints) -> Ints:
        """By storm, the hits, misses and false alarms under its own (storm, ladder) choice."""
        ours = np.asarray((own_rungs > chosen[self.storm].T).any(axis=0))
        counts = by_storm(contingency(ours[:, None], self.theirs[:, None]), self.storm)
        return np.pad(counts, ((0, len(chosen) - len(counts)), (0, 0)))


def fit_factors(hazards: Sequence[Days]) -> Ints:
    """The places on LADDER with the highest sum of the hazards' CSI, less the pull towards 1."""
    merit = sum(_csi_of_all(days.by_factor, days.theirs, len(LADDER)) for days in hazards)
    for axis, values in enumerate(np.ix_(*[LADDER] * len(FACTORS))):
        storms = [days.storm[days.theirs] for days in hazards if days.by_factor[axis].any()]
        evidence = max(1, len(np.unique(np.concatenate([np.empty(0, int), *storms]))))
        merit = merit - PULL * np.log(values) ** 2 / evidence
    return np.array(np.unravel_index(np.argmax(merit), np.shape(merit)))


def fit_depth(days: Days) -> Ints:
    """The place in DEPTHS with the highest CSI, and of equals the middle one."""
    csi = _csi_of_all(days.by_rain, days.theirs, len(DEPTHS))
    best = np.flatnonzero(csi == csi.max())
    return best[[len(best) // 2]]


def _csi_of_all(own_rungs: Bytes, theirs: Mask, size: int) -> Doubles:
    """For every choice at once, with an axis for each ladder."""
    shape = (2, *[size + 1] * len(own_rungs))
    places = np.ravel_multi_index((theirs.astype(int), *own_rungs), shape)
    silent = np.bincount(places, minlength=np.prod(shape)).reshape(shape)
    for axis in range(1, len(shape)):  # a day is silent if no factor's choice is below its rungs
        silent = np.delete(silent.cumsum(axis), size, axis)
    calm, misses = silent
    counts = np.stack([theirs.sum() - misses, misses, (~theirs).sum() - calm], axis=-1)
    return np.nan_to_num(skill(counts)["csi"])
