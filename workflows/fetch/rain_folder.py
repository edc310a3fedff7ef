"""A folder of fetched rain: one NetCDF file for each time, and a record of what was fetched.

The record outlives the files, since a job deletes those that it has taken in.
"""

import json
import re
from contextlib import suppress
from enum import IntEnum
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np

from ...geodata.files.atomic import new_file
from ...geodata.rain.frame import Target
from ...geodata.region.region import Region
from ...geodata.times import MINUTE, to_seconds, to_time
from .rain_file import Rain, write_rain

VERSION = 1
RECORD = ".fetched.json"  # hidden, so that no reader takes it for rain


class Rank(IntEnum):
    """A file gives way to one of the same interval and a higher rank."""

    GAUGES = 1
    RADAR = 2
    QUICK_ANALYSIS = 3
    ANALYSIS = 4
    FORECAST = 5


class Slot(NamedTuple):
    """The interval of one file."""

    start: np.datetime64
    end: np.datetime64
    rank: Rank

    @property
    def name(self) -> str:
        if self.rank == Rank.FORECAST:
            return f"forecast-{_stamp(self.start)}.nc"
        return f"rain-{_stamp(self.end)}-{(self.end - self.start) // MINUTE}min.nc"


class Entry(NamedTuple):
    slot: Slot
    lost: int  # values that a fault left unknown


class RainFolder:
    """A context manager, which saves the record at its end."""

    def __init__(self, path: Path, region: Region) -> None:
        self.path, self.cells = path, Target(region.cells).key
        self.entries: dict[str, Entry] = {}
        self.is_of_other_cells = False
        self.written = 0
        with suppress(OSError, ValueError, KeyError, TypeError, OverflowError):  # then fetch anew
            stored = json.loads((path / RECORD).read_bytes())
            self.is_of_other_cells = stored["cells"] != self.cells
            if stored["version"] == VERSION and not self.is_of_other_cells:
                for start, end, rank, lost in stored["files"]:
                    self.note(Slot(to_time(start), to_time(end), Rank(rank)), int(lost))
        self._saved = dict(self.entries)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self.entries != self._saved:
            files = [
                [to_seconds(slot.start), to_seconds(slot.end), slot.rank, lost]
                for slot, lost in self.entries.values()
            ]
            with new_file(self.path / RECORD) as draft:
                draft.write_text(
                    json.dumps({"version": VERSION, "cells": self.cells, "files": files})
                )

    def wants(self, slot: Slot) -> bool:
        """Whether it is new, better than what was fetched, or was fetched only in part."""
        had = self.entries.get(slot.name)
        return had is None or (slot.rank, slot.end, 0) > (had.slot.rank, had.slot.end, -had.lost)

    def add(self, slot: Slot, rain: Rain, lost: int = 0) -> None:
        """Write the file, unless that would put holes in the one before."""
        had = self.entries.get(slot.name)
        if had is None or lost == 0 or lost < had.lost:
            issued = slot.start if slot.rank == Rank.FORECAST else None
            write_rain(self.path / slot.name, rain, slot.start, slot.end, issued)
            self.note(slot, lost)
            self.written += 1

    def note(self, slot: Slot, lost: int = 0) -> None:
        self.entries[slot.name] = Entry(slot, lost)

    def forget_deleted(self) -> None:
        self.entries = {n: e for n, e in self.entries.items() if (self.path / n).exists()}

    def forget_before(self, time: np.datetime64) -> None:
        self.entries = {n: e for n, e in self.entries.items() if e.slot.end >= time}

    def delete_forecasts_before(self, time: np.datetime64) -> None:
        for path in self.path.glob("forecast-*Z.nc"):
            if path.name < f"forecast-{_stamp(time)}.nc":
                path.unlink(missing_ok=True)
                self.entries.pop(path.name, None)

    def gaps(
        self, start: np.datetime64, end: np.datetime64
    ) -> list[tuple[np.datetime64, np.datetime64]]:
        """The stretches of (start, end] for which no observed rain was fetched."""
        slots = sorted(e.slot for e in self.entries.values() if e.slot.rank != Rank.FORECAST)
        gaps = []
        for first, last in [*((slot.start, slot.end) for slot in slots), (end, end)]:
            if start < min(first, end):
                gaps.append((start, min(first, end)))
            start = max(start, last)
        return gaps


def _stamp(time: np.datetime64) -> str:
    return re.sub("[-:]", "", str(time.astype("datetime64[m]"))) + "Z"
