"""JMA's 5 km cells, here called blocks: 6 rows by 5 columns of the mesh, from 20°N 118°E."""

from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..kernels.arrays import Array, Floats, Ints, Mask
from . import mesh
from .zones import Zones

ROWS, COLUMNS = 6, 5  # 20°N and 118°E lie on multiples of these, as the mesh counts


class Blocks:
    """The blocks that hold any of the given cells, in raster order."""

    def __init__(self, cells: Ints) -> None:
        row, column = mesh.rows_and_columns(cells)
        row, column = row // ROWS, column // COLUMNS
        top, left, width = row.min(), column.min(), column.max() - column.min() + 1
        place = (row - top) * width + (column - left)
        used = np.bincount(place) > 0
        self.of_cell: Ints = (used.cumsum() - 1)[place]
        row, column = np.divmod(np.flatnonzero(used), width)
        self.row, self.column = row + top, column + left
        # Numbered as cells are, so that the same search finds those that touch.
        self.number = self.row * mesh.COLUMNS + self.column
        self.centre = (self.row * ROWS + ROWS // 2) * mesh.COLUMNS + self.column * COLUMNS + 2
        self.height_km = ROWS * mesh.CELL_HEIGHT_KM
        self.width_km = COLUMNS * mesh.width_km(self.centre)

    @cached_property
    def zones(self) -> Zones:
        count = len(self.of_cell)
        return Zones.from_members(len(self), self.of_cell, np.arange(count), np.ones(count))

    @cached_property
    def is_last(self) -> Mask:
        """By cell: whether it is the last of its block."""
        last, marked = np.zeros(len(self), np.int64), np.zeros(len(self.of_cell), np.bool_)
        np.maximum.at(last, self.of_cell, np.arange(len(self.of_cell)))
        marked[last] = True
        return marked

    def __len__(self) -> int:
        return len(self.number)

    def mean(self, values: Floats) -> Floats:
        """(time, cell) values as (time, block), over the cells that have one."""
        return self.zones.mean(values)

    def most_within(self, chosen: Ints, side_km: float) -> Ints:
        """For each chosen block, the most of them in any square of this side that holds it."""
        height = max(1, round(side_km / self.height_km))
        width = max(1, round(side_km / float(self.width_km[chosen].mean())))
        row, column = (axis[chosen] - axis[chosen].min() for axis in (self.row, self.column))
        grid: Array = np.zeros((row.max() + 1, column.max() + 1), np.int32)
        grid[row, column] = 1
        grid = np.pad(grid, ((height - 1,) * 2, (width - 1,) * 2))
        for reduce in (np.sum, np.max):  # the count of each square, then the best square
            for axis, size in enumerate((height, width)):
                grid = reduce(sliding_window_view(grid, size, axis), axis=-1)
        return np.asarray(grid[row, column])
