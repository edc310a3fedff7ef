"""River gauges: designated-river forecasts and level notices."""

import math
from collections.abc import Iterator

import numpy as np

from ...geodata.criteria.elements import HOUR
from ...geodata.other_hazards.lookup import Limit, Limits, Place
from ..levels.table import Rows
from .grading import Grade, Grades, graded, meets, only, worst
from .moments import Moment, Reading, highest

DESIGNATED = ("national", "prefectural")  # 洪水予報河川
ADVISORY, EVACUATION, DANGER = 2, 3, 4
MARKS = {1: "水防団待機水位", 2: "氾濫注意水位", 3: "避難判断水位", 4: "氾濫危険水位"}
# Ours: the names that end in 到達情報. A notice holds for its river's whole designated stretch.
NOTICES = {
    "notice": {3: "避難判断水位到達情報", 4: "氾濫危険水位到達情報", 5: "氾濫発生情報"},
    "sewer": {4: "雨水出水特別警戒水位到達情報", 5: "氾濫発生情報"},
}
SOON = HOUR  # ours, for まもなく
RECEDING = "氾濫危険水位を下回る"
_UNSET = Limit(math.inf, "")


def river(moment: Moment) -> Grades:
    """A designated river takes its worst gauge's level, in all the areas tied to its gauges."""
    if not moment.places("water_level", "overflow"):
        return
    on_river: dict[str, list[Place]] = {}
    for gauge in moment.lookup.places.values():
        if gauge.kind in (*DESIGNATED, *NOTICES):
            on_river.setdefault(stretch_of(gauge), []).append(gauge)
    found: list[tuple[str, Grade]] = []
    unreported: set[str] = set()
    for gauges in on_river.values():
        by_gauge = [list(_at_gauge(moment, gauge)) for gauge in gauges]
        areas = {area for gauge in gauges for area in gauge.riverside()}
        found += [(area, grade) for area in areas for own in by_gauge for grade in own]
        unreported |= set() if all(by_gauge) else areas
    yield from ((area, grade.partial(area in unreported)) for area, grade in found)


def stretch_of(gauge: Place) -> str:
    """What is warned as one: a designated river, or the stretch of one gauge's notices."""
    return gauge.river if gauge.kind in DESIGNATED else gauge.label


def at_danger(before: Rows | None) -> set[str]:
    """The gauges that an earlier result shows at their danger level, or coming down from it."""
    if before is None:
        return set()
    rows = np.flatnonzero(before["level"] >= EVACUATION)
    told = zip(*(before[name][rows] for name in ("river", "level", "description")), strict=True)
    return {gauge for gauge, level, words in told if level >= DANGER or words.startswith(RECEDING)}


def mark_release(rows: Rows) -> None:
    """An advisory that takes a warning's place says so."""
    advised = np.flatnonzero(rows["level"] == ADVISORY)
    released = (rows["hazard"][advised] == "river") & (rows["status"][advised] == "lowered")
    rows["description"][advised[released]] = "警戒情報解除"


def flood(moment: Moment) -> Grades:
    """A designated river's part in the flood advisory and warning. Rain decides the rest."""
    for gauge in moment.gauges("water_level", "overflow"):
        for grade in _at_gauge(moment, gauge) if gauge.kind in DESIGNATED else ():
            for tie in (tie for tie in gauge.ties if tie.criterion == "flood"):
                level = tie.level if grade.level >= tie.level else 0
                yield tie.area, grade._replace(level=level, assessed_to=3).partial()


def _at_gauge(moment: Moment, gauge: Place) -> Iterator[Grade]:
    overflow = highest(moment.readings(gauge.name, "overflow"))
    # An overflow's end lifts nothing: for that, the water must be below the advisory level.
    grades = [Grade(5, overflow)] if overflow and overflow.value else []
    limits, observed = gauge.limits["water_level"], moment.observed(gauge.name, "water_level")
    if gauge.kind in DESIGNATED:
        if limits := only(limits, (ADVISORY, EVACUATION, DANGER)):
            grades += _forecast(moment, gauge, observed, limits)
    elif observed and (limits := only(limits, NOTICES[gauge.kind])):
        grades.append(graded(observed, limits))
    for grade in grades:
        yield grade._replace(
            gauge=gauge.label,
            name=NOTICES.get(gauge.kind, {}).get(grade.level, ""),
            description=grade.description or _mark(gauge, grade.reading),
        )


def _mark(gauge: Place, reading: Reading) -> str:
    """The highest of the gauge's marks that the water has reached."""
    if reading.element != "water_level" or gauge.kind == "sewer":
        return ""
    return MARKS.get(graded(reading, gauge.limits["water_level"]).level, "")


def _forecast(
    moment: Moment, gauge: Place, observed: Reading | None, limits: Limits
) -> Iterator[Grade]:
    """One gauge's level in the designated-river forecast (指定河川洪水予報)."""
    ahead = [r for r in moment.readings(gauge.name, "water_level") if r.forecast]
    danger, lacking = limits.get(DANGER, _UNSET), len(limits) < 3
    grades = [
        Grade(4 if _is_imminent(moment, gauge, r, ahead, danger) else 3, r, danger, DANGER)
        for r in ahead
        if meets(r, danger)
    ]
    if observed:
        grades.append(_by_observation(moment, gauge, graded(observed, limits), ahead))
    if grade := worst(grades):
        yield grade.partial(lacking)


def _is_imminent(
    moment: Moment, gauge: Place, reading: Reading, ahead: list[Reading], danger: Limit
) -> bool:
    """On the Ministry's rivers: soon above the danger level, and rising further."""
    soon = reading.time - moment.now <= SOON and reading.value > danger.value
    rising = any(later.time > reading.time and later.value > reading.value for later in ahead)
    return gauge.kind == "national" and soon and rising


def _by_observation(moment: Moment, gauge: Place, now: Grade, ahead: list[Reading]) -> Grade:
    """Between the evacuation and danger levels, it matters where the water is going."""
    if now.level != EVACUATION:
        return now
    if _was_at_danger(moment, gauge):
        return now._replace(description=RECEDING)
    if not ahead or any(
        s.outran_forecast(moment.now) for s in moment.series(gauge.name, "water_level")
    ):
        return now.partial()  # a rise cannot be ruled out
    if any(reading.value > now.reading.value for reading in ahead):
        return now
    return now._replace(level=ADVISORY)


def _was_at_danger(moment: Moment, gauge: Place) -> bool:
    """Whether the water has been at the danger level since it was last below evacuation."""
    limits = gauge.limits["water_level"]
    for series in moment.series(gauge.name, "water_level"):
        for reading in series.backwards(moment.now):
            if reading.value < limits[EVACUATION].value:
                return False
            if meets(reading, limits.get(DANGER, _UNSET)):
                return True
    return gauge.label in moment.at_danger
