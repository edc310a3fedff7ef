"""When a rain level may fall: all that keeps it in force beyond its hold time, and how each ends.

| A level stays while                                   | That ends                               |
|-------------------------------------------------------|-----------------------------------------|
| the high estimate of missing rain meets it            | as the high run drains                  |
| its data is absent or doubtful                        | with the rain, or in "not assessed"     |
| a forecast gave it, and none reaches its time now     | when that time has passed               |
| it is a landslide alert, and the soil still fills     | when the second tank falls              |
"""

import numpy as np

from ...kernels.arrays import Array, Mask
from ..levels.lifecycle import carry_on
from ..levels.table import NOT_ASSESSED, Quality, Rows
from .area_levels import AreaLevels
from .editions import INTENSE_RAIN, KINDS, Test
from .findings import DOUBTFUL, Findings, Gap

_DEGRADED = np.uint16(Quality.DEGRADED)
_FLAG_OF_GAP = {
    Gap.MISSING: Quality.DEGRADED,
    Gap.FILLED: Quality.FILLED,
    Gap.PARTLY_LEFT_OUT: Quality.PARTIAL,
}
EMPTY_TANK = 0.01  # mm: the table's four decimals could not show a lower tank falling


class Release:
    def __init__(self, levels: AreaLevels, hold: np.timedelta64) -> None:
        self.levels, self.examiner, self.hold = levels, levels.examiner, hold
        tests = self.examiner.position
        self.on_rivers = {number for test, number in tests.items() if test.kind.on == "reaches"}

    def in_force(
        self, found: Rows, before: Rows | None, findings: Findings, flags: Quality
    ) -> Rows:
        """The rows in force, from those `found` on the best estimate and the findings alone."""
        # Flags that hold no level are added last, since `carry_on` holds all that is degraded.
        remarks, left_out = self._gaps(found, findings)
        high = self._high(found, before, findings, flags)
        if high is not None:
            remarks |= (high["level"] > found["level"]) * np.uint16(_DEGRADED | Quality.FILLED)
        stay = np.zeros(len(remarks), np.bool_)
        if before is not None:
            # Criteria and rain can be taken away. A level that nothing could lift must not stay.
            ended = ~self.levels.assessable | left_out & (found["level"] == NOT_ASSESSED)
            before = before | {"level": np.where(ended, NOT_ASSESSED, before["level"])}
            if high is not None:
                found, before, stay = _within(high, found, before)
            remarks |= self._on_other_rivers(found, before, findings) * _DEGRADED
            unseen = self._beyond_sight(found, before, findings)
            found["quality"] |= unseen * np.uint16(Quality.PARTIAL)
            stay |= unseen | self._alert_stays(found, before, findings)
        rows = carry_on(found, before, self.hold, stay)
        rows["quality"] = rows["quality"] | remarks
        return rows

    def _gaps(self, found: Rows, findings: Findings) -> tuple[Array, Mask]:
        """The flags that each row's gaps call for, and whether it has no rain left to go by."""
        count = len(found["level"])
        flags, left_out = np.zeros(count, np.uint16), np.zeros(count, np.bool_)
        if not findings.gaps.any():
            return flags, left_out
        now = findings.gaps[0] | np.bitwise_or.reduce(findings.gaps) & Gap.FILLED.value
        gaps = np.concatenate([np.bitwise_or.reduce(now[t]) for t in self.levels.tests.values()])
        for gap, flag in _FLAG_OF_GAP.items():
            flags |= (gaps & gap.value > 0) * np.uint16(flag)
        left_out, assessed = gaps & Gap.LEFT_OUT.value > 0, found["level"] != NOT_ASSESSED
        flags |= left_out * _DEGRADED  # whatever is assessed there rests on a forecast alone
        return flags * assessed, left_out & (found["quality"] & _DEGRADED == 0)

    def _high(
        self, found: Rows, before: Rows | None, findings: Findings, flags: Quality
    ) -> Rows | None:
        """The rows under the high estimate, unless they must have the same levels."""
        high = findings.high
        # The conditions on rain to follow, and on purple, may differ where the tests agree.
        if high is None or (
            np.array_equal(high.met, findings.met) and not self._has_conditions(high)
        ):
            return None
        return self.levels.called_for(high, before, flags)

    def _has_conditions(self, findings: Findings) -> bool:
        tests = (self.examiner.position.get(r.test) for r in self.levels.rules if r.level >= 4)
        return any(findings.met[:, test].any() for test in tests if test is not None)

    def _on_other_rivers(self, found: Rows, before: Rows, findings: Findings) -> Mask:
        """Doubt about one river holds no level that another gave. It is taken off those `found`."""
        elsewhere = np.zeros(len(found["level"]), np.bool_)
        falling = (found["level"] >= 0) & (found["level"] < before["level"]) & (before["level"] < 5)
        for row in np.flatnonzero(falling & (found["quality"] & _DEGRADED > 0)).tolist():
            area, kind = row % self.levels.areas, KINDS.get(before["criterion"][row])
            on_cells = list(set(self.levels.tests[found["hazard"][row]]) - self.on_rivers)
            if kind and kind.on == "reaches" and not findings.doubtful[0, on_cells, area].any():
                elsewhere[row] = self._is_sound(area, before, row, findings)
        found["quality"][elsewhere] &= ~_DEGRADED
        return elsewhere

    def _is_sound(self, area: int, before: Rows, row: int, findings: Findings) -> bool:
        """Whether the river of a row's evidence has values beyond doubt, all through its area."""
        zones, network = self.examiner.maker.placed.reaches, self.examiner.region.network
        if network is None or "flood" not in findings.marks:
            return False
        reaches, name = zones.item[zones.members(area)], before["river"][row]
        at_cell = self.levels.mesh_codes["reaches"][reaches] == before["mesh_code"][row]
        reaches = reaches[network.river_name[reaches] == name if name else at_cell]
        marks = findings.marks["flood"][0, reaches]
        if KINDS[before["criterion"][row]].paired_field and "inundation" in findings.marks:
            marks = marks | findings.marks["inundation"][0, network.cell[reaches]]
        return bool(len(reaches)) and not (marks & DOUBTFUL).any()

    def _beyond_sight(self, found: Rows, before: Rows, findings: Findings) -> Mask:
        """A level that a forecast gave is not lifted for want of a forecast."""
        due = before["time_reached"]
        waiting = (found["level"] < before["level"]) & (due > before["last_met"])
        if waiting.any():
            holed = np.tile(findings.doubtful[1:].any(axis=(0, 1)), len(self.levels.hazards))
            waiting &= np.where(holed, findings.times[0], findings.times[-1]) < due + self.hold
        return np.asarray(waiting)

    def _alert_stays(self, found: Rows, before: Rows, findings: Findings) -> Mask:
        """A landslide alert is released only once the second soil tank is falling, and the
        forecast neither crosses the line again nor has intense rain."""
        landslide, tank = self.levels.span("landslide"), findings.tank_2[0]
        earlier = before["soil_tank_2"][landslide]
        # The table keeps four decimals. An absent tank is NaN, and leaves it to the hold time.
        not_falling = (tank > EMPTY_TANK) & ~(tank.astype(np.float64).round(4) < earlier.round(4))
        stay = np.zeros(len(found["level"]), np.bool_)
        stay[landslide] = (before["level"][landslide] >= 4) & (found["level"][landslide] < 4)
        if stay.any():
            to_come = (findings.rain[findings.within(1 - 1e-6) :] >= INTENSE_RAIN).any(axis=0)
            if (line := self.examiner.position.get(Test("line", 4))) is not None:
                to_come |= (findings.high or findings).met[:, line].any(axis=0)
            stay[landslide] &= not_falling | to_come
        return stay


def _within(high: Rows, found: Rows, before: Rows) -> tuple[Rows, Rows, Mask]:
    """`found` and `before`, changed so that no level falls below the high estimate's.

    The third says where that still meets the level in force, which then counts as met now.
    """
    differs = (high["level"] > found["level"]) & (before["level"] > np.maximum(found["level"], 0))
    meets = differs & (high["level"] >= before["level"])
    if (lower := differs & ~meets).any():
        found = {name: np.where(lower, high[name], column) for name, column in found.items()}
    return found, before | {"last_met": np.where(meets, found["time"], before["last_met"])}, meets
