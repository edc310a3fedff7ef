"""One cycle, from the job file to the published folder."""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd

from ...geodata.files.atomic import new_folder
from ...geodata.times import STEP, show_time, to_seconds, to_time
from ...pipeline.levels.merging import with_rain
from ...pipeline.levels.table import Rows, from_table, to_table
from ..products.telegrams.offices import Issue
from ..products.telegrams.write import write_telegrams
from .changes import RunningLevels, changes_from, dropped, restated
from .decision import catch_up, look_ahead
from .inputs import rewind
from .inputs.forecast import forecast_at
from .inputs.gather import Gatherer, Inputs
from .inputs.rewind import NewStart
from .job import read_job
from .log import Log, logged
from .outputs import hook
from .outputs.folder import Products
from .outputs.history import keeper
from .outputs.outbox import Outbox
from .state.ledger import Kept, Ledger, as_columns, as_table
from .state.lock import locked
from .state.store import LEDGER, StateStore, write_tanks


def run_cycle(path: Path, at: np.datetime64 | None, start: NewStart) -> None:
    job = read_job(path)
    with locked(job.state), logged() as log:
        store, outbox = StateStore(job.state), Outbox(job.out)
        store.clear_drafts()
        ledger = store.newest_ledger()
        outbox.recover(ledger.published if ledger else None)
        gatherer = Gatherer(job, store, at)
        inputs = gatherer.gather(ledger, start)
        log.lap("read")
        result = "nothing-new"
        if ledger is None or not inputs.is_nothing or not (job.out / ledger.published).exists():
            result = "published"
            ledger = _Publication(gatherer, inputs, outbox, log).make()
            outbox.show(ledger.published)
        log.note(result=result, folder=ledger.published)
        age, stale = gatherer.age_of(to_time(ledger.rain_until))
        log.note(age_min=age, stale=stale)
        gatherer.inbox.save()
        store.prune(ledger)
        hook.deliver(job, ledger.undelivered, path.absolute().parent)
        outbox.prune(ledger.published, job.keep_hours)


