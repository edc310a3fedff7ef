"""Passes between the arrays of a whole region and those of its parts, and along time."""

import numpy as np

from .arrays import Array, Bytes, Doubles, Floats, Ints, Mask
from .jit import kernel

# Steps `first:stop` in which an item has these bits set.
SPELL = np.dtype([("item", "i4"), ("first", "i4"), ("stop", "i4"), ("bits", "u1")], align=True)


@kernel
def take(whole: Array, columns: Ints) -> Array:
    """`whole[:, columns]`, row by row. `columns` are uint32: no test for a negative index."""
    part = np.empty((len(whole), len(columns)), whole.dtype)
    for t in range(len(whole)):
        row, out = whole[t], part[t]
        for i in range(len(columns)):
            out[i] = row[columns[i]]
    return part


@kernel
def put(whole: Floats, columns: Ints, part: Floats) -> None:
    """`whole[:, columns] = part`."""
    for t in range(len(whole)):
        row, out = part[t], whole[t]
        for i in range(len(columns)):
            out[columns[i]] = row[i]


@kernel
def copy(target: Array, columns: Ints, source: Array, its_columns: Ints) -> None:
    """`target[:, columns] = source[:, its_columns]`."""
    for t in range(len(target)):
        for i in range(len(columns)):
            target[t, columns[i]] = source[t, its_columns[i]]


@kernel
def set_bits(whole: Bytes, columns: Ints, part: Bytes) -> None:
    """`whole[:, columns] |= part`."""
    for t in range(len(whole)):
        for i in range(len(columns)):
            whole[t, columns[i]] |= part[t, i]


@kernel
def raise_peaks(peak: Floats, values: Floats) -> None:
    """Raise each column's `peak` to its highest value. NaN loses against any number."""
    for t in range(len(values)):
        row = values[t]
        for i in range(len(peak)):
            peak[i] = np.fmax(peak[i], row[i])


@kernel
def collect(spells: Array, first: int, wanted: Bytes, marks: Bytes) -> None:
    """Set in `marks` the bits that each item has from step `first` on, at a step that wants them.

    No step wants a bit that the step before does not.
    """
    for spell in spells:
        if spell["stop"] > first:
            marks[spell["item"]] |= spell["bits"] & wanted[max(spell["first"], first)]


@kernel
def following(marked: Mask) -> Ints:
    """By step and column, the first marked step from then on, or else the number of steps."""
    found = np.full((len(marked) + 1, marked.shape[1]), len(marked), np.int32)
    for t in range(len(marked) - 1, -1, -1):
        row, later, out = marked[t], found[t + 1], found[t]
        for i in range(len(out)):
            out[i] = np.int32(t) if row[i] else later[i]
    return found


@kernel
def step_of_highest(values: Doubles, stops: Ints) -> Ints:
    """By step t and column, the first step of `t:stops[t]` that has their highest value, or -1."""
    found = np.full((len(stops), values.shape[1]), -1, np.int32)
    top, step = np.empty((2, values.shape[1]))
    for t in range(len(stops)):
        for i in range(len(top)):
            top[i], step[i] = -np.inf, -1
        for later in range(t, stops[t]):
            row = values[later]
            for i in range(len(top)):
                higher = row[i] > top[i]
                top[i], step[i] = row[i] if higher else top[i], later if higher else step[i]
        for i in range(len(top)):
            found[t, i] = step[i]
    return found
