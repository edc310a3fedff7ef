"""The map's layers: a class for each square of cells, or for each stretch of river.

A square is one cell unless the region is large. It takes the highest class of what it holds.
"""

from collections.abc import Mapping
from itertools import count

import numpy as np

from ....geodata import mesh
from ....geodata.criteria.kinds import Source
from ....kernels.arrays import Array, Bytes, Floats, Ints
from ....kernels.zonal import highest_by_group
from ....pipeline.risk.maps import CALM_RIVER, COLOURS, NO_COLOUR, Maps, RiskMaps
from ....pipeline.rules.thresholds import Thresholds
from .page import Data

MOST_CELLS = 60_000  # more than this are drawn in squares
# Where each class begins. Those of rain are JMA's; the others are ours.
BREAKS = {
    "rain_1h": (1, 5, 10, 20, 30, 50, 80),
    "soil_water_index": (25, 50, 100, 150, 200, 250, 300),
    "surface_index": (1, 3, 6, 10, 15, 20, 30),
    "basin_index": (2, 5, 10, 20, 30, 50, 80),
}
_ON_RIVERS = ("flood", "basin_index")
UNKNOWN_RISK = 1  # above calm and below every level, so that a maximum hides neither


class Layers:
    def __init__(self, painter: RiskMaps) -> None:
        self.painter, self.region = painter, painter.region
        window, cells = self.region.window, self.region.cells
        self.side = next(side for side in count(1) if len(cells) <= MOST_CELLS * side**2)
        self.width = -(-window.width // self.side)
        row, column = mesh.rows_and_columns(cells)
        place = (row - window.top) // self.side * self.width + (column - window.left) // self.side
        in_area = np.zeros(len(cells), np.bool_)
        in_area[self.region.zones.item] = True
        used = np.zeros(place.max() + 1, np.bool_)
        used[place[in_area]] = True
        self.squares = np.flatnonzero(used)
        # Cells that only drain into the areas go to one further square, which is dropped.
        self.square_of = np.where(in_area, used.cumsum()[place] - 1, len(self.squares)).astype("i4")
        self.reaches, self.links, self.link_of = self._rivers(place, in_area)
        self.frames: list[dict[str, Bytes]] = []

    @property
    def frame_bytes(self) -> int:
        return 5 * len(self.squares) + len(_ON_RIVERS) * len(self.links)

    def add(self, peaks: Mapping[str, Floats], risk: Maps) -> None:
        frame = {name: self._highest(name, levels) for name, levels in risk.items()}
        self.frames.append(frame | {name: self._highest(name, peaks[name]) for name in peaks})

    def data(self) -> Data:
        window = self.region.window
        west, _, _, north = window.bounds
        return {
            "corner": [west, north],
            "cellsPerDegree": [mesh.COLUMNS_PER_DEGREE, mesh.ROWS_PER_DEGREE],
            "side": self.side,
            "width": self.width,
            "height": -(-window.height // self.side),
            "cellKm": [float(mesh.width_km(self.region.cells[::64]).mean()), mesh.CELL_HEIGHT_KM],
            "squares": np.diff(self.squares, prepend=0).astype(np.int32),
            "links": self.links.astype(np.int32),
            "colours": COLOURS,
            "calmRiver": CALM_RIVER,
            "breaks": BREAKS,
            "estimated": {name: self._estimated(name) for name in self.painter.colours},
            "layers": {name: np.stack([f[name] for f in self.frames]) for name in self.frames[0]},
        }

    def _rivers(self, place: Ints, in_area: Array) -> tuple[Ints, Ints, Ints]:
        """The reaches to draw, the pairs of squares that they link, and each reach's pair."""
        if (network := self.region.network) is None:
            return np.empty(0, np.intp), np.empty((0, 2), np.intp), np.empty(0, np.intp)
        drawn = (network.is_river & in_area[network.cell]) | self.painter.assessed["flood"]
        reaches = np.flatnonzero(drawn)
        below = np.where(network.downstream[reaches] < 0, reaches, network.downstream[reaches])
        here, there = (place[network.cell[some]].astype(np.int64) for some in (reaches, below))
        # What stays within a square joins a link that leaves it, if there is one.
        way_out = np.arange(place.max() + 1)
        way_out[here[here != there]] = there[here != there]
        there = np.where(here == there, way_out[here], there)
        pairs, link_of = np.unique((here << 32) + there, return_inverse=True)
        return reaches, np.stack([pairs >> 32, pairs & 0xFFFF_FFFF], axis=1), link_of

    def _highest(self, name: str, values: Array) -> Bytes:
        if name in BREAKS:
            highest = self._gathered(name, values, np.full(1, -np.inf, np.float32))
            return _classes(highest, BREAKS[name])
        lowered = (values == NO_COLOUR) * np.uint8(NO_COLOUR - UNKNOWN_RISK)
        return self.highest_class(name, values - lowered)

    def highest_class(self, name: str, classes: Bytes) -> Bytes:
        """From cells to squares or, for a layer on rivers, from reaches to links."""
        return self._gathered(name, classes, np.zeros(1, np.uint8))

    def _gathered(self, name: str, values: Array, least: Array) -> Array:
        group, size = self.square_of, len(self.squares)
        if name in _ON_RIVERS:
            values, group, size = values[self.reaches], self.link_of, len(self.links)
        return highest_by_group(values, group, size + 1, least)[:size]

    def _estimated(self, name: str) -> list[int]:
        """The levels of a risk map whose threshold is an estimate anywhere."""
        by_test, colours = self.painter.examiner.thresholds, self.painter.colours[name]
        return sorted({colour.level for colour in colours if any_estimated(by_test[colour.test])})


def any_estimated(thresholds: Thresholds) -> bool:
    criterion = thresholds.criterion
    return bool(((criterion.source == Source.ESTIMATED.value) & np.isfinite(criterion.limit)).any())


def _classes(values: Floats, breaks: tuple[int, ...]) -> Bytes:
    """An index has the classes 1 and up, and 0 where it is missing."""
    classes: Bytes = (values > -np.inf).view(np.uint8)
    for least in breaks:
        classes += (values >= least).view(np.uint8)
    return classes
