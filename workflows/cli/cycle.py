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
) -> None:
    """The 10-minute job: take in new rain, look ahead, decide and publish."""
    from ...geodata.times import parse_time
    from ..cycle.inputs.rewind import NewStart
    from ..cycle.run import run_cycle
    from ..cycle.state.lock import Busy

    if cold_start and initial_soil:
        raise InputError("--cold-start and --initial-soil exclude each other. Give one.")
    try:
        run_cycle(job, parse_time(at, "--at") if at else None, NewStart(cold_start, initial_soil))
    except Busy as busy:
        print(busy, file=sys.stderr)
        raise Exit(BUSY) from None


def status(job: JobFile) -> None:
    """Show the levels in force and the data's age. Exits non-zero if stale or degraded."""
    from ..cycle.status import show_status

    raise Exit(show_status(job))
