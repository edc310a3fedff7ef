"""The rain still needed, at as many times of a replay as its cost allows."""

import numpy as np

from ....pipeline.rules.each_step import Decided
from ....pipeline.rules.margin import MarginFinder, Margins
from ....pipeline.rules.risk import RiskMaps
from .page import Data, minute_of

MOST_CELLS = 330_000  # searched over the whole record, beside its worst and its last batch
MOST_TIMES = 200
_COLUMNS = ("next_level", "rain_to_next_1h", "rain_to_next_3h")


class MarginLog:
    """The tanks, and so the margins, are known only at the end of a batch."""

    def __init__(self, finder: MarginFinder, painter: RiskMaps, steps: int) -> None:
        self.finder, self.painter = finder, painter
        cells = len(painter.region.cells)
        self.every = steps * max(cells / MOST_CELLS, 1 / MOST_TIMES)
        self.affords_worst = cells <= MOST_CELLS / 4
        self.waited = 0
        self.found: dict[int, Data] = {}
        self.severity = [0] * 5
        self.worst: Decided | None = None

    def add(self, decided: Decided) -> None:
        self.waited += len(decided)
        if self.waited >= self.every:
            self._keep(decided, self.after(decided))
            self.waited = 0
        if self.affords_worst:
            self._weigh(decided)

    def _weigh(self, decided: Decided) -> None:
        """By the areas at each level, as the page chooses the moment that it opens on."""
        areas = len(self.painter.region.areas)
        levels = np.stack([rows["level"].reshape(-1, areas) for rows in decided.rows]).clip(0)
        tallies = [(levels.max(axis=1) == level).sum(axis=1) for level in (5, 4, 3, 2)]
        severity = max(np.stack([*tallies, levels.sum(axis=(1, 2))], axis=1).tolist())
        if severity > self.severity:
            self.severity, self.worst = severity, decided

    def after(self, decided: Decided) -> Margins:
        step = len(decided) - 1
        risk = self.painter.ahead(decided.seen_at(step), decided.observed(step))
        return self.finder.find(decided.batch.tanks, decided.rows[step], risk)

    def data(self, last: Decided, margins: Margins) -> list[Data]:
        """Given the `margins` after the `last` batch."""
        self._keep(last, margins)
        if self.worst is not None and minute_of(_end(self.worst)) not in self.found:
            self._keep(self.worst, self.after(self.worst))
        return [self.found[time] for time in sorted(self.found)]

    def _keep(self, decided: Decided, margins: Margins) -> None:
        self.found[minute_of(_end(decided))] = margin_data(_end(decided), margins)


def margin_data(time: np.datetime64, margins: Margins) -> Data:
    """By hazard and area: the next level, and the rain for it in 1 and in 3 hours."""
    hazards = margins.areas["hazard"].unique().tolist()
    columns = [margins.areas[name].to_numpy(np.float32, na_value=np.nan) for name in _COLUMNS]
    values = np.stack(columns, axis=1).reshape(len(hazards), -1, len(_COLUMNS))
    return {"time": minute_of(time), "hazards": hazards, "values": values}


def _end(decided: Decided) -> np.datetime64:
    return np.datetime64(decided.batch.fields.times[-1])
