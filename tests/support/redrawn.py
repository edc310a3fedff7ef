"""Real rain, drawn as tiles by the stand-in, fetched, and scored against itself."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from jma_rain import HOUR, JmaRain
from scipy import ndimage
from toy import NOW, toy_region

from amadoi.geodata.mesh import Window, cell_at
from amadoi.geodata.rain.frame import Target
from amadoi.geodata.rain.read import find_rain
from amadoi.workflows.fetch.rain import fetch_rain

# The file, and which of its fields. The recovery's constants were chosen on the first three.
FIELDS = {
    "Analysis, 2016-11-21": ("Z__C_RJTD_20161121000000_*", 0),
    "Analysis, 2021-08-17": ("analysis-20210817T0900Z.bin", 0),
    "Forecast, 2017-08-07, hour 1": ("Z__C_RJTD_20170807001000_*", 0),
    "Forecast, 2017-08-07, hour 4": ("Z__C_RJTD_20170807001000_*", 3),
    "Forecast, 2021-08-17, hour 3": ("forecast-20210817T0900Z.bin", 2),
}
JAPAN = (122, 23, 147, 46)
TEN_KM = (11, 9)  # cells


class Field(NamedTuple):
    window: Window
    mm: np.ndarray

    @classmethod
    def read(cls, samples, name, bounds=JAPAN):
        pattern, number = FIELDS[name]
        frame = find_rain(samples / "rain" / pattern).frames[number]
        window = Window.covering(*bounds)
        return cls(window, frame.rain(Target(window.cells())).reshape(window.shape))

    def at(self, _time, lat, lon):
        index = self.window.index(cell_at(lat, lon))
        return np.where(index < 0, 0, np.nan_to_num(self.mm.ravel()[index]))

    def serve(self, stand_in, numbers="mean"):
        """With whole numbers, which is the harder case."""
        jma = JmaRain(stand_in, self.at, NOW, bounds=self.window.bounds, numbers=numbers)
        jma.decimals = 0
        return jma


class Scores(NamedTuple):
    peaks: np.ndarray  # recovered over true, for the highest 10 km means, highest first
    total: float
    rmse: float  # mm, over the wet cells


def region_of(cells):
    """Fetching needs only a region's cells."""
    return replace(toy_region(), cells=cells)


def redraw(field, stand_in, numbers, folder, peaks=20):
    known = ~np.isnan(field.mm)
    cells = field.window.cells()[known.ravel()]
    field.serve(stand_in, numbers)
    fetch_rain(region_of(cells), folder, start=NOW - HOUR / 60)
    (frame,) = find_rain(folder).frames
    true, got = np.nan_to_num(field.mm), field.window.unpack(cells, frame.rain(Target(cells)), 0)
    true_10, got_10 = (ndimage.uniform_filter(mm, TEN_KM) for mm in (true, got))
    tops = np.flatnonzero((true_10 == ndimage.maximum_filter(true_10, 31)) & (true_10 > 1))
    tops = tops[np.argsort(-true_10.ravel()[tops])[:peaks]]
    rmse = np.sqrt(np.mean((got - true)[true > 0] ** 2))
    return Scores(got_10.ravel()[tops] / true_10.ravel()[tops], got.sum() / true.sum(), rmse)
