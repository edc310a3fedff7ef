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
from .changes import Chain, changes_from, dropped, restated
from .decision import catch_up, look_ahead
from .inputs import rewind
from .inputs.forecast import outlook_at
from .inputs.gather import News, Scout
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
        scout = Scout(job, store, at)
        news = scout.gather(ledger, start)
        log.lap("read")
        result = "nothing-new"
        if ledger is None or not news.is_nothing or not (job.out / ledger.published).exists():
            result = "published"
            ledger = _Publication(scout, news, outbox, log).make()
            outbox.show(ledger.published)
        log.note(result=result, folder=ledger.published)
        age, stale = scout.age_of(to_time(ledger.rain_until))
        log.note(age_min=age, stale=stale)
        scout.inbox.save()
        store.prune(ledger)
        hook.deliver(job, ledger.undelivered, path.absolute().parent)
        outbox.prune(ledger.published, job.keep_hours)


class _Publication:
    """Advances the state and writes the products. The state's rename commits both."""

    def __init__(self, scout: Scout, news: News, outbox: Outbox, log: Log) -> None:
        self.scout, self.news, self.outbox, self.log = scout, news, outbox, log
        self.job, self.engine, self.store = scout.job, scout.engine, scout.store
        self.state, self.last = news.base.state, news.last
        self.published = self._rain_rows(news.last)
        # A new start that begins after the last cycle also follows on from what that published.
        follows = news.last is not None and news.last.time <= to_seconds(self.state.time)
        self.chain = Chain(
            news.book,
            self.state.spun_up_at,
            self.published if follows else self._rain_rows(news.base.ledger),
            self.published,
            None if news.last is None else to_time(news.last.time),
        )

    def make(self) -> Ledger:
        news, state, log = self.news, self.state, self.log
        name, kept = self.store.next_names()[0], self._kept()
        log.note(time=show_time(news.now), steps=int((news.now - state.time) // STEP))
        keep = keeper(self.job.out / "history.zarr", self.scout.region, self.job.history_days)
        catch_up(self.engine, state, news.frames, news.now, self.chain, keep)
        log.lap("advance")
        with new_folder(self.job.state / name) as draft, ThreadPoolExecutor(1) as pool:
            tanks = pool.submit(write_tanks, draft, state)
            ledger = self._publish([*kept, Kept(name, to_seconds(news.now))])
            (draft / LEDGER).write_text(ledger.model_dump_json(), "utf-8")
            tanks.result()
        log.lap("write")
        return ledger

    def _kept(self) -> list[Kept]:
        """The states before this one. A new start is kept too, for the first late file."""
        if self.news.base.anew:
            self.store.set_aside(self.last)
        if self.news.base.kept:
            return self.news.base.kept
        name = self.store.next_names()[1]
        with new_folder(self.job.state / name) as draft:
            write_tanks(draft, self.state)
        return [Kept(name, to_seconds(self.state.time))]

    def _publish(self, kept: list[Kept]) -> Ledger:
        job, news, last, book = self.job, self.news, self.last, self.news.book
        outlook = outlook_at(news.now, job, self.scout.inbox, news.forecasts, news.frames)
        decision = look_ahead(self.state, self.chain, self.engine, outlook)
        rain_levels = book.table(restated(self.published, decision.rows))
        before = None if last is None else _all_hazards(last)
        levels = (
            rain_levels
            if news.others is None
            else with_rain(rain_levels, news.others.levels, before)
        )
        changes = self._changes(levels, before)
        name = self.outbox.free_name(news.now, last.published if last else "")
        self.log.note(forecast=outlook.kind, changes=len(changes))
        self.log.lap("decide")
        with new_folder(self.outbox.pending(name)) as folder:
            products = Products(book, self.engine.parameters, self.state, decision, levels, changes)
            self.log.note(degraded=products.degraded)
            time = levels["time"].to_numpy().max()  # observations may be newer than the rain
            issue = Issue(name, job.operator, book.edition.year, time, self.scout.clock)
            sent = last.references if last else {}
            with products.writing(folder, self._about()):
                references = write_telegrams(folder, levels, before, book.region, issue, sent)
        still_kept = rewind.still_kept(kept, job.revise_hours)
        earlier = None if news.base.anew else last
        return Ledger(
            kept=still_kept,
            cold=news.base.cold and still_kept == kept,
            rain_until=to_seconds(news.rain_until),
            taken=rewind.taken_by(news.arrivals, earlier, still_kept[0].time, kept[-1].time),
            inputs=news.inputs,
            published=name,
            undelivered=self._undelivered(name if len(changes) else None),
            rain_levels=as_columns(rain_levels),
            other_levels=None if news.others is None else as_columns(news.others.levels),
            lowered={} if news.others is None else news.others.lowered,
            references=references,
        )

    def _changes(self, levels: pd.DataFrame, published: pd.DataFrame | None) -> pd.DataFrame:
        """Those of the steps caught up with, and then those of the present."""
        rows = from_table(levels)
        shown = None if self.chain.shown is None else self.news.book.table(self.chain.shown)
        if shown is not None and self.last is not None and self.last.other_levels is not None:
            shown = with_rain(shown, as_table(self.last.other_levels), None)
        before = None if shown is None else from_table(shown, rows)
        gone = [] if published is None else [dropped(from_table(published), rows)]
        return to_table(*self.chain.changes, changes_from(before, rows), *gone)

    def _about(self) -> dict[str, object]:
        age, stale = self.scout.age_of(self.news.rain_until)
        return {
            "published_at": self.scout.clock,
            "rain_until": self.news.rain_until,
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
            else self.news.book.rows(as_table(ledger.rain_levels), self.news.now)
        )


def _all_hazards(ledger: Ledger) -> pd.DataFrame:
    rain = as_table(ledger.rain_levels)
    if ledger.other_levels is not None:
        return with_rain(rain, as_table(ledger.other_levels), None)
    return to_table(from_table(rain))
