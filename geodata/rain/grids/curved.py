"""Curvilinear grids, which give each point's latitude and longitude in place of a projection.

The corners of mesh cells are located among the points, as fractions of rows and columns. From
there on the overlaps are those of any other grid, and so water is conserved.
"""

import hashlib
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, Self
from weakref import WeakValueDictionary

import numpy as np

from ....kernels.arrays import Array, Doubles, Ints
from ... import mesh
from ...errors import InputError
from ...mesh import Window
from ..frame import Target
from .grid import Weights, cell_corners, weights_of

_ROUNDS = 5  # of Newton's method, which starts within a cell of its goal
_SETTLED = 0.01  # of a cell, in the last round
_KNOWN: "WeakValueDictionary[bytes, Any]" = WeakValueDictionary()  # a series holds its grid once


@dataclass(frozen=True)
class CurvedGrid:
    """Cells reach half-way to the neighbouring points."""

    digest: bytes
    window: Window = field(compare=False)
    lat: Array = field(compare=False, repr=False)
    lon: Array = field(compare=False, repr=False)

    @classmethod
    def of(cls, lat: Array, lon: Array, name: object) -> Self:
        digest = hashlib.sha256(repr(lat.shape).encode() + lat.tobytes() + lon.tobytes()).digest()
        grid: Self | None = _KNOWN.get(digest)
        if grid is None:
            _check(lat, lon, name)
            grid = _KNOWN[digest] = cls(digest, _window(lat, lon), lat, lon)
        return grid

    @property
    def shape(self) -> tuple[int, int]:
        return self.lat.shape[0], self.lat.shape[1]

    def extent(self, name: object) -> Window:
        return self.window

    def weights(self, target: Target) -> Weights:
        return weights_of(self, target)

    def corners(self, cells: Ints) -> tuple[Doubles, Doubles]:
        points, tree, reach = _index(self)
        lat, lon = mesh.centres(cells)
        distance, nearest = tree.query(_on_sphere(lat, lon), distance_upper_bound=reach)
        near = np.isfinite(distance)
        start = np.stack(np.divmod(nearest[near].repeat(4), self.shape[1]))
        goals = _on_sphere(*cell_corners(lat[near], lon[near])).reshape(-1, 3)
        places = np.full((2, len(cells), 4), np.nan)
        places[:, near] = _locate(points, goals, start).reshape(2, -1, 4) + 0.5
        places[:, ~np.isfinite(places).all(axis=(0, 2))] = 0  # no area, and so no overlap
        return places[1], places[0]


def _on_sphere(lat: Array, lon: Array) -> Doubles:
    """Unit vectors, which know neither the date line nor the poles."""
    lat, lon = np.radians(lat, dtype=np.float64), np.radians(lon, dtype=np.float64)
    return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)


def _dot(a: Doubles, b: Doubles) -> Doubles:
    return np.asarray(np.einsum("...k,...k", a, b))


def _check(lat: Array, lon: Array, name: object) -> None:
    if min(lat.shape) < 2 or not ((np.abs(lat) <= 90).all() and (np.abs(lon) <= 720).all()):
        raise InputError(
            f"{name}: its grid needs at least 2 by 2 points, each with a latitude and longitude "
            "on the Earth. Regrid it, as with cdo remapcon."
        )
    points = _on_sphere(lat, lon)
    corner = points[:-1, :-1]
    turn = _dot(np.cross(points[1:, :-1] - corner, points[:-1, 1:] - corner), corner)
    if not ((turn > 0).all() or (turn < 0).all()):
        raise InputError(f"{name}: its grid folds over itself. Regrid it, as with cdo remapcon.")


def _window(lat: Array, lon: Array) -> Window:
    def span(degrees: Array) -> tuple[float, float]:
        steps = (np.abs(np.diff(degrees, axis=axis)).max() for axis in (0, 1))
        margin = float(sum(steps)) / 2
        return float(degrees.min()) - margin, float(degrees.max()) + margin

    (south, north), (west, east) = span(lat), span((lon + 180) % 360 - 180)
    return Window.covering(max(west, -180), max(south, -90), min(east, 180), min(north, 90))


@lru_cache(maxsize=1)
def _index(grid: CurvedGrid) -> tuple[Doubles, Any, float]:
    """The points, a tree to search them, and a distance within which any cell has its point."""
    from scipy.spatial import KDTree

    points = _on_sphere(grid.lat, grid.lon)
    reach = sum(np.linalg.norm(np.diff(points, axis=axis), axis=-1).max() for axis in (0, 1))
    return points, KDTree(points.reshape(-1, 3), balanced_tree=False), float(reach)


def _locate(points: Doubles, goals: Doubles, start: Ints) -> Doubles:
    """The rows and columns at which bilinear interpolation of the points meets the goals."""
    place = start.astype(np.float64)
    last = np.array(points.shape[:2])[:, None] - 2
    for _ in range(_ROUNDS):
        i, j = whole = np.clip(np.nan_to_num(place), 0, last).astype(np.intp)
        down, across = (place - whole)[..., None]
        origin = points[i, j]
        by_row, by_column = points[i + 1, j] - origin, points[i, j + 1] - origin
        twist = points[i + 1, j + 1] - origin - by_row - by_column
        a, b = by_row + across * twist, by_column + down * twist
        miss = goals - origin - down * by_row - across * b
        aa, ab, bb, am, bm = _dot(a, a), _dot(a, b), _dot(b, b), _dot(a, miss), _dot(b, miss)
        with np.errstate(all="ignore"):
            step = np.stack([bb * am - ab * bm, aa * bm - ab * am]) / (aa * bb - ab * ab)
        place += step
    return np.where(np.abs(step).max(axis=0, initial=0) < _SETTLED, place, np.nan)
