"""All that members add to a cycle. Nothing here may fail it, or bear on its levels."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path

import pandas as pd

from ....geodata.errors import warn
from ....geodata.times import show_time
from ....pipeline.levels.table import Quality, quality_text
from ...products.maps import with_credits
from ..decision import Decision
from ..inputs.ensembles import Ensemble, read_ensembles
from ..inputs.forecast import LONGEST, Forecast
from ..inputs.gather import Gatherer, Inputs
from .days import SHORTEST, NextDays, is_current, kept_notice
from .hours import NextHours
from .maps import write_chance_maps
from .members import Source


class Outlook:
    """`head` and `tables` are for the bulletin, and stay empty of what could not be worked out."""

    def __init__(self, gatherer: Gatherer, inputs: Inputs) -> None:
        self.job, self.engine, self.inbox = gatherer.job, gatherer.engine, gatherer.inbox
        self.inputs, self.state, self.forecast = inputs, inputs.base.state, Forecast()
        self.head: dict[str, object] = {"members": None, "early_notice_members": None}
        self.tables = {"chances": pd.DataFrame(), "early_notice": pd.DataFrame()}
        self._put_off: Callable[[], object] | None = None

    def keep(self, forecast: Forecast) -> None:
        """Before the decision uses up its rain."""
        if self.job.members:
            self.forecast = replace(forecast, rain=list(forecast.rain))

    def write(self, folder: Path, decision: Decision, flags: Quality) -> None:
        ensembles: list[Ensemble] = []
        with _or_without("The ensemble"):
            ensembles = read_ensembles(self.inputs.ensemble, self.inbox.options, self.inputs.now)
            if not ensembles and self.job.forecast and self.inbox.ensemble(self.job.forecast):
                warn(f"{self.job.forecast} has no usable ensemble from the past 24 hours.")
        with _or_without("The chances"):
            if (source := self._source(ensembles)) is not None:
                self._next_hours(source, folder, decision, flags)
        self.forecast = Forecast()
        with _or_without("The early notice"):
            if long := [one for one in ensembles if one.end - one.issued > SHORTEST]:
                self._next_days(long, flags)

    def finish(self) -> None:
        """Once the cycle has published, do what would have delayed it."""
        with _or_without("The early notice"):
            if self._put_off is not None:
                self._put_off()

    def _source(self, ensembles: list[Ensemble]) -> Source | None:
        """An ensemble, unless it is too coarse for the next hours and there are finer members."""
        target, now = self.inbox.target, self.inputs.now
        sources = [Source.of_ensemble(one, target, now, LONGEST) for one in ensembles]
        if self.forecast.rain:
            sources.append(Source.around(self.forecast, self.job.members, target, now))
        return min(sources, key=lambda source: source.coarse, default=None)

    def _next_hours(self, source: Source, folder: Path, decision: Decision, flags: Quality) -> None:
        hours, book = NextHours(self.engine, self.state, decision), self.inputs.book
        chances = hours.chances(source, flags)
        table = hours.table(chances)
        flags |= Quality.PARTIAL * bool(source.until < self.state.time + LONGEST)
        for flag in set(Quality) - {Quality.PARTIAL}:
            flags |= flag * bool((chances.quality & flag.value).any())
        tags = {"time": show_time(self.state.time), "rules": str(book.edition.year)}
        tags |= {"forecast": source.kind, "members": str(source.count)}
        tags |= {"quality": quality_text(flags)}
        write_chance_maps(folder, book.region, chances, with_credits(book.region, tags))
        self.head["members"], self.tables["chances"] = source.about(), table
        decision.report.add_chances(chances)

    def _next_days(self, ensembles: list[Ensemble], flags: Quality) -> None:
        inputs, folder = self.inputs, self.job.state
        notice = kept_notice(folder, inputs.now)
        if inputs.base.anew or not is_current(notice, inputs.ensemble_digest, inputs.now):
            days = NextDays(self.engine, self.state, inputs.book, ensembles)
            make = partial(days.make, folder, inputs.ensemble_digest, flags)
            notice, self._put_off = (make(), None) if days.is_quick else (notice, make)
        if notice is not None:
            self.tables["early_notice"] = pd.DataFrame(notice.from_today(inputs.now))
            self.head["early_notice_members"] = notice.about


@contextmanager
def _or_without(what: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:  # whatever it is, the levels must go out
        warn(f"{what} had to be left out: {str(error) or type(error).__name__}")
