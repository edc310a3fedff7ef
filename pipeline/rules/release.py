"""When a rain level may fall: all that keeps it in force beyond its hold time, and how each ends.

| A level stays while                                   | That ends                               |
|-------------------------------------------------------|-----------------------------------------|
| the high estimate of missing rain meets it            | as the high run drains                  |
| its data is absent or doubtful                        | with the rain, or in "not assessed"     |
| a forecast gave it, and none reaches its time now     | when that time has passed               |
| it is a landslide alert, and the soil still fills     | when the second tank falls              |

This file finds the reasons for all steps at once, and kernels/life_cycle.py then follows them.
"""

import numpy as np

from ...kernels import life_cycle
from ...kernels.arrays import Array, Ints, Mask
from ...kernels.compare import LEAST
from ...kernels.life_cycle import Calls, Course, Setting, Standing
from ..levels.table import NOT_ASSESSED, Quality, Rows
from .area_levels import AreaLevels, Call, Case, Question
from .editions import CRITICAL_LINE, INTENSE_RAIN, Test
from .findings import Findings, Gap
from .sound_rivers import SoundRivers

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
        self._rivers, hazards = SoundRivers(levels), levels.hazards
        asked = [
            {other for rule in levels.rules_in_use(hazard) for other in rule.under_warning_for}
            for hazard in hazards
        ]
        self.under = np.array([[hazard in others for hazard in hazards] for others in asked])

    def in_force(self, question: Question, before: Rows) -> tuple[list[Case], Course]:
        """The cases that were thought through, and the course that the levels then took."""
        cases, case_of = self._cases(question)
        calls = Call(*map(_stacked, zip(*(call for _, call in cases), strict=True)))
        rivers, river_before, sound = self._rivers.numbered(cases, before)
        remarks, ended = self._gaps(calls, question)
        setting = Setting(
            case_of,
            self.under,
            int(self.hold // np.timedelta64(1, "s")),
            question.ahead.seconds,
            _in_sight(question),
            self._alert_stays(question, cases, before),
            sound,
        )
        standing = Standing(
            before["level"].astype(np.int8),
            before["quality"].astype(np.uint16),
            before["last_met"].astype("M8[s]").view(np.int64),
            before["time_reached"].astype("M8[s]").view(np.int64),
            (before["value"] / np.maximum(before["threshold"], LEAST)).astype(np.float32),
            river_before,
        )
        kinds = "i1", "u2", "i8", "i1", "i4", "f4"
        course = Course(*(np.empty(calls.level.shape[1:], kind) for kind in kinds))
        called = Calls(calls.level, calls.quality, remarks, ended, calls.when, calls.ratio, rivers)
        life_cycle.carry_on(called, setting, standing, course)
        return cases, course

    def on_their_own(self, question: Question) -> tuple[Array, Array]:
        """The level and the quality at each step, as if it were the first."""
        cases, case_of = self._cases(question)
        best, high = (cases[number][1] for number in case_of[:, 0])
        remarks = self._gaps(Call(*(array[None] for array in best)), question)[0][0]
        differ = (high.level > best.level) * np.uint16(Quality.DEGRADED | Quality.FILLED)
        return best.level, best.quality | remarks | differ

    def _cases(self, question: Question) -> tuple[list[Case], Ints]:
        """What is called for on the best and on the high estimate, each with and without a warning
        in force. A case that could make no difference shares another's answer."""
        best, cases, case_of = question.findings, list[Case](), np.zeros((2, 2), np.int64)
        for row, findings in enumerate((best, best.high)):
            # The conditions on rain to follow, and on purple, may differ where the tests agree.
            if findings is None or (row and not self._may_differ(findings, best)):
                case_of[row] = case_of[0]
                continue
            asked = question._replace(findings=findings, explain=question.explain and not row)
            case_of[row] = len(cases)
            cases.append((findings, self.levels.called_for(asked)))
            if self._meets_any(
                findings, [r.test for r in self.levels.rules if r.under_warning_for]
            ):
                case_of[row, 1] = len(cases)
                cases.append((findings, self.levels.called_for(asked._replace(warned=True))))
        return cases, case_of

    def _may_differ(self, high: Findings, best: Findings) -> bool:
        conditional = [rule.test for rule in self.levels.rules if rule.level >= 4]
        return not np.array_equal(high.met, best.met) or self._meets_any(high, conditional)

    def _meets_any(self, findings: Findings, tests: list[Test]) -> bool:
        numbers = (self.examiner.position.get(test) for test in tests)
        return any(findings.met[:, number].any() for number in numbers if number is not None)

    def _gaps(self, calls: Call, question: Question) -> tuple[Array, Mask]:
        """The flags that each row's gaps call for, and whether nothing is left to lift its level.

        Criteria and rain can be taken away, and a level that nothing could lift must not stay.
        """
        ahead, assessed = question.ahead, calls.level != NOT_ASSESSED
        flags = np.zeros(assessed.shape[1:], np.uint16)
        ended = np.broadcast_to(~self.levels.assessable, assessed.shape).copy()
        if question.findings.gaps.any():
            by_test, tests = question.findings.gaps, self.levels.tests.values()
            gaps = np.hstack([np.bitwise_or.reduce(by_test[:, own], axis=1) for own in tests])
            filled = ahead.any(gaps & Gap.FILLED.value > 0)
            gaps = gaps[: len(ahead)] | filled * np.uint8(Gap.FILLED)
            for gap, flag in _FLAG_OF_GAP.items():
                flags |= (gaps & gap.value > 0) * np.uint16(flag)
            left_out = gaps & Gap.LEFT_OUT.value > 0
            flags |= left_out * _DEGRADED  # whatever is assessed there rests on a forecast alone
            ended |= left_out & ~assessed & (calls.quality & _DEGRADED == 0)
        return flags * assessed, ended

    def _alert_stays(self, question: Question, cases: list[Case], before: Rows) -> Mask:
        """A landslide alert is released only once the second soil tank is falling, and the
        forecast neither crosses the line again nor has intense rain."""
        findings, ahead, rows = question.findings, question.ahead, self.levels.span("landslide")
        levels = (before["level"][rows], *(call.level[:, rows] for _, call in cases))
        stays = np.zeros((len(ahead), len(before["level"])), np.bool_)
        line = self.examiner.thresholds.get(CRITICAL_LINE)
        if line is None or all(level.max() < life_cycle.ALERT for level in levels):
            return stays
        tank = findings.tank_2[: len(ahead)].astype(np.float64)
        earlier = np.vstack([before["soil_tank_2"][rows], np.abs(tank[:-1])])
        # The table keeps four decimals. An absent tank is NaN, and leaves it to the hold time.
        stays[:, rows] = (tank > EMPTY_TANK) & ~(tank.round(4) < earlier.round(4))
        stays[:, rows] |= ahead.any(findings.rain >= INTENSE_RAIN, ahead.an_hour_on)
        crosses = (findings.high or findings).met[:, self.examiner.position[CRITICAL_LINE]]
        stays[:, rows] = (stays[:, rows] | ahead.any(crosses)) & line.reachable
        return stays


def _in_sight(question: Question) -> Ints:
    """A level that a forecast gave is not lifted for want of a forecast."""
    ahead = question.ahead
    holed = ahead.later(np.logical_or.reduce(question.findings.doubtful, axis=1))
    return np.where(holed, ahead.seconds[: len(ahead), None], ahead.seconds[ahead.stops - 1, None])


def _stacked(arrays: tuple[Array, ...]) -> Array:
    return arrays[0][None] if len(arrays) == 1 else np.stack(arrays)
