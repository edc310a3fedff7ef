"""Members in a job: round its forecast, or from an ensemble."""

import json
from importlib.resources import files

import jsonschema
import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr
from gridded import save
from jobs import REGION, STEP, Job
from toy import EAST, NOW, WEST

from amadoi.workflows.cycle.chances import days, hours

WITHIN = ["within_1h", "within_3h", "within_6h"]
HOUR = 6 * STEP
SCHEMA = json.loads(files("amadoi.workflows.cycle").joinpath("warnings.schema.json").read_bytes())


@pytest.fixture
def job(tmp_path):
    """Dry up to step 1, which is 09:10 JST."""
    job = Job(tmp_path / "job", forecast="forecast")
    job.put(0, 0)
    return job


@pytest.fixture
def brief(brief, monkeypatch):
    monkeypatch.setattr("amadoi.workflows.cycle.chances.maps.write_bands", lambda *a: None)


def ensemble(job, mm, name="all.nc", issued=NOW, step=HOUR, numbered=True):
    """(member, step) mm from step 1 on, in the west alone."""
    mm, window = np.asarray(mm, np.float32), REGION.window
    axes = {
        "number": range(1, len(mm) + 1),
        "time": NOW + STEP + step * np.arange(1, mm.shape[1] + 1),
    }
    axes |= {"lat": window.lat, "lon": window.lon}
    fields = mm[..., None, None] * np.broadcast_to(np.arange(20) < 10, window.shape)
    data = xr.Dataset({"rain": (list(axes), fields, {"units": "mm"})}, axes)
    if issued is not None:
        data.coords["reference_time"] = (), issued, {"standard_name": "forecast_reference_time"}
    (path := job.folder / "forecast" / name).parent.mkdir(parents=True, exist_ok=True)
    save(data if numbered else data.isel(number=0, drop=True), path)


def bursts(*at, hours=6):
    """A member for each hour that has 60 mm, or None for a dry one."""
    return [[60 * (hour == own) for hour in range(hours)] for own in at]


def chances(job, area=WEST, hazard="inundation", level=3):
    rows = job.bulletin()["chances"]
    (row,) = (r for r in rows if (r["area_code"], r["hazard"], r["level"]) == (area, hazard, level))
    return [row[name] for name in WITHIN], row["quality"]


def notices(job, area=WEST):
    table = pd.DataFrame(job.bulletin()["early_notice"])
    return table[table.area_code == area]


def test_an_ensemble_gives_chances_and_maps_but_no_levels(job):
    ensemble(job, bursts(0, 2, 3, None))
    bulletin = job.go().bulletin()
    jsonschema.validate(bulletin, SCHEMA)
    assert chances(job) == ([0.25, 0.5, 0.75], chances(job, EAST)[1])
    assert chances(job, EAST)[0] == [0, 0, 0]
    assert (bulletin["members"]["kind"], bulletin["members"]["count"]) == ("ensemble", 4)
    assert (bulletin["forecast"]["kind"], job.in_force(), bulletin["problems"]) == ("none", {}, [])
    assert len(list((job.folder / "out/latest").glob("chance_*.tif"))) == 4
    with rasterio.open(job.folder / "out/latest/chance_inundation.tif") as raster:
        bands = dict(zip(raster.descriptions, raster.read(), strict=True))
        assert (raster.nodata, raster.units[0]) == (255, "%")
    for horizon, per_cent in [(1, 25), (3, 50), (6, 75)]:
        assert bands[f"level 3 or more within {horizon} h"][5, [0, -1]].tolist() == [per_cent, 0]
    assert (bands["level 4 or more within 1 h"] == 255).all()  # it has no criteria


def test_members_leave_the_levels_alone_and_come_out_the_same_again(job, brief, tmp_path):
    job.forecast(1, [0, 0, 30, 0, 0, 0])
    plain, again = job.copy(tmp_path / "plain").go(), job.copy(tmp_path / "again")
    for one in (job, again):
        one.configure(forecast="forecast", members=6)
        one.go()
    assert job.in_force() and job.bulletin()["levels"] == plain.bulletin()["levels"]
    assert job.bulletin()["chances"] == again.bulletin()["chances"]
    first, second, third = chances(job, level=2)[0]
    assert 0 == first < second == third
    assert (plain.bulletin()["members"], plain.bulletin()["chances"]) == (None, [])
    plain.configure(forecast="forecast", members=2)  # which is news
    assert plain.go().bulletin()["members"]["count"] == 2


