"""The run on the high estimate, and the levels that it holds."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from reports import record_of, region_with, whole_fields
from toy import NOW, level, row, toy_fields, toy_rain, toy_region

import amadoi
from amadoi.geodata.rain.frame import Target
from amadoi.pipeline.gaps.fill import Rain, filled_steps
from amadoi.pipeline.gaps.high_run import MET_WITHIN_MM, BothRuns, memory_of
from amadoi.pipeline.models.engine import Engine
from amadoi.pipeline.models.parameters import Parameters

REGION = region_with()
SOIL = toy_region([("soil", 2, 50), ("soil", 3, 80)])
HOUR = np.timedelta64(1, "h")


def holed_rain(seed, steps=80):
    random = np.random.default_rng(seed)
    rain = random.gamma(0.3, 6, (steps, 12, 20)).astype(np.float32)
    for start in random.integers(1, steps, 3):
        columns = slice(*sorted(random.integers(-10, 30, 2).clip(0, 20)))
        rain[start : start + random.integers(1, 30), :, columns] = np.nan
    return rain.reshape(steps, -1)


@settings(max_examples=10)
@given(st.integers(0, 10_000))
def test_the_high_run_bounds_the_truth_whenever_its_rain_does(seed):
    random = np.random.default_rng(seed)
    best = random.gamma(0.3, 6, (50, 240)).astype(np.float32)
    high = best + (random.random(best.shape) < 0.02) * np.float32(8)
    truth = best + (high - best) * random.random(best.shape, np.float32)
    engine = Engine(REGION, Parameters())
    fields = BothRuns(engine).advance(engine.start(NOW), Rain(best, best, high))
    true = engine.advance(engine.start(NOW), truth).values
    for name in ("soil_water_index", "rain_1h", "rain_3h", "surface_index", "basin_index"):
        assert (fields.get(name + "_high") > fields.values[name]).any()
        assert (fields.get(name + "_high") >= 0.99 * true[name] - MET_WITHIN_MM / 5).all()


@settings(max_examples=10)
@given(st.integers(0, 10_000), st.sampled_from([1, 5, 24, 100]))
def test_fields_with_gaps_do_not_depend_on_the_batches(seed, batch):
    ours, theirs = (whole_fields(REGION, holed_rain(seed), size) for size in (6, batch))
    for name in ours.values.keys() | theirs.values.keys():
        np.testing.assert_array_equal(ours.get(name), theirs.get(name), name)


def test_only_touched_rivers_are_run_twice_and_only_until_the_runs_meet():
    rain = np.zeros((12 * 144, 12, 20), np.float32)
    rain[:40], rain[20:26, 5, 3] = 5, np.nan
    engine, record = Engine(REGION, Parameters()), record_of(REGION, rain.reshape(len(rain), -1))
    state, runs, carried = engine.start(NOW), BothRuns(engine), []
    span, target = (NOW, record.end), Target(REGION.cells)
    for steps in filled_steps(record.timeline, target, memory_of(state), span, batch=18):
        runs.advance(state, steps)
        carried.append(state.stores.get("high", {"cells": np.empty(0)})["cells"].tolist())
    assert carried[0] == carried[-1] == []
    assert carried[1] == list(range(3, 240, 20))
    assert set(state.stores) == {*engine.models, "gaps"}


@pytest.mark.parametrize(
    ("high", "expected", "quality"),
    [
        (80, 3, "degraded, filled"),
        (79.9, 2, "degraded, filled"),
        (50, 2, "degraded, filled"),
        (49.9, 0, "filled"),
        (40, 0, "ok"),
    ],
)
def test_a_level_falls_only_as_far_as_the_high_estimate_allows(high, expected, quality):
    before = amadoi.decide(toy_fields(SOIL, soil_water_index=90), SOIL)
    later = toy_fields(SOIL, start=NOW + 2 * HOUR, soil_water_index=40, soil_water_index_high=high)
    found = row(amadoi.decide(later, SOIL, previous=before), "landslide")
    assert (found["level"], found["quality"]) == (expected, quality)


def test_a_level_rises_on_the_best_estimate_alone():
    fields = toy_fields(SOIL, soil_water_index=49, soil_water_index_high=200)
    assert level(amadoi.decide(fields, SOIL), "landslide") == 0
    assert np.isnan(amadoi.risk_maps(fields, SOIL)["risk_landslide"]).all()
    fields["soil_water_index_high"][:] = 49.9
    assert (amadoi.risk_maps(fields, SOIL)["risk_landslide"] == 0).all()


def test_a_users_degraded_still_holds_a_level():
    before = amadoi.decide(toy_fields(SOIL, soil_water_index=90), SOIL)
    later = toy_fields(SOIL, start=NOW + 9 * HOUR, soil_water_index=0, degraded=1)
    assert level(amadoi.decide(later, SOIL, previous=before), "landslide") == 3


@pytest.mark.parametrize(("cells", "quality"), [(5, "ok"), (7, "partial")])
def test_cells_that_are_left_out_tell_from_a_twentieth_of_an_area(cells, quality):
    rain = toy_rain(SOIL, [1, 1])
    rain[:, 3, :cells] = np.nan
    fields = amadoi.compute_fields(rain, SOIL, fill_gaps=True)
    assert row(amadoi.decide(fields, SOIL), "landslide")["quality"] == quality


@pytest.mark.parametrize("chunk", [None, 1, 7])
def test_the_functions_fill_as_a_replay_does(chunk):
    packed = holed_rain(3, 50)
    rain, expected = toy_rain(REGION, packed.reshape(-1, 12, 20)), whole_fields(REGION, packed)
    rain = rain if chunk is None else rain.chunk(time=chunk)
    fields = amadoi.compute_fields(rain, REGION, fill_gaps=True)
    assert bool(fields.chunks) == (chunk is not None)
    fields = fields.compute()
    for name in fields.data_vars:
        np.testing.assert_array_equal(fields[name].data.reshape(50, -1), expected.get(name), name)
    assert fields["missing"].any()
    for name in ("soil_water_index", "surface_index", "basin_index"):
        arguments = (rain,) if name == "soil_water_index" else (rain, REGION)
        xr.testing.assert_equal(getattr(amadoi, name)(*arguments, fill_gaps=True), fields[name])
        assert getattr(amadoi, name)(*arguments).isnull().sum() > fields[name].isnull().sum()


def test_a_gap_does_not_freeze_a_notebooks_levels():
    mm = np.array([*[40] * 3, *[0] * 93], np.float32)
    mm[5::18] = np.nan
    rain = toy_rain(SOIL, mm, minutes=60)
    ends = [
        amadoi.level_changes(amadoi.compute_fields(rain, SOIL, fill_gaps=fill), SOIL).iloc[-1]
        for fill in (True, False)
    ]
    assert [last["status"] for last in ends] == ["lifted", "raised"]
