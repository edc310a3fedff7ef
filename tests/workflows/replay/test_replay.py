import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import rasterio
from command import run
from grib import write_rain, write_soil
from toy import EAST, MINUTE, NOW, WEST, toy_fields, toy_rain, toy_region

import amadoi
from amadoi.geodata.mesh import Window
from amadoi.geodata.region.store import save_region

HOUR = 60 * MINUTE
RIVER = {"area_code": WEST, "river": "一川"}
REGION = toy_region(
    [
        *(("soil", n, value) for n, value in ((2, 50), (3, 80), (5, 130))),
        *(("surface", n, value) for n, value in ((2, 8), (3, 14), (4, 17))),
        *(("basin", n, value, RIVER) for n, value in ((2, 2), (3, 4))),
        ("record_rain", 4, 50),
    ],
    rivers={3: "一川"},
)
STORM = [5, 30, 60, 60, 0, 0, 0, 0]  # mm/h in the west, and a tenth of it in the east
SHAPE = np.where(np.arange(20) < 10, 1, 0.1) * np.ones((12, 1))


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save_region(REGION, tmp_path / "toy")
    Path("rain").mkdir()
    for hour, mm in enumerate(STORM, 1):
        write_rain(f"rain/{hour}.bin", mm * SHAPE, REGION.window, NOW + hour * HOUR)


def replay(*options, rain="rain"):
    return run("replay", rain, "--region", "toy", "--out", "out", *options)


def table(name="warnings"):
    return pd.read_csv(f"out/{name}.csv", dtype={"area_code": str})


def raster(name):
    with rasterio.open(f"out/{name}.tif") as opened:
        return opened.read(1)


def first_time(hazard, level):
    return pd.Timestamp(table().query("hazard == @hazard and level >= @level")["time"].min())


def test_a_replay_is_decide_at_every_step(capsys):
    assert replay() == 0
    rain = toy_rain(REGION, np.repeat(STORM, 6)[:, None, None] * SHAPE / 6)
    fields, previous, expected = amadoi.compute_fields(rain, REGION), None, []
    for step in range(len(rain)):
        previous = amadoi.decide(fields.isel(time=step), REGION, previous=previous)
        expected.append(previous.query("status in ('issued', 'raised', 'lowered', 'lifted')"))
    expected, found = pd.concat(expected), table()
    assert list(found) == list(expected)
    for column in ("status", "area_code", "hazard", "level", "threshold", "mesh_code"):
        assert found[column].tolist() == pytest.approx(expected[column].tolist())
    assert found["time"][0] == f"{expected['time'].iloc[0] + 9 * HOUR:%Y-%m-%dT%H:%M:%S}+09:00"
    assert {"issued", "raised", "lowered", "lifted"} == set(found["status"])
    for name in ("soil_water_index", "surface_index", "basin_index"):
        assert raster(name).max() == pytest.approx(float(fields[name].max()), rel=1e-5)
    assert raster("risk_landslide")[0, [0, -1]].tolist() == [5, 0]
    assert raster("risk_flood")[-1, 2:5].tolist() == [255, 3, 255]
    peaks = table("peak_levels").set_index(["area_code", "hazard"])["level"]
    assert peaks[WEST].tolist() == [5, 3, 3, 4]
    assert table("last_levels").query(f"area_code == {EAST!r}")["rain_to_next_1h"].count() == 2
    said = capsys.readouterr().out
    assert "西市" in said and "Unofficial" in said and "flood is not assessed in 1 area" in said


def test_a_perfect_forecast_gives_lead_time_but_not_to_record_rain():
    replay()
    late = {hazard: first_time(hazard, 3) for hazard in ("landslide", "record_rain")}
    replay("--look-ahead", "perfect")
    assert (
        first_time("landslide", 3) == pd.Timestamp(NOW + 10 * MINUTE, tz="UTC") < late["landslide"]
    )
    assert first_time("record_rain", 3) == late["record_rain"]


def test_forecast_rain_is_marked_and_neither_black_nor_a_record():
    fields = np.array(STORM[1:])[:, None, None] * SHAPE
    write_rain("ahead.bin", fields, REGION.window, NOW + 2 * HOUR, issued=NOW + HOUR)
    assert replay("ahead.bin", rain="rain/1.bin") == 0
    assert table()["quality"].iloc[-1].endswith("forecast")
    assert raster("risk_landslide").max() == 3
    assert "record_rain" not in set(table()["hazard"])


