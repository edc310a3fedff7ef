"""A job reads its folder as a replay would, and says what it could not use."""

import os
import shutil

import numpy as np
import pytest
from grib import write_rain, write_soil
from jobs import REGION, STEP, at
from toy import EAST, NOW, row, toy_rain

import amadoi

LAT, WEST_LON, EAST_LON = REGION.window.lat[5], *REGION.window.lon[[2, 17]]


def gauge(job, name, lon, mm):
    rows = [f"{at(n)},{lon},{LAT},{lon},{value}" for n, value in enumerate(mm)]
    (job.folder / f"rain/{name}.csv").write_text("\n".join(["time,station,lat,lon,rain", *rows]))


def assert_as_open_rain(job):
    soil = amadoi.soil_water_index(amadoi.open_rain(job.folder / "rain", REGION))
    np.testing.assert_array_equal(
        job.tanks().stores["present"]["soil_water_index"][0], soil[-1].data.ravel()
    )


def test_gauge_files_are_joined_also_when_one_is_late_bad_or_corrected(job):
    gauge(job, "east", EAST_LON, [0, 0, 0, 0])
    job.cycle("--cold-start")
    gauge(job, "west", WEST_LON, [20, 10, 20, 20])
    gauge(job, "east", EAST_LON, [0, 0, 0, 0])
    (job.folder / "rain/bad.csv").write_text(
        f"time,station,rain\n{at(0)},nowhere,1\n{at(1)},nowhere,1\n"
    )
    assert job.cycle() == 0 and "bad.csv" in job.bulletin()["problems"][0]
    assert [row(job.levels(), "landslide")["level"], len(job.published())] == [4, 2]
    (job.folder / "rain/bad.csv").unlink()
    assert_as_open_rain(job)
    gauge(job, "east-corrected", EAST_LON, [20, 10, 20, 20])
    job.cycle()
    assert row(job.levels(), "landslide", EAST)["value"] == pytest.approx(68, abs=1)


@pytest.mark.parametrize("units", ["mm", "mm running"])
def test_a_series_of_one_field_a_file_shows_its_spacing(job, units):
    job.configure(units=units, revise_hours=0)
    mm = np.array([3, 9, 0, 5, 2])
    for n, field in enumerate(toy_rain(REGION, mm if units == "mm" else mm.cumsum())):
        amadoi.write_geotiff(field, job.folder / f"rain/20240701T00{n + 1}0Z.tif")
        assert (job.cycle("--cold-start") == 0) == (n > 0)
    total = job.tanks().stores["present"]["rain_3h"]
    np.testing.assert_allclose(total, 19 if units == "mm" else 16)


def test_a_start_from_long_before_the_rain_is_refused(job):
    job.deliver(0)
    long_ago = NOW - np.timedelta64(8, "D")
    soil = write_soil(job.folder / "soil.bin", 60, 20, 20, REGION.window, long_ago)
    assert "soil.bin is of 2024-06-23" in job.cycle("--initial-soil", soil)
    write_rain(job.folder / "rain/stray.bin", 0, REGION.window, long_ago)
    assert "stray.bin is of 2024-06-23" in job.cycle("--cold-start")


def test_a_forecast_with_holes_is_reported(job):
    job.configure(forecast="forecast")
    job.forecast(0, [0, np.nan])
    assert "50% of the forecast is missing" in job.run(0).bulletin()["problems"][0]


def test_a_late_file_clears_the_doubt_on_a_foreseen_level(job):
    job.configure(forecast="forecast")
    job.forecast(6, [0, 60])
    job.run(0)
    write_rain(job.folder / "rain/after-gap.bin", 6, REGION.window, NOW + 7 * STEP)
    assert job.cycle() == 0 and job.bulletin()["filled"]
    assert not job.run(1).bulletin()["filled"]


def test_lost_products_are_published_again(job):
    levels = job.run(0).levels()["level"]
    shutil.rmtree(job.folder / "out")
    assert job.cycle() == 0 and job.levels()["level"].equals(levels)


def test_a_gauge_file_caught_empty_lifts_nothing_and_a_bad_reading_stops_nothing(job):
    gauge(job, "west", WEST_LON, [20, 10, 20, 20])
    gauge(job, "east", EAST_LON, [0] * 4)
    job.cycle("--cold-start")
    gauge(job, "east", EAST_LON, [0] * 5)
    (job.folder / "rain/west.csv").write_text("")
    job.cycle()
    assert job.bulletin()["degraded"] and row(job.levels(), "landslide")["level"] == 4
    gauge(job, "west", WEST_LON, [20, 10, 20, 20, 5, -1, 20])
    gauge(job, "east", EAST_LON, [0] * 7)
    job.cycle()
    assert not job.bulletin()["degraded"] and "is negative" in job.bulletin()["problems"][0]
    assert job.tanks().stores["present"]["rain_3h"].max() == pytest.approx(95, abs=0.1)


def test_forecasts_that_state_no_time_of_issue_keep_their_order_and_their_age(job):
    job.configure(forecast="forecast", units="mm")
    for run, mm in ((0, 0), (3, 60)):
        hours = toy_rain(REGION, [mm] * 3, 60, NOW + run * STEP)
        amadoi.write_geotiff(hours, job.folder / f"forecast/{run}/rain.tif")
    assert job.run(6).bulletin()["forecast"]["issued"] == "2024-07-01T09:30:00+09:00"
    assert job.run(10).bulletin()["forecast"]["kind"] == "none"


@pytest.mark.parametrize(("hours_ago", "kind"), [(1, "file"), (1.1, "none"), (9999, "file")])
def test_an_undated_forecast_is_as_old_as_its_file(job, hours_ago, kind):
    job.configure(forecast="forecast", units="mm", interval=60)
    amadoi.write_geotiff(toy_rain(REGION, [0, 0], 60), path := job.folder / "forecast/rain.tif")
    os.utime(path, (0, NOW.astype(int) - hours_ago * 3600))
    assert job.run(0).bulletin()["forecast"]["kind"] == kind
