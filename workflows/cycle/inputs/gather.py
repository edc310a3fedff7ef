"""What a cycle finds when it starts: the state to go on from, and all that has come in."""

import hashlib
import json
import math
import zlib
from dataclasses import dataclass, fields
from datetime import UTC, datetime

import numpy as np

from ....geodata.errors import InputError, warn
from ....geodata.rain.frame import Frame, RainOptions, Target
from ....geodata.rain.record import Record
from ....geodata.region.placing.place import default_edition
from ....geodata.region.store import open_region
from ....geodata.times import (
    MINUTE,
    STEP,
    floor_to_step,
    from_datetime,
    show_time,
    to_seconds,
    to_time,
)
from ....pipeline.models.engine import Engine
from ....pipeline.models.parameters import Parameters
from ....pipeline.other_hazards.assessor import Assessor
from ....pipeline.rules.rulebook import Rulebook, shares_by_code
from ..job import Job
from ..state.ledger import Ledger, as_columns, as_table
from ..state.store import StateStore
from . import rewind
from .arrivals import Arrival, Inbox
from .forecast import fresh_forecasts
from .observations import Assessed, assess_observations, lowest_shares
from .rewind import Base, NewStart, Unusable

# Rain stamped further ahead of the clock is a mistake, which would leave the state stuck there.
CLOCK_TOLERANCE = STEP
_HOW_TO_START = "Pass --cold-start to begin with empty tanks, or --initial-soil with JMA's."


def _clock() -> np.datetime64:
    return from_datetime(datetime.now(UTC))


@dataclass(frozen=True)
class Inputs:
    last: Ledger | None  # of the cycle before
    base: Base
    arrivals: list[Arrival]
    now: np.datetime64
    book: Rulebook
    forecasts: list[tuple[int, list[Frame]]]
    other_hazards: Assessed | None
    digest: str  # identifies all but the rain that the decision rests on

    @property
    def is_nothing(self) -> bool:
        last, same = self.last, (self.base.kept, to_seconds(self.now), self.digest)
        return last is not None and same == (last.kept, last.time, last.inputs)

    @property
    def frames(self) -> list[Frame]:
        return [arrival.frame for arrival in self.arrivals]

    @property
    def rain_until(self) -> np.datetime64:
        earlier = [] if self.last is None else [to_time(self.last.rain_until)]
        return min(self.now, max([*earlier, *(frame.end for frame in self.frames)]))


