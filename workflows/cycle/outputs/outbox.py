"""The out folder: one folder per cycle, which never changes, and the link `latest`."""

import re
from datetime import datetime
from pathlib import Path

import numpy as np

from ....geodata.errors import InputError
from ....geodata.files.atomic import DRAFT_PREFIX, draft_beside, sync
from ....geodata.times import JST, from_datetime, in_jst
from ..state.store import remove

LATEST, BULLETIN = "latest", "warnings.json"
_PENDING = ".pending-"
_STAMP = "%Y%m%dT%H%MJST"
_NAME = re.compile(r"(\d{8}T\d{4}JST)(?:-(\d+))?")


class Outbox:
    """A folder is written as pending, and shown only once its state is committed. So a reader
    never sees a cycle that the next one does not know of."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.link = folder, folder / LATEST
        folder.mkdir(parents=True, exist_ok=True)
        if self.link.exists() and not self.link.is_symlink():
            raise InputError(
                f"{self.link} must be a link that the cycle can replace. Move it away."
            )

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
        if (self.folder / name).is_dir():
            draft = draft_beside(self.link)
            draft.symlink_to(name, target_is_directory=True)
            sync(self.folder)
            draft.replace(self.link)
            sync(self.folder)

    def recover(self, committed: str | None) -> None:
        """Finish showing the last committed cycle, and clear what no state knows of."""
        shown = self.link.readlink().name if self.link.is_symlink() else ""
        if committed and (
            self.pending(committed).exists()
            or not _NAME.fullmatch(shown)
            or order_of(shown) < order_of(committed)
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
                remove(self.folder / name)


def order_of(name: str) -> tuple[str, int]:
    stamp, _, revision = name.partition("-")
    return stamp, int(revision or 1)


def _time_of(name: str) -> np.datetime64:
    return from_datetime(datetime.strptime(order_of(name)[0], _STAMP).replace(tzinfo=JST))
