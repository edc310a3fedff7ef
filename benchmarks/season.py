"""Tokai's real gauges of 2025, gaps and all, as a whole command. It needs AMADOI_SAMPLES."""

import os
import tempfile
import time
from pathlib import Path

import numpy as np
import plain
import rasterio
from nation import CRITERIA
from timing import AMADOI, Figure, Row, process

import amadoi

FIRST_TENTH = "2025-05-11T17:00+09:00"


def measure(toy):
    if toy or "AMADOI_SAMPLES" not in os.environ:
        return []
    geo, gauges = (Path(os.environ["AMADOI_SAMPLES"]) / name for name in ("geo", "gauges"))
    table, stations = gauges / "tokai-2025-hourly.csv", gauges / "stations-2025.csv"
    sources = {"areas": "areas.gpkg", "terrain": "elevation.tif", "urban": "urban.tif"}
    land = [f"--{k}={geo / v}" for k, v in (sources | {"rivers": "tokai-rivers.geojson"}).items()]
    with tempfile.TemporaryDirectory() as name:
        tokai, out = Path(name) / "tokai", Path(name) / "out"
        process(AMADOI, "region", tokai, *land, "--select=21,23,24", "--criteria=aichi")
        command = AMADOI, "replay", table, "--stations", stations, "--region", tokai, "--out", out
        command += "--allow-gaps", "--look-ahead", "perfect"
        short = min(process(*command, "--end", FIRST_TENTH) for _ in range(2))
        seconds, memory = min(process(*command) for _ in range(2))
        region, start = amadoi.open_region(tokai), time.perf_counter()
        theirs = plain.season(table, stations, region, CRITERIA)[0]["soil"]
        peer = time.perf_counter() - start
        with rasterio.open(out / "soil_water_index.tif") as raster:
            ours = raster.read(1).ravel()[region.window.index(region.cells)]
    assert np.nanmedian(np.abs(ours / theirs.clip(1) - 1)) < 0.02
    return [
        Row("Tokai season with gaps, whole command", seconds, "NumPy", peer),
        Figure("Its time, over that of its first tenth", seconds / short[0], "times", most=11),
        Figure("Its memory, over that of its first tenth", memory / short[1], "times", most=1.2),
    ]
