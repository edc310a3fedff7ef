"""The most that the rain readers accept. Sizes are checked before anything is allocated."""

import numpy as np

from ...kernels.arrays import Floats
from ...kernels.rain import count_outside
from ..errors import InputError

MAX_POINTS = 150_000_000  # in one field; all of JMA's domain at 250 m has 138 million
MAX_CURVED_POINTS = 20_000_000  # in a grid that gives each point's position; HRRR has 1.9 million
MAX_FIELDS = 2_000_000  # in one NetCDF file or Zarr store: 38 years of 10-minute steps
MAX_GRIB_FIELDS = 100_000  # in one GRIB file; the 250 m radar has 1,773 tiles
MAX_GROUPS, MAX_GROUP_DEPTH = 1000, 8  # in one HDF5 file
MAX_RELEASES = 4  # of the same data side by side, as ERA5's final and preliminary
MAX_MEMBERS = 100_000  # in one tar or zip
MAX_UNPACKED_BYTES = 2**30  # of one gzip stream, archive's member or GRIB2 section
MAX_NESTING = 3  # archives within archives, as in a .tar.gz of .gz files


def check_points(points: int, name: object) -> None:
    if points > MAX_POINTS:
        raise InputError(
            f"{name}: a field of {points:,} points is more than the {MAX_POINTS:,} accepted. "
            "If the file is sound, cut it down to the area that you need."
        )


def check_curved_points(points: int, name: object) -> None:
    if points > MAX_CURVED_POINTS:
        raise InputError(
            f"{name}: a curvilinear grid of {points:,} points is more than the "
            f"{MAX_CURVED_POINTS:,} accepted. Cut it down to the area that you need."
        )


def check_groups(count: int, name: object, depth: int = 0) -> None:
    if count > MAX_GROUPS or depth > MAX_GROUP_DEPTH:
        raise InputError(
            f"{name}: has more groups than the {MAX_GROUPS:,} accepted, or groups more than "
            f"{MAX_GROUP_DEPTH} deep. Save the rain alone."
        )


def most_rain(seconds: int) -> float:
    """In mm: 600 in an hour, growing with the root of time. World records stay below it."""
    return float(600 * np.sqrt(seconds / 3600))


def check_rain(rain: Floats, seconds: int, name: object, slack: float = 0.0) -> None:
    """Refuse depths, in mm over `seconds`, that are absurd or more than `slack` below zero."""
    if not count_outside(rain.ravel(), np.float32(-slack), np.float32(most_rain(seconds))):
        return
    if (lowest := np.nanmin(rain)) < np.float32(-slack):
        raise InputError(
            f"{name}: holds negative rain ({lowest:g} mm). "
            "If that stands for missing, declare it as the file's nodata or _FillValue."
        )
    raise InputError(
        f"{name}: holds {np.nanmax(rain):g} mm in {seconds / 60:g} minutes, which is more than has "
        "ever fallen. Check its value for missing data, and its units (--units)."
    )
