"""`amadoi cycle` and `amadoi status`."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from ...geodata.errors import InputError
from . import options

BUSY = 3

JobFile = Annotated[Path, Argument(metavar="JOB.toml", help="The job file.")]


def cycle(
    job: JobFile,
    at: Annotated[
        str | None, Option(metavar="TIME", help="Decide for this time, not the newest rain's.")
    ] = None,
    cold_start: Annotated[
        bool, Option("--cold-start", help="If there is no state yet, start from empty tanks.")
    ] = False,
    initial_soil: options.InitialSoil = None,
    try_on_change: Annotated[
        bool, Option("--try-on-change", help="Only run on_change once, with a made-up change.")
    ] = False,
) -> None:
    """The 10-minute job: take in new rain, look ahead, decide and publish."""
    from ...geodata.times import parse_time
    from ..cycle.inputs.rewind import NewStart
    from ..cycle.run import run_cycle
    from ..cycle.state.lock import Busy

    if try_on_change:
        from ..cycle.job import read_job
        from ..cycle.outputs import hook

        hook.try_on_change(read_job(job), job)
        print("on_change accepted the test.")
        return
    if cold_start and initial_soil:
        raise InputError("--cold-start and --initial-soil exclude each other. Give one.")
    try:
        run_cycle(job, parse_time(at, "--at") if at else None, NewStart(cold_start, initial_soil))
    except Busy as busy:
        print(busy, file=sys.stderr)
        raise Exit(BUSY) from None


def status(
    job: JobFile,
    as_json: Annotated[bool, Option("--json", help="Print it as JSON, for a monitor.")] = False,
) -> None:
    """Show the levels in force and the job's health. Exits non-zero if anything is amiss."""
    from ..cycle.status import show_status

    raise Exit(show_status(job, as_json))
