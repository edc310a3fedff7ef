"""The user's commands: one is told of each change of level, and one of the job's health."""

import json
import os
import subprocess
from contextlib import suppress
from pathlib import Path
from typing import Any

from ....geodata import times
from ....geodata.errors import InputError, warn
from ....geodata.files.atomic import new_file
from ..job import Job, lost_commands, program_of
from .outbox import BULLETIN, latest_folder, read_bulletin

TIMEOUT_SECONDS = 60
MOST_FAILURES = 3  # changes in one cycle, after which only the newest is still offered
GIVEN_UP_SHOWN_SECONDS = 24 * 3600
# In the state folder:
_MARK = "delivered"  # the last published folder that `on_change` accepted
_FAULT = "on_change-failed"  # why the last try failed
_GIVEN_UP = "on_change-given-up"
_HEALTH = "health"  # what `on_health` was last told
_FAILED = (OSError, subprocess.SubprocessError)


def fault(job: Job) -> str:
    """Empty unless the command has a change still to accept."""
    with suppress(FileNotFoundError):
        return (job.state / _FAULT).read_text("utf-8") if job.on_change else ""
    return ""


def given_up(job: Job) -> str:
    """Empty unless a change was given up within the past day."""
    with suppress(FileNotFoundError):
        path = job.state / _GIVEN_UP
        if times.to_seconds(times.clock()) - path.stat().st_mtime < GIVEN_UP_SHOWN_SECONDS:
            return path.read_text("utf-8")
    return ""


def waiting(job: Job, undelivered: list[str]) -> list[str]:
    """Those after the last that was delivered."""
    with suppress(OSError, ValueError):
        return undelivered[undelivered.index((job.state / _MARK).read_text()) + 1 :]
    return undelivered


def deliver(job: Job, path: Path, undelivered: list[str]) -> None:
    """Offer each waiting change, oldest first.

    One that fails is given up once a later one is accepted: told after that, it would be old news
    taken for new. Until then, each cycle offers it again.
    """
    names = waiting(job, undelivered) if job.on_change else []
    passed_over: list[str] = []
    cause, failures = "", 0
    for name in names:
        if not (job.out / name).exists():
            _give_up(job, [*passed_over, name], "it is past `keep_hours`")
            _note(job, _MARK, name)
            passed_over = []
        elif failures >= MOST_FAILURES and name != names[-1]:
            passed_over.append(name)
        elif error := _offer(job, path, job.out / name):
            cause = cause if passed_over else str(error)
            failures += MOST_FAILURES if isinstance(error, subprocess.TimeoutExpired) else 1
            passed_over.append(name)
        else:
            _give_up(job, passed_over, cause)
            _note(job, _MARK, name)
            passed_over, failures = [], 0
    if passed_over:
        warn(message := f"on_change failed for {passed_over[0]}, and is tried again: {cause}")
        _note(job, _FAULT, message)
    else:
        (job.state / _FAULT).unlink(missing_ok=True)


def tell_health(job: Job, path: Path, status: dict[str, Any]) -> None:
    """Run `on_health` if the job has gone stale, begun to fail, or recovered since it last ran."""
    health = " ".join(word for word in ("stale", "failing") if status[word]) or "ok"
    told = (job.state / _HEALTH).read_text() if (job.state / _HEALTH).exists() else "ok"
    if health != told:
        try:
            _run(job.on_health, path, json.dumps(status).encode(), {"AMADOI_HEALTH": health})
            _note(job, _HEALTH, health)
        except _FAILED as error:
            warn(f"on_health failed, and is tried again next cycle: {error}")


def try_on_change(job: Job, path: Path) -> None:
    """Run the command once, on the newest bulletin with one made-up change, marked as a test."""
    if not job.on_change:
        raise InputError(f"{path} has no on_change to try. Add the command.")
    if (folder := latest_folder(job.out)) is None or not folder.exists():
        raise InputError(f"{job.out} has nothing published to try it on. Run a cycle first.")
    if faults := lost_commands(job, path):
        raise InputError(" ".join(faults))
    bulletin = read_bulletin(folder)
    change = bulletin["levels"][0] | {"status": "issued", "level": 2, "name": "試験 (test)"}
    text = json.dumps(bulletin | {"test": True, "changes": [change]}, ensure_ascii=False)
    try:
        _run(job.on_change, path, text.encode(), {"AMADOI_FOLDER": str(folder), "AMADOI_TEST": "1"})
    except _FAILED as error:
        raise InputError(f"{path}: on_change failed: {error}") from None


def _offer(job: Job, path: Path, folder: Path) -> Exception | None:
    """The error, if it fails twice running, or takes too long once."""
    failure: Exception | None = None
    for _ in range(2):
        try:
            bulletin = (folder / BULLETIN).read_bytes()
            _run(job.on_change, path, bulletin, {"AMADOI_FOLDER": str(folder)})
        except subprocess.TimeoutExpired as error:
            return error
        except _FAILED as error:
            failure = error
        else:
            return None
    return failure


def _give_up(job: Job, names: list[str], cause: str) -> None:
    if names:
        more = f" and {len(names) - 1} later change(s)" if names[1:] else ""
        warn(message := f"on_change never accepted {names[0]}{more}, and was given up: {cause}")
        _note(job, _GIVEN_UP, message)


def _note(job: Job, name: str, text: str) -> None:
    """If even this cannot be written, the command is only told twice."""
    with suppress(OSError), new_file(job.state / name) as draft:
        draft.write_text(text, "utf-8", "replace")
        os.utime(draft, (times.to_seconds(times.clock()),) * 2)


def _run(command: list[str], path: Path, given: bytes, variables: dict[str, str]) -> None:
    subprocess.run(
        [program_of(command, path), *command[1:]],
        input=given,
        cwd=path.absolute().parent,
        env=os.environ | variables,
        timeout=TIMEOUT_SECONDS,
        check=True,
    )
