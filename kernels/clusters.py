"""Cells that touch, at an edge or a corner."""

import numpy as np

from .arrays import Ints
from .jit import inline, kernel


@kernel
def label(cells: Ints, width: int) -> Ints:
    """For sorted cells numbered row by row, the position of the first cell of each one's cluster.

    Rows must leave a column empty, or their ends would touch.
    """
    parent = np.arange(len(cells))
    above = 0
    for i in range(len(cells)):
        if i and cells[i - 1] == cells[i] - 1:
            _join(parent, i, i - 1)
        while cells[above] < cells[i] - width - 1:
            above += 1
        for j in range(above, i):
            if cells[j] > cells[i] - width + 1:
                break
            _join(parent, i, j)
    for i in range(len(cells)):
        parent[i] = parent[parent[i]]  # earlier cells already point at their root
    return parent


@kernel
def linked(count: int, one: Ints, other: Ints) -> Ints:
    """For each of `count` things, the first that a chain of these links joins it to."""
    parent = np.arange(count)
    for i in range(len(one)):
        _join(parent, one[i], other[i])
    for i in range(count):
        parent[i] = parent[parent[i]]
    return parent


@inline
def _root(parent: Ints, i: int) -> int:
    while parent[i] != i:
        parent[i] = parent[parent[i]]
        i = parent[i]
    return i


@inline
def _join(parent: Ints, i: int, j: int) -> None:
    a, b = _root(parent, i), _root(parent, j)
    parent[max(a, b)] = min(a, b)
