"""Snow, fog, dry air, frost, cold, ash, and the forecaster's calls."""

import math
from collections import Counter
from collections.abc import Callable
from datetime import datetime
from itertools import pairwise

from ...geodata.criteria.elements import DAY, HOUR
from ...geodata.other_hazards.lookup import Limit
from ...geodata.times import JST
from ..levels.strength_terms import WIND, Scale
from .grading import Comparison, Grade, Grades, compared, everywhere, fixed, graded, meets, worst
from .moments import Moment, Reading
from .storms import LAND_WIND

SNOWFALL = Comparison("snowfall_12h", ("snowfall_12h",))
SNOW_DEPTH = Comparison("snow_depth_50y", ("snow_depth",), (5,))
SNOW_SPREAD = 0.5  # ours: the share of a prefecture's areas that stands for its spread
FOG = tuple(Comparison(name, (name,), (2,)) for name in ("visibility_land", "visibility_sea"))
HUMIDITY = Comparison("min_humidity", ("humidity", "min_humidity"), (2,))
TEMPERATURES = ("temperature", "min_temperature")
TODAYS_WEIGHT = 0.3  # in the effective humidity
SETTLED_DAYS = 7  # after which the first day's weight in it is about a tenth
REMEMBERED_DAYS = 30
# Ours: the sources name the seasons but do not date them.
LATE_FROST_MONTHS = (3, 4, 5)
WINTER_MONTHS = (12, 1, 2)
ASH = {1: fixed(0), 2: fixed(0.1), 3: fixed(1)}  # mm
ASH_WORDS = Scale({1: "少量", 2: "やや多量", 3: "多量"})
EARLY_NOTICES = {"early_notice": "", "early_notice_rain": "大雨", "early_notice_surge": "高潮"}


def snow(moment: Moment) -> Grades:
    yield from everywhere(moment, SNOWFALL)
    deep: dict[str, Grade] = {}
    for area in moment.places("snow_depth"):
        if (depth := worst(compared(moment, area, SNOW_DEPTH))) and depth.level:
            deep[area] = depth
    if not deep:
        return
    areas = moment.lookup.areas
    office = areas["prefecture_code"].where(areas["prefecture_code"] != "", areas["code"].str[:2])
    prefecture = dict(zip(areas["code"], office, strict=True))
    size, count = Counter(prefecture.values()), Counter(prefecture[area] for area in deep)
    for area, depth in deep.items():
        if count[prefecture[area]] >= max(2, SNOW_SPREAD * size[prefecture[area]]):
            yield from ((area, grade) for grade in _further_day(moment, area, depth))


def _further_day(moment: Moment, area: str, depth: Grade) -> list[Grade]:
    """The special warning, if warning-level snow is forecast for a day after that depth."""
    start, falls = max(depth.reading.time, moment.now), list(compared(moment, area, SNOWFALL))
    known = False
    for zone in {fall.reading.zone for fall in falls}:
        day = [f for f in falls if f.reading.zone == zone and f.reading.time > start]
        ends = [n for n, fall in enumerate(day) if fall.reading.time >= start + DAY]
        day = day[: ends[0] + 1] if ends else []
        times = [start, *(fall.reading.time for fall in day)]
        if day and all(later - earlier <= 12 * HOUR for earlier, later in pairwise(times)):
            known = True
            if all(fall.level == 3 for fall in day):
                least = min(day, key=lambda fall: fall.reading.value)
                return [depth._replace(paired=(least.reading.value, least.limit.value))]
    return [fall.partial(not known) for fall in falls]


def fog(moment: Moment) -> Grades:
    return everywhere(moment, *FOG)


def dry(moment: Moment) -> Grades:
    """Both humidities must be low. Where the effective one is unknown, the other decides."""
    for area, grade in everywhere(moment, HUMIDITY):
        limit = moment.lookup.limits(area, "effective_humidity").get(2, Limit(math.nan, ""))
        effective, settled = _effective_humidity(moment, area, grade.reading.time)
        too_moist = effective > limit.value or math.isinf(limit.value)
        both = grade._replace(level=0 if too_moist else grade.level)
        both = both._replace(paired=(effective, limit.value))
        yield area, both.partial(bool(grade.level) and (not settled or math.isnan(limit.value)))


