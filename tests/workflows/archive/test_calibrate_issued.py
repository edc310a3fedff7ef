"""`amadoi calibrate --issued`, on a toy JMA whose criteria are known."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from command import run
from toy import NOW, WEST, toy_rain, toy_region

from amadoi.geodata.rain.read import find_rain
from amadoi.geodata.region.store import save_region
from amadoi.geodata.times import HOUR
from amadoi.pipeline.models.parameters import FACTORS, Parameters, RuleParameters
from amadoi.pipeline.rules.rulebook import Rulebook
from amadoi.pipeline.statistics.factors import LADDER
from amadoi.pipeline.statistics.spells import in_force, union
from amadoi.workflows.archive.factors.parameter_file import as_toml
from amadoi.workflows.archive.factors.passes import Rungs, replayed
from amadoi.workflows.archive.factors.run import _confirmation
from amadoi.workflows.archive.factors.trial import FITTED
from amadoi.workflows.initial_state import read_parameters
from amadoi.workflows.replay.run import Settings, plan_run

RIVER = {"area_code": WEST, "river": "一川"}
CRITERIA = [
    *[("soil", 2, 100), ("soil", 3, 140), ("surface", 2, 14), ("surface", 3, 24)],
    *[("basin", 2, 4, RIVER), ("basin", 3, 6, RIVER)],
    *[("compound_basin", 2, 2, RIVER), ("compound_surface", 2, 8, RIVER)],
    *[("line", 2, "0:120 100:60"), ("line", 4, "0:160 100:90")],
]
REGION = toy_region(CRITERIA, (3, 4), rivers={0: "一川"})
# Every third day from the ninth, a storm of these mm in each of these hours.
STORMS = [(9, 10), (30, 1), (4, 8), (12, 10), (45, 2), (7, 12), (15, 2), (20, 8), (8, 9)]
FIT = ["calibrate", "rain.nc", "--region", "toy", "--rules", "2023", "--out", "fit"]


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    folder, mm = tmp_path_factory.mktemp("fit"), np.zeros(36 * 24)
    for number, (depth, hours) in enumerate(STORMS):
        mm[(8 + 3 * number) * 24 :][:hours] = depth
    toy_rain(REGION, mm, 60).rename("rain").assign_attrs(units="mm").to_netcdf(folder / "rain.nc")
    save_region(REGION, folder / "toy")
    truth = levels(folder, RuleParameters(soil_factor=0.7, surface_factor=0.7))
    area, start, end = union(truth.at_least("landslide", 2), truth.at_least("inundation", 2))
    spells = {"area_code": truth.codes[area], "hazard": "heavy_rain", "level": 2}
    spells |= {"start": [f"{t}Z" for t in start], "end": [f"{t}Z" for t in end]}
    pd.DataFrame(spells).to_csv(folder / "issued.csv", index=False)
    return folder


@pytest.fixture
def here(made, monkeypatch):
    monkeypatch.chdir(made)


def levels(folder, rules, edition="2023", perfect=False, keep=False):
    book, settings = Rulebook(REGION, edition, rules), Settings(perfect_forecast=perfect)
    plan = plan_run(find_rain(folder / "rain.nc"), book, settings)
    if not keep:
        return replayed("", plan, book, settings)
    replayed("", plan, book, settings, (rungs := Rungs(book, plan)).add)
    return rungs


@pytest.mark.parametrize(("edition", "perfect", "hold"), [("2023", False, 0), ("2026", True, 150)])
def test_one_pass_tells_the_hours_of_a_replay_with_any_factors(made, edition, perfect, hold):
    lowest = RuleParameters(hold, **dict.fromkeys(FACTORS, 0.25))
    rungs = levels(made, lowest, edition, perfect, keep=True)
    for chosen in ([0.5, 0.85, 0.6], [1.2, 0.6, 1.5]):
        rules = lowest._replace(**dict(zip(FACTORS, chosen, strict=True)))
        replay, places = levels(made, rules, edition, perfect), LADDER.searchsorted(chosen)
        for hazard in set(replay.edition.names) - {"record_rain"}:
            # The release of a landslide alert may hold its warning for longer.
            for level in (2,) if hazard == "landslide" else (2, 3):
                told = (places < rungs.by_factor([hazard], level).T).any(axis=-1).T
                assert told.any() or level == 3
                real = in_force(replay.at_least(hazard, level), rungs.hours, 2)
                assert not (real & ~told).any()
                # An advisory's hold does not run while a warning is held.
                assert (told & ~real).sum() <= (hold > 0)


def test_the_factors_of_a_toy_jma_are_found(here, capsys):
    Path("own.toml").write_text("[rules]\nspread_km = 80\nbasin_factor = 0.3")
    assert run(*FIT, "--issued", "issued.csv", "--parameters", "own.toml") == 0
    assert "confirms" in capsys.readouterr().out
    rules = read_parameters(Path("fit/parameters.toml")).rules
    assert (rules.spread_km, rules.basin_factor) == (80, 1)
    assert 0.7 <= min(rules.soil_factor, rules.surface_factor) < 0.9
    csi = pd.read_csv("fit/skill.csv").query("level == 2").set_index("method")["csi"]
    assert csi["factors, all storms"] == 1
    assert csi["no fit"] < csi["factors"] < 1
    replayed_days = pd.read_csv("fit/agreement.csv").query("level == 2 and unit == 'area_day'")
    assert replayed_days["csi"].tolist() == [1]


@pytest.mark.parametrize(("csi", "words"), [(0.51, "confirms"), (0.47, "CSI of 0.47, where")])
def test_a_replay_that_disagrees_with_the_fit_is_reported(csi, words):
    own = pd.DataFrame([{"hazard": "flood", "level": 2, "method": FITTED, "csi": 0.5}])
    (said,) = _confirmation(own, own.drop(columns="method").assign(unit="area_day", csi=csi))
    assert words in said


@pytest.mark.parametrize(
    ("days", "words"), [(6, "has filled the tanks only by"), (19, "heavy_rain in 3. A fit needs 5")]
)
def test_a_short_record_is_refused_and_nothing_is_written(here, days, words):
    said = run(*FIT[:-1], "no", "--issued", "issued.csv", "--end", f"{NOW + days * 24 * HOUR}Z")
    assert words in said
    assert not [*Path().glob("no"), *Path().glob(".draft*")]


def test_storms_whose_rain_is_missing_are_no_evidence(here):
    with xr.open_dataset("rain.nc") as rain:
        hour = (rain.time - NOW) // HOUR  # from day 19 on, half of each day is missing
        rain.where((hour < 19 * 24) | (hour % 24 > 12)).to_netcdf("holed.nc")
    said = run("calibrate", "holed.nc", *FIT[2:-1], "no", "--issued", "issued.csv")
    assert "heavy_rain in 3. A fit needs 5" in said


@pytest.mark.parametrize("more", [[], ["--issued", "issued.csv", "--contour", "0.5"]])
def test_options_of_the_other_fit_are_refused(here, more):
    assert run(*FIT, *more) == 2


def test_the_file_keeps_other_constants_and_names_stay_comments(tmp_path):
    given = Parameters.changed({"soil": {"order": "printed"}, "surface": {"scale": 2.2}})
    given = replace(given, rules=RuleParameters(soil_factor=0.85))
    (file := tmp_path / "p.toml").write_text(as_toml(given, ["雨\n[basin]\nx = 1\udcff"]), "utf-8")
    assert read_parameters(file) == given
