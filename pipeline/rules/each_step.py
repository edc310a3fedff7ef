"""The rules applied at every step of a record."""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from ...geodata.times import STEPS_PER_HOUR
from ...kernels.arrays import Array, Floats
from ..gaps.fill import Rain
from ..gaps.high_run import BothRuns
from ..levels.table import GOOD, Quality, Rows
from ..models.engine import Engine, Fields, State, Tanks
from .findings import Findings
from .rulebook import Rulebook


@dataclass(frozen=True)
class Batch:
    """A few steps of a record, as the engine left them."""

    rain: Floats  # as it was given, with NaN
    fields: Fields
    tanks: Tanks  # after the last step


@dataclass(frozen=True)
class Decided:
    """A batch, and what was decided at each of its steps."""

    batch: Batch
    findings: Findings  # of its own steps, and then of those that it could look ahead to
    look_ahead: int  # steps
    rows: list[Rows]
    flags: list[Quality]

    def __len__(self) -> int:
        return len(self.rows)

    def seen_at(self, step: int) -> Findings:
        return self.findings[step : step + 1 + self.look_ahead]

    def observed(self, step: int) -> bool:
        return Quality.FORECAST not in self.flags[step]

    def field(self, name: str) -> Array:
        return self.batch.fields.values[name]


def batches(engine: Engine, state: State, rain: Iterable[Rain]) -> Iterator[Batch]:
    """Advance `state` through batches of rain."""
    runs = BothRuns(engine)
    for steps in rain:
        yield Batch(steps.given, runs.advance(state, steps), state.tanks())


def examined(book: Rulebook, record: Iterable[Batch]) -> Iterator[tuple[Batch, Findings]]:
    """The half of the rules that is compiled, and so can run beside the other."""
    return ((batch, book.examine(batch.fields)) for batch in record)


def levels_in_turn(
    book: Rulebook,
    findings: Findings,
    flags: Iterable[Quality],
    before: Rows | None,
    look_ahead_hours: float,
) -> Iterator[Rows]:
    """The levels at each time that has `flags`, taking the findings after it as its forecast."""
    for step, flag in enumerate(flags):
        ahead = findings[step:]
        before = book.decide(ahead[: ahead.within(look_ahead_hours)], before, flag)
        yield before


def decide_each_step(
    book: Rulebook,
    record: Iterable[tuple[Batch, Findings]],
    *,
    spun_up_at: np.datetime64,
    observed_until: np.datetime64,
    look_ahead: int = 0,
    always: Quality = GOOD,
) -> Iterator[Decided]:
    """Decide at each step, taking the next `look_ahead` steps of the record as its forecast."""
    before: Rows | None = None
    for batch, findings in _with_look_ahead(record, look_ahead):
        flags = [
            always
            | (Quality.SPIN_UP if time < spun_up_at else GOOD)
            | (Quality.FORECAST if time > observed_until else GOOD)
            for time in batch.fields.times
        ]
        rows = list(levels_in_turn(book, findings, flags, before, look_ahead / STEPS_PER_HOUR))
        before = rows[-1]
        yield Decided(batch, findings, look_ahead, rows, flags)


def _with_look_ahead(
    record: Iterable[tuple[Batch, Findings]], steps: int
) -> Iterator[tuple[Batch, Findings]]:
    waiting: deque[tuple[Batch, Findings]] = deque()

    def oldest() -> tuple[Batch, Findings]:
        findings = Findings.joined([found for _, found in waiting])
        return waiting.popleft()[0], findings

    for pair in record:
        waiting.append(pair)
        while waiting and sum(len(found) for _, found in waiting) - len(waiting[0][1]) >= steps:
            yield oldest()
    while waiting:
        yield oldest()
