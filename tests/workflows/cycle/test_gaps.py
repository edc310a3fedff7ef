"""A feed that loses cells, files or hours, and a clock that is wrong."""

import numpy as np
import pytest
import rasterio
import xarray as xr
from jobs import CRITERIA, REGION, STEP, STORM, Job
from toy import NOW, WEST, level, row, toy_region

from amadoi.geodata.region.store import save_region

pytestmark = pytest.mark.usefixtures("brief")


def holed(mm, *cell):
    fields = np.reshape(mm, (-1, 1, 1)) * np.ones(REGION.window.shape)
    fields[:, *cell] = np.nan
    return fields


def changes(job, *names):
    found = (change for name in names or ["latest"] for change in job.bulletin(name)["changes"])
    return [(c["time"], c["area_code"], c["hazard"], c["level"]) for c in found]


def test_a_cell_that_never_has_rain_is_named_once_and_the_others_decide(job):
    job.put(0, holed(STORM, 5, 5))
    (problem,) = job.go().bulletin()["problems"]
    assert "1 cell(s)" in problem and f"{REGION.window.lat[5]:.3f}°N" in problem
    assert level(job.levels(), "landslide") >= 3 and not job.bulletin()["degraded"]
    job.put(9, holed([0] * 120, 5, 5), 60)
    assert job.go().in_force() == {} and job.bulletin()["problems"] == []
    assert [level(job.levels(), hazard) for hazard in ("landslide", "inundation", "flood")] == [
        0
    ] * 3
    assert not job.bulletin()["degraded"]


@pytest.mark.parametrize("cell", [(0, 6), (0, 3)], ids=["another river", "its own head"])
def test_a_cell_that_is_lost_on_a_river_keeps_no_flood_level(job, tmp_path, cell):
    other = [("basin", 2, 30, {"area_code": WEST, "river": "二川"})]
    lifted = []
    for one, dry in ((job, holed([0] * 12, *cell)), (Job(tmp_path / "whole"), [0] * 12)):
        region = toy_region(CRITERIA + other, rivers={3: "一川", 6: "二川"})
        save_region(region, one.folder / "region")
        one.put(0, STORM)
        one.put(9, dry, 60)
        (time,) = (t for t, *what in changes(one.go()) if what == [WEST, "flood", 0])
        lifted.append(np.datetime64(time[:16]))
    assert abs(lifted[0] - lifted[1]) <= 2 * STEP
    assert "no value in 1 cell(s)" in job.bulletin()["problems"][0]


def test_levels_lift_though_a_file_is_lost_every_18_hours_and_the_gap_is_named(job, capsys):
    job.put(0, np.multiply(STORM, 0.5))
    assert job.go().in_force()
    for first in range(9, 4 * 108, 108):
        job.put(first, [0] * 17, 60)
        job.put(first + 102, [0] * 5)
    job.put(441, 0)
    assert job.go().in_force() == {} and not job.bulletin()["degraded"]
    start, end = "2024-07-04T10:20:00+09:00", "2024-07-04T10:30:00+09:00"
    assert job.status()["gaps"][-1] == {"start": start, "end": end}
    assert f"gap={start}/{end}" in capsys.readouterr().out
    for problems in (job.bulletin()["problems"], job.status()["problems"]):
        assert any(f"{start} to {end}" in problem for problem in problems)


def test_a_late_file_in_dry_weather_pages_nobody_and_blanks_no_map(job, pager, monkeypatch):
    monkeypatch.undo()
    job.configure(on_change=pager)
    for n in (0, 2, 1):
        job.put(n, 0)
        assert job.go().bulletin()["changes"] == []
        with rasterio.open(job.folder / "out/latest/risk_landslide.tif") as raster:
            assert not raster.read(1).any()
    assert (job.folder / "told").read_text() == ""


def test_a_backlog_after_the_newest_file_tells_the_same_storm(job, tmp_path):
    job.put(0, [0] * 6)
    in_order = job.go().copy(tmp_path / "in-order")
    job.put(150, 0)
    job.go()
    for one in (job, in_order):
        one.put(6, [0, 30, 20] + [0] * 21, 60)
        one.put(150, 0)
        one.go()
    assert any(level == 3 for *_, level in changes(in_order))
    assert [c for c in changes(job) if c[0] < job.bulletin()["time"]] == changes(in_order)
    assert job.levels()["level"].equals(in_order.levels()["level"])


