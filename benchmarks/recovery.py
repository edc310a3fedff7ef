"""Print the figures of docs/fetch-rain.md, from the real data in the folder of AMADOI_SAMPLES.

All is fetched from the tests' stand-in on loopback. Name parts to run only those.
"""

import os
import sys
import tempfile
import time
import warnings
from pathlib import Path

import geopandas
import numpy as np
import shapely
from rasterio.features import rasterize
from rasterio.transform import Affine

sys.path.append(str(Path(__file__).parents[1] / "tests/support"))
from grib import write_rain
from jma_rain import HOUR, STEP, JmaRain, packed
from redrawn import FIELDS, Field, redraw, region_of
from stand_in import StandIn
from toy import NOW, toy_region

import amadoi
from amadoi.geodata.mesh import Window, centres
from amadoi.workflows.fetch import for_job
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


def traffic(samples, server, folder):
    """Every picture is the wet day's. Of Japan's first start, one analysis is run and counted."""
    areas = geopandas.read_file(samples / "geo/areas.gpkg")
    jma = Field.read(samples, WET_DAY).serve(server)
    jma.gauges = tuple(axis[:: len(axis) // 1300] for axis in jma.gauges)
    numbers = packed(jma.points(NOW, NOW))  # drawn once, or the time would be the stand-in's
    server.add("*rasrf_point*", numbers)

    def measure(label, work):
        server.reset_counts()
        began = time.perf_counter()
        work()
        print(f"{label}: {time.perf_counter() - began:.1f} s, with the stand-in's drawing")
        for kind in ("*.png", "*_point*", "*_nd*", "*amedas*", "*"):
            print(f"  {kind}: {len(server.asked(kind))} requests")
        print(f"  {server.bytes / 1e6:.2f} MB")

    gifu = region_of(cells_in(areas[areas["code"].str.startswith("21")]))
    for label in ("Gifu, first start", "Gifu, a cycle"):
        measure(label, lambda: for_job.fetch_rain_for_job(gifu, folder / "rain", folder / "ahead"))
        jma.now += STEP
    japan = region_of(cells_in(areas))
    measure("Japan, one analysis", lambda: fetch_rain(japan, folder / "j", start=jma.now - STEP))
    start = jma.now - 5 * HOUR
    measure(
        "Japan, 5 gauge hours",
        lambda: fetch_rain(japan, folder / "g", source="gauges", start=start),
    )


def cells_in(areas):
    window = Window.covering(*shapely.total_bounds(areas.geometry))
    grid = {"out_shape": window.shape, "transform": Affine(*window.transform), "all_touched": True}
    return window.cells()[rasterize(areas.geometry, **grid).ravel() > 0]


if __name__ == "__main__":
    warnings.filterwarnings("ignore", ".*lower bound")
    for part in (amounts, indices, traffic):
        if part.__name__ in (sys.argv[1:] or [part.__name__]):
            with StandIn() as stand_in, tempfile.TemporaryDirectory() as scratch:
                os.environ.update(AMADOI_MIRROR=stand_in.url, AMADOI_CACHE=f"{scratch}/.cache")
                part(Path(os.environ["AMADOI_SAMPLES"]), stand_in, Path(scratch))
