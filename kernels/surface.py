"""The surface index (表面雨量指数): the depth of water running over the ground.

JMA publishes the structure but not the constants: five urban tanks in series with a side outlet
on the lowest only, and three rural tanks, weighted by urban share, times a factor for slope.
"""

from typing import NamedTuple

import numpy as np
from numpy import float32

from .arrays import Floats
from .jit import in_parts, inline, kernel
from .soil import NAN, ZERO, Tank, all_zero, clear, drain, fallen, flush

URBAN_TANKS = 5
RURAL_TANKS = 3
TILE = 4096


class Constants(NamedTuple):
    """Per step."""

    urban_passage: float32  # the share that each of the four upper tanks hands down
    urban: Tank  # the lowest; its seepage is what the drains carry away
    rural_1: Tank
    rural_2: Tank
    rural_3: Tank


@inline
def hand_down(storage: float32, inflow: float32, rate: float32) -> tuple[float32, float32]:
    """New storage and outflow of a tank that has no side outlet."""
    outflow = rate * (storage + inflow)
    return flush(storage + inflow - outflow), outflow


@inline
def fill_and_drain(
    storage: float32, inflow: float32, tank: Tank
) -> tuple[float32, float32, float32]:
    """New storage, side outflow and seepage."""
    side, seepage = drain(storage + inflow, tank)
    return flush(storage + inflow - side - seepage), side, seepage


@inline
def sheet_depth(outflow: float32) -> float32:
    """outflow^(5/8). Manning's law has 3/5, but square roots vectorise and a power does not."""
    root = np.sqrt(outflow)
    return float32(root * np.sqrt(np.sqrt(root)))


def advance(
    tanks: Floats, rain: Floats, paved: Floats, scale: Floats, constants: Constants, index: Floats
) -> None:
    """Take (step, cell) rain into the (8, cell) tanks, urban ones first, and fill `index`."""
    in_parts(
        lambda a, b: advance_cells(tanks, rain, paved, scale, constants, index, a, b),
        rain.shape[1],
        cost=3 * len(rain),
    )


@kernel
def advance_cells(
    tanks: Floats,
    rain: Floats,
    paved: Floats,
    scale: Floats,
    constants: Constants,
    index: Floats,
    start: int,
    stop: int,
) -> None:
    urban, rural = np.empty(TILE, float32), np.empty(TILE, float32)
    for a in range(start, stop, TILE):
        b = min(a + TILE, stop)
        share, factor = paved[a:b], scale[a:b]
        idle = False  # the urban tanks are empty, and no rain falls
        for t in range(len(rain)):
            falling, out = rain[t, a:b], index[t, a:b]
            dry = all_zero(falling)
            if not (idle and dry):
                idle = _urban_outflow(tanks, a, b, falling, dry, constants, urban)
            _rural_outflow(tanks, a, b, falling, dry, constants, rural)
            if dry and (idle or all_zero(urban[: b - a])) and all_zero(rural[: b - a]):
                clear(out)
                continue
            for i in range(b - a):
                depth = sheet_depth(rural[i] + share[i] * (urban[i] - rural[i]))
                out[i] = NAN if np.isnan(falling[i]) else factor[i] * depth


@inline
def _urban_outflow(
    tanks: Floats, a: int, b: int, rain: Floats, dry: bool, constants: Constants, outflow: Floats
) -> bool:
    """Returns whether there was no water at all."""
    for i in range(b - a):
        outflow[i] = fallen(rain[i])
    for upper in range(URBAN_TANKS - 1):
        storage = tanks[upper, a:b]
        if dry := dry and all_zero(storage):
            continue
        for i in range(b - a):
            storage[i], outflow[i] = hand_down(storage[i], outflow[i], constants.urban_passage)
    storage = tanks[URBAN_TANKS - 1, a:b]
    if dry and all_zero(storage):
        return True
    for i in range(b - a):
        storage[i], outflow[i], _ = fill_and_drain(storage[i], outflow[i], constants.urban)
    return False


@inline
def _rural_outflow(
    tanks: Floats, a: int, b: int, rain: Floats, dry: bool, constants: Constants, outflow: Floats
) -> None:
    first, second, third = tanks[-3, a:b], tanks[-2, a:b], tanks[-1, a:b]
    if dry and all_zero(first):
        for i in range(b - a):
            second[i], side_2, seepage = fill_and_drain(second[i], ZERO, constants.rural_2)
            third[i], side_3, _ = fill_and_drain(third[i], seepage, constants.rural_3)
            outflow[i] = side_2 + side_3
        return
    for i in range(b - a):
        first[i], side_1, seepage = fill_and_drain(first[i], fallen(rain[i]), constants.rural_1)
        second[i], side_2, seepage = fill_and_drain(second[i], seepage, constants.rural_2)
        third[i], side_3, _ = fill_and_drain(third[i], seepage, constants.rural_3)
        outflow[i] = side_1 + side_2 + side_3
