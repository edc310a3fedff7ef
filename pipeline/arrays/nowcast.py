"""The nowcast and its members as an xarray function."""

import warnings
from functools import partial
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ...geodata import mesh
from ...geodata.errors import InputError, InputWarning
from ...geodata.rain.cube import MEMBER_ATTRIBUTES, RAIN_ATTRIBUTES
from ...geodata.rain.frame import Frame, Target
from ...geodata.times import STEP, STEPS_PER_HOUR, show_time, to_time
from ...kernels.arrays import Floats, Ints
from ..forecast import nowcast as extrapolation
from ..forecast.members import Members
from .arguments import RainLike, as_rain
from .packing import in_order
from .rain_step import checked, rain_intervals

MOST_HOURS = 6


def nowcast(
    rain: RainLike, *, members: int | None = None, hours: float = 1, seed: int = 0
) -> xr.DataArray:
    """The 10-minute steps of the `hours` after the last `time`, in mm, on the rain's own grid.

    The last field is carried along its recent motion, so a storm that has yet to form is not
    foreseen. Without an earlier field to compare it is held still, with an `InputWarning`, and the
    attribute `method` is "persistence". Only the rain's last hour is read, at once.

    With a number of `members` the result is (member, time, lat, lon), and lazy on dask input.
    Their errors of position, growth and small scales increase with the lead. The same `seed`
    gives the same members, however many are asked for.
    """
    steps = _step_count(hours)
    _check_whole("seed", seed, 0)
    if members is not None:
        _check_whole("members", members, 1)
    rain = _observed(as_rain(rain))
    grid = mesh.cells_of_axes(rain["lat"].to_numpy(), rain["lon"].to_numpy())
    cells, position = np.unique(grid, return_inverse=True)
    frames = _frames(rain, grid.ravel())
    now = frames[-1].end
    found = extrapolation.nowcast(frames, cells, now, steps)
    if found is None or np.isnan(found.rain).all():
        raise InputError(
            f"The rain's last field, of {show_time(now)}, is wholly missing. "
            "Cut the rain at its last known time with .sel(time=slice(None, ...))."
        )
    if not found.moving:
        message = "The rain is held still, since its last hour has no two like fields to compare."
        warnings.warn(message, InputWarning, stacklevel=2)
    starts = now + STEP * np.arange(steps)
    fixed = {name: c.variable for name, c in rain.coords.items() if c.dims and "time" not in c.dims}
    coordinates: dict[Any, Any] = {"time": starts + STEP, **fixed}
    if "start" in rain.coords:  # or else the two could not be joined
        coordinates["start"] = "time", starts
    attributes = {**RAIN_ATTRIBUTES, "method": "nowcast" if found.moving else "persistence"}
    position = position.reshape(grid.shape)
    if members is None:
        return xr.DataArray(found.rain[:, position], coordinates, rain.dims, "rain", attributes)
    values = _lazy_members(found.rain, cells, position, members, seed)
    coordinates["member"] = ("member", np.arange(members), MEMBER_ATTRIBUTES)
    ensemble = xr.DataArray(values, coordinates, ("member", *rain.dims), "rain", attributes)
    return ensemble.compute() if rain.chunks is None else ensemble


def _step_count(hours: object) -> int:
    steps = float(hours) * STEPS_PER_HOUR if isinstance(hours, Real) else 0
    if not 0.5 < steps <= MOST_HOURS * STEPS_PER_HOUR or abs(steps - round(steps)) > 1e-6:
        raise InputError(
            f"`hours` must be a whole number of 10-minute steps, up to {MOST_HOURS} hours, "
            f"such as 0.5 or 2, but is {hours!r}."
        )
    return round(steps)


def _check_whole(name: str, value: object, least: int) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"`{name}` must be a whole number of {least} or more, but is {value!r}.")


def _observed(rain: xr.DataArray) -> xr.DataArray:
    if "member" in rain.dims:
        raise InputError("The rain is an ensemble already. Take one member with .isel(member=0).")
    ordered = in_order(rain, "time", "lat", "lon")
    if not (rain.sizes["lat"] and rain.sizes["lon"]):
        raise InputError("The rain has no cells. A slice of `lat` must run in the axis's order.")
    return ordered


def _frames(rain: xr.DataArray, cells: Ints) -> list[Frame]:
    """The fields that end within an hour of the last. Each is read only if it is used."""
    starts, ends = rain_intervals(rain)
    window = mesh.Window.around(cells)

    def read(index: int, target: Target) -> Floats:
        field = checked(np.ascontiguousarray(rain[index], np.float32).reshape(1, -1))
        place = window.index(target.cells)
        return np.where(place < 0, np.nan, window.unpack(cells, field).ravel()[place])

    return [
        Frame(to_time(starts[i]), to_time(ends[i]), Path("The rain"), window, partial(read, i))
        for i in np.flatnonzero(ends >= ends[-1] - 3600).tolist()
    ]


def _lazy_members(forecast: Floats, cells: Ints, position: Ints, count: int, seed: int) -> Any:
    """(member, time, lat, lon), in chunks of one member's hour."""
    from dask.array import map_blocks
    from dask.array.core import normalize_chunks

    known = np.flatnonzero(~np.isnan(forecast).all(axis=0))  # the data's edge is a mirror
    members = Members(cells[known], seed, held=1)
    shape = (count, len(forecast), *position.shape)
    chunks = normalize_chunks((1, STEPS_PER_HOUR, -1, -1), shape)
    work = partial(_hour_of_member, members, forecast, known, position)
    return map_blocks(work, chunks=chunks, meta=np.empty((0, 0, 0, 0), np.float32))


def _hour_of_member(
    members: Members, forecast: Floats, known: Ints, position: Ints, block_id: tuple[int, ...]
) -> Floats:
    member, first = block_id[0], block_id[1] * STEPS_PER_HOUR
    hour = forecast[first : first + STEPS_PER_HOUR].copy()
    hour[:, known] = members.rain(member, hour[:, known], first)
    return hour[None, :, position]
