"""A test made ready for one region: its thresholds, and what they leave unknown."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...geodata.blocks import Blocks
from ...geodata.region.placing.placed import Limits, PlacedCriteria
from ...geodata.region.region import Region
from ...geodata.zones import Zones
from ...kernels.arrays import Array, Floats, Ints, Mask
from ...kernels.compare import Criterion
from ..models.parameters import RuleParameters
from .editions import LEAST_3_HOUR_RAIN, Test

_NO_FLOATS, _NO_INTS = np.empty(0, np.float32), np.empty(0, np.int32)
_FACTOR_OF_FIELD = {
    "soil_water_index": "soil_factor",
    "surface_index": "surface_factor",
    "basin_index": "basin_factor",
}


def factor_name(test: Test) -> str | None:
    """The parameter that scales a test's own field, if any. A paired field is never scaled."""
    return _FACTOR_OF_FIELD.get(test.kind.field) if test.level <= 3 else None


def factor_at(level: int, factor: float) -> float:
    """A warning is never made harder to reach, since alerts and record rain wait for one."""
    return factor if level < 3 else min(factor, 1.0)


@dataclass(frozen=True)
class Thresholds:
    """All arrays but `criterion`'s are by area."""

    zones: Zones
    criterion: Criterion
    floor: Floats  # no value below it can meet the criterion
    settled: Mask  # the criteria say something, if only that none is set
    reachable: Mask  # there is a threshold that decides
    incomplete: Mask
    borrowed: Mask
    factor: float  # by which the thresholds have been scaled for the kind of rain


