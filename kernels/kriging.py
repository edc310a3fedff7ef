"""Ordinary kriging with a power variogram, and with no weight below zero.

Such weights give no negative rain and none above the highest reading, and few gauges get any.
"""

import numpy as np

from .arrays import Array, Doubles, Floats, Ints
from .jit import inline, kernel

NUGGET = 1e-3  # next to nothing, but gauges at one spot then share a weight
TOLERANCE = 1e-9
MOST_SWAPS = 1000  # about ten are needed; this only keeps rounding from making a circle


@inline
def _squared_km(points: Doubles, point: int, others: Doubles, other: int) -> float:
    x = points[point, 0] - others[other, 0]
    y = points[point, 1] - others[other, 1]
    z = points[point, 2] - others[other, 2]
    return float(x * x + y * y + z * z)


@inline
def _variogram(squared_km: float, power: float) -> float:
    return float(np.sqrt(squared_km) if power == 1 else squared_km ** (power / 2))


@kernel
def kriging_weights(points: Doubles, gauges: Doubles, near: Ints, power: float) -> Doubles:
    """The weight of each gauge in `near`, whose rows list each point's gauges, nearest first.

    Positions are (x, y, z) in km. A short row is filled up with `len(gauges)`.
    """
    most = near.shape[1]
    weights = np.zeros(near.shape)
    errors, work, away = np.empty((most, most)), np.empty((most, most + 1)), np.empty(most)
    chosen = np.empty(most, np.int64)
    for point in range(len(points)):
        count = 0
        while count < most and near[point, count] < len(gauges):
            count += 1
        # The covariance of the errors made by taking gauge i, or gauge j, for the point.
        for i in range(count):
            away[i] = _variogram(_squared_km(points, point, gauges, near[point, i]), power)
            for j in range(i):
                apart = _squared_km(gauges, near[point, i], gauges, near[point, j])
                errors[i, j] = errors[j, i] = away[i] + away[j] - _variogram(apart, power)
            errors[i, i] = 2 * away[i] + NUGGET
        _least_error(errors, weights[point, :count], chosen, work)
    return weights


@kernel
def _least_error(errors: Doubles, weights: Doubles, chosen: Array, work: Doubles) -> None:
    """Murty's method: swap in or out the first gauge that is on the wrong side, until none is.

    It minimises w·Ew - 2 Σw over w ≥ 0. Scaled to a sum of 1, that is the mean of least variance.
    """
    members, size = 0, 0  # a bit for each chosen gauge, and how many they are
    for _ in range(MOST_SWAPS):
        wrong = _first_wrong(errors, weights, members, chosen, size)
        if wrong < 0:
            break
        members ^= 1 << wrong
        size = 0
        for i in range(len(weights)):
            weights[i] = 0
            if members >> i & 1:
                chosen[size] = i
                size += 1
        _solve(errors, chosen, size, work, weights)
    total = 0.0
    for i in range(len(weights)):
        weights[i] = max(weights[i], 0)
        total += weights[i]
    for i in range(len(weights)):
        weights[i] /= total


@inline
def _first_wrong(errors: Doubles, weights: Doubles, members: int, chosen: Array, size: int) -> int:
    """A chosen gauge with a negative weight, or another that would lessen the error; else -1."""
    for i in range(len(weights)):
        if members >> i & 1:
            margin = weights[i]
        else:
            margin = -1.0
            for j in range(size):
                margin += errors[i, chosen[j]] * weights[chosen[j]]
        if margin < -TOLERANCE:
            return i
    return -1


@inline
def _solve(errors: Doubles, chosen: Array, size: int, work: Doubles, weights: Doubles) -> None:
    """Ew = 1 among the chosen, by elimination. A call to LAPACK would cost more than all of it."""
    for i in range(size):
        for j in range(i, size):
            work[i, j] = errors[chosen[i], chosen[j]]
        work[i, size] = 1
    for pivot in range(size):
        for i in range(pivot + 1, size):
            factor = work[pivot, i] / work[pivot, pivot]
            for j in range(i, size + 1):
                work[i, j] -= factor * work[pivot, j]
    for i in range(size - 1, -1, -1):
        rest = work[i, size]
        for j in range(i + 1, size):
            rest -= work[i, j] * weights[chosen[j]]
        weights[chosen[i]] = rest / work[i, i]


@kernel
def with_stand_ins(
    rain: Floats, wanted: Array, gauges: Doubles, most: int, reach_km: float, power: float
) -> Floats:
    """The readings, with each `wanted` one that is NaN kriged from the `most` nearest that are not.

    It stays NaN if none is in reach.
    """
    out, reporting = rain.copy(), np.flatnonzero(~np.isnan(rain))
    near, squares = np.empty((1, most), np.int32), np.empty(most)
    for gauge in np.flatnonzero(np.isnan(rain) & wanted):
        near[:], squares[:], count = len(gauges), reach_km**2, 0
        for other in reporting:
            square, place = _squared_km(gauges, int(gauge), gauges, int(other)), most - 1
            if square < squares[place]:
                while place and square < squares[place - 1]:
                    squares[place], near[0, place] = squares[place - 1], near[0, place - 1]
                    place -= 1
                squares[place], near[0, place], count = square, other, min(count + 1, most)
        if count:
            readings, total = rain[near[0, :count]], 0.0
            if readings.any():
                weights = kriging_weights(gauges[gauge : gauge + 1], gauges, near, power)
                for i in range(count):
                    total += weights[0, i] * readings[i]
            out[gauge] = total
    return out
