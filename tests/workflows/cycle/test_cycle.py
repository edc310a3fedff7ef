import json
import shutil
import sys
from datetime import UTC, datetime
from importlib.resources import files

import jsonschema
import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr
from command import run
from grib import write_rain, write_soil
from jobs import CRITERIA, REGION, STEP, SUMS, Job, at
from toy import NOW, WEST, row, toy_region

from amadoi.geodata.rain.frame import Target
from amadoi.geodata.rain.read import find_rain
from amadoi.geodata.rain.steps import steps_of
from amadoi.geodata.region.store import save_region
from amadoi.pipeline.models.engine import Engine
from amadoi.pipeline.models.parameters import Parameters
from amadoi.workflows.cycle.job import read_job
from amadoi.workflows.cycle.state.lock import locked

EVIDENCE = [
    "area_code",
    "hazard",
    "level",
    "value",
    "threshold",
    "mesh_code",
    "last_met",
    "quality",
]
LAST = len(SUMS) - 1


def plain(table, columns):
    return table[columns].astype(object).where(table[columns].notna(), None).to_numpy().tolist()


def replayed(job, name, *options):
    out, region = job.folder / "replay", job.folder / "region"
    assert run("replay", job.folder / "rain", "--region", region, "--out", out, *options) == 0
    return pd.read_csv(out / f"{name}.csv", dtype={"area_code": str})


def assert_as_one_replay(job):
    record, engine = find_rain(job.folder / "rain"), Engine(REGION, Parameters())
    state = engine.start(record.start)
    for rain in steps_of(record.timeline, Target(REGION.cells), record.start, record.end):
        engine.advance(state, rain)
    stored = job.tanks()
    assert (stored.time, stored.spun_up_at) == (state.time, state.spun_up_at)
    np.testing.assert_equal({part: stored.stores[part] for part in state.stores}, state.stores)
    assert plain(job.levels(), EVIDENCE) == plain(replayed(job, "last_levels"), EVIDENCE)


def test_cycles_give_exactly_the_state_and_warnings_of_one_replay(job):
    job.run(*range(9))
    job.deliver(*range(9, 20))  # downtime
    job.run(*range(20, LAST + 1))
    assert_as_one_replay(job)
    changes = pd.DataFrame(
        [one for name in job.published() for one in job.bulletin(name)["changes"]]
    )
    columns = ["time", "status", *EVIDENCE]
    assert plain(changes, columns) == plain(replayed(job, "warnings"), columns)
    assert {"issued", "raised", "lowered", "lifted"} <= set(changes["status"])


def test_with_gaps_too_cycles_end_as_one_replay_of_the_same_rain(job, tmp_path, brief):
    """One step is lost, then one cell, then more than its neighbours can fill, then four hours."""
    holes = np.ones((8, *REGION.window.shape))
    holes[0, 3, 3] = holes[1:, :, :17] = np.nan
    files = {0: [2, 9, 14], 4: [12, 3], 6: 5 * holes[:4], 10: holes[4:], 14: [0], 39: [7, 1, 0]}
    for n, mm in files.items():
        job.put(n, mm)
        job.go()
    at_once = Job(tmp_path / "at-once")
    shutil.copytree(job.folder / "rain", at_once.folder / "rain", dirs_exist_ok=True)
    np.testing.assert_equal(*(one.tanks().stores | {"present": 0} for one in (job, at_once.go())))
    assert job.bulletin()["filled"] and job.in_force()
    last = replayed(job, "last_levels", "--allow-gaps")
    assert plain(job.levels(), EVIDENCE) == plain(last, EVIDENCE)
    changes = pd.read_csv(job.folder / "replay/warnings.csv", dtype={"area_code": str})
    columns = ["time", "status", *EVIDENCE]
    assert plain(pd.DataFrame(at_once.bulletin()["changes"]), columns) == plain(changes, columns)


@pytest.mark.parametrize(
    "order",
    [(0, 1, 3, 2, 2, 6, 5, 4), (3, 0, 2, 1), (0, 9, 10, 4, *range(1, 4), *range(5, 9))],
    ids=["late and doubled", "before the first", "across a gap"],
)
def test_files_in_any_order_end_as_one_replay_and_rewrite_nothing(job, order):
    published = {}
    for turn, n in enumerate(order):
        job.deliver(n, name=f"{{}}-{turn}.bin")
        assert job.cycle("--cold-start") == 0
        assert published.items() <= (published := job.files("out/2*/**/*")).items()
    assert_as_one_replay(job)


