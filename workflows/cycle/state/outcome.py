"""How the last cycle ended, kept for `amadoi status`: also if it failed, or the disk was full."""

import errno
import os
from contextlib import suppress
from pathlib import Path
from typing import Literal

import numpy as np
from pydantic import BaseModel

from ....geodata import times
from ....geodata.files.atomic import new_file

_FILE = "last-cycle.json"  # its time of modification is when the cycle ended
_RUNNING = "running"  # is there while a cycle runs, and so after one that was killed
_UNWRITTEN = "unwritten-"  # and the error's number: an empty file needs no room on a full disk
MOST_PROBLEMS = 20


class Outcome(BaseModel):
    format: Literal["amadoi-outcome"] = "amadoi-outcome"
    version: Literal[1] = 1
    failure: str = ""
    problems: list[str] = []
    clock_is_slow: bool = False


def begin(folder: Path) -> None:
    """Call it under the lock."""
    if (folder / _RUNNING).exists():
        _write(folder, Outcome(failure="A cycle was killed before it ended. Check the memory."))
    with suppress(OSError):
        (folder / _RUNNING).touch()


def end(folder: Path, outcome: Outcome) -> None:
    _write(folder, outcome.model_copy(update={"problems": outcome.problems[:MOST_PROBLEMS]}))
    with suppress(OSError):
        (folder / _RUNNING).unlink()


def last_outcome(folder: Path) -> tuple[Outcome, np.datetime64 | None]:
    """And when that was, which is None if no cycle has said."""
    with suppress(OSError, ValueError):
        for mark in folder.glob(_UNWRITTEN + "*"):
            cause = os.strerror(int(mark.name.removeprefix(_UNWRITTEN)))
            failure = f"The last cycle could not write to {folder}: {cause}."
            return Outcome(failure=failure), _time_of(mark)
        return Outcome.model_validate_json((folder / _FILE).read_bytes()), _time_of(folder / _FILE)
    return Outcome(), None


def _time_of(path: Path) -> np.datetime64:
    return times.to_time(int(path.stat().st_mtime))


def _write(folder: Path, outcome: Outcome) -> None:
    try:
        with new_file(folder / _FILE) as draft:
            draft.write_bytes(outcome.model_dump_json().encode())
            os.utime(draft, (times.to_seconds(times.clock()),) * 2)
        for mark in folder.glob(_UNWRITTEN + "*"):
            mark.unlink()
    except OSError as error:
        with suppress(OSError):
            (folder / f"{_UNWRITTEN}{error.errno or errno.EIO}").touch()
