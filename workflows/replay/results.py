"""What a replay keeps of each step, and the files that it makes of it."""

from pathlib import Path

import numpy as np
import pandas as pd

from ...geodata.files.csv_writer import write_csv
from ...geodata.times import show_time
from ...kernels.arrays import Array, Bytes, Floats
from ...pipeline.gaps.fill import say_left_out
from ...pipeline.levels.lifecycle import changed
from ...pipeline.levels.parents import parent_levels
from ...pipeline.levels.table import NOT_ASSESSED, Quality, Rows, by_area, quality_text, to_table
from ...pipeline.models.parameters import Parameters
from ...pipeline.rules.each_step import Decided
from ...pipeline.rules.findings import FIFTY_YEARS
from ...pipeline.rules.margin import MarginFinder
from ...pipeline.rules.risk import RiskMaps
from ...pipeline.rules.rulebook import Rulebook
from ...pipeline.rules.wide_rain import FiftyYearCounts, Rainband, Rainbands
from ...pipeline.statistics.basins import BasinStatistics
from ..products.maps import INDICES, hazard_layers, write_maps
from ..products.notice import RECOVERED
from ..products.report.margin_log import MarginLog
from ..products.report.recorder import Recorder
from ..products.river_lines import write_river_lines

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

    def __init__(self, book: Rulebook, parameters: Parameters, steps: int) -> None:
        self.book, self.region, self.steps = book, book.region, steps
        self.painter = RiskMaps(book)
        self.margins = MarginLog(MarginFinder(book, parameters), self.painter, steps)
        self.report = Recorder(book, self.painter, steps)
        self.counter, self.band_finder = FiftyYearCounts(book), Rainbands(book)
        self.basins = None if book.region.basins is None else BasinStatistics(book.region)
        self.changes: list[Rows] = []
        self.peaks: dict[str, Floats] = {}
        self.marks: dict[str, Bytes] = {}
        self.counts: list[pd.DataFrame] = []
        self.bands: list[tuple[object, ...]] = []
        self.rows: Rows | None = None
        self.filled_steps = 0

    def add(self, decided: Decided) -> None:
        if self.rows is None:
            self.first_time = decided.findings.times[0]
            self.peak_rows = {name: column.copy() for name, column in decided.rows[0].items()}
            self.ever = np.zeros_like(self.peak_rows["quality"])
        for step, rows in enumerate(decided.rows):
            self._add_levels(rows)
            self.painter.gather(
                self.marks, decided.findings[step : step + 1], decided.observed(step)
            )
            self._add_rainbands(decided, step)
        for name in set(INDICES) & set(decided.batch.fields.values):
            peak = self.peaks.setdefault(name, decided.field(name)[0].copy())
            for values in decided.field(name):
                np.fmax(peak, values, out=peak)
        if self.counter.tests:
            self.counts.append(self.counter.table(decided.findings[: len(decided)]))
        if self.basins is not None:
            times = decided.batch.fields.times
            self.basins.add(times, decided.batch.rain, decided.field("basin_index"))
        if (missing := decided.batch.fields.values.get("missing")) is not None:
            self.filled_steps += int(missing.any(axis=1).sum())
        self.margins.add(decided)
        self.report.add(decided)
        self.last = decided

    def _add_levels(self, rows: Rows) -> None:
        if (changes := changed(rows, self.rows)).any():
            self.changes.append(by_area(rows, changes))
            higher = np.flatnonzero(rows["level"] > self.peak_rows["level"])
            for name, column in self.peak_rows.items():
                column[higher] = rows[name][higher]
        self.ever |= rows["quality"]
        self.rows = rows

    def _add_rainbands(self, decided: Decided, step: int) -> None:
        if not (self.book.edition.has_rainband and decided.observed(step)):
            return
        now, rain = decided.findings[step : step + 1], decided.field("rain_3h")[step]
        bands = self.band_finder.find(rain, lambda: self.painter.on_cells(self.painter.ahead(now)))
        self.bands += [(now.times[0], *band) for band in bands]

    def peak_table(self) -> pd.DataFrame:
        """Each row as it stood on first reaching its highest level, with any gap that it had."""
        gaps = self.ever & np.uint16(Quality.DEGRADED | Quality.FILLED)
        return self.book.table(self.peak_rows | {"quality": self.peak_rows["quality"] | gaps})

    def remarks(self) -> list[str]:
        """What was done about missing rain."""
        left_out = self.last.batch.fields.get("left_out")[-1]
        filled = f"Missing rain was filled in {self.filled_steps:,} of {self.steps:,} steps."
        return [filled] * bool(self.filled_steps) + say_left_out(self.region.cells[left_out])

    def period(self) -> str:
        """From the end of the first step to the end of the last."""
        return f"{show_time(self.first_time)}/{show_time(self.last.batch.fields.times[-1])}"

    def write(self, folder: Path) -> None:
        last, step = self.last, len(self.last) - 1
        margins = self.margins.after(last)
        peaks, risk = self.peak_table(), self.painter.of_marks(self.marks)
        write_csv(to_table(*self.changes), folder / "warnings.csv")
        write_csv(peaks, folder / "peak_levels.csv")
        write_csv(parent_levels(peaks, self.region), folder / "peak_parent_levels.csv")
        write_csv(margins.added_to(self.book.table(last.rows[step])), folder / "last_levels.csv")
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
        self.report.write(folder / "report.html", self.margins.data(last, margins))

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