def test_a_better_analysis_replaces_the_first_and_statuses_follow_what_was_published(job):
    job.run(0, 1, 2)
    assert row(job.levels(), "landslide")["level"] == 2
    job.deliver(1, 2, factor=3)
    assert job.cycle() == 0
    assert_as_one_replay(job)
    assert job.published()[-2:] == ["20240701T0920JST", "20240701T0920JST-2"]
    assert row(job.levels(), "landslide")[["level", "status"]].tolist() == [3, "raised"]
    job.deliver(1, 2, name="better-{}.bin")
    job.cycle()
    assert row(job.levels(), "landslide")[["level", "status"]].tolist() == [2, "lowered"]


def test_running_twice_changes_nothing(job, capsys):
    job.run(0, 1)
    before = job.files()
    assert job.cycle() == job.cycle("--cold-start") == job.cycle("--at", at(1)) == 0
    assert job.files() == before
    lines = capsys.readouterr().out.splitlines()
    assert len(lines) == 5 and "result=nothing-new" in lines[-1] and "total_s=" in lines[0]


def test_no_file_stops_the_job(job):
    job.run(0).deliver(1, 2)
    whole = (unfinished := job.folder / "rain/2.bin").read_bytes()
    unfinished.write_bytes(whole[:-9])
    (job.folder / "rain/photo.png").write_bytes(b"\x89PNG" * 99)
    write_rain(job.folder / "rain/negative.bin", -3, REGION.window, NOW + 3 * STEP)
    write_rain(job.folder / "rain/future.bin", 1, REGION.window, "2099-01-01T00:00")
    assert job.cycle() == 0
    assert job.bulletin()["time"] == "2024-07-01T09:10:00+09:00"
    problems = " ".join(job.bulletin()["problems"])
    assert all(name in problems for name in ("2.bin", "photo.png", "negative.bin", "future.bin"))
    unfinished.write_bytes(whole)
    job.cycle()
    assert job.bulletin()["time"] == "2024-07-01T09:20:00+09:00"


def test_missing_rain_degrades_and_lifts_nothing_until_it_arrives(job):
    job.deliver(*range(6))
    job.cycle("--cold-start")
    assert job.cycle("--at", at(LAST)) == 0
    assert job.bulletin()["degraded"] and job.bulletin()["data_age_minutes"] == 10 * (LAST - 5)
    assert row(job.levels(), "inundation")[["level", "status"]].tolist() == [3, "continued"]
    job.deliver(*range(6, LAST + 1))
    job.cycle()
    assert not job.bulletin()["degraded"]
    assert_as_one_replay(job)


def test_deleted_files_are_not_turned_into_gaps(job, tmp_path, capsys):
    for n in (0, 1, 3, 4):
        for path in (job.folder / "rain").iterdir():
            path.unlink()
        job.run(n)
    assert job.levels().equals(Job(tmp_path / "keeps").run(0, 1, 3, 4).levels())
    job.run(2)
    assert "2.bin was not taken in" in capsys.readouterr().err
    assert not job.bulletin()["degraded"]


def test_a_forecast_warns_ahead_from_a_copy_of_the_state(job):
    job.configure(forecast="forecast")
    job.forecast(1, [0, 0, 60, 0, 0, 0])
    job.run(1)
    bulletin = job.bulletin()
    assert bulletin["forecast"]["kind"] == "file" and not bulletin["problems"]
    found = row(job.levels(), "inundation")
    assert found["level"] == 3 and found["time_reached"].startswith("2024-07-01T11:")
    (river,) = bulletin["rivers"]
    assert river["river_name"] == "一川" and np.argmax(river["basin_index"]) in (3, 4)
    assert job.tanks().stores["soil"]["tanks"].sum(axis=0).max() < SUMS[1]
    schema = json.loads(
        files("amadoi.workflows.cycle").joinpath("warnings.schema.json").read_bytes()
    )
    jsonschema.validate(bulletin, schema)
    assert set(bulletin) == set(schema["properties"]) - {"test"}
    assert set(bulletin["levels"][0]) == set(schema["$defs"]["row"]["properties"])
    with rasterio.open(job.folder / "out/latest/risk_inundation.tif") as raster:
        assert raster.read(1).max() == 0  # the map looks only one hour ahead
    names = {path.name for path in (job.folder / "out/latest").iterdir()}
    assert {"report.html", "basin_index.tif", "risk_flood.tif"} <= names


