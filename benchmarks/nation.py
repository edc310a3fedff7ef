"""The national region and a day of rain for it, as files.

With AMADOI_SAMPLES they are Japan's areas, terrain and rivers, and one of JMA's analyses moved a
little at each step. Without, they are a generated island of the same size, and generated rain.
"""

import os
import sys
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import geopandas
import numpy as np
import shapely
import xarray as xr
from scipy.ndimage import zoom
from timing import AMADOI, process

import amadoi
from amadoi.geodata.mesh import Window

sys.path.append(str(Path(__file__).parents[1] / "tests/support"))
from grib import write_rain

JMA_GRID = Window.covering(118, 20, 150, 48)
FIRST = np.datetime64("2021-08-17T09:00")
STEP = np.timedelta64(10, "m")
# Uniform advisory and warning values, near the middle of Aichi's.
CRITERIA = {"soil": (100, 150), "surface": (11, 20), "basin": (20, 25)}


@dataclass
class Nation:
    folder: Path
    cells: int = 380_000
    steps: int = 144
    repeats: int = 5  # of each timing
    samples: Path | None = None

    @classmethod
    def of_size(cls, folder, toy):
        samples = os.environ.get("AMADOI_SAMPLES")
        return cls(folder, 1000, 9, 1) if toy else cls(folder, samples=samples and Path(samples))

    @cached_property
    def island(self):
        width = round((self.cells / 4) ** 0.5)
        return Window(JMA_GRID.top + 1000, JMA_GRID.left + 1200, self.cells // width, width)

    @cached_property
    def grid(self):
        """That of the rain files."""
        return JMA_GRID if self.cells > 10_000 else self.island

    @cached_property
    def sources(self):
        self.folder.mkdir(parents=True, exist_ok=True)
        rows = [f"{name},{n},{pair[n - 2]}" for name, pair in CRITERIA.items() for n in (2, 3)]
        criteria = self.folder / "criteria.csv"
        criteria.write_text("\n".join(["criterion,level,value", *rows, "record_rain,4,100"]))
        if self.samples is None:
            return self._generated_land() | {"criteria": criteria}
        real = {
            "areas": "areas.gpkg",
            "terrain": "elevation.tif",
            "urban": "urban.tif",
            "rivers": "japan-rivers.gpkg",
        }
        return {key: self.samples / "geo" / name for key, name in real.items()} | {
            "criteria": criteria
        }

    @cached_property
    def build(self):
        """The seconds and GB that `amadoi region` takes."""
        options = [f"--{name}={path}" for name, path in self.sources.items()]
        return process(AMADOI, "region", self.folder / "region", *options)

    @cached_property
    def region(self):
        assert self.build
        return amadoi.open_region(self.folder / "region")

    @cached_property
    def field(self):
        """One-hour rain on the grid, with a value on all the land."""
        if self.samples is not None:
            return amadoi.open_rain(self.samples / "rain/analysis-20210817T0900Z.bin")[0].to_numpy()
        rain = np.rint(np.maximum(9 * _smooth(self.grid, 25) + _smooth(self.grid, 4) - 3, 0))
        if self.grid == JMA_GRID:  # beyond the radars' range
            rain[:, :900] = rain[:, 1900:] = rain[:600] = rain[2900:] = np.nan
        return rain

    def rain_at(self, step):
        """The rain moves east by a cell a step, inside the same radar range."""
        moved = np.roll(np.nan_to_num(self.field), step, axis=1)
        known = ~np.isnan(self.field)
        land = self.grid.index(self.region.cells)
        known.ravel()[land[land >= 0]] = True
        return np.where(known, moved, np.nan)

    @cached_property
    def analyses(self):
        """Overlapping one-hour sums every 10 minutes, as JMA delivers them."""
        (folder := self.folder / "rain").mkdir(parents=True, exist_ok=True)
        return [
            write_rain(folder / f"{n:04}.bin", self.rain_at(n), self.grid, FIRST + n * STEP)
            for n in range(self.steps - 5)  # the first covers six steps
        ]

    def forecast(self, folder, step):
        hours = np.stack([self.rain_at(step + 6 * hour) for hour in range(1, 7)])
        now = FIRST + step * STEP
        return write_rain(folder / f"{step:04}.bin", hours, self.grid, now + 6 * STEP, issued=now)

    def _generated_land(self):
        window, random = self.island, np.random.default_rng(0)
        west, south, east, north = window.bounds
        count = max(4, round(1788 * self.cells / 380_000))
        towns = shapely.multipoints(random.uniform((west, south), (east, north), (count, 2)))
        coast = shapely.box(*window.bounds)
        shapes = shapely.intersection(
            shapely.get_parts(shapely.voronoi_polygons(towns, extend_to=coast)), coast
        )
        codes = [f"{1 + n % 47:02}{100 + n // 47}00" for n in range(count)]
        files = {name: self.folder / f"{name}.tif" for name in ("terrain", "urban")}
        files["areas"] = self.folder / "areas.gpkg"
        # Real borders have some 500 points to an area.
        areas = {"code": codes, "geometry": shapely.segmentize(shapes, 0.0012)}
        geopandas.GeoDataFrame(areas, crs=6668).to_file(files["areas"])
        relief = _smooth(window, 10)
        ridge = np.sin(np.linspace(0, np.pi, window.width))
        land = {"terrain": 900 * ridge + 90 * (relief + 4), "urban": np.clip(-relief - 1, 0, 1)}
        for name, values in land.items():
            amadoi.write_geotiff(
                xr.DataArray(values, {"lat": window.lat, "lon": window.lon}), files[name]
            )
        return files


def _smooth(window, cells_across):
    coarse = np.random.default_rng(cells_across).normal(
        size=[2 + n // cells_across for n in window.shape]
    )
    return zoom(coarse.astype(np.float32), cells_across, order=1)[: window.height, : window.width]
