"""The times of a NetCDF or Zarr variable."""

import re
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
import xarray as xr

from .....kernels.arrays import Array, Times
from ....errors import InputError
from ...frame import RainOptions
from ...source import Source
from ..stamps import cf_times, is_cf_time, stamp_in, zone_in
from .packing import unpacked

_START = re.compile(r"(^|_)(start|begin)($|_)|^starttime$", re.IGNORECASE)
_REFERENCE = re.compile(r"ref(erence)?_?time|^(init|issue|analysis)", re.IGNORECASE)
_WGRIB2_FORECAST = 3  # its reference_time_type


class TimeAxis(NamedTuple):
    dimension: Hashable | None  # None if the variable is one field
    ends: Times
    starts: Times | None = None
    issued: Times | None = None  # one for all, or one for each
    bounds_lost: bool = False
    zone: str | None = None


def time_axis(
    dataset: xr.Dataset, rain: xr.DataArray, source: Source, options: RainOptions
) -> TimeAxis:
    clocks = [dataset[key] for key, v in dataset.variables.items() if is_cf_time(v.attrs)]
    clocks = [
        c for c in clocks if set(c.dims) <= set(rain.dims) and np.squeeze(c.variable).ndim < 2
    ]
    starts = [c for c in clocks if _START.search(str(c.name))]
    references = [c for c in clocks if _is_reference(c)]
    others = {c.name for c in starts + references}
    ends = [c for c in clocks if c.name not in others]
    if not ends:
        return _from_name(rain, source, options, has_other_times=bool(clocks))
    end = max(ends, key=lambda c: (c.size, _is_valid_time(c), c.name in rain.dims))
    zone = _zone(dataset, end, options)

    def read(clock: xr.DataArray, closing: bool = False, counts: Array | None = None) -> Times:
        counts = unpacked(clock).ravel() if counts is None else counts
        # Bounds may leave their units to the time that they bound.
        return cf_times(counts, end.attrs | clock.attrs, zone, source, closing=closing)

    dimension = next((d for d in end.dims if end.sizes[d] > 1), None)
    # A reference that differs at every time only repeats the analyses' own times.
    made = (read(c) for c in references if c.size in (1, end.size))
    issued = next((t for t in made if len(np.unique(t)) < max(2, len(t))), _wgrib2_issue(end))
    if (bounds := _bounds(dataset, end)) is not None:
        edges = np.sort(unpacked(bounds.transpose(*end.dims, ...)).reshape(-1, 2))
        opening, closing = read(bounds, False, edges[:, 0]), read(bounds, True, edges[:, 1])
        return TimeAxis(dimension, closing, opening, issued)
    stamps = read(end, closing=True)
    begun = next((read(c) for c in starts if c.size in (1, end.size)), None)
    if begun is not None and (begun > stamps).any():
        raise InputError(f"{source}: an interval begins after it ends. Correct the file's times.")
    begun = None if begun is None else np.broadcast_to(begun, stamps.shape)
    lost = "bounds" in end.attrs and begun is None
    return TimeAxis(dimension, stamps, begun, issued, lost, zone_in(end.attrs) or zone)


def is_by_wgrib2(dataset: xr.Dataset) -> bool:
    time = dataset.variables.get("time")
    about_time = "" if time is None else time.attrs.get("long_name")
    return "wgrib2" in f"{about_time} {dataset.attrs.get('History')}"


def _is_reference(clock: xr.DataArray) -> bool:
    names = str(clock.name), str(clock.attrs.get("standard_name", ""))
    return any(_REFERENCE.search(name) for name in names)


def _is_valid_time(clock: xr.DataArray) -> bool:
    return re.search("valid|end", str(clock.name), re.IGNORECASE) is not None


def _bounds(dataset: xr.Dataset, time: xr.DataArray) -> xr.DataArray | None:
    for key in (time.attrs.get("bounds"), f"{time.name}_bnds", f"{time.name}_bounds"):
        if key in dataset.variables and dataset[key].size == 2 * time.size:
            return dataset[key]
    return None


def _zone(dataset: xr.Dataset, time: xr.DataArray, options: RainOptions) -> str | None:
    """The zone of times whose units have no offset; None leaves them in UTC, as CF has it."""
    for attributes in (time.attrs, dataset.attrs):
        for key, value in attributes.items():
            if str(key).lower() in ("timezone", "time_zone", "tz"):
                return str(value)
    described = f"{time.name} {time.attrs.get('long_name', '')}"
    if word := re.search(r"(?<![a-z])(JST|UTC)(?![a-z+-])", described, re.IGNORECASE):
        return word[1]
    return options.timezone


def _wgrib2_issue(time: xr.DataArray) -> Times | None:
    if time.attrs.get("reference_time_type") != _WGRIB2_FORECAST:
        return None
    seconds = time.attrs.get("reference_time")
    return None if seconds is None else np.array([int(seconds)], "datetime64[s]")


def _from_name(
    rain: xr.DataArray, source: Source, options: RainOptions, has_other_times: bool
) -> TimeAxis:
    is_one_field = sum(size > 1 for size in rain.shape) <= 2 and not has_other_times
    if is_one_field and (end := stamp_in(source.file_name, source, options)) is not None:
        return TimeAxis(None, np.array([end]))
    raise InputError(
        f"{source}: {rain.name} has no time for the end of its intervals. "
        'Add a coordinate with units such as "minutes since 2023-08-15 00:00 +09:00".'
    )
