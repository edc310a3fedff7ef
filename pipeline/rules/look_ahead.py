"""Deciding at many steps at once, each of which takes some steps after it as its forecast."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ...kernels.arrays import Array, Ints, Mask, Times
from ...kernels.columns import following, step_of_highest


@dataclass(frozen=True)
class LookAhead:
    """Step t sees the steps `t:stops[t]`. Methods take (time, area) and give (step, area)."""

    seconds: Ints  # of all times, since 1970
    stops: Ints

    @classmethod
    def of(cls, times: Times, steps: int = 1, hours: float = np.inf) -> Self:
        """For the first `steps` of the times."""
        seconds = times.astype("datetime64[s]").view(np.int64)
        return cls(seconds, np.full(steps, len(times))).within(hours)

    def __len__(self) -> int:
        return len(self.stops)

    def within(self, hours: float) -> Self:
        """Seeing no time that lies more than this ahead."""
        if hours == np.inf:
            return self
        until = self.seconds[: len(self)] + min(int(hours * 3600 + 1e-3), 10**12)
        return type(self)(self.seconds, self.stops.clip(max=self.seconds.searchsorted(until + 1)))

    @property
    def an_hour_on(self) -> Ints:
        """The first step that lies an hour or more ahead."""
        return self.seconds.searchsorted(self.seconds[: len(self)] + 3600)

    def first(self, marked: Mask) -> Ints:
        """The first marked step in sight, or -1."""
        found = following(np.ascontiguousarray(marked))[: len(self)]
        return np.where(found < self.stops[:, None], found, np.int32(-1))

    def any(self, marked: Mask, start: Ints | None = None) -> Mask:
        """Whether a step in sight is marked. `start` is the first to count, if not the present."""
        if not marked.any():
            return np.zeros((len(self), marked.shape[1]), np.bool_)
        if start is None and (marked == marked[0]).all():
            return np.array(marked[: len(self)])
        found = following(np.ascontiguousarray(marked))
        if start is None:
            found = found[: len(self)]
        else:
            found = found[start] if start.ndim == 1 else np.take_along_axis(found, start, axis=0)
        return np.asarray(found < self.stops[:, None].astype(np.int32))

    def later(self, marked: Mask) -> Mask:
        """The same of the forecast alone."""
        return self.any(marked, np.arange(1, len(self) + 1))

    def highest(self, values: Array) -> Ints:
        """The first step in sight that has the highest value, or -1 if all are NaN."""
        return step_of_highest(np.ascontiguousarray(values, np.float64), self.stops)
