"""Earthquake early warnings, the information that is due, and the Nankai Trough keywords."""

from collections.abc import Iterator

from ...geodata.criteria.elements import INTENSITY
from ..levels.strength_terms import Scale
from .grading import Grade, Grades, fixed, graded, worst
from .moments import Logbook, Moment, Reading, highest

ELEMENTS = ("intensity", "max_intensity", "long_period_class", "magnitude", "distant_magnitude")
CLASSES = Scale({least: name for name, least in INTENSITY.items()})

# 緊急地震速報, by expected values. The first two are asked of the whole earthquake.
FORECAST_FROM = {"intensity": INTENSITY["3"], "long_period_class": 1, "magnitude": 3.5}
WARNING_FROM = {"intensity": INTENSITY["5弱"], "long_period_class": 3}
WARNED_AREAS = {
    "intensity": {3: fixed(INTENSITY["4"]), 5: fixed(INTENSITY["6弱"])},
    "long_period_class": {3: fixed(3), 5: fixed(4)},
}

# 地震情報, by observed values.
INFORMATION = (
    ("震度速報", "intensity", INTENSITY["3"]),
    ("震源に関する情報", "intensity", INTENSITY["3"]),
    ("震源・震度情報", "intensity", INTENSITY["1"]),
    ("推計震度分布図", "intensity", INTENSITY["5弱"]),
    ("長周期地震動に関する観測情報", "long_period_class", 1),
    ("遠地地震に関する情報", "distant_magnitude", 7.0),
)

NANKAI_TRIGGERS = {"nankai_magnitude": {1: fixed(6.8)}, "nankai_anomaly": {1: fixed(1)}}
NANKAI_VERDICTS = {
    "nankai_moment_magnitude": {2: fixed(7.0)},
    "nankai_boundary_magnitude": {2: fixed(7.0), 3: fixed(8.0)},
    "nankai_slow_slip": {2: fixed(1)},
}
NANKAI = NANKAI_TRIGGERS | NANKAI_VERDICTS

LOWERED_FROM = {INTENSITY["5強"]: 0.8, INTENSITY["6弱"]: 0.7}


def earthquake(moment: Moment) -> Grades:
    by_area = {area: moment.readings(area, *ELEMENTS) for area in moment.places(*ELEMENTS)}
    expected = [r for readings in by_area.values() for r in readings if r.forecast]
    warned = any(_reaches(reading, WARNING_FROM) for reading in expected)
    for area, readings in by_area.items():
        grades = [*_early_warning([r for r in readings if r.forecast], warned)]
        due = _information(moment, area, [r for r in readings if not r.forecast], warned)
        if grade := worst(grades + due):
            shaking = [_shaking(r) for r in readings if r.element == "intensity"]
            words = dict.fromkeys([*shaking, *(f.description for f in due if f.level)])
            yield area, grade._replace(description="、".join(words), assessed_to=5)


def _reaches(reading: Reading, least: dict[str, float]) -> bool:
    element = reading.element.removeprefix("max_")
    return element in least and reading.value >= least[element]


def _shaking(reading: Reading) -> str:
    return f"{'予想' if reading.forecast else ''}震度{CLASSES.of(reading.value) or 0}"


def _early_warning(expected: list[Reading], warned: bool) -> Iterator[Grade]:
    for reading in expected:
        if warned and reading.element in WARNED_AREAS:
            yield graded(reading, WARNED_AREAS[reading.element])
        if least := FORECAST_FROM.get(reading.element.removeprefix("max_")):
            yield graded(reading, {1: fixed(least)})


def _information(moment: Moment, area: str, observed: list[Reading], warned: bool) -> list[Grade]:
    tsunami = highest(moment.readings(area, "tsunami_height"))
    height, grades = tsunami.value if tsunami else 0, []
    for title, element, least in INFORMATION:
        if title == "震源に関する情報" and height >= 0.2:  # a tsunami warning takes its place
            continue
        for reading in (r for r in observed if r.element.removeprefix("max_") == element):
            grades.append(graded(reading, {1: fixed(least)})._replace(description=title))
    if observed and (warned or height > 0):
        grades.append(Grade(1, observed[0], description="震源・震度情報"))
    return [grade._replace(name="地震情報" * grade.level) for grade in grades]


def nankai_trough(moment: Moment) -> Grades:
    """南海トラフ地震臨時情報. An evaluation ends the investigations that began before it."""
    for area in moment.places(*NANKAI):
        verdicts = moment.readings(area, *NANKAI_VERDICTS)
        for reading in verdicts:
            grade = graded(reading, NANKAI[reading.element])
            yield area, grade._replace(description="" if grade.level else "調査終了")
        for reading in moment.readings(area, *NANKAI_TRIGGERS):
            if all(verdict.time < reading.time for verdict in verdicts):
                yield area, graded(reading, NANKAI[reading.element])


def lowered_shares(logbook: Logbook, now: int) -> dict[str, float]:
    """By area, the share of the landslide criteria to use after the shaking observed so far."""
    shares: dict[str, float] = {}
    for area in sorted(logbook.places["intensity"]):
        felt = [r.value for series in logbook.series[area, "intensity"] for r in series.past(now)]
        for least, share in LOWERED_FROM.items():
            if any(value >= least for value in felt):
                shares[area] = share
    return shares
