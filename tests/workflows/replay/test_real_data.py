"""The main job on JMA's own files. The expected values are from a separate plain model."""

import numpy as np
import pandas as pd
import pytest
import rasterio
from command import run
from toy import toy_rain

import amadoi

RAIN = "rain/analysis-20210817T0900Z.bin", "rain/forecast-20210817T0900Z.bin"


@pytest.fixture(scope="module")
def tokai(samples, tmp_path_factory):
    folder, geo = tmp_path_factory.mktemp("real") / "tokai", samples / "geo"
    files = {
        "areas": "areas.gpkg",
        "terrain": "elevation.tif",
        "urban": "urban.tif",
        "rivers": "tokai-rivers.geojson",
    }
    options = [f"--{option}={geo / name}" for option, name in files.items()]
    assert run("region", folder, "--select", "21,23,24", "--criteria", "aichi", *options) == 0
    return folder


def test_soil_water_index_of_17_august_2021(samples, tokai, tmp_path):
    files = [samples / name for name in RAIN]
    index = amadoi.soil_water_index(amadoi.open_rain(files, amadoi.open_region(tokai)))
    assert run("replay", *files, "--region", tokai, "--out", tmp_path) == 0
    for lat, lon, expected in [(34.9625, 137.66875, 51.0), (35.6625, 136.80625, 93.3)]:
        here = index.sel(lat=lat, lon=lon, method="nearest").compute()
        assert here.sel(time="2021-08-17T15:00") == pytest.approx(expected, abs=0.05)
        with rasterio.open(tmp_path / "soil_water_index.tif") as raster:
            assert next(raster.sample([(lon, lat)]))[0] == pytest.approx(float(here.max()))


def test_the_surface_index_is_on_the_scale_of_aichis_warning_values(tokai):
    region = amadoi.open_region(tokai)

    def against_warning(hourly):
        rain = toy_rain(region, np.repeat([*hourly, 0], 6) / 6)
        peak = (
            amadoi.surface_index(rain, region).max("time").expand_dims(time=rain["time"][:1].data)
        )
        found = amadoi.decide(peak.to_dataset(), region).query("hazard == 'inundation'")
        found = found.set_index("area_code").filter(regex="^23", axis=0)
        warning = region.zones.lowest(region.placed(2023).limits["surface", 3].value)
        return found["value"] / pd.Series(warning, region.areas["code"])[found.index]

    near = against_warning([10] * 6 + [60])
    assert len(near) == near.between(0.7, 1.5).sum() == 55
    assert (against_warning([15] * 3) < 1).all()
    assert (against_warning([200 / 12] * 12 + [100]) >= 1).all()


def test_jmas_tanks_start_typhoon_noru(samples, tmp_path):
    (forecast,) = samples.glob("rain/*20170807*")
    soil = samples / "soil/analysis-20170807T0000Z.bin"
    highest = []
    for start in ([], ["--initial-soil", soil]):
        assert run("replay", forecast, "--region", "aichi", "--out", tmp_path, *start) == 0
        with rasterio.open(tmp_path / "soil_water_index.tif") as raster:
            highest.append(np.nanmean(raster.read(1)))
    assert highest[1] > highest[0] + 5


def test_typhoon_lan_from_gauges(samples, tmp_path):
    gauges = samples / "gauges"
    arguments = gauges / "tokai-typhoon-lan-2023.csv", "--stations", gauges / "stations.csv"
    assert run("replay", *arguments, "--region", "aichi", "--out", tmp_path) == 0
    advised = pd.read_csv(tmp_path / "warnings.csv").query("hazard == 'landslide' and level == 2")
    assert "四日市市" in set(advised["area_name"])
