"""The folders that rain arrives in. No one file may stop the job."""

import json
import math
import zlib
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple, Self

from ....geodata.errors import InputError, warn
from ....geodata.files.atomic import new_file
from ....geodata.rain.frame import Frame, RainOptions, Target
from ....geodata.rain.paths import files_under
from ....geodata.rain.read import Listing, frames_in
from ....geodata.rain.record import Record
from ....geodata.rain.source import Truncated
from ....geodata.times import to_seconds

VERSION = 1
FORECAST_SECONDS = 6 * 3600  # as far as a cycle looks ahead
# How far around the time wanted a series is read, for its spacing or its running total.
CONTEXT_SECONDS = 3 * 3600
_LONGEST_LEAD = 14 * 86_400  # a file written longer before its rain is an exercise
_CRC_BITS = 32  # above them, a checksum counts the gauges

# A file's `stat`, its `start` and `end`, its frames' `checksums`, and whether it is read
# `joint`ly with others, as `gauges` are.
Entry = dict[str, Any]


class Arrival(NamedTuple):
    """An observed frame that has been read once, and the checksum of its rain on the region."""

    frame: Frame
    checksum: int

    @property
    def key(self) -> str:
        return _key(self.frame)


class Inbox:
    """Remembers each file's times, so that a folder of years costs one `stat` a file.

    That memory is only a cache: without it the files are listed again, with the same result.
    """

    def __init__(self, cache: Path, target: Target, options: RainOptions) -> None:
        self.cache, self.target, self.options = cache, target, options
        self.made_for = [VERSION, target.key, repr(options)]
        self.known: dict[str, Entry] = {}
        self.seen: dict[str, Entry] = {}
        with suppress(OSError, ValueError, KeyError, TypeError):
            stored = json.loads(cache.read_bytes())
            if stored["made_for"] == self.made_for and stored["sum"] == _sum(stored["files"]):
                self.known = stored["files"]

    def observed(self, folder: Path, after: float, until: float) -> list[Arrival]:
        """The frames that reach into (after, until]. Of two for one interval, the newer file's."""
        if not folder.exists():
            raise InputError(f"{folder} does not exist. Check `rain` in the job file.")
        entries, arrivals = self._entries(folder), dict[str, Arrival]()
        for path, entry in entries.items():
            if entry["end"] <= after:
                if self.known and self.known.get(str(path), {}).get("stat") != entry["stat"]:
                    warn(f"{path} is older than any kept state, and was not taken in.")
                entry["checksums"] = {}
        for path, frames in self._frames(entries, after, until).items():
            wanted = [f for f in frames if f.issued is None and _reaches(f, after, until)]
            arrivals |= {one.key: one for one in self._arrivals(entries[path], wanted)}
        return sorted(arrivals.values(), key=lambda arrival: arrival.frame.end)

    def forecasts(self, folder: Path, oldest: int, now: int) -> Iterator[tuple[int, list[Frame]]]:
        """The forecasts issued from `oldest` to `now`, newest first, each with its frames."""
        by_folder: dict[Path, dict[Path, Entry]] = defaultdict(dict)  # runs may be kept apart
        for path, entry in self._entries(folder).items() if folder.exists() else ():
            by_folder[path.parent][path] = entry
        by_issue: dict[int, dict[str, Frame]] = defaultdict(dict)
        for entries in by_folder.values():
            files = self._frames(entries, now, now + FORECAST_SECONDS)
            for issued, frame in _with_times_of_issue(files, entries, now):
                if oldest <= issued <= now and to_seconds(frame.end) > now:
                    by_issue[issued][_key(frame)] = frame
        for issued in sorted(by_issue, reverse=True):
            yield issued, list(by_issue[issued].values())

    def stamp(self, frames: list[Frame]) -> list[object]:
        """Changes when one of the frames' files does."""
        return [self.seen[path]["stat"] for path in sorted({str(frame.path) for frame in frames})]

    def save(self) -> None:
        files = {"made_for": self.made_for, "files": self.seen, "sum": _sum(self.seen)}
        if self.seen != self.known:
            with new_file(self.cache) as draft:
                draft.write_text(json.dumps(files))

    def _entries(self, folder: Path) -> dict[Path, Entry]:
        """The files that are whole, oldest first."""
        entries = {}
        for path in files_under(folder, lambda error: warn(f"Skipped: {error}")):
            if path != self.options.stations:
                with _Skipping():
                    entries[path] = self.seen[str(path)] = self._entry(path)
        return dict(sorted(entries.items(), key=lambda pair: pair[1]["stat"][0]))

    def _entry(self, path: Path) -> Entry:
        parts = [part.stat() for part in (path.rglob("*") if path.is_dir() else [path])]
        stat = [max(part.st_mtime_ns for part in parts), sum(part.st_size for part in parts)]
        stat.append(max(part.st_ctime_ns for part in parts))  # a copy may keep the other two
        if (known := self.known.get(str(path))) and known["stat"] == stat:
            return dict(known)
        listing = Listing.of([path], self.options)
        times = [float(to_seconds(time)) for time in listing.times()] or [-math.inf, math.inf]
        kind = {"joint": bool(listing.layers or listing.gauges), "gauges": bool(listing.gauges)}
        return {"stat": stat, "checksums": {}, "start": min(times), "end": max(times)} | kind

    def _frames(
        self, entries: dict[Path, Entry], after: float, until: float
    ) -> dict[Path, list[Frame]]:
        """By file, oldest first, the frames of the files that reach into (after, until]."""
        found: dict[Path, list[Frame]] = {path: [] for path in entries}
        joint: dict[bool, list[Path]] = {True: [], False: []}  # gauges, and series of grids
        for path, entry in entries.items():
            margin = CONTEXT_SECONDS * entry["joint"]
            if entry["end"] > after - margin and entry["start"] < until + margin:
                if entry["joint"]:
                    joint[entry["gauges"]].append(path)
                else:
                    with _Skipping():
                        found[path] = frames_in(path, self.options)
        frames = _gauge_frames(joint[True], self.options)
        with _Skipping():  # a fault here is the whole series', such as its spacing
            frames += Listing.of(joint[False], self.options).finish()
        for frame in frames:
            found[frame.path].append(frame)
        sound: dict[Path, list[Frame]] = {}
        for path in filter(found.get, found):
            with _Skipping():
                sound[path] = Record(found[path]).frames
        return sound

    def _arrivals(self, entry: Entry, frames: list[Frame]) -> list[Arrival]:
        """Reading each new frame once also finds damage before it can stop a run midway."""
        known = {} if entry["gauges"] else entry["checksums"]  # another file may add a gauge
        arrivals = []
        for frame in frames:
            with _Skipping():
                arrivals.append(Arrival(frame, known.get(_key(frame)) or self._checksum(frame)))
        entry["checksums"] = {arrival.key: arrival.checksum for arrival in arrivals}
        return arrivals

    def _checksum(self, frame: Frame) -> int:
        return frame.readings << _CRC_BITS | zlib.crc32(frame.rain(self.target).data)


