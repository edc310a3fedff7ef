"""The next hour's rain by extrapolation: the newest field, carried along its recent motion.

Rain neither grows nor decays. This is not JMA's nowcast (降水ナウキャスト); the constants are ours.
"""

from collections.abc import Sequence
from functools import partial
from math import ceil
from typing import NamedTuple

import numpy as np

from ...geodata.mesh import COLUMNS, Window, rows_and_columns
from ...geodata.rain.frame import Frame, Target
from ...geodata.times import HOUR, MINUTE, STEP, STEPS_PER_HOUR
from ...kernels import motion
from ...kernels.arrays import Doubles, Floats, Ints, Mask
from ...kernels.jit import in_parts

STALE_AFTER = 30 * MINUTE
FASTEST = 2.0  # cells a minute along either axis: 110 km/h north, 135 km/h east at 35°N
TILE = 32  # cells along the side of a tile, which has one motion
MARGIN = 6  # tiles read around each cell
SMOOTHING = 1.5  # tiles
HANDICAP = 0.1  # added to the error of the fastest motion, since a band fits any shift along it


class Nowcast(NamedTuple):
    rain: Floats  # (step, cell) mm in each 10-minute step, NaN if unknown
    moving: bool  # False if there was no usable pair of frames, so that the rain is held


def nowcast(
    frames: Sequence[Frame], cells: Ints, now: np.datetime64, steps: int = STEPS_PER_HOUR
) -> Nowcast | None:
    """The steps after `now`, from observed frames that end by then. None if they are stale."""
    if not frames:
        return None
    newest = max(frames, key=lambda frame: (frame.end, frame.start))
    if now - newest.end > STALE_AFTER:
        return None
    rain = np.full((steps, len(cells)), np.nan, np.float32)
    if (around := _surroundings(cells, newest.extent)) is None:
        return Nowcast(rain, False)
    field = around.read(newest)
    found = (
        _upstream(field, around.read(earlier), (newest.end - earlier.end) / MINUTE)
        for earlier in _partners(frames, newest)
    )
    upstream = next((velocity for velocity in found if velocity is not None), None)
    rows, columns = rows_and_columns(np.asarray(cells, np.int32))
    carry = partial(
        motion.trace,
        field,
        np.zeros((2, 1, 1)) if upstream is None else upstream,
        rows - around.window.top,
        columns - around.window.left,
        _legs(newest, now, steps),
        rain,
    )
    in_parts(carry, len(cells), cost=10 * steps)
    rain *= np.float32(STEP / (newest.end - newest.start))
    return Nowcast(rain, upstream is not None)


class _Surroundings(NamedTuple):
    """The tiles that rain may come from. Far-flung islands leave most of the window unread."""

    window: Window
    wanted: Mask
    target: Target

    def read(self, frame: Frame) -> Floats:
        raster = np.full(self.window.shape, np.nan, np.float32)
        raster[self.wanted] = frame.rain(self.target)
        return raster


def _surroundings(cells: Ints, extent: Window) -> _Surroundings | None:
    """The tiles of `extent` within the margin of any cell, or None if there are none."""
    top, left = extent.top // TILE, extent.left // TILE
    bottom = ceil((extent.top + extent.height) / TILE)
    right = ceil((extent.left + extent.width) / TILE)
    near = np.zeros((bottom - top, right - left), bool)
    rows, columns = rows_and_columns(cells)
    for tile in np.flatnonzero(
        np.bincount(rows // TILE * COLUMNS // TILE + columns // TILE)
    ).tolist():
        row, column = divmod(tile, COLUMNS // TILE)
        near[_margin(row - top), _margin(column - left)] = True
    if not near.any():
        return None
    down, across = np.nonzero(near)
    near = near[down.min() : down.max() + 1, across.min() : across.max() + 1]
    wanted = near.repeat(TILE, axis=1).repeat(TILE, axis=0)
    window = Window(int(top + down.min()) * TILE, int(left + across.min()) * TILE, *wanted.shape)
    return _Surroundings(window, wanted, Target(window.cells()[wanted.ravel()]))


def _margin(tile: int) -> slice:
    return slice(max(tile - MARGIN, 0), max(tile + MARGIN + 1, 0))


def _partners(frames: Sequence[Frame], newest: Frame) -> list[Frame]:
    """The earlier frames to compare `newest` with, best first.

    One-hour sums taken 10 minutes apart share most of their rain, so they want a longer gap.
    """
    ideal = 3 * STEP if newest.end - newest.start >= HOUR else STEP
    alike = (frame for frame in frames if frame.seconds == newest.seconds)
    recent = (frame for frame in alike if newest.end - HOUR <= frame.end < newest.end)
    return sorted(recent, key=lambda frame: (abs(newest.end - ideal - frame.end), frame.end))


def _upstream(new: Floats, old: Floats, minutes: float) -> Doubles | None:
    """The reverse of each tile's motion, as (2, row, column) in cells a minute south and east.

    None if the two fields have no known place in common.
    """
    factor = 4 if minutes <= 20 else 8  # a longer gap needs a wider search, so a coarser grid
    reach = ceil(FASTEST * minutes / factor) + 1
    # The root keeps one heavy shower from deciding for all the rain around it.
    new, old = (np.sqrt(motion.coarsen(field, factor)) for field in (new, old))
    if np.isnan(new + old).all():
        return None
    tile, span = TILE // factor, 2 * reach + 1
    errors = np.zeros((new.shape[0] // tile, new.shape[1] // tile, span, span), np.float32)
    padded = np.pad(old, reach, constant_values=np.nan)
    in_parts(partial(motion.mismatches, new, padded, tile, errors), len(errors), errors[0].size)
    speed = np.linspace(-1, 1, span, dtype=np.float32) ** 2
    handicap = np.asarray(1 + HANDICAP * np.add.outer(speed, speed), np.float32)
    shifts, weights = motion.best_shifts(errors, handicap)
    if not weights.any():
        return shifts
    return np.asarray(_spread(shifts * weights) / _spread(weights) * (factor / minutes))


def _spread(tiles: Doubles) -> Doubles:
    """Smooth the last two axes, with long tails: dry tiles take the nearest rain's motion."""
    for _ in range(2):
        place = np.arange(tiles.shape[-1]) / SMOOTHING
        share = (1 + np.subtract.outer(place, place) ** 2) ** -2
        tiles = np.einsum("...ij,jk->...ki", tiles, share, order="C")
    return tiles


def _legs(newest: Frame, now: np.datetime64, steps: int) -> Doubles:
    """Minutes, 10 at most, from the frame's middle on. The last ones end in the steps' middles."""
    step = STEP / MINUTE
    lead = (now - newest.end) / MINUTE + newest.seconds / 120 + step / 2
    count = ceil(lead / step)
    return np.array([lead / count] * count + [step] * (steps - 1))
