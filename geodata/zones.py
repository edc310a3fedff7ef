"""A sparse table from zones (areas, basins) to the cells or reaches that they hold."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from ..kernels import zonal
from ..kernels.arrays import Array, Doubles, Floats, Ints, Mask


@dataclass(frozen=True, eq=False)
class Zones:
    """One entry, a *member*, per zone and item. A cell on a border is a member of each side.

    Zone z has the members `offsets[z]:offsets[z + 1]`, in ascending order of item.
    """

    offsets: Ints  # int64
    item: Ints  # int32: the member's position in the packed vector of cells or reaches
    weight: Floats  # km² of the cell that lie in the zone

    @classmethod
    def from_members(cls, count: int, zone: Ints, item: Ints, weight: Array) -> Self:
        """`count` zones from members in any order."""
        order = np.lexsort((item, zone))
        offsets = np.searchsorted(zone[order], np.arange(count + 1)).astype(np.int64)
        return cls(offsets, item[order].astype(np.int32), weight[order].astype(np.float32))

    def __len__(self) -> int:
        return len(self.offsets) - 1

    @cached_property
    def zone(self) -> Ints:
        """The zone of each member."""
        return np.repeat(np.arange(len(self), dtype=np.int32), self.sizes)

    @cached_property
    def sizes(self) -> Ints:
        return np.diff(self.offsets)

    def members(self, zone: int) -> slice:
        return slice(int(self.offsets[zone]), int(self.offsets[zone + 1]))

    def any(self, of_member: Mask) -> Mask:
        """Whether each zone has a member for which `of_member` is true."""
        return self._reduced(np.logical_or, of_member, False)

    def lowest(self, of_member: Floats) -> Floats:
        """Each zone's least value of `of_member`, or infinity if it has none."""
        return np.fmin(self._reduced(np.fmin, of_member, np.inf), np.float32(np.inf))

    def total(self, of_member: Array) -> Array:
        return self._reduced(np.add, of_member, 0)

    def _reduced(self, how: np.ufunc, of_member: Array, if_empty: float) -> Array:
        reduced, held = np.full(len(self), if_empty, of_member.dtype), self.sizes > 0
        reduced[held] = how.reduceat(of_member, self.offsets[:-1][held])
        return reduced

    def highest(self, values: Floats, scale: Floats | None = None) -> tuple[Floats, Ints]:
        """Of (time, item) values, each zone's maximum and its member; NaN and -1 if it has none."""
        return zonal.highest(values, self.offsets, self.item, scale)

    def mean(self, values: Floats) -> Floats:
        """Of (time, item) values, each zone's area-weighted mean over those that are not NaN."""
        return self.mean_and_known(values)[0]

    def mean_and_known(self, values: Floats) -> tuple[Floats, Floats]:
        """The mean, and the share of each zone's area that has a value."""
        return self.from_sums(self.sums(values))

    def sums(self, values: Floats) -> Doubles:
        return zonal.sums(values, self.offsets, self.item, self.weight)

    def from_sums(self, sums: Doubles) -> tuple[Floats, Floats]:
        """The same from the `sums`, which may have been added up from parts."""
        with np.errstate(all="ignore"):
            known = self._whole - sums[:, 1]
            known[known < 1e-12 * self._whole] = 0  # what rounding leaves
            return (sums[:, 0] / known).astype(np.float32), (known / self._whole).astype(np.float32)

    @cached_property
    def _whole(self) -> Doubles:
        return self.total(self.weight.astype(np.float64))

    def holds_any(self, marked: Mask) -> Mask:
        """Of (time, item) marks, whether each zone holds one."""
        return zonal.holds_any(np.ascontiguousarray(marked).view(np.uint8), self.offsets, self.item)

    def some(self, members: Ints, zones: Ints | None = None, item: Ints | None = None) -> Self:
        """With only these `members`, which lie in these `zones`, and perhaps a new `item` each."""
        starts = self.offsets[:-1] if zones is None else self.offsets[zones]
        offsets = np.append(np.searchsorted(members, starts), len(members))
        item = self.item[members] if item is None else item.astype(np.int32, copy=False)
        return type(self)(offsets, item, self.weight[members])

    def regrouped(self, count: int, zone: Ints, item: Ints) -> Self:
        """`count` zones made of these members under a new zone and item each; doubles merge."""
        pairs, merged = np.unique((zone.astype(np.int64) << 32) + item, return_inverse=True)
        return self.from_members(
            count, pairs >> 32, pairs & 0xFFFF_FFFF, np.bincount(merged, self.weight)
        )
