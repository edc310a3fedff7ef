"""The soil water index (土壌雨量指数): the sum of three tanks in series, in mm.

The constants are JMA's, published for all of Japan. That a tank receives its inflow before it
drains is inferred from JMA's output files; JMA's printed equations drain first.
"""

from typing import NamedTuple

import numpy as np
from numpy import float32

from .arrays import Array, Floats
from .jit import fused_kernel, in_parts, inline

ZERO, ONE = float32(0), float32(1)
NAN = float32(np.nan)
HOURS_PER_STEP = 1 / 6
# Storage below this is dropped. It would decay into subnormals, on which the loop crawls.
TRACE = float32(1e-6)
# Cells taken through all steps together: their tanks stay in the cache, and rain streams by.
TILE = 262_144

Storage = tuple[float32, float32, float32]


class Tank(NamedTuple):
    """An outlet's height in mm, and rates per step."""

    outlet_height: float32
    side_rate: float32
    seepage_rate: float32


def tank(outlet_height: float, side_per_hour: float, seepage_per_hour: float) -> Tank:
    return Tank(
        float32(outlet_height),
        float32(side_per_hour * HOURS_PER_STEP),
        float32(seepage_per_hour * HOURS_PER_STEP),
    )


FIRST = tank(15, 0.10, 0.12)
FIRST_UPPER_OUTLET = tank(60, 0.15, 0)
SECOND = tank(15, 0.05, 0.05)
THIRD = tank(15, 0.01, 0.01)


class Outlets(NamedTuple):
    """`drain` multiplied out for running outlets: storage becomes share × storage + offset."""

    share: float32
    offset: float32


def outlets(*sides: Tank) -> Outlets:
    lost = sum(float(side.seepage_rate) + float(side.side_rate) for side in sides)
    return Outlets(float32(1 - lost), float32(sum(s.side_rate * s.outlet_height for s in sides)))


FIRST_LOWER, FIRST_BOTH = outlets(FIRST), outlets(FIRST, FIRST_UPPER_OUTLET)
SECOND_SIDE, THIRD_SIDE = outlets(SECOND), outlets(THIRD)


@inline
def drain(storage: float32, tank: Tank) -> tuple[float32, float32]:
    """Side outflow and seepage of one tank in one step, in mm."""
    return tank.side_rate * max(storage - tank.outlet_height, ZERO), tank.seepage_rate * storage


@inline
def flush(storage: float32) -> float32:
    return storage if storage > TRACE else ZERO


@inline
def fallen(rain: float32) -> float32:
    """Missing rain counts as none."""
    return rain if rain > ZERO else ZERO


@inline
def all_zero(values: Array) -> bool:
    """Of 32-bit values. It costs a tenth of the cheapest step, and most steps are dry."""
    bits, seen = values.view(np.uint32), np.uint32(0)
    for i in range(len(bits)):
        seen = np.uint32(seen | bits[i])
    return bool(seen == 0)


@inline
def clear(values: Array) -> None:
    for i in range(len(values)):
        values[i] = 0


@inline
def kept(storage: float32, outlets: Outlets) -> float32:
    """What a tank still holds after a step, if just these outlets run."""
    return float32(outlets.share * storage + outlets.offset)


@inline
def least(one: float32, other: float32) -> float32:
    return one if one < other else other


@inline
def drained(first: float32, second: float32, third: float32) -> Storage:
    """Storage less side outflow and seepage. The outlets that run are those that leave least."""
    lowest = least(kept(first, FIRST_LOWER), kept(first, FIRST_BOTH))
    return (
        least((ONE - FIRST.seepage_rate) * first, lowest),
        least((ONE - SECOND.seepage_rate) * second, kept(second, SECOND_SIDE)),
        least((ONE - THIRD.seepage_rate) * third, kept(third, THIRD_SIDE)),
    )


@inline
def inflow_first(first: float32, second: float32, third: float32, rain: float32) -> Storage:
    """One step of the three tanks."""
    first += rain
    second += FIRST.seepage_rate * first
    third += SECOND.seepage_rate * second
    return drained(first, second, third)


@inline
def drain_first(first: float32, second: float32, third: float32, rain: float32) -> Storage:
    """The same step in the order that JMA prints."""
    one, two, three = drained(first, second, third)
    return one + rain, two + FIRST.seepage_rate * first, three + SECOND.seepage_rate * second


def advance(
    tanks: Floats, rain: Floats, index: Floats, printed: bool = False, tank_2: Floats | None = None
) -> None:
    """Take (step, cell) rain into the (3, cell) tanks. Fill `index`, and `tank_2` if given."""
    second = index[:0] if tank_2 is None else tank_2
    in_parts(
        lambda a, b: advance_cells(tanks, rain, index, second, printed, a, b),
        rain.shape[1],
        cost=len(rain),
    )


@fused_kernel
def advance_cells(
    tanks: Floats, rain: Floats, index: Floats, tank_2: Floats, printed: bool, start: int, stop: int
) -> None:
    # Two steps to a pass halve the traffic to the tanks, but never store the first one's tank 2.
    paired = 0 if len(tank_2) else len(rain) - len(rain) % 2
    for a in range(start, stop, TILE):
        b = min(a + TILE, stop)
        first, second, third = tanks[0, a:b], tanks[1, a:b], tanks[2, a:b]
        for t in range(0, paired, 2):
            mm, next_mm = rain[t, a:b], rain[t + 1, a:b]
            out, next_out = index[t, a:b], index[t + 1, a:b]
            for i in range(b - a):
                s1, s2, s3, out[i] = _step(first[i], second[i], third[i], mm[i], printed)
                first[i], second[i], third[i], next_out[i] = _step(s1, s2, s3, next_mm[i], printed)
        for t in range(paired, len(rain)):
            mm, out = rain[t, a:b], index[t, a:b]
            for i in range(b - a):
                s1, s2, s3, out[i] = _step(first[i], second[i], third[i], mm[i], printed)
                first[i], second[i], third[i] = s1, s2, s3
            if len(tank_2):
                out = tank_2[t, a:b]
                for i in range(b - a):
                    out[i] = second[i]


@inline
def _step(
    first: float32, second: float32, third: float32, rain: float32, printed: bool
) -> tuple[float32, float32, float32, float32]:
    """The tanks' new storage, and the index."""
    if printed:
        first, second, third = drain_first(first, second, third, fallen(rain))
    else:
        first, second, third = inflow_first(first, second, third, fallen(rain))
    first, second, third = flush(first), flush(second), flush(third)
    return first, second, third, NAN if np.isnan(rain) else first + second + third