class _Publication:
    """Advances the state and writes the products. The state's rename commits both."""

    def __init__(self, gatherer: Gatherer, inputs: Inputs, outbox: Outbox, log: Log) -> None:
        self.gatherer, self.inputs, self.outbox, self.log = gatherer, inputs, outbox, log
        self.job, self.engine, self.store = gatherer.job, gatherer.engine, gatherer.store
        self.state, self.last = inputs.base.state, inputs.last
        self.published = self._rain_rows(inputs.last)
        # A new start that begins after the last cycle also follows on from what that published.
        follows = inputs.last is not None and inputs.last.time <= to_seconds(self.state.time)
        self.running = RunningLevels(
            inputs.book,
            self.state.spun_up_at,
            self.published if follows else self._rain_rows(inputs.base.ledger),
            self.published,
            None if inputs.last is None else to_time(inputs.last.time),
        )

    def make(self) -> Ledger:
        inputs, state, log = self.inputs, self.state, self.log
        name, kept = self.store.next_names()[0], self._kept()
        log.note(time=show_time(inputs.now), steps=int((inputs.now - state.time) // STEP))
        keep = keeper(self.job.out / "history.zarr", self.gatherer.region, self.job.history_days)
        catch_up(self.engine, state, inputs.frames, inputs.now, self.running, keep)
        log.lap("advance")
        with new_folder(self.job.state / name) as draft, ThreadPoolExecutor(1) as pool:
            tanks = pool.submit(write_tanks, draft, state)
            ledger = self._publish([*kept, Kept(name, to_seconds(inputs.now))])
            (draft / LEDGER).write_text(ledger.model_dump_json(), "utf-8")
            tanks.result()
        log.lap("write")
        return ledger

    def _kept(self) -> list[Kept]:
        """The states before this one. A new start is kept too, for the first late file."""
        if self.inputs.base.anew:
            self.store.set_aside(self.last)
        if self.inputs.base.kept:
            return self.inputs.base.kept
        name = self.store.next_names()[1]
        with new_folder(self.job.state / name) as draft:
            write_tanks(draft, self.state)
        return [Kept(name, to_seconds(self.state.time))]

    def _publish(self, kept: list[Kept]) -> Ledger:
        job, inputs, last, book = self.job, self.inputs, self.last, self.inputs.book
        forecast = forecast_at(
            inputs.now, job, self.gatherer.inbox, inputs.forecasts, inputs.frames
        )
        decision = look_ahead(self.state, self.running, self.engine, forecast)
        rain_levels = book.table(restated(self.published, decision.rows))
        before = None if last is None else _all_hazards(last)
        levels = (
            rain_levels
            if inputs.other_hazards is None
            else with_rain(rain_levels, inputs.other_hazards.levels, before)
        )
        changes = self._changes(levels, before)
        name = self.outbox.free_name(inputs.now, last.published if last else "")
        self.log.note(forecast=forecast.kind, changes=len(changes))
        self.log.lap("decide")
        with new_folder(self.outbox.pending(name)) as folder:
            products = Products(book, self.engine.parameters, self.state, decision, levels, changes)
            self.log.note(degraded=products.degraded)
            time = levels["time"].to_numpy().max()  # observations may be newer than the rain
            issue = Issue(name, job.operator, book.edition.year, time, self.gatherer.clock)
            sent = last.references if last else {}
            with products.writing(folder, self._about()):
                references = write_telegrams(folder, levels, before, book.region, issue, sent)
        still_kept = rewind.still_kept(kept, job.revise_hours)
        earlier = None if inputs.base.anew else last
        return Ledger(
            kept=still_kept,
            cold=inputs.base.cold and still_kept == kept,
            rain_until=to_seconds(inputs.rain_until),
            taken=rewind.taken_by(inputs.arrivals, earlier, still_kept[0].time, kept[-1].time),
            inputs=inputs.digest,
            published=name,
            undelivered=self._undelivered(name if len(changes) else None),
            rain_levels=as_columns(rain_levels),
            other_levels=None
            if inputs.other_hazards is None
            else as_columns(inputs.other_hazards.levels),
            lowered={} if inputs.other_hazards is None else inputs.other_hazards.lowered,
            references=references,
        )

    def _changes(self, levels: pd.DataFrame, published: pd.DataFrame | None) -> pd.DataFrame:
        """Those of the steps caught up with, and then those of the present."""
        rows = from_table(levels)
        shown = None if self.running.shown is None else self.inputs.book.table(self.running.shown)
        if shown is not None and self.last is not None and self.last.other_levels is not None:
            shown = with_rain(shown, as_table(self.last.other_levels), None)
        before = None if shown is None else from_table(shown, rows)
        gone = [] if published is None else [dropped(from_table(published), rows)]
        return to_table(*self.running.changes, changes_from(before, rows), *gone)

    def _about(self) -> dict[str, object]:
        age, stale = self.gatherer.age_of(self.inputs.rain_until)
        return {
            "published_at": self.gatherer.clock,
            "rain_until": self.inputs.rain_until,
            "data_age_minutes": age,
            "stale": stale,
            "problems": self.log.problems,
        }

    def _undelivered(self, name: str | None) -> list[str]:
        waiting = hook.waiting(self.job, self.last.undelivered if self.last else [])
        return [*waiting, *filter(None, [name])] if self.job.on_change else []

    def _rain_rows(self, ledger: Ledger | None) -> Rows | None:
        return (
            None
            if ledger is None
            else self.inputs.book.rows(as_table(ledger.rain_levels), self.inputs.now)
        )


def _all_hazards(ledger: Ledger) -> pd.DataFrame:
    rain = as_table(ledger.rain_levels)
    if ledger.other_levels is not None:
        return with_rain(rain, as_table(ledger.other_levels), None)
    return to_table(from_table(rain))
