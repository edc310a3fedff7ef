"""Where a cycle's members come from, and how they are run."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Self, TypeVar

import numpy as np

from ....geodata.rain.frame import Target
from ....geodata.times import STEP, STEPS_PER_HOUR
from ....kernels.arrays import Floats
from ....kernels.jit import each, thread_count
from ....pipeline.forecast.members import Members
from ..inputs.ensembles import Ensemble
from ..inputs.forecast import Forecast

Result = TypeVar("Result")

# Always the same, so that chances move from cycle to cycle only as the rain does.
SEED = 0
MOST_AT_ONCE = 4  # each holds a copy of the tanks, so many cores must not mean many members


@dataclass(frozen=True)
class Source:
    kind: str  # "ensemble", or the kind of the forecast that the members vary
    count: int
    issued: np.datetime64
    until: np.datetime64
    coarse: bool
    rain: Callable[[int], Iterator[Floats]]  # a member's (step, cell) mm from now, in batches

    @classmethod
    def of_ensemble(
        cls,
        ensemble: Ensemble,
        target: Target,
        now: np.datetime64,
        longest: np.timedelta64,
        batch: int = STEPS_PER_HOUR,
    ) -> Self:
        until = min(ensemble.end, now + longest)

        def rain(member: int) -> Iterator[Floats]:
            return ensemble.rain(member, target, now, until, batch)

        count, coarse = len(ensemble.members), ensemble.is_coarse(until)
        return cls("ensemble", count, ensemble.issued, until, coarse, rain)

    @classmethod
    def around(cls, forecast: Forecast, count: int, target: Target, now: np.datetime64) -> Self:
        assert forecast.issued is not None
        members = Members(target.cells, SEED, STEPS_PER_HOUR if forecast.kind == "file" else 1)
        # Errors grow from the time of issue, and change when the forecast's own hours do.
        age = int((now - forecast.issued) // STEP)

        def rain(member: int) -> Iterator[Floats]:
            for hour, mm in enumerate(forecast.rain):
                yield members.rain(member, mm, age + hour * STEPS_PER_HOUR)

        until = now + STEP * sum(map(len, forecast.rain))
        return cls(forecast.kind, count, forecast.issued, until, forecast.coarse, rain)

    def results(self, work: Callable[[Iterator[Floats]], Result]) -> Iterator[Result]:
        """Of the work on each member's rain, in order. Only a few exist at any time."""
        at_once, numbers = min(thread_count(), MOST_AT_ONCE), range(self.count)
        for first in numbers[::at_once]:
            yield from each(lambda n: work(self.rain(n)), numbers[first : first + at_once])

    def about(self) -> dict[str, object]:
        """For the head of the bulletin."""
        times = {"issued": self.issued, "until": self.until}
        return {"kind": self.kind, "count": self.count, **times, "coarse": self.coarse}
