"""Any rectilinear grid, in any CRS, put on the mesh without gaining or losing water.

A cell takes the mean of the source over its own area. Where part of the cell is unknown it takes
the mean of the rest, if that is at least half.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from threading import Lock
from typing import TYPE_CHECKING, NamedTuple, Protocol, Self

import numpy as np

from ....kernels import overlap
from ....kernels.arrays import Array, Doubles, Floats, Ints
from ....kernels.jit import thread_count
from ... import mesh
from ...errors import InputError
from ...mesh import COLUMNS_PER_DEGREE, ROWS_PER_DEGREE, Window
from ..frame import Target

if TYPE_CHECKING:
    from pyproj import CRS, Transformer

_ONE_AT_A_TIME = Lock()  # or each of dask's threads would compute the same weights
_BATCH = 250_000  # cells whose corners are held at once
_SNAP = 0.01  # of a cell: float32 axes are this far out
_CORNERS = np.array([[-0.5, 0.5, 0.5, -0.5], [-0.5, -0.5, 0.5, 0.5]])


class Axis(NamedTuple):
    """Cell edges, rising or falling, that are evenly spaced between the knots."""

    knots: tuple[float, ...]
    size: int

    @classmethod
    def of_centres(cls, centres: Array, name: object) -> Self:
        """At least two centres. Edges lie half-way between them."""
        centres = centres.astype(np.float64)
        steps = np.diff(centres)
        if not (np.isfinite(centres).all() and ((steps > 0).all() or (steps < 0).all())):
            raise InputError(f"{name}: an axis neither rises nor falls throughout. Sort it.")
        step = steps.mean()
        rounding = max(0.02 * abs(step), 2 * float(np.spacing(np.float32(abs(centres).max()))))
        if np.abs(centres - centres[0] - step * np.arange(len(centres))).max() <= rounding:
            return cls((centres[0] - step / 2, centres[-1] + step / 2), len(centres))
        inner = centres[:-1] + steps / 2
        return cls((centres[0] - steps[0] / 2, *inner, centres[-1] + steps[-1] / 2), len(centres))

    def snapped(self, cells_per_degree: int) -> "Axis":
        """With ends that nearly meet edges of the mesh moved onto them."""
        ends = np.array(self.knots) * cells_per_degree
        # An axis counted up from a truncated step (0.008333) drifts by 4 parts in 100,000.
        near = np.abs(ends - ends.round()).max() <= min(_SNAP + 5e-5 * np.ptp(ends), 0.2)
        if len(ends) > 2 or not near or np.ptp(ends) < 0.5:
            return self
        return Axis(tuple((ends.round() / cells_per_degree).tolist()), self.size)

    def position(self, at: Doubles) -> Doubles:
        """Coordinates in cells from the first edge, continued beyond both ends."""
        knots = np.array(self.knots)
        if knots[0] > knots[-1]:
            knots, at = -knots, -at
        knot = np.clip(knots.searchsorted(at) - 1, 0, len(knots) - 2)
        between = (at - knots[knot]) / np.diff(knots)[knot]
        return np.asarray((knot + between) * (self.size / (len(knots) - 1)))


@dataclass(frozen=True, eq=False)
class Weights:
    """From the `part` of a source field that a target needs, to the target's cells."""

    part: tuple[slice, slice]
    counts: Ints
    square: Ints
    share: Floats

    def apply(self, part: Floats) -> Floats:
        values = np.ascontiguousarray(part, np.float32).ravel()
        return overlap.weighted_means(values, self.counts, self.square, self.share)

    @cached_property
    def of_no_rain(self) -> Floats:
        return self.apply(np.zeros([axis.stop - axis.start for axis in self.part], np.float32))


class AnyGrid(Protocol):
    """Equal grids are equal, and hash alike."""

    def __hash__(self) -> int: ...

    @property
    def shape(self) -> tuple[int, int]: ...

    def extent(self, name: object) -> Window: ...

    def weights(self, target: Target) -> Weights: ...

    def corners(self, cells: Ints) -> tuple[Doubles, Doubles]:
        """The (cell, 4) corners of mesh cells, in columns and rows of the grid."""


