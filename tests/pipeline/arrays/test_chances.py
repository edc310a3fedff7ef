"""Ensembles through the index functions, and the chance of each level."""

import dask
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from reports import region_with
from toy import EAST, WEST, toy_rain

import amadoi
from amadoi.pipeline.models.engine import Engine

REGION = region_with(("surface", 4, 18), ("line", 4, "0:130 60:60"))


def ensemble(*mm_per_hour, minutes=60):
    members = [toy_rain(REGION, mm, minutes) for mm in mm_per_hour]
    return xr.concat(members, pd.Index(range(1, 1 + len(members)), name="member"))


def showers(members, seed=0):
    """Four observed hours, and five in which the members differ."""
    mm = np.random.default_rng(seed).gamma(2, 9, (members, 9, 1, 20))
    mm[:, :4] = mm[0, :4]
    return ensemble(*mm)


def last(table, hazard="landslide", area=WEST):
    rows = table[(table["time"] == table["time"].max()) & (table["area_code"] == area)]
    return rows[rows["hazard"] == hazard].set_index("level")


@pytest.mark.parametrize("chunks", [None, {"time": 2, "member": 2}])
@pytest.mark.parametrize("fill", [False, True])
def test_the_functions_carry_the_members(chunks, fill):
    rain = showers(3)
    rain[:, 3, 4, 4] = rain[1, 6] = np.nan
    given = rain if chunks is None else rain.chunk(chunks)
    fields = amadoi.compute_fields(given, REGION, fill_gaps=fill)
    assert bool(fields.chunks) == (chunks is not None)
    assert fields["rain_1h"].dims == rain.dims and fields["basin_index"].dims[0] == "member"
    fields = fields.compute()
    for member in (1, 2, 3):
        alone = amadoi.compute_fields(rain.sel(member=member, drop=True), REGION, fill_gaps=fill)
        xr.testing.assert_identical(fields.sel(member=member, drop=True), alone)
    for name in ("soil_water_index", "surface_index", "basin_index"):
        arguments = (given,) if name == "soil_water_index" else (given, REGION)
        xr.testing.assert_equal(getattr(amadoi, name)(*arguments, fill_gaps=fill), fields[name])


@pytest.mark.parametrize("chunks", [None, {"time": 2}])
def test_the_observed_rain_is_computed_once(monkeypatch, chunks):
    steps, advance = [], Engine.advance
    monkeypatch.setattr(Engine, "advance", lambda e, s, r: steps.append(len(r)) or advance(e, s, r))
    amadoi.level_chances(showers(5) if chunks is None else showers(5).chunk(chunks), REGION)
    assert sum(steps) == 1 + 6 * (4 + 5 * 5)  # one dry step gives the values before the first


@pytest.mark.parametrize("rules", [2013, 2023, 2026])
def test_identical_members_give_what_decide_gives(rules):
    rain = showers(1).isel(member=[0, 0, 0])
    table, maps = amadoi.level_chances(rain, REGION, rules), amadoi.chance_maps(rain, REGION, rules)
    assert [*table] == ["time", "area_code", "area_name", "hazard", "level", "chance", "quality"]
    assert set(table["chance"].dropna()) == {0, 1}
    fields = amadoi.compute_fields(rain[0], REGION)
    for step in range(9):
        now = fields.isel(time=[step])
        both = table.merge(amadoi.decide(now, REGION, rules), on=["time", "area_code", "hazard"])
        met = (both["level_y"] >= both["level_x"]).fillna(False)
        assert ((both["chance"] == 1) == met).all()
        assert both["chance"][both["level_y"].isna()].isna().all()
        assert (both["quality_x"] == both["quality_y"]).all()
        for name, risk in amadoi.risk_maps(now, REGION, rules).items():
            ours = maps[name.replace("risk", "chance")][step]
            assert ((ours == 1) == (risk >= ours["level"])).all()
            assert (ours.isnull().all("level") == risk.isnull()).all()


def test_a_chance_is_the_share_of_members():
    table = amadoi.level_chances(ensemble([0, 0], [0, 0], [30, 30], [50, 50]), REGION)
    assert last(table)["chance"].loc[2:4].tolist() == [0.5, 0.25, 0.25]
    assert np.isnan(last(table)["chance"][5])  # it has no criteria
    assert last(table, "flood", EAST)["chance"].isna().all()


