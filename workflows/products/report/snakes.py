"""For each area, the snake line (スネークライン) of the one cell that came nearest to a landslide.

Which cell that is shows only afterwards, so the recent past of every cell is kept in a ring. An
area's line is copied from it some hours after the area's worst step.
"""

from collections import deque
from collections.abc import Iterable

import numpy as np

from ....geodata import mesh
from ....geodata.criteria.kinds import Source
from ....geodata.criteria.lines import RAIN
from ....geodata.times import STEPS_PER_HOUR
from ....kernels.arrays import Array, Floats, Ints, Times
from ....pipeline.rules.editions import Test
from ....pipeline.rules.findings import Findings
from ....pipeline.rules.rulebook import Rulebook
from .page import NO_TIME, Data

MOST_CELLS = 25_000  # a larger region keeps hourly points, for half as long
_RANK = 1000  # above any ratio to a threshold


class Snakes:
    def __init__(self, book: Rulebook, steps: int) -> None:
        self.region, self.examiner = book.region, book.examiner
        tests = {colour.test for colour in book.edition.maps["landslide"]}
        self.tests = sorted(tests & set(self.examiner.position), key=lambda test: test.level)
        cells, areas = len(self.region.cells), len(self.region.areas)
        self.every, hours = (1, 48) if cells <= MOST_CELLS else (STEPS_PER_HOUR, 24)
        length = hours * STEPS_PER_HOUR // self.every
        self.after = length // 3
        length = min(length, steps // self.every + 2)
        self.ring: deque[tuple[int, Floats]] = deque(maxlen=length)  # minute, and (2, cell)
        self.kept = 0  # points so far
        self.score = np.full(areas, -np.inf)
        self.cell = np.full(areas, -1, np.int32)
        self.due = np.full(areas, -1)  # the value of `kept` at which to copy
        # The last point is the worst step itself, which hourly points could miss.
        self.points = np.full((areas, length + 1, 2), np.nan, np.float32)
        self.times = np.full(self.points.shape[:2], NO_TIME, np.int32)

    def add(self, found: Findings, samples: Iterable[tuple[int, Floats]]) -> None:
        """Some steps, and of those that are sampled the soil water index and the rain."""
        samples, (scores, tests) = list(samples), self._nearness(found)
        step = scores.argmax(axis=0)
        worse = np.flatnonzero(scores.max(axis=0) > self.score)
        step = step[worse]
        self.score[worse], self.times[worse, -1] = scores[step, worse], _minutes(found.times[step])
        self.due[worse] = self.kept + np.searchsorted([at for at, _ in samples], step) + self.after
        for test in np.unique(tests[step, worse]).tolist():
            own = tests[step, worse] == test
            seen = found.evidence[test][step[own], worse[own]]
            self.cell[worse[own]] = seen["item"]
            self.points[worse[own], -1] = np.stack([seen["value"], seen["paired_value"]], axis=1)
        minutes, due = _minutes(found.times).tolist(), set(self.due.tolist())
        for at, sample in samples:
            self.ring.append((minutes[at], sample))
            self.kept += 1
            if self.kept in due:
                self._copy(np.flatnonzero(self.due == self.kept))

    def data(self) -> Data:
        """Points are in no order."""
        self._copy(np.flatnonzero(self.due > self.kept))
        members = self._members()
        return {
            "mesh": np.where(
                self.cell < 0, -1, mesh.to_code(self.region.cells[self.cell])
            ).tolist(),
            "time": self.times,
            "points": self.points.round(1),
            "lines": [self._lines(test, members) for test in self.tests],
        }

    def _nearness(self, found: Findings) -> tuple[Array, Ints]:
        """By step and area, with its test. The critical line outranks a lower threshold."""
        scores, tests = np.full(found.rain.shape, -np.inf), np.zeros(found.rain.shape, np.int8)
        for test in self.tests:
            number = self.examiner.position[test]
            if test.level <= 4 and (seen := found.evidence.get(number)) is not None:
                ratio = np.minimum(seen["value"] / np.maximum(seen["threshold"], 1e-3), _RANK - 1)
                np.copyto(scores, test.level * _RANK + ratio, where=seen["found"])
                tests[seen["found"]] = number
        return scores, tests

    def _copy(self, areas: Ints) -> None:
        cells = self.cell[areas]
        points = np.array([sample.take(cells, axis=1) for _, sample in self.ring])
        self.points[areas, : len(points)] = points.transpose(2, 0, 1)
        self.times[areas, : len(points)] = [minute for minute, _ in self.ring]

    def _members(self) -> Ints:
        """Each area's cell as a member of that area: on a border it has two sets of thresholds."""
        zones = self.region.zones
        members = np.zeros(len(zones), np.int64)
        own = np.flatnonzero(zones.item == self.cell[zones.zone])
        members[zones.zone[own]] = own
        return members

    def _lines(self, test: Test, members: Ints) -> Data:
        """For each area a row of `soil`: the threshold at 0, 1, ... 150 mm of rain in an hour."""
        criterion = self.examiner.thresholds[test].criterion
        limit = np.where(np.isfinite(criterion.limit[members]), criterion.limit[members], np.inf)
        line, scale = np.full(len(members), -1), np.ones(len(members), np.float32)
        if len(criterion.line):
            line, scale = criterion.line[members], criterion.line_scale[members]
        kinds, row = np.unique(np.stack([limit, line, scale], 1), axis=0, return_inverse=True)
        return {
            "level": test.level,
            "criterion": test.criterion,
            "row": row.ravel().astype(np.int32),
            "soil": np.array([_line(criterion.lines, *kind) for kind in kinds], np.float32).round(
                1
            ),
            "estimated": criterion.source[members] == Source.ESTIMATED.value,
        }


def _line(lines: Floats, limit: float, line: float, scale: float) -> Array:
    if line < 0:
        return np.full(len(RAIN), limit)
    return np.asarray(np.maximum(limit, scale * np.interp(RAIN / scale, RAIN, lines[int(line)])))


def _minutes(times: Times) -> Ints:
    return times.astype("datetime64[m]").view(np.int64)
