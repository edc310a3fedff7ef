"""`amadoi status`: what was last published, how the job is doing, and whether to trust it."""

import json
import os
import shutil
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Any

import pandas as pd

from ...geodata import times
from ...geodata.errors import InputError
from ..products.console import say
from ..products.in_force import show_in_force
from .job import Job, lost_commands, read_job
from .outputs import hook
from .outputs.outbox import BULLETIN, check_owner, latest_folder, read_bulletin
from .state.outcome import last_outcome

FORMAT, VERSION = "amadoi-status", 1
# The first that applies gives the exit code.
CODES = {"stale": 4, "failing": 7, "undelivered": 6, "degraded": 5, "no_forecast": 8}
LEAST_FREE_BYTES = 1_000_000
_COPIED = ("time", "rain_until", "rules", "forecast", "spin_up")


def job_status(job: Job) -> dict[str, Any]:
    """What `amadoi status --json` prints. It needs no lock: a published folder never changes."""
    return _status(job, _bulletin(job), [])


def show_status(path: Path, as_json: bool = False) -> int:
    """The exit code."""
    job = read_job(path)
    bulletin = _bulletin(job)
    status = _status(job, bulletin, lost_commands(job, path))
    if as_json:
        print(json.dumps(status, indent=1))
        return int(status["exit_code"])
    words = [word.replace("_", " ").upper() for word in CODES if status[word]]
    verdict = ", ".join(words + ["SPINNING UP"] * status["spin_up"]) or "OK"
    age = status["data_age_minutes"]
    say(f"{verdict}: the rain ends {status['rain_until']}, {age:,} minutes ago.")
    if ended := status["last_cycle"]["ended"]:
        say(f"The last cycle ended at {ended}: {status['last_cycle']['result']}.")
    say(*(f"Warning: {problem}" for problem in status["problems"]))
    title = f"In force at {status['time']} under the rules of {status['rules']}"
    levels = pd.DataFrame(bulletin["levels"]).astype({"level": "Int64"})
    show_in_force(levels, title, f"Forecast: {status['forecast']['kind']}.")
    return int(status["exit_code"])


def _bulletin(job: Job) -> dict[str, Any]:
    check_owner(job.out, job.state)
    if (folder := latest_folder(job.out)) is None or not (folder / BULLETIN).exists():
        remedy = last_outcome(job.state)[0].failure or "Run `amadoi cycle` first."
        raise InputError(f"{job.out} has nothing published. {remedy}")
    return read_bulletin(folder)


def _status(job: Job, bulletin: dict[str, Any], lost: list[str]) -> dict[str, Any]:
    outcome, ended = last_outcome(job.state)
    rain_until = times.from_datetime(datetime.fromisoformat(bulletin["rain_until"]))
    age = float((times.clock() - rain_until) / times.MINUTE)
    failure, fault = outcome.failure or _unwritable(job), hook.fault(job)
    states = {
        # Rain from the future is no fresher.
        "stale": abs(age) > job.stale_minutes or outcome.clock_is_slow,
        "failing": bool(failure),
        "undelivered": bool(fault or lost),
        "degraded": bulletin["degraded"],
        "no_forecast": job.forecast is not None and bulletin["forecast"]["kind"] != "file",
    }
    problems = [failure, *outcome.problems, *bulletin["problems"], *lost, fault, hook.given_up(job)]
    return {
        "format": FORMAT,
        "version": VERSION,
        "exit_code": next((code for state, code in CODES.items() if states[state]), 0),
        **states,
        **{key: bulletin[key] for key in _COPIED},
        "data_age_minutes": round(age),
        "gaps": bulletin.get("gaps", []),
        "last_cycle": {
            "ended": None if ended is None else times.show_time(ended),
            "result": "failed" if outcome.failure else "unknown" if ended is None else "ok",
        },
        "problems": list(dict.fromkeys(filter(None, problems))),
        "in_force": [row for row in bulletin["levels"] if row["level"]],
    }


def _unwritable(job: Job) -> str:
    """A cycle may have been unable to say even that."""
    for folder in (job.state, job.out):
        with suppress(OSError):
            if shutil.disk_usage(folder).free < LEAST_FREE_BYTES:
                return f"The disk of {folder} is full."
            if hasattr(os, "statvfs") and os.statvfs(folder).f_flag & os.ST_RDONLY:
                return f"The disk of {folder} is read-only."
    return ""
