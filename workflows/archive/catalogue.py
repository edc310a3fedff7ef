"""An archive as a list of files and their times. Frames are listed for one period at a time.

A `Record` of 30 years would hold a quarter of a million frames or more.
"""

import gc
import hashlib
import os
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import compress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...geodata.errors import InputError, InputWarning
from ...geodata.rain.frame import Frame, RainOptions
from ...geodata.rain.paths import expand
from ...geodata.rain.read import Listing
from ...geodata.rain.record import Record
from ...geodata.rain.source import NotRain, Source
from ...geodata.times import HOUR
from ...kernels.arrays import Times
from ..products.console import progress

# Read beyond a period's ends, where a field's length or a running total's baseline may show.
MARGIN = 48 * HOUR


class _File(NamedTuple):
    path: str
    first: np.datetime64  # the ends of its first and last fields
    last: np.datetime64
    stamp: bytes


@contextmanager
def _without_collections() -> Iterator[None]:
    """A year's frames are so many objects that looking for cycles would double their cost."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


class Catalogue:
    """Takes what `find_rain` takes. Gauge tables are joined, and so are held whole."""

    def __init__(self, names: Sequence[str | os.PathLike[str]], options: RainOptions) -> None:
        self._options, self._files = options, list[_File]()
        gauges, skipped, paths = Listing(options), list[str](), expand(list(names))
        with progress("Listing files", len(paths)) as advance:
            for path, named in paths.items():
                try:
                    gauges.gauges += self._add(path)
                except NotRain as error:
                    if named:
                        raise
                    skipped.append(str(error))
                advance(1)
        self._gauge_frames = gauges.finish()
        tables = [*gauges.gauges, *filter(None, [options.stations])]
        self._common = repr(options).encode() + b"".join(map(_stamp, tables))
        ends = [frame.end for frame in self._gauge_frames]
        ends += [end for file in self._files for end in (file.first, file.last)]
        if not ends:
            detail = skipped[0] if skipped else "Name the files that hold the rain."
            raise InputError(f"There is no rain in {', '.join(map(str, names[:5]))}. {detail}")
        if skipped:
            message = f"Skipped {len(skipped):,} file(s) without rain. The first is {skipped[0]}"
            warnings.warn(message, InputWarning, stacklevel=2)
        self.first_end, self.last_end = min(ends), max(ends)

    def stamp(self, start: np.datetime64, end: np.datetime64) -> str:
        """Changes when a file for this period comes, goes or is written, or an option changes."""
        stamps = sorted(file.stamp for file in self._near(start, end))
        return hashlib.sha256(self._common + b"".join(stamps)).hexdigest()

    @_without_collections()
    def record(self, start: np.datetime64, end: np.datetime64) -> Record | None:
        """The frames that reach into (start, end], if there are any."""
        listing = Listing(self._options)
        for file in self._near(start, end):
            listing.add(Source(Path(file.path)))
        low, high = start - MARGIN, end + MARGIN
        ends = _times([layer.end for layer in listing.layers])
        listing.layers = list(compress(listing.layers, (low <= ends) & (ends <= high)))
        frames: list[Frame] = listing.finish() + self._gauge_frames
        starts, ends = _times([f.start for f in frames]), _times([f.end for f in frames])
        frames = list(compress(frames, (ends > start) & (starts < end)))
        return Record(frames) if frames else None

    @_without_collections()
    def _add(self, path: Path) -> list[Path]:
        """Note the file's times, or give it back if it is for the gauges' reader."""
        listing, stamp = Listing(self._options), _stamp(path)
        listing.add(Source(path))
        ends = [frame.end for frame in listing.frames] + [layer.end for layer in listing.layers]
        if ends:
            first, last = np.sort(_times(ends))[[0, -1]]
            self._files.append(_File(str(path), first, last, stamp))
        return listing.gauges

    def _near(self, start: np.datetime64, end: np.datetime64) -> list[_File]:
        low, high = start - MARGIN, end + MARGIN
        return [file for file in self._files if file.last >= low and file.first <= high]


def check_out(out: Path, rain: Sequence[str]) -> None:
    """Before hours of work, not after."""
    if out.exists() and not out.is_dir():
        raise InputError(f"{out} is a file, but a folder is needed. Choose another name.")
    for name in rain:
        if out.resolve().is_relative_to(Path(name).expanduser().resolve()):
            raise InputError(
                f"{out} lies in {name}, so the next run would read its maps as rain. "
                "Give --out a folder elsewhere."
            )


def _times(times: list[np.datetime64]) -> Times:
    """Compared one by one, each would take a microsecond."""
    return np.array(times, "datetime64[s]")


def _stamp(path: Path) -> bytes:
    """Of a file, or of all files in a Zarr store: the name, the size and the time of writing."""
    digest = hashlib.sha256()
    for file in sorted(path.rglob("*")) if path.is_dir() else [path]:
        _, written, size = Source(file).version()
        digest.update(repr((file.name, written, size)).encode())
    return digest.digest()
