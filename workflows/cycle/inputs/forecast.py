"""The rain to come: a forecast file if there is a fresh one, or else the nowcast."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

import numpy as np

from ....geodata.errors import InputError, warn
from ....geodata.rain.frame import Frame
from ....geodata.rain.record import Record
from ....geodata.rain.steps import steps_of
from ....geodata.rain.timeline import Timeline
from ....geodata.times import HOUR, STEP, floor_to_step, to_seconds, to_time
from ....kernels.arrays import Floats
from ....pipeline.forecast.nowcast import nowcast
from ....pipeline.gaps.fill import Expected
from ..job import Job
from .arrivals import FORECAST_SECONDS, Inbox
from .ensembles import USABLE_SECONDS, are_coarse, usable_files

STALE_AFTER = HOUR
LONGEST = np.timedelta64(FORECAST_SECONDS, "s")


@dataclass(frozen=True)
class Forecast:
    kind: str = "none"  # or "file", "nowcast", or "persistence" where no motion could be found
    issued: np.datetime64 | None = None
    rain: list[Floats] = field(default_factory=list)  # (step, cell), an hour at a time
    recovered: bool = False
    coarse: bool = False  # too much so to hold the peaks


def fresh_forecasts(job: Job, inbox: Inbox, now: np.datetime64) -> list[tuple[int, list[Frame]]]:
    if job.forecast is None:
        return []
    return list(inbox.forecasts(job.forecast, to_seconds(now - STALE_AFTER), to_seconds(now)))


def forecast_at(
    now: np.datetime64,
    job: Job,
    inbox: Inbox,
    forecasts: list[tuple[int, list[Frame]]],
    observed: list[Frame],
) -> Forecast:
    for issued, frames in forecasts:
        try:
            rain = list(_steps(Record(frames), inbox, now))
            coarse = are_coarse([frame for frame in frames if frame.start < now + LONGEST])
            return Forecast("file", to_time(issued), rain, any(f.recovered for f in frames), coarse)
        except (InputError, OSError) as error:
            warn(f"Skipped: {error}")
    if job.forecast is not None and (
        job.fetch or not _has_only_ensembles(job.forecast, inbox, now)
    ):
        warn(f"{job.forecast} has no usable forecast from the past hour.")
    past = [frame for frame in observed if frame.end <= now]
    if job.nowcast and past and (moved := nowcast(past, inbox.target.cells, now)) is not None:
        return Forecast("nowcast" if moved.moving else "persistence", now, [moved.rain])
    return Forecast()


def _has_only_ensembles(folder: Path, inbox: Inbox, now: np.datetime64) -> bool:
    return 0 < len(inbox.ensemble(folder)) == len(inbox.listed(folder, to_seconds(now)))


def ensemble_files(job: Job, inbox: Inbox, now: np.datetime64) -> list[Path]:
    if job.forecast is None or job.member is not None:
        return []
    time = to_seconds(now)
    return usable_files(inbox.listed(job.forecast, time - USABLE_SECONDS), time)


def expected_rain(
    job: Job, inbox: Inbox, observed: list[Frame], span: tuple[np.datetime64, np.datetime64]
) -> Expected:
    """What the forecasts, or else the nowcast, gave for the steps of the `span` that lack rain."""

    @cache
    def forecasts() -> Timeline:
        seconds = (to_seconds(time) for time in span)
        frames = [] if job.forecast is None else inbox.past_forecasts(job.forecast, *seconds)
        return Timeline.of(frames)

    def expected(start: np.datetime64, end: np.datetime64) -> Floats:
        count = int((end - start) // STEP)
        rain = np.full((count, len(inbox.target.cells)), np.nan, np.float32)
        with suppress(InputError, OSError):  # it was reported when it was the newest
            rain = next(steps_of(forecasts(), inbox.target, start, end, batch=count))
        past = [frame for frame in observed if frame.end <= span[1]]
        last = floor_to_step(max((frame.end for frame in past), default=span[1]))
        if job.nowcast and last < end and start < last + HOUR and np.isnan(rain).any():
            moved, first = nowcast(past, inbox.target.cells, last), int((last - start) // STEP)
            for step, mm in enumerate(() if moved is None else moved.rain, first):
                if 0 <= step < count:
                    np.copyto(rain[step], mm, where=np.isnan(rain[step]))
        return rain

    return expected


def _steps(record: Record, inbox: Inbox, now: np.datetime64) -> Iterator[Floats]:
    end, unknown = min(floor_to_step(record.end), now + LONGEST), []
    for rain in steps_of(record.timeline, inbox.target, now, end):
        unknown.append(np.isnan(rain).mean())
        yield rain
    if min(unknown, default=1) == 1:
        raise InputError(f"{record.frames[0].path}: the forecast has no value in the region.")
    if (share := np.mean(unknown)) > 0.01:
        warn(f"{record.frames[0].path}: {share:.0%} of the forecast is missing in the region.")
