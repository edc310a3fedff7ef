"""From the rules' grades to the result table, step by step through the observations."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import pandas as pd

from ...geodata.criteria.elements import ELEMENTS, HOUR
from ...geodata.errors import InputError
from ...geodata.other_hazards.lookup import Lookup
from ...geodata.region.placing.place import default_edition
from ...geodata.region.region import Region
from ...geodata.times import show_time, to_seconds, to_time
from ...kernels.arrays import Mask
from ..levels.lifecycle import carry_on
from ..levels.table import (
    NOT_ASSESSED,
    Quality,
    Rows,
    blank_rows,
    blank_table,
    by_area,
    from_table,
    to_table,
)
from ..models.parameters import RuleParameters
from ..rules.editions import edition_named
from . import rivers
from .endings import Ending, awaiting, ending, lost_areas
from .grading import Grade, worst
from .hazards import HAZARDS, Hazard
from .moments import Logbook, Moment
from .other_rivers import list_others
from .storms import SEA_LEVELS

_ALERT_LEVEL_1 = ("early_notice_rain", "early_notice_surge")
_IDENTITY = ("time", "area_code", "area_name", "hazard")
_AWAITED = ("criterion", "river", "time_reached", "last_met")
_GradesByRow = dict[int, list[Grade]]


class Assessor:
    """One edition of the rules for one region. Rows are by hazard, then area."""

    def __init__(
        self,
        region: Region,
        rules: str | int | None = None,
        parameters: RuleParameters | None = None,
    ) -> None:
        self.edition = edition_named(_default_edition(region) if rules is None else rules).year
        self.hazards, self.lookup = HAZARDS[self.edition], Lookup(region)
        self._position = {code: number for number, code in enumerate(region.areas["code"])}
        count = len(self._position)
        self._spans = {
            name: slice(n * count, (n + 1) * count) for n, name in enumerate(self.hazards)
        }
        self.template = blank_table(region.areas, list(self.hazards))
        hold = np.timedelta64(round((parameters or RuleParameters()).hold_minutes * 60), "s")
        self._hold = np.repeat([hazard.held for hazard in self.hazards.values()], count) * hold

    def steps(self, logbook: Logbook, before: Rows | None = None) -> Iterator[Rows]:
        """The levels at each time that brings news after `before`, and at the last in any case."""
        times, since = logbook.times, latest_time(before)
        if since is not None:
            if since > times[-1]:
                raise InputError(
                    f"`previous` is of {show_time(to_time(since))}, which is after the table's "
                    f"present, {show_time(to_time(times[-1]))}. Give a newer table, or `at`."
                )
            times = [time for time in times[:-1] if time > since] + times[-1:]
        for time in times:
            before = self._step(logbook, time, before)
            yield before

    def table(self, rows: Rows) -> pd.DataFrame:
        """By area, then hazard."""
        return to_table(by_area(rows))

    def rows(self, table: pd.DataFrame) -> Rows:
        return from_table(table, self.template)

    def _step(self, logbook: Logbook, now: int, before: Rows | None) -> Rows:
        moment = Moment(logbook, self.lookup, self.edition, now, rivers.at_danger(before))
        found = {name: column.copy() for name, column in self.template.items()}
        found["time"][:] = to_time(now)
        earlier = before or self.template
        # A level that is given up is carried on as if it had not been assessed.
        carried = earlier | {"level": earlier["level"].copy()}
        grades, lost = {}, np.zeros(len(found["level"]), np.bool_)
        for name, hazard in self.hazards.items():
            own, span = self._of(name, found), self._spans[name]
            grades[name] = self._grade(hazard, moment, own, self._of(name, earlier))
            lost[span] = self._end(hazard, moment, own, self._of(name, carried), grades[name])
        rows = carry_on(found, before and carried, self._hold)
        rows["quality"][lost] |= Quality.DEGRADED.value
        # An observation counts until it is replaced, but its hold runs from when it was made.
        met = (found["level"] > 0) & (found["level"] == rows["level"])
        rows["last_met"][met] = np.minimum(found["time"], found["time_reached"])[met]
        silent = ~np.isnat(found["last_met"])
        rows["last_met"][silent] = found["last_met"][silent]
        held = found["level"] < rows["level"]
        rows["quality"][held] |= earlier["quality"][held] & Quality.FORECAST.value
        rivers.mark_release(rows)
        of_rivers = self._of("river", rows), self._of("river", earlier)
        list_others(*of_rivers, grades["river"], self.lookup)
        return rows

    def _of(self, hazard: str, rows: Rows) -> Rows:
        """A view of one hazard's rows."""
        return {name: column[self._spans[hazard]] for name, column in rows.items()}

    def _grade(self, hazard: Hazard, moment: Moment, rows: Rows, before: Rows) -> _GradesByRow:
        of_row: _GradesByRow = defaultdict(list)
        for area, grade in hazard.rule(moment):
            if (row := self._position.get(area)) is not None:
                of_row[row].append(grade)
        for row, grades in of_row.items():
            best = worst(grades)
            if best and (best.level or best.conclusive or before["level"][row] >= 0):
                lacking = any(Quality.PARTIAL in grade.quality for grade in grades)
                weak = not best.level and not best.conclusive
                _quote(rows, row, best.partial(lacking or weak), hazard, moment.now)
        if hazard.expires:  # deciding the same time again must not turn "lifted" into "unknown"
            ended = (before["level"] == 0) & (before["time"] == rows["time"])
            rows["level"][ended] = np.maximum(rows["level"][ended], 0)
        return of_row

    def _end(
        self, hazard: Hazard, moment: Moment, rows: Rows, before: Rows, grades: _GradesByRow
    ) -> Mask:
        """Hold, free or give up each level that is no longer met. Returns where values are lost."""
        lost = np.zeros(len(self._position), np.bool_)
        lost[[self._position[a] for a in lost_areas(hazard, moment) if a in self._position]] = True
        for row in awaiting(before, rows["level"]):
            if hazard.expires and moment.now - to_seconds(before["time_reached"][row]) >= HOUR:
                rows["level"][row] = max(rows["level"][row], 0)
                continue
            end = ending(hazard, moment, before, row, grades.get(row, []), lost[row])
            if end is Ending.HELD:
                rows["quality"][row] |= Quality.DEGRADED.value
            elif end is not Ending.FREE:
                before["level"][row] = NOT_ASSESSED
                lost[row] |= end is Ending.SILENT
                if rows["level"][row] <= 0:
                    _give_up(rows, before, row, end)
        return lost


