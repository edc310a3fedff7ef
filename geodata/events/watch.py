"""Adding reports to the table of issued warnings, in any order and any number of times."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from filelock import FileLock, Timeout

from ..errors import InputError
from ..times import to_seconds
from .issued import (
    COLUMNS,
    FRESH_FOR,
    WATCHED_COLUMNS,
    Issued,
    frame_of,
    no_warnings_yet,
    read_issued,
    write_issued,
)
from .reports import CALM, Level, Report

WAIT_SECONDS = 30  # for another process to finish with the table
_FRESH_SECONDS = int(FRESH_FOR / np.timedelta64(1, "s"))

Key = tuple[str, str]  # area and hazard


class Period(NamedTuple):
    start: int
    end: int
    level: Level = CALM


class Watch:
    """For each area and hazard, the spells and the watched periods, in order of time."""

    def __init__(self, issued: Issued) -> None:
        self._spells: dict[Key, list[Period]] = defaultdict(list)
        self._watched: dict[Key, list[Period]] = defaultdict(list)
        self._reported: dict[Key, set[int]] = defaultdict(set)
        self._office: dict[Key, str] = {}
        for office, area, hazard, start, end, reported in _rows(issued.watched):
            self._watched[area, hazard].append(Period(start, end))
            self._reported[area, hazard].add(reported)
            self._office[area, hazard] = office
        for area, hazard, level, start, end, name in _rows(issued.spells):
            if end is None:  # here an open spell lasts until it was last seen
                end = max([start + 1, *(period.end for period in self._watched[area, hazard])])
            self._spells[area, hazard].append(Period(start, end, Level(level, name)))

    def knows_newer(self, report: Report) -> bool:
        reported = (self._reported[area, report.hazard] for area in report.levels)
        return any(max(known, default=0) > to_seconds(report.time) for known in reported)

    def add(self, report: Report, until: np.datetime64) -> None:
        """Note that `report` held from its own time to `until`."""
        start = to_seconds(report.time)
        for area, level in report.levels.items():
            key = area, report.hazard
            self._office[key] = report.office
            self._reported[key].add(start)
            self._bridge(key, start)
            # A spell that was seen to start in between is news that this report did not have.
            news = (s.start for s in self._spells[key] if s.start > start and s.level != level)
            self._set(key, Period(start, min([max(to_seconds(until), start + 1), *news]), level))

    def _bridge(self, key: Key, start: int) -> None:
        """What was seen shortly before a report held until that report."""
        seen = max((p.end for p in self._watched[key] if p.start <= start), default=None)
        if seen is not None and 0 < start - seen <= _FRESH_SECONDS:
            level = next((spell.level for spell in self._spells[key] if spell.end == seen), CALM)
            self._set(key, Period(seen, start, level))

    def _set(self, key: Key, period: Period) -> None:
        self._watched[key] = _overlaid(self._watched[key], period._replace(level=CALM))
        self._spells[key] = [s for s in _overlaid(self._spells[key], period) if s.level != CALM]

    def table(self) -> Issued:
        watched: list[tuple[object, ...]] = []
        last_look: dict[tuple[str, str], int] = defaultdict(int)
        for key, office in self._office.items():
            reports = sorted(self._reported[key])
            for start, end, _ in self._watched[key]:
                reported = reports[before - 1] if (before := bisect_left(reports, end)) else start
                watched.append((office, *key, start, end, reported))
                last_look[office, key[1]] = max(last_look[office, key[1]], end)
        # The spell of an area that its office no longer lists ends where it was last seen.
        spells: list[tuple[object, ...]] = [
            (*key, level, start, None if end == last else end, name)
            for key, periods in self._spells.items()
            for last in [last_look[self._office.get(key, ""), key[1]]]
            for start, end, (level, name) in periods
        ]
        return Issued(frame_of(spells, [*COLUMNS, "name"]), frame_of(watched, WATCHED_COLUMNS))


@contextmanager
def watching(path: Path) -> Iterator[Watch]:
    """The table at `path`, to add to. It is replaced whole when the block ends."""
    if path.is_dir():
        raise InputError(f"{path} is a folder. Name a file, such as {path / 'issued.csv'}.")
    if path.suffix.lower() in (".gz", ".xls", ".xlsx"):
        raise InputError(f"{path}: the table is written as CSV. End its name in .csv.")
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        with FileLock(path.with_name(f".{path.name}.lock"), timeout=WAIT_SECONDS):
            issued = read_issued(path) if path.exists() else no_warnings_yet()
            if issued.is_plain:
                raise InputError(
                    f"{path} was not written by `fetch warnings`, and does not say when it was "
                    "watching. It is left as it is: choose another file."
                )
            watch = Watch(issued)
            yield watch
            write_issued(watch.table(), path)
    except Timeout:
        raise InputError(f"Another process is writing {path}. Try again when it ends.") from None


def _rows(frame: pd.DataFrame) -> Iterator[tuple[Any, ...]]:
    """With times as seconds since 1970, and None for none."""

    def values(column: "pd.Series[Any]") -> list[object]:
        if column.dtype.kind != "M":
            return column.tolist()
        seconds = column.to_numpy("datetime64[s]").astype(np.int64).astype(object)
        seconds[column.isna().to_numpy()] = None
        return list(seconds)

    return zip(*(values(column) for _, column in frame.items()), strict=True)


def _overlaid(periods: list[Period], new: Period) -> list[Period]:
    """`new` in place of what it covers, and joined to its neighbours of the same level."""
    kept, start, end = [], new.start, new.end
    for old in periods:
        if old.end < new.start or old.start > new.end:
            kept.append(old)
        elif old.level == new.level:
            start, end = min(start, old.start), max(end, old.end)
        else:
            parts = old._replace(end=new.start), old._replace(start=new.end)
            kept += [part for part in parts if part.start < part.end]
    return sorted([*kept, Period(start, end, new.level)])
