"""Weighted means of gauges at cells. Most gauges are dry, so the work goes by wet gauge."""

from typing import NamedTuple

import numpy as np

from .arrays import Floats, Ints
from .jit import kernel


class Links(NamedTuple):
    """A sparse matrix by rows: row r has the entries `offsets[r]:offsets[r + 1]`."""

    offsets: Ints  # int64
    column: Ints  # uint32, which needs no test for a negative index
    weight: Floats  # a cell's weights add up to 1


@kernel
def add_rain(rain: Floats, by_gauge: Links, out: Floats) -> None:
    """Add each wet gauge's share to its cells."""
    for gauge in np.flatnonzero(rain > 0):
        first, stop = by_gauge.offsets[gauge], by_gauge.offsets[gauge + 1]
        cells, weights, depth = (
            by_gauge.column[first:stop],
            by_gauge.weight[first:stop],
            rain[gauge],
        )
        for link in range(len(cells)):
            out[cells[link]] += weights[link] * depth


@kernel
def interpolate(rain: Floats, by_cell: Links, by_gauge: Links, dry: Floats) -> Floats:
    """Each cell's weighted mean of the gauges that are not NaN; NaN if it has none.

    `dry` is the result when every gauge reads zero.
    """
    out = dry.copy()
    add_rain(rain, by_gauge, out)

    rescaled = np.zeros(len(out), np.bool_)
    for gauge in np.flatnonzero(np.isnan(rain)):
        for cell in by_gauge.column[by_gauge.offsets[gauge] : by_gauge.offsets[gauge + 1]]:
            if not rescaled[cell]:
                rescaled[cell] = True
                reporting = np.float32(0)
                for link in range(by_cell.offsets[cell], by_cell.offsets[cell + 1]):
                    if not np.isnan(rain[by_cell.column[link]]):
                        reporting += by_cell.weight[link]
                        if out[cell] == 0:
                            break  # one reading is enough to know that the cell is dry
                out[cell] /= reporting
    return out
