"""The grade that a rule gives an area, and the comparison that most rules are made of."""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from ...geodata.criteria.elements import ELEMENTS
from ...geodata.other_hazards.lookup import Limit, Limits
from ..levels.table import GOOD, Quality
from .moments import Moment, Reading

NO_LIMIT = Limit(math.nan, "")


class Grade(NamedTuple):
    """A level with its evidence. An area takes the highest of its grades."""

    level: int
    reading: Reading
    limit: Limit = NO_LIMIT
    assessed_to: int = 0  # the highest level that could be tested
    description: str = ""
    name: str = ""  # if not the hazard's own for the level
    gauge: str = ""
    paired: tuple[float, float] = (math.nan, math.nan)  # a second value and its threshold
    quality: Quality = GOOD
    conclusive: bool = True  # False if its level 0 may end a warning, but does not show calm
    alert_level: int = 0  # if not that of the hazard's name for the level

    @property
    def rank(self) -> tuple[float, ...]:
        """Evidence is where a level is first reached or, below all, where the lowest is nearest."""
        words = len(self.description)
        if self.level:
            first = -self.reading.time, not self.reading.forecast
            return self.level, self.alert_level, not self.name, *first, words
        gap = abs(self.reading.value - self.limit.value)
        return 0, self.conclusive, -gap if math.isfinite(gap) else -math.inf, words

    def partial(self, is_so: bool = True) -> "Grade":
        return self._replace(quality=self.quality | Quality.PARTIAL) if is_so else self


Grades = Iterable[tuple[str, Grade]]  # with the area's code


def fixed(value: float) -> Limit:
    """A threshold that is the same in all of Japan."""
    return Limit(value, "published")


def meets(reading: Reading, limit: Limit) -> bool:
    """At or above the limit, or at or below it for such as visibility."""
    if ELEMENTS[reading.element].low_is_bad:
        return reading.value <= limit.value < math.inf
    return reading.value >= limit.value


def graded(reading: Reading, limits: Limits, *, exceeding: bool = False) -> Grade:
    """The highest level met. With `exceeding`, a value equal to a limit does not meet it."""
    met = [
        level
        for level, limit in limits.items()
        if meets(reading, limit) and not (exceeding and reading.value == limit.value)
    ]
    level = max(met, default=0)
    return Grade(level, reading, limits[level or min(limits)], max(limits))


def only(limits: Limits, levels: Iterable[int]) -> Limits:
    return {level: limits[level] for level in levels if level in limits}


def worst(grades: Iterable[Grade]) -> Grade | None:
    return max(grades, key=lambda grade: grade.rank, default=None)


class Comparison(NamedTuple):
    """An element against an area's own criteria."""

    criterion: str
    elements: tuple[str, ...]
    levels: tuple[int, ...] = (2, 3)


def compared(moment: Moment, area: str, *comparisons: Comparison) -> Iterator[Grade]:
    """A grade for each value that has a criterion.

    They are partial if the area has criteria that no value speaks to: the sea, or another coast.
    """
    grades, lacking = [], False
    for comparison in comparisons:
        readings = moment.readings(area, *comparison.elements)
        zones = {reading.zone for reading in readings}
        if "" not in zones:
            is_set = bool(only(moment.lookup.limits(area, comparison.criterion), comparison.levels))
            covered = zones and zones >= moment.lookup.zones_of(area, comparison.criterion)
            lacking |= is_set and not covered
        for reading in readings:
            limits = only(
                moment.lookup.limits(area, comparison.criterion, reading.zone), comparison.levels
            )
            if limits:
                grades.append(graded(reading, limits).partial(len(limits) < len(comparison.levels)))
    return (grade.partial(lacking) for grade in grades)


def everywhere(moment: Moment, *comparisons: Comparison) -> Grades:
    """`compared`, for each area that has a value."""
    areas = moment.places(
        *(element for comparison in comparisons for element in comparison.elements)
    )
    return ((area, grade) for area in areas for grade in compared(moment, area, *comparisons))
