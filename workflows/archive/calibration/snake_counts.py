"""Where each 5 km cell's snake line went, and with what outcome."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ....geodata import mesh
from ....geodata.blocks import Blocks
from ....geodata.criteria.kinds import LINE_POINTS
from ....geodata.region.region import Region
from ....geodata.times import STEPS_PER_HOUR
from ....kernels import events
from ....kernels.arrays import Array, Doubles, Floats, Ints
from ....pipeline.statistics.rbfn import LATTICE

HOURS_PER_YEAR = 8766


class Sites(NamedTuple):
    """Some of the sites, with all that it takes to count on for them."""

    cells: Ints
    members: tuple[Ints, Ints]  # each site's offset, into the positions of its cells
    tanks: Floats
    last_hour: Floats
    tally: events.Tally
    strikes: events.Strikes


# Leaving out the events with a landslide is published. Ours: the pooling, the use of every clock
# hour, the depth that makes an hour wet, and the sites that a disaster strikes.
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
        self.tanks = np.zeros((3, len(self.cells)), np.float32)
        self.last_hour = np.full((STEPS_PER_HOUR, len(self.cells)), np.nan, np.float32)
        self.hour = np.zeros((), np.int64)  # since 1970: the end of the last that was counted

    def arrays(self) -> dict[str, Array]:
        """All that counting changes."""
        carried: dict[str, Array] = {
            "tanks": self.tanks,
            "last_hour": self.last_hour,
            "hour": self.hour,
        }
        return {**self._tallied(), "strikes": self.strikes.reach, **carried}

    def some(self, first: int, stop: int) -> Sites:
        own, offsets = self._cells_of(first, stop), self.strikes.offsets[first : stop + 1]
        struck, zones = slice(offsets[0], offsets[-1]), Blocks(self.cells[own]).zones
        return Sites(
            self.cells[own],
            (zones.offsets, zones.item),
            self.tanks.take(own, axis=1),
            self.last_hour.take(own, axis=1),
            events.Tally(*(array[first:stop] for array in self._tallied().values())),
            events.Strikes(
                offsets - offsets[0], self.strikes.hour[struck], self.strikes.reach[struck]
            ),
        )

    def put(self, first: int, stop: int, sites: Sites) -> None:
        """Take back `some`."""
        own, offsets = self._cells_of(first, stop), self.strikes.offsets
        self.tanks[:, own], self.last_hour[:, own] = sites.tanks, sites.last_hour
        self.strikes.reach[offsets[first] : offsets[stop]] = sites.strikes.reach
        for whole, part in zip(self._tallied().values(), sites.tally, strict=True):
            whole[first:stop] = part

    def interrupt(self) -> None:
        """Where the record stops, events end. After a year without files, tanks start empty."""
        events.end_events(self.tally, self.strikes, int(self.hour))
        self.tanks[:], self.last_hour[:] = 0, np.nan

    def hours(self, site: int) -> Doubles:
        """The harmless hours of one of the site's cells, on average, at each lattice point."""
        return np.asarray(self.tally.harmless[site] / np.diff(self.sites.zones.offsets)[site])

    @property
    def years(self) -> Doubles:
        """Of each site's rain data."""
        return np.asarray(self.tally.known / np.diff(self.sites.zones.offsets) / HOURS_PER_YEAR)

    def _tallied(self) -> dict[str, Array]:
        return self.tally._asdict()

    def _cells_of(self, first: int, stop: int) -> Ints:
        return np.flatnonzero((first <= self.sites.of_cell) & (self.sites.of_cell < stop))

    def _struck(self, disasters: pd.DataFrame) -> pd.DataFrame:
        """A disaster without a position strikes every site of its area."""
        cell = mesh.find(self.cells, disasters["cell"].to_numpy())
        placed = disasters[cell >= 0].assign(site=self.sites.of_cell[cell[cell >= 0]])
        spread = disasters[cell < 0].merge(self.areas, on="area_code")
        return pd.concat([placed, spread]).sort_values("site", kind="stable", ignore_index=True)
