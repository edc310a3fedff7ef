from dataclasses import fields
from math import inf

import numpy as np
import pytest
from criteria_cases import HOLDS, A, B, C, by_area, region_with, row
from hypothesis import given, settings
from hypothesis import strategies as st

from amadoi.geodata.criteria.kinds import Source
from amadoi.geodata.criteria.table import Criteria
from amadoi.geodata.region.placing.place import default_edition, place
from amadoi.geodata.region.store import open_region, save_region


def values(rows, key=("soil", 3), edition=2023, **options):
    region = region_with(rows, **options)
    return by_area(region.zones, place(region, edition).limits[key].value)


def test_precedence_for_a_border_cell():
    rows = [
        row("soil", 3, 101, A, 3),
        row("soil", 3, 102, cell=3),
        row("soil", 3, 103, A),
        row("soil", 3, 104, B, 3),
        row("soil", 3, 105),
    ]
    assert [values(rows[skip:])[0][3] for skip in range(5)] == [101, 102, 103, 104, 105]


@pytest.mark.parametrize("edition", [2013, 2023, 2026])
def test_an_exempt_area_takes_only_rows_that_name_it(edition):
    rows = [
        row("soil", 3, "none", A, edition=2023),
        row("soil", 3, 150, cell=0),
        row("soil", 3, 160, B, 3),
        row("soil", 3, 170, A, 1),
        row("soil", 3, 180),
    ]
    assert values(rows, edition=edition)[:2] == [[inf, 170, inf, inf], [160, 180, 180]]
    assert values([rows[0], rows[-1]], edition=edition)[:2] == [[inf] * 4, [180] * 3]


@pytest.mark.parametrize(
    ("edition", "expected", "borrowed"),
    [
        (2013, [20, 30, 40], [False, True, False]),
        (2023, [20, 30, 40], [False, True, False]),
        (2026, [21, 30, 40], [False, False, False]),
    ],
)
def test_other_editions_only_fill_in(edition, expected, borrowed):
    rows = [
        row("surface", 3, 20, A, edition=2023),
        row("surface", 3, 21, A, 0, edition=2026),
        *(row("surface", 3, 21, A, cell, edition=2026) for cell in (1, 2, 3)),
        row("surface", 3, 30, B, edition=2026),
        row("surface", 3, 40, C),
    ]
    region = region_with(rows)
    limits = place(region, edition).limits["surface", 3]
    assert [area[0] for area in by_area(region.zones, limits.value)] == expected
    assert limits.borrowed.tolist() == borrowed


def test_rows_of_2013_beat_the_2023_tables_that_stand_in():
    rows = [row("soil", 3, 130, A, edition=2013), row("soil", 3, 150, A, edition=2023)]
    assert [values(rows, edition=edition)[0][0] for edition in (2013, 2023)] == [130, 150]


def test_unknown_is_nan_and_incomplete():
    region = region_with([row("soil", 3, 150, A), row("soil", 3, 150, B, 4, source="fitted")])
    placed = place(region, 2023)
    limits = placed.limits["soil", 3]
    assert list(placed.limits) == [("soil", 3)]
    assert by_area(region.zones, limits.value) == [[150] * 4, [None, 150, None], [None, None]]
    assert limits.incomplete.tolist() == [False, True, True]
    assert limits.source[[0, 5]].tolist() == [Source.PUBLISHED, Source.FITTED]


def test_estimated_rows_count_only_on_request():
    rows = [row("soil", 2, 90, A), row("soil", 3, 150, A, source="estimated")]
    assert ("soil", 3) not in place(region_with(rows), 2023).limits
    assert values(rows, estimate_missing=True)[0] == [150] * 4


def test_targets_cover_the_areas_that_they_name():
    found = values([row("surface_target", 4, 1, A, 3)], ("surface_target", 4))
    assert found == [[0, 0, 0, 1], [None] * 3, [None] * 2]


def test_lines_are_interpolated_and_the_lower_limit_stays_apart():
    rows = [row("line", 4, "10:200 50:120", A), row("line", 4, "none", B)]
    placed = place(region_with([*rows, row("soil_lower_limit", 4, 150)]), 2023)
    limits = placed.limits["line", 4]
    assert placed.lines[limits.line[0], [0, 10, 30, 50, 150]].tolist() == [200, 200, 160, 120, 120]
    assert limits.value[[0, 4]].tolist() == [120, inf]
    assert limits.line[[4, 7]].tolist() == [-1, -1]


def test_a_region_without_criteria():
    placed = place(region_with(Criteria.empty(), estimate_missing=True), 2023)
    assert (placed.limits, placed.unplaced, len(placed.reaches.item)) == ({}, (), 0)
    assert placed.no_river.tolist() == [False] * 3


@pytest.mark.parametrize(
    ("rows", "edition"),
    [
        ([], 2023),
        ([row("soil", 3, 150)], 2023),
        ([row("soil", 3, 150, edition=2026)], 2026),
        ([row("soil", 3, 150, edition=2026, source="estimated")], 2023),
        ([row("line", 4, 200)], 2023),
        ([row("line", 2, 100)], 2026),
        ([row("line", 5, "none")], 2023),
        ([row("surface_target", 4, 1, A, 0)], 2026),
        ([row("soil_50y", 5, 260), row("rain_3h_50y", 5, 170)], 2013),
        ([row("soil_50y", 5, 260), row("soil", 3, 150)], 2023),
    ],
)
def test_default_edition(rows, edition):
    assert default_edition(region_with(rows)) == edition


def test_criteria_are_stored_as_plain_arrays(tmp_path):
    region = region_with([row("line", 4, "0:200 50:120", A), row("basin", 3, 9, B, river="豊川")])
    save_region(region, tmp_path / "region")
    stored = open_region(tmp_path / "region").criteria
    for field in fields(Criteria):
        array = getattr(stored, field.name)
        assert array.dtype != object
        np.testing.assert_array_equal(array, getattr(region.criteria, field.name))
    assert stored.criterion_names.tolist() == ["line", "basin"]


def plain_choice(rows, area, cell, edition):
    """The precedence, as the manual words it."""
    own = [r for r in rows if r[2] in (None, edition)]
    tiers = (own, [r for r in rows if r not in own])
    of_area = [r for tier in tiers[::-1] for r in tier if r[:2] == (area, None)]
    exempt = bool(of_area) and of_area[-1][3] == inf
    for tier in tiers:
        for test in (
            lambda a, c: (a, c) == (area, cell),
            lambda a, c: (a, c) == (None, cell) and not exempt,
            lambda a, c: (a, c) == (area, None),
            lambda a, c: c == cell and not exempt,
            lambda a, c: (a, c) == (None, None) and not exempt,
        ):
            if found := [r for r in tier if test(r[0], r[1])]:
                return found[-1][3]
    return None


ROWS = st.tuples(
    st.sampled_from([None, A, B]),
    st.sampled_from([None, 2, 3, 4]),
    st.sampled_from([None, 2023, 2026]),
    st.just(inf) | st.integers(100, 200),
)


@settings(max_examples=80)
@given(st.lists(ROWS, unique_by=lambda r: r[:3]), st.sampled_from([2023, 2026]))
def test_placement_agrees_with_a_plain_search(rows, edition):
    rows = [(C, None, None, 99), *rows]
    table = [row("soil", 3, value, area, cell, edition=tag) for area, cell, tag, value in rows]
    expected = [
        [plain_choice(rows, area, cell, edition) for cell in cells]
        for area, cells in zip((A, B, C), HOLDS, strict=True)
    ]
    assert values(table, edition=edition) == expected
