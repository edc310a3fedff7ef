"""`open_rain`: a record as a lazy (time, lat, lon) array."""

import uuid
import warnings
from collections import deque
from collections.abc import Iterator
from functools import lru_cache, partial
from itertools import groupby, islice
from operator import getitem
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import dask.array
import numpy as np
import xarray as xr

from ...kernels.arrays import Floats
from ...kernels.rain import HISTORY
from ..errors import InputError, InputWarning
from ..mesh import Window
from ..times import HOUR, show_time, to_seconds, to_time
from .frame import Frame, RainOptions, Target
from .limits import MAX_POINTS
from .paths import Paths
from .read import find_rain
from .record import Record
from .steps import steps_of
from .timeline import STEP_SECONDS

if TYPE_CHECKING:
    from ..region.region import Region

_CHUNK_VALUES = 2**23  # 32 MB
_CHUNK_TIMES = 1008
_LONGEST_GAP = 5000  # intervals; a longer gap is one interval
_ATTRIBUTES = {
    "standard_name": "lwe_thickness_of_precipitation_amount",
    "long_name": "rain in the interval from start to time",
    "units": "mm",
    "cell_methods": "time: sum",
}


def open_rain(
    paths: Paths,
    region: "Region | str | PathLike[str] | None" = None,
    *,
    stations: str | PathLike[str] | None = None,
    timezone: str | None = None,
    variable: str | None = None,
    units: str | None = None,
    interval: float | None = None,
    max_distance_km: float = 30.0,
    member: int | None = None,
) -> xr.DataArray:
    """Rain on JMA's 1 km mesh: lazy (time, lat, lon), in mm over (`start`, `time`], in UTC.

    `paths` are files, folders or globs of GRIB, NetCDF, HDF5, Zarr, GeoTIFF or gauge tables. The
    files' own intervals are kept, except that overlapping sums become increments. Time that no
    file covers is NaN, with an `InputWarning`. The array spans the rectangle around `region` (a
    region, or its name or folder), or else the files' whole extent, from north to south.

    The options state what files leave open: the gauges' positions (`stations`), the `timezone`
    of their stamps, the `variable` that is rain, its `units`, the minutes that each value covers
    (`interval`), how far a gauge's rain reaches (`max_distance_km`), and the number of the
    `member` to take from an ensemble.
    """
    if region is not None:
        from ..region.store import as_region

        region = as_region(region)
    if member is not None and not isinstance(member, int | np.integer):
        raise InputError(f"`member` must be a member's number, an int, but is {member!r}.")
    positions = None if stations is None else Path(stations)
    stated = positions, timezone, variable, units, interval, max_distance_km
    record = find_rain(paths, RainOptions(*stated, member=member))
    if region is not None:
        record.check_covers(region.cells)
    window = record.extent if region is None else region.window
    if window.height * window.width > MAX_POINTS:
        raise InputError(
            f"{record.frames[0].path}: the rain spans {window.height * window.width:,} mesh cells, "
            f"more than the {MAX_POINTS:,} accepted. Give a region."
        )
    if gaps := record.gaps():
        warnings.warn(
            f"No rain file covers {show_time(gaps[0][0])} to {show_time(gaps[0][1])}"
            + (f", nor {len(gaps) - 1:,} later gap(s)" if gaps[1:] else "")
            + ". The missing rain is NaN.",
            InputWarning,
            stacklevel=2,
        )
    intervals = list(_intervals(record))
    starts, ends = np.array([one[:2] for one in intervals], "datetime64[s]").T
    coordinates = {
        "time": ends,
        "start": ("time", starts),
        "lat": ("lat", window.lat, {"standard_name": "latitude", "units": "degrees_north"}),
        "lon": ("lon", window.lon, {"standard_name": "longitude", "units": "degrees_east"}),
    }
    values = _lazy(record, intervals, window)
    return xr.DataArray(values, coordinates, ("time", "lat", "lon"), "rain", dict(_ATTRIBUTES))


class _Interval(NamedTuple):
    start: int
    end: int
    frame: Frame | None = None  # None in a gap
    is_increment: bool = False  # of a sum that overlaps the intervals before


def _intervals(record: Record) -> Iterator[_Interval]:
    last = None
    for piece in record.timeline.pieces():
        if last is not None and last.end < piece.start:
            length, gap = last.end - last.start, piece.start - last.end
            length = length if gap <= _LONGEST_GAP * length else gap
            for start in range(last.end, piece.start, length):
                yield _Interval(start, min(start + length, piece.start))
        overlaps = piece.is_stepped_sum and piece.start > to_seconds(piece.frame.start)
        on_steps = piece.start % STEP_SECONDS == piece.end % STEP_SECONDS == 0
        yield _Interval(*piece, overlaps and on_steps)
        last = piece


def _lazy(record: Record, intervals: list[_Interval], window: Window) -> dask.array.Array:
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


def _shares(intervals: list[_Interval], window: Window) -> Floats:
    out = np.empty((len(intervals), window.height * window.width), np.float32)
    for row, (start, end, frame, _) in zip(out, intervals, strict=True):
        if frame is None:
            row.fill(np.nan)
        else:
            np.multiply(frame.rain(_target(window)), (end - start) / frame.seconds, out=row)
    return out.reshape(-1, *window.shape)


def _increments(
    record: Record, intervals: list[_Interval], window: Window, before: Floats | None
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
