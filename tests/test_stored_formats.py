"""What a release stored opens, whole, in every later one.

scripts/make_format_fixture.py made the fixtures. Never make a released one again: migrate.
"""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from command import run
from jobs import Job

import amadoi

TOKAI = "2322200"


@pytest.fixture(params=[1, 2])
def stored(request, tmp_path):
    archive = Path(__file__).parent / f"fixtures/version-{request.param}.zip"
    shutil.unpack_archive(archive, tmp_path / "stored")
    return tmp_path / "stored"


def test_the_region_opens_whole(stored):
    region = amadoi.open_region(stored / "region")
    assert region.areas["name"].tolist() == ["東海市", "大府市"]
    assert (
        region.fingerprint
        == json.loads((stored / "region/region.json").read_bytes())["fingerprint"]
    )
    rain = amadoi.open_rain([stored / f"rain/{step}.nc" for step in range(2, 8)], region)
    assert "見本川" in amadoi.basin_index(rain, region)["river_name"]
    assert amadoi.basin_statistics(rain, region)["rain_1h"].max() == pytest.approx(111)
    levels = amadoi.decide(amadoi.compute_fields(rain, region).isel(time=[-1]), region)
    assert amadoi.to_geodataframe(levels, region).is_valid.all()
    flood = levels.set_index(["area_code", "hazard"]).loc[TOKAI, "flood"]
    assert (flood["river"], flood["threshold"], flood["source"]) == ("見本川", 2.5, "fitted")


def test_the_criteria_table_is_read(stored):
    options = "--areas", "aichi", "--criteria", stored / "criteria.csv"
    assert run("region", stored / "again", *options) == 0
    assert len(amadoi.open_region(stored / "again").criteria) == 3


def test_a_job_goes_on_from_its_state_as_one_that_ran_all_the_rain(stored, tmp_path):
    job = Job(stored)
    fresh = job.copy(tmp_path / "fresh")
    for name in ("state", "out"):
        shutil.rmtree(fresh.folder / name)
    for minute in (0, 10, 20, 30):
        assert fresh.cycle("--at", f"2030-07-01T01:{minute:02}Z", "--cold-start") == 0
    assert job.cycle("--at", "2030-07-01T01:30Z") == 0
    assert job.bulletin()["problems"] == fresh.bulletin()["problems"]
    assert job.tanks().stores.keys() == fresh.tanks().stores.keys()
    assert job.bulletin()["filled"] == (not (stored / "rain/8.nc").exists())
    for model, arrays in fresh.tanks().stores.items():
        for name, array in arrays.items():
            np.testing.assert_allclose(job.tanks().stores[model][name], array, rtol=1e-4)
    levels = job.levels().set_index(["area_code", "hazard"]).loc[TOKAI]
    assert job.levels()["level"].equals(fresh.levels()["level"])
    for hazard in ("inundation", "wind"):
        assert levels.loc[hazard, ["level", "status"]].tolist() == [3, "continued"]
    histories = (xr.open_zarr(j.folder / "out/history.zarr") for j in (job, fresh))
    xr.testing.assert_allclose(*histories, rtol=1e-4)
