"""`amadoi calibrate`, and `amadoi verify` on the lines that it gives."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from archives import river_region, save, showers
from command import run
from toy import EAST, WEST

import amadoi
from amadoi.geodata.criteria.read import read_criteria
from amadoi.geodata.rain import steps
from amadoi.geodata.rain.frame import RainOptions
from amadoi.geodata.region.store import save_region
from amadoi.geodata.times import HOUR, in_jst, to_time
from amadoi.pipeline.models.soil import SoilParameters
from amadoi.workflows.archive.calibration import counting
from amadoi.workflows.archive.calibration.run import Settings, calibrate_to
from amadoi.workflows.archive.calibration.snake_counts import SnakeCounts
from amadoi.workflows.archive.catalogue import Catalogue
from amadoi.workflows.archive.years import start_of

pytestmark = pytest.mark.filterwarnings("ignore:The record has")
START = start_of(2031) - 250 * HOUR
STORMS, DAYS_APART = 12, 4


@pytest.fixture
def region(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return river_region(tmp_path / "region", rivers=False)


@pytest.fixture
def rain(region, tmp_path):
    """A day of showers every fourth day, across New Year."""
    rain = showers(region, STORMS * DAYS_APART * 24, START, seed=3)
    rain = rain * (np.arange(len(rain)) % (DAYS_APART * 24) < 24)[:, None, None]
    save(rain.assign_attrs(units="mm"), tmp_path / "rain/all.nc")
    return rain


def table(path):
    return pd.read_csv(path, dtype={"area_code": str})


def write_disasters(*rows):
    rows = [(f"{time.astype('M8[s]')}Z", *rest) for time, *rest in rows]
    pd.DataFrame(rows, columns=["time", "area_code", "hazard"]).to_csv("d.csv", index=False)


def counted(region, disasters, order="inflow_first", kept_in="resume"):
    counts, soil = SnakeCounts(region, disasters), SoilParameters(order)
    catalogue = Catalogue(["rain"], RainOptions())
    store = counting.kept_years(counts, catalogue, soil, Path(kept_in))
    counting.count_years(counts, catalogue, soil, store)
    return counts


def plain_counts(soil, rain, strike):
    """Of one site's (hour, cell) values: the harmless points, and the struck event's top."""
    wet, events = np.flatnonzero((rain >= 0.5).any(axis=1)), []
    for hours in np.split(wet, np.flatnonzero(np.diff(wet) > 24) + 1):
        events.append(range(hours[0], min(hours[-1] + 25, len(rain))))
    counts = np.zeros((101, 31))
    for hours in (hours for hours in events if strike not in hours):
        for x, y in zip(soil[hours].ravel().tolist(), rain[hours].ravel().tolist(), strict=True):
            if not np.isnan(y):
                counts[int(x / 10 + 0.5), min(int(y / 5 + 0.5), 30)] += 1
    return counts, next(np.nanmax(soil[hours]) for hours in events if strike in hours)


@pytest.mark.parametrize("block", [1, 10**6])
def test_the_pass_counts_as_a_plain_loop_in_any_blocks(region, tmp_path, monkeypatch, block):
    rain = showers(region, 500, START).round() * 6  # exact in six parts, so no bin is in doubt
    rain = rain.clip(max=120) * (np.arange(500) % 62 < np.arange(500) // 8)[:, None, None]
    rain[300:303, :2] = np.nan
    save(rain.assign_attrs(units="mm"), tmp_path / "rain/all.nc")
    monkeypatch.setattr(steps, "BATCH_CELL_STEPS", block)
    monkeypatch.setattr(counting, "FEWEST_CELLS", block)
    strike = int(rain[100:200].sum(["lat", "lon"]).argmax("time")) + 100
    disasters = pd.DataFrame({"time": rain["time"][[strike]], "area_code": WEST, "cell": -1})
    counts = counted(region, disasters)
    soil, hourly = (
        v[:, :6, :5].data.reshape(500, -1) for v in (amadoi.soil_water_index(rain), rain)
    )
    expected, top = plain_counts(soil, hourly, strike)
    assert expected.sum() > 1000
    np.testing.assert_array_equal(counts.tally.harmless[0], expected)
    assert counts.strikes.reach[0].max() == top


def test_the_pass_resumes_within_an_event_and_notices_what_changed(region, monkeypatch):
    def write(year, seed):  # across New Year
        save(showers(region, 60, start_of(year) - 30 * HOUR, seed), Path(f"rain/{year}.nc"))

    def years_run(*hours, **options):
        times = start_of(2032) + np.array(hours) * HOUR
        disasters = pd.DataFrame({"time": times, "area_code": WEST, "cell": -1})
        ran.clear()
        return counted(region, disasters, **options).arrays(), sorted(ran)

    def interrupted(hours, *rest, pulse):
        ran.add(year := in_jst(to_time(hours[0] * 3600)).year)
        if year in stop_at:
            raise KeyboardInterrupt
        return count_hours(hours, *rest, pulse)

    ran, stop_at, count_hours = set(), [2032], counting.count_hours
    monkeypatch.setattr(counting, "count_hours", interrupted)
    write(2032, 1)
    with pytest.raises(KeyboardInterrupt):
        years_run(-1)
    stop_at.clear()
    resumed, run_again = years_run(-1)
    whole, all_years = years_run(-1, kept_in="elsewhere")
    assert (run_again, all_years) == ([2032], [2031, 2032]) and whole["strikes"].any()
    np.testing.assert_equal(resumed, whole)
    np.testing.assert_equal(years_run(-1), (whole, []))
    Path("resume/lines-2032.npz").write_bytes(b"PK\3\4 cut")
    np.testing.assert_equal(years_run(-1), (whole, [2032]))
    assert years_run(-2)[1] == years_run(-2, order="printed")[1] == [2031, 2032]
    write(2032, 2)
    assert years_run(-2, order="printed")[1] == [2031, 2032]
    save(showers(region, 9, start_of(2034) + 99 * HOUR), Path("rain/later.nc"))
    extended, run_again = years_run(-2, order="printed")
    assert run_again == [2032, 2034]  # 2032 was cut short, and 2033 has no files
    np.testing.assert_equal(extended, years_run(-2, order="printed", kept_in="anew")[0])


def test_lines_catch_the_disasters_and_a_replay_with_them_warns_of_each(region, rain):
    soil = amadoi.soil_water_index(rain)[:, :, :5].max(["lat", "lon"])
    peaks = soil.coarsen(time=DAYS_APART * 24).construct(time=("storm", "hour")).argmax("hour")
    times = soil["time"].data[peaks.data + np.arange(STORMS) * DAYS_APART * 24]
    worst = times[np.argsort(-soil.sel(time=times).data)[:2]]
    dry = START + (DAYS_APART * 24 - 2) * HOUR
    landslides = [(time, WEST, "landslide") for time in (*worst, dry)]
    write_disasters(*landslides, (worst[0], EAST, "flood"))
    calibrate = ("calibrate", "rain", "--region", "region", "--out", "lines")
    assert run(*calibrate, "--disasters", "d.csv", "--contour", 0.1) == 0
    outcomes, areas = table("lines/disaster_outcomes.csv"), table("lines/areas.csv")
    assert outcomes["status"].tolist() == ["caught", "caught", "in no rain event"]
    assert areas["contour"].tolist() == [outcomes["outermost_contour"].max(), 0.1]
    assert areas["chosen_by"].tolist() == ["disasters", "default"]

    Path("soil.csv").write_text("criterion,level,value\nsoil,2,20\nsoil,3,30\n")
    criteria = read_criteria(["soil.csv", "lines/criteria.csv"], region.areas).rain
    save_region(replace(region, criteria=criteria), Path("fitted"))
    assert run("replay", "rain", "--region", "fitted", "--out", "replay") == 0
    assert set(table("replay/warnings.csv").query("level == 4")["source"]) == {"fitted"}
    assert run("verify", "replay", "--disasters", "d.csv", "--region", "fitted", "--out", "v") == 0
    scores = table("v/scores.csv").set_index(["hazard", "level"])
    assert scores.loc[("landslide", 4), ["disasters", "detected", "misses"]].tolist() == [3, 2, 1]
    flood = scores.loc["flood", 3]
    assert flood["disasters_not_assessed"] == 1 and flood[["false_alarms", "csi"]].isna().all()
    leads = table("v/lead_times.csv").query("hazard == 'landslide' and level == 4")
    assert leads["lead_minutes"].notna().tolist() == [True, True, False]

    arguments = "--disasters", "d.csv", "--out", "v", "--region"
    assert "Give the replay's region" in run("verify", "replay", *arguments, "aichi")
    assert "has no warnings.csv" in run("verify", "lines", *arguments, "fitted")


def test_cells_without_rain_data_get_no_line(region, rain, tmp_path):
    save(
        rain.where(rain["lon"] < rain["lon"][5]).assign_attrs(units="mm"), tmp_path / "rain/all.nc"
    )
    with pytest.warns(amadoi.InputWarning, match="0.1 years"):
        calibrate_to(tmp_path / "lines", ["rain"], RainOptions(), region, Settings())
    areas = table("lines/areas.csv")
    assert areas["status"].tolist() == ["computed", "cannot be computed"]
    assert areas["contour"].fillna(0).tolist() == [0.5, 0]
    assert table("lines/criteria.csv")["mesh_code"].nunique() == 60


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ((), "cannot be computed"),
        (("--catch", 0), "percentage"),
        (("--contour", 0.25), "choose one"),
        (("--picture", 1), "not the mesh code"),
        (("--disasters", "d.csv"), "no landslide"),
    ],
)
def test_bad_requests_write_nothing(region, tmp_path, options, message):
    save((0 * showers(region, 48, START)).assign_attrs(units="mm"), tmp_path / "rain/dry.nc")
    write_disasters((START, WEST, "flood"))
    assert message in run("calibrate", "rain", "--region", "region", "--out", "lines", *options)
    assert not (tmp_path / "lines").exists()


def test_half_a_year_of_real_gauges(samples, tmp_path):
    gauges = samples / "gauges"
    rain = gauges / "japan-2023-hourly.csv.gz", "--stations", gauges / "stations.csv"
    assert run("calibrate", *rain, "--region", "aichi", "--out", tmp_path) == 0
    areas = table(tmp_path / "areas.csv")
    assert set(areas["status"]) == {"computed"} and set(areas["years"]) == {0.4}
    assert areas["lowest_line_at_no_rain"].between(30, 141).all()  # the highest index was 140.5