class Gatherer:
    """Gathers a job's inputs, and changes nothing."""

    def __init__(self, job: Job, store: StateStore, at: np.datetime64 | None) -> None:
        self.job, self.store, self.at = job, store, at
        self.clock = _clock() if at is None else at
        self.region = open_region(job.region, estimate_missing=job.estimate_missing)
        self.engine = Engine(self.region, Parameters.changed(job.parameters))
        self.lowered = shares_by_code(self.region.areas, job.lowered)
        options = RainOptions(
            job.stations,
            job.timezone,
            job.variable,
            job.units,
            job.interval,
            job.max_distance,
            unattended=True,
        )
        self.inbox = Inbox(job.state / "files.json", Target(self.region.cells), options)

    def gather(self, last: Ledger | None, start: NewStart) -> Inputs:
        arrivals, base = self._base(last, start)
        now = self._now(last, base, arrivals)
        # The rain's criteria choose the edition: another might leave rain hazards unassessed.
        rules = default_edition(self.region) if self.job.rules is None else self.job.rules
        other_hazards = self._other_hazards(rules, last, now)
        lowered = lowest_shares(self.lowered, other_hazards.lowered if other_hazards else {})
        book = Rulebook(self.region, rules, self.engine.parameters.rules, lowered)
        forecasts = fresh_forecasts(self.job, self.inbox, now)
        digest = self._digest(forecasts, other_hazards)
        return Inputs(last, base, arrivals, now, book, forecasts, other_hazards, digest)

    def age_of(self, time: np.datetime64) -> tuple[int, bool]:
        """In whole minutes, and whether that is stale."""
        minutes = float((self.clock - time) / MINUTE)
        return math.floor(minutes), minutes > self.job.stale_minutes

    def _other_hazards(
        self, rules: str | int, last: Ledger | None, now: np.datetime64
    ) -> Assessed | None:
        if (table := self.job.observations) is None:
            return None
        previous = None
        if last is not None and last.other_levels is not None:
            still = {a: share for a, share in last.lowered.items() if self.lowered.get(a) != 1}
            previous = Assessed(as_table(last.other_levels), still)
        assessor = Assessor(self.region, rules, self.engine.parameters.rules)
        return assess_observations(table, assessor, now, self.clock, previous, self.job.timezone)

    def _base(self, last: Ledger | None, start: NewStart) -> tuple[list[Arrival], Base]:
        fault = f"{self.job.state} has no state yet."
        if last is not None:
            arrivals = self._arrivals(-math.inf if last.cold else last.kept[0].time)
            try:
                return self._resume(last, arrivals)
            except Unusable as error:
                fault = f"{error} If that is meant, start anew."
        elif self.store.cycles():
            fault = f"No state in {self.job.state} can be read."
        if not start:
            raise InputError(f"{fault} {_HOW_TO_START}")
        if not (arrivals := self._arrivals(-math.inf)):
            raise InputError(f"{self.job.rain} holds no observed rain to start from. Add some.")
        Record(arrival.frame for arrival in arrivals).check_covers(self.region.cells)
        base = rewind.begin(self.engine, start, arrivals, anew=bool(self.store.cycles()))
        if base.cold and last is not None and any(last.rain_levels["level"]):
            base.state.degrade()  # empty tanks must not lift what is in force
        return arrivals, base

    def _resume(self, last: Ledger, arrivals: list[Arrival]) -> tuple[list[Arrival], Base]:
        whole = rewind.undiminished(last, arrivals)
        base = rewind.resume(self.store, last, self.engine, whole)
        if len(whole) < len(arrivals):
            warn(f"Gauge readings have gone from {self.job.rain}, so results are degraded.")
            base.state.degrade()
        return whole, base

    def _arrivals(self, after: float) -> list[Arrival]:
        if self.at is not None:
            return self.inbox.observed(self.job.rain, after, to_seconds(self.at))
        arrivals = self.inbox.observed(self.job.rain, after, math.inf)
        latest = self.clock + CLOCK_TOLERANCE
        if early := [arrival.frame for arrival in arrivals if arrival.frame.end > latest]:
            when = show_time(early[0].end)
            warn(f"Skipped: {early[0].path} has rain of {when}, in the future. --at takes it in.")
        return [arrival for arrival in arrivals if arrival.frame.end <= latest]

    def _now(self, last: Ledger | None, base: Base, arrivals: list[Arrival]) -> np.datetime64:
        reached = [] if last is None else [to_time(last.time)]
        now = floor_to_step(self.at or max([*reached, *(a.frame.end for a in arrivals)]))
        if now > max([*reached, _clock(), *(a.frame.end for a in arrivals)]) + CLOCK_TOLERANCE:
            raise InputError(
                "--at is ahead of both the clock and the rain, and a job cannot go back. Check it."
            )
        if reached and now < reached[0]:
            raise InputError(
                f"--at is before {show_time(reached[0])}, which the job has already published. "
                "Use `amadoi replay` for the past."
            )
        if now <= base.state.time and base.ledger is None:
            raise InputError(
                f"The tanks start at {show_time(base.state.time)}, and {self.job.rain} has no "
                "whole 10-minute step after that. Wait for more rain."
            )
        return now

    def _digest(
        self, forecasts: list[tuple[int, list[Frame]]], other_hazards: Assessed | None
    ) -> str:
        """Changes with anything but the rain that could change the decision."""
        settings = {"rules", "estimate_missing", "lowered", "parameters", "nowcast"}
        criteria = (getattr(self.region.criteria, f.name) for f in fields(self.region.criteria))
        said = [
            self.job.model_dump(include=settings),
            self.region.areas["code"].tolist(),
            [zlib.crc32(array.tobytes()) for array in criteria],
            [(issued, self.inbox.stamp(frames)) for issued, frames in forecasts[:1]],
            other_hazards
            and (other_hazards.lowered, as_columns(other_hazards.levels.drop(columns="status"))),
        ]
        return hashlib.sha256(json.dumps(said).encode()).hexdigest()[:16]
