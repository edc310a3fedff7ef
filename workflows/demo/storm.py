"""A synthetic storm, scaled so that Nagoya gets its record day and its record hour."""

import numpy as np
import xarray as xr

from ...geodata.mesh import Window
from ...geodata.times import STEP, STEPS_PER_HOUR
from ...kernels.arrays import Array, Doubles

NAGOYA = 35.167, 136.965  # the observatory
RECORD_DAY_MM, RECORD_HOUR_MM = 428, 97
START = np.datetime64("2030-09-10T15:00:00")  # midnight in Japan, on a day that is plainly made up
HOURS = 48
_PEAK_HOUR = 34
_BEARING = np.radians(35)  # of the band, clockwise from north


def storm(window: Window) -> xr.DataArray:
    """Broad rain, and in it a band of showers that drifts east across Aichi."""
    hour = (np.arange(HOURS * STEPS_PER_HOUR) + 0.5)[:, None, None] / STEPS_PER_HOUR
    north = (window.lat - NAGOYA[0])[:, None] * 111.2
    east = (window.lon - NAGOYA[1])[None, :] * 90.9
    along = north * np.cos(_BEARING) + east * np.sin(_BEARING)
    across = east * np.cos(_BEARING) - north * np.sin(_BEARING)
    broad, band = _broad_rain(hour, along, across), _band(hour, along, across)
    row, column = np.abs(north).argmin(), np.abs(east).argmin()
    of_broad, of_band = _scales(broad[:, row, column], band[:, row, column])
    return xr.DataArray(
        (of_broad * broad + of_band * band).round(2).astype(np.float32),
        coords={
            "time": START + STEP * np.arange(1, len(hour) + 1),
            "lat": ("lat", window.lat, {"units": "degrees_north"}),
            "lon": ("lon", window.lon, {"units": "degrees_east"}),
        },
        dims=("time", "lat", "lon"),
        name="rain",
        attrs={"units": "mm", "long_name": "synthetic rain in the 10 minutes to `time`"},
    )


def _bell(x: Array) -> Doubles:
    return np.asarray(np.exp(-0.5 * x**2))


def _broad_rain(hour: Array, along: Array, across: Array) -> Doubles:
    """A first spell wets the ground, and a heavier one comes ahead of the band."""
    drift = 1.2 * (hour - _PEAK_HOUR)  # km
    ripples = 1 + 0.25 * np.sin(along / 9 - 1.7 * hour) * np.cos(across / 7 - 0.6 * hour)
    first = 0.5 * _bell((hour - 8) / 3) * _bell(across / 60)
    second = _bell((hour - _PEAK_HOUR + 3) / 4.5) * _bell((across - drift) / 34)
    return np.asarray((first + second) * _bell(along / 110) * ripples)


def _band(hour: Array, along: Array, across: Array) -> Doubles:
    """It stalls over Nagoya while showers run along it, as in a linear rainband."""
    late = hour - _PEAK_HOUR
    drift = 1.5 * late + 0.25 * late**3  # km
    showers = 1 + 0.25 * np.cos(along / 4.5 - 7 * late)
    shape = _bell((across - drift - 2 * np.sin(along / 17)) / 8) * _bell((along + 16) / 42)
    return np.asarray(shape * showers * _bell(late / 1.2))


def _scales(broad: Array, band: Array) -> Array:
    """The two factors that give both records, in the hour and the day that the band peaks."""
    sums = []
    for steps in (STEPS_PER_HOUR, 24 * STEPS_PER_HOUR):
        parts = [np.convolve(part, np.ones(steps), "valid") for part in (broad, band)]
        wettest = (parts[0] + 3 * parts[1]).argmax()
        sums.append([part[wettest] for part in parts])
    return np.linalg.solve(sums, [RECORD_HOUR_MM, RECORD_DAY_MM])
