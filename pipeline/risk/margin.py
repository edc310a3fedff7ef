"""The further rain that would reach the next landslide or inundation level. JMA offers none.

The rain is tried evenly over the next 1 or 3 hours, on the present tanks and in place of any
forecast. The answer is the least whole number of mm that is enough.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...geodata.times import STEPS_PER_HOUR
from ...kernels import soil, surface
from ...kernels.arrays import Array, Floats, Ints, Mask
from ...kernels.compare import Criterion, ever_meets
from ...kernels.jit import in_parts
from ..levels.table import NOT_ASSESSED, Rows
from ..models.engine import Tanks, last_hour_after
from ..models.parameters import Parameters
from ..models.surface import SurfaceModel
from ..rules.editions import Rule, Test
from ..rules.rulebook import Rulebook
from .maps import NO_COLOUR, Maps

HOURS = (1, 3)
MOST_MM = 511  # a level that this does not reach is infinitely far
TILE = 16_384
_CRITERIA = {"landslide": ("soil", "line"), "inundation": ("surface",)}


@dataclass(frozen=True)
class Margins:
    """In mm. NaN where there is no next level, or the present one is unknown."""

    areas: pd.DataFrame  # area_code, hazard, next_level, rain_to_next_1h, rain_to_next_3h
    cells: dict[str, Floats]  # such as rain_to_next_landslide_1h

    def added_to(self, table: pd.DataFrame) -> pd.DataFrame:
        return table.merge(self.areas, "left", on=["area_code", "hazard"])


class MarginFinder:
    def __init__(self, book: Rulebook, parameters: Parameters) -> None:
        self.book, self.zones, self.thresholds = book, book.region.zones, book.examiner.thresholds
        self.surface = SurfaceModel(book.region, parameters.surface)
        self.printed = parameters.soil.order == "printed"

    def first_tanks(self, soil_tanks: Floats | None) -> Tanks:
        empty = np.zeros((3, len(self.book.region.cells)), np.float32)
        first = empty if soil_tanks is None else np.nan_to_num(soil_tanks)
        return Tanks(first, self.surface.start()["tanks"], empty[:0])

    def after(self, tanks: Tanks, rain: Floats) -> Tanks:
        """The tanks after this further rain. They change in place."""
        soil.advance(tanks.soil, rain, np.empty_like(rain), self.printed)
        self.surface.advance({"tanks": tanks.surface}, rain)
        return Tanks(tanks.soil, tanks.surface, last_hour_after(tanks.last_hour, rain))

    def find(self, tanks: Tanks, rows: Rows, maps: Maps) -> Margins:
        """From the levels in force, and the risk maps of the same time."""
        tables, cells = [], {}
        for name, criteria in _CRITERIA.items():
            hazard = name if name in self.book.edition.names else "heavy_rain"
            level = rows["level"][rows["hazard"] == hazard]
            rules = self._next_rules(hazard, criteria, level)
            colours = self._next_colours(name, maps[name])
            table = {"area_code": self.book.region.areas["code"], "hazard": hazard}
            next_level = np.zeros(len(level), np.int64)
            for rule, areas in rules.items():
                next_level[areas] = rule.level
            table["next_level"] = pd.arrays.IntegerArray(next_level, next_level == 0)
            for hours in HOURS:
                by_area, by_cell = self._margins(tanks, hours, rules, colours)
                table[f"rain_to_next_{hours}h"] = by_area
                cells[f"rain_to_next_{name}_{hours}h"] = by_cell
            tables.append(pd.DataFrame(table))
        return Margins(pd.concat(tables, ignore_index=True), cells)

    def _next_rules(self, hazard: str, criteria: tuple[str, ...], level: Array) -> dict[Rule, Mask]:
        """The areas for which each rule is the next one up."""
        waiting, chosen = level != NOT_ASSESSED, {}
        for rule in sorted(self.book.edition.rules, key=lambda rule: rule.level):
            thresholds = self.thresholds.get(rule.test)
            if thresholds and rule.hazard == hazard and rule.test.criterion in criteria:
                chosen[rule] = waiting & (level < rule.level) & thresholds.reachable
                waiting = waiting & ~chosen[rule]
        return {rule: areas for rule, areas in chosen.items() if areas.any()}

    def _next_colours(self, name: str, levels: Array) -> dict[Test, Mask]:
        """The members for which each test gives the next colour up."""
        level = levels[self.zones.item]
        waiting = level != NO_COLOUR
        chosen: dict[Test, Mask] = {}
        for colour in sorted(self.book.edition.maps[name]):
            if thresholds := self.thresholds.get(colour.test):
                here = waiting & (level < colour.level) & np.isfinite(thresholds.criterion.limit)
                chosen[colour.test] = here | chosen.get(colour.test, False)
                waiting = waiting & ~here
        return chosen

    def _margins(
        self, tanks: Tanks, hours: int, rules: dict[Rule, Mask], colours: dict[Test, Mask]
    ) -> tuple[Floats, Floats]:
        wanted = dict(colours)
        for rule, areas in rules.items():
            # A cluster may lie mostly across the border, so it needs the margin of every cell.
            members = areas[self.zones.zone] | bool(rule.test.together)
            wanted[rule.test] = members | wanted.get(rule.test, False)
        mm = {test: self._least(tanks, test, members, hours) for test, members in wanted.items()}
        by_area = np.full(len(self.zones), np.nan, np.float32)
        for rule, areas in rules.items():
            if rule.test.together:
                least = self._for_cluster(rule.test, mm[rule.test], areas)
            else:
                least = self.zones.lowest(mm[rule.test])
            by_area[areas] = np.maximum(least, rule.rain_to_follow * hours)[areas]
        by_cell = np.full(len(self.book.region.cells), np.nan, np.float32)
        for test, members in colours.items():
            np.fmin.at(by_cell, self.zones.item[members], mm[test][members])
        return by_area, by_cell

    def _for_cluster(self, test: Test, mm: Floats, areas: Mask) -> Floats:
        """The least rain at which the area holds a cell of a large enough cluster."""
        least = np.full(len(areas), np.inf, np.float32)
        for rain in np.unique(mm[areas[self.zones.zone] & np.isfinite(mm)]):
            marked = np.zeros(len(self.book.region.cells), np.bool_)
            marked[self.zones.item[mm <= rain]] = True
            sizes = self.book.examiner.group_sizes(test, marked)[self.zones.item]
            reached = self.zones.any((mm <= rain) & (sizes >= test.together))
            least[reached] = np.minimum(least[reached], rain)
            if np.isfinite(least[areas]).all():
                break
        return least

    def _least(self, tanks: Tanks, test: Test, wanted: Mask, hours: int) -> Floats:
        """By member, the least rain that passes the test; infinite where it is not wanted."""
        criterion = self.thresholds[test].criterion
        members = np.flatnonzero(wanted & np.isfinite(criterion.limit))
        mm = np.full(len(wanted), np.inf, np.float32)

        def search(start: int, stop: int) -> None:
            for first in range(start, stop, TILE):
                some = members[first : min(first + TILE, stop)]
                mm[some] = self._bisect(tanks, test, criterion, some, hours * STEPS_PER_HOUR)

        in_parts(search, len(members), cost=100 * hours)
        return mm

    def _bisect(
        self, tanks: Tanks, test: Test, criterion: Criterion, members: Ints, steps: int
    ) -> Floats:
        cells = criterion.item[members]
        on_surface = test.criterion == "surface"
        start = (tanks.surface if on_surface else tanks.soil).take(cells, axis=1)
        paved, scale = self.surface.paved[cells], self.surface.scale[cells]
        rain, index = np.empty((2, steps, len(cells)), np.float32)
        past, fresh = _hour_parts(tanks.last_hour, cells, steps)
        too_little = np.full(len(cells), -1, np.float32)
        for jump in 2 ** np.arange(MOST_MM.bit_length(), -1, -1, dtype=np.float32):
            rain[:] = (too_little + jump) / steps
            if on_surface:
                constants = self.surface.constants
                surface.advance_cells(
                    start.copy(), rain, paved, scale, constants, index, 0, len(cells)
                )
            else:
                soil.advance_cells(
                    start.copy(), rain, index, index[:0], self.printed, 0, len(cells)
                )
            rain_1h = (past + fresh * rain).round(2) if test.criterion == "line" else rain
            too_little += jump * ~ever_meets(criterion, members, index, rain_1h)
        return np.where(too_little < MOST_MM, too_little + 1, np.float32(np.inf))


def _hour_parts(last_hour: Floats, cells: Ints, steps: int) -> tuple[Floats, Floats]:
    """For each step to come: the rain already fallen in its hour, and its hour's steps to come."""
    past = np.zeros((steps, len(cells)), np.float32)
    known = np.nan_to_num(last_hour[1:].take(cells, axis=1))
    past[: len(known)] = known[::-1].cumsum(axis=0)[::-1]
    return past, np.arange(1, steps + 1, dtype=np.float32).clip(max=STEPS_PER_HOUR)[:, None]
