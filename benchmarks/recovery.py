"""Print how well rain is recovered from tiles, on the real data in the folder of AMADOI_SAMPLES.

All is fetched from the tests' stand-in on loopback. Name parts to run only those.
"""

import os
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np

sys.path.append(str(Path(__file__).parents[1] / "tests/support"))
from grib import write_rain
from jma_rain import STEP, JmaRain
from redrawn import FIELDS, Field, redraw
from stand_in import StandIn
from toy import NOW, toy_region

import amadoi
from amadoi.geodata.mesh import centres
from amadoi.workflows.fetch.rain import fetch_rain

WET_DAY = "Analysis, 2021-08-17"


def amounts(samples, server, folder):
    print("| Field | Numbers | Highest peak | Mean of 20 | Their range | Total | RMSE, mm |")
    print("|---" * 7 + "|")
    for name in FIELDS:
        field = Field.read(samples, name)
        for numbers in ("mean", "maximum", "sample", None):
            peaks, total, rmse = redraw(field, server, numbers, folder / f"{name}{numbers}")
            print(
                f"| {name} | {numbers or 'none'} | {peaks[0]:.2f} | {peaks.mean():.2f} | "
                f"{peaks.min():.2f}–{peaks.max():.2f} | {total:.3f} | {rmse:.2f} |"
            )


def indices(samples, server, folder):
    """The wettest part of a real field drifts east at 14 km/h, and is fetched every 10 minutes."""
    field, region = Field.read(samples, WET_DAY), toy_region(shape=(60, 60))
    lat, lon = (axis.mean() for axis in centres(region.cells))
    row, column = np.unravel_index(np.nanargmax(field.mm), field.mm.shape)
    north, east = field.window.lat[row] - lat, field.window.lon[column] - lon

    def hour(end, lat, lon):
        moved = ((end - NOW) / STEP - 24 - np.arange(6)) * 2 / 80
        return np.mean([field.at(end, lat + north, lon + east - x) for x in moved], axis=0).round()

    def peaks(rain):
        rain = rain.sel(time=slice(NOW + STEP, None))
        fields = rain.sum("time"), amadoi.soil_water_index(rain), amadoi.surface_index(rain, region)
        return [f.max("time").values if "time" in f.dims else f.values for f in fields]

    ends = NOW + np.arange(49) * STEP
    for end in ends:
        exact = hour(end, *centres(region.cells)).reshape(region.window.shape)
        write_rain(folder / f"{(end - NOW) // STEP}.bin", exact, region.window, end)
    true = peaks(amadoi.open_rain(folder / "*.bin", region))
    for numbers in ("mean", None):
        jma = JmaRain(server, hour, NOW, bounds=(136.8, 34.8, 138, 35.7), numbers=numbers)
        for jma.now in ends:
            fetch_rain(region, folder / str(numbers), start=jma.now - STEP)
        got = peaks(amadoi.open_rain(folder / str(numbers), region))
        for name, a, b in zip(("rain", "soil", "surface"), got, true, strict=True):
            ratio = (a / b)[b >= np.quantile(b, 0.9)]
            low, high = np.quantile(ratio, [0.05, 0.95])
            print(f"Numbers {numbers}, {name}: {ratio.mean():.3f} ({low:.2f}–{high:.2f})")


if __name__ == "__main__":
    warnings.filterwarnings("ignore", ".*lower bound")
    for part in (amounts, indices):
        if part.__name__ in (sys.argv[1:] or [part.__name__]):
            with StandIn() as stand_in, tempfile.TemporaryDirectory() as scratch:
                os.environ.update(AMADOI_MIRROR=stand_in.url, AMADOI_CACHE=f"{scratch}/.cache")
                part(Path(os.environ["AMADOI_SAMPLES"]), stand_in, Path(scratch))
