"""Rain over intervals of any length, taken through a model in 10-minute steps."""

import warnings
from copy import deepcopy
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from ...geodata.errors import InputError, InputWarning
from ...kernels.arrays import Array, Floats, Ints
from ..models.model import Model, Stores

STEP = 600  # seconds, as are all times here
DAY = 24 * 3600
VALUES_AT_ONCE = 2_000_000  # bounds the memory that spreading long intervals takes


def seconds(times: xr.DataArray) -> Ints:
    """Seconds since 1970 in UTC, of a coordinate with or without a zone."""
    index = pd.Index(np.atleast_1d(times.to_numpy()))
    if not isinstance(index, pd.DatetimeIndex) or index.hasnans:
        raise InputError(f"The coordinate `{times.name}` must hold dates and times.")
    return np.asarray(index.round("s").as_unit("s").astype("int64"))


def intervals_of(rain: xr.DataArray) -> tuple[Ints, Ints]:
    """When each value begins and ends: by the coordinate `start`, or else by the spacing."""
    if not rain.sizes.get("time"):
        raise InputError("The rain needs a `time` dimension with at least one value.")
    ends = seconds(rain["time"])
    if (np.diff(ends) <= 0).any():
        raise InputError("The rain's times repeat or run backward. Sort it with .sortby('time').")
    starts = seconds(rain["start"]) if "start" in rain.coords else _by_spacing(ends)
    if starts.shape != ends.shape or (starts >= ends).any() or (starts[1:] < ends[:-1]).any():
        raise InputError(
            "By its coordinate `start` the rain's intervals overlap or are empty. Read overlapping "
            "sums with amadoi.open_rain; if `start` is out of date, drop it."
        )
    if (ends - starts).min() >= DAY:
        raise InputError("The rain is too coarse for the tanks: use hourly or finer.")
    if (starts[1:] > ends[:-1]).any():
        _warn("The rain has gaps between its intervals. The tanks drain there as if it were dry.")
    return starts, ends


def _by_spacing(ends: Ints) -> Ints:
    spacing = np.diff(ends)
    if len(np.unique(spacing)) > 1:
        _warn(
            "The rain's times are unevenly spaced, so each value is spread back to the time "
            "before it. If times are missing, add them as NaN, or give the coordinate `start`."
        )
    return np.concatenate([ends[:1] - (spacing[0] if len(spacing) else STEP), ends[:-1]])


def _warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=5)


@dataclass
class Carry:
    """What passes from one run of intervals to the next."""

    stores: Stores
    clock: int
    origin: int  # any time at which a step ends
    pending: Floats | None = None  # the rain of a step that is not yet complete
    index: Floats | None = None  # at the last complete step


def first_carry(model: Model, starts: Ints, ends: Ints) -> Carry:
    # Steps follow the clock, as in a replay, unless the stamps never do.
    origin = 0 if (ends % STEP == 0).any() else int(starts[0])
    return Carry(model.start(), int(starts[0]), origin)


def run(model: Model, carry: Carry, rain: Floats, starts: Ints, ends: Ints) -> Floats:
    """The index at the end of each interval, or at the last whole step before it."""
    edges = _cut(carry, starts, ends)
    whole = (edges - carry.origin) % STEP == 0
    if len(edges) == len(ends) + 1 and whole.all():
        index = model.advance(carry.stores, rain)
        carry.clock, carry.index = int(ends[-1]), index[-1].copy()
        return index
    # The pieces between edges each lie in one step, and in one interval or one gap.
    owner = np.searchsorted(ends, edges[1:])
    share = (np.diff(edges) / (ends - starts)[owner]).astype(np.float32)
    share[edges[:-1] < starts[owner]] = np.nan
    reported = edges[1:] == ends[owner]
    parts, size = [], max(1, VALUES_AT_ONCE // max(1, rain.shape[1]))
    for a in range(0, len(owner), size):
        part = slice(a, a + size)
        pieces = rain[owner[part]] * share[part, None]
        parts.append(_take_pieces(model, carry, pieces, whole[1:][part], reported[part]))
    carry.clock = int(ends[-1])
    return np.concatenate(parts)


def _cut(carry: Carry, starts: Ints, ends: Ints) -> Ints:
    first_step = carry.clock + (carry.origin - carry.clock) % STEP
    steps = np.arange(first_step, ends[-1], STEP)
    return np.unique(np.concatenate([[carry.clock], steps, starts, ends]))


def _take_pieces(
    model: Model, carry: Carry, pieces: Floats, ends_step: Array, reported: Array
) -> Floats:
    """Sum pieces into steps, run those that are complete, and give the reported indices."""
    if carry.index is None:
        carry.index = model.advance(deepcopy(carry.stores), np.zeros_like(pieces[:1]))[0]
    unfinished = ~ends_step[reported] & np.isnan(pieces[reported]).any(axis=1)
    holes = pieces[reported][unfinished] * np.float32(0)
    if carry.pending is not None:
        pieces[0] += carry.pending
    steps = pieces
    if not ends_step[:-1].all():
        steps = np.add.reduceat(pieces, np.flatnonzero(np.r_[True, ends_step[:-1]]))
    complete = int(ends_step.sum())
    index = np.concatenate([carry.index[None], model.advance(carry.stores, steps[:complete])])
    carry.pending = None if ends_step[-1] else steps[-1].copy()
    carry.index = index[-1].copy()
    shown: Floats = index[np.cumsum(ends_step)[reported]]
    if len(holes):  # missing rain shows at once, not only when its step is complete
        lacking = np.isnan(model.advance(deepcopy(carry.stores), holes))
        shown[unfinished] = np.where(lacking, np.nan, shown[unfinished])
    return shown
