"""A record: frames checked against each other, and put in order of time."""

import copy
import warnings
from bisect import bisect_right
from collections.abc import Iterable
from functools import cached_property
from typing import Protocol, Self, runtime_checkable

import numpy as np

from ...kernels.arrays import Ints
from ..errors import InputError, InputWarning, warn
from ..mesh import Window
from ..times import show_time, to_seconds, to_time
from .frame import Frame, Target, enclosing
from .limits import MAX_POINTS
from .timeline import HOUR_SECONDS, Timeline

_DAY_SECONDS = 24 * HOUR_SECONDS


class Record:
    """Rain over (start, end], from frames that may be doubled, overlap or leave gaps.

    Where frames overlap, observed rain beats a forecast, a newer forecast an older one, and a
    one-hour sum any other length. It holds no data and no open file.
    """

    def __init__(self, frames: Iterable[Frame]) -> None:
        self.frames = _distinct(frames)  # sorted by end
        if not self.frames:
            raise InputError("There is no rain to read. Name at least one rain file.")
        _check_lengths(self.frames)
        self.timeline = Timeline.of(self.frames)
        self.start, self.end = to_time(self.timeline.starts[0]), to_time(self.timeline.ends[-1])
        self._warn_of_stand_ins()

    @property
    def observed_until(self) -> np.datetime64 | None:
        """The end of the last observed frame."""
        ends = (frame.end for frame in reversed(self.frames) if frame.issued is None)
        last = next(ends, None)
        return None if last is None else min(to_time(to_seconds(last)), self.end)

    @cached_property
    def recovered(self) -> bool:
        return any(frame.recovered for frame in self.frames)

    @property
    def extent(self) -> Window:
        return enclosing({frame.extent for frame in self.frames})

    def gaps(self) -> list[tuple[np.datetime64, np.datetime64]]:
        """The start and end of each stretch that no frame covers."""
        starts = np.append(to_seconds(self.start), self.timeline.ends)
        ends = np.append(self.timeline.starts, to_seconds(self.end))
        return [(to_time(starts[i]), to_time(ends[i])) for i in np.flatnonzero(starts < ends)]

    def between(self, start: np.datetime64 | None, end: np.datetime64 | None) -> Self:
        """The part of the record in (start, end], with the frames that reach into it."""
        first = self.start if start is None else max(self.start, to_time(to_seconds(start)))
        last = self.end if end is None else min(self.end, to_time(to_seconds(end)))
        if first >= last:
            raise InputError(
                f"There is no rain in the time asked for: the files run from "
                f"{show_time(self.start)} to {show_time(self.end)}. Check --start and --end."
            )
        low = bisect_right(self.frames, first, key=_end)
        high = bisect_right(self.frames, last + np.timedelta64(_DAY_SECONDS, "s"), key=_end)
        part = copy.copy(self)
        part.start, part.end = first, last
        part.frames = [frame for frame in self.frames[low:high] if frame.start < last]
        part.timeline = self.timeline.within(to_seconds(first), to_seconds(last))
        return part

    def check_covers(self, cells: Ints, *, tell: bool = True) -> None:
        """Refuse rain that lies wholly outside the cells, and `tell` if any file misses some."""
        paths = {frame.extent: frame.path for frame in reversed(self.frames)}
        missed = {extent: int((extent.index(cells) < 0).sum()) for extent in paths}
        if not any(missed.values()):
            return
        worst = max(missed, key=missed.__getitem__)
        if min(missed.values()) == len(cells):
            raise InputError(
                f"{paths[worst]}: the rain covers {_show(worst)} and misses the region, which lies "
                f"in {_show(Window.around(cells))}. Use rain and a region of the same place."
            )
        if tell:
            warn(
                f"{paths[worst]}: the rain misses {missed[worst]:,} of the region's {len(cells):,} "
                "cells, where it counts as missing."
            )

    def _warn_of_stand_ins(self) -> None:
        if (until := self.observed_until) is None:
            return
        past = self.timeline.within(to_seconds(self.start), to_seconds(until))
        for start, frame in zip(past.starts, past.frames, strict=True):
            if frame.issued is not None:
                warnings.warn(
                    f"{frame.path}: this forecast stands in for observed rain that is missing "
                    f"from {show_time(to_time(start))}.",
                    InputWarning,
                    stacklevel=3,
                )
                return


def _end(frame: Frame) -> np.datetime64:
    return frame.end


def _show(window: Window) -> str:
    west, south, east, north = window.bounds
    return f"latitude {south:.2f} to {north:.2f}, longitude {west:.2f} to {east:.2f}"


def _distinct(frames: Iterable[Frame]) -> list[Frame]:
    """Sorted by end, with one of each set of copies."""
    kept: dict[tuple[int, int, float], Frame] = {}
    for frame in frames:
        issued = np.inf if frame.issued is None else to_seconds(frame.issued)
        first = kept.setdefault((to_seconds(frame.end), to_seconds(frame.start), issued), frame)
        if first is not frame and not _same_rain(first, frame):
            raise InputError(
                f"{first.path} and {frame.path} give different rain for the same "
                f"{frame.seconds / 60:g} minutes, ending {show_time(frame.end)}. "
                "Remove one of the duplicates."
            )
    return [kept[key] for key in sorted(kept)]


@runtime_checkable
class _Digestible(Protocol):
    """A reader that can tell a copy without decoding it."""

    def digest(self) -> bytes: ...


def _same_rain(one: Frame, other: Frame) -> bool:
    if one.extent != other.extent:
        return False
    a, b = one.read, other.read
    if isinstance(a, _Digestible) and isinstance(b, _Digestible) and a.digest() == b.digest():
        return True
    if one.extent.height * one.extent.width > MAX_POINTS:
        return False  # too large to compare, so the user has to choose
    everywhere = Target(one.extent.cells())
    return bool(np.allclose(a(everywhere), b(everywhere), rtol=1e-6, atol=0, equal_nan=True))


def _check_lengths(frames: list[Frame]) -> None:
    lengths = [frame.seconds for frame in frames]
    if min(lengths) <= 0:
        frame = frames[lengths.index(min(lengths))]
        raise InputError(
            f"{frame.path}: the interval ending {show_time(frame.end)} does not begin before it "
            "ends. Correct the file's times."
        )
    longest = frames[lengths.index(max(lengths))]
    covers = f"{longest.path}: each value covers {longest.seconds / HOUR_SECONDS:g} hours"
    if longest.seconds >= _DAY_SECONDS:
        raise InputError(
            f"{covers}. Daily rain is too coarse for the tanks, which respond within an hour. "
            "Use hourly or finer rain."
        )
    if longest.seconds > HOUR_SECONDS:
        warnings.warn(
            f"{covers}. It is spread evenly, so the indices' peaks will be too low.",
            InputWarning,
            stacklevel=3,
        )
