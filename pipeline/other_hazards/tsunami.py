"""Tsunami warnings, and how expected and observed heights are announced."""

import math

from ...geodata.criteria.elements import DAY, HOUR
from .grading import Grade, Grades, fixed
from .moments import Moment, Reading, highest

ADVISORY_FROM = 0.2  # m, inclusive
# Each height class holds what exceeds its lower end: (that end in m, level, announced as).
CLASSES = ((10, 5, "10m超"), (5, 5, "10m"), (3, 5, "5m"), (1, 3, "3m"))
HUGE_ABOVE = 8.0  # magnitude, beyond which the first heights are words
IN_WORDS = {5: "巨大", 3: "高い", 2: ""}
FAINT_BELOW = 0.1  # m; ours, for ごく小さい
FARTHEST_KM = 100.0  # offshore; beyond it there is no estimate, and the height is 観測中
ESTIMATE_SHOWN_ABOVE = {5: 3.0, 3: 1.0}  # m, by level; up to it, the estimate is 推定中
OBSERVED = ("tsunami_coastal", "tsunami_estimated", "tsunami_offshore")
GOING_ON = "海面変動を観測、今後も継続する可能性が高い"


def tsunami(moment: Moment) -> Grades:
    for area in moment.places("tsunami_height", "tsunami_coastal"):
        expected = moment.readings(area, "tsunami_height")
        grades = [_after_lifting(moment, area, _classed(reading)) for reading in expected]
        if _is_unmeasured(moment, area, expected):
            grades = [f._replace(description=IN_WORDS.get(f.level, f.description)) for f in grades]
        grades += _higher_than_expected(moment, area, expected)
        coasts = moment.lookup.tsunami_zones[area]
        zones = {reading.zone for reading in expected}
        for grade in grades:
            words = [grade.description, *_observed(moment, area, grade)]
            described = grade._replace(description="、".join(filter(None, words)))
            yield area, described.partial("" not in zones and not (zones and zones >= coasts))


def _classed(reading: Reading) -> Grade:
    for above, level, announced in CLASSES:
        if reading.value > above:
            return Grade(level, reading, fixed(above), 5, announced)
    if reading.value >= ADVISORY_FROM:
        return Grade(2, reading, fixed(ADVISORY_FROM), 5, "1m")
    if reading.value > 0:
        return Grade(1, reading, fixed(0), 5, "若干の海面変動")
    return Grade(0, reading, fixed(0), 5, "津波の心配なし")


def _after_lifting(moment: Moment, area: str, grade: Grade) -> Grade:
    """While more is observed than the calm words allow, 津波予報 says that the sea still moves."""
    wave = None if grade.level > 1 else highest(_last_seen(moment, area, grade.reading.zone))
    if wave and wave.value > 0 and (not grade.level or wave.value >= ADVISORY_FROM):
        return Grade(1, wave, fixed(0), 5, GOING_ON)
    return grade


def _last_seen(moment: Moment, area: str, zone: str) -> list[Reading]:
    """Each kind of observation's last value in 24 hours. A missing one does not calm the sea."""
    seen = []
    for series in moment.series(area, *OBSERVED):
        if _same_coast(series.key.zone, zone):
            day = series.past(moment.now, moment.now - DAY)  # the day is ours
            seen += series.current(moment.now) or [r for r in day if not math.isnan(r.value)][-1:]
    return seen


def _is_unmeasured(moment: Moment, area: str, expected: list[Reading]) -> bool:
    """Whether the heights follow a huge earthquake whose moment magnitude is still unknown."""
    since = max((reading.time for reading in expected), default=moment.now) - HOUR
    sizes = moment.readings(area, "magnitude", "moment_magnitude")
    for series in moment.series(area, "magnitude", "moment_magnitude"):
        sizes += series.past(moment.now, since)
    huge = [r.time for r in sizes if r.element == "magnitude" and r.value > HUGE_ABOVE]
    measured = [r.time for r in sizes if r.element == "moment_magnitude" and r.value > 0]
    return bool(huge) and not any(time >= max(huge) for time in measured)


def _higher_than_expected(moment: Moment, area: str, expected: list[Reading]) -> list[Grade]:
    """Ours: a wave seen on the coast since the last expected height counts as one itself."""
    grades = []
    for series in moment.series(area, "tsunami_coastal"):
        own = [reading for reading in expected if _same_coast(reading.zone, series.key.zone)]
        since = max((reading.time for reading in own), default=moment.now - DAY)
        seen = [r for r in series.past(moment.now, since) if r.value >= ADVISORY_FROM]
        if (wave := highest(seen)) and all(wave.value > reading.value for reading in own):
            grades.append(_classed(wave))
    return grades


def _same_coast(zone: str, other: str) -> bool:
    return zone == other or not zone or not other


def _observed(moment: Moment, area: str, grade: Grade) -> list[str]:
    """Low heights are withheld under a warning, lest they slow the evacuation."""

    def value(element: str) -> float | None:
        readings = moment.readings(area, element)
        top = highest([r for r in readings if _same_coast(r.zone, grade.reading.zone)])
        return None if top is None else top.value

    words, level = list[str](), grade.level
    if not level:
        return words  # all that was observed is 0
    if (coastal := value("tsunami_coastal")) is not None:
        withheld = coastal <= 1 if level == 5 else level == 3 and coastal < ADVISORY_FROM
        words.append("沿岸 " + ("観測中" if withheld else _shown(coastal, coastal)))
    offshore, estimate = value("tsunami_offshore"), value("tsunami_estimated")
    too_far = (value("offshore_distance") or 0) > FARTHEST_KM
    withheld = level in ESTIMATE_SHOWN_ABOVE and (estimate or 0) <= ESTIMATE_SHOWN_ABOVE[level]
    if offshore is not None:
        shown = _shown(offshore, offshore if estimate is None else estimate)
        words.append("沖合 " + ("観測中" if withheld or too_far else shown))
    if estimate is not None and not too_far:
        words.append("沿岸の推定 " + ("推定中" if withheld else f"{estimate:g}m"))
    return words


def _shown(height: float, on_the_coast: float) -> str:
    return "微弱" if on_the_coast < FAINT_BELOW else f"{height:g}m"