class ThresholdMaker:
    """Makes the thresholds of one region under one edition."""

    def __init__(
        self, region: Region, placed: PlacedCriteria, lowered: Floats, parameters: RuleParameters
    ) -> None:
        """`lowered` scales each area's landslide criteria below level 5."""
        self.region, self.placed, self.lowered = region, placed, lowered
        self.parameters = parameters

    @cached_property
    def blocks(self) -> Blocks:
        return Blocks(self.region.cells)

    @cached_property
    def area_blocks(self) -> Zones:
        zones = self.region.zones
        return zones.regrouped(len(zones), zones.zone, self.blocks.of_cell[zones.item])

    def zones_of(self, on: str) -> Zones:
        """From the areas to their cells, reaches or blocks."""
        if on == "blocks":
            return self.area_blocks
        return self.placed.reaches if on == "reaches" else self.region.zones

    def count_of(self, on: str) -> int:
        if on == "blocks":
            return len(self.blocks)
        return len(self.region.network or ()) if on == "reaches" else len(self.region.cells)

    def cell_of(self, on: str, items: Ints) -> Ints:
        """The mesh cell that stands for each of these cells, reaches or blocks."""
        if on == "blocks":
            return np.asarray(self.blocks.centre[items])
        network = self.region.network
        return self.region.cells[network.cell[items] if on == "reaches" and network else items]

    def make(self, test: Test) -> Thresholds | None:
        """None if the region has nothing to say about this test."""
        kind, limits = test.kind, self.placed.limits.get((test.criterion, test.level))
        paired = self.placed.limits.get((kind.paired_criterion or "", test.level))
        if limits is None or (kind.paired_criterion and paired is None):
            return None
        if kind.on == "reaches" and self.region.network is None:
            return None
        zones = self.zones_of(kind.on)
        if kind.on == "blocks" and paired is not None:
            limits, paired = self._by_block(limits, test), self._by_block(paired, test)
        limits = self._restricted(limits, test, zones)
        if paired is not None:
            limits = _joined(limits, paired)
        return self._finished(test, zones, limits, paired)

    def _by_block(self, limits: Limits, test: Test) -> Limits:
        """A block's value is the mean of its cells' values."""
        zones, block = self.region.zones, self.blocks.of_cell[self.region.zones.item]
        given = np.isfinite(limits.value)
        weight = np.bincount(block[given], zones.weight[given], len(self.blocks))
        weighted = limits.value[given].astype(np.float64) * zones.weight[given]
        value = np.bincount(block[given], weighted, len(weight)) / np.where(weight, weight, np.nan)
        if np.count_nonzero(weight) < test.together:
            value[:] = np.nan  # the count could never be reached, which is not the same as safe
        source = np.zeros(len(weight), np.uint8)
        np.maximum.at(source, block[given], limits.source[given])
        item = self.area_blocks.item
        return replace(
            limits,
            value=value[item].astype(np.float32),
            source=source[item],
            incomplete=np.full(len(zones), not weight[block].all()),  # counts cross borders
        )

    def _restricted(self, limits: Limits, test: Test, zones: Zones) -> Limits:
        """The limits with the conditions that the test itself puts on them."""
        value, source, incomplete = limits.value, limits.source, limits.incomplete
        if test.criterion == "rain_3h_50y":
            value = np.maximum(value, np.float32(LEAST_3_HOUR_RAIN))
        if test.targeted:
            listed = self.placed.limits.get((f"{test.criterion}_target", test.level))
            flag = np.full_like(value, np.nan) if listed is None else listed.value
            incomplete = incomplete | zones.any(np.isfinite(value) & np.isnan(flag))
            value = np.select([flag == 1, np.isnan(flag)], [value, np.nan], np.inf)
            source = source if listed is None else np.maximum(source, listed.source)
        if test.together and limits.map_only is not None:
            # A cluster needs values along the river, and scaled ones are estimates.
            if not self.region.estimate_missing:
                value = np.where(limits.map_only, np.nan, value)
            limits = replace(limits, map_only=None)
        return replace(limits, value=value.astype(np.float32), source=source, incomplete=incomplete)

    def _finished(
        self, test: Test, zones: Zones, limits: Limits, paired: Limits | None
    ) -> Thresholds:
        lowerable = test.criterion in ("soil", "line") and test.level < 5
        scale = np.repeat(self.lowered if lowerable else np.ones_like(self.lowered), zones.sizes)
        limit = np.maximum(limits.value, self._lower_limit(test))
        if (scale != 1).any():
            limit = np.round(limit * scale.astype(np.float64), 3).astype(np.float32)
        name, lines = factor_name(test), self.placed.lines
        factor = factor_at(test.level, getattr(self.parameters, name)) if name else 1.0
        if factor != 1:  # a line shrinks along the soil's axis alone
            limit, lines = _scaled(limit, factor), _scaled(lines, factor)
        decides = np.ones(len(limit), np.bool_) if limits.map_only is None else ~limits.map_only
        criterion = Criterion(
            zones.offsets,
            zones.item,
            limit,
            limits.source,
            decides,
            zones.item,
            _NO_FLOATS if paired is None else paired.value,
            _NO_INTS if limits.line is None else limits.line,
            _NO_FLOATS if limits.line is None else scale,
            lines,
        )
        usable, floor = np.isfinite(limit) & decides, zones.lowest(limit)
        no_river = self.placed.no_river & (test.kind.on == "reaches")
        return Thresholds(
            zones,
            criterion,
            floor=floor,
            settled=zones.any(~np.isnan(limit) & decides) | no_river,
            reachable=zones.any(usable),
            incomplete=limits.incomplete & ~no_river,
            borrowed=limits.borrowed,
            factor=factor,
        )

    def _lower_limit(self, test: Test) -> Array:
        """Below this soil water index a burst of rain does not cross the critical line."""
        lower = self.placed.limits.get(("soil_lower_limit", test.level))
        if test.criterion != "line" or lower is None:
            return np.zeros(1, np.float32)
        return np.where(np.isfinite(lower.value), lower.value, np.float32(0))


def _scaled(limits: Floats, factor: float) -> Floats:
    """Rounded, so that 0.8 of 12.8 is met by a value of 10.24."""
    return np.round(limits.astype(np.float64) * factor, 4).astype(np.float32)


def _joined(limits: Limits, paired: Limits) -> Limits:
    """A criterion of two values is only as sure as the weaker of them."""
    return replace(
        limits,
        value=np.where(np.isfinite(paired.value), limits.value, paired.value),
        source=np.maximum(limits.source, paired.source),
        borrowed=limits.borrowed | paired.borrowed,
        incomplete=limits.incomplete | paired.incomplete,
    )
