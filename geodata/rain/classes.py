"""The classes in which JMA's maps show an hour's rain."""

import numpy as np

from ...kernels.arrays import Array

UNKNOWN, DRY, TOP = -1, 0, 8
# In mm. A class holds its lower limit, except that class 1 is any rain below 1 mm.
LOWER_LIMITS = np.array([0, 0, 1, 5, 10, 20, 30, 50, 80], np.float32)
UPPER_LIMITS = np.array([0, 1, 5, 10, 20, 30, 50, 80, np.inf], np.float32)


def class_of(mm: Array) -> Array:
    classes = np.searchsorted(LOWER_LIMITS, mm, "right") - 1
    return np.select([np.isnan(mm), mm <= 0], [UNKNOWN, DRY], classes).astype(np.int8)