@dataclass(frozen=True)
class Grid:
    """A grid with two axes. Fields on it have the shape (y, x)."""

    y: Axis
    x: Axis
    crs: str | None = None  # WKT; None for the mesh's own latitude and longitude

    @classmethod
    def of(cls, y: Axis, x: Axis, crs: "CRS | None") -> Self:
        if crs is None or _is_like_the_mesh(crs):
            return cls(y.snapped(ROWS_PER_DEGREE), x.snapped(COLUMNS_PER_DEGREE))
        return cls(y, x, crs.to_wkt())

    @classmethod
    def regular(cls, bounds: tuple[float, float, float, float], height: int, width: int) -> Self:
        """North-up, in degrees, from its west, south, east and north edges."""
        west, south, east, north = bounds
        return cls(Axis((north, south), height), Axis((west, east), width))

    @property
    def shape(self) -> tuple[int, int]:
        return self.y.size, self.x.size

    def extent(self, name: object) -> Window:
        if (window := _extent(self)) is None:
            raise InputError(
                f"{name}: its grid does not lie on the Earth. Check its CRS and its axes' units."
            )
        return window

    def weights(self, target: Target) -> Weights:
        return weights_of(self, target)

    def corners(self, cells: Ints) -> tuple[Doubles, Doubles]:
        lat, lon = mesh.centres(cells)
        if self.crs is None:
            west = min(self.x.knots)
            lon = (lon - west + 1 / COLUMNS_PER_DEGREE) % 360 + west - 1 / COLUMNS_PER_DEGREE
            lon = np.where((lon < west) & (lon + 360 < max(self.x.knots)), lon + 360, lon)
        y, x = cell_corners(lat, lon)
        if self.crs is not None:
            x, y = _from_mesh(self.crs).transform(x, y)
        lost = ~np.isfinite(x + y).all(axis=1)  # beyond the projection's reach
        x[lost], y[lost] = 0, 0
        return self.x.position(x), self.y.position(y)


def cell_corners(lat: Doubles, lon: Doubles) -> tuple[Doubles, Doubles]:
    """The (cell, 4) latitudes and longitudes round the centres of mesh cells."""
    north, east = _CORNERS[1] / ROWS_PER_DEGREE, _CORNERS[0] / COLUMNS_PER_DEGREE
    return lat[:, None] + north, lon[:, None] + east


def weights_of(grid: AnyGrid, target: Target) -> Weights:
    with _ONE_AT_A_TIME:
        return _weights(grid, target)


def _is_like_the_mesh(crs: "CRS") -> bool:
    """Degrees on WGS 84, GRS 80 or a model's sphere; not Tokyo Datum, nor a rotated pole."""
    if not crs.is_geographic or crs.is_derived or crs.is_bound or crs.ellipsoid is None:
        return False
    major, minor = crs.ellipsoid.semi_major_metre, crs.ellipsoid.semi_minor_metre
    return major == minor or abs(major - 6_378_137) < 1


@lru_cache(maxsize=8)
def _from_mesh(crs: str) -> "Transformer":
    from pyproj import Transformer

    return Transformer.from_crs(mesh.CRS, crs, always_xy=True)


@lru_cache(maxsize=32)
def _extent(grid: Grid) -> Window | None:
    from pyproj.exceptions import ProjError

    west, east = sorted((grid.x.knots[0], grid.x.knots[-1]))
    south, north = sorted((grid.y.knots[0], grid.y.knots[-1]))
    if grid.crs is not None:
        try:
            west, south, east, north = _from_mesh(grid.crs).transform_bounds(
                west, south, east, north, densify_pts=200, direction="INVERSE"
            )
        except ProjError:
            return None
    # The cells of a global grid may be centred on the poles, and so reach beyond them.
    if not (-100 <= south < north <= 100 and abs(west) <= 365 and abs(east) <= 365):
        return None
    if west >= 180:
        west, east = west - 360, east - 360
    if not -180 <= west < east <= 180:  # across the date line
        west, east = -180, 180
    return Window.covering(west, max(south, -90), east, min(north, 90))


@lru_cache(maxsize=max(4, 2 * thread_count()))  # each thread may have a part of its own
def _weights(grid: AnyGrid, target: Target) -> Weights:
    height, width = grid.shape
    near = np.flatnonzero(grid.extent("The rain").index(target.cells) >= 0)
    counts = np.zeros(len(target.cells), np.int32)
    squares: list[Ints] = [np.empty(0, np.int32)]
    shares: list[Floats] = [np.empty(0, np.float32)]
    for first in range(0, len(near), _BATCH):
        batch = near[first : first + _BATCH]
        x, y = grid.corners(target.cells[batch])
        counts[batch], square, share = overlap.overlaps(x, y, height, width)
        squares.append(square)
        shares.append(share)
    row, column = np.divmod(np.concatenate(squares), np.int32(width))
    rows, columns = (slice(i.min(), i.max() + 1) if len(i) else slice(0, 1) for i in (row, column))
    square = (row - rows.start) * (columns.stop - columns.start) + column - columns.start
    return Weights((rows, columns), counts, square.astype(np.int32), np.concatenate(shares))
