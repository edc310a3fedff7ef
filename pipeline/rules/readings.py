"""One part's fields on cells, reaches or blocks, and what is doubtful about them in each area."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...geodata.blocks import Blocks
from ...geodata.region.region import Region
from ...geodata.region.split import Part
from ...geodata.zones import Zones
from ...kernels import zonal
from ...kernels.arrays import Array, Bytes, Floats, Ints, Mask
from ..models.basin import downstream_of
from ..models.engine import Fields
from ..models.variables import HIGH
from .findings import Gap
from .thresholds import ThresholdMaker

BELOW_A_GAP = "below_a_gap"  # by reach, in place of `degraded` where only the index is given
NOTICEABLE = np.float32(1.001)  # the high estimate over the best, from which a value is "filled"
# Beside the lowest three of `Gap`, what any of an area's members may have. Parts join them by OR.
COVERED, HAS_VALUE, HAS_DOUBT = np.uint8(0x20), np.uint8(0x40), np.uint8(0x80)


@dataclass(frozen=True)
class Scope:
    """The members that a part answers for, in its own numbers. Keys are kinds of item."""

    region: Region
    areas: Ints  # those of the region that it has members of
    zones: dict[str, Zones]  # from those areas to its items
    places: dict[str, Ints]  # each item's position in the region, or -1 if another part answers

    @cached_property
    def blocks(self) -> Blocks:
        return Blocks(self.region.cells)


class Cutter:
    """Finds a part's share of the region's members. Without a part, that is all of them."""

    def __init__(self, maker: ThresholdMaker, part: Part | None, kinds: set[str]) -> None:
        self.whole = {on: maker.zones_of(on) for on in kinds | {"cells"}}
        self.local: dict[str, Ints] = {}
        self.members: dict[str, Ints] = {}
        places, held = {}, np.zeros(len(maker.region.zones), np.bool_)
        for on, zones in self.whole.items():
            count = maker.count_of(on)
            own = np.arange(count, dtype="i4") if part is None else part.places(on, maker.blocks)
            places[on], self.local[on] = own, np.full(count, -1, np.int32)
            self.local[on][own[own >= 0]] = np.flatnonzero(own >= 0)
            self.members[on] = np.flatnonzero((self.local[on] >= 0).take(zones.item))
            held |= np.diff(self.members[on].searchsorted(zones.offsets)) > 0
        self.is_whole = part is None
        self.areas = np.flatnonzero(held | self.is_whole).astype(np.int32)
        own_zones = {on: self.zones_of(on, members) for on, members in self.members.items()}
        self.scope = Scope((part or maker).region, self.areas, own_zones, places)

    def zones_of(self, on: str, members: Ints) -> Zones:
        whole = self.whole[on]
        if self.is_whole and len(members) == len(whole.item):
            return whole
        return whole.some(members, self.areas, self.local[on][whole.item[members]])


@dataclass(frozen=True)
class Reading:
    """What is doubtful about one field. The masks are by item, and None if nothing is marked."""

    blank: Mask | None  # a map cannot show them as calm
    doubtful: Mask | None  # the same, but for those that are left out
    flags: Bytes  # by area


class Readings:
    """A name may end in `HIGH`. Each figure is worked out once, and only if it is asked for."""

    def __init__(self, scope: Scope, fields: Fields) -> None:
        self.scope, self.given = scope, fields.values
        self.shape = len(fields.times), len(scope.areas)
        self.made: dict[tuple[str, str], Reading] = {}
        self._marks: dict[str, tuple[Mask | None, Mask | None, Bytes]] = {}
        self._bounds: dict[str, float] = {}
        self._means: dict[str, Floats] = {}
        self._tops: dict[str, tuple[Floats, Ints]] = {}

    def of(self, name: str, on: str) -> Reading | None:
        """None if there is no such field."""
        if name in self.given and (name, on) not in self.made:
            self.made[name, on] = self._read(name, on)
        return self.made.get((name, on))

    def under(self, name: str, high: bool) -> str:
        """The name of a field under the high estimate, if that is wanted and there is one."""
        return name + HIGH if high and name + HIGH in self.given else name

    def values(self, name: str, on: str) -> Floats:
        if on != "blocks":
            return self.given[name]
        if name not in self._means:
            self._means[name] = self.scope.blocks.mean(self.given[name])
        return self._means[name]

    def bound(self, name: str) -> float:
        """No value is higher. It is NaN if any is missing or negative."""
        if name not in self._bounds:
            self._bounds[name] = zonal.bound(self.given[name].reshape(-1))  # type: ignore[assignment]
        return self._bounds[name]

    def top(self, name: str) -> tuple[Floats, Ints]:
        """Each area's highest cell."""
        if name not in self._tops:
            self._tops[name] = self.scope.zones["cells"].highest(self.given[name])
        return self._tops[name]

    def left_out_weight(self) -> Array | None:
        """By time and area, that of the cells that are left out."""
        if (left_out := self.given.get("left_out")) is None:
            return None
        zones, same = self.scope.zones["cells"], bool((left_out == left_out[0]).all())
        weight = zones.sums((left_out[:1] if same else left_out).astype(np.float32))[:, 0]
        return np.broadcast_to(weight, self.shape)

    def _read(self, name: str, on: str) -> Reading:
        under = "reaches" if on == "reaches" else "cells"
        if under not in self._marks:
            self._marks[under] = self._read_marks(under)
        blank, left_out, flags = self._marks[under]
        values, zones = self.given[name], self.scope.zones[under]
        absent = np.isnan(values) if np.isnan(self.bound(name)) else None
        if absent is not None:
            blank = absent if blank is None else blank | absent
        doubtful = blank if blank is None or left_out is None else blank & ~left_out
        if doubtful is not None:
            flags = flags | zones.holds_any(doubtful) * HAS_DOUBT
        if (high := self.given.get(name + HIGH)) is not None:
            filled = zonal.holds_more(high, values, NOTICEABLE, zones.offsets, zones.item)
            flags = flags | filled * np.uint8(Gap.FILLED)
        if on == "blocks":
            zones = self.scope.zones[on]
            blank = absent = None if absent is None else np.isnan(self.values(name, on))
            if doubtful is not None:
                doubtful = self.scope.blocks.zones.holds_any(doubtful)
                blank = doubtful if absent is None else doubtful | absent
        has_value = zones.sizes > 0 if absent is None else zones.holds_any(~absent)
        return Reading(blank, doubtful, flags | has_value * HAS_VALUE)

    def _read_marks(self, on: str) -> tuple[Mask | None, Mask | None, Bytes]:
        """The degraded items and those left out, if any, and the flags by time and area."""
        zones = self.scope.zones[on]
        network = self.scope.region.network if on == "reaches" else None

        def marked(name: str) -> Mask | None:
            cells = self.given.get(name)
            if cells is None or not cells.any():
                return None
            return cells if network is None else downstream_of(network, cells)

        flags = np.zeros(self.shape, np.uint8)
        if (missing := marked("missing")) is not None:
            flags |= zones.holds_any(missing) * np.uint8(Gap.MISSING | Gap.FILLED)
        if (left_out := marked("left_out")) is None:
            flags |= (zones.sizes > 0) * COVERED
        else:
            if network is not None:
                fed, left_out = left_out, self.given["left_out"].take(network.cell, axis=1)
                flags |= zones.holds_any(fed | left_out) * np.uint8(Gap.PARTLY_LEFT_OUT)
            flags |= zones.holds_any(~left_out) * COVERED
        degraded = self.given.get(BELOW_A_GAP) if network is not None else None
        return marked("degraded") if degraded is None else degraded, left_out, flags
