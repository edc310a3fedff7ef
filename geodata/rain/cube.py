"""`open_rain`: a record as a lazy (time, lat, lon) array, or one for each member."""

import warnings
from itertools import groupby
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from ..errors import InputError, InputWarning
from ..mesh import Window
from ..times import show_time, to_time
from .frame import Interpolation, RainOptions, enclosing
from .lazy import Interval, common_intervals, lazy_members, lazy_rain
from .limits import MAX_POINTS
from .paths import Paths
from .read import find_members, find_rain
from .record import Record

if TYPE_CHECKING:
    from ..region.region import Region

RAIN_ATTRIBUTES = {
    "standard_name": "lwe_thickness_of_precipitation_amount",
    "long_name": "rain in the interval from start to time",
    "units": "mm",
    "cell_methods": "time: sum",
}
MEMBER_ATTRIBUTES = {"standard_name": "realization", "long_name": "member of the ensemble"}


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
    interpolation: Interpolation = "inverse_distance",
    member: int | None = None,
) -> xr.DataArray:
    """Rain on JMA's 1 km mesh: lazy (time, lat, lon), in mm over (`start`, `time`], in UTC.

    `paths` are files, folders or globs of GRIB, NetCDF, HDF5, Zarr, GeoTIFF or gauge tables. The
    files' own intervals are kept, except that overlapping sums become increments. Time that no
    file covers is NaN, with an `InputWarning`. The array spans the rectangle around `region` (a
    region, or its name or folder), or else the files' whole extent, from north to south.

    An ensemble gives (member, time, lat, lon), with the files' own numbers as `member`. Other rain,
    such as what was observed before it, is the same in every member.

    The options state what files leave open: the gauges' positions (`stations`), the `timezone`
    of their stamps, the `variable` that is rain, its `units`, the minutes that each value covers
    (`interval`), how far a gauge's rain reaches (`max_distance_km`), and the number of the
    one `member` to take from an ensemble. Gauges are spread over the cells by the `interpolation`
    "inverse_distance" or "kriging".
    """
    if region is not None:
        from ..region.store import as_region

        region = as_region(region)
    if member is not None and not isinstance(member, int | np.integer):
        raise InputError(f"`member` must be a member's number, an int, but is {member!r}.")
    positions = None if stations is None else Path(stations)
    stated = positions, timezone, variable, units, interval, max_distance_km
    options = RainOptions(*stated, member=member, interpolation=interpolation)
    members = find_members(paths, options) if member is None else {None: find_rain(paths, options)}
    records = list(members.values())
    window = _window(records, region)
    rows = common_intervals(records)
    _warn_of_gaps(dict(zip(members, rows, strict=True)))
    starts, ends = np.array([one[:2] for one in rows[0]], "datetime64[s]").T
    coordinates = {
        "time": ends,
        "start": ("time", starts),
        "lat": ("lat", window.lat, {"standard_name": "latitude", "units": "degrees_north"}),
        "lon": ("lon", window.lon, {"standard_name": "longitude", "units": "degrees_east"}),
    }
    dims: tuple[str, ...] = ("time", "lat", "lon")
    if len(records) == 1:
        values = lazy_rain(records[0], rows[0], window)
    else:
        values, dims = lazy_members(records, rows, window), ("member", *dims)
        coordinates["member"] = ("member", np.array(list(members)), MEMBER_ATTRIBUTES)
        # A coordinate, unlike an attribute, outlasts arithmetic.
        coordinates["grid_km"] = ("time", _coarsest(rows))
    return xr.DataArray(values, coordinates, dims, "rain", dict(RAIN_ATTRIBUTES))


def _coarsest(rows: list[list[Interval]]) -> list[float]:
    """At each time, the side of the cells that the members' files have."""
    frames = ((one.frame for one in same if one.frame) for same in zip(*rows, strict=True))
    return [max((frame.grid_km for frame in own), default=0.0) for own in frames]


def _window(records: list[Record], region: "Region | None") -> Window:
    if region is None:
        window = enclosing(record.extent for record in records)
    else:
        window = region.window
        for record in {record.extent: record for record in records}.values():
            record.check_covers(region.cells)
    if window.height * window.width > MAX_POINTS:
        raise InputError(
            f"{records[0].frames[0].path}: the rain spans {window.height * window.width:,} mesh "
            f"cells, more than the {MAX_POINTS:,} accepted. Give a region."
        )
    return window


def _warn_of_gaps(rows: dict[int | None, list[Interval]]) -> None:
    runs = {n: groupby(row, lambda one: one.frame is None) for n, row in rows.items()}
    gaps = {n: [list(run) for is_gap, run in own if is_gap] for n, own in runs.items()}
    if not (lacking := [number for number in gaps if gaps[number]]):
        return
    first, *later = gaps[lacking[0]]
    warnings.warn(
        f"No rain file covers {show_time(to_time(first[0].start))} to "
        f"{show_time(to_time(first[-1].end))}"
        + (f", nor {len(later):,} later gap(s)" if later else "")
        + (
            f", in member {lacking[0]}. {len(lacking)} of {len(rows)} members have gaps"
            if len(rows) > 1
            else ""
        )
        + ". The missing rain is NaN.",
        InputWarning,
        stacklevel=3,
    )
