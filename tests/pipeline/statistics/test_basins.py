from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from valleys import LAND, WINDOW, box, build, region_of, shapes, two_rivers

import amadoi
from amadoi.geodata.times import STEP
from amadoi.pipeline.statistics.basins import BasinStatistics

STEPS = 330
TIMES = np.datetime64("2023-08-01T00:00", "s") + STEP * np.arange(1, STEPS + 1)


@pytest.fixture(scope="module")
def region():
    return region_of(build(two_rivers()))


@pytest.fixture(scope="module")
def fields(region):
    random = np.random.default_rng(0)
    rain = random.gamma(0.5, 2, (STEPS, len(LAND))).astype(np.float32)
    rain[-10:-4, ::3] = np.nan
    return rain, random.random((STEPS, len(region.network)), np.float32)


def test_figures_match_plain_sums(region, fields):
    (rain, index), basins, statistics = fields, region.basins, BasinStatistics(region)
    statistics.add(TIMES, rain, index)
    for basin, (now, peak) in enumerate(
        zip(statistics.latest().to_dict("records"), statistics.peaks().itertuples(), strict=True)
    ):
        members = basins.zones.members(basin)
        values, km2 = rain[:, basins.zones.item[members]], basins.zones.weight[members]
        known = ~np.isnan(values) @ km2.astype(float)
        mean = np.nan_to_num(values) @ km2 / known
        for hours in (1, 3, 24, 48):
            assert now[f"rain_{hours}h"] == pytest.approx(mean[-6 * hours :].sum(), rel=1e-5)
            lacking = 1 - known[-6 * hours :].mean() / km2.sum()
            assert now[f"missing_{hours}h"] == pytest.approx(lacking, abs=1e-5)
        rivers = basins.reaches.item[basins.reaches.members(basin)]
        assert now["highest_index"] == index[-1, rivers].max()
        assert now["outlet_index"] == index[-1, basins.outlet[basin]]
        assert peak.rain_3h == pytest.approx(np.convolve(mean, np.ones(18)).max(), rel=1e-5)
        assert peak.missing == pytest.approx(1 - known.mean() / km2.sum(), abs=1e-5)


@given(st.integers(0, STEPS))
def test_a_stored_carry_continues_exactly(region, fields, tmp_path, cut):
    whole, first = BasinStatistics(region), BasinStatistics(region)
    whole.add(TIMES, *fields)
    first.add(TIMES[:cut], *(field[:cut] for field in fields))
    np.savez(tmp_path / "carry.npz", **first.carry)
    with np.load(tmp_path / "carry.npz") as stored:
        second = BasinStatistics(region, dict(stored))
    second.add(TIMES[cut:], *(field[cut:] for field in fields))
    assert second.latest().equals(whole.latest()) and second.peaks().equals(whole.peaks())


@pytest.mark.parametrize("skipped", [1, 20, 287, 288, 300])
def test_skipped_steps_are_the_same_as_missing_rain(region, fields, skipped):
    rain, index = fields[0].copy(), fields[1]
    rain[-1 - skipped : -1] = np.nan
    given_steps = np.r_[: STEPS - 1 - skipped, STEPS - 1]
    blank, skipping = BasinStatistics(region), BasinStatistics(region)
    blank.add(TIMES, rain, index)
    skipping.add(TIMES[given_steps], rain[given_steps], index[given_steps])
    assert skipping.latest().equals(blank.latest())


def test_no_rain_value_is_not_zero_rain(region, fields):
    statistics = BasinStatistics(region)
    statistics.add(TIMES[:6], np.full((6, len(LAND)), np.nan, np.float32), fields[1][:6])
    assert statistics.latest()["rain_1h"].isna().all()
    assert (statistics.latest()["missing_1h"] == 1).all()
    with pytest.raises(ValueError, match="in order"):
        statistics.add(TIMES[5:6], fields[0][:1], fields[1][:1])


def test_a_carry_of_other_basins_is_dropped(region, fields):
    old = BasinStatistics(region)
    old.add(TIMES, *fields)
    other = region_of(build(two_rivers(), basins=shapes(("上", box(2, 2, 9, 9)))))
    assert BasinStatistics(other, old.carry).latest()["rain_48h"].isna().all()


def test_the_public_table_from_hourly_rain(region):
    times = pd.date_range("2023-08-01T01:00", periods=30, freq="h")
    coords = {"time": times, "lat": WINDOW.lat, "lon": WINDOW.lon}
    rain = xr.DataArray(np.full((30, *WINDOW.shape), 6.0), coords, tuple(coords))
    table = amadoi.basin_statistics(rain.chunk(time=7), region)
    west = table[table["basin_name"] == "西川"].set_index("time")
    assert west.index.equals(times.rename("time"))
    assert west["rain_24h"].tolist() == [6 * min(hours, 24) for hours in range(1, 31)]
    assert west["missing_48h"].iloc[-1] == 18 / 48
    outlet = region.basins.outlet[region.basins.name == "西川"][0]
    np.testing.assert_array_equal(west["outlet_index"], amadoi.basin_index(rain, region)[:, outlet])
    with pytest.raises(amadoi.InputError, match="no basins"):
        amadoi.basin_statistics(rain, replace(region, basins=None))
