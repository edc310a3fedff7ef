"""From gauges to cells, by kriging."""

from dataclasses import dataclass

import numpy as np

from ....kernels.arrays import Array, Doubles, Floats, Ints
from ....kernels.interpolate import Links, add_rain
from ....kernels.kriging import kriging_weights, with_stand_ins
from ... import mesh
from ..frame import Target
from .weights import NEIGHBOURS, Gauges

POWER = 1.0  # of distance, in the variogram; 0.75 to 1.75 do about as well in benchmarks/gauges.py
WIDER = 2  # a cell listens this many reaches far, so as to have gauges on every side


# Negative weights are not offered: cutting off the negative rain that they give would add water.
@dataclass(frozen=True, eq=False)
class KrigedGauges(Gauges):
    """Rain is known on the same cells as by inverse distance: those with a reading in reach."""

    def on_cells(self, rain: Floats, target: Target) -> Floats:
        out = super().on_cells(rain * np.float32(0), target)  # 0 where known, and NaN elsewhere
        by_gauge, wanted = self._keep(self._kriged_weights, target)
        # Kriging with a gauge's own estimate in its place is all but kriging without it, and needs
        # no new weights. Each gauge of a known cell has a reading within one more reach.
        far = float((WIDER + 1) * self.reach_km + 2)
        add_rain(with_stand_ins(rain, wanted, self.points, NEIGHBOURS, far, POWER), by_gauge, out)
        return out

    def _kriged_weights(self, cells: Ints) -> tuple[Links, Array]:
        """The weights by gauge, and which gauges have any."""
        by_gauge = self._links(cells, self._krige)[1]
        return by_gauge, np.diff(by_gauge.offsets) > 0

    def _krige(self, cells: Ints) -> tuple[Array, Array, Array]:
        """How many gauges weigh in each cell; then, cell by cell, those and their weights."""
        from scipy.spatial import KDTree

        points = self._points_of(cells)
        far = WIDER * self.reach_km + 1  # a cell's point may be up to 1 km from its centre
        km, near = KDTree(self.points).query(points, NEIGHBOURS, distance_upper_bound=far)
        near = near.astype(np.int32)
        near[km[:, 0] > self.reach_km + 1] = len(self.lat)  # never known, so not worth solving
        weights = kriging_weights(points, self.points, near, POWER)
        used = weights > 0
        return used.sum(axis=1), near[used], weights[used].astype(np.float32)

    def _points_of(self, cells: Ints) -> Doubles:
        """Each cell's centre, or that of the gauges in it, so that it keeps what they measured."""
        homes, home = np.unique(mesh.cell_at(self.lat, self.lon), return_inverse=True)
        middles = np.stack([np.bincount(home, axis) / np.bincount(home) for axis in self.points.T])
        points, held = mesh.points_km(*mesh.centres(cells)), mesh.find(homes, cells)
        points[held >= 0] = middles.T[held[held >= 0]]
        return points