def readings_in(checksum: int) -> int:
    return checksum >> _CRC_BITS


def _reaches(frame: Frame, after: float, until: float) -> bool:
    return to_seconds(frame.end) > after and to_seconds(frame.start) < until


def _gauge_frames(paths: list[Path], options: RainOptions) -> list[Frame]:
    """Joined, but for the files that an error begins with."""
    while paths:
        with _Skipping() as skipping:
            return Listing.of(paths, options).finish()
        culprit = max((p for p in paths if str(skipping.error).startswith(str(p))), default=None)
        paths = [path for path in paths if culprit and path != culprit]
    return []


def _with_times_of_issue(
    files: dict[Path, list[Frame]], entries: dict[Path, Entry], now: int
) -> Iterator[tuple[int, Frame]]:
    """A file that states none was issued at its start, or when it was written if that is earlier.

    Files of later hours continue it.
    """
    undated = [frame for frames in files.values() for frame in frames if frame.issued is None]
    for path, frames in files.items():
        yield from ((to_seconds(f.issued), f) for f in frames if f.issued is not None)
        own = [frame for frame in frames if frame.issued is None]
        if own and to_seconds(own[0].start) <= now < to_seconds(own[-1].end):
            start, written = to_seconds(own[0].start), entries[path]["stat"][0] // 10**9
            issued = written if start - _LONGEST_LEAD < written < start else start
            later = [frame for frame in undated if frame.start >= own[-1].end]
            yield from ((issued, frame) for frame in own + later)


class _Skipping:
    """Go on without a file that cannot be read, and say so."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> bool:
        self.error = error
        if isinstance(error, Truncated):
            warn(f"Left for the next cycle, as it may still be being written: {error}")
        elif isinstance(error, InputError | OSError):
            warn(f"Skipped: {error}")
        return isinstance(error, InputError | OSError)


def _key(frame: Frame) -> str:
    return f"{to_seconds(frame.start)}/{to_seconds(frame.end)}"


def _sum(files: object) -> int:
    return zlib.crc32(json.dumps(files).encode())
