"""Small archives, and a region whose river systems cut across 5 km cells."""

import numpy as np
from toy import toy_rain, toy_region

from amadoi.geodata.region.store import save_region
from amadoi.geodata.times import HOUR
from amadoi.workflows.archive.years import start_of

CRITERIA = [("soil", 2, 60), ("soil", 3, 90), ("surface", 3, 8), ("basin", 3, 3, {"river": "西川"})]


def river_region(folder, rivers=True):
    criteria = [
        (*row[:3], row[3] | {"area_code": "2300100"}) if row[3:] else row for row in CRITERIA
    ]
    region = toy_region(criteria, (12, 10), {2: "西川", 7: "東川"} if rivers else None)
    save_region(region, folder)
    return region


def showers(region, hours, start, seed=0):
    """Hourly rain that differs from cell to cell."""
    random = np.random.default_rng(seed)
    wet = random.gamma(0.4, 25, (hours, 1, 1)) * (random.random((hours, 1, 1)) < 0.3)
    mm = np.minimum(wet, 90) * random.uniform(0.5, 1.5, (hours, *region.window.shape))
    return toy_rain(region, mm.round(1), 60, start).rename("rain").assign_attrs(units="mm")


def around_new_year(region, year, hours=120):
    return showers(region, hours, start_of(year) - hours // 2 * HOUR, year)


def save(rain, path):
    path.parent.mkdir(exist_ok=True)
    rain.to_netcdf(path, engine="h5netcdf")
    return path
