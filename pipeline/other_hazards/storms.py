"""Wind, snowstorms, waves and storm surge, and the typhoons that make their warnings special."""

import math
from collections.abc import Iterator

from ...geodata.criteria.elements import HOUR
from ...geodata.other_hazards.lookup import Place
from ..levels.strength_terms import TYPHOON_SIZE, TYPHOON_STRENGTH, WIND
from ..levels.table import Quality
from .grading import (
    Comparison,
    Grade,
    Grades,
    compared,
    everywhere,
    fixed,
    graded,
    meets,
    only,
    worst,
)
from .moments import Moment, highest

LAND_WIND = Comparison("wind_speed_land", ("wind_speed_land",))
WINDS = (LAND_WIND, Comparison("wind_speed_sea", ("wind_speed_sea",)))
TYPHOON = ("central_pressure", "max_wind", "gale_radius")
ISE_BAY_CLASS = {"central_pressure": fixed(930), "max_wind": fixed(50)}  # 伊勢湾台風級
TYPHOON_WIND = fixed(17)  # m/s; a weaker cyclone is no typhoon
# Since 2026: level, the criterion's level, and within how many hours it must be expected.
# No lead is published for level 5. Ours is that of level 4.
SURGE_LEADS = ((5, 5, 6), (4, 4, 6), (3, 4, 12), (2, 4, 18))
TIDES = Comparison("tide_level", ("tide_level",))
SEA_LEVELS = ("tide_level", "coastal_water_level")  # since 2026, each against its own criteria
WARNING_TO_FOLLOW = "高潮注意報（警報に切り替える可能性が高い）"  # the name is ours


def typhoon(moment: Moment) -> Grades:
    for area in moment.places(*TYPHOON):
        if grade := _typhoon(moment, area):
            yield area, grade


def typhoon_rain(moment: Moment) -> Grades:
    """The special warning for heavy rain, which a typhoon alone brought under the 2013 rules."""
    for area, grade in typhoon(moment):
        level = 5 * (grade.level == 5)
        yield area, grade._replace(level=level, conclusive=False).partial()


def _typhoon(moment: Moment, area: str) -> Grade | None:
    readings = moment.readings(area, *TYPHOON)
    grades = [
        graded(reading, {5: ISE_BAY_CLASS[reading.element]})
        for reading in readings
        if reading.element in ISE_BAY_CLASS
    ]
    wind, radius = (highest([r for r in readings if r.element == name]) for name in TYPHOON[1:])
    if wind and meets(wind, TYPHOON_WIND):
        grades.append(Grade(1, wind, TYPHOON_WIND, 5))
    elif not wind and radius and radius.value > 0:
        grades.append(Grade(1, radius, assessed_to=1))
    if not (grade := worst(grades)):
        return None
    words = (radius and TYPHOON_SIZE.of(radius.value), wind and TYPHOON_STRENGTH.of(wind.value))
    classes = "で".join(word for word in words if word)
    noun = "の台風" if classes.endswith("型") else "台風"
    grade = grade._replace(description=classes + noun if classes else "")
    return grade.partial(grade.level < 5 and not {r.element for r in readings} >= {*ISE_BAY_CLASS})


def _special(moment: Moment, found: Grades) -> Grades:
    """A warning is special while a typhoon of the Ise Bay class is on its way."""
    for area, grade in found:
        storm = _typhoon(moment, area) if grade.level == 3 else None
        if storm and storm.level == 5:
            paired = grade.reading.value, grade.limit.value
            words = "、".join(filter(None, (grade.description, storm.description)))
            yield area, storm._replace(paired=paired, description=words, quality=grade.quality)
        else:
            yield area, grade


def wind(moment: Moment) -> Grades:
    """With snow, the snowstorm's warning takes the place of the wind's."""
    found = (
        (area, grade._replace(level=0, description=grade.description + "、雪を伴う"))
        if snowing and grade.level
        else (area, grade)
        for area, grade, snowing in _winds(moment)
    )
    return _special(moment, found)


def snowstorm(moment: Moment) -> Grades:
    found = (
        (
            area,
            grade._replace(level=grade.level * bool(snowing), conclusive=snowing is not None),
        )
        for area, grade, snowing in _winds(moment)
        if snowing is not None or not grade.level
    )
    return _special(moment, found)


def _winds(moment: Moment) -> Iterator[tuple[str, Grade, bool | None]]:
    """Each wind, and whether it snows by then, if that is known."""
    for area, grade in everywhere(moment, *WINDS):
        time = max(grade.reading.time, moment.now)
        flags = [flag for flag in moment.readings(area, "snowing") if flag.time <= time]
        described = grade._replace(description=WIND.of(grade.reading.value))
        yield area, described, bool(flags[-1].value) if flags else None


def wave(moment: Moment) -> Grades:
    return _special(moment, everywhere(moment, Comparison("wave_height", ("wave_height",))))


def storm_surge(moment: Moment) -> Grades:
    if moment.edition >= 2026:
        found = [*_surge_by_lead(moment)]
    else:
        found = [*everywhere(moment, TIDES), *_warning_to_follow(moment)]
    for place in moment.gauges("tide_level"):
        found += _notified_surge(moment, place)
    return found if moment.edition >= 2026 else _special(moment, found)


def _warning_to_follow(moment: Moment) -> Grades:
    """An advisory that says so corresponds to alert level 3. It is the forecaster's call."""
    for area in moment.places("surge_warning_likely"):
        limit = moment.lookup.limits(area, "tide_level").get(2)
        if limit and math.isfinite(limit.value):
            for call in moment.readings(area, "surge_warning_likely"):
                advisory = Grade(2, call, assessed_to=2, name=WARNING_TO_FOLLOW, alert_level=3)
                yield area, advisory if call.value else Grade(0, call, conclusive=False)


def _surge_by_lead(moment: Moment) -> Grades:
    comparisons = (Comparison(name, (name,), (4, 5)) for name in SEA_LEVELS)
    for area, grade in everywhere(moment, *comparisons):
        reading = grade.reading
        limits = only(moment.lookup.limits(area, reading.element, reading.zone), (4, 5))
        for level, of_level, hours in SURGE_LEADS:
            limit = limits.get(of_level)
            if limit and meets(reading, limit) and reading.time - moment.now <= hours * HOUR:
                yield area, grade._replace(level=level, limit=limit)
        yield area, grade._replace(level=0, limit=limits[min(limits)])


def _notified_surge(moment: Moment, gauge: Place) -> Grades:
    """The notified level (高潮特別警戒水位) warns each area tied to the gauge, inland too."""
    if not (tide := moment.observed(gauge.name, "tide_level")):
        return
    if (limit := gauge.limits["reference_tide"].get(0)) and meets(tide, limit):
        for area in gauge.areas("station"):  # ours: it measures for the area where it stands
            for own in compared(moment, area, TIDES):
                if own.level and own.reading.time == tide.time and moment.edition < 2026:
                    yield area, own._replace(description="高潮警戒水位", gauge=gauge.name)
    if limit := gauge.limits["notified_tide"].get(0):
        grade = graded(tide, {4 if moment.edition >= 2026 else 3: limit})._replace(
            gauge=gauge.name, description="高潮特別警戒水位" if meets(tide, limit) else ""
        )
        if moment.edition >= 2026:
            grade = grade._replace(quality=Quality.BORROWED)
        for area in gauge.areas("storm_surge"):
            own_limits = moment.lookup.limits(area, "tide_level").values()
            inland = all(math.isinf(own.value) for own in own_limits)
            yield area, grade._replace(conclusive=inland)
