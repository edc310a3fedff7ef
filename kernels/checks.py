"""Checks on whole arrays, in one pass and without a temporary."""

import numpy as np

from .arrays import Floats
from .jit import in_parts
from .rain import count_outside

ROUNDING = np.float32(-1e-4)  # mm: differences of running totals dip this far below zero


def count_impossible(rain: Floats, most: float) -> int:
    """How many values are negative or above `most`. NaN is neither."""
    flat, counts = rain.reshape(-1), []
    in_parts(
        lambda a, b: counts.append(count_outside(flat[a:b], ROUNDING, np.float32(most))), len(flat)
    )
    return sum(counts)
