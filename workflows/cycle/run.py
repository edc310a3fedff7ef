"""One cycle, from the job file to the published folder."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np

from ...geodata.errors import InputError, warn
from ...geodata.region.store import open_region
from ...geodata.times import to_time
from .inputs.arrivals import CONTEXT_SECONDS
from .inputs.gather import Gatherer
from .inputs.rewind import NewStart
from .job import Job, lost_commands, read_job
from .log import Log, logged
from .outputs import hook
from .outputs.change_log import log_changes
from .outputs.outbox import ISSUED, Outbox
from .publication import Publication
from .state import outcome
from .state.ledger import Ledger
from .state.lock import locked
from .state.outcome import Outcome
from .state.store import StateStore


def run_cycle(path: Path, at: np.datetime64 | None, start: NewStart) -> None:
    job = read_job(path)
    with locked(job.state), logged() as log, _accounted_for(job, path, log) as ending:
        store, outbox = StateStore(job.state), Outbox(job.out, job.state)
        store.clear_drafts()
        ledger = store.newest_ledger()
        outbox.recover(ledger.published if ledger else None)
        _check_commands(job, path, has_run=ledger is not None)
        region = open_region(job.region, estimate_missing=job.estimate_missing)
        if job.fetch:
            from ..fetch.for_job import fetch_for_job

            fetch_for_job(region, job.rain, job.forecast, job.out / ISSUED)
            log.lap("fetch")
        gatherer = Gatherer(job, region, store, at)
        inputs = gatherer.gather(ledger, start)
        log.lap("read")
        result, publication = "nothing-new", None
        if ledger is None or not inputs.is_nothing or not (job.out / ledger.published).exists():
            result, publication = "published", Publication(gatherer, inputs, outbox, log)
            ledger = publication.make()
            outbox.show(ledger.published)
        age, stale = gatherer.present.age_of(to_time(ledger.rain_until))
        log.note(result=result, folder=ledger.published, age_min=age, stale=stale)
        ending.clock_is_slow = gatherer.present.clock_is_slow
        if blockage := gatherer.inbox.blockage:
            ending.failure = f"The newest rain cannot be read: {blockage}"
        hook.deliver(job, path, ledger.undelivered)
        if publication is not None:
            publication.outlook.finish()
        _clear_up(gatherer, outbox, ledger)


def _check_commands(job: Job, path: Path, has_run: bool) -> None:
    """A command that has gone must not stop a job that is already warning."""
    for fault in lost_commands(job, path):
        if not has_run:
            raise InputError(fault)
        warn(fault)


def _clear_up(gatherer: Gatherer, outbox: Outbox, ledger: Ledger) -> None:
    job = gatherer.job
    log_changes(job.out, outbox.names())
    if job.prune_rain:
        needed = ledger.kept[0].time - CONTEXT_SECONDS
        gatherer.inbox.prune(min(needed, ledger.time - round(job.keep_hours * 3600)))
    gatherer.inbox.save()
    gatherer.store.prune(ledger)
    outbox.prune(ledger.published, job.keep_hours)


@contextmanager
def _accounted_for(job: Job, path: Path, log: Log) -> Iterator[Outcome]:
    """Leave word of how the cycle ended, however it does, and tell of a change of health."""
    ending = Outcome()
    outcome.begin(job.state)
    try:
        yield ending
    except BaseException as error:
        ending.failure = f"The last cycle failed: {str(error) or type(error).__name__}"
        raise
    finally:
        ending.problems = log.problems
        outcome.end(job.state, ending)
        if job.on_health:
            from .status import job_status

            with suppress(InputError):  # nothing has been published yet
                hook.tell_health(job, path, job_status(job))
            if log.problems != ending.problems:
                outcome.end(job.state, ending.model_copy(update={"problems": log.problems}))
