"""Move and scale a field of packed cells, by errors that vary from place to place."""

from typing import NamedTuple

import numpy as np

from .arrays import Bytes, Floats, Ints
from .jit import inline, kernel

SIDE = 256  # cells along the side of a pattern, so that it repeats where a uint16 overflows


class Lines(NamedTuple):
    """The unbroken lines of cells along one axis."""

    before: Ints  # how many cells come before each in its line
    length: Ints  # of each cell's line


class Layout(NamedTuple):
    place: Ints  # of each cell in a pattern
    rows: Lines
    columns: Lines
    by_column: Ints  # the cells' positions, column by column
    column_start: Ints  # where each cell's line starts in `by_column`


class Errors(NamedTuple):
    """One member's errors at one lead. A pattern gives each cell a rank, which indexes a table."""

    patterns: Bytes  # (3, SIDE × SIDE) ranks for `south`, `east` and `growth`
    offset: int  # where the member starts to read the patterns
    south: Ints  # cells
    east: Ints
    growth: Floats  # factors


@inline
def _mirrored(position: int, length: int) -> int:
    """A position on a line that has a mirror at each end."""
    while np.uint64(position) >= np.uint64(length):  # one test for both ends
        position = -1 - position if position < 0 else 2 * length - 1 - position
    return position


@kernel
def find_sources(layout: Layout, errors: Errors, sources: Ints, factors: Floats) -> None:
    """The cell that each takes its rain from, along its column and then a row, and the factor."""
    place, (to_west, width), (to_north, height), by_column, column_start = layout
    patterns, offset, south, east, growth = errors
    for cell in range(len(sources)):
        at = np.uint16(place[cell] + offset)
        down = _mirrored(to_north[cell] + south[patterns[0, at]], height[cell])
        sources[cell] = by_column[np.uint32(column_start[cell] + down)]
        factors[cell] = growth[patterns[2, at]]
    for cell in range(len(sources)):
        at, turn = np.uint16(place[cell] + offset), sources[cell]
        across = _mirrored(to_west[turn] + east[patterns[1, at]], width[turn])
        sources[cell] = turn - to_west[turn] + across


@kernel
def take(rain: Floats, sources: Ints, factors: Floats, out: Floats) -> None:
    """Each cell's rain from its source. Where either is unknown, the cell keeps its own."""
    for cell in range(len(rain)):
        own, moved = rain[cell], rain[sources[cell]]
        out[cell] = factors[cell] * (own if np.isnan(own + moved) else moved)


@kernel
def is_dry(rain: Floats) -> bool:
    """Whether every cell is zero or unknown."""
    for first in range(0, len(rain), 1024):  # a loop that can stop at any cell is not vectorised
        wet = False
        for mm in rain[first : first + 1024]:
            wet |= mm > 0
        if wet:
            return False
    return True
