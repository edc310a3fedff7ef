"""The folders that rain arrives in. No one file may stop the job."""

import json
import math
import zlib
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import partial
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
from ..log import SKIPPED
from ..state.store import remove
from .ensembles import member_files, membership
from .triage import look_in_order_of_promise

VERSION = 2
FORECAST_SECONDS = 6 * 3600  # as far as a cycle looks ahead
# How far around the time wanted a series is read, for its spacing or its running total.
CONTEXT_SECONDS = 3 * 3600
_LONGEST_LEAD = 14 * 86_400  # a file written longer before its rain is an exercise
_CRC_BITS = 32  # above them, a checksum counts the gauges

# A file's `stat`, its `start` and `end`, its frames' `checksums`, and whether it is read
# `joint`ly with others, as `gauges` are. It also lists its `members` and times of `issues`.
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
        self.blockage = ""  # why the newest file of observed rain cannot be read, if so
        self._listed: dict[Path, dict[Path, Entry]] = {}
        self._faults: dict[Path, str] = {}
        with suppress(OSError, ValueError, KeyError, TypeError):
            stored = json.loads(cache.read_bytes())
            if stored["made_for"] == self.made_for and stored["sum"] == _sum(stored["files"]):
                self.known = stored["files"]

    def observed(self, folder: Path, after: float, until: float) -> list[Arrival]:
        """The frames that reach into (after, until]. Of two for one interval, the newer file's."""
        if not folder.exists():
            raise InputError(f"{folder} does not exist. Check `rain` in the job file.")
        entries, arrivals = self._entries(folder, after), dict[str, Arrival]()
        too_old = []
        for path, entry in entries.items():
            if entry["end"] <= after:
                if self.known and not _is_same_file(self.known.get(str(path)), entry["stat"]):
                    too_old.append(path)
                entry["checksums"] = {}
        if too_old:
            more = f" So are {len(too_old) - 1:,} more files." if too_old[1:] else ""
            warn(f"{too_old[0]} is older than any kept state, and was not taken in.{more}")
        for path, frames in self._frames(entries, after, until).items():
            wanted = [f for f in frames if f.issued is None and _reaches(f, after, until)]
            arrivals |= {one.key: one for one in self._arrivals(path, entries[path], wanted)}
        self.blockage = self._blockage(folder, entries, arrivals.values())
        return sorted(arrivals.values(), key=lambda arrival: arrival.frame.end)

    def _blockage(
        self, folder: Path, entries: dict[Path, Entry], arrivals: Iterable[Arrival]
    ) -> str:
        read = {arrival.frame.path for arrival in arrivals} | entries.keys() - self._faults.keys()
        newest = max((entries[path]["stat"][0] for path in read), default=0)
        for path, fault in self._faults.items():
            with suppress(OSError):
                if path.is_relative_to(folder) and path not in read and _stat(path)[0] > newest:
                    return fault
        return ""

    def past_forecasts(self, folder: Path, after: int, until: int) -> list[Frame]:
        """The frames for (after, until] of all forecasts that state when they were issued."""
        files = self._frames(self._singles(folder, after), after, until)
        frames = (frame for frames in files.values() for frame in frames)
        return [
            frame for frame in frames if frame.issued is not None and _reaches(frame, after, until)
        ]

    def prune(self, before: int) -> None:
        """Delete the files of rain and forecasts that end by this time."""
        for entries in self._listed.values():
            for path in [path for path, entry in entries.items() if entry["end"] <= before]:
                with self._skipping(path):
                    remove(path)
                    del self.seen[str(path)], entries[path]

    def forecasts(self, folder: Path, oldest: int, now: int) -> Iterator[tuple[int, list[Frame]]]:
        """The forecasts issued from `oldest` to `now`, newest first, each with its frames."""
        by_folder: dict[Path, dict[Path, Entry]] = defaultdict(dict)  # runs may be kept apart
        for path, entry in self._singles(folder, oldest).items():
            by_folder[path.parent][path] = entry
        by_issue: dict[int, dict[str, Frame]] = defaultdict(dict)
        for entries in by_folder.values():
            files = self._frames(entries, now, now + FORECAST_SECONDS)
            for issued, frame in _with_times_of_issue(files, entries, now):
                if oldest <= issued <= now and to_seconds(frame.end) > now:
                    by_issue[issued][_key(frame)] = frame
        for issued in sorted(by_issue, reverse=True):
            yield issued, list(by_issue[issued].values())

    def ensemble(self, folder: Path) -> set[Path]:
        """The files of ensembles among those listed, unless the job picks one member."""
        picks = self.options.member is not None
        return set() if picks else member_files(self._listed.get(folder, {}))

    def listed(self, folder: Path, after: float) -> dict[Path, Entry]:
        return self._entries(folder, after) if folder.exists() else {}

    def _singles(self, folder: Path, after: float) -> dict[Path, Entry]:
        entries, members = self.listed(folder, after), self.ensemble(folder)
        return {path: entry for path, entry in entries.items() if path not in members}

    def stamp(self, frames: list[Frame]) -> list[object]:
        """Changes when one of the frames' files does."""
        return [self.seen[path]["stat"] for path in sorted({str(frame.path) for frame in frames})]

    def save(self) -> None:
        files = {"made_for": self.made_for, "files": self.seen, "sum": _sum(self.seen)}
        if self.seen != self.known:
            with new_file(self.cache) as draft:
                draft.write_text(json.dumps(files))

    def _entries(self, folder: Path, after: float) -> dict[Path, Entry]:
        """The files that are whole, oldest first. Those that end by `after` are of no use now."""
        if folder in self._listed and after > -math.inf:
            return self._listed[folder]
        entries, unknown = dict[Path, Entry](), dict[Path, list[int]]()
        for path in files_under(folder, lambda error: warn(f"{SKIPPED}{error}")):
            if path != self.options.stations:
                with self._skipping(path):
                    known, stat = self.known.get(str(path)), _stat(path)
                    is_old = known and known["end"] <= after and _is_same_file(known, stat)
                    if known and (known["stat"] == stat or is_old):
                        entries[path] = dict(known)
                    else:
                        unknown[path] = stat

        def is_of_use(path: Path) -> bool:
            with self._skipping(path):
                entries[path] = self._entry(path, unknown[path])
            return path not in entries or bool(entries[path]["end"] > after)

        look_in_order_of_promise({path: stat[0] for path, stat in unknown.items()}, is_of_use)
        self.seen |= {str(path): entry for path, entry in entries.items()}
        self._listed[folder] = dict(sorted(entries.items(), key=lambda pair: pair[1]["stat"][0]))
        return self._listed[folder]

    def _skipping(self, path: Path) -> "_Skipping":
        return _Skipping(partial(self._faults.__setitem__, path))

    def _entry(self, path: Path, stat: list[int]) -> Entry:
        listing = Listing.of([path], self.options)
        times = [float(to_seconds(time)) for time in listing.times()] or [-math.inf, math.inf]
        kind = {"joint": bool(listing.layers or listing.gauges), "gauges": bool(listing.gauges)}
        kind |= membership(listing.layers)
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
                    with self._skipping(path):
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

    def _arrivals(self, path: Path, entry: Entry, frames: list[Frame]) -> list[Arrival]:
        """Reading each new frame once also finds damage before it can stop a run midway."""
        known = {} if entry["gauges"] else entry["checksums"]  # another file may add a gauge
        arrivals = []
        for frame in frames:
            with self._skipping(path):
                arrivals.append(Arrival(frame, known.get(_key(frame)) or self._checksum(frame)))
        entry["checksums"] = {arrival.key: arrival.checksum for arrival in arrivals}
        return arrivals

    def _checksum(self, frame: Frame) -> int:
        return frame.readings << _CRC_BITS | zlib.crc32(frame.rain(self.target).data)


def _stat(path: Path) -> list[int]:
    """Its time, its size, and when it was last touched, since a copy may keep the other two."""
    parts = [part.stat() for part in (path.rglob("*") if path.is_dir() else [path])]
    modified, touched = (max(getattr(p, n) for p in parts) for n in ("st_mtime_ns", "st_ctime_ns"))
    return [modified, sum(part.st_size for part in parts), touched]


def _is_same_file(known: Entry | None, stat: list[int]) -> bool:
    """But for what `chmod` or a backup changes."""
    return known is not None and known["stat"][:2] == stat[:2]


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

    def __init__(self, note: Callable[[str], object] = lambda fault: None) -> None:
        """`note` is told of a fault that waiting will not mend."""
        self.note = note

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> bool:
        self.error = error
        if isinstance(error, Truncated):
            warn(f"Left for the next cycle, as it may still be being written: {error}")
        elif isinstance(error, InputError | OSError):
            warn(f"{SKIPPED}{error}")
            self.note(str(error))
        return isinstance(error, InputError | OSError)


def _key(frame: Frame) -> str:
    return f"{to_seconds(frame.start)}/{to_seconds(frame.end)}"


def _sum(files: object) -> int:
    return zlib.crc32(json.dumps(files).encode())
