"""Advancing the state and writing one cycle's products. The state's rename commits both."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pandas as pd

from ...geodata.errors import warn
from ...geodata.files.atomic import new_folder
from ...geodata.times import HOUR, STEP, show_time, to_seconds, to_time
from ...kernels.memory import give_back_memory
from ...pipeline.gaps.fill import IN_SIGHT, say_left_out
from ...pipeline.gaps.high_run import memory_of
from ...pipeline.levels.merging import with_rain
from ...pipeline.levels.table import GOOD, Quality, Rows, from_table, to_table
from ..products.telegrams.offices import Issue
from ..products.telegrams.write import write_telegrams
from .chances.outlook import Outlook
from .changes import RunningLevels, changes_of_cycle, restated
from .decision import catch_up, look_ahead
from .inputs.forecast import Forecast, expected_rain, forecast_at
from .inputs.gather import Gatherer, Inputs
from .log import Log
from .outputs import hook
from .outputs.folder import Products
from .outputs.history import HISTORY, keeper
from .outputs.outbox import Outbox
from .state.coverage import Span, end_of, gaps_in, span_of, still_kept
from .state.ledger import Kept, Ledger, as_columns, as_table
from .state.store import LEDGER, MIDWAY, START, write_tanks

LONG_GAP_SECONDS = 3600  # a level can come and go unseen only in a longer gap
MOST_GAPS_TOLD = 3


class Publication:
    def __init__(self, gatherer: Gatherer, inputs: Inputs, outbox: Outbox, log: Log) -> None:
        self.gatherer, self.inputs, self.outbox, self.log = gatherer, inputs, outbox, log
        self.job, self.engine, self.store = gatherer.job, gatherer.engine, gatherer.store
        self.state, self.last, self.book = inputs.base.state, inputs.last, inputs.book
        self.recovered = any(frame.recovered for frame in inputs.frames)
        self.published = rows = self._rain_rows(inputs.last)
        told = None if self.last is None or rows is None else (rows, to_time(self.last.time))
        # A new start that begins after the last cycle also follows on from what that published.
        if told is None or told[1] > self.state.time:
            rows = self._rain_rows(inputs.base.ledger)
        self.running = RunningLevels(self.book, self._flags_at, rows, told, self._untold_from())
        self.outlook = Outlook(gatherer, inputs)

    def make(self) -> Ledger:
        job, inputs, state, log = self.job, self.inputs, self.state, self.log
        name, kept, span = self.store.next_name(), self._kept(), (state.time, inputs.now)
        log.note(time=show_time(inputs.now), steps=int((inputs.now - state.time) // STEP))
        keep = keeper(job.out / HISTORY, self.book.region, job.history_days, bool(inputs.base.kept))
        expected = expected_rain(job, self.gatherer.inbox, inputs.frames, span)
        advance = partial(
            catch_up, self.engine, state, inputs.frames, expected, inputs.now, self.running, keep
        )
        midway = self._midway(name + MIDWAY, advance)
        advance()
        own = Kept(name, to_seconds(inputs.now), memory_of(state).awaits_rain(inputs.now))
        log.lap("advance")
        with new_folder(job.state / name) as draft, ThreadPoolExecutor(1) as pool:
            tanks = pool.submit(write_tanks, draft, state)
            inbox = self.gatherer.inbox
            forecast = forecast_at(inputs.now, job, inbox, inputs.forecasts, inputs.frames)
            tanks.result()
            if "rain_48h" not in self.book.wanted:  # nearly half of the state, and now stored
                state.stores["rain"]["hours"] = state.stores["rain"]["hours"][:0].copy()
            ledger = self._publish([*kept, *midway, own], forecast)
            (draft / LEDGER).write_text(ledger.model_dump_json(), "utf-8")
        log.lap("write")
        return ledger

    def _midway(self, name: str, advance: Callable[[np.datetime64], None]) -> list[Kept]:
        """Having gone back, keep a state on the way that no rain to come can change.

        While rain is always late, or always has a wide hole, each cycle's own state is made again
        by the next. Without this one they would all go back to the same, ever further.
        """
        last, state = self.last, self.state
        if last is None or not self.inputs.base.kept:
            return []
        settled = min(self.inputs.rain_until - IN_SIGHT, to_time(last.time))
        if (hours := int((settled - state.time) // HOUR)) < 1:
            return []
        advance(state.time + hours * HOUR)
        assert self.running.rows is not None  # a step has been decided
        levels = as_columns(self.book.table(self.running.rows))
        with new_folder(self.job.state / name) as draft:
            write_tanks(draft, state)
            ledger = last.model_copy(update={"rain_levels": levels})
            (draft / LEDGER).write_text(ledger.model_dump_json(), "utf-8")
        return [Kept(name, to_seconds(state.time), memory_of(state).awaits_rain(state.time))]

    def _flags_at(self, time: np.datetime64) -> Quality:
        flags = Quality.SPIN_UP if time < self.state.spun_up_at else GOOD
        return flags | Quality.RECOVERED if self.recovered else flags

    def _untold_from(self) -> np.datetime64 | None:
        """The start of the first rain that has now come for a long gap of the published past."""
        if self.last is None or not self.inputs.base.kept:
            return None
        gaps = gaps_in(self.last.taken, to_seconds(self.state.time), self.last.time)
        made_up = (
            max(start, gap_start)
            for gap_start, gap_end in gaps
            for start, end in (span_of(arrival.key) for arrival in self.inputs.arrivals)
            if gap_end - max(start, gap_start) > LONG_GAP_SECONDS and end > gap_start
        )
        return None if (first := min(made_up, default=None)) is None else to_time(first)

    def _kept(self) -> list[Kept]:
        """The states before this one. A new start is kept too, for the first late file."""
        if self.inputs.base.anew:
            self.store.set_aside(self.last)
        if self.inputs.base.kept:
            return self.inputs.base.kept
        name = self.store.next_name() + START
        with new_folder(self.job.state / name) as draft:
            write_tanks(draft, self.state)
        return [Kept(name, to_seconds(self.state.time))]

    def _publish(self, kept: list[Kept], forecast: Forecast) -> Ledger:
        job, inputs, last, book = self.job, self.inputs, self.last, self.book
        taken, others = self._taken(), inputs.other_hazards
        gaps = gaps_in(taken, kept[0].time, kept[-1].time)
        staying = still_kept(kept, job.revise_hours, gaps)
        about, left_out = self._about(gaps), self._tell_of_cells()
        self.recovered |= forecast.recovered
        self.outlook.keep(forecast)
        decision = look_ahead(self.state, self.running, self.engine, forecast)
        rain_levels = book.table(restated(self.published, decision.rows))
        before = None if last is None else _all_hazards(last)
        levels = rain_levels if others is None else with_rain(rain_levels, others.levels, before)
        changes = changes_of_cycle(self.running, levels, before, last, others)
        name = self.outbox.free_name(inputs.now, last.published if last else "")
        self.log.note(forecast=forecast.kind, changes=len(changes))
        self.log.lap("decide")
        give_back_memory()
        with new_folder(self.outbox.pending(name)) as folder:
            self.outlook.write(folder, decision, self._flags_at(inputs.now))
            about |= self.outlook.head | {"problems": self.log.problems}
            parameters = self.engine.parameters
            products = Products(book, parameters, self.state, decision, levels, changes, name)
            self.log.note(degraded=products.degraded)
            time = levels["time"].to_numpy().max()  # observations may be newer than the rain
            issue = Issue(name, job.operator, book.edition.year, time, self.gatherer.present.clock)
            sent = last.references if last else {}
            with products.writing(folder, about, self.outlook.tables):
                references = write_telegrams(folder, levels, before, book.region, issue, sent)
        return Ledger(
            kept=staying,
            cold=inputs.base.cold and staying == kept,
            rain_until=to_seconds(inputs.rain_until),
            taken={key: sum_ for key, sum_ in taken.items() if end_of(key) > staying[0].time},
            inputs=inputs.digest,
            published=name,
            undelivered=self._undelivered(name if len(changes) else None),
            rain_levels=as_columns(rain_levels),
            other_levels=None if others is None else as_columns(others.levels),
            lowered={} if others is None else others.lowered,
            references=references,
            live=self.gatherer.present.is_live(last, inputs.rain_until),
            arrived=self.gatherer.present.arrived(last, inputs.rain_until),
            left_out=left_out,
        )

    def _taken(self) -> dict[str, int]:
        """The checksums of the frames that the kept states rest on."""
        earlier = {} if self.last is None or self.inputs.base.anew else self.last.taken
        past = (a for a in self.inputs.arrivals if a.frame.start < self.inputs.now)
        return earlier | {arrival.key: arrival.checksum for arrival in past}

    def _about(self, gaps: list[Span]) -> dict[str, object]:
        """For the head of the bulletin. The gaps are also told as problems, and in the log."""
        shown = [{"start": show_time(to_time(a)), "end": show_time(to_time(b))} for a, b in gaps]
        for gap in shown[-MOST_GAPS_TOLD:]:
            warn(f"No rain file covers {gap['start']} to {gap['end']}. Estimates stand in.")
            self.log.note(gap=f"{gap['start']}/{gap['end']}")
        missing = self.state.stores["present"].get("missing", np.zeros(0, np.bool_))
        if missing.any() and self.inputs.rain_until == self.inputs.now:
            warn(f"The newest rain has no value in {missing.sum():,} cell(s). Estimates stand in.")
        present = self.gatherer.present
        age, stale = present.age_of(self.inputs.rain_until)
        return {
            "published_at": present.clock,
            "rain_until": self.inputs.rain_until,
            "data_age_minutes": age,
            "stale": stale,
            "gaps": shown,
        }

    def _tell_of_cells(self) -> int:
        """Name the cells that are left out, once, and count them."""
        cells = self.book.region.cells
        left_out = cells[memory_of(self.state).left_out(self.state.time)]
        if len(left_out) > (0 if self.last is None else self.last.left_out):
            warn(*say_left_out(left_out))
        return len(left_out)

    def _undelivered(self, name: str | None) -> list[str]:
        waiting = hook.waiting(self.job, self.last.undelivered if self.last else [])
        return [*waiting, *filter(None, [name])] if self.job.on_change else []

    def _rain_rows(self, ledger: Ledger | None) -> Rows | None:
        if ledger is None:
            return None
        return self.book.rows(as_table(ledger.rain_levels), self.inputs.now)


def _all_hazards(ledger: Ledger) -> pd.DataFrame:
    rain = as_table(ledger.rain_levels)
    if ledger.other_levels is not None:
        return with_rain(rain, as_table(ledger.other_levels), None)
    return to_table(from_table(rain))
