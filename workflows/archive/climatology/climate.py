"""A region's annual maxima, which of them count, and the return levels that follow."""

from collections.abc import Mapping, Sequence

import numpy as np

from ....geodata import mesh
from ....geodata.blocks import Blocks
from ....geodata.region.region import Region
from ....kernels import routing
from ....kernels.arrays import Array, Floats, Mask
from ....pipeline.statistics.fitting import fit
from .maxima import FIELDS, Maxima

RULE_YEARS = 50.0
# The criterion that each field's 50-year value is, in the order of JMA's table.
FIFTY_YEAR = {"rain_48h": "rain_48h_50y", "rain_3h": "rain_3h_50y", "soil_water_index": "soil_50y"}


class Climate:
    """Arrays are (year, item), where an item is a block, a cell or a reach, as FIELDS says."""

    def __init__(
        self,
        region: Region,
        by_year: Mapping[int, Maxima],
        most_missing: float,
        periods: Sequence[float],
        distribution: str | None,
    ) -> None:
        def stacked(name: str) -> Floats:
            return np.stack([maxima[name] for maxima in by_year.values()])

        self.region, self.years, self.most_missing = region, list(by_year), most_missing
        self.periods, self.blocks = sorted({RULE_YEARS, *periods}), Blocks(region.cells)
        self.missing = {"cells": stacked("missing_cells"), "blocks": stacked("missing_blocks")}
        if region.network is not None:
            self.missing["reaches"] = _missing_upstream(region, self.missing["cells"])
        self.seen = {name: stacked(name) for name, on in FIELDS.items() if on in self.missing}
        self.fits = {
            name: fit(self.counted(name).T, self.periods, distribution) for name in self.seen
        }

    def left_out(self, on: str) -> Mask:
        return self.missing[on] > np.float32(self.most_missing)

    def counted(self, name: str) -> Floats:
        return np.where(self.left_out(FIELDS[name]), np.float32(np.nan), self.seen[name])

    def level(self, name: str, period: float) -> Floats:
        """By cell; for the basin index by reach."""
        level: Floats = self.spread(name, self.fits[name].level[:, self.periods.index(period)])
        return level

    def spread(self, name: str, values: Array) -> Array:
        """A block's value, on the last axis, for each of its cells."""
        return values.take(self.blocks.of_cell, axis=-1) if FIELDS[name] == "blocks" else values


def _missing_upstream(region: Region, of_cell: Floats) -> Floats:
    """A river reads low when its catchment lacks rain, and has no value when its own cell does."""
    network = region.network
    assert network is not None
    area = (mesh.area_km2(region.cells)[network.cell] * network.share).astype(np.float32)
    own = of_cell.take(network.cell, axis=1)
    lacking = own * area
    for sums in (*lacking, area):
        routing.accumulate(sums, network.downstream)
    return np.asarray(np.fmax(own, lacking / np.maximum(area, np.float32(1e-9))))
