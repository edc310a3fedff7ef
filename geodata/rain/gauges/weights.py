"""From gauges to cells, by inverse squared distance. The weights are computed once and kept."""

import hashlib
import threading
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar, cast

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

Weights = TypeVar("Weights")
_kept: dict[tuple[str, str, str], tuple[int, Any]] = {}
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

    @cached_property
    def points(self) -> Doubles:
        return mesh.points_km(self.lat, self.lon)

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
        return interpolate(rain, *self._keep(self._weights, target))

    def _keep(self, compute: Callable[[Ints], Weights], target: Target) -> Weights:
        key = (self.key, compute.__name__, target.key)
        with _lock:  # threads that start together wait for one computation
            if key not in _kept:
                while sum(cells for cells, _ in _kept.values()) > KEPT_CELLS:
                    del _kept[next(iter(_kept))]
                _kept[key] = len(target.cells), compute(target.cells)
            return cast(Weights, _kept[key][1])

    def _links(
        self, cells: Ints, weigh: Callable[[Ints], tuple[Array, Array, Array]]
    ) -> tuple[Links, Links]:
        """The weights by cell, and by gauge."""
        from scipy.sparse import csr_array

        parts = np.array_split(cells, len(cells) // CELLS_AT_ONCE + 1)
        count, gauge, weight = map(np.concatenate, zip(*map(weigh, parts), strict=True))
        offsets = np.r_[0, np.cumsum(count)]
        by_cell = csr_array((weight, gauge, offsets), shape=(len(cells), len(self.lat)))
        forward, back = (
            Links(matrix.indptr.astype(np.int64), matrix.indices.astype(np.uint32), matrix.data)
            for matrix in (by_cell, by_cell.tocsc())
        )
        return forward, back

    def _weights(self, cells: Ints) -> tuple[Links, Links, Floats]:
        by_cell, by_gauge = self._links(cells, self._nearest)
        dry = np.where(np.diff(by_cell.offsets) > 0, 0, np.nan).astype(np.float32)
        return by_cell, by_gauge, dry

    def _nearest(self, cells: Ints) -> tuple[Array, Array, Array]:
        """How many gauges reach each cell; then, cell by cell, those gauges and their weights."""
        from scipy.spatial import KDTree

        km, gauge = KDTree(self.points).query(
            mesh.points_km(*mesh.centres(cells)), NEIGHBOURS, distance_upper_bound=self.reach_km
        )
        found = np.isfinite(km)
        home = np.append(mesh.cell_at(self.lat, self.lon), -1)
        closeness = np.where(home[gauge] == cells[:, None], OWN_CELL_KM, km) ** -2
        count = found.sum(axis=1)
        weight = closeness[found] / np.repeat(closeness.sum(axis=1), count)
        return count, gauge[found].astype(np.int32), weight.astype(np.float32)


@dataclass(frozen=True, eq=False)
class GaugeRain:
    """The readings of one time, as a frame's reader."""

    gauges: Gauges
    mm: Floats

    def __call__(self, target: Target) -> Floats:
        return self.gauges.on_cells(self.mm, target)
