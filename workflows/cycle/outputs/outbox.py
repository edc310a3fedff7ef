"""The out folder: one folder per cycle, which never changes, and the link `latest`.

Where links cannot be made, as on Windows, the file `latest.txt` holds the newest folder's name.
"""

import json
import os
import re
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from ....geodata.errors import InputError
from ....geodata.files.atomic import DRAFT_PREFIX, draft_beside, new_file, sync
from ....geodata.times import JST, from_datetime, in_jst
from ..state.store import StateStore, remove, remove_if_free

LATEST, BULLETIN = "latest", "warnings.json"
POINTER = "latest.txt"
ISSUED = "issued.csv"  # JMA's own warnings, if the job fetches
_OWNER = ".state"  # the way from this folder to the state of the job that it belongs to
_NEEDED = {"time", "rules", "forecast", "spin_up", "levels", "degraded", "problems"}
_PENDING = ".pending-"
_STAMP = "%Y%m%dT%H%MJST"
_NAME = re.compile(r"(\d{8}T\d{4}JST)(?:-(\d+))?")


def latest_folder(out: Path) -> Path | None:
    """The folder of the newest cycle that is shown, if there is one."""
    with suppress(OSError, ValueError):
        link = out / LATEST
        name = link.readlink().name if link.is_symlink() else (out / POINTER).read_text().strip()
        return out / name if _NAME.fullmatch(name) else None
    return None


def read_bulletin(folder: Path) -> dict[str, Any]:
    try:
        bulletin: dict[str, Any] = json.loads((folder / BULLETIN).read_bytes())
        datetime.fromisoformat(bulletin["rain_until"])
        if lacking := _NEEDED - set(bulletin):
            raise KeyError(min(lacking))
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(
            f"{folder / BULLETIN} is damaged ({error}). The next rain replaces it."
        ) from None
    return bulletin


def check_owner(out: Path, state: Path) -> None:
    """Refuse a folder in which another job still publishes."""
    with suppress(OSError):
        other = (out.resolve() / (out / _OWNER).read_text("utf-8")).resolve()
        if other != state.resolve() and StateStore(other).cycles():
            raise InputError(
                f"{out} belongs to the job whose state is {other}. Give this job an `out` of its "
                f"own. If the other has ended, delete {out / _OWNER}."
            )


class Outbox:
    """A folder is written as pending, and shown only once its state is committed. So a reader
    never sees a cycle that the next one does not know of."""

    def __init__(self, folder: Path, state: Path) -> None:
        self.folder, self.link = folder, folder / LATEST
        folder.mkdir(parents=True, exist_ok=True)
        if self.link.exists() and not self.link.is_symlink():
            raise InputError(
                f"{self.link} must be a link that the cycle can replace. Move it away."
            )
        check_owner(folder, state)
        way = str(state.resolve())
        with suppress(ValueError):  # there is no way between two drives
            way = os.path.relpath(way, folder.resolve())
        if not (folder / _OWNER).exists() or (folder / _OWNER).read_text("utf-8") != way:
            with new_file(folder / _OWNER) as draft:
                draft.write_text(way, "utf-8")

    def names(self) -> list[str]:
        names = (entry.name for entry in self.folder.iterdir())
        return sorted(filter(_NAME.fullmatch, names), key=order_of)

    def free_name(self, time: np.datetime64, last: str) -> str:
        """A time that is published again gets -2, -3 and so on, even if the `last` was deleted."""
        stamp = in_jst(time).strftime(_STAMP)
        revision = max(
            (order_of(n)[1] for n in (*self.names(), last) if n.startswith(stamp)), default=0
        )
        return f"{stamp}-{revision + 1}" if revision else stamp

    def pending(self, name: str) -> Path:
        return self.folder / (_PENDING + name)

    def show(self, name: str) -> None:
        if self.pending(name).exists():
            self.pending(name).rename(self.folder / name)
        if (self.folder / name).is_dir() and not self._link_to(name):
            with new_file(self.folder / POINTER) as draft:
                draft.write_text(name)
            self.link.unlink(missing_ok=True)

    def _link_to(self, name: str) -> bool:
        """Whether the link now leads there. Windows cannot replace one in a single step."""
        if os.name == "nt":
            return False
        draft = draft_beside(self.link)
        try:
            draft.symlink_to(name, target_is_directory=True)
        except OSError:
            if self.link.is_symlink():  # links work here, so this is another fault
                raise
            return False
        sync(self.folder)
        draft.replace(self.link)
        (self.folder / POINTER).unlink(missing_ok=True)
        sync(self.folder)
        return True

    def recover(self, committed: str | None) -> None:
        """Finish showing the last committed cycle, and clear what no state knows of."""
        shown = latest_folder(self.folder)
        if committed and (
            self.pending(committed).exists()
            or shown is None
            or order_of(shown.name) < order_of(committed)
        ):
            self.show(committed)
        for entry in list(self.folder.iterdir()):
            if entry.name.startswith((DRAFT_PREFIX, _PENDING)):
                remove(entry)

    def prune(self, newest: str, hours: float) -> None:
        """The one before the newest always stays: a reader may still be in it."""
        horizon = _time_of(newest) - np.timedelta64(round(hours * 3600), "s")
        for name in self.names()[:-2]:
            if _time_of(name) < horizon:
                remove_if_free(self.folder / name)


def order_of(name: str) -> tuple[str, int]:
    stamp, _, revision = name.partition("-")
    return stamp, int(revision or 1)


def _time_of(name: str) -> np.datetime64:
    return from_datetime(datetime.strptime(order_of(name)[0], _STAMP).replace(tzinfo=JST))