def test_a_new_forecast_alone_is_news_and_a_late_file_does_not_withdraw_its_warning(job):
    job.configure(forecast="forecast")
    job.run(0, 1)
    job.forecast(1, [0, 60])
    job.cycle()
    assert row(job.levels(), "inundation")[["level", "status"]].tolist() == [3, "issued"]
    job.forecast(2, [0, 0])
    job.deliver(0, factor=1.1)
    job.run(2)
    assert row(job.levels(), "inundation")[["level", "status"]].tolist() == [3, "continued"]


@pytest.mark.parametrize(("issued", "kinds"), [(-5, {"file"}), (-6, {"nowcast", "persistence"})])
def test_without_a_fresh_forecast_the_nowcast_gives_an_hour(job, issued, kinds):
    job.configure(forecast="forecast", nowcast=True)
    job.forecast(issued, [0] * 6)
    bulletin = job.run(0, 1).bulletin()
    assert bulletin["forecast"]["kind"] in kinds
    if "nowcast" in kinds:
        assert bulletin["forecast"]["until"] == "2024-07-01T10:10:00+09:00"
        assert "no usable forecast" in bulletin["problems"][0]
        assert bulletin["rivers"][0]["basin_index"][2:] == [None] * 5


def test_a_first_run_must_be_told_how_to_start(job):
    assert "no observed rain" in job.cycle("--cold-start")
    job.deliver(0)
    assert "--cold-start" in job.cycle()
    soil = write_soil(job.folder / "soil.bin", 60, 20, 20, REGION.window, NOW - 6 * STEP)
    assert job.cycle("--initial-soil", soil) == 0
    assert job.bulletin()["spin_up"] and "spin-up" in row(job.levels(), "landslide")["quality"]
    assert row(job.levels(), "landslide")["level"] == 3
    assert "already published" in job.cycle("--at", at(-1))


def test_new_criteria_apply_to_the_state_but_other_terrain_or_parameters_are_refused(job):
    tanks = job.run(0).tanks().stores
    save_region(
        toy_region([("soil", 3, 2), *CRITERIA[2:]], rivers={3: "一川"}), job.folder / "region"
    )
    assert job.cycle() == 0
    assert row(job.levels(), "landslide")[["level", "threshold"]].tolist() == [3, 2]
    np.testing.assert_equal(job.tanks().stores, tanks)
    job.configure(**{"parameters.surface.scale": 3})
    assert "other parameters" in job.cycle()
    job.configure()
    save_region(toy_region(CRITERIA, urban=1, rivers={3: "一川"}), job.folder / "region")
    assert "other cells, terrain or rivers" in job.cycle()
    assert job.cycle("--cold-start") == 0
    assert (job.folder / "state/set-aside-00000002/tanks.zarr").is_dir()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"forcast": "f"}, "forcast is unknown"),
        ({"on_change": "mail me"}, "on_change"),
        ({"keep_hours": -1}, "keep_hours"),
        ({"out": "rain/out"}, "out lies in rain"),
        ({"out": "state"}, "folder of its own"),
        ({"rain": "nowhere"}, "does not exist"),
        ({"keep_hours": 1e30}, "keep_hours"),
        ({"timezone": "Tokyo"}, "job.toml: timezone: 'Tokyo' is not a time zone"),
        ({"rain": "~nobody-here"}, "does not exist"),
        ({"out": "D:\\amadoi\\out"}, "is a path of Windows"),
        ({"out": "data\new"}, "Write / instead"),
        ({"out": "$HOME/out"}, "Variables are not expanded"),
        ({"state": "%APPDATA%/state"}, "Variables are not expanded"),
        ({"on_change": ["~/notify"]}, "is not expanded"),
        ({"on_change": ["python", "$HOME/notify.py"]}, "is not expanded"),
        ({"on_change": ["./notify --urgent"]}, "an item of its own"),
        ({"on_health": ["./absent"]}, "no program that can be run"),
        ({"rules": 1999}, "no rules"),
        ({"parameters.surface.x": 1}, "no parameter"),
    ],
)
def test_a_bad_job_file_is_refused(job, keys, message):
    job.deliver(0)
    job.configure(**keys)
    assert message in job.cycle("--cold-start")


