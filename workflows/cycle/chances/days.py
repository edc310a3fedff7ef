"""A job's early notice. Days of members take long, so it is kept from cycle to cycle."""

import json
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ....geodata.files.atomic import new_file
from ....geodata.rain.frame import Target
from ....geodata.rain.steps import steps_per_batch
from ....geodata.times import HOUR, STEP, show_time, to_seconds
from ....pipeline.forecast.early_notice import EarlyNotice, day_of
from ....pipeline.levels.table import Quality
from ....pipeline.models.engine import Engine, State
from ....pipeline.rules.rulebook import Rulebook
from ..decision import run_forecast
from ..inputs.ensembles import USABLE_SECONDS, Ensemble
from .members import Source

VERSION, FILE = 1, "early-notice.json"
SHORTEST = 24 * HOUR  # an ensemble must reach further from its issue
RENEWED_AFTER_SECONDS = 3 * 3600  # so that it follows the rain that really fell
# Some seconds' worth. More is left until the cycle has published, and the next one shows it.
MOST_CELL_STEPS_BEFORE_PUBLISHING = 100_000_000


class Notice(NamedTuple):
    made_from: str  # identifies the files and the criteria
    made_at: int
    issued: int
    about: dict[str, Any]
    rows: list[dict[str, Any]]

    def from_today(self, now: np.datetime64) -> list[dict[str, Any]]:
        today = str(day_of(np.array([now + STEP]))[0])
        return [row for row in self.rows if row["date"] >= today]


def kept_notice(folder: Path, now: np.datetime64) -> Notice | None:
    """It is only a cache: one that cannot be read, or is too old, is as none."""
    with suppress(OSError, ValueError, KeyError, TypeError):
        stored = json.loads((folder / FILE).read_bytes())
        notice, time = Notice(**stored["notice"]), to_seconds(now)
        if (
            stored["version"] == VERSION
            and notice.made_at <= time <= notice.issued + USABLE_SECONDS
        ):
            return notice
    return None


def is_current(notice: Notice | None, made_from: str, now: np.datetime64) -> bool:
    if notice is None or notice.made_from != made_from:
        return False
    return to_seconds(now) - notice.made_at < RENEWED_AFTER_SECONDS


class NextDays:
    def __init__(self, engine: Engine, state: State, book: Rulebook, runs: list[Ensemble]) -> None:
        """Of the `runs`, newest first, it takes the first that reaches furthest."""
        self.engine, self.state, self.book = engine, state, book
        self.notice, cells = EarlyNotice(book, state.time), book.region.cells
        last = self.notice.ends[-1]
        run = max(runs, key=lambda run: to_seconds(min(run.end, last)))
        batch = steps_per_batch(len(cells))
        self.source = Source.of_ensemble(run, Target(cells), state.time, last - state.time, batch)
        cell_steps = int((self.source.until - state.time) // STEP) * len(cells) * self.source.count
        self.is_quick = cell_steps <= MOST_CELL_STEPS_BEFORE_PUBLISHING

    def make(self, folder: Path, made_from: str, flags: Quality) -> Notice:
        source, now = self.source, self.state.time
        for member in source.results(
            lambda rain: self.notice.of_member(
                found for _, found in run_forecast(self.engine, self.state, self.book, rain)
            )
        ):
            self.notice.add(*member)
        table = self.notice.table(source.until, flags | Quality.COARSE * source.coarse)
        rows = json.loads(table.to_json(orient="records", double_precision=4))
        about = json.loads(json.dumps(source.about() | {"made_at": now}, default=show_time))
        notice = Notice(made_from, to_seconds(now), to_seconds(source.issued), about, rows)
        with new_file(folder / FILE) as draft:
            draft.write_text(json.dumps({"version": VERSION, "notice": notice._asdict()}))
        return notice
