"""The files of one cycle's folder."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ....geodata.files.csv_writer import write_csv
from ....geodata.times import show_time
from ....kernels.arrays import Array
from ....kernels.jit import alone
from ....pipeline.gaps.high_run import memory_of
from ....pipeline.levels.parents import parent_levels
from ....pipeline.levels.table import Quality, from_table, quality_text
from ....pipeline.models.engine import State
from ....pipeline.models.parameters import Parameters
from ....pipeline.risk.maps import Maps, RiskMaps
from ....pipeline.risk.margin import MarginFinder
from ....pipeline.risk.wide_rain import FiftyYearCounts, Rainband, Rainbands
from ....pipeline.rules.findings import FIFTY_YEARS
from ....pipeline.rules.rulebook import Rulebook
from ....pipeline.statistics.basins import BasinStatistics
from ...products.maps import hazard_layers, write_maps
from ...products.notice import RECOVERED, UNOFFICIAL
from ...products.river_lines import write_river_lines
from ..decision import Decision
from .bulletin import river_forecast, write_bulletin
from .change_log import CHANGES
from .outbox import BULLETIN


@dataclass(frozen=True)
class Products:
    book: Rulebook
    parameters: Parameters
    state: State
    decision: Decision
    levels: pd.DataFrame  # of all hazards
    changes: pd.DataFrame
    name: str  # of the folder, once it is shown

    @property
    def degraded(self) -> bool:
        """Cells that are left out count only if they have cost an area all of its rain."""
        present, zones = self.decision.present, self.book.region.zones
        if any(present[name].any() for name in ("degraded", "missing") if name in present):
            return True
        if (left_out := present.get("left_out")) is not None:
            lost = left_out & ~memory_of(self.state).never_seen
            has_lost, has_rain = zones.holds_any(np.stack([lost, ~left_out]))
            if (has_lost & ~has_rain).any() or not has_rain.any():
                return True
        return self._any_row_is("degraded")

    def _any_row_is(self, flag: str) -> bool:
        return any(flag in quality for quality in self.levels["quality"].unique())

    @contextmanager
    def writing(
        self, folder: Path, about: dict[str, Any], more: dict[str, pd.DataFrame]
    ) -> Iterator[None]:
        """Write the folder. `about` goes into the head of warnings.json, and `more` at its end.

        The maps and margins are compiled work, and go on beside the caller's block and the rest.
        """
        book, decision, head = self.book, self.decision, self._head() | about
        painter = decision.report.recorder.painter
        risk, finder = painter.ahead(decision.findings), MarginFinder(book, self.parameters)
        # Each thread writes one map at a time, which takes 60 MB in a national region.
        write = partial(write_maps, folder, book.region, tags=self._tags(head))
        with ThreadPoolExecutor(2) as pool:
            margins = pool.submit(alone()(finder.find), self.state.tanks(), decision.rows, risk)
            layers = (lambda: self._layers(painter, risk), lambda: margins.result().cells)
            maps = [pool.submit(alone()(lambda of: write(of())), some) for some in layers]
            yield
            tables = self._tables(painter) | more
            if len(self.changes):
                named = self.changes.assign(folder=self.name)
                write_csv(named[["folder", *self.changes.columns]], folder / CHANGES)
            if book.region.network is not None:
                index = decision.present["basin_index"]
                write_river_lines(book.region, index, risk["flood"], folder / "rivers.gpkg")
            rows, levels = from_table(self.levels), margins.result().added_to(self.levels)
            write_bulletin(folder / BULLETIN, head, {"levels": levels} | tables)
            decision.report.write(folder / "report.html", rows, risk, margins.result())
            for written in maps:
                written.result()

    def _layers(self, painter: RiskMaps, risk: Maps) -> dict[str, Array]:
        layers = hazard_layers(painter, self.decision.present, risk)
        if (counter := FiftyYearCounts(self.book)).tests:
            marks = self.decision.findings.marks[FIFTY_YEARS].at(0)
            layers["fifty_year_cells"] = counter.on_cells(marks)
        return layers

    def _tables(self, painter: RiskMaps) -> dict[str, pd.DataFrame]:
        region, counter, none = self.book.region, FiftyYearCounts(self.book), pd.DataFrame()
        carry = self.state.stores.get("basins")
        return {
            "changes": self.changes,
            "parents": parent_levels(self.levels, region),
            "rivers": river_forecast(region, self.decision.rivers),
            "basins": none if region.basins is None else BasinStatistics(region, carry).latest(),
            "fifty_year_counts": counter.table(self.decision.findings[:1])
            if counter.tests
            else none,
            "rainbands": self._rainbands(painter, self.decision.present["rain_3h"]),
        }

    def _head(self) -> dict[str, Any]:
        region, forecast = self.book.region, self.decision.forecast
        until = self.decision.findings.times[-1] if forecast.issued is not None else None
        return {
            "notice": UNOFFICIAL,
            "region": region.name,
            "rules": self.book.edition.year,
            "lowered": {area: share for area, share in self.book.lowered.items() if share < 1},
            "time": self.state.time,
            "degraded": self.degraded,
            "filled": self._any_row_is("filled"),
            "spin_up": bool(self.state.time < self.state.spun_up_at),
            "forecast": {"kind": forecast.kind, "issued": forecast.issued, "until": until},
            "notes": [*region.notes, *region.assumptions, *[RECOVERED] * self._recovered],
        }

    @property
    def _recovered(self) -> bool:
        return self._any_row_is("recovered")

    def _tags(self, head: dict[str, Any]) -> dict[str, str]:
        flags = Quality.DEGRADED * head["degraded"] | Quality.SPIN_UP * head["spin_up"]
        flags |= Quality.FILLED * head["filled"] | Quality.RECOVERED * self._recovered
        flags |= Quality.ESTIMATED * self.book.region.estimate_missing
        flags |= Quality.ADJUSTED * self._any_row_is("adjusted")
        return {
            "time": show_time(self.state.time),
            "rules": str(head["rules"]),
            "forecast": head["forecast"]["kind"],
            "quality": quality_text(flags),
            "rain": RECOVERED * self._recovered,
        }

    def _rainbands(self, painter: RiskMaps, rain_3h: Array) -> pd.DataFrame:
        bands: list[Rainband] = []
        if self.book.edition.has_rainband:
            now = self.decision.findings[:1]
            bands = Rainbands(self.book).find(rain_3h, lambda: painter.on_cells(painter.ahead(now)))
        return pd.DataFrame(bands, columns=list(Rainband._fields))
