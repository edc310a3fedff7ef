"""The pass for critical lines: where each 5 km cell's snake line went, and with what outcome."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from ....geodata import mesh
from ....geodata.blocks import Blocks
from ....geodata.criteria.kinds import LINE_POINTS
from ....geodata.rain.frame import Target
from ....geodata.rain.steps import steps_of, steps_per_batch
from ....geodata.region.region import Region
from ....geodata.times import STEPS_PER_HOUR, to_seconds, to_time
from ....kernels import events
from ....kernels.arrays import Doubles, Floats
from ....kernels.jit import in_parts
from ....pipeline.models.soil import SoilModel, SoilParameters
from ....pipeline.statistics.rbfn import LATTICE, SPACING
from ...products.console import progress
from ...read_ahead import one_ahead
from ..catalogue import Catalogue
from ..years import start_of, years_of

HOURS_PER_YEAR = 8766


class SnakeCounts:
    """A site is a 5 km cell. It pools the hourly points of its 1 km cells that lie in an area."""

    def __init__(self, region: Region, disasters: pd.DataFrame) -> None:
        self.cells = region.cells[np.unique(region.zones.item)]
        self.sites = Blocks(self.cells)
        count = len(self.sites)
        self.areas = pd.DataFrame(
            {
                "area_code": region.areas["code"].to_numpy()[region.zones.zone],
                "site": self.sites.of_cell[mesh.find(self.cells, region.cells[region.zones.item])],
            }
        ).drop_duplicates()
        self.struck = self._struck(disasters)
        self.strikes = events.Strikes(
            np.searchsorted(self.struck["site"], np.arange(count + 1)),
            -(-self.struck["time"].to_numpy("datetime64[s]").astype(np.int64) // 3600),
            np.zeros((len(self.struck), LINE_POINTS), np.float32),
        )
        self.tally = events.Tally(
            np.zeros((count, *LATTICE)),
            np.zeros((count, *LATTICE), np.float32),
            np.zeros((count, LINE_POINTS), np.float32),
            np.full(count, -1),
            *np.zeros((2, count), np.int64),
        )

    def run(self, catalogue: Catalogue, soil: SoilParameters) -> None:
        model, zones = SoilModel(len(self.cells), soil.checked()), self.sites.zones
        tanks, hour = model.start(), 0
        for first, rain in one_ahead(_rain(catalogue, Target(self.cells))):
            if first != hour:  # after a year without files
                events.end_events(self.tally, self.strikes, hour - 1)
                tanks = model.start()
            index = model.advance(tanks, rain)[STEPS_PER_HOUR - 1 :: STEPS_PER_HOUR]
            hourly = rain.reshape(len(index), STEPS_PER_HOUR, -1).sum(axis=1)
            points, members = (np.ascontiguousarray(index), hourly), (zones.offsets, zones.item)
            count = partial(events.count, self.tally, self.strikes, members, points, SPACING, first)
            in_parts(count, len(zones), hourly.size // len(zones))
            hour = first + len(hourly)
        events.end_events(self.tally, self.strikes, hour - 1)

    def hours(self, site: int) -> Doubles:
        """The harmless hours of one of the site's cells, on average, at each lattice point."""
        return np.asarray(self.tally.harmless[site] / np.diff(self.sites.zones.offsets)[site])

    @property
    def years(self) -> Doubles:
        """Of each site's rain data."""
        return np.asarray(self.tally.known / np.diff(self.sites.zones.offsets) / HOURS_PER_YEAR)

    def _struck(self, disasters: pd.DataFrame) -> pd.DataFrame:
        """A disaster without a position strikes every site of its area."""
        cell = mesh.find(self.cells, disasters["cell"].to_numpy())
        placed = disasters[cell >= 0].assign(site=self.sites.of_cell[cell[cell >= 0]])
        spread = disasters[cell < 0].merge(self.areas, on="area_code")
        return pd.concat([placed, spread]).sort_values("site", kind="stable", ignore_index=True)


def _rain(catalogue: Catalogue, target: Target) -> Iterator[tuple[int, Floats]]:
    """Whole hours of (step, cell) rain, each with the number of the hour that its first ends at."""
    years, before = years_of(catalogue.first_end, catalogue.last_end), None
    with progress("Running the years", len(years)) as advance:
        for year in years:
            if (record := catalogue.record(start_of(year), start_of(year + 1))) is not None:
                record.check_covers(target.cells)
                first = to_seconds(start_of(year)) // 3600
                last = to_seconds(start_of(year + 1)) // 3600
                if year == years[0]:
                    first = max(first, to_seconds(record.start) // 3600)
                if year == years[-1]:
                    last = min(last, -(-to_seconds(record.end) // 3600))
                span = to_time(first * 3600), to_time(last * 3600)
                batch = steps_per_batch(len(target.cells))
                for rain in steps_of(record.timeline, target, *span, before=before, batch=batch):
                    yield first + 1, rain
                    first, before = first + len(rain) // STEPS_PER_HOUR, rain[-STEPS_PER_HOUR:]
            else:
                before = None
            advance(1)
