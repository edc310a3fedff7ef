"""One chunk of a rain array through one model, and a whole array chunk by chunk."""

from collections.abc import Callable, Hashable
from copy import deepcopy
from dataclasses import dataclass
from itertools import takewhile
from typing import Any, NamedTuple, TypeVar

import numpy as np
import xarray as xr

from ...geodata.errors import InputError
from ...geodata.rain.limits import most_rain
from ...geodata.rain.units import parse_units
from ...kernels import gaps
from ...kernels.arrays import Array, Floats, Ints
from ...kernels.checks import count_impossible
from ..gaps.fill import Filler, Memory
from ..models.model import Model
from . import intervals
from .packing import Packing, in_order

Labelled = TypeVar("Labelled", xr.DataArray, xr.Dataset)
LEAST_FILL_VALUE = 990  # mm: just below 999


def rain_intervals(rain: xr.DataArray) -> tuple[Ints, Ints]:
    """When each value begins and ends, once the values are known to be depths in mm."""
    starts, ends = intervals.intervals_of(rain)
    units, lengths = parse_units(str(rain.attrs.get("units") or "mm")), np.unique(ends - starts)
    if units is None or units.running or any(units.to_mm(length) != 1 for length in lengths):
        raise InputError(
            f"The rain is in {rain.attrs['units']}, but must be in mm per interval. "
            "Convert it and set its `units` to mm, or read it with amadoi.open_rain."
        )
    return starts, ends


def checked(rain: Floats, seconds: Ints | int = 0) -> Floats:
    """Of intervals of these lengths. Rain that is only unheard of passes, for trials."""
    most = max(most_rain(int(np.max(seconds))), LEAST_FILL_VALUE)
    if count := count_impossible(rain, most):
        raise InputError(
            f"The rain has {count:,} values that are negative or infinite, or over {most:,.0f} mm. "
            "If they mean missing, use NaN."
        )
    return rain


class Filling(NamedTuple):
    """How to fill the rain's gaps before a model takes it."""

    cells: Ints | None  # on the mesh, if the values are
    cell_of: Ints | None = None  # for each column of the model's result, unless those are the cells
    # The model takes the best and the high estimate side by side, and each cell's status is added
    # to its result.
    both: bool = False


@dataclass(frozen=True)
class RainStep:
    """One chunk of rain through one model. Without a packing, each value is a cell."""

    model_for: Callable[[int], Model]  # given the number of cells
    starts: Ints
    ends: Ints
    packing: Packing | None = None
    packed: bool = False  # leave the result as the model gives it
    filling: Filling | None = None

    @property
    def ahead(self) -> int:
        """How many values after a chunk it needs."""
        if self.filling is None:
            return 0
        in_sight = np.searchsorted(self.starts, self.starts + 60 * gaps.LONGEST, side="right")
        return int((in_sight - np.arange(len(self.starts))).max())

    def __call__(
        self, before: intervals.Carry | None, chunk: Array, span: slice
    ) -> tuple[intervals.Carry, Floats]:
        if self.packing is None:
            rain = np.ascontiguousarray(chunk, np.float32).reshape(len(chunk), chunk[0].size)
        else:
            rain = self.packing.pack(chunk)
        model, rain = self.model_for(rain.shape[1]), checked(rain, self.ends - self.starts)
        # A copy, because dask may run a task again from the same input.
        carry = deepcopy(before) or intervals.first_carry(model, self.starts, self.ends)
        if self.filling is None:
            index = intervals.run(model, carry, rain, self.starts[span], self.ends[span])
        else:
            index = self._run_filled(self.filling, model, carry, rain, span)
        shape = (len(index), *chunk.shape[1:])
        if self.packed:
            return carry, index
        if self.packing is None:
            return carry, index.reshape(shape)
        return carry, self.packing.unpack(index, shape)

    def _run_filled(
        self, how: Filling, model: Model, carry: intervals.Carry, rain: Floats, span: slice
    ) -> Floats:
        """`rain` goes on beyond `span`. Where a gap is too long to bound, the result is NaN."""
        memory = Memory(carry.stores.setdefault("gaps", Memory.empty(rain.shape[1]).stores))
        starts, ends, rows = self.starts[span], self.ends[span], slice(span.start, None)
        times = self.starts[rows][: len(rain)], self.ends[rows][: len(rain)]
        filled = Filler(how.cells).fill(memory, rain, len(ends), times)
        high = filled.best if filled.high is None else filled.high
        taken = np.hstack([filled.best, high]) if how.both else filled.best
        result = intervals.run(model, carry, taken, starts, ends)
        status = np.zeros(high.shape, np.uint8) if filled.status is None else filled.status
        blank = status >= gaps.UNBOUNDED
        result[blank if how.cell_of is None else blank[:, how.cell_of]] = np.nan
        return np.hstack([result, status], dtype=np.float32) if how.both else result


def run_step(step: RainStep, rain: xr.DataArray, name: str, width: int | None = None) -> Any:
    """`rain` is by time and then, if it has any, by member. So is the result."""
    is_lazy, is_ensemble = rain.chunks is not None, "member" in rain.dims
    if not (is_lazy or is_ensemble):
        return step(None, rain.to_numpy(), slice(None))[1]
    from .scan import scan

    data = (rain if is_lazy else lazily(rain, step.ahead)).data
    data = data.rechunk({0: tuple(filter(None, data.chunks[0]))} | ({1: 1} if is_ensemble else {}))
    result = scan(step, data, name, width, step.ahead, is_ensemble)
    return result if is_lazy else result.compute()


def lazily(rain: xr.DataArray, ahead: int = 0) -> xr.DataArray:
    """An ensemble in memory as chunks, one of which ends where its members begin to differ."""
    if rain.chunks is not None:
        return rain
    values = rain.transpose("time", "member", ...).to_numpy()
    same = (
        np.array_equal(now, np.broadcast_to(now[0], now.shape), equal_nan=True) for now in values
    )
    shared = max(0, len(list(takewhile(bool, same))) - ahead)
    size = max(1, intervals.VALUES_AT_ONCE // max(1, values[0, 0].size))
    edges = sorted({*range(0, shared, size), *range(shared, len(values), size), len(values)})
    return rain.chunk(time=tuple(np.diff(edges).tolist()), member=1)


def by_time(rain: xr.DataArray) -> xr.DataArray:
    return rain.transpose("time", *({"member"} & set(rain.dims)), ...)


def in_whole_fields(rain: xr.DataArray) -> xr.DataArray:
    rain = in_order(rain, "time", *({"member"} & set(rain.dims)), "lat", "lon")
    return rain if rain.chunks is None else rain.chunk(lat=-1, lon=-1)


def members_first(result: Labelled) -> Labelled:
    return result.transpose("member", ...) if "member" in result.dims else result


def leading(rain: xr.DataArray) -> tuple[tuple[Hashable, ...], dict[Hashable, xr.DataArray]]:
    """The dimensions that come before lat and lon, and their coordinates."""
    dims = rain.dims[:-2]
    return dims, {n: c for n, c in rain.coords.items() if c.dims and set(c.dims) <= set(dims)}
