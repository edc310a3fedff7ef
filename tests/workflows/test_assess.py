import re
import shlex
from pathlib import Path

import pandas as pd
import pytest
from observed import aichi, assess, at, level, row, seen
from typer.testing import CliRunner

import amadoi
from amadoi.geodata.criteria.elements import ELEMENTS
from amadoi.geodata.criteria.other_table import KINDS
from amadoi.pipeline.levels.merging import with_rain
from amadoi.pipeline.other_hazards.assessor import Assessor
from amadoi.workflows.cli import app
from amadoi.workflows.cycle.inputs.observations import assess_observations

PAGE = (Path(__file__).parents[2] / "docs/how-to/assess-other-hazards.md").read_text("utf-8")


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", PAGE, re.DOTALL)


def run(command):
    result = CliRunner().invoke(app, shlex.split(command)[1:], catch_exceptions=False)
    assert result.exit_code == 0
    return result.output


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_example_runs_as_written():
    Path("observations.csv").write_text(blocks("csv")[0], "utf-8")
    shown = run(blocks("sh")[0])
    assert "暴風警報" in shown and "does not mean safe" in shown and "Unofficial" in shown
    log = pd.read_csv("assessed/warnings.csv").query("area_name == '名古屋市'")
    assert log.loc[log["hazard"] == "river", "status"].tolist() == ["issued", "raised"]
    names = {}
    exec(blocks("python")[0], names)
    promised = re.findall(r"^\| `(\w+)` \| (\d) \| (\w+[報])", PAGE, re.MULTILINE)
    assert len(promised) == 6
    for table in (log, names["levels"].query("area_name == '名古屋市'")):
        last = table.drop_duplicates("hazard", keep="last").set_index("hazard")
        for hazard, number, name in promised:
            assert last.loc[hazard, ["level", "name"]].tolist() == [int(number), name]


def test_the_example_criteria_run_as_written():
    Path("mine.csv").write_text(blocks("csv")[1], "utf-8")
    run(blocks("sh")[1])
    rows = seen("tide_level", 3), seen("water_level", 5, place="高岡")
    levels = assess(*rows, region=amadoi.open_region("mine"))
    assert (level(levels, "storm_surge"), level(levels, "river", "四日市市")) == (4, 4)


def test_the_page_names_every_element_and_criterion():
    assert [name for name in (*ELEMENTS, *KINDS) if f"`{name}`" not in PAGE] == []


def test_the_log_has_new_heights_and_an_expiry_between_rows():
    rows = [seen("tsunami_height", metres, hours) for hours, metres in enumerate((4, 4.5, 8))]
    pd.DataFrame([*rows, seen("tornado", 1, 0.25)]).to_csv("a.csv", index=False)
    run("amadoi assess a.csv --region aichi --out out")
    log = pd.read_csv("out/warnings.csv")
    assert log.loc[log["hazard"] == "tsunami", "description"].tolist() == ["5m", "10m"]
    lifted = log[(log["hazard"] == "tornado") & (log["status"] == "lifted")]
    assert lifted["time"].tolist() == ["2024-01-15T10:15:00+09:00"]


def test_parents_take_their_childrens_highest():
    parents = amadoi.parent_levels(assess(seen("wind_speed_land", 20)), aichi())
    warned = parents[(parents["hazard"] == "wind") & (parents["level"] == 3)]
    assert warned["area_name"].tolist() == ["尾張東部", "西部", "愛知県"]


def in_a_cycle(rows, hours, previous=None):
    pd.DataFrame(rows).to_csv("a.csv", index=False)
    time = at(hours).tz_convert(None).to_datetime64()
    return assess_observations(Path("a.csv"), Assessor(aichi()), time, time, previous)


@pytest.mark.parametrize(
    ("shaking", "share"), [("5弱", None), ("5強", 0.8), (5.4, 0.8), ("6弱", 0.7), (7, 0.7)]
)
def test_observed_shaking_lowers_the_landslide_criteria(shaking, share):
    rows = [seen("intensity", shaking), seen("intensity", 1, 1), seen("intensity", 7, 50)]
    rows += [seen("intensity", 7, place="豊橋市", forecast=True)]
    assert in_a_cycle(rows, 48).lowered == ({"2310000": share} if share else {})


def test_an_unreadable_table_keeps_all_in_force_and_shows_no_calm():
    rows = [seen("wind_speed_land", 25), seen("wave_height", 0.1), seen("intensity", "6-")]
    first = in_a_cycle(rows, 0)
    with pytest.warns(amadoi.InputWarning, match="a.csv"):
        broken = in_a_cycle([seen("wind_speed_land", "calm", 0.5)], 0.5, first)
    Path("a.csv").unlink()
    time = at(0.5).tz_convert(None).to_datetime64()
    with pytest.warns(amadoi.InputWarning, match="a.csv"):
        absent = assess_observations(Path("a.csv"), Assessor(aichi()), time, time, first)
    for later in (broken, absent):
        assert later.lowered == first.lowered != {}
        assert (level(later.levels, "wind"), level(later.levels, "wave")) == (3, None)
        assert later.levels["quality"].str.contains("degraded").all()


@pytest.mark.parametrize(
    "bad",
    [
        seen("wind_speed_land", -999, -1),
        seen("wave_height", "rough"),
        seen("wave_height", 1, place="どこか"),
        seen("waves", 1),
        seen("wave_height", 1) | {"time": "noon"},
    ],
)
def test_in_a_job_one_bad_row_hides_nothing_else(bad):
    rows = [bad, seen("tsunami_height", 5, place="伊勢・三河湾"), seen("wind_speed_land", 25)]
    with pytest.warns(amadoi.InputWarning, match="row 2"):
        levels = in_a_cycle(rows, 0).levels
    assert [level(levels, hazard) for hazard in ("tsunami", "wind", "wave")] == [5, 3, None]
    assert "degraded" in row(levels, "wave")["quality"]


def test_flood_takes_the_higher_of_rain_and_river():
    gauge = [assess(seen("water_level", metres, place="枇杷島")) for metres in (1, 6, 9)]
    rain = gauge[0].query("hazard == 'flood'").assign(criterion="basin", quality="ok")
    steps = [(None, 0), (2, 0), (2, 2), (3, 1), (0, 1), (0, 0)]
    merged, found = None, []
    for of_rain, of_gauge in steps:
        levels = pd.array([of_rain] * len(rain), "Int64")
        merged = with_rain(rain.assign(level=levels), gauge[of_gauge], merged)
        found.append((level(merged, "flood"), *row(merged, "flood")[["status", "criterion"]]))
    assert len(merged) == len(gauge[0])
    assert found == [
        (None, "not assessed", "basin"),
        (2, "issued", "basin"),
        (3, "raised", "water_level"),
        (3, "continued", "basin"),
        (2, "lowered", "water_level"),
        (0, "lifted", "basin"),
    ]
