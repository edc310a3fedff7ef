"""The levels in force at some steps. Rows, with their evidence, are made only on request."""

from functools import cached_property

import numpy as np

from ...geodata import mesh
from ...geodata.criteria.kinds import Source
from ...kernels.arrays import Array, Ints, Mask
from ...kernels.life_cycle import Course
from ..levels.lifecycle import HELD, status_of
from ..levels.strength_terms import RAIN
from ..levels.table import NOT_ASSESSED, Quality, Rows, blank_rows
from .area_levels import AreaLevels, Case, Question

_KEYS = ("area_code", "area_name", "hazard")
_SOURCES = np.array([str(source.name).lower() for source in Source], object)
_BOTH_HAZARDS = {3: "大雨警報（土砂災害、浸水害）", 5: "大雨特別警報（土砂災害、浸水害）"}


class Decided:
    """`level`, `quality` and `ratio` are (step, row). Rows are by hazard, then area."""

    def __init__(
        self,
        levels: AreaLevels,
        question: Question,
        before: Rows | None,
        outcome: tuple[list[Case], Course],
    ) -> None:
        self._levels, self._before, (self._cases, self._course) = levels, before, outcome
        self.findings, self.ahead, self.flags = question.findings, question.ahead, question.flags
        self.times = self.findings.times[: len(self.ahead)]
        self.level, self.quality = self._course.level, self._course.quality
        self.ratio = self._course.ratio  # of the evidence's value to its threshold

    def __len__(self) -> int:
        return len(self.ahead)

    def observed(self, step: int) -> bool:
        return not self.flags[step, 0] & Quality.FORECAST.value

    @cached_property
    def was(self) -> Array:
        """The level at the step before."""
        first = np.zeros_like(self.level[0]) if self._before is None else self._before["level"]
        return np.vstack([first.astype(np.int8), self.level[:-1]])

    @property
    def changed(self) -> Mask:
        """At the very first step, what can never be assessed is not a change."""
        changed = np.asarray(self.level != self.was)
        if self._before is None:
            changed[0] &= (self.level[0] != NOT_ASSESSED) | (self.quality[0] & Quality.DEGRADED > 0)
        return changed

    def at(self, step: int) -> Rows:
        rows = np.arange(self.level.shape[1])
        return self.rows(np.full_like(rows, step % len(self)), rows)

    def by_area(self, wanted: Mask) -> Rows:
        """The wanted (step, row), by time, area and hazard."""
        order = np.argsort(self._levels.template["area_code"], stable=True)
        steps, rows = np.nonzero(wanted[:, order])
        return self.rows(steps, order[rows])

    def rows(self, steps: Ints, which: Ints) -> Rows:
        """Each of these rows as it stood at its step."""
        course, areas = self._course, which % self._levels.areas
        rows, origin = blank_rows(len(which)), course.origin[steps, which]
        rows |= {name: self._levels.template[name][which] for name in _KEYS}
        for number, (_, call) in enumerate(self._cases):
            here = course.case[steps, which] == number
            rows["assessed_to"][here] = call.assessed_to[steps[here], which[here]]
            quoted = np.flatnonzero((origin >= 0) & (course.case[origin, which] == number))
            if len(quoted):
                self._quote(rows, quoted, self._cases[number], origin[quoted], which[quoted])
        if self._before is not None and len(old := np.flatnonzero(origin < 0)):
            for name in HELD:
                rows[name][old] = self._before[name][which[old]]
        rows["time"], rows["level"] = self.times[steps], self.level[steps, which].astype(np.int64)
        rows["quality"] = self.quality[steps, which]
        rows["last_met"] = course.last_met[steps, which].view("datetime64[s]")
        rows["status"] = status_of(rows["level"], self.was[steps, which])
        slides = which // self._levels.areas == self._levels.hazards.index("landslide")
        rows["soil_tank_2"][slides] = np.abs(self.findings.tank_2[steps[slides], areas[slides]])
        self._name(rows, steps, which)
        return rows

    def _quote(self, rows: Rows, places: Ints, case: Case, steps: Ints, which: Ints) -> None:
        """Fill in these `places` of the rows with the evidence that was called on at `steps`."""
        (findings, call), region, areas = case, self._levels.region, which % self._levels.areas
        tests, when = call.test[steps, which], call.when[steps, which]
        leads = np.arange(int((self.ahead.stops[steps] - steps).max()))[:, None]
        later = np.minimum(steps + leads, self.ahead.stops[steps] - 1) * self._levels.areas + areas
        rain = np.fmax.reduce(findings.rain.take(later))
        rows["description"][places] = RAIN.of_each(rain)
        reached = call.level[steps, which] > 0
        rows["time_reached"][places[reached]] = findings.times[when[reached]]
        for test, number in self._levels.examiner.position.items():
            if not len(own := np.flatnonzero(tests == number)):
                continue
            seen = findings.evidence[number].take(when[own] * self._levels.areas + areas[own])
            here, paired = places[own], ("paired_value", "paired_threshold")
            for name in (
                "value",
                "threshold",
                "cells",
                *(paired if test.kind.paired_field else ()),
            ):
                rows[name][here] = seen[name]
            if (factor := self._levels.examiner.thresholds[test].factor) != 1:
                rows["unadjusted_threshold"][here] = (rows["threshold"][here] / factor).round(3)
            rows["criterion"][here] = test.criterion
            rows["source"][here] = _SOURCES.take(seen["source"])
            cells = self._levels.examiner.maker.cell_of(test.kind.on, seen["item"])
            rows["mesh_code"][here] = mesh.to_code(cells)
            if test.kind.on == "reaches" and region.network is not None:
                rows["river"][here] = region.network.river_name[seen["item"]]

    def _name(self, rows: Rows, steps: Ints, which: Ints) -> None:
        levels, (hazards, areas) = self._levels, np.divmod(which, self._levels.areas)
        in_force = np.flatnonzero(rows["level"] > 0)
        rows["name"][in_force], rows["alert_level"][in_force] = "", -1
        for number, names in enumerate(levels.edition.names.values() if len(in_force) else ()):
            for level, name in names.items():
                here = in_force[(hazards[in_force] == number) & (rows["level"][in_force] == level)]
                rows["name"][here], rows["alert_level"][here] = name.text, name.alert_level or -1
        if "inundation" not in levels.hazards or not len(in_force):
            return
        # Before 2026 both hazards are one 大雨 warning, whose name lists them.
        pair = [levels.hazards.index(hazard) for hazard in ("landslide", "inundation")]
        slides, floods = (self.level[steps, number * levels.areas + areas] for number in pair)
        either = (hazards == pair[0]) | (hazards == pair[1])
        for level, text in _BOTH_HAZARDS.items():
            both = (np.where(slides == 4, 3, slides) == level) & (floods == level)
            rows["name"][both & either & (rows["level"] == level)] = text
