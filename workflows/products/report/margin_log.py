"""The rain still needed, at as many times of a replay as its cost allows."""

from collections.abc import Iterator
from copy import deepcopy
from typing import NamedTuple

import numpy as np

from ....geodata.times import STEPS_PER_HOUR
from ....kernels.arrays import Bytes, Floats
from ....pipeline.models.engine import Tanks
from ....pipeline.parts.stretch import Stretch
from ....pipeline.risk.maps import RiskMaps
from ....pipeline.risk.margin import MarginFinder, Margins
from ....pipeline.rules.decided import Decided
from .page import Data, minute_of

MOST_CELLS = 330_000  # searched over the whole record, beside its worst and its last hour
MOST_TIMES = 200
_COLUMNS = ("next_level", "rain_to_next_1h", "rain_to_next_3h")


class _Moment(NamedTuple):
    before: Stretch | None  # the one before
    stretch: Stretch
    decided: Decided
    step: int


class MarginLog:
    """Tanks leave the parts only at the end of a stretch, so its rain is run again from there."""

    def __init__(
        self, finder: MarginFinder, painter: RiskMaps, steps: int, soil: Floats | None = None
    ) -> None:
        """`soil` is the tanks at the start, unless they are empty."""
        self.soil = soil
        self.finder, self.painter, self.steps = finder, painter, steps
        cells = len(painter.region.cells)
        every = steps * max(cells / MOST_CELLS, 1 / MOST_TIMES)
        self.every = STEPS_PER_HOUR * int(np.ceil(every / STEPS_PER_HOUR))
        self.wants_rain, self.affords_worst = cells <= MOST_CELLS, cells <= MOST_CELLS / 4
        self.found: dict[int, Data] = {}
        self.severity, self.done = [0] * 5, 0
        self.worst: _Moment | None = None
        self.last: _Moment | None = None

    def add(self, stretch: Stretch, decided: Decided) -> None:
        before = self.last.stretch if self.last and self.wants_rain else None
        self.last = _Moment(before, stretch, decided, len(stretch) - 1)
        stop = min(len(stretch), self.steps - self.done - 1)
        due = list(range(-(self.done + 1) % self.every, stop, self.every))
        for step, tanks in zip(due, self._tanks(self.last, due), strict=True):
            self._keep(decided.times[step], self._find(decided, step, tanks))
        if self.affords_worst:
            self._weigh(self.last)
        self.done += len(stretch)

    def _weigh(self, moment: _Moment) -> None:
        """By the areas at each level, as the page chooses the moment that it opens on."""
        steps, areas = len(moment.decided), len(self.painter.region.areas)
        levels = moment.decided.level.reshape(steps, -1, areas).clip(0)
        tallies = [(levels.max(axis=1) == level).sum(axis=1) for level in (5, 4, 3, 2)]
        by_step = np.stack([*tallies, levels.sum(axis=(1, 2))], axis=1).tolist()
        if (severity := max(by_step)) > self.severity:
            hour_ends = (by_step.index(severity) // STEPS_PER_HOUR + 1) * STEPS_PER_HOUR
            self.severity, self.worst = severity, moment._replace(step=min(hour_ends, steps) - 1)

    def at_the_end(self) -> Margins:
        assert self.last is not None
        return self._find(self.last.decided, self.last.step, self.last.stretch.tanks())

    def data(self, at_the_end: Margins) -> list[Data]:
        assert self.last is not None
        self._keep(self.last.decided.times[-1], at_the_end)
        if (worst := self.worst) and minute_of(worst.decided.times[worst.step]) not in self.found:
            tanks = next(self._tanks(worst, [worst.step]))
            self._keep(
                worst.decided.times[worst.step], self._find(worst.decided, worst.step, tanks)
            )
        return [self.found[time] for time in sorted(self.found)]

    def _tanks(self, moment: _Moment, steps: list[int]) -> Iterator[Tanks]:
        """After each of these steps of the moment's stretch. They change in place."""
        if not steps:
            return
        before, stretch, done = moment.before, moment.stretch, 0
        tanks = self.finder.first_tanks(self.soil) if before is None else deepcopy(before.tanks())
        for number, batch in enumerate(stretch.batches):
            if batch.start > steps[-1]:
                break
            rain = stretch.rain(number)
            for stop in sorted(
                {batch.stop, *(s + 1 for s in steps if batch.start <= s < batch.stop)}
            ):
                tanks = self.finder.after(tanks, rain[done - batch.start : stop - batch.start])
                done = stop
                if stop - 1 in steps:
                    yield tanks

    def _find(self, decided: Decided, step: int, tanks: Tanks) -> Margins:
        marks: dict[str, Bytes] = {}
        now, observed = slice(step, step + 1), decided.observed(step)
        self.painter.gather(marks, decided.findings, now, decided.ahead, observed)
        return self.finder.find(tanks, decided.at(step), self.painter.of_marks(marks))

    def _keep(self, time: np.datetime64, margins: Margins) -> None:
        self.found[minute_of(time)] = margin_data(time, margins)


def margin_data(time: np.datetime64, margins: Margins) -> Data:
    """By hazard and area: the next level, and the rain for it in 1 and in 3 hours."""
    hazards = margins.areas["hazard"].unique().tolist()
    columns = [margins.areas[name].to_numpy(np.float32, na_value=np.nan) for name in _COLUMNS]
    values = np.stack(columns, axis=1).reshape(len(hazards), -1, len(_COLUMNS))
    return {"time": minute_of(time), "hazards": hazards, "values": values}