def test_a_backslash_gets_a_hint_and_a_shell_may_expand_what_it_likes(job):
    job.configure(on_change=["bash", "-lc", "~/notify"], on_health=["ssh", "desk", "~/notify"])
    assert read_job(job.file).on_change[-1] == "~/notify"
    job.file.write_text(r'out = "D:\amadoi"')
    assert "write / for each backslash" in job.cycle()


def test_a_second_cycle_meanwhile_does_nothing(job, capsys):
    job.deliver(0)
    with locked(job.folder / "state"):
        assert job.cycle("--cold-start") == 3
    assert "Another cycle is running" in capsys.readouterr().err
    assert job.published() == []


def test_disk_is_bounded_and_the_history_has_every_step(job, capsys):
    job.configure(revise_hours=0.5, keep_hours=0.5, history_days=1.5 / 24)
    job.run(0, 1, 3, 2, 9, 10, 11, 12, 13)
    assert job.published() == [f"20240701T{time}JST" for time in (1040, 1050, 1100, 1110)]
    assert len(list((job.folder / "state").glob("0*"))) == 4
    history = xr.open_zarr(job.folder / "out/history.zarr")
    np.testing.assert_array_equal(history["time"], NOW + np.arange(-5, 14) * STEP)
    soil = history["soil_water_index"].compute()
    np.testing.assert_array_equal(
        soil[-1].data.ravel(), job.tanks().stores["present"]["soil_water_index"][0]
    )
    assert soil.notnull().all(["lat", "lon"]).data.tolist() == [False] * 9 + [True] * 10
    job.run(5)
    assert "5.bin is older than any kept state" in capsys.readouterr().err


def test_the_command_is_told_of_each_change_in_order_and_tried_again(job):
    script = "import json, sys; open('open'); "
    script += "print(json.load(sys.stdin)['time'], file=open('told', 'a'))"
    job.configure(on_change=[sys.executable, "-c", script])
    job.run(0, 1, 2, 3, 4)
    job.configure(on_change=[sys.executable, "-c", script], stale_minutes=1e9)
    assert run("status", job.file) == 6
    (job.folder / "open").touch()
    assert job.cycle() == job.cycle() == run("status", job.file) == 0
    changed = [
        bulletin["time"] for bulletin in map(job.bulletin, job.published()) if bulletin["changes"]
    ]
    assert (job.folder / "told").read_text().split() == changed
    assert 1 < len(changed) < 5


def test_status_tells_fresh_from_degraded_and_stale(job, tmp_path, capsys):
    assert "nothing published" in run("status", job.file)
    now = np.datetime64(int(datetime.now(UTC).timestamp()) // 600 * 600, "s")
    write_rain(job.folder / "rain/a.bin", 30, REGION.window, now - STEP)
    job.cycle("--cold-start")
    assert run("status", job.file) == 0
    assert "大雨注意報" in capsys.readouterr().out
    job.cycle("--at", f"{now}Z")
    assert run("status", job.file) == 5
    assert run("status", Job(tmp_path / "old").run(0).file) == 4
    assert "STALE" in capsys.readouterr().out


def test_observations_are_published_with_the_rain_and_cannot_stop_it(job):
    job.configure(observations="seen.csv")
    seen = job.folder / "seen.csv"
    seen.write_text(f"time,place,element,value\n{at(0)},{WEST},intensity,6-\n")
    job.run(0)
    assert row(job.levels(), "landslide")["threshold"] == 14
    seen.write_text(seen.read_text() + f"2024-07-01T00:04Z,{WEST},thunder,1\n")
    job.cycle()
    assert [c["hazard"] for c in job.bulletin()["changes"] if c["level"]] == ["thunder"]
    job.cycle()
    assert len(job.published()) == 2
    seen.write_text("tim")
    job.run(1)
    assert row(job.levels(), "thunder")["level"] == 2 and job.bulletin()["degraded"]
