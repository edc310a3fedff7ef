"""What the observations say at one moment: the fresh values, and the forecast then current."""

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from ...geodata.criteria.elements import DAY, ELEMENTS
from ...geodata.other_hazards.lookup import Lookup, Place
from ...geodata.other_hazards.observations import Key, Observations, Value

# Statements that end by themselves, where any other value would be stale.
EXPIRING = ("tornado", "intensity", "long_period_class", "magnitude", "distant_magnitude")


class Reading(NamedTuple):
    time: int  # seconds since 1970, as are all times here
    value: float
    element: str
    zone: str
    forecast: bool


class Series:
    """The values of one element at one place."""

    def __init__(self, key: Key, values: list[Value], logbook: "Logbook") -> None:
        self.key, self._element = key, ELEMENTS[key.element]
        self._observed = sorted(self._reading(v, v.time) for v in values if not v.forecast)
        self._times = [reading.time for reading in self._observed]
        self._forecasts: dict[int, list[Reading]] = defaultdict(list)
        for value in sorted((v for v in values if v.forecast), key=lambda v: v.time):
            made = logbook.made(value, self._element.timed)
            time = value.time if self._element.timed else made
            self._forecasts[made].append(self._reading(value, time))
        self._made = sorted(self._forecasts)

    def _reading(self, value: Value, time: int) -> Reading:
        return Reading(time, value.value, self.key.element, self.key.zone, value.forecast)

    @property
    def news(self) -> set[int]:
        """The times at which something became known."""
        return {*self._times, *self._made}

    def past(self, now: int, after: float = -math.inf) -> list[Reading]:
        """What was observed up to now, missing values among it."""
        return self._observed[bisect_right(self._times, after) : bisect_right(self._times, now)]

    def backwards(self, now: int) -> Iterator[Reading]:
        return map(self._observed.__getitem__, reversed(range(bisect_right(self._times, now))))

    def current(self, now: int) -> list[Reading]:
        """The latest observation if it is fresh, and what is left of the latest forecast."""
        observed, forecast = self._latest(now)
        if self._element.timed:
            readings = [r for r in observed if now - r.time < self._element.fresh]
            readings += [r for r in forecast if r.time >= now]
        else:
            readings = [r for r in observed + forecast if now - r.time < self._element.fresh]
            if self._element.place != "earthquake":  # there, expected and observed both count
                newest = max((r.time for r in readings), default=now)
                readings = [r for r in readings if r.time == newest]
        return [reading for reading in readings if not math.isnan(reading.value)]

    def outran_forecast(self, now: int) -> bool:
        """Whether the value has risen since the latest forecast was made, or may have."""
        if not (made := bisect_right(self._made, now)):
            return False
        then, last = (next(self.backwards(time), None) for time in (self._made[made - 1], now))
        return last is not None and (then is None or not last.value <= then.value)

    def is_lost(self, now: int) -> bool:
        """Whether a value is missing, or went stale within the past 24 hours."""
        observed, forecast = self._latest(now)
        if any(math.isnan(r.value) and r.time + DAY > now for r in observed + forecast):
            return True
        if self._element.timed and not observed:
            return bool(forecast) and 0 < now - forecast[-1].time < DAY
        last = observed if self._element.timed else observed + forecast
        return bool(last) and 0 <= now - max(last).time - self._element.fresh < DAY

    def _latest(self, now: int) -> tuple[list[Reading], list[Reading]]:
        seen, made = bisect_right(self._times, now), bisect_right(self._made, now)
        forecast = self._forecasts[self._made[made - 1]] if made else []
        return self._observed[max(seen - 1, 0) : seen], forecast


class Logbook:
    """All series, as they were known up to `until`: by default, to the table's end."""

    def __init__(self, observations: Observations, until: int | None = None) -> None:
        values = [value for series in observations.values() for value in series]
        limit = math.inf if until is None else until
        self._observed = sorted({v.time for v in values if not v.forecast and v.time <= limit})
        self._first = int(min([limit, *(value.time for value in values)]))
        self.series: dict[tuple[str, str], list[Series]] = defaultdict(list)  # by place, element
        self.places: dict[str, set[str]] = defaultdict(set)  # by element
        news, ends = set(), set()
        for key, of_key in observations.items():
            series = Series(key, of_key, self)
            self.series[key.place, key.element].append(series)
            self.places[key.element].add(key.place)
            news |= series.news
            if key.element in EXPIRING:
                ends |= {time + ELEMENTS[key.element].fresh for time in series.news}
        last = max(news) if until is None else until
        self.events = sorted(time for time in news | ends if time <= last)
        self.times = sorted({*self.events, last})

    def made(self, forecast: Value, timed: bool) -> int:
        """When a forecast was made: as it says, or else at the last observation before it."""
        if forecast.made is not None:
            return forecast.made
        if not timed:
            return forecast.time
        before = bisect_right(self._observed, forecast.time - 1)
        return self._observed[before - 1] if before else self._first


@dataclass(frozen=True)
class Moment:
    """All that a rule may ask."""

    logbook: Logbook
    lookup: Lookup
    edition: int
    now: int
    at_danger: set[str]  # the gauges that were at their danger level, or coming down from it

    def places(self, *elements: str) -> set[str]:
        """The areas and gauges for which the table has any of these."""
        return set().union(*(self.logbook.places.get(element, ()) for element in elements))

    def gauges(self, *elements: str) -> list[Place]:
        """The gauges for which the table has any of these."""
        names = self.places(*elements)
        return [place for place in self.lookup.places.values() if place.name in names]

    def series(self, place: str, *elements: str) -> list[Series]:
        return [one for name in elements for one in self.logbook.series.get((place, name), ())]

    def readings(self, place: str, *elements: str) -> list[Reading]:
        """The values that count now, in order of time."""
        return sorted(r for one in self.series(place, *elements) for r in one.current(self.now))

    def observed(self, place: str, *elements: str) -> Reading | None:
        """The highest of the fresh observations."""
        return highest([r for r in self.readings(place, *elements) if not r.forecast])

    def is_lost(self, place: str, *elements: str) -> bool:
        return any(one.is_lost(self.now) for one in self.series(place, *elements))


def highest(readings: list[Reading]) -> Reading | None:
    return max(readings, key=lambda reading: reading.value, default=None)
