from itertools import combinations
from math import inf

import numpy as np
import pytest
import xarray as xr
from criteria_cases import A, B, by_area, region_with, row
from hypothesis import given, settings
from hypothesis import strategies as st

import amadoi
from amadoi.geodata.criteria.kinds import LEVELS, Source
from amadoi.geodata.region.placing.place import place


def uniform(region, **values):
    shape = 1, len(region.window.lat), len(region.window.lon)
    fields = {
        name: (("time", "lat", "lon"), np.full(shape, float(v))) for name, v in values.items()
    }
    time = [np.datetime64("2026-07-01T00:00", "s")]
    return xr.Dataset(fields, {"time": time, "lat": region.window.lat, "lon": region.window.lon})


def curves(placed, key):
    """Each member's criterion at every rain."""
    limits = placed.limits[key]
    found = np.repeat(limits.value[:, None], 151, axis=1)
    if limits.line is not None:
        found[limits.line >= 0] = placed.lines[limits.line[limits.line >= 0]]
    return found


def test_estimates_from_advisory_and_warning_values():
    rows = [row("soil", 2, 108, A), row("soil", 3, 159, A), row("surface", 3, 20, A)]
    placed = place(region_with(rows, estimate_missing=True), 2026)
    assert curves(placed, ("line", 4))[0, [0, 80, 150]] == pytest.approx([244.6, 159, 159], abs=0.1)
    estimated = {
        key: round(float(limits.value[0]), 1)
        for key, limits in placed.limits.items()
        if limits.source[0] == Source.ESTIMATED
    }
    assert estimated == {
        ("line", 2): 108,
        ("line", 4): 159,
        ("line", 5): 198.8,
        ("soil_lower_limit", 4): 146.8,
        ("soil", 5): 260,
        ("surface", 4): 24,
        ("surface", 5): 28,
    }
    for limits in placed.limits.values():
        assert np.isnan(limits.value[4:]).all()
        assert limits.incomplete.tolist() == [False, True, True]


def test_an_exempt_area_keeps_its_advisory_and_nothing_above():
    rows = [row("soil", 2, 140, A), row("soil", 3, "none", A)]
    limits = place(region_with(rows, estimate_missing=True), 2026).limits
    keys = [("line", 2), ("line", 4), ("line", 5), ("soil", 5)]
    assert [limits[key].value[0] for key in keys] == [140, inf, inf, inf]


def test_an_estimated_lower_limit_never_holds_back_a_given_line():
    limits = place(region_with([row("line", 4, "0:250 60:90")], estimate_missing=True), 2023).limits
    assert limits["soil_lower_limit", 4].value[0] == 90


def test_an_estimate_is_borrowed_where_its_base_is():
    rows = [row("surface", 3, 20, A, edition=2023), row("surface", 3, 20, B, edition=2026)]
    limits = place(region_with(rows, estimate_missing=True), 2026).limits
    assert limits["surface", 5].borrowed.tolist() == [True, False, False]


def test_a_list_of_targets_is_not_extended():
    rows = [row("surface", 3, 20), row("surface_target", 4, 1, A, 0)]
    region = region_with(rows, estimate_missing=True)
    found = by_area(region.zones, place(region, 2026).limits["surface_target", 4].value)
    assert found == [[1, 0, 0, 0], [None] * 3, [None] * 2]


def test_estimates_alone_never_give_the_level_4_of_2026():
    region = amadoi.open_region("aichi", estimate_missing=True)
    levels = amadoi.decide(uniform(region, surface_index=28), region, 2026)
    heavy_rain = levels[levels["hazard"] == "heavy_rain"].set_index("area_name")["level"]
    assert heavy_rain["名古屋市"] == 3 and not (heavy_rain == 4).any()


@pytest.mark.parametrize(
    ("rules", "name"), [(2023, "記録的短時間大雨情報"), (2026, "気象防災速報（記録的短時間大雨）")]
)
def test_record_rain_has_its_editions_name(rules, name):
    region = amadoi.open_region("aichi", estimate_missing=True)
    fields = uniform(region, rain_1h=130, soil_water_index=230, surface_index=40)
    levels = amadoi.decide(fields, region, rules).query("hazard == 'record_rain' and level > 0")
    assert set(levels["name"]) == {name}


def test_fifty_year_values_are_lent_only_within_their_prefecture():
    rows = [row("soil", 3, 150), row("soil_50y", 5, 250, B, 4), row("soil_50y", 5, 270, B, 5)]
    region = region_with(rows, estimate_missing=True)
    limits = place(region, 2013).limits
    found = by_area(region.zones, limits["soil_50y", 5].value)
    assert found == [[None] * 4, [260, 250, 270], [260, 260]]
    assert ("rain_48h_50y", 5) not in limits


def test_tokai_citys_values_do_not_reach_mie():
    region = amadoi.open_region("aichi", estimate_missing=True)
    values = by_area(region.zones, region.placed(2013).limits["rain_48h_50y", 5].value)
    by_name = dict(zip(region.areas["name"], map(set, values), strict=True))
    assert (by_name["名古屋市"], by_name["四日市市"]) == ({428}, {None})


@st.composite
def ordered_rows(draw):
    rows = []
    for place_of in ((A,), (B, 4)):
        for name in ("soil", "line", "surface"):
            value = 0
            for level in LEVELS[name]:
                value += draw(st.integers(1, 200))
                text = f"0:{value * 1.5} 60:{value}" if name == "line" else value
                if entry := draw(st.sampled_from([None, None, text, text, "none"])):
                    rows.append(row(name, level, entry, *place_of))
    return rows


@settings(max_examples=60)
@given(ordered_rows())
def test_estimates_change_nothing_given_and_keep_the_order(rows):
    given_only = place(region_with(rows), 2026)
    placed = place(region_with(rows, estimate_missing=True), 2026)
    for key, limits in placed.limits.items():
        known = np.zeros(len(limits.value), bool)
        if key in given_only.limits:
            known = ~np.isnan(given_only.limits[key].value)
            np.testing.assert_array_equal(
                curves(placed, key)[known], curves(given_only, key)[known]
            )
        np.testing.assert_array_equal(
            limits.source == Source.ESTIMATED, ~known & ~np.isnan(limits.value)
        )
        assert limits.value.dtype == np.float32
        np.testing.assert_array_equal(curves(placed, key)[:, -1], limits.value)
    assert (np.diff(placed.lines) <= 0).all()
    for low, high in combinations(sorted(placed.limits), 2):
        if low[0] == high[0]:
            lower = curves(placed, low)
            assert not (np.isfinite(lower) & (lower > curves(placed, high))).any()
