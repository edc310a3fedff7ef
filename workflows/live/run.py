"""`amadoi live`: a region, a cycle every 10 minutes, and the server, all on one folder."""

import gc
import sys
import traceback
from pathlib import Path

import numpy as np

from ...geodata import times
from ...geodata.errors import InputError, warn
from ...geodata.prefectures import name_of, parse_prefectures
from ...geodata.region.store import open_region
from ...geodata.services.web import Web
from ...geodata.times import MINUTE, STEP, floor_to_step
from ..cycle.inputs.rewind import NewStart
from ..cycle.job import Job
from ..cycle.run import run_cycle
from ..cycle.state.lock import Busy
from ..cycle.state.store import StateStore
from ..fetch.region import fetch_region
from ..fetch.sources import LACKING
from ..products.console import say
from .folder import has_region, open_job
from .server import Address, serving
from .stopping import pause, until_stopped

AFTER_STEP = 8 * MINUTE  # our allowance for JMA to publish a step's rain


def run_live(
    prefecture: str, folder: Path | None, address: Address | None, cold_start: bool
) -> None:
    """Without an `address`, one cycle and no server."""
    prefectures = parse_prefectures(prefecture)
    path = (folder or Path(f"amadoi-{name_of(prefectures)}")) / "job.toml"
    job = open_job(path, prefectures)
    if address is None:
        _build_region(job, prefectures)
        _cycle(path, job, cold_start)
        say(f"The results are in {job.out}. `amadoi serve {path}` shows them.")
        return
    # The server comes first, so that a port in use is found before anything is fetched.
    with until_stopped(), serving(job, address):
        _build_region(job, prefectures)
        while True:
            due = next_cycle_after(times.clock())
            cold_start &= not _try_cycle(path, job, cold_start)
            gc.collect()  # the command makes that rare, for processes that end after one cycle
            wait_until(due)
    print("Stopped. The same command goes on from here.")


def next_cycle_after(now: np.datetime64) -> np.datetime64:
    return np.datetime64(floor_to_step(now - AFTER_STEP) + STEP + AFTER_STEP)


def wait_until(due: np.datetime64) -> None:
    """By the clock, which jumps when a laptop wakes. One that is set back ends the wait too."""
    while due - STEP <= times.clock() < due:
        pause()


def _build_region(job: Job, prefectures: list[str]) -> None:
    names = ",".join(prefectures)
    if not has_region(job.region):
        print(f"Building the region of {name_of(prefectures)}. This is done once.", flush=True)
        with Web() as web:
            fetch_region(web, names, Path(job.region))
    elif lacking := [note for note in open_region(job.region).notes if note.startswith(LACKING)]:
        remedy = f"To try again, run `amadoi fetch region {names} --out {job.region}`."
        warn(" ".join([*lacking, remedy]))


def _cycle(path: Path, job: Job, cold_start: bool) -> None:
    """Tanks start empty unasked only where there is no state, and never without a word."""
    if new := not (job.state.exists() and StateStore(job.state).cycles()):
        print("There is no state yet. The tanks start empty, on the past days' rain.", flush=True)
    run_cycle(path, None, NewStart(cold=new or cold_start))


def _try_cycle(path: Path, job: Job, cold_start: bool) -> bool:
    """A cycle takes effect whole or not at all, so the next can follow any failure."""
    try:
        _cycle(path, job, cold_start)
        return True
    except (InputError, OSError, Busy) as error:
        print(f"Error: {error}", file=sys.stderr)
    except Exception:
        traceback.print_exc()
    print("This cycle failed. The next is due within 10 minutes.", file=sys.stderr)
    return False