@pytest.mark.parametrize(
    ("wet", "dry", "lost", "expected"),
    [(1, 2, 1, 1 / 3), (1, 1, 2, 1 / 2), (1, 1, 3, 1 / 5), (0, 2, 2, 0), (0, 2, 3, np.nan)],
)
def test_a_member_with_missing_rain_is_not_calm(wet, dry, lost, expected):
    rain = ensemble(*[[30, 30]] * wet, *[[0, 0]] * dry, *[[np.nan, 0]] * lost)
    found = last(amadoi.level_chances(rain, REGION)).loc[2]
    assert found["chance"] == pytest.approx(expected, 1e-5, nan_ok=True)
    assert found["quality"] == "degraded"
    on_the_map = amadoi.chance_maps(rain, REGION)["chance_landslide"][-1, 0, 0, 0]
    assert float(on_the_map) == pytest.approx(expected, nan_ok=True)


@pytest.mark.parametrize("wet", [4, 5, 6])
def test_a_hole_that_all_members_share_does_not_inflate_a_chance(wet):
    rain = ensemble(*[[0, 30, 30]] * wet, *[[0, 0, 0]] * (10 - wet))
    rain[:, 0, 2, 2] = np.nan
    assert last(amadoi.level_chances(rain, REGION))["chance"][2] == pytest.approx(wet / 10)


def test_a_chance_never_rises_with_the_level():
    region, rain = region_with(("soil", 5, 120)), ensemble([0, 0], [90, 90])
    assert last(amadoi.level_chances(rain, region))["chance"].tolist() == [0.5] * 4
    assert (amadoi.chance_maps(rain, region)["chance_landslide"][-1] == 0.5).all()


def test_missing_rain_shows_before_its_step_is_whole():
    rain = ensemble(*[[0, 0, np.nan]] * 2, minutes=5)
    found = last(amadoi.level_chances(rain, REGION)).loc[2]
    assert np.isnan(found["chance"]) and found["quality"] == "degraded"
    assert amadoi.chance_maps(rain, REGION)["chance_landslide"][-1].isnull().all()


def test_chances_depend_on_neither_chunks_nor_threads():
    rain = showers(4)
    table, maps = amadoi.level_chances(rain, REGION), amadoi.chance_maps(rain, REGION)
    assert table["chance"].between(0.1, 0.9).any() and not maps.chunks
    with dask.config.set(scheduler="synchronous"):
        chunked = rain.chunk(time=4, member=3, lat=5).transpose("lon", "time", "member", "lat")
        pd.testing.assert_frame_equal(amadoi.level_chances(chunked, REGION), table)
        lazy = amadoi.chance_maps(chunked, REGION)
        assert lazy.chunks
        xr.testing.assert_identical(lazy.compute(), maps)


@pytest.mark.parametrize(
    ("minutes", "cells", "coarse"), [(60, 5, False), (70, 1, True), (60, 9, True)]
)
@pytest.mark.filterwarnings("ignore:.*spread evenly")
def test_a_coarse_ensemble_is_flagged(tmp_path, minutes, cells, coarse):
    rain, window = ensemble([1, 1], [2, 2], minutes=minutes), REGION.window
    lat, lon = (
        axis[0] + (axis[1] - axis[0]) * cells * np.arange(-2, 24)
        for axis in (window.lat, window.lon)
    )
    wide = rain[..., 0, 0].drop_vars(["lat", "lon"]).expand_dims(lat=lat, lon=lon, axis=(2, 3))
    wide.rename("rain").assign_attrs(units="mm").to_netcdf(tmp_path / "a.nc", engine="h5netcdf")
    rain = amadoi.open_rain(tmp_path / "a.nc", REGION, units="mm per step") * 1
    assert ("coarse" in last(amadoi.level_chances(rain, REGION))["quality"][2]) == coarse
    assert amadoi.chance_maps(rain, REGION)["coarse"].all() == coarse


def test_one_run_and_an_ensemble_are_told_apart():
    with pytest.raises(amadoi.InputError, match="needs a `member` dimension"):
        amadoi.level_chances(showers(1)[0], REGION)
    with pytest.raises(amadoi.InputError, match="is an ensemble"):
        amadoi.decide(amadoi.compute_fields(showers(2), REGION), REGION)
