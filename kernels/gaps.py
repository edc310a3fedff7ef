"""Missing rain as a best and a high estimate: from the cells around, or else the times around.

Every constant is ours. benchmarks/gaps.py counts how often real rain exceeds the high estimate.
Times are in minutes since 1970, and rain is in mm over the interval of its row.
"""

import numpy as np

from .arrays import Bytes, Floats, Ints
from .jit import inline, kernel

KNOWN, FILLED, UNBOUNDED, LEFT_OUT = range(4)
NEVER = np.iinfo(np.int32).min  # when a cell that has had no value yet had its last

WIDEST = 10  # cells: rain further away says too little about a hole
LONGEST = 180  # minutes: the same for a gap
LEFT_OUT_AFTER = 24 * 60

# The high estimate is (1 + gain) × the wettest rain beside it + a margin in mm/h.
GAIN_PER_CELL, MARGIN_PER_CELL = 0.05, 0.3
GAIN_AT_AN_HOUR, MARGIN_AT_AN_HOUR = 1.0, 2.0  # both grow with the root of the time
FADING_HOURS = 3.0

_DIRECTIONS = ((-1, -1), (-1, 0), (-1, 1), (0, -1), (0, 1), (1, -1), (1, 0), (1, 1))


@kernel
def count_missing(values: Floats) -> int:
    count = 0
    for i in range(len(values)):
        count += np.isnan(values[i])
    return count


@kernel
def fill_holes(
    rain: Floats, hours: float, row: Ints, column: Ints, cell_at: Ints, best: Floats, high: Floats
) -> None:
    """Fill one field from the first known cell in each of eight directions, where there is one.

    `cell_at` is a raster of positions in `rain`, or -1, with a border of `WIDEST` cells.
    """
    for cell in np.flatnonzero(np.isnan(rain)):
        total, weights, wettest, nearest = 0.0, 0.0, 0.0, np.inf
        for down, across in _DIRECTIONS:
            for far in range(1, WIDEST + 1):
                other = cell_at[row[cell] + far * down, column[cell] + far * across]
                if other >= 0 and not np.isnan(rain[other]):
                    squared = far**2 * (down**2 + across**2)
                    total, weights = total + rain[other] / squared, weights + 1 / squared
                    wettest, nearest = max(wettest, rain[other]), min(nearest, np.sqrt(squared))
                    break
        if weights:
            best[cell] = total / weights
            high[cell] = wettest + nearest * (GAIN_PER_CELL * wettest + MARGIN_PER_CELL * hours)


@inline
def _faded(rate: float, hours: float) -> float:
    """Rain is taken to last an hour, and then to die away."""
    return float(rate * np.exp((1 - hours) / FADING_HOURS) if rate and hours > 1 else rate)


@inline
def _estimates(
    before: float, since: float, after: float, until: float, expected: float
) -> tuple[float, float]:
    """In mm/h, `since` hours after the rain `before` and `until` hours before the rain `after`.

    `until` is infinite if no rain is in sight. The `expected` rain then serves, unless NaN.
    """
    before = _faded(before, since)
    if until < np.inf:
        after = _faded(after, until)
        best = (before * until + after * since) / (since + until)
    else:
        best = after = before if np.isnan(expected) else expected
    spread = np.sqrt(min(since, until, LEFT_OUT_AFTER / 60))
    return best, max(before, after) * (1 + GAIN_AT_AN_HOUR * spread) + MARGIN_AT_AN_HOUR * spread


@kernel
def fill_gaps(
    rain: Floats,
    times: tuple[Ints, Ints, Floats],
    expected: Floats,
    memory: tuple[Floats, Ints, Ints],
    estimates: tuple[Floats, Floats],
    status: Bytes,
) -> None:
    """Fill what `fill_holes` left of the `estimates`, and say in `status` what each value is.

    `times` are the rows' starts, ends and lengths in hours. The estimates go on for `LONGEST`
    beyond the rows of `rain`, if the record does. `expected` may have no rows. `memory` holds each
    cell's last rate that was known or came from the cells around, its time, and the time of the
    cell's own last value.
    """
    (starts, ends, hours), (best, high), (rate, rate_at, seen_at) = times, estimates, memory
    next_known = np.zeros(rain.shape[1], np.int32)
    for t in range(len(rain)):
        if not count_missing(rain[t]):
            _note_whole(rain[t], hours[t], ends[t], memory)
            continue
        for cell in range(rain.shape[1]):
            if not np.isnan(rain[t, cell]):
                seen_at[cell] = ends[t]
            elif seen_at[cell] == NEVER:
                best[t, cell], high[t, cell], status[t, cell] = 0, 0, LEFT_OUT
                continue
            else:
                status[t, cell] = LEFT_OUT if ends[t] - seen_at[cell] > LEFT_OUT_AFTER else FILLED
            if not np.isnan(best[t, cell]):
                rate[cell], rate_at[cell] = best[t, cell] / hours[t], ends[t]
                continue
            following = max(next_known[cell], t)
            while following < len(best) and np.isnan(best[following, cell]):
                following += 1
            next_known[cell] = following
            age, after, until = ends[t] - rate_at[cell], 0.0, np.inf
            in_sight = following < len(best) and starts[following] - starts[t] <= LONGEST
            if in_sight and age <= LEFT_OUT_AFTER:
                after = best[following, cell] / hours[following]
                until = (starts[following] - starts[t]) / 60 - hours[t] / 2
            elif age > LONGEST:
                status[t, cell] = max(status[t, cell], UNBOUNDED)
            forecast = expected[t, cell] / hours[t] if len(expected) else np.nan
            low, top = _estimates(rate[cell], age / 60 - hours[t] / 2, after, until, forecast)
            best[t, cell], high[t, cell] = low * hours[t], top * hours[t]


@inline
def _note_whole(
    rain: Floats, hours: np.float32, end: int, memory: tuple[Floats, Ints, Ints]
) -> None:
    rate, rate_at, seen_at = memory
    for cell in range(len(rain)):
        rate[cell], rate_at[cell], seen_at[cell] = rain[cell] / hours, end, end
