"""`amadoi demo --archive`: years of synthetic rain over Aichi, and disasters to go with it.

The constants are ours. They are tuned to about 1,600 mm a year, and to 50-year values near those
published for Tokai City. A year depends on its number alone, so a longer archive extends a shorter.
"""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from ...geodata import mesh
from ...geodata.errors import InputError
from ...geodata.files.atomic import new_folder
from ...geodata.files.csv_writer import write_csv
from ...geodata.region.region import Region
from ...geodata.region.store import save_region
from ...geodata.times import HOUR, STEPS_PER_HOUR
from ...kernels.arrays import Array, Doubles, Floats, Times
from ...pipeline.models.soil import SoilModel, SoilParameters
from ..archive.years import start_of
from ..products.console import progress, say
from .land import schematic_aichi

FIRST_YEAR = 2031  # plainly made up
MOST_YEARS = 200
SEED = 1891

# The centres of JMA's 5 km cells, north to south and west to east.
LAT = 35.5 - 0.05 * (np.arange(20) + 0.5)
LON = 136.25 + 0.0625 * (np.arange(28) + 0.5)
_NORTH_KM, _EAST_KM = np.meshgrid((LAT - 35) * 111.2, (LON - 137.125) * 90.9, indexing="ij")
_UPLIFT = 1 + 0.12 * np.tanh((0.8 * _EAST_KM + 0.6 * _NORTH_KM) / 40)  # wetter in the mountains
_MOST_PER_HOUR = 150  # mm, about Japan's record


class Weather(NamedTuple):
    """One kind of storm. Depth, length and size are log-normal about these medians."""

    per_year: float
    day: float  # of the year, on which it is likeliest
    season_days: float
    mm: float  # at its centre
    spread: float  # of the logarithm of its depth
    hours: float
    radius_km: float
    showers: float  # how unevenly it falls


WEATHER = (
    Weather(56, 170, 110, mm=13, spread=0.7, hours=11, radius_km=300, showers=0.35),  # lows
    Weather(6, 182, 22, mm=50, spread=0.5, hours=24, radius_km=120, showers=0.6),  # rainy season
    Weather(2.4, 255, 28, mm=145, spread=0.48, hours=18, radius_km=85, showers=0.55),  # typhoons
    Weather(28, 215, 30, mm=42, spread=0.55, hours=3, radius_km=13, showers=0.4),  # thunderstorms
)


def write_demo_archive(out: Path, years: int) -> None:
    """Write `rain`, with a file for each year, `disasters.csv` and `region`."""
    if not 1 <= years <= MOST_YEARS:
        raise InputError(f"--archive {years}: give a number of years from 1 to {MOST_YEARS}.")
    region, disasters = replace(schematic_aichi(), estimate_missing=True), []
    with new_folder(out) as draft, progress("Making rain", years) as advance:
        save_region(region, draft / "region")
        (draft / "rain").mkdir()
        for year in range(FIRST_YEAR, FIRST_YEAR + years):
            rain = synthetic_year(year)
            write_year(rain, draft / "rain" / f"synthetic-{year}.nc")
            disasters.append(synthetic_disasters(rain, region, year))
            advance(1)
        write_csv(table := pd.concat(disasters), draft / "disasters.csv")
    say(
        f"Wrote synthetic hourly rain for {FIRST_YEAR} to {year}, and {len(table):,} synthetic "
        f"disasters, to {out}. Try:",
        f"amadoi climatology {out / 'rain'} --region {out / 'region'} --out {out / 'climatology'}",
    )


def synthetic_year(year: int) -> xr.DataArray:
    """Hourly rain on 5 km cells, for one calendar year in Japan."""
    random = np.random.default_rng([SEED, year])
    times: Times = np.arange(start_of(year), start_of(year + 1), HOUR) + HOUR
    rain = np.zeros((len(times), len(LAT), len(LON)), np.float32)
    for weather in WEATHER:
        for _ in range(random.poisson(weather.per_year)):
            first = int(24 * random.normal(weather.day, weather.season_days)) % len(times)
            storm = _storm(weather, random)[: len(times) - first]
            rain[first : first + len(storm)] += storm
    return xr.DataArray(
        np.minimum(rain, _MOST_PER_HOUR).round(1),
        coords={
            "time": times,
            "lat": ("lat", LAT, {"units": "degrees_north"}),
            "lon": ("lon", LON, {"units": "degrees_east"}),
        },
        dims=("time", "lat", "lon"),
        name="rain",
        attrs={"units": "mm", "long_name": "synthetic rain in the hour to `time`"},
    )


