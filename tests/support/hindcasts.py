"""Scores the nowcast, its members and persistence on real rain, by the next hour's total."""

from typing import NamedTuple

import numpy as np

from amadoi.geodata.rain.frame import Target
from amadoi.geodata.rain.read import find_rain
from amadoi.geodata.times import HOUR
from amadoi.pipeline.forecast.members import Members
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


class Start(NamedTuple):
    frames: list  # those known by then
    target: Target
    truth: np.ndarray  # mm in the next hour

    def nowcast(self):
        return nowcast(self.frames, self.target.cells, self.frames[-1].end).rain

    def members(self, count=20, seed=0, held=6):
        """(member, cell) mm in the next hour."""
        members, single = Members(self.target.cells, seed, held), self.nowcast()
        return np.array([members.rain(n, single, 0).sum(axis=0) for n in range(count)])


def starts_of(samples, name):
    """Each frame that has one before it and a whole hour after it."""
    frames = find_rain(samples / "rain" / CASES[name]).frames
    grid = frames[0].extent.cells()
    target = Target(grid[~np.isnan(frames[0].rain(Target(grid)))])
    by_end = {frame.end: frame for frame in frames}
    for count, newest in enumerate(frames[1:], 2):
        length = newest.end - newest.start
        ends = newest.end + length * np.arange(1, HOUR // length + 1)
        if all(end in by_end for end in ends):
            yield Start(frames[:count], target, sum(by_end[end].rain(target) for end in ends))


def hindcast(samples, name):
    """The number of starts, then the scores of the nowcast and of persistence on the same cells."""
    totals = []
    for start in starts_of(samples, name):
        newest = start.frames[-1]
        held = newest.rain(start.target) * int(HOUR // (newest.end - newest.start))
        totals.append([start.nowcast().sum(axis=0), held, start.truth])
    pooled = np.hstack(totals)
    moved, held, truth = pooled[:, ~np.isnan(pooled[1:]).any(axis=0)]
    return len(totals), score(moved, truth), score(held, truth)


def chance(totals, mm=10):
    """The share of (member, cell) `totals` that reach `mm`, or NaN if any is unknown."""
    return np.where(np.isnan(totals).any(axis=0), np.nan, (totals + 1e-3 >= mm).mean(axis=0))


def brier(chances, truth, mm=10):
    return np.nanmean((chances - chance(truth[None], mm)) ** 2)
