"""What JMA's 5 km numbers are: means, maxima or samples. It is not published, so the classes tell.

A maximum taken for a mean would add a quarter or more to the rain, so a doubt means no numbers.
"""

from typing import Literal, NamedTuple

import numpy as np

from ...geodata.rain.classes import DRY, LOWER_LIMITS, UNKNOWN, UPPER_LIMITS, class_of
from ...kernels.arrays import Array, Floats

ROUNDING = 0.5  # mm: the numbers may be whole
MOST_MISFITS = 0.02  # of the wet blocks, for the meaning that is taken
LEAD = 4  # blocks: each other meaning has at least so many more misfits, and so many times as many


class Meaning(NamedTuple):
    kind: Literal["mean", "maximum", "sample"]
    cell: int = 0  # of the block, for a sample


def meaning_of(classes: Array, numbers: Floats) -> Meaning | None:
    """From (block, cell) classes and each block's number. None unless one meaning alone fits."""
    whole = (classes != UNKNOWN).all(axis=1) & ~np.isnan(numbers)
    telling = whole & ((classes > DRY + 1).any(axis=1) | (numbers >= 1))
    classes, numbers = classes[telling], numbers[telling]
    # Below 1 mm a number may be rounded to nothing, or left out.
    told, shown = np.maximum(class_of(numbers), DRY + 1), np.maximum(classes, DRY + 1)
    too_low = numbers + ROUNDING < LOWER_LIMITS[classes].mean(axis=1)
    too_high = numbers - ROUNDING > UPPER_LIMITS[classes].mean(axis=1)
    by_cell = (shown != told[:, None]).sum(axis=0)
    misfits = {
        Meaning("mean"): int((too_low | too_high).sum()),
        Meaning("maximum"): int((shown.max(axis=1) != told).sum()),
        Meaning("sample", int(by_cell.argmin())): int(by_cell.min()),
    }
    best, second, _ = sorted(misfits, key=misfits.__getitem__)
    fits = misfits[best] <= MOST_MISFITS * len(numbers)
    leads = misfits[second] >= max(misfits[best] + LEAD, misfits[best] * LEAD)
    return best if fits and leads else None
