"""Each area's curves. Thresholds differ from cell to cell, so a value never goes without its own.

At each frame a curve follows the cell that has reached the highest level, and among those the one
nearest to its next.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ....geodata import mesh
from ....geodata.criteria.kinds import Source
from ....geodata.zones import Zones
from ....kernels.arrays import Array, Bytes, Floats, Ints, Mask
from ....kernels.compare import LEAST, most_critical
from ....pipeline.rules.editions import KINDS
from ....pipeline.rules.rulebook import Rulebook
from .page import Data

_FAR = np.float32(1e9)  # in place of no threshold: the highest value is then the nearest
_UNSCALED = 1e-5  # only such a cell has a smaller scale


class Threshold(NamedTuple):
    """Arrays are by member."""

    level: int
    limit: Floats
    source: Bytes
    decides: Mask
    paired_limit: Floats | None  # what the surface index must reach as well

    def of(self, members: Ints) -> "Threshold":
        paired = None if self.paired_limit is None else self.paired_limit[members]
        own = self.limit[members], self.source[members], self.decides[members]
        return Threshold(self.level, *own, paired)

    def data(self) -> Data:
        estimated = self.source == Source.ESTIMATED.value
        paired = self.paired_limit
        return {"level": self.level, "value": self.limit, "estimated": estimated, "paired": paired}


class Curves:
    """One field, in each of some zones. `cells` gives the mesh cell of each item."""

    def __init__(self, thresholds: list[Threshold], zones: Zones, cells: Ints) -> None:
        self.thresholds, self.zones, self.cells = thresholds, zones, cells
        self.levels = np.array([threshold.level for threshold in thresholds], np.uint8)
        self.limits = np.array([own.limit for own in thresholds], np.float32).reshape(
            -1, len(zones.item)
        )
        lowest = np.maximum(np.fmin.reduce(self.limits, initial=_FAR), LEAST)
        self.floor = zones.lowest(lowest)
        scale = self.floor[zones.zone] / lowest
        self.scale = None if (scale == 1).all() else scale
        self.frames: list[dict[str, Array]] = []

    @property
    def frame_bytes(self) -> int:
        return 8 * len(self.zones)

    def add(self, field: Floats, risk: Bytes) -> None:
        """`risk` is the flood risk map of the same frame, which only rivers need."""
        top, member = (array[0] for array in self.zones.highest(field[None], self.scale))
        over = np.flatnonzero(top >= self.floor)
        zones = self.zones.offsets, self.zones.item, over
        found = most_critical(field, zones, self.limits, self.levels, self._given(risk))
        member[over] = np.where(found < 0, member[over], found)
        value = np.where(member >= 0, field[self.zones.item[member]], np.float32(np.nan))
        self.frames.append({"member": member, "value": value, "top": top})

    def tops(self, field: Floats) -> Floats:
        """Each zone's highest value, with every cell scaled to the zone's lowest threshold."""
        return self.zones.highest(field[None], self.scale)[0].ravel()

    def on_own_cells(self, tops: Floats) -> Floats:
        """By frame, `tops` of other rain as values of the cells that the curves follow.

        The curves' own tops give the curves.
        """
        value, own = self._stacked("value"), self._stacked("top")
        scale = np.ones_like(own) if self.scale is None else self.scale[self._stacked("member")]
        np.divide(own, value, out=scale, where=value > 0)
        # A cell without a threshold is followed only while those with one are missing or dry.
        scale[scale < _UNSCALED] = np.nan
        return np.where(np.isnan(value), np.float32(np.nan), tops / scale)

    def _given(self, risk: Bytes) -> Bytes:
        return risk[:0]

    def _stacked(self, name: str) -> Array:
        return np.stack([frame[name] for frame in self.frames])

    def data(self) -> Data:
        """`place` is, by frame and zone, a position in `mesh` and in each threshold's arrays."""
        members = self._stacked("member")
        used, place = np.unique(np.maximum(members, 0), return_inverse=True)
        return {
            "value": self._stacked("value").round(2),
            "place": place.reshape(members.shape).astype(np.int32),
            "mesh": mesh.to_code(self.cells[self.zones.item[used]]).astype(np.int32),
            "thresholds": [threshold.of(used).data() for threshold in self.thresholds],
        }


class RiverCurves(Curves):
    """A zone for each area and river name, of the `members` among the areas' reaches.

    A compound criterion is not met by the basin index alone, so levels come from the risk map.
    """

    def __init__(self, book: Rulebook, thresholds: list[Threshold], members: Ints) -> None:
        maker, network = book.examiner.maker, book.region.network
        assert network is not None
        reaches = maker.placed.reaches
        name, names = pd.factorize(network.river_name[reaches.item[members]])
        key = reaches.zone[members].astype(np.int64) * len(names) + name
        order = np.argsort(key, kind="stable")
        keys, starts = np.unique(key[order], return_index=True)
        members = members[order]
        offsets = np.append(starts, len(members))
        zones = Zones(offsets, reaches.item[members], reaches.weight[members])
        super().__init__(
            [own.of(members) for own in thresholds], zones, book.region.cells[network.cell]
        )
        self.area, self.river = keys // len(names), names[keys % len(names)]

    def add(self, field: Floats, risk: Bytes) -> None:
        super().add(field, risk)
        self.frames[-1]["level"] = risk[self.zones.item[self.frames[-1]["member"]]]

    def _given(self, risk: Bytes) -> Bytes:
        return np.maximum(risk.view(np.int8), 0).view(np.uint8)

    def data(self) -> Data:
        """As signed bytes, a level that is not assessed is -1."""
        levels = self._stacked("level").view(np.int8)
        labels = {"area": self.area.tolist(), "river": self.river.tolist(), "level": levels}
        return super().data() | labels


def curves_of(book: Rulebook) -> dict[str, Curves]:
    """By field: rain and two indices for each area, and the basin index for each of its rivers."""
    region = book.region
    curves = {
        KINDS[name].field: Curves(_thresholds(book, name), region.zones, region.cells)
        for name in ("record_rain", "soil", "surface")
    }
    of_rivers = _thresholds(book, "basin", "compound_basin")
    deciding = [np.isfinite(own.limit) & own.decides for own in of_rivers]
    if len(members := np.flatnonzero(np.any(deciding, axis=0))):
        curves["basin_index"] = RiverCurves(book, of_rivers, members)
    return curves


def _thresholds(book: Rulebook, *criteria: str) -> list[Threshold]:
    """By ascending level, those that hold for a single cell."""
    found = []
    for test, of_test in book.examiner.thresholds.items():
        if test.criterion in criteria and not (test.together or test.targeted):
            own = of_test.criterion
            paired = own.paired_limit if test.kind.paired_criterion else None
            found.append(Threshold(test.level, own.limit, own.source, own.decides, paired))
    return sorted(found, key=lambda threshold: threshold.level)
