"""Write tests/fixtures/version-N.zip: a small job as this release stores it.

Run it once for each new format version. The zips of released versions are never made again.
The terrain, river and rain are synthetic. The two areas and their criteria are the built-in ones.
"""

import os
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

import geopandas
import numpy as np
import shapely
import xarray as xr

import amadoi
from amadoi.geodata.mesh import Window

LAND = Window.covering(136.85, 34.95, 137.025, 35.075)
FIRST = np.datetime64("2030-07-01T00:00")
MM = [2, 4, 9, 14, 20, 24, 24, 20, 12, 6]  # in each 10 minutes; the last is not yet taken in
LOST = (1, 8)  # so the states hold a high run, and the newest is within a gap
CRITERIA = """criterion,level,value,area_code,river,source
line,4,0:250 80:160,2322200,,fitted
basin,2,1.5,2322200,見本川,fitted
basin,3,2.5,2322200,見本川,fitted
"""
OBSERVATIONS = f"time,place,element,value\n{FIRST + 70}Z,東海市,wind_speed_land,21\n"
JOB = """region = "region"
rain = "rain"
state = "state"
out = "out"
observations = "observations.csv"
revise_hours = 0.2
history_days = 1
"""


def command(text):
    subprocess.run([Path(sys.executable).with_name("amadoi"), *text.split()], check=True)


def build_region():
    row, column = np.indices(LAND.shape)
    height = xr.DataArray(5.0 * column + 8 * abs(row - 6), {"lat": LAND.lat, "lon": LAND.lon})
    amadoi.write_geotiff(height, "terrain.tif")
    river = shapely.LineString([(136.99, LAND.lat[6]), (136.86, LAND.lat[6])])
    geopandas.GeoDataFrame({"name": ["見本川"]}, geometry=[river], crs=6668).to_file("river.gpkg")
    Path("criteria.csv").write_text(CRITERIA, "utf-8")
    command(
        "region region --areas aichi --select 23222,23223 --terrain terrain.tif "
        "--rivers river.gpkg --criteria aichi --criteria criteria.csv"
    )


def run_job():
    Path("job.toml").write_text(JOB)
    Path("observations.csv").write_text(OBSERVATIONS, "utf-8")
    Path("rain").mkdir()
    for step, mm in enumerate(MM):
        end = FIRST + 10 * step
        place = {"time": [end], "lat": LAND.lat, "lon": LAND.lon}
        rain = xr.DataArray(np.full((1, *LAND.shape), mm, "f4"), place, attrs={"units": "mm"})
        rain = rain.assign_coords(start_time=("time", [end - 10]))
        if step not in LOST:
            rain.to_dataset(name="rain").to_netcdf(f"rain/{step}.nc", engine="scipy")
        if 6 <= step < len(MM) - 1:
            command(f"cycle job.toml --cold-start --at {end}Z")


def pack(target):
    """Without the cache of file times, which holds paths, and without the cycles' products."""
    patterns = "job.toml", "*.csv", "rain/*", "region/*", "state/0*/**/*", "out/history.zarr/**/*"
    with zipfile.ZipFile(target, "x", zipfile.ZIP_DEFLATED) as archive:
        for path in sorted(path for pattern in patterns for path in Path().glob(pattern)):
            if path.is_file():
                archive.write(path)


if __name__ == "__main__":
    target = Path(__file__).resolve().parents[1] / f"tests/fixtures/version-{int(sys.argv[1])}.zip"
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        build_region()
        run_job()
        pack(target)
