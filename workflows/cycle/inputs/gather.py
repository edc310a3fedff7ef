"""What a cycle finds when it starts: the state to go on from, and all that has come in."""

import hashlib
import json
import math
import zlib
from dataclasses import dataclass, fields
from pathlib import Path

import numpy as np

from ....geodata.errors import InputError, warn
from ....geodata.rain.frame import Frame, RainOptions, Target
from ....geodata.rain.record import Record
from ....geodata.region.placing.place import default_edition
from ....geodata.region.region import Region
from ....geodata.times import (
    STEP,
    floor_to_step,
    show_time,
    to_seconds,
    to_time,
)
from ....pipeline.models.engine import COLD_SPIN_UP, Engine
from ....pipeline.models.parameters import Parameters
from ....pipeline.other_hazards.assessor import Assessor
from ....pipeline.rules.rulebook import Rulebook, shares_by_code
from ..job import Job
from ..state.ledger import Ledger, as_columns, as_table
from ..state.store import StateStore
from . import rewind
from .arrivals import Arrival, Inbox
from .forecast import ensemble_files, fresh_forecasts
from .observations import Assessed, assess_observations, lowest_shares
from .present import Present
from .published import ledger_of_latest
from .rewind import Base, NewStart, Unusable

_HOW_TO_START = "Pass --cold-start to begin with empty tanks, or --initial-soil with JMA's."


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
    ensemble: list[Path]  # the files of fresh ensembles
    ensemble_digest: str  # identifies them, with the rules and criteria

    @property
    def is_nothing(self) -> bool:
        last, same = self.last, (self.base.kept, to_seconds(self.now), self.digest)
        return last is not None and same == (last.kept, last.time, last.inputs)

    @property
    def frames(self) -> list[Frame]:
        return [arrival.frame for arrival in self.arrivals]

    @property
    def rain_until(self) -> np.datetime64:
        return min(self.now, _newest(self.last, self.arrivals))


class Gatherer:
    """Gathers a job's inputs, and changes nothing."""

    def __init__(
        self, job: Job, region: Region, store: StateStore, at: np.datetime64 | None
    ) -> None:
        self.job, self.store, self.region = job, store, region
        self.present = Present(at, job.stale_minutes)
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
            member=job.member,
            interpolation=job.interpolation,
        )
        self.inbox = Inbox(job.state / "files.json", Target(self.region.cells), options)

    def gather(self, last: Ledger | None, start: NewStart) -> Inputs:
        last, arrivals, base = self._base(last and self.present.turned_back(last), start)
        newest = _newest(last, arrivals)
        now = self.present.time(last, newest, lambda: self._has_forecast_after(newest))
        if now <= base.state.time and base.ledger is None:
            raise InputError(
                f"The tanks start at {show_time(base.state.time)}, and {self.job.rain} has no "
                "whole 10-minute step after that. Wait for more rain."
            )
        # The rain's criteria choose the edition: another might leave rain hazards unassessed.
        rules = default_edition(self.region) if self.job.rules is None else self.job.rules
        other_hazards = self._other_hazards(rules, last, now)
        lowered = lowest_shares(self.lowered, other_hazards.lowered if other_hazards else {})
        book = Rulebook(self.region, rules, self.engine.parameters.rules, lowered)
        ensemble = ensemble_files(self.job, self.inbox, now)
        forecasts = fresh_forecasts(self.job, self.inbox, now)
        digest, of_ensemble = self._digest(forecasts, other_hazards), ""
        if ensemble:
            stats = [self.inbox.seen[str(path)]["stat"] for path in ensemble]
            of_ensemble = _hashed([self._digest([], None), lowered, sorted(stats)])
        if ensemble or self.job.members:
            digest = _hashed([digest, of_ensemble, self.job.members])
        found = forecasts, other_hazards, digest, ensemble, of_ensemble
        return Inputs(last, base, arrivals, now, book, *found)

    def _has_forecast_after(self, time: np.datetime64) -> bool:
        fresh = fresh_forecasts(self.job, self.inbox, floor_to_step(self.present.clock))
        return any(issued > to_seconds(time) for issued, _ in fresh)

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
        return assess_observations(
            table, assessor, now, self.present.clock, previous, self.job.timezone
        )

    def _base(
        self, last: Ledger | None, start: NewStart
    ) -> tuple[Ledger | None, list[Arrival], Base]:
        """What was last published, the rain since the oldest kept state, and the state to use."""
        fault = f"{self.job.state} has no state yet."
        if last is not None:
            # Earlier rain can go before an empty start, but only as much as bears on the tanks.
            earliest = to_seconds(to_time(last.time) - COLD_SPIN_UP) if last.cold else math.inf
            arrivals = self._arrivals(min(last.kept[0].time, earliest), last)
            try:
                return last, *self._resume(last, arrivals)
            except Unusable as error:
                fault = f"{error} If that is meant, start anew."
        elif self.store.cycles():
            fault = f"No state in {self.job.state} can be read."
        if not start:
            raise InputError(f"{fault} {_HOW_TO_START}")
        if not (arrivals := self._arrivals(-math.inf, last)):
            raise InputError(f"{self.job.rain} holds no observed rain to start from. Add some.")
        Record(arrival.frame for arrival in arrivals).check_covers(self.region.cells, tell=False)
        base = rewind.begin(self.engine, start, arrivals, anew=bool(self.store.cycles()))
        last = last or self._published(arrivals)
        if base.cold and last is not None and any(last.rain_levels["level"]):
            base.state.degrade()  # empty tanks must not lift what is in force
        return last, arrivals, base

    def _published(self, arrivals: list[Arrival]) -> Ledger | None:
        """What `out` shows, unless that is of a later time: an exercise may begin again."""
        last = ledger_of_latest(self.job.out, self.job.observations is not None)
        newest = _newest(None, arrivals)
        if (latest := self.present.at) is None:
            latest = self.present.clock + STEP if self.present.is_live(None, newest) else newest
        return last if last is not None and to_time(last.time) <= latest else None

    def _resume(self, last: Ledger, arrivals: list[Arrival]) -> tuple[list[Arrival], Base]:
        whole = rewind.undiminished(last, arrivals)
        base = rewind.resume(self.store, last, self.engine, whole)
        if len(whole) < len(arrivals):
            warn(f"Gauge readings have gone from {self.job.rain}, so results are degraded.")
            base.state.degrade()
        return whole, base

    def _arrivals(self, after: float, last: Ledger | None) -> list[Arrival]:
        until = math.inf if self.present.at is None else to_seconds(self.present.at)
        return self.present.until_now(self.inbox.observed(self.job.rain, after, until), last)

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
        return _hashed(said)


def _hashed(said: object) -> str:
    return hashlib.sha256(json.dumps(said).encode()).hexdigest()[:16]


def _newest(last: Ledger | None, arrivals: list[Arrival]) -> np.datetime64:
    """The end of the newest rain that the job has had."""
    earlier = [] if last is None else [to_time(last.rain_until)]
    return max([*earlier, *(arrival.frame.end for arrival in arrivals)])
