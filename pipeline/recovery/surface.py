"""The smoothest surface that stays within each cell's class, and meets the 5 km numbers.

It is a thin plate, laid through the root of the rain: so it goes on rising inside the highest
class of a shower, where a stretched membrane would lie flat. The constants are ours.
"""

from typing import NamedTuple

import numpy as np

from ...geodata.rain.classes import DRY, LOWER_LIMITS, UNKNOWN, UPPER_LIMITS
from ...kernels.arrays import Array, Floats
from .meaning import Meaning, meaning_of
from .patch import CELLS_IN_BLOCK, Patch

# By class, in mm. JMA's amounts are 0.4 mm and then whole, so the surface crosses from one class
# to the next half a millimetre below the limit.
LOWEST = np.array([0, 0.4, 0.7, 4.5, 9.5, 19.5, 29.5, 49.5, 79.5], np.float32)
HIGHEST = np.array([0, 0.4, 4.5, 9.5, 19.5, 29.5, 49.5, 79.5, 200], np.float32)
USUAL = np.array([0, 0.4, 2.1, 6.5, 13.5, 24, 37, 60, 90], np.float32)
PULL = 0.1  # towards the class's usual amount, which decides far from any other class
HOLD = 8.0  # of a block's cells to its mean
ROUNDS = 60


class Recovered(NamedTuple):
    rain: Floats  # (block, cell) mm; NaN where the class is unknown
    meaning: Meaning | None  # of the numbers, if they were used


def recover(patch: Patch, classes: Array, numbers: Floats | None = None) -> Recovered:
    """From (block, cell) classes, and each block's number if there are any."""
    meaning = None if numbers is None else meaning_of(classes, numbers)
    low, high = LOWEST[classes], HIGHEST[classes]
    rain = USUAL[classes]
    if (classes > DRY + 1).any():
        plate = _Plate(patch, classes)
        if numbers is None or meaning is None:
            rain = plate.relax(rain, low, high)
        else:
            numbers = np.where((classes == UNKNOWN).any(axis=1) | (numbers < 1), np.nan, numbers)
            rain = _held(plate, rain, low, high, numbers, meaning)
    rain = np.clip(rain, LOWER_LIMITS[classes], np.maximum(UPPER_LIMITS[classes] - 0.1, 0))
    return Recovered(np.where(classes == UNKNOWN, np.float32(np.nan), rain), meaning)


def _held(
    plate: "_Plate", rain: Floats, low: Floats, high: Floats, numbers: Floats, meaning: Meaning
) -> Floats:
    if meaning.kind == "mean":
        return plate.relax(rain, low, high, numbers)
    block = np.flatnonzero(~np.isnan(numbers))
    cell = np.full(len(block), meaning.cell)
    if meaning.kind == "maximum":  # it lies where the surface is highest without it
        rain = plate.relax(rain, low, high)
        cell = (rain + low)[block].argmax(axis=1)  # two classes may meet at one height
        high[block] = np.clip(numbers[block, None], low[block], high[block])
    low[block, cell] = high[block, cell] = np.clip(
        numbers[block], low[block, cell], high[block, cell]
    )
    return plate.relax(rain, low, high)


class _Plate:
    """Works on the cells with 1 mm or more. The others keep their class's usual amount."""

    def __init__(self, patch: Patch, classes: Array) -> None:
        from scipy.sparse import csr_array

        flat = classes.ravel()
        self.free = np.flatnonzero(flat > DRY + 1)
        self.usual = np.sqrt(USUAL[flat])
        # The curvature at each known cell near the rain. An unknown neighbour counts as level.
        near = np.zeros(len(flat) + 1, bool)
        near[self.free] = near[patch.neighbours[self.free]] = True
        at = np.flatnonzero(near[:-1] & (flat != UNKNOWN))
        around = patch.neighbours[at]
        around = np.where((around < 0) | (flat[around] == UNKNOWN), at[:, None], around)
        weights = np.tile(np.array([-4, 1, 1, 1, 1], np.float32), len(at))
        entries = weights, np.column_stack([at, around]).ravel(), np.arange(len(at) + 1) * 5
        curvature = csr_array(entries, shape=(len(at), len(flat)))
        self.curvature = curvature[:, self.free]
        self.back = self.curvature.T.tocsr()
        self.of_the_rest = curvature @ np.where(flat > DRY + 1, 0, self.usual)

    def relax(self, rain: Floats, low: Floats, high: Floats, means: Floats | None = None) -> Floats:
        """Descend the bending energy with momentum, never leaving the limits (FISTA)."""
        root, floor, ceiling = (np.sqrt(mm.ravel()[self.free]) for mm in (rain, low, high))
        usual, block, rain = self.usual[self.free], self.free // CELLS_IN_BLOCK, rain.copy()
        ahead, step = root, 1 / (64 + PULL + HOLD)  # no slope changes faster than this
        for round_ in range(ROUNDS):
            slope = self.back @ (self.curvature @ ahead + self.of_the_rest) + PULL * (ahead - usual)
            if means is not None:
                rain.ravel()[self.free] = ahead**2
                slope += HOLD * np.nan_to_num(np.sqrt(rain.mean(axis=1)) - np.sqrt(means))[block]
            before, root = root, np.clip(ahead - step * slope, floor, ceiling)
            ahead = root + round_ / (round_ + 3) * (root - before)
        rain.ravel()[self.free] = root**2
        return rain
