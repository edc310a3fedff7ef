"""The early notice (早期注意情報): how likely a heavy-rain warning is, by district and day."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from ...geodata.region.outside import areas_outside
from ...geodata.times import HOUR, STEP
from ...kernels.arrays import Array, Mask, Times
from ..levels.table import NOT_ASSESSED, Quality, quality_text
from ..rules.findings import Findings
from ..rules.rulebook import Rulebook
from .chances import ANY_LEVEL, LEVELS, AreaBounds, Bounds, Tally

DAYS_AHEAD = 5  # JMA's, after today
HIGH, MEDIUM = 0.5, 0.2  # ours: the least shares of members for 高 and for 中
WARNING, HAZARDS = 3, ("landslide", "inundation", "heavy_rain")
_AHEAD_OF_UTC = 9 * HOUR
_AT_WARNING = LEVELS.index(WARNING)


def day_of(steps: Times) -> Times:
    """In JST, from the steps' ends. The one that ends at midnight is the last of its day."""
    return (steps - STEP + _AHEAD_OF_UTC).astype("datetime64[D]")


def notice_of(chance: Array, at_most: Array, is_blind: Mask) -> Array:
    """`at_most` counts the members that are not known to be calm. Only what is known is none."""
    slack = 1e-6  # for float32
    cases = [chance >= HIGH - slack, chance >= MEDIUM - slack, is_blind | (at_most >= MEDIUM)]
    return np.select(cases, ["高", "中", "not assessed"], "none")


class EarlyNotice:
    """Counts members as they come. Items are by day, then district."""

    def __init__(self, book: Rulebook, now: np.datetime64) -> None:
        self.areas, rows = AreaBounds(book), book.levels.template
        self.days = day_of(np.array([now + STEP])) + np.arange(DAYS_AHEAD + 1)
        self.ends = self.days + np.timedelta64(1, "D") - _AHEAD_OF_UTC
        district, self.districts = _districts(book.region.areas)
        # A hazard that has only a special warning can raise a notice, but need not be assessed.
        self.rows = np.flatnonzero(np.isin(rows["hazard"], HAZARDS))
        self.district = district[self.rows % len(district)]
        self.must_be_calm = self.areas.exists[_AT_WARNING, self.rows]
        self.lacks_criteria = ~self.areas.has_criteria[_AT_WARNING, self.rows]
        self.shape = len(self.days), len(self.districts)
        self.tally = Tally(np.ones((len(LEVELS), self.shape[0] * self.shape[1]), np.bool_))
        self.quality = np.zeros(self.shape, np.uint16)

    def of_member(self, stretches: Iterable[Findings]) -> tuple[Bounds, Array]:
        """By day and district, with the quality. Any thread may call it."""
        sure, possible = np.full((2, *self.shape), NOT_ASSESSED, np.int8)
        quality = np.zeros(self.shape, np.uint16)
        for findings in stretches:
            (low, high), flags = self.areas.of(findings)
            days = (day_of(findings.times) - self.days[0]).astype(int)
            for day in np.unique(days).tolist():
                own = np.ix_(days == day, self.rows)
                top = Bounds(low[own], high[own]).highest()
                could_be = np.where(self.lacks_criteria, ANY_LEVEL, top.possible)
                said = np.bitwise_or.reduce(flags[own]).astype(np.uint16)
                np.maximum.at(sure[day], self.district, top.sure)
                np.maximum.at(possible[day], self.district, could_be * self.must_be_calm)
                np.bitwise_or.at(quality[day], self.district, said * self.must_be_calm)
        return Bounds(sure.ravel(), np.maximum(sure, possible).ravel()), quality

    def add(self, bounds: Bounds, quality: Array) -> None:
        self.tally.add(bounds)
        self.quality |= quality

    def table(self, until: np.datetime64, flags: Quality) -> pd.DataFrame:
        """By district and day, for members that reach as far as `until`."""
        tally, days, count = self.tally, *self.shape
        partial = ((self.ends > until)[:, None] | self.districts["is_cut"].to_numpy()).ravel()
        chance = tally.chances()[_AT_WARNING]
        chance[partial & (chance == 0)] = np.nan
        at_most = (tally.members - tally.calm[_AT_WARNING]) / tally.members
        quality = self.quality.ravel() | flags.value | partial * np.uint16(Quality.PARTIAL)
        table = pd.DataFrame(
            {
                "area_code": np.tile(self.districts["code"], days),
                "area_name": np.tile(self.districts["name"], days),
                "date": self.days.astype(str).repeat(count),
                "notice": notice_of(chance, at_most, partial | (Quality.COARSE in flags)),
                "chance": chance,
                "quality": [*map(quality_text, quality.tolist())],
            }
        )
        return table.sort_values(["area_code", "date"], ignore_index=True)


def _districts(areas: pd.DataFrame) -> tuple[Array, pd.DataFrame]:
    """Each area's position among them. An area of no known district stands for itself."""
    known = areas["district_code"] != ""
    given, names = (areas[f"district_{n}"].where(known, areas[n]) for n in ("code", "name"))
    codes, first, position = np.unique(given.to_numpy(str), return_index=True, return_inverse=True)
    cut = [code for kind, code in areas_outside(areas) if kind == "district"]
    columns = {"code": codes, "name": names.to_numpy()[first], "is_cut": np.isin(codes, cut)}
    return position, pd.DataFrame(columns)
