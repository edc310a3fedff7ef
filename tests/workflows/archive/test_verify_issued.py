"""`amadoi verify --issued`."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from command import run
from toy import EAST, NOW, WEST, toy_rain, toy_region

from amadoi.geodata.events.record import read_record
from amadoi.geodata.region.store import save_region
from amadoi.geodata.times import HOUR
from amadoi.pipeline.rules.editions import EDITIONS
from amadoi.workflows.archive.verification.comparison import Scorer, comparisons
from amadoi.workflows.archive.verification.replay_folder import Replay

REGION = toy_region([("soil", n, v, {"area_code": WEST}) for n, v in ((2, 30), (3, 900))], (5, 12))
LATER = np.datetime64("2026-07-01T00:00:00")


def issued(path, *rows, start=NOW):
    lines = [f"{a},{h},{n},{start + t0 * HOUR}Z,{start + t1 * HOUR}Z\n" for a, h, n, t0, t1 in rows]
    path.write_text("area_code,hazard,level,start,end\n" + "".join(lines))
    return path


def scores(tmp_path, changes, spells, year=2023, start=NOW, unit="area_hour"):
    """Of a replay of 48 hours that assesses the western area. Changes are (hazard, hour, level)."""
    edition, codes = EDITIONS[year], pd.Index(REGION.areas["code"])
    rows = pd.DataFrame(changes, columns=["hazard", "time", "level"]).assign(area_code=WEST)
    rows["time"] = start + rows["time"].to_numpy(int) * HOUR
    last = pd.DataFrame({"hazard": list(edition.names), "area_code": WEST, "level": 0})
    last = last.assign(assessed_to=5, quality="ok")
    replay = Replay(edition, codes, start, start + 48 * HOUR, rows, last)
    record = read_record([issued(tmp_path / "i.csv", *spells, start=start)], REGION.areas)
    table = Scorer(comparisons(replay, record), REGION.areas).agreement().query("unit == @unit")
    counts = table[["hits", "misses", "false_alarms", "issued_not_assessed"]].to_numpy().tolist()
    return dict(zip(zip(table["hazard"], table["level"], strict=True), counts, strict=True))


# One hazard after another: 1 hour of landslide, 2 of inundation or heavy rain, and 4 of flood.
OLD = [("landslide", 0, 4), ("landslide", 1, 0), ("inundation", 1, 2), ("inundation", 3, 0)]
OLD += [("flood", 3, 2), ("flood", 7, 0)]
NEW = [*OLD[:2], ("heavy_rain", 1, 2), ("heavy_rain", 3, 0)]


@pytest.mark.parametrize(
    ("year", "start", "second", "hits"),
    [
        (2013, NOW, "flood", {"heavy_rain": 3, "flood": 4}),
        (2023, NOW, "flood", {"heavy_rain": 3, "flood": 4}),
        (2026, NOW, "flood", {"heavy_rain+flood": 3}),
        (2023, LATER, "landslide", {"heavy_rain": 6, "landslide": 1}),
        (2026, LATER, "landslide", {"heavy_rain": 2, "landslide": 1}),
    ],
)
def test_hazards_are_paired_by_what_they_warn_of(tmp_path, year, start, second, hits):
    spells = [(WEST, hazard, 2, 0, 9) for hazard in ("heavy_rain", second)]
    found = scores(tmp_path, NEW if year == 2026 else OLD, spells, year, start)
    assert {name: counts[0] for (name, level), counts in found.items() if level == 2} == hits


def test_a_level_counts_as_those_below_it(tmp_path):
    found = scores(tmp_path, OLD, [(WEST, "heavy_rain", 3, 0, 2), (WEST, "heavy_rain", 2, 2, 9)])
    assert found == {
        ("heavy_rain", 2): [3, 6, 0, 0],
        ("heavy_rain", 3): [1, 1, 0, 0],
        ("heavy_rain", 5): [0, 0, 0, 0],
    }


def test_a_list_of_warnings_does_not_judge_advisories(tmp_path):
    assert scores(tmp_path, OLD, [(WEST, "flood", 3, 0, 9)]) == {("flood", 3): [0, 9, 0, 0]}


def test_only_what_both_cover_and_we_assess_is_scored(tmp_path):
    changes = [("flood", 0, 2), ("flood", 12, 0), ("flood", 20, np.nan), ("flood", 45, 0)]
    spells = [(WEST, "flood", 2, 5, 10), (WEST, "flood", 2, 40, 60), (EAST, "flood", 2, 6, 7)]
    assert scores(tmp_path, changes, spells)["flood", 2] == [5, 3, 2, 5 + 1]
    assert scores(tmp_path, changes, spells, unit="area_day")["flood", 2] == [1, 1, 0, 1]


def test_a_record_across_may_2026_is_scored_in_two_parts(tmp_path):
    start = np.datetime64("2026-05-27T22:00:00")
    found = scores(tmp_path, OLD, [(WEST, "heavy_rain", 2, 0, 9)], start=start)
    assert found["heavy_rain", 2] == [2, 0, 0, 0]
    assert found["heavy_rain since May 2026", 2] == [5, 2, 0, 0]


def test_the_command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    save_region(replace(REGION, areas=REGION.areas.assign(name=["=$西$", "[red]東"])), Path("r"))
    rain = toy_rain(REGION, [0, 0, 40, 0, 0], minutes=60).assign_attrs(units="mm")
    rain.rename("rain").to_netcdf("rain.nc", engine="h5netcdf")
    assert run("replay", "rain.nc", "--region", "r", "--out", "replay") == 0
    ours = pd.read_csv("replay/warnings.csv")["time"][0]
    assert ours == "2024-07-01T11:50:00+09:00"
    spells = [
        (WEST, "heavy_rain", 2, 2, 4),
        (EAST, "heavy_rain", 2, 0, 9),
        (EAST, "flood", 2, 0, 1),
    ]
    verify = "verify", "replay", "--region", "r", "--out", "v"
    assert run(*verify, "--issued", issued(Path("i.csv"), *spells)) == 0
    assert "heavy_rain 2 is issued 50 minutes later" in capsys.readouterr().out
    table = pd.read_csv("v/agreement.csv").set_index(["hazard", "level", "unit"])
    hours = table.loc["heavy_rain", 2, "area_hour"]
    assert hours[["hits", "misses", "false_alarms", "issued_not_assessed"]].tolist() == [2, 0, 1, 5]
    assert hours["csi"] == 0.667 and table.loc["flood"]["hits"].isna().all()
    assert pd.read_csv("v/episodes.csv")["lifted_minutes_later"].isna().all()
    areas = pd.read_csv("v/agreement_by_area.csv")
    assert areas["assessed"][:2].tolist() == ["in part", "no"] and areas["area_name"][0] == "'=$西$"
    assert {p.stem for p in Path("v").glob("*.png")} == {"timelines_heavy_rain", "timelines_flood"}

    assert run(*verify, "--issued", issued(Path("i.csv"), spells[0])) == 0
    assert not Path("v/timelines_flood.png").exists()
    assert "of the same time" in run(
        *verify, "--issued", issued(Path("i.csv"), *spells, start=LATER)
    )
    assert run(*verify) == run(*verify, "--issued", "i.csv", "--disasters", "i.csv") == 2
