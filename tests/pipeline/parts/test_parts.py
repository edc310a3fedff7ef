"""Results depend neither on parts, threads and stretches, nor on the steps decided at once."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from reports import data_of, record_of
from toy import WEST, toy_fields, toy_region

import amadoi
from amadoi.geodata import mesh
from amadoi.geodata.rain import steps
from amadoi.kernels import columns, jit
from amadoi.pipeline.arrays import over_time
from amadoi.pipeline.levels.lifecycle import carry_on
from amadoi.pipeline.levels.table import from_table
from amadoi.pipeline.models.parameters import Parameters
from amadoi.pipeline.parts import runner
from amadoi.pipeline.rules.findings import Marks, spells_of
from amadoi.pipeline.rules.rulebook import Rulebook
from amadoi.workflows.replay import stretches
from amadoi.workflows.replay.run import Settings, replay

SHAPE = 30, 22
CODES = mesh.to_code(toy_region(shape=SHAPE).cells)
RIVERS = {3: "一川", 8: "二川"}
CRITERIA = [
    *(("soil", n, value) for n, value in ((2, 50), (3, 80), (5, 130))),
    *(("soil", 2, 30 + cell % 17, {"mesh_code": int(CODES[cell])}) for cell in range(0, 660, 9)),
    *(("line", n, line) for n, line in ((2, "0:70 60:40"), (4, "0:130 60:60"), (5, "0:160 60:99"))),
    *(("surface", n, value) for n, value in ((2, 8), (3, 14), (4, 17), (5, 20))),
    *(
        (kind, n, value, {"area_code": WEST, "river": river})
        for river in RIVERS.values()
        for kind, n, value in (
            ("basin", 2, 6),
            ("basin", 3, 12),
            ("compound_basin", 3, 8),
            ("compound_surface", 3, 9),
        )
    ),
    ("record_rain", 4, 70),
    ("rain_3h_50y", 5, 150),
    ("rain_48h_50y", 5, 200),
    ("soil_50y", 5, 110),
]
REGION = toy_region(CRITERIA, SHAPE, RIVERS)


def stormy(seed):
    """A band that crosses all parts, with holes, an outage, and cells that never have rain."""
    random = np.random.default_rng(seed)
    rise = np.exp(-(((np.arange(130) - 30) / 12) ** 2))[:, None, None]
    band = np.exp(-(((np.arange(SHAPE[0]) - random.uniform(5, 25)) / 14) ** 2))[:, None]
    rain = 17 * rise * band * random.gamma(8, 1 / 8, (130, *SHAPE))
    rain[36:40, 4:9, 9:13] = rain[:, :2, 20:] = np.nan
    rain[random.integers(45, 70) :][:40, :, : random.choice([5, 22])] = np.nan
    return rain.reshape(130, -1)


def products(folder, region, rain, rules):
    folder.mkdir()
    replay(record_of(region, rain, 110), region, Settings(rules, perfect_forecast=True)).write(
        folder
    )
    files = {p.name: p.read_bytes() for p in folder.iterdir() if p.suffix in (".csv", ".tif")}
    return files, data_of(folder / "report.html")


@pytest.mark.parametrize(("rules", "rivers"), [(2013, True), (2023, True), (2026, False)])
def test_products_do_not_depend_on_parts_threads_or_stretches(tmp_path, monkeypatch, rules, rivers):
    region, rain = REGION if rivers else replace(REGION, network=None), stormy(rules)
    files, page = products(tmp_path / "whole", region, rain, rules)
    for module, name, value in (
        (runner, "SMALLEST_PART", 10),
        (runner, "PART_CELLS", 120),
        (steps, "BATCH_CELL_STEPS", 1),
        (stretches, "MOST_STEPS", 24),
        (jit.numba.config, "NUMBA_NUM_THREADS", 3),
        (jit, "WORTH_A_THREAD", 1),
    ):
        monkeypatch.setattr(module, name, value)
    in_parts, its_page = products(tmp_path / "parts", region, rain, rules)
    assert in_parts == files
    np.testing.assert_equal(its_page, page)
    counts = pd.read_csv(tmp_path / "whole/fifty_year_counts.csv")
    assert counts["cells_3h"].any() and 0 < counts["degraded"].mean() < 0.5
    levels = pd.read_csv(tmp_path / "whole/warnings.csv")
    assert {2, 3, 5} <= set(levels["level"]) and levels["quality"].str.contains("filled").any()


def test_a_part_may_lie_wholly_upstream_of_the_areas(tmp_path, monkeypatch):
    zones = REGION.zones.some(np.flatnonzero(REGION.zones.item % SHAPE[1] % 11 < 3))
    region, rain = replace(toy_region(CRITERIA[:3], SHAPE, RIVERS), zones=zones), stormy(0)
    files = products(tmp_path / "whole", region, rain, 2023)[0]
    monkeypatch.setattr(runner, "SMALLEST_PART", 10)
    monkeypatch.setattr(runner, "PART_CELLS", 60)
    runners = runner.runners_for(Rulebook(region), Parameters(), 1)
    assert min(len(one.screen.scope.areas) for one in runners) == 0
    assert products(tmp_path / "parts", region, rain, 2023)[0] == files


def random_fields(seed, count):
    random = np.random.default_rng(seed)

    def wandering(top):
        return np.repeat(random.uniform(0, top, count), 4)[:count] * random.uniform(0.8, 1, count)

    tops = {"soil_water_index": 190, "surface_index": 25, "basin_index": 15, "rain_1h": 100}
    values = {name: wandering(top) for name, top in (tops | {"soil_tank_2": 50}).items()}
    fields = toy_fields(REGION, 20 * np.arange(count), **values)
    for name in tops:
        fields[name + "_high"] = fields[name] * random.choice([1, 1.3])
    fields["degraded"] = fields["rain_1h"] < 0
    fields["degraded"][random.random(count) < 0.3, :, random.choice([3, 8, 15])] = True
    fields["soil_water_index"][random.random(count) < 0.1] = np.nan
    return fields


@settings(max_examples=6)
@given(st.integers(0, 10_000), st.sampled_from([2013, 2023, 2026]), st.sampled_from([0, 7]))
def test_many_steps_at_once_are_the_steps_one_by_one(seed, rules, ahead):
    fields, one_by_one = random_fields(seed, 20), [None]
    for step in range(20):
        seen = fields.isel(time=slice(step, step + 1 + ahead))
        one_by_one.append(amadoi.decide(seen, REGION, rules, previous=one_by_one[-1]))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(over_time, "STRETCH_STEPS", 9)
        options = {"look_ahead_hours": ahead / 3, "keep_unchanged": True}
        at_once = amadoi.level_changes(fields, REGION, rules, **options)
    pd.testing.assert_frame_equal(at_once, pd.concat(one_by_one[1:], ignore_index=True))


@settings(max_examples=5)
@given(st.integers(0, 10_000))
def test_the_compiled_life_cycle_is_the_plain_one_of_the_other_hazards(seed):
    region, before = toy_region([("soil", 2, 60), ("soil", 3, 120)], SHAPE), None
    fields = random_fields(seed, 20)[["soil_water_index", "degraded"]]
    ours = amadoi.level_changes(fields, region, keep_unchanged=True)
    for step, (_, table) in enumerate(ours.groupby("time")):
        found = from_table(amadoi.decide(fields.isel(time=[step]), region))
        before = carry_on(found, before, np.timedelta64(1, "h"))
        for name in ("level", "status", "quality", "last_met", "value"):
            np.testing.assert_array_equal(from_table(table)[name], before[name], name)


@given(st.integers(0, 10_000))
def test_the_passes_along_time_are_numpys(seed):
    random = np.random.default_rng(seed)
    values = np.where(random.random((9, 5)) < 0.4, np.nan, random.integers(0, 4, (9, 5)))
    stops = np.minimum(np.arange(9) + random.integers(1, 5), 9)
    found, following = columns.step_of_highest(values, stops), columns.following(values > 1)
    for t, i in np.ndindex(9, 5):
        seen = values[t : stops[t], i]
        assert found[t, i] == (-1 if np.isnan(seen).all() else t + np.nanargmax(seen))
        assert following[t, i] == t + np.append(values[t:, i] > 1, True).argmax()
    peak = values[0].astype("f4")
    columns.raise_peaks(peak, values.astype("f4"))
    np.testing.assert_array_equal(peak, np.fmax.reduce(values))
    bits = np.nan_to_num(values).astype(np.uint8)
    marks = Marks.of(9, 5, [(0, spells_of(bits[:4])), (4, spells_of(bits[4:]))]).between(2, 8)
    np.testing.assert_array_equal([marks.at(step) for step in range(6)], bits[2:8])
    np.testing.assert_array_equal(marks.dense(2), bits[2:8] & 2 > 0)