@pytest.mark.parametrize(("minutes", "warned"), [(30, False), (40, True)])
def test_when_rain_stops_a_forecast_raises_levels_by_the_clock(job, clock, minutes, warned):
    job.configure(forecast="forecast")
    clock(6)
    job.put(0, [0] * 6)
    job.go()
    clock(n := 6 + minutes // 10)
    job.forecast(n, [80] * 6)
    assert (level(job.go().levels(), "inundation") == 3) == warned
    assert job.bulletin()["stale"] == job.bulletin()["degraded"] == warned


def test_when_rain_stops_for_good_levels_are_held_a_day_and_then_not_assessed(job, clock):
    clock(9)
    job.put(0, STORM)
    job.go()
    clock(9 + 144)
    assert level(job.go().levels(), "landslide") >= 3
    clock(9 + 145)
    assert job.go().in_force() == {} and job.levels()["level"].isna().all()
    assert "lifted" not in {c["status"] for c in job.bulletin()["changes"]}
    assert job.status()["stale"] and job.status()["degraded"]


def test_a_slow_clock_is_stale_and_named(job, clock, capsys):
    clock(1)
    job.put(0, 0)
    job.go().put(1, [0] * 54)
    job.go()
    log = capsys.readouterr()
    assert "stale=True" in log.out.splitlines()[-1] and "Check this machine's clock" in log.err
    assert job.status()["exit_code"] == 4
    clock(55)
    assert job.go().status()["exit_code"] == 0


def test_with_a_fast_clock_levels_still_come_and_go_with_the_rain(job, clock):
    for n, mm, expected in ((0, STORM, 3), (9, [0] * 18, 0)):
        clock(n + len(mm) + 54)
        job.put(n, mm)
        assert level(job.go().levels(), "inundation") == expected
        assert job.status()["exit_code"] == 4 and "clock" in job.status()["problems"][0]


@pytest.mark.parametrize(("steps", "time"), [(3, "09:10"), (4, "10:50")])
def test_a_late_feed_that_stops_is_waited_for_as_long_as_a_prompt_one(job, clock, steps, time):
    clock(7)
    job.put(0, 0)
    job.go()
    clock(7 + steps)
    assert job.go().bulletin()["time"] == f"2024-07-01T{time}:00+09:00"


def test_a_job_comes_back_with_a_clock_that_had_jumped(job, clock, tmp_path):
    clock(9)
    job.put(0, STORM)
    steady = job.go().copy(tmp_path / "steady")
    clock(9 + 6 * 24 * 365)
    assert len(job.go().published()) == 1
    clock(9 + 54)
    assert job.go().bulletin()["time"] == "2024-07-01T19:30:00+09:00"
    clock(10)
    for one in (job, steady):
        one.put(9, 2)
        one.go()
    assert job.bulletin()["time"] == steady.bulletin()["time"]
    assert job.in_force() == steady.in_force() and job.status()["exit_code"] == 0
    np.testing.assert_equal(job.tanks().stores, steady.tanks().stores)


def test_rain_that_is_always_late_does_not_lengthen_the_cycle(job, clock, tmp_path, capsys):
    job.configure(forecast="forecast")
    for n in range(0, 90, 18):
        clock(n + 22)
        job.put(n, [3, 0, 9], 60)
        job.forecast(n + 22, [0])
        job.go()
    steps = [word for word in capsys.readouterr().out.split() if word.startswith("steps=")]
    assert steps[-1] == steps[-2] and len(list(job.folder.glob("state/0*"))) <= 3
    at_once = Job(tmp_path / "at-once")
    at_once.put(0, [3, 0, 9] * 5 + [0], 60)
    job.put(90, 0, 60)
    clock(96)
    np.testing.assert_equal(job.go().tanks().stores, at_once.go().tanks().stores)


def test_the_history_marks_estimates_and_takes_the_rain_that_replaces_them(job):
    def last_hour(name):
        with xr.open_zarr(job.folder / "out/history.zarr", chunks=None) as history:
            np.testing.assert_array_equal(history["time"], NOW + np.arange(1, 4) * STEP)
            return history[name][:, 0, 0].values.tolist()

    job.configure(history_days=1)
    job.put(0, 2)
    job.put(2, 2)
    job.go()
    assert (last_hour("degraded"), last_hour("rain_1h")) == ([0, 1, 0], [2, 4, 6])
    job.put(1, 10)
    assert "filled" not in row(job.go().levels(), "landslide")["quality"]
    assert (last_hour("degraded"), last_hour("rain_1h")) == ([0, 0, 0], [2, 12, 14])