def _give_up(rows: Rows, before: Rows, row: int, end: Ending) -> None:
    """The row is not assessed. After silence it names what it waits for, and since when."""
    for name, blank in blank_rows(1).items():
        if end is Ending.SILENT and name in _AWAITED:
            rows[name][row] = before[name][row]
        elif name not in _IDENTITY:
            rows[name][row] = blank[0]


def _quote(rows: Rows, row: int, grade: Grade, hazard: Hazard, now: int) -> None:
    reading, limit, name = grade.reading, grade.limit, hazard.names.get(grade.level)
    estimated = Quality.ESTIMATED * (limit.source == "estimated")
    # Its time alone would make a forecast for this very moment look observed.
    for_now = reading.forecast and reading.time == now and ELEMENTS[reading.element].timed
    alert_level = name and (name.alert_level or int(reading.element in _ALERT_LEVEL_1))
    cells = {
        "level": grade.level,
        "name": grade.name or (name.text if name else ""),
        "alert_level": grade.alert_level or alert_level or -1,
        "criterion": "/".join(filter(None, (reading.element, reading.zone))),
        "value": reading.value,
        "threshold": limit.value if np.isfinite(limit.value) else np.nan,
        "source": limit.source,
        "paired_value": grade.paired[0],
        "paired_threshold": grade.paired[1],
        "river": grade.gauge,
        "time_reached": to_time(reading.time) if grade.level else None,
        "description": grade.description,
        "quality": grade.quality | estimated | Quality.FORECAST * (for_now and grade.level > 0),
        "assessed_to": max(grade.assessed_to, grade.level),
    }
    for column, value in cells.items():
        rows[column][row] = value


def _default_edition(region: Region) -> int:
    own = region.other_criteria
    of_2026 = np.isin(own.criterion, SEA_LEVELS) & (own.level >= 4) & (own.source != "estimated")
    return 2026 if of_2026.any() else default_edition(region)


def latest_time(rows: Rows | None) -> int | None:
    if rows is None or np.isnat(rows["time"]).all():
        return None
    return to_seconds(np.nanmax(rows["time"]))