def test_beyond_the_rain_a_chance_is_never_zero(job, brief):
    ensemble(job, bursts(1, None, hours=3))
    values, quality = chances(job.go())
    assert values == [0, 0.5, 0.5] and "partial" in quality
    assert chances(job, EAST)[0] == [0, 0, None]


def test_what_is_met_now_is_certain_round_a_nowcast(tmp_path, brief):
    job = Job(tmp_path, nowcast=True, members=2)
    job.put(0, [20, 20, 20])
    assert chances(job.go())[0] == [1, 1, 1]
    assert job.bulletin()["members"]["kind"] == job.bulletin()["forecast"]["kind"] != "none"


def test_a_file_for_each_member_beside_a_single_forecast(job, brief):
    for number, mm in enumerate(bursts(0, 0, None, None)):
        ensemble(job, [mm], f"member{number}/rain.nc", issued=None, numbered=False)
    job.forecast(0, [0] * 6)
    bulletin = job.go().bulletin()
    assert (bulletin["forecast"]["kind"], job.in_force(), bulletin["problems"]) == ("file", {}, [])
    assert chances(job)[0] == [0.5] * 3


def test_a_member_that_is_picked_is_the_single_forecast(job, brief):
    ensemble(job, bursts(None, 0))
    job.configure(forecast="forecast", member=2)
    assert job.go().in_force() and not job.bulletin()["chances"]


@pytest.mark.parametrize(("age", "is_used"), [(144, True), (145, False)])
def test_an_ensemble_lasts_24_hours(job, brief, age, is_used):
    ensemble(job, bursts(0, None), issued=NOW + (1 - age) * STEP)
    assert bool(job.go().bulletin()["chances"]) == is_used
    assert any("no usable ensemble" in text for text in job.bulletin()["problems"]) != is_used


def test_a_new_run_is_news_once_it_has_half_of_its_members(job, brief):
    ensemble(job, bursts(*[None] * 6), "old.nc", NOW - 6 * HOUR)
    for count, chance in [(2, 0), (3, 1)]:
        ensemble(job, bursts(*[0] * count), "new.nc")
        assert chances(job.go())[0] == [chance] * 3


def test_a_failure_in_the_chances_costs_only_them(job, brief, monkeypatch):
    job.configure(forecast="forecast", members=2)
    job.forecast(1, [60] * 6)
    monkeypatch.setattr(hours.NextHours, "_member", lambda *a: 1 / 0)
    bulletin = job.go().bulletin()
    assert job.in_force() and (bulletin["members"], bulletin["chances"]) == (None, [])
    assert bulletin["problems"] == ["The chances had to be left out: division by zero"]


def test_one_member_is_refused(job):
    job.configure(members=1)
    assert "Give 2 or more" in job.cycle("--cold-start")


def test_the_early_notice_goes_by_the_days_of_japan(job, brief):
    # Hour 50 is of the third day, and the rain ends early on the fourth.
    ensemble(job, bursts(1, 1, 1, 50, None, hours=66))
    jsonschema.validate(job.go().bulletin(), SCHEMA)
    assert notices(job).date.tolist() == [f"2024-07-0{n}" for n in range(1, 7)]
    assert notices(job).notice.tolist()[:3] == ["高", "none", "中"]
    assert notices(job, EAST).notice.tolist() == ["none"] * 3 + ["not assessed"] * 3
    assert ["partial" in text for text in notices(job, EAST).quality][3:] == [True] * 3


def test_a_coarse_ensemble_never_says_none_and_yields_the_next_hours(job, brief):
    ensemble(job, [[200] + [0] * 13, [0] * 14], step=3 * HOUR)
    assert "coarse" in chances(job.go())[1]
    assert notices(job).notice.tolist()[0] == "高"
    assert set(notices(job, EAST).notice) == {"not assessed"}
    job.forecast(1, [0] * 6)
    job.configure(forecast="forecast", members=2)
    assert job.go().bulletin()["members"]["kind"] == "file" and "coarse" not in chances(job)[1]
    assert job.bulletin()["early_notice_members"]["coarse"]


def test_a_slow_notice_waits_for_the_levels_and_is_then_kept(job, brief, monkeypatch):
    monkeypatch.setattr(days, "MOST_CELL_STEPS_BEFORE_PUBLISHING", 0)
    ensemble(job, bursts(1, 1, hours=30))
    assert job.go().bulletin()["early_notice"] == []
    monkeypatch.setattr(days.NextDays, "make", lambda *a: 1 / 0)
    job.put(1, 0)
    assert notices(job.go()).notice.tolist()[0] == "高" and not job.status()["problems"]
