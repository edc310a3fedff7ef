"""From gauges to cells, by inverse squared distance."""

import hashlib
import threading
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ....kernels.arrays import Array, Doubles, Floats, Ints
from ....kernels.interpolate import Links, interpolate
from ... import mesh
from ...mesh import Window
from ..frame import Target

NEIGHBOURS = 16  # the most gauges that a cell listens to
OWN_CELL_KM = 0.05  # how far a gauge counts as being from the cell that holds it
CELLS_AT_ONCE = 100_000
KEPT_CELLS = 10_000_000  # the oldest weights are forgotten beyond this many cells

Weights = tuple[Links, Links, Floats]
_kept: dict[tuple[str, str], Weights] = {}
_lock = threading.Lock()


@dataclass(frozen=True, eq=False)
class Gauges:
    """Where the gauges stand, and how far their rain reaches."""

    lat: Doubles
    lon: Doubles
    reach_km: float

    @cached_property
    def key(self) -> str:
        return hashlib.sha256(np.r_[self.lat, self.lon, self.reach_km].tobytes()).hexdigest()

    @property
    def extent(self) -> Window:
        tall = np.degrees(self.reach_km / mesh.EARTH_RADIUS_KM)
        wide = tall / np.cos(np.radians(np.abs(self.lat).max()))
        return Window.covering(
            max(self.lon.min() - wide, -180),
            max(self.lat.min() - tall, -90),
            min(self.lon.max() + wide, 180),
            min(self.lat.max() + tall, 90),
        )

    def on_cells(self, rain: Floats, target: Target) -> Floats:
        """One reading per gauge, as rain on the target's cells."""
        key = (self.key, target.key)
        with _lock:  # threads that start together wait for one computation
            if key not in _kept:
                while sum(len(dry) for *_, dry in _kept.values()) > KEPT_CELLS:
                    del _kept[next(iter(_kept))]
                _kept[key] = self._weights(target.cells)
            weights = _kept[key]
        return interpolate(rain, *weights)

    def _weights(self, cells: Ints) -> Weights:
        from scipy.sparse import csr_array

        parts = np.array_split(cells, len(cells) // CELLS_AT_ONCE + 1)
        count, gauge, weight = map(np.concatenate, zip(*map(self._nearest, parts), strict=True))
        offsets = np.r_[0, np.cumsum(count)]
        by_cell = csr_array((weight, gauge, offsets), shape=(len(cells), len(self.lat)))
        forward, back = (
            Links(matrix.indptr.astype(np.int64), matrix.indices.astype(np.uint32), matrix.data)
            for matrix in (by_cell, by_cell.tocsc())
        )
        return forward, back, np.where(count > 0, 0, np.nan).astype(np.float32)

    def _nearest(self, cells: Ints) -> tuple[Array, Array, Array]:
        """How many gauges reach each cell; then, cell by cell, those gauges and their weights."""
        from scipy.spatial import KDTree

        km, gauge = KDTree(mesh.points_km(self.lat, self.lon)).query(
            mesh.points_km(*mesh.centres(cells)), NEIGHBOURS, distance_upper_bound=self.reach_km
        )
        found = np.isfinite(km)
        home = np.append(mesh.cell_at(self.lat, self.lon), -1)
        closeness = np.where(home[gauge] == cells[:, None], OWN_CELL_KM, km) ** -2
        count = found.sum(axis=1)
        weight = closeness[found] / np.repeat(closeness.sum(axis=1), count)
        return count, gauge[found].astype(np.int32), weight.astype(np.float32)
