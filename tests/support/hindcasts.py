"""Scores the nowcast and persistence on real rain, by the total of the hour after each start."""

from typing import NamedTuple

import numpy as np

from amadoi.geodata.rain.frame import Target
from amadoi.geodata.rain.read import find_rain
from amadoi.geodata.times import HOUR
from amadoi.pipeline.forecast.nowcast import nowcast

THRESHOLDS = (1, 5, 10, 20)  # mm in the hour
CASES = {
    "Brisbane": "brisbane",
    "Kobe": "wgrib2-kobe-20180707.nc",
    "Japan 2021": "forecast-20210817T0900Z.bin",
    "Japan 2017": "Z__C_RJTD_20170807001000_SRF_GPV_Ggis1km_Prr60lv_Fper10min_FH01-06_grib2.bin",
}


class Scores(NamedTuple):
    mae: float
    rmse: float
    csi: np.ndarray


def score(forecast, truth):
    error = (forecast - truth).astype(float)
    said, fell = (np.less_equal.outer(THRESHOLDS, rain + 1e-3) for rain in (forecast, truth))
    csi = (said & fell).sum(axis=1) / (said | fell).sum(axis=1)
    return Scores(np.abs(error).mean(), np.sqrt(np.square(error).mean()), csi)


def hindcast(samples, name):
    """The number of starts, then the scores of the nowcast and of persistence on the same cells."""
    frames = find_rain(samples / "rain" / CASES[name]).frames
    grid = frames[0].extent.cells()
    target = Target(grid[~np.isnan(frames[0].rain(Target(grid)))])
    by_end, totals = {frame.end: frame for frame in frames}, []
    for count, newest in enumerate(frames[1:], 2):
        length = newest.end - newest.start
        ends = newest.end + length * np.arange(1, HOUR // length + 1)
        if all(end in by_end for end in ends):
            moved = nowcast(frames[:count], target.cells, newest.end).rain.sum(axis=0)
            truth = sum(by_end[end].rain(target) for end in ends)
            totals.append([moved, newest.rain(target) * len(ends), truth])
    pooled = np.hstack(totals)
    moved, held, truth = pooled[:, ~np.isnan(pooled[1:]).any(axis=0)]
    return len(totals), score(moved, truth), score(held, truth)
