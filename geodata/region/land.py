"""The slope and urban share of each cell, with gaps filled and reported."""

import numpy as np

from ...kernels.arrays import Array, Floats, Ints
from .. import mesh
from ..mesh import Window

Grid = tuple[Window, Array]  # (lat, lon) values on a window, NaN where unknown

ASSUMED_SLOPE = 0.02
ASSUMED_URBAN = 0.5
FILL_WITHIN_KM = 5.0
SEA_FLOOR_M = -10.0  # below this a grid holds depths, which would make cliffs of the coast


def values_at(grid: Grid, cells: Ints) -> Floats:
    """NaN outside the grid."""
    window, values = grid
    index = window.index(cells)
    return np.where(index >= 0, values.ravel()[index], np.nan).astype(np.float32)


def slope_at(terrain: Grid, cells: Ints) -> Floats:
    """Rise over run by central differences, from elevation in metres; NaN where that is unknown.

    Beside a coast or a hole the difference is one-sided, and between two of them it is zero.
    """

    def height(step: int) -> Floats:
        return np.maximum(values_at(terrain, cells + step), np.float32(SEA_FLOOR_M))

    def rise(step: int) -> Array:
        sides = np.stack([height(step) - here, here - height(-step)])
        return np.asarray(np.nansum(sides, axis=0) / np.maximum(np.isfinite(sides).sum(axis=0), 1))

    here = height(0)
    per_km = np.hypot(rise(1) / mesh.width_km(cells), rise(mesh.COLUMNS) / mesh.CELL_HEIGHT_KM)
    return np.where(np.isnan(here), np.nan, per_km / 1000).astype(np.float32)


def filled(cells: Ints, values: Floats, assumed: float, what: str) -> tuple[Floats, list[str]]:
    """Values without NaN, and sentences that say what stands in for the unknown ones.

    A cell takes the value of the nearest one within FILL_WITHIN_KM, or else the `assumed` one.
    """
    unknown = np.isnan(values)
    if unknown.all():
        return np.full_like(values, assumed), [f"The {what} is assumed to be {assumed} everywhere."]
    if not unknown.any():
        return values, []
    from scipy.spatial import KDTree

    points = mesh.points_km(*mesh.centres(cells))
    _, nearest = KDTree(points[~unknown]).query(
        points[unknown], distance_upper_bound=FILL_WITHIN_KM
    )
    result = values.copy()
    result[unknown] = np.append(values[~unknown], assumed)[nearest]
    is_far = nearest == np.count_nonzero(~unknown)
    remedies = (("taken from a cell nearby", ~is_far), (f"assumed to be {assumed}", is_far))
    return result, [
        f"The {what} is {remedy} in {_some(cells[unknown][which])}."
        for remedy, which in remedies
        if which.any()
    ]


def _some(cells: Ints) -> str:
    lat, lon = mesh.centres(cells[0])
    if len(cells) == 1:
        return f"the cell at {lat:.2f}°N {lon:.2f}°E, which has no data"
    return f"{len(cells):,} cells without data, such as at {lat:.2f}°N {lon:.2f}°E"
