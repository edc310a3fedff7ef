"""Records as dask arrays, on intervals that all of them share."""

import uuid
from collections import deque
from collections.abc import Iterator
from functools import lru_cache, partial
from itertools import groupby, islice, pairwise
from operator import getitem
from typing import NamedTuple

import dask.array
import numpy as np

from ...kernels.arrays import Floats
from ...kernels.rain import HISTORY
from ..mesh import Window
from ..times import HOUR, to_seconds, to_time
from .frame import Frame, Target
from .record import Record
from .steps import steps_of
from .timeline import STEP_SECONDS, Timeline

_CHUNK_VALUES = 2**23  # 32 MB
_CHUNK_TIMES = 1008
_LONGEST_GAP = 5000  # intervals; a longer gap is one interval


class Interval(NamedTuple):
    start: int
    end: int
    frame: Frame | None = None  # None in a gap
    is_increment: bool = False  # of a sum that overlaps the intervals before


def common_intervals(records: list[Record]) -> list[list[Interval]]:
    """The same intervals for each record, cut wherever a piece of any of them begins or ends."""
    lines = [record.timeline for record in records]
    cuts = np.unique(np.concatenate([edge for line in lines for edge in (line.starts, line.ends)]))
    rows = [list(_cut(line, cuts.tolist())) for line in lines]
    columns: list[tuple[Interval, ...]] = []
    for column in zip(*rows, strict=True):
        if any(one.frame for one in column):
            columns.append(column)
            continue
        (start, end), length = column[0][:2], columns[-1][0].end - columns[-1][0].start
        length = length if end - start <= _LONGEST_GAP * length else end - start
        for edge in range(start, end, length):
            columns.append((Interval(edge, min(edge + length, end)),) * len(rows))
    return [list(row) for row in zip(*columns, strict=True)]


def _cut(timeline: Timeline, cuts: list[int]) -> Iterator[Interval]:
    pieces = deque(timeline.pieces())
    for start, end in pairwise(cuts):
        if pieces and pieces[0].end <= start:
            pieces.popleft()
        if not pieces or start < (piece := pieces[0]).start:
            yield Interval(start, end)
            continue
        overlaps = piece.is_stepped_sum and piece.start > to_seconds(piece.frame.start)
        on_steps = start % STEP_SECONDS == end % STEP_SECONDS == 0
        yield Interval(start, end, piece.frame, overlaps and on_steps)


def lazy_members(
    records: list[Record], rows: list[list[Interval]], window: Window
) -> dask.array.Array:
    """A chunk holds one member. The rain before they part is read once for all of them."""
    columns = enumerate(zip(*rows, strict=True))
    shared = next((i for i, column in columns if len(set(column)) > 1), len(rows[0]))
    parts = []
    if shared:
        before = lazy_rain(records[0], rows[0][:shared], window)
        parts.append(dask.array.stack([before] * len(rows)))
    if shared < len(rows[0]):
        own = zip(records, rows, strict=True)
        parts.append(
            dask.array.stack([lazy_rain(record, row[shared:], window) for record, row in own])
        )
    return dask.array.concatenate(parts, axis=1)


def lazy_rain(record: Record, intervals: list[Interval], window: Window) -> dask.array.Array:
    """Chunks along time. Each chunk of increments hands its last hour on to the next."""
    name = f"open_rain-{uuid.uuid4().hex}"
    most = min(max(_CHUNK_VALUES // (window.height * window.width), 1), _CHUNK_TIMES)
    graph: dict[object, object] = {}
    sizes: list[int] = []
    # Arguments are bound with `partial`, so that dask does not search them for keys.
    for are_increments, group in groupby(intervals, lambda one: one.is_increment):
        run = list(group)
        for first in range(0, len(run), most):
            chunk, i = run[first : first + most], len(sizes)
            sizes.append(len(chunk))
            if not are_increments:
                graph[name, i, 0, 0] = (partial(_shares, chunk, window),)
                continue
            start, end = to_time(chunk[0].start), to_time(chunk[-1].end)
            task = partial(_increments, record.between(start - HOUR, end), chunk, window)
            graph[f"sums-{name}", i] = (task, (f"hour-{name}", i - 1) if first else None)
            graph[name, i, 0, 0] = (getitem, (f"sums-{name}", i), 0)
            graph[f"hour-{name}", i] = (getitem, (f"sums-{name}", i), 1)
    chunks = (tuple(sizes), (window.height,), (window.width,))
    return dask.array.Array(graph, name, chunks, meta=np.empty((0, 0, 0), np.float32))


@lru_cache(maxsize=2)
def _target(window: Window) -> Target:
    return Target(window.cells())


def _shares(intervals: list[Interval], window: Window) -> Floats:
    out = np.empty((len(intervals), window.height * window.width), np.float32)
    for row, (start, end, frame, _) in zip(out, intervals, strict=True):
        if frame is None:
            row.fill(np.nan)
        else:
            np.multiply(frame.rain(_target(window)), (end - start) / frame.seconds, out=row)
    return out.reshape(-1, *window.shape)


def _increments(
    record: Record, intervals: list[Interval], window: Window, before: Floats | None
) -> tuple[Floats, Floats]:
    """The intervals' rain as the model's steps give it, and the last six of those steps."""
    target, start = _target(window), to_time(intervals[0].start)
    if before is None:
        before = next(steps_of(record.timeline, target, start - HOUR, start))
    recent = deque(before, HISTORY)
    steps = steps_of(record.timeline, target, start, record.end, before=before, batch=1)
    out = np.zeros((len(intervals), len(target.cells)), np.float32)
    for row, interval in zip(out, intervals, strict=True):
        for (rain,) in islice(steps, (interval.end - interval.start) // STEP_SECONDS):
            row += rain
            recent.append(rain)
    return out.reshape(-1, *window.shape), np.stack(recent)
