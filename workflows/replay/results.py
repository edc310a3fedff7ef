"""What a replay keeps of each step, and the files that it makes of it."""

from functools import cache, partial
from pathlib import Path

import numpy as np
import pandas as pd

from ...geodata.files.csv_writer import write_csv
from ...geodata.times import STEP, show_time
from ...kernels.arrays import Array, Bytes, Floats
from ...kernels.columns import raise_peaks
from ...pipeline.gaps.fill import say_left_out
from ...pipeline.levels.parents import parent_levels
from ...pipeline.levels.table import NOT_ASSESSED, Quality, Rows, quality_text, to_table
from ...pipeline.parts.runner import Keep
from ...pipeline.parts.stretch import Stretch
from ...pipeline.risk.maps import Maps, RiskMaps
from ...pipeline.risk.margin import MarginFinder
from ...pipeline.risk.wide_rain import FiftyYearCounts, Rainband, Rainbands
from ...pipeline.rules.decided import Decided
from ...pipeline.rules.findings import FIFTY_YEARS, Findings
from ...pipeline.rules.rulebook import Rulebook
from ...pipeline.statistics.basins import BasinStatistics
from ..products.maps import INDICES, hazard_layers, write_maps
from ..products.notice import RECOVERED
from ..products.report.margin_log import MarginLog
from ..products.report.recorder import Recorder
from ..products.river_lines import write_river_lines
from .stretches import Run

# Those that not every run makes, so that an earlier run's must not stay beside the new ones.
OPTIONAL_PRODUCTS = (
    "basins.csv",
    "fifty_year_cells.tif",
    "fifty_year_counts.csv",
    "rainbands.csv",
    "rivers.gpkg",
)


class Results:
    """Only its tables grow with the record: changes of level, rainbands and 50-year counts."""

    def __init__(self, book: Rulebook, run: Run) -> None:
        self.book, self.region, self.run, self.steps = book, book.region, run, run.steps
        self.painter = RiskMaps(book)
        finder = MarginFinder(book, run.parameters)
        self.margins = MarginLog(finder, self.painter, run.steps, run.start.soil)
        self.report = Recorder(book, self.painter, run.steps)
        self.counter, self.band_finder = FiftyYearCounts(book), Rainbands(book)
        self.basins = None if book.region.basins is None else BasinStatistics(book.region)
        self.changes: list[Rows] = []
        self.peaks: dict[str, Floats] = {}
        self.marks: dict[str, Bytes] = {}
        self.counts: list[pd.DataFrame] = []
        self.bands: list[tuple[object, ...]] = []
        self.peak_rows: Rows = {}
        self.filled_steps = 0

    @property
    def keep(self) -> Keep:
        start, end = self.run.start.time, self.run.end
        cuts = self.report.frame_ends(start, self.run.observed_until, end)
        tanks_from = start if self.margins.wants_rain else end
        return Keep(cuts, start + STEP, self.report.snakes.every, tanks_from)

    def add(self, stretch: Stretch, decided: Decided) -> None:
        self._add_levels(decided)
        for steps, peaks in stretch.peaks():
            observed = decided.observed(steps.start)
            self.painter.gather(self.marks, decided.findings, steps, observed=observed)
            self.report.add(peaks, decided, steps)
            for name in set(INDICES) & set(peaks):
                raise_peaks(self.peaks.setdefault(name, peaks[name].copy()), peaks[name][None])
        self.report.snakes.add(stretch.findings, stretch.samples())
        self._add_rainbands(stretch, decided)
        if self.counter.tests:
            self.counts.append(self.counter.table(stretch.findings))
        if self.basins is not None:
            self.basins.add_sums(stretch.times, stretch.basins())
        self.filled_steps += stretch.filled_steps
        self.left_out = stretch.left_out
        self.margins.add(stretch, decided)
        self.last = decided

    def _add_levels(self, decided: Decided) -> None:
        if not self.peak_rows:
            self.peak_rows = decided.at(0)
            self.ever = np.zeros_like(self.peak_rows["quality"])
        if (changed := decided.changed).any():
            self.changes.append(decided.by_area(changed))
            higher = np.flatnonzero(decided.level.max(axis=0) > self.peak_rows["level"])
            highest = decided.rows(decided.level[:, higher].argmax(axis=0), higher)
            for name, column in self.peak_rows.items():
                column[higher] = highest[name]
        self.ever |= np.bitwise_or.reduce(decided.quality)

    def _add_rainbands(self, stretch: Stretch, decided: Decided) -> None:
        for step, blocks, mm in stretch.heavy_blocks():
            if decided.observed(step):
                maps = cache(partial(self._maps_of, stretch.findings, step))
                bands = self.band_finder.among(blocks, mm, maps)
                self.bands += [(stretch.times[step], *band) for band in bands]

    def _maps_of(self, findings: Findings, step: int) -> Maps:
        return self.painter.on_cells(self.painter.ahead(findings[step : step + 1]))

    def peak_table(self) -> pd.DataFrame:
        """Each row as it stood on first reaching its highest level, with any gap that it had."""
        gaps = self.ever & np.uint16(Quality.DEGRADED | Quality.FILLED)
        return self.book.table(self.peak_rows | {"quality": self.peak_rows["quality"] | gaps})

    def remarks(self) -> list[str]:
        """What was done about missing rain."""
        filled = f"Missing rain was filled in {self.filled_steps:,} of {self.steps:,} steps."
        return [filled] * bool(self.filled_steps) + say_left_out(self.region.cells[self.left_out])

    def period(self) -> str:
        """From the end of the first step to the end of the last."""
        return f"{show_time(self.run.start.time + STEP)}/{show_time(self.run.end)}"

    def write(self, folder: Path) -> None:
        margins = self.margins.at_the_end()
        peaks, risk = self.peak_table(), self.painter.of_marks(self.marks)
        write_csv(to_table(*self.changes), folder / "warnings.csv")
        write_csv(peaks, folder / "peak_levels.csv")
        write_csv(parent_levels(peaks, self.region), folder / "peak_parent_levels.csv")
        write_csv(margins.added_to(self.book.table(self.last.at(-1))), folder / "last_levels.csv")
        layers: dict[str, Array] = hazard_layers(self.painter, self.peaks, risk) | margins.cells
        if self.counts:
            write_csv(pd.concat(self.counts), folder / "fifty_year_counts.csv")
            layers["fifty_year_cells"] = self.counter.on_cells(self.marks[FIFTY_YEARS])
        if self.book.edition.has_rainband:
            bands = pd.DataFrame(self.bands, columns=["time", *Rainband._fields])
            write_csv(bands, folder / "rainbands.csv")
        if self.basins is not None:
            write_csv(self.basins.peaks(), folder / "basins.csv")
        if self.region.network is not None:
            index = self.peaks["basin_index"]
            write_river_lines(self.region, index, risk["flood"], folder / "rivers.gpkg")
        write_maps(folder, self.region, layers, self._tags())
        self.report.write(folder / "report.html", self.margins.data(margins))

    def _tags(self) -> dict[str, str]:
        assessed = self.peak_rows["level"] != NOT_ASSESSED
        flags = np.bitwise_or.reduce(self.ever & np.where(assessed, 0xFFFF, Quality.DEGRADED.value))
        if self.region.estimate_missing:
            flags |= Quality.ESTIMATED.value
        return {
            "period": self.period(),
            "rules": str(self.book.edition.year),
            "quality": quality_text(int(flags)),
            "rain": RECOVERED * bool(flags & Quality.RECOVERED.value),
        }