def _effective_humidity(moment: Moment, area: str, time: int) -> tuple[float, bool]:
    """On the day of `time`, or else the day before; and whether enough days went into it.

    Today's is 0.3 of today's mean humidity and 0.7 of yesterday's effective humidity (実効湿度).
    """
    given = moment.readings(area, "effective_humidity", "mean_humidity")
    for series in moment.series(area, "effective_humidity", "mean_humidity"):
        month = series.past(moment.now, time - (REMEMBERED_DAYS + 1) * DAY)
        given += [reading for reading in month if not math.isnan(reading.value)]
    by_day = {(_day(r.time), r.element): r.value for r in sorted(given)}
    value, days, today = math.nan, 0, _day(time)
    for day in range(today - REMEMBERED_DAYS, today + 1):
        if (day, "effective_humidity") in by_day:
            value, days = by_day[day, "effective_humidity"], SETTLED_DAYS
        elif (mean := by_day.get((day, "mean_humidity"))) is not None:
            value = TODAYS_WEIGHT * mean + (1 - TODAYS_WEIGHT) * value if days else mean
            days += 1
        elif day < today:
            value, days = math.nan, 0
    return round(value, 6), days >= SETTLED_DAYS


def _day(time: int) -> int:
    return datetime.fromtimestamp(time, JST).toordinal()


def fire_weather(moment: Moment) -> Grades:
    """火災気象通報: the criterion of the advisory for dry air, or of that for wind on land."""
    # This is Aichi's rule. Ours: it serves elsewhere too.
    dry_air, winds = list(dry(moment)), list(everywhere(moment, LAND_WIND))
    both = {area for area, _ in dry_air} & {area for area, _ in winds}
    for area, grade in dry_air:
        yield area, grade.partial(area not in both)
    for area, grade in winds:
        reading = grade.reading
        if limit := moment.lookup.limits(area, LAND_WIND.criterion, reading.zone).get(2):
            windy = graded(reading, {2: limit})._replace(description=WIND.of(reading.value))
            yield area, windy.partial(area not in both)


def seasonal(criterion: str, months: tuple[int, ...]) -> Callable[[Moment], Grades]:
    """An advisory for low temperature, in these months of Japan's time."""

    def rule(moment: Moment) -> Grades:
        for area, grade in everywhere(moment, Comparison(criterion, TEMPERATURES, (2,))):
            in_season = datetime.fromtimestamp(grade.reading.time, JST).month in months
            yield area, grade._replace(level=grade.level * in_season)

    return rule


def ash(moment: Moment) -> Grades:
    for area in moment.places("ash_depth"):
        for reading in moment.readings(area, "ash_depth"):
            grade = graded(reading, ASH, exceeding=not meets(reading, ASH[2]))
            yield area, grade._replace(description=ASH_WORDS.of(grade.level))


def call(element: str, level: int) -> Callable[[Moment], Grades]:
    """A forecaster's call, which has no numeric criterion and passes through."""

    def rule(moment: Moment) -> Grades:
        for area in moment.places(element):
            for reading in moment.readings(area, element):
                yield area, Grade(level * int(reading.value), reading, assessed_to=level)

    return rule


def early_notice(moment: Moment) -> Grades:
    for area in moment.places(*EARLY_NOTICES):
        if readings := moment.readings(area, *EARLY_NOTICES):
            due = [reading for reading in readings if reading.value]
            # Rain and surge go first, since they alone correspond to an alert level.
            first = max(due or readings, key=lambda r: (bool(EARLY_NOTICES[r.element]), r.value))
            words = "、".join(map(_likelihood, due))
            yield area, Grade(int(bool(due)), first, assessed_to=1, description=words)


def _likelihood(reading: Reading) -> str:
    word = "高" if reading.value == 2 else "中"
    return f"{subject}［{word}］" if (subject := EARLY_NOTICES[reading.element]) else word
