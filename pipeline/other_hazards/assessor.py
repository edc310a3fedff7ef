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
from ..levels.lifecycle import carry_on
from ..levels.table import Quality, Rows, blank_table, by_area, from_table, to_table
from ..models.parameters import RuleParameters
from ..rules.editions import edition_named
from . import rivers
from .grading import Grade, worst
from .hazards import ALSO_ENDED_BY, HAZARDS, Hazard
from .moments import Logbook, Moment

_ALERT_LEVEL_1 = ("early_notice_rain", "early_notice_surge")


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
        count = len(self._position)
        for number, hazard in enumerate(self.hazards.values()):
            span = slice(number * count, (number + 1) * count)
            own = {name: column[span] for name, column in found.items()}
            earlier = {name: column[span] for name, column in (before or self.template).items()}
            self._grade(hazard, moment, own, earlier)
        rows = carry_on(found, before, self._hold)
        # An observation counts until it is replaced, but its hold runs from when it was made.
        met = (found["level"] > 0) & (found["level"] == rows["level"])
        rows["last_met"][met] = np.minimum(found["time"], found["time_reached"])[met]
        rivers.mark_release(rows)
        return rows

    def _grade(self, hazard: Hazard, moment: Moment, rows: Rows, before: Rows) -> None:
        of_row: dict[int, list[Grade]] = defaultdict(list)
        for area, grade in hazard.rule(moment):
            if (row := self._position.get(area)) is not None:
                of_row[row].append(grade)
        for row, grades in of_row.items():
            best = worst(grades)
            if best and (best.level or best.conclusive or before["level"][row] >= 0):
                lacking = any(Quality.PARTIAL in grade.quality for grade in grades)
                weak = not best.level and not best.conclusive
                _quote(rows, row, best.partial(lacking or weak), hazard)
        if hazard.expires:  # deciding the same time again must not turn "lifted" into "unknown"
            ended = (before["level"] == 0) & (before["time"] == rows["time"])
            rows["level"][ended] = np.maximum(rows["level"][ended], 0)
        unsure = [self._position[area] for area in self._lost(hazard, moment)]
        for row in np.flatnonzero(before["level"] > np.maximum(rows["level"], 0)).tolist():
            if hazard.expires and moment.now - to_seconds(before["time_reached"][row]) >= HOUR:
                rows["level"][row] = max(rows["level"][row], 0)
            elif not _is_still_reported(moment, before, row):
                unsure.append(row)
        rows["quality"][unsure] |= np.uint8(Quality.DEGRADED)

    def _lost(self, hazard: Hazard, moment: Moment) -> Iterator[str]:
        """The areas for which one of the hazard's values is missing or stale."""
        for place in moment.places(*hazard.needs):
            if not moment.is_lost(place, *hazard.needs):
                continue
            if place in self._position:
                yield place
            elif hazard.ties is not None and (gauge := self.lookup.place(place)):
                yield from gauge.areas(*hazard.ties)


def _is_still_reported(moment: Moment, before: Rows, row: int) -> bool:
    """Whether what a level was met on has a fresh value. Calm elsewhere does not end it."""
    element, _, zone = str(before["criterion"][row]).partition("/")
    if element not in ELEMENTS:
        return True
    gauge = moment.lookup.labelled(before["river"][row])
    place = gauge.name if gauge else before["area_code"][row]
    readings = moment.readings(place, element, *ALSO_ENDED_BY.get(element, ()))
    readings = [reading for reading in readings if not zone or reading.zone in ("", zone)]
    if to_seconds(before["time_reached"][row]) > moment.now:
        return any(reading.forecast for reading in readings)
    return any(not (gauge and reading.forecast) for reading in readings)


def _quote(rows: Rows, row: int, grade: Grade, hazard: Hazard) -> None:
    reading, limit, name = grade.reading, grade.limit, hazard.names.get(grade.level)
    estimated = Quality.ESTIMATED * (limit.source == "estimated")
    cells = {
        "level": grade.level,
        "name": grade.name or (name.text if name else ""),
        "alert_level": (name.alert_level or int(reading.element in _ALERT_LEVEL_1) or -1)
        if name
        else -1,
        "criterion": "/".join(filter(None, (reading.element, reading.zone))),
        "value": reading.value,
        "threshold": limit.value if np.isfinite(limit.value) else np.nan,
        "source": limit.source,
        "paired_value": grade.paired[0],
        "paired_threshold": grade.paired[1],
        "river": grade.gauge,
        "time_reached": to_time(reading.time) if grade.level else None,
        "description": grade.description,
        "quality": grade.quality | estimated,
        "assessed_to": max(grade.assessed_to, grade.level),
    }
    for column, value in cells.items():
        rows[column][row] = value


def _default_edition(region: Region) -> int:
    own = region.other_criteria
    of_2026 = (own.criterion == "tide_level") & (own.level >= 4) & (own.source != "estimated")
    return 2026 if of_2026.any() else default_edition(region)


def latest_time(rows: Rows | None) -> int | None:
    if rows is None or np.isnat(rows["time"]).all():
        return None
    return to_seconds(np.nanmax(rows["time"]))