def test_start_end_and_lowered():
    assert replay("--start", "2024-07-01T10:00+09:00", "--end", "2024-07-01T02:00Z") == 0
    assert raster("soil_water_index").max() == pytest.approx(29.555, abs=1e-3)
    assert replay("--lowered", "西市=70%") == 0
    assert table().query("hazard == 'landslide'")["threshold"].iloc[0] == 35


def test_a_gap_is_refused_or_else_filled_and_lifts_nothing_early(capsys):
    assert replay() == 0
    whole = table()
    shutil.rmtree("out")
    Path("rain/6.bin").unlink()
    assert "2024-07-01T14:00:00+09:00 to 2024-07-01T15:00:00+09:00" in replay()
    assert not Path("out").exists()
    assert replay("--allow-gaps") == 0
    assert "filled in 6 of 48 steps" in capsys.readouterr().out
    falls = [
        changes.query("status in ('lowered', 'lifted')").groupby("hazard")["time"].min()
        for changes in (table(), whole)
    ]
    assert len(falls[0]) and (falls[0] >= falls[1][falls[0].index]).all()
    assert "not assessed" not in set(table()["status"])
    assert raster("risk_landslide")[0, [0, -1]].tolist() == [5, 0]
    assert table("peak_levels").dropna(subset="level")["quality"].str.contains("filled").all()


@pytest.mark.filterwarnings("ignore::amadoi.InputWarning")
@pytest.mark.parametrize(("minutes", "accepted"), [(0, True), (-30, True), (-40, False)])
def test_initial_soil(minutes, accepted):
    write_soil("soil.bin", 100, 20, 30, REGION.window, NOW + minutes * MINUTE)
    ended = replay("--initial-soil", "soil.bin")
    if accepted:
        assert first_time("landslide", 3) == pd.Timestamp(NOW + 10 * MINUTE, tz="UTC")
        assert 100 < raster("soil_water_index")[0, -1] < 100 + sum(STORM) / 10
    else:
        assert "--allow-gaps" in ended


def truncated():
    Path("rain/3.bin").write_bytes(Path("rain/3.bin").read_bytes()[:-20])


def far_away(mm=1.0, window=Window.covering(130, 33, 130.2, 33.2)):  # noqa: B008
    for hour in range(1, len(STORM) + 1):
        write_rain(f"rain/{hour}.bin", mm, window, NOW + hour * HOUR)


@pytest.mark.parametrize(
    ("spoil", "options", "message"),
    [
        (truncated, (), "3.bin"),
        (lambda: Path("x.bin").write_bytes(b"\x89PNG" * 99), ["x.bin"], "x.bin"),
        (far_away, (), "misses the region"),
        (lambda: far_away(np.nan, REGION.window), (), "no value in the region"),
        (lambda: write_rain("rain/b.bin", 9, REGION.window, NOW + HOUR), (), "different rain"),
        (lambda: write_rain("rain/8.bin", -5, REGION.window, NOW + 8 * HOUR), (), "negative"),
        (Path, ["--start", "2024-07-01 09:00"], "no time zone"),
        (Path, ["--end", "2020-01-01T00:00Z"], "no rain in the time asked for"),
        (Path, ["--rules", "2020"], "no rules"),
        (Path, ["--lowered", "0.8"], "no area's code or name"),
        (Path, ["--parameters", "absent.toml"], "absent.toml"),
        (lambda: Path("p.toml").write_text("[surface]\nx=1"), ["--parameters", "p.toml"], "p.toml"),
    ],
)
def test_bad_input_gets_one_message_and_leaves_the_earlier_output_whole(spoil, options, message):
    Path("out").mkdir()
    Path("out/warnings.csv").write_text("earlier")
    spoil()
    assert message in replay(*options)
    assert {path.name: path.read_text() for path in Path("out").iterdir()} == {
        "warnings.csv": "earlier"
    }


def test_a_second_run_replaces_its_products_and_keeps_the_users_files():
    replay()
    Path("out/notes.txt").write_text("mine")
    replay("--rules", "2013")
    assert Path("out/notes.txt").read_text() == "mine"
    assert not Path("out/rainbands.csv").exists()


def test_names_stay_text_in_the_terminal(capsys):
    from amadoi.workflows.products.console import show_levels

    levels = amadoi.decide(toy_fields(REGION, surface_index=9), REGION)
    show_levels(levels.assign(area_name="[/bold]x"), "[red]title")
    assert "[/bold]x" in capsys.readouterr().out
