"""Which state a cycle starts from: the newest, an earlier one for a late file, or a new one."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ....geodata.errors import InputError, warn
from ....geodata.rain.timeline import Timeline
from ....geodata.times import floor_to_step, show_time, to_seconds, to_time
from ....pipeline.gaps.fill import IN_SIGHT
from ....pipeline.models.engine import COLD_SPIN_UP, Engine, State
from ...initial_state import first_state
from ..state.coverage import end_of
from ..state.ledger import Kept, Ledger
from ..state.store import Damaged, StateStore, warn_of
from .arrivals import Arrival, readings_in

_IN_SIGHT_SECONDS = int(IN_SIGHT // np.timedelta64(1, "s"))


@dataclass(frozen=True)
class NewStart:
    """What the user allows if there is no state to go on from."""

    cold: bool = False
    soil: Path | None = None

    def __bool__(self) -> bool:
        return self.cold or self.soil is not None


@dataclass(frozen=True)
class Base:
    state: State
    ledger: Ledger | None  # of the cycle that left this state
    kept: list[Kept]  # up to this state; empty if it is new
    cold: bool
    anew: bool = False  # it replaces a state that this job cannot use


class Unusable(InputError):
    """There is no state that this job can go on from."""


def resume(store: StateStore, ledger: Ledger, engine: Engine, arrivals: list[Arrival]) -> Base:
    """The newest readable state that precedes all the rain which the ledger does not have."""
    late, reach = _late_from(ledger, arrivals), _reach(ledger, arrivals)
    # How a gap is filled depends on the rain after it, so a state within one must be made again.
    settled = (kept.time + kept.in_gap * _IN_SIGHT_SECONDS for kept in ledger.kept)
    position = max([reach, *(n for n, time in enumerate(settled) if time <= late)])
    # Past damage, an older state can still catch up. A newer one only lacks the late file.
    for n in (*range(position, -1, -1), *range(position + 1, len(ledger.kept))):
        kept = ledger.kept[n]
        try:
            state = store.tanks(kept.folder)
            own = ledger if kept == ledger.kept[-1] else store.ledger(kept.folder)
        except Damaged as error:
            warn_of(error)
            continue
        _check(engine, state, store.folder)
        if late < kept.time and n == reach == 0 and ledger.cold:
            earlier = engine.start(floor_to_step(to_time(int(late))))
            if state.is_degraded:
                earlier.degrade()
            return Base(earlier, None, [], cold=True)
        _warn_if_too_late(ledger, arrivals, kept.time)
        return Base(state, own, ledger.kept[: n + 1], ledger.cold)
    raise Unusable(f"No state in {store.folder} can be read.")


def undiminished(ledger: Ledger, arrivals: list[Arrival]) -> list[Arrival]:
    """Without the frames that have lost a gauge since they were taken in. That is no correction."""
    return [a for a in arrivals if a.frame.readings >= readings_in(ledger.taken.get(a.key, 0))]


def begin(engine: Engine, start: NewStart, arrivals: list[Arrival], anew: bool) -> Base:
    first = floor_to_step(min(arrival.frame.start for arrival in arrivals))
    state = first_state(engine, first, start.soil)
    reached, source = state.time, start.soil
    for frame in (arrival.frame for arrival in arrivals):
        if frame.start - reached > COLD_SPIN_UP:
            raise InputError(
                f"{source} is of {show_time(reached)}, over a week before the rain that follows, "
                f"in {frame.path}. Start without it."
            )
        if frame.end > reached:
            reached, source = frame.end, frame.path
    return Base(state, None, [], start.soil is None, anew)


def _is_new(ledger: Ledger, arrival: Arrival) -> bool:
    return ledger.taken.get(arrival.key) != arrival.checksum


def _late_from(ledger: Ledger, arrivals: list[Arrival]) -> float:
    """The first moment for which a new frame now gives the rain."""
    new = {arrival.frame for arrival in arrivals if _is_new(ledger, arrival)}
    pieces = Timeline.of([arrival.frame for arrival in arrivals]).pieces()
    return float(min((piece.start for piece in pieces if piece.frame in new), default=math.inf))


def _reach(ledger: Ledger, arrivals: list[Arrival]) -> int:
    """The oldest state from which all the rain can still be read. Files get deleted."""
    present = {end_of(arrival.key) for arrival in arrivals}  # a late file may move a start
    gone = max(set(map(end_of, ledger.taken)) - present, default=-math.inf)
    whole = (n for n, kept in enumerate(ledger.kept) if kept.time >= gone)
    return next(whole, len(ledger.kept) - 1)


def _check(engine: Engine, state: State, folder: Path) -> None:
    try:
        engine.check(state)
    except InputError as error:
        raise Unusable(f"{folder}: {error}") from None


def _warn_if_too_late(ledger: Ledger, arrivals: list[Arrival], time: int) -> None:
    for arrival in arrivals:
        if _is_new(ledger, arrival) and to_seconds(arrival.frame.end) <= time:
            warn(
                f"{arrival.frame.path} was not taken in: the rain before "
                f"{show_time(to_time(time))} can no longer be computed again."
            )
            return
