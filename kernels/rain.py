"""Passes over one field of rain."""

import numpy as np

from .arrays import Floats
from .jit import inline, kernel
from .soil import all_zero

HISTORY = 6  # steps
_ZERO, _ONE = np.float32(0), np.float32(1)
_TILE = 1024


@kernel
def count_outside(values: Floats, low: np.float32, high: np.float32) -> int:
    """How many values lie outside the bounds. NaN does not."""
    count = 0
    for i in range(len(values)):
        count += (values[i] < low) | (values[i] > high)
    return count


@kernel
def next_increment(
    total: Floats, steps: int, past: int, history: Floats, oldest: int, out: Floats
) -> None:
    """The rain of the next step, in mm, from a `total` over `steps` of which `past` are gone.

    What the past steps have not yet given of the total is shared among the steps to come, and
    is never negative. `history` is a ring of the last six steps, starting at row `oldest`.

    A NaN after a known step gave nothing, so its water is made up now. NaN from the start of the
    history is time before the run began, whose even share does not belong in it.
    """
    fraction, uneven = np.float32(1 / steps), np.empty(_TILE, np.int32)
    for a in range(0, len(total), _TILE):
        sums, left = total[a : a + _TILE], out[a : a + _TILE]
        for i in range(len(sums)):
            left[i], uneven[i] = sums[i], 0
        for age in range(HISTORY if all_zero(sums) else HISTORY - past, HISTORY):
            rain = history[(oldest + age) % HISTORY, a : a + _TILE]
            for i in range(len(sums)):
                left[i] -= rain[i]
                uneven[i] |= rain[i] != sums[i] * fraction
        unknown = 0
        for i in range(len(sums)):
            unknown += np.isnan(left[i])
            left[i] = _share(left[i], np.float32(steps - past), sums[i] * fraction, uneven[i] == 0)
        for cell in range(a, a + len(sums) if unknown else a):
            if np.isnan(out[cell]):
                out[cell] = _with_gaps(total[cell], steps, past, history, oldest, cell)


@inline
def _share(left: np.float32, among: np.float32, even_share: np.float32, even: bool) -> np.float32:
    """`even` keeps a total that is being spread evenly free of rounding, across restarts too."""
    rest = np.float32(np.maximum(left, _ZERO) / among)
    return even_share if even else rest


@inline
def _with_gaps(
    total: np.float32, steps: int, past: int, history: Floats, oldest: int, cell: int
) -> np.float32:
    share = total * np.float32(1 / steps)
    left, among, begun, even = total, np.float32(steps - past), False, True
    for age in range(HISTORY):
        rain = history[np.uint64((oldest + age) % HISTORY), cell]
        known, inside = not np.isnan(rain), age >= HISTORY - past
        begun |= known
        left -= rain if inside & known else _ZERO
        among += _ONE if inside & (not begun) else _ZERO
        even &= (not inside) | (not begun) | (rain == share)
    return _share(left, among, share, even)
