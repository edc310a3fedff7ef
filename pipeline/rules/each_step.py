"""The rules applied at every step of a record."""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from ...kernels.arrays import Array, Floats
from ..levels.table import Quality, Rows
from ..models.engine import Engine, Fields, State, Tanks
from .findings import Findings
from .rulebook import Rulebook


@dataclass(frozen=True)
class Stretch:
    """A few steps of a record, as the engine left them."""

    rain: Floats
    fields: Fields
    tanks: Tanks  # after the last step


@dataclass(frozen=True)
class Judged:
    """A stretch, and what was decided at each of its steps."""

    stretch: Stretch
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
        return self.stretch.fields.values[name]


def stretches(engine: Engine, state: State, rain: Iterable[Floats]) -> Iterator[Stretch]:
    """Advance `state` through blocks of (step, cell) rain."""
    for block in rain:
        yield Stretch(block, engine.advance(state, block), state.tanks())


def examined(book: Rulebook, record: Iterable[Stretch]) -> Iterator[tuple[Stretch, Findings]]:
    """The half of the rules that is compiled, and so can run beside the other."""
    return ((stretch, book.examine(stretch.fields)) for stretch in record)


def watch(
    book: Rulebook,
    record: Iterable[tuple[Stretch, Findings]],
    *,
    spun_up_at: np.datetime64,
    observed_until: np.datetime64,
    look_ahead: int = 0,
) -> Iterator[Judged]:
    """Decide at each step, taking the next `look_ahead` steps of the record as its forecast."""
    before: Rows | None = None
    for stretch, findings in _with_outlook(record, look_ahead):
        judged = Judged(stretch, findings, look_ahead, [], [])
        for step, time in enumerate(stretch.fields.times):
            flags = Quality(0)
            if time < spun_up_at:
                flags |= Quality.SPIN_UP
            if time > observed_until:
                flags |= Quality.FORECAST
            before = book.decide(judged.seen_at(step), before, flags)
            judged.rows.append(before)
            judged.flags.append(flags)
        yield judged


def _with_outlook(
    record: Iterable[tuple[Stretch, Findings]], steps: int
) -> Iterator[tuple[Stretch, Findings]]:
    waiting: deque[tuple[Stretch, Findings]] = deque()

    def oldest() -> tuple[Stretch, Findings]:
        findings = Findings.joined([found for _, found in waiting])
        return waiting.popleft()[0], findings

    for pair in record:
        waiting.append(pair)
        while waiting and sum(len(found) for _, found in waiting) - len(waiting[0][1]) >= steps:
            yield oldest()
    while waiting:
        yield oldest()
