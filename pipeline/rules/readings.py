"""Fields summed up by area, once for all the tests on them, with what is doubtful about them."""

from dataclasses import dataclass

import numpy as np

from ...geodata.zones import Zones
from ...kernels.arrays import Bytes, Floats, Ints, Mask
from ..models.basin import TELLING_SHARE, downstream_of
from ..models.engine import Fields
from ..models.variables import HIGH
from .findings import Gap
from .thresholds import ThresholdMaker

BELOW_A_GAP = "below_a_gap"  # by reach, in place of `degraded` where only the index is given
NOTICEABLE = np.float32(1.001)  # the high estimate over the best, from which a value is "filled"


@dataclass(frozen=True)
class Reading:
    """One field on cells, reaches or blocks. The first three are by item, the others by area."""

    values: Floats
    blank_items: Mask  # a map cannot show them as calm
    doubtful_items: Mask  # the same, but for those that are left out
    top: Floats
    top_member: Ints
    doubtful: Mask
    gaps: Bytes


class Readings:
    def __init__(self, maker: ThresholdMaker, fields: Fields) -> None:
        self.maker, self.region, self.fields = maker, maker.region, fields
        self._made: dict[tuple[str, str], Reading] = {}
        self._marks: dict[bool, tuple[Mask | None, Mask | None, Bytes]] = {}

    def of(self, name: str, on: str) -> Reading | None:
        """None if there is no such field."""
        if name in self.fields.values and (name, on) not in self._made:
            self._made[name, on] = self._read(name, on)
        return self._made.get((name, on))

    def _read(self, name: str, on: str) -> Reading:
        given, on_rivers = self.fields.values, on == "reaches"
        if on_rivers not in self._marks:
            self._marks[on_rivers] = self._read_marks(on_rivers)
        degraded, left_out, gaps = self._marks[on_rivers]
        values, zones = given[name], self._zones(on_rivers)
        blank = np.isnan(values)
        if degraded is not None:
            blank |= degraded
        doubtful = blank if left_out is None else blank & ~left_out
        by_area = zones.holds_any(doubtful)
        if (high := given.get(name + HIGH)) is not None:
            gaps = gaps | zones.holds_any(high > values * NOTICEABLE) * np.uint8(Gap.FILLED)
        if on == "blocks":
            blocks, zones = self.maker.blocks, self.maker.area_blocks
            values, doubtful = blocks.mean(values), blocks.zones.holds_any(doubtful)
            blank = doubtful | np.isnan(values)
        return Reading(values, blank, doubtful, *zones.highest(values), by_area, gaps)

    def _zones(self, on_rivers: bool) -> Zones:
        return self.maker.placed.reaches if on_rivers else self.region.zones

    def _read_marks(self, on_rivers: bool) -> tuple[Mask | None, Mask | None, Bytes]:
        """The degraded items and those left out, if any, and the gaps by time and area."""
        zones, network = self._zones(on_rivers), self.region.network if on_rivers else None

        def marked(name: str) -> Mask | None:
            cells = self.fields.values.get(name)
            if cells is None or not cells.any():
                return None
            return cells if network is None else downstream_of(network, cells)

        gaps = np.zeros((len(self.fields.times), len(zones)), np.uint8)
        if (missing := marked("missing")) is not None:
            gaps |= zones.holds_any(missing) * np.uint8(Gap.MISSING | Gap.FILLED)
        if (left_out := marked("left_out")) is not None:
            if network is None:
                partly = _share(zones, left_out) >= TELLING_SHARE
            else:
                fed, left_out = left_out, self.fields.values["left_out"][:, network.cell]
                partly = zones.holds_any(fed | left_out)
            gaps |= partly * np.uint8(Gap.PARTLY_LEFT_OUT)
            gaps |= (partly & ~zones.holds_any(~left_out)) * np.uint8(Gap.LEFT_OUT)
        degraded = self.fields.values.get(BELOW_A_GAP) if on_rivers else None
        return marked("degraded") if degraded is None else degraded, left_out, gaps


def _share(zones: Zones, marked: Mask) -> Floats:
    """By time and zone. The cells that are left out seldom change."""
    same = bool((marked == marked[0]).all())
    share = zones.mean((marked[:1] if same else marked).astype(np.float32))
    return np.broadcast_to(share, (len(marked), len(zones)))
