"""Runoff for the basin index: what rural and urban ground hand to the river, in mm per step.

JMA publishes that the water comes from a rural and an urban tank model, but not their constants.
The rural tanks here are those of the soil water index, but for the second tank's outlet. Sealed
ground is one quick tank that loses nothing. What seeps out of the third rural tank is lost to the
groundwater, and a constant base flow stands for what the groundwater gives back.
"""

from typing import NamedTuple

from numpy import float32

from .arrays import Floats
from .jit import inline, kernel
from .soil import FIRST, FIRST_UPPER_OUTLET, THIRD, Tank, drain, fallen, flush

MARGIN = float32(0.99)  # of an outlet's height: far more than rounding can add
TANKS = 4  # three rural, then the urban one


class Constants(NamedTuple):
    """Per step."""

    second: Tank
    urban_rate: float32
    base_flow: float32


@kernel
def run_off(
    tanks: Floats, a: int, b: int, rain: Floats, sealed: Floats, constants: Constants, out: Floats
) -> None:
    """One step of the tanks `a:b`, each filled before it drains. The other arrays begin at `a`."""
    first, second, third, urban = tanks[0, a:b], tanks[1, a:b], tanks[2, a:b], tanks[3, a:b]
    for i in range(b - a):
        s1 = first[i] + fallen(rain[i])
        side_1, seepage_1 = drain(s1, FIRST)
        side_1 += drain(s1, FIRST_UPPER_OUTLET)[0]
        s2 = second[i] + seepage_1
        side_2, seepage_2 = drain(s2, constants.second)
        s3 = third[i] + seepage_2
        side_3, seepage_3 = drain(s3, THIRD)
        first[i] = flush(s1 - side_1 - seepage_1)
        second[i] = flush(s2 - side_2 - seepage_2)
        third[i] = flush(s3 - side_3 - seepage_3)
        out[i] = side_1 + side_2 + side_3
    for i in range(b - a):
        held = urban[i] + fallen(rain[i])
        quick = constants.urban_rate * held
        urban[i] = flush(held - quick)
        out[i] += sealed[i] * (quick - out[i]) + constants.base_flow


@inline
def only_seep(tanks: Floats, a: int, b: int, constants: Constants) -> bool:
    """Whether no outlet of the tanks `a:b` can run until it rains, even if all above seeps down."""
    first, second, third, urban = tanks[0, a:b], tanks[1, a:b], tanks[2, a:b], tanks[3, a:b]
    running = 0  # the first tank's outlet is as high as the third's, so it needs no test
    for i in range(b - a):
        running += (
            (first[i] + second[i] > MARGIN * constants.second.outlet_height)
            | (first[i] + second[i] + third[i] > MARGIN * THIRD.outlet_height)
            | (urban[i] > 0)
        )
    return running == 0


@kernel
def seep(tanks: Floats, a: int, b: int, constants: Constants) -> None:
    """What `run_off` does to such tanks in a dry step."""
    first, second, third = tanks[0, a:b], tanks[1, a:b], tanks[2, a:b]
    for i in range(b - a):
        seepage_1 = FIRST.seepage_rate * first[i]
        s2 = second[i] + seepage_1
        seepage_2 = constants.second.seepage_rate * s2
        s3 = third[i] + seepage_2
        first[i], second[i] = flush(first[i] - seepage_1), flush(s2 - seepage_2)
        third[i] = flush(s3 - THIRD.seepage_rate * s3)
