"""The user's command, told of each change at least once and in order."""

import os
import subprocess
from contextlib import suppress
from pathlib import Path

from ....geodata.errors import warn
from ....geodata.files.atomic import new_file
from ..job import Job
from .outbox import BULLETIN

TIMEOUT_SECONDS = 60
_MARK = "delivered"  # in the state folder: the last published folder that the command accepted
_FAULT = "on_change-failed"  # there too: why the last try failed


def fault(job: Job) -> str:
    """Empty unless the command has a change still to accept."""
    with suppress(FileNotFoundError):
        return (job.state / _FAULT).read_text("utf-8") if job.on_change else ""
    return ""


def waiting(job: Job, undelivered: list[str]) -> list[str]:
    """Those after the last that was delivered."""
    with suppress(OSError, ValueError):
        return undelivered[undelivered.index((job.state / _MARK).read_text()) + 1 :]
    return undelivered


def deliver(job: Job, undelivered: list[str], directory: Path) -> None:
    """Stop at the first failure, which the next cycle tries again."""
    for name in waiting(job, undelivered) if job.on_change else ():
        try:
            if (job.out / name).exists():
                _run(job.on_change, job.out / name, directory)
            else:
                warn(f"on_change never accepted {name}, which is now past `keep_hours`.")
            with new_file(job.state / _MARK) as draft:
                draft.write_text(name)
        except (OSError, subprocess.SubprocessError) as error:
            warn(message := f"on_change failed for {name}, and is tried again next cycle: {error}")
            with suppress(OSError), new_file(job.state / _FAULT) as draft:
                draft.write_text(message, "utf-8", "replace")
            return
    (job.state / _FAULT).unlink(missing_ok=True)


def _run(command: list[str], folder: Path, directory: Path) -> None:
    with (folder / BULLETIN).open("rb") as bulletin:
        environment = os.environ | {"AMADOI_FOLDER": str(folder)}
        subprocess.run(
            command,
            stdin=bulletin,
            cwd=directory,
            env=environment,
            timeout=TIMEOUT_SECONDS,
            check=True,
        )
