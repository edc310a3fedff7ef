"""What is reported about rain over a wide area: the 50-year counts, and linear rainbands."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...geodata import mesh
from ...geodata.blocks import Blocks
from ...kernels import clusters
from ...kernels.arrays import Array, Bytes, Floats, Ints
from ..rules.editions import FIFTY_YEAR_TESTS
from ..rules.findings import DOUBTFUL, FIFTY_YEARS, Findings, Marks
from ..rules.rulebook import Rulebook
from .maps import NO_COLOUR, Maps

# The linear rainband (線状降水帯), on 5 km cells.
BAND_RAIN_MM, BAND_PEAK_MM = 100, 150  # in 3 hours
BAND_AREA_KM2, BAND_AXIS_RATIO = 500, 2.5


class FiftyYearCounts:
    """5 km cells at or above their 50-year values, by prefecture."""

    def __init__(self, book: Rulebook) -> None:
        self.examiner, areas = book.examiner, book.region.areas
        self.tests = [test for test in FIFTY_YEAR_TESTS if test in self.examiner.bits]
        # Values that could never add up to the count are as good as none.
        self.tests = [t for t in self.tests if self.examiner.thresholds[t].reachable.any()]
        self.of_area, codes = pd.factorize(areas["prefecture_code"], sort=True)
        self.prefectures = pd.DataFrame({"prefecture_code": codes}).merge(
            areas[["prefecture_code", "prefecture_name"]].drop_duplicates("prefecture_code")
        )
        if self.tests:
            zones = self.examiner.maker.area_blocks
            self.zones = zones.regrouped(len(codes), self.of_area[zones.zone], zones.item)

    def table(self, findings: Findings) -> pd.DataFrame:
        """A row for each time and prefecture. `cells` are its own; `in_spread` cross borders."""
        count, marks = len(self.prefectures), findings.marks[FIFTY_YEARS]
        columns: dict[str, Array] = {"time": np.repeat(findings.times, count)}
        for name, column in self.prefectures.items():
            columns[str(name)] = np.tile(column.to_numpy(), len(findings))
        for test in self.tests:
            span = test.criterion.split("_")[1]
            together = np.zeros((count, len(findings)), np.int32)
            if (seen := findings.evidence.get(self.examiner.position[test])) is not None:
                np.maximum.at(together, self.of_area, seen["cells"].T)
            columns[f"cells_{span}"] = self._counted(marks, self.examiner.bits[test][1])
            columns[f"in_spread_{span}"] = together.T.ravel()
        columns["degraded"] = self._counted(marks, int(DOUBTFUL)) > 0
        return pd.DataFrame(columns)

    def _counted(self, marks: Marks, bit: int) -> Ints:
        """By time, then prefecture."""
        so_far = np.pad(marks.dense(bit)[:, self.zones.item].cumsum(axis=1), ((0, 0), (1, 0)))
        return np.diff(so_far[:, self.zones.offsets]).ravel()

    def on_cells(self, marks: Bytes) -> Bytes:
        """By cell: 1 if its block counts for 48 hours, 2 for 3 hours, 3 for both, or else 0."""
        assessed = np.zeros(len(marks), np.bool_)
        for test in self.tests:
            criterion = self.examiner.thresholds[test].criterion
            assessed[criterion.item[np.isfinite(criterion.limit)]] = True
        counted = marks & ~DOUBTFUL
        counted[(counted == 0) & (~assessed | (marks >= DOUBTFUL))] = NO_COLOUR
        return counted[self.examiner.maker.blocks.of_cell]


class Rainband(NamedTuple):
    lat: float  # of its peak
    lon: float
    area_km2: float
    axis_ratio: float
    peak_mm: float
    area_codes: str  # of the areas under it, between spaces
    quality: str  # "partial" if no cell under it has a purple criterion


def heavy_blocks(blocks: Blocks, rain_3h: Floats) -> tuple[Ints, Ints, Floats]:
    """The step, the block and the mm of each 5 km cell with enough rain to be part of a band."""
    # Means are dear. None passes its highest cell by more than rounding.
    steps = np.flatnonzero(np.fmax.reduce(rain_3h, axis=1) >= 0.999 * BAND_RAIN_MM)
    if not len(steps):
        return steps, steps, np.empty(0, np.float32)
    means = blocks.mean(rain_3h[steps[0] : steps[-1] + 1])
    step, block = np.nonzero(means >= BAND_RAIN_MM)
    return steps[0] + step, block, means[step, block]


class Rainbands:
    def __init__(self, book: Rulebook) -> None:
        self.region, self.maker = book.region, book.examiner.maker
        self.can_be_purple = np.zeros(len(self.region.cells), np.bool_)
        for test, thresholds in book.examiner.thresholds.items():
            if test.level == 4 and test in book.examiner.bits:
                items = thresholds.criterion.item[np.isfinite(thresholds.criterion.limit)]
                given = self.maker.cell_of(test.kind.on, items)
                self.can_be_purple[mesh.find(self.region.cells, given)] = True

    def find(self, rain_3h: Floats, observed: Callable[[], Maps]) -> list[Rainband]:
        """From one time's rain. `observed` paints its risk maps by cell, without look-ahead."""
        _, wet, mm = heavy_blocks(self.maker.blocks, rain_3h[None])
        return self.among(wet, mm, observed)

    def among(self, wet: Ints, mm: Floats, observed: Callable[[], Maps]) -> list[Rainband]:
        """From one time's `heavy_blocks`, in ascending order."""
        if not (mm >= BAND_PEAK_MM).any():
            return []
        blocks = self.maker.blocks
        rain = np.zeros(len(blocks), np.float32)
        rain[wet] = mm
        label = clusters.label(blocks.number[wet], mesh.COLUMNS)
        peaked = np.unique(label[rain[wet] >= BAND_PEAK_MM])
        bands = (self._band(wet[label == number], rain, observed) for number in peaked)
        return [band for band in bands if band is not None]

    def _band(self, chosen: Ints, rain: Floats, observed: Callable[[], Maps]) -> Rainband | None:
        blocks = self.maker.blocks
        area = float(blocks.height_km * blocks.width_km[chosen].sum())
        ratio = _axis_ratio(
            blocks.row[chosen],
            blocks.column[chosen],
            blocks.height_km,
            blocks.width_km[chosen].mean(),
        )
        if area < BAND_AREA_KM2 or round(ratio, 6) < BAND_AXIS_RATIO:
            return None
        under = np.isin(np.arange(len(blocks)), chosen)[blocks.of_cell]
        checked = bool(self.can_be_purple[under].any())
        if checked and not any((m[under].view(np.int8) >= 4).any() for m in observed().values()):
            return None
        peak = chosen[rain[chosen].argmax()]
        lat, lon = (round(float(axis), 3) for axis in mesh.centres(blocks.centre[peak]))
        codes = self.region.areas["code"][self.region.zones.holds_any(under[None])[0]]
        figures = round(area), round(ratio, 2), round(float(rain[peak]), 1)
        return Rainband(lat, lon, *figures, " ".join(codes), "ok" if checked else "partial")


def _axis_ratio(row: Ints, column: Ints, height_km: float, width_km: float) -> float:
    """Length over width by second moments, which for a rectangle is the ratio of its sides."""
    within_a_cell = np.diag([height_km**2, width_km**2]) / 12
    moments = np.cov([row * height_km, column * width_km], bias=True) + within_a_cell
    across, along = np.linalg.eigvalsh(moments)
    return float(np.sqrt(along / across))
