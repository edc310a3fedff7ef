"""Factors scale the thresholds of levels 2 and 3, and say so."""

import numpy as np
import pandas as pd
import pytest
from toy import MINUTE, NOW, WEST, level, row, toy_fields, toy_region

from amadoi import InputError, decide
from amadoi.pipeline.models.parameters import FACTORS, Parameters

RIVER = {"area_code": WEST, "river": "一川"}
REGION = toy_region(
    [
        *(("soil", n, value) for n, value in ((2, 100), (3, 150), (5, 300))),
        *(("surface", n, value) for n, value in ((2, 10), (3, 20.3), (4, 30), (5, 40))),
        *(("basin", n, value, RIVER) for n, value in ((2, 8), (3, 12.8))),
        ("compound_basin", 2, 6, RIVER),
        ("compound_surface", 2, 5, RIVER),
        ("line", 2, "0:120 100:80"),
        ("line", 4, "0:250 100:150"),
        ("record_rain", 4, 100),
    ],
    rivers={3: "一川"},
)
CALM = {"soil_water_index": 0, "surface_index": 0, "basin_index": 0, "rain_1h": 0}


def decided(values, factors, rules=2023, minute=0, **options):
    fields = toy_fields(REGION, start=NOW + minute * MINUTE, **CALM | values)
    return decide(fields, REGION, rules, parameters=factors, **options)


@pytest.mark.parametrize(
    ("name", "field", "hazard", "given", "scaled", "reached", "rules", "more"),
    [
        ("soil_factor", "soil_water_index", "landslide", 100, 80, 2, 2023, {}),
        ("soil_factor", "soil_water_index", "landslide", 150, 120, 3, 2023, {}),
        ("soil_factor", "soil_water_index", "landslide", 100, 80, 2, 2026, {"rain_1h": 50}),
        ("surface_factor", "surface_index", "inundation", 20.3, 16.24, 3, 2023, {}),
        ("basin_factor", "basin_index", "flood", 12.8, 10.24, 3, 2023, {}),
        ("basin_factor", "basin_index", "flood", 6, 4.8, 2, 2023, {"surface_index": 5}),
    ],
)
def test_a_level_comes_at_the_scaled_threshold(
    name, field, hazard, given, scaled, reached, rules, more
):
    below = np.nextafter(np.float32(scaled), np.float32(0))
    assert level(decided({field: below} | more, {name: 0.8}, rules), hazard) < reached
    for value in (scaled, scaled + 0.01):
        table = decided({field: value} | more, {name: 0.8}, rules)
        found = row(table, hazard)[["level", "threshold", "unadjusted_threshold"]]
        assert found.tolist() == [reached, scaled, given]
        assert set(table["hazard"][table["quality"].str.contains("adjusted")]) == {hazard}


@pytest.mark.parametrize("rules", [2023, 2026])
@pytest.mark.parametrize("factor", [0.25, 2])
@pytest.mark.parametrize(("soil", "surface"), [(249, 29.9), (250, 30), (299, 39.9), (300, 40)])
def test_levels_4_and_5_are_as_without_factors(rules, factor, soil, surface):
    values = {"soil_water_index": soil, "surface_index": surface, "rain_1h": 30 * (soil > 250)}
    plain, scaled = (
        decided(values, factors, rules).query("level >= 4")
        for factors in ({}, dict.fromkeys(FACTORS, factor))
    )
    assert plain.empty == (soil == 249)
    pd.testing.assert_frame_equal(scaled, plain)


def test_an_alert_counts_a_warning_that_a_factor_brought():
    region = toy_region([("soil", 2, 100), ("soil", 3, 200), ("line", 4, "0:250 100:150")])
    fields = toy_fields(region, soil_water_index=190, rain_1h=70)
    assert level(decide(fields, region), "landslide") == 2
    found = row(decide(fields, region, parameters={"soil_factor": 0.9}), "landslide")
    assert found[["level", "threshold"]].tolist() == [4, 180]


def test_a_factor_above_1_raises_advisories_only():
    low, high = (
        row(decided({"soil_water_index": soil}, {"soil_factor": 1.2}), "landslide")
        for soil in (119, 150)
    )
    assert (low["level"], low["threshold"], low["quality"]) == (0, 120, "adjusted")
    assert (high["level"], high["threshold"], high["quality"]) == (3, 150, "ok")


def test_a_held_level_keeps_its_flag_and_both_thresholds():
    first = decided({"soil_water_index": 80}, {"soil_factor": 0.8})
    held = row(decided({}, {}, minute=10, previous=first), "landslide")
    assert held[["level", "unadjusted_threshold", "quality"]].tolist() == [2, 100, "adjusted"]


def test_a_table_of_an_earlier_release_is_taken():
    old = decided({"soil_water_index": 100}, {}).drop(columns="unadjusted_threshold")
    held = row(decided({}, {"soil_factor": 0.8}, minute=10, previous=old), "landslide")
    assert held[["level", "threshold", "quality"]].tolist() == [2, 100, "ok"]
    assert np.isnan(held["unadjusted_threshold"])


@pytest.mark.parametrize("factor", [0, 0.249, 2.001, 80])
def test_absurd_factors_are_refused(factor):
    with pytest.raises(InputError, match=r"basin_factor must be from 0\.25 to 2,"):
        Parameters.changed({"rules": {"basin_factor": factor}})


def test_a_state_outlives_a_change_of_factors_and_a_later_version_is_refused():
    changed = Parameters.changed({"version": 1, "rules": {"soil_factor": 0.8}})
    assert changed.fingerprint == Parameters().fingerprint
    with pytest.raises(InputError, match="version 2"):
        Parameters.changed({"version": 2})
