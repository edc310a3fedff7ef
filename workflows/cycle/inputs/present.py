"""The time that a cycle decides for, and whether its rain is of that time."""

import math
from collections.abc import Callable

import numpy as np

from ....geodata import times
from ....geodata.errors import InputError, warn
from ....geodata.times import HOUR, MINUTE, STEP, floor_to_step, show_time, to_seconds, to_time
from ..state.coverage import LONGEST_BACKLOG
from ..state.ledger import Columns, Ledger
from .arrivals import Arrival

# Rain stamped further ahead of the clock is a mistake, which would leave the state stuck there.
CLOCK_TOLERANCE = STEP
LIVE_WITHIN = 24 * HOUR  # a job whose rain has always been older is an exercise


class Present:
    """It is the end of the newest rain, unless `at` is given or a live job's rain has stopped."""

    def __init__(self, at: np.datetime64 | None, stale_minutes: float) -> None:
        self.at, self.stale_minutes = at, stale_minutes
        self.clock = times.clock() if at is None else at
        self.clock_is_slow = False

    def age_of(self, time: np.datetime64) -> tuple[int, bool]:
        """In whole minutes, and whether that is stale. Rain from the future is no fresher."""
        minutes = float((self.clock - time) / MINUTE)
        ahead = self.at is None and -minutes > max(self.stale_minutes, CLOCK_TOLERANCE / MINUTE)
        return math.floor(minutes), minutes > self.stale_minutes or ahead or self.clock_is_slow

    def until_now(self, arrivals: list[Arrival], last: Ledger | None) -> list[Arrival]:
        """Without the rain of the future. If that follows on from the past, the clock is wrong."""
        latest = self.clock + CLOCK_TOLERANCE
        if self.at is not None or not (
            early := [a.frame for a in arrivals if a.frame.end > latest]
        ):
            return arrivals
        reached = latest if last is None else max(latest, to_time(last.rain_until))
        for frame in early:
            reached = max(reached, frame.end) if frame.start <= reached + HOUR else reached
        self.clock_is_slow = bool((reached - latest) / MINUTE > self.stale_minutes)
        remedy = "--at takes it in."
        if self.clock_is_slow:
            remedy = f"Check this machine's clock, which says {show_time(self.clock)}."
        when = show_time(early[0].end)
        warn(f"{early[0].path} has rain of {when}, in the future, and was skipped. {remedy}")
        return [arrival for arrival in arrivals if arrival.frame.end <= latest]

    def is_live(self, last: Ledger | None, rain_until: np.datetime64) -> bool:
        is_recent = self.at is None and abs(self.clock - rain_until) <= LIVE_WITHIN
        return bool(is_recent or (last is not None and last.live))

    def arrived(self, last: Ledger | None, rain_until: np.datetime64) -> int:
        """When the job first had rain up to this time, in seconds since 1970."""
        is_new = last is None or to_seconds(rain_until) > last.rain_until
        return to_seconds(self.clock) if last is None or is_new else last.arrived

    def time(
        self, last: Ledger | None, rain_until: np.datetime64, has_forecast: Callable[[], bool]
    ) -> np.datetime64:
        """`rain_until` is the end of the newest rain that has ever been in hand.

        `has_forecast` tells whether one was issued after it, and is fresh by the clock.
        """
        reached = rain_until if last is None else max(rain_until, to_time(last.time))
        if self.at is None:
            goes_on = self._goes_by_clock(last, rain_until, has_forecast)
            is_in_reach = to_seconds(self.clock) - to_seconds(reached) <= LONGEST_BACKLOG
            return floor_to_step(max(reached, self.clock) if goes_on and is_in_reach else reached)
        if (now := floor_to_step(self.at)) > max(reached, times.clock()) + CLOCK_TOLERANCE:
            raise InputError(
                "--at is ahead of both the clock and the rain, and a job cannot go back. Check it."
            )
        if last is not None and now < to_time(last.time):
            raise InputError(
                f"--at is before {show_time(to_time(last.time))}, which the job has already "
                "published. Use `amadoi replay` for the past."
            )
        return now

    def _goes_by_clock(
        self, last: Ledger | None, rain_until: np.datetime64, has_forecast: Callable[[], bool]
    ) -> bool:
        """Old rain that keeps coming is a slow feed or a fast clock, and is followed as it is.

        By the clock its present would always be missing, and no level could ever end.
        """
        limit = self.stale_minutes
        if not self.is_live(last, rain_until) or (self.clock - rain_until) / MINUTE <= limit:
            return False
        arrived = to_time(self.arrived(last, rain_until))
        came_stale = (arrived - rain_until) / MINUTE > limit
        if not came_stale or abs(self.clock - arrived) / MINUTE > limit or has_forecast():
            return True
        warn(
            f"The newest rain ends {show_time(rain_until)}, and was already stale when it came. "
            f"Check the feed, and this machine's clock, which says {show_time(self.clock)}."
        )
        return False

    def turned_back(self, last: Ledger) -> Ledger:
        """Without the states that a fast clock had led to, once that clock is put right."""
        latest = to_seconds(self.clock + CLOCK_TOLERANCE)
        kept = [state for state in last.kept if state.time <= max(last.rain_until, latest)]
        if self.at is not None or not last.rain_until <= latest < last.time or not kept:
            return last
        warn(f"The clock has gone back from {show_time(to_time(last.time))}. So does the job.")
        others = last.other_levels and _until(last.other_levels, kept[-1].time)
        levels = {"rain_levels": _until(last.rain_levels, kept[-1].time), "other_levels": others}
        return last.model_copy(update={"kept": kept, "inputs": ""} | levels)


def _until(levels: Columns, seconds: int) -> Columns:
    latest = str(np.datetime_as_string(to_time(seconds), "s", "UTC"))
    names = ("time", "last_met", "time_reached")
    return levels | {name: [time and min(time, latest) for time in levels[name]] for name in names}
