"""For each area, the snake line (スネークライン) of the one cell that came nearest to a landslide.

Which cell that is shows only afterwards, so the recent past of every cell is kept in a ring. An
area's line is copied from it some hours after the area's worst step.
"""

from collections.abc import Mapping

import numpy as np

from ....geodata import mesh
from ....geodata.criteria.kinds import Source
from ....geodata.criteria.lines import RAIN
from ....geodata.times import STEPS_PER_HOUR, step_number
from ....kernels.arrays import Array, Floats, Ints
from ....pipeline.rules.editions import Test
from ....pipeline.rules.findings import Findings
from ....pipeline.rules.rulebook import Rulebook
from .page import NO_TIME, Data, minute_of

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
        self.ring = np.empty((min(length, steps // self.every + 2), 2, cells), np.float32)
        self.ring_times = np.full(len(self.ring), NO_TIME, np.int32)
        self.kept = 0  # points so far
        self.score = np.full(areas, -np.inf)
        self.cell = np.full(areas, -1, np.int32)
        self.due = np.full(areas, -1)  # the value of `kept` at which to copy
        # The last point is the worst step itself, which hourly points could miss.
        self.points = np.full((areas, len(self.ring) + 1, 2), np.nan, np.float32)
        self.times = np.full(self.points.shape[:2], NO_TIME, np.int32)

    def add(self, fields: Mapping[str, Array], now: Findings) -> None:
        score, cell = self._nearness(now.evidence[0])
        soil, rain, time = fields["soil_water_index"], fields["rain_1h"], now.times[0]
        if len(worse := np.flatnonzero(score > self.score)):
            cell = cell[worse]
            self.score[worse], self.cell[worse] = score[worse], cell
            self.due[worse] = self.kept + self.after
            self.points[worse, -1] = np.stack([soil[cell], rain[cell]], axis=1)
            self.times[worse, -1] = minute_of(time)
        if not self.kept or step_number(time) % self.every == 0:
            slot = self.kept % len(self.ring)
            self.ring[slot, 0], self.ring[slot, 1] = soil, rain
            self.ring_times[slot] = minute_of(time)
            self.kept += 1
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

    def _nearness(self, evidence: Array) -> tuple[Array, Ints]:
        """By area. Nearness to the critical line outranks that to a lower threshold."""
        scores = np.full(len(self.cell), -np.inf)
        cells = np.zeros(scores.shape, np.int32)
        for test in self.tests:
            if test.level <= 4:
                seen = evidence[self.examiner.position[test]]
                ratio = np.minimum(seen["value"] / np.maximum(seen["threshold"], 1e-3), _RANK - 1)
                scores = np.where(seen["found"], test.level * _RANK + ratio, scores)
                cells = np.where(seen["found"], seen["item"], cells)
        return scores, cells

    def _copy(self, areas: Ints) -> None:
        filled = min(self.kept, len(self.ring))
        self.points[areas, :filled] = self.ring[:filled, :, self.cell[areas]].transpose(2, 0, 1)
        self.times[areas, :filled] = self.ring_times[:filled]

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