def write_year(rain: xr.DataArray, path: Path) -> None:
    packed = {"dtype": "int16", "scale_factor": np.float32(0.1), "_FillValue": -1}
    chunks = (min(len(rain), 720), *rain.shape[1:])
    encoding = {"rain": packed | {"zlib": True, "complevel": 1, "chunksizes": chunks}}
    dataset = rain.to_dataset().assign_attrs(title="Synthetic rain, made by Amadoi")
    dataset.to_netcdf(path, engine="h5netcdf", encoding=encoding)


def _storm(weather: Weather, random: np.random.Generator) -> Doubles:
    """(hour, lat, lon) mm: a drifting oval that swells and fades, with showers running through."""
    hours = max(1, round(weather.hours * random.lognormal(0, 0.4)))
    age = ((np.arange(hours) + 0.5) / hours)[:, None, None]
    pulse = np.sin(np.pi * age) ** 2 * random.lognormal(0, weather.showers, age.shape)
    bearing, radius = random.normal(0.7, 0.5), weather.radius_km * random.lognormal(0, 0.3)
    north, east = _NORTH_KM - random.uniform(-70, 70), _EAST_KM - random.uniform(-90, 90)
    along = north * np.cos(bearing) + east * np.sin(bearing)
    across = east * np.cos(bearing) - north * np.sin(bearing)
    oval = np.exp(-0.5 * ((along / radius / 1.6) ** 2 + (across / radius - (age - 0.5)) ** 2))
    phase = random.uniform(0, 2 * np.pi) + 0.5 * hours * age
    showers = 1 + weather.showers * np.sin(across / 9 - phase) * np.cos(along / 21 - 1.7 * phase)
    depth = weather.mm * random.lognormal(0, weather.spread)
    return np.asarray(depth * pulse / pulse.sum() * oval * showers * _UPLIFT)


def synthetic_disasters(rain: xr.DataArray, region: Region, year: int) -> pd.DataFrame:
    """Each cell may give way at the peak of a week's load, the likelier the higher that is."""
    random, zones = np.random.default_rng([SEED, year, 1]), region.zones
    lat, lon = mesh.centres(region.cells[zones.item])
    point = np.abs(lat[:, None] - LAT).argmin(1) * len(LON) + np.abs(lon[:, None] - LON).argmin(1)
    hourly = rain.to_numpy().reshape(len(rain), -1)
    soil, (network, cell_count) = _soil_index(hourly), (region.network, len(region.cells))
    assert network is not None
    has_river = np.bincount(network.cell[network.is_river], minlength=cell_count) > 0
    has_slopes = np.isfinite(region.placed(2023).limits["soil", 3].value)
    hazards: dict[str, tuple[Array, float, Array]] = {  # load, the load that is critical, exposure
        "landslide": (soil + 0.9 * hourly, 250, 0.015 * has_slopes),
        "inundation": (hourly, 70, 0.002 + 0.05 * region.urban[zones.item]),
        "flood": (soil, 210, 0.04 * has_river[zones.item]),
    }
    tables = []
    for hazard, (load, critical, exposure) in hazards.items():
        for first in range(0, len(load), 7 * 24):
            week = load[first : first + 7 * 24]
            odds = (week.max(axis=0)[point] / critical) ** 12
            chance = exposure * zones.weight * odds / (1 + odds)
            hit = np.flatnonzero(random.random(len(point)) < chance)
            columns = {
                "time": rain["time"].to_numpy()[first + week.argmax(axis=0)[point[hit]]],
                "area_code": region.areas["code"].to_numpy()[zones.zone[hit]],
                "lat": lat[hit].round(4),
                "lon": lon[hit].round(4),
            }
            tables.append(pd.DataFrame(columns).assign(hazard=hazard, note="synthetic"))
    return pd.concat(tables).sort_values("time", kind="stable")


def _soil_index(hourly: Floats) -> Floats:
    model = SoilModel(hourly.shape[1], SoilParameters())
    steps = np.repeat(hourly / np.float32(STEPS_PER_HOUR), STEPS_PER_HOUR, axis=0)
    return model.advance(model.start(), steps)[STEPS_PER_HOUR - 1 :: STEPS_PER_HOUR]
