"""Times in the calendars of climate models and old archives, taken as the dates that they name."""

from datetime import date

import cftime
import numpy as np

from ....kernels.arrays import Array, Times

_DAY = np.timedelta64(86400, "s")


def as_written(origin: tuple[int, int, int], since: Array, calendar: str, closing: bool) -> Times:
    """The times that lie `since` the origin's midnight. NaT on a day such as 30 February.

    `closing` times end an interval. Their midnight belongs to the day before, so that the last
    hour of 28 February does not run on through a leap day that the calendar lacks.
    """
    days = (since - np.timedelta64(closing, "s")) // _DAY
    distinct, index = np.unique(days, return_inverse=True)
    units = "days since {:04}-{:02}-{:02}".format(*origin)
    dates = [_real(day) for day in cftime.num2date(distinct, units, calendar)]
    return np.asarray(
        np.array(dates, "datetime64[s]")[index].reshape(days.shape) + since - days * _DAY
    )


def _real(day: cftime.datetime) -> date | None:
    try:
        return date(day.year, day.month, day.day)
    except ValueError:
        return None
