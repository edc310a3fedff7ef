"""The cells that rain is recovered on: whole 5 km blocks, and a ring of blocks around them."""

from functools import cached_property

import numpy as np

from ...geodata import blocks, mesh
from ...kernels.arrays import Ints

CELLS_IN_BLOCK = blocks.ROWS * blocks.COLUMNS
_RING = np.add.outer(np.arange(-1, 2) * mesh.COLUMNS, np.arange(-1, 2)).ravel()
_IN_BLOCK = np.add.outer(np.arange(blocks.ROWS) * mesh.COLUMNS, np.arange(blocks.COLUMNS)).ravel()


class Patch:
    """`cells` is (block, cell in the block), each in raster order."""

    def __init__(self, wanted: Ints) -> None:
        self.blocks = np.unique(np.add.outer(np.unique(block_of(wanted)), _RING))
        row, column = mesh.rows_and_columns(self.blocks)
        corner = row * blocks.ROWS * mesh.COLUMNS + column * blocks.COLUMNS
        self.cells = np.add.outer(corner, _IN_BLOCK).astype(np.int32)

    def position(self, cells: Ints) -> Ints:
        """Of each cell among the flattened `cells`, or -1."""
        row, column = mesh.rows_and_columns(cells)
        block = mesh.find(self.blocks, block_of(cells))
        within = row % blocks.ROWS * blocks.COLUMNS + column % blocks.COLUMNS
        return np.where(block < 0, -1, block * CELLS_IN_BLOCK + within)

    @cached_property
    def neighbours(self) -> Ints:
        """(cell, 4) positions of the cells to the north, west, east and south, or -1."""
        steps = np.array([-mesh.COLUMNS, -1, 1, mesh.COLUMNS], np.int32)
        return self.position(self.cells.reshape(-1, 1) + steps).astype(np.int32)


def block_of(cells: Ints) -> Ints:
    """Numbered as `Blocks` numbers them."""
    row, column = mesh.rows_and_columns(cells)
    return row // blocks.ROWS * mesh.COLUMNS + column // blocks.COLUMNS
