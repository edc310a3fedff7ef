"""Move and scale a field of packed cells, by errors that vary from place to place."""

from typing import NamedTuple

import numpy as np

from .arrays import Bytes, Floats, Ints
from .jit import inline, kernel

SIDE = 256  # cells along the side of a pattern, which repeats


class Layout(NamedTuple):
    """Where each cell lies in the unbroken lines of cells that pass through it."""

    place: Bytes  # (cell, 2) row and column in a pattern
    in_row: Ints  # (cell, 2) how many cells its line has to the west, and in all
    in_column: Ints  # (cell, 3) the same to the north, then where the line starts in `by_column`
    by_column: Ints  # the cells' positions, column by column


class Errors(NamedTuple):
    """One member's errors at one lead. A pattern gives each cell a rank, which indexes a table."""

    patterns: Bytes  # (SIDE, SIDE, 3) ranks for `south`, `east` and `growth`
    top: int  # where the member starts to read the patterns
    left: int
    south: Ints  # cells
    east: Ints
    growth: Floats  # factors


@inline
def _mirrored(position: int, length: int) -> int:
    """A position on a line that has a mirror at each end."""
    while not 0 <= position < length:
        position = -1 - position if position < 0 else 2 * length - 1 - position
    return position


@kernel
def find_sources(layout: Layout, errors: Errors, sources: Ints, factors: Floats) -> None:
    """The cell that each takes its rain from, along its column and then a row, and the factor."""
    place, in_row, in_column, by_column = layout
    patterns, top, left, south, east, growth = errors
    for cell in range(len(sources)):
        y, x = (place[cell, 0] + top) & (SIDE - 1), (place[cell, 1] + left) & (SIDE - 1)
        down = _mirrored(in_column[cell, 0] + south[patterns[y, x, 0]], in_column[cell, 1])
        turn = by_column[np.uint32(in_column[cell, 2] + down)]
        across = _mirrored(in_row[turn, 0] + east[patterns[y, x, 1]], in_row[turn, 1])
        sources[cell] = turn - in_row[turn, 0] + across
        factors[cell] = growth[patterns[y, x, 2]]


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
