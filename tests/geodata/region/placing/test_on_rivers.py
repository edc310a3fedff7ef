from dataclasses import replace
from math import inf

import pandas as pd
import pytest
from criteria_cases import (
    AREAS,
    BASIN,
    PLACE,
    A,
    B,
    C,
    code,
    jma_file,
    network_of,
    region_with,
    row,
)

import amadoi
from amadoi.geodata.criteria.kinds import Source
from amadoi.geodata.criteria.own_table import from_frame
from amadoi.geodata.criteria.read import read_criteria
from amadoi.geodata.criteria.table import Criteria
from amadoi.geodata.region.placing.place import place

KISO, CREEK, NAMELESS, LAND = 85101001, 85101002, 85101003, 85101000
NETWORK = network_of(
    [
        (LAND, "", {0: 1}),
        (CREEK, "地蔵川", {1: 2, 2: 8}),
        (NAMELESS, "", {4: 30}),
        (KISO, "木曽川", {0: 25, 1: 36, 2: 64, 3: 100, 4: 144, 5: 400, 6: 410, 7: 420}),
    ]
)


def placed(rows, network=NETWORK, edition=2023, **options):
    return place(region_with(rows, network, **options), edition)


def found(result, key=("basin", 3), zone=0, network=NETWORK):
    """(river, cell) to value, for the reaches that decide and for those only on the map."""
    limits, both = result.limits[key], ({}, {})
    for member in range(*result.reaches.offsets[zone : zone + 2]):
        reach = result.reaches.item[member]
        place = int(network.river[reach]), int(network.cell[reach])
        both[int(limits.map_only[member])][place] = round(float(limits.value[member]), 3)
    return both


def compound(level, surface, basin, *place, **more):
    pair = {"compound_surface": surface, "compound_basin": basin}
    return [row(name, level, value, *place, **more) for name, value in pair.items()]


@pytest.mark.parametrize("name", ["木曽川", "木曾川", "木曽川流域", "木曽川（犬山）", KISO])
def test_a_value_holds_at_the_lowest_reach_and_is_scaled_above_it(name):
    result = placed([row("basin", 3, 20, A, river=name)])
    assert found(result) == ({(KISO, 3): 20}, {(KISO, 0): 10, (KISO, 1): 12, (KISO, 2): 16})
    limits = result.limits["basin", 3]
    assert (limits.map_only == (limits.source == Source.ESTIMATED)).all()
    assert (result.unplaced, limits.incomplete.tolist()) == ((), [False, True, True])


def test_only_the_basin_half_of_a_compound_is_scaled():
    result = placed(compound(2, 8, 10, A, river="地藏川"))
    assert found(result, ("compound_basin", 2)) == ({(CREEK, 2): 10}, {(CREEK, 1): 5})
    assert found(result, ("compound_surface", 2)) == ({(CREEK, 2): 8}, {(CREEK, 1): 8})


def test_a_river_listed_at_level_2_alone_is_complete():
    result = placed(compound(2, 8, 10, A, river="地蔵川"))
    assert found(result)[0] == {(CREEK, 1): inf, (CREEK, 2): inf}
    assert not result.limits["basin", 3].incomplete[0]
    assert not result.no_river.any()


def test_upper_levels_alone_do_not_make_a_river_safe():
    result = placed([row("basin", 4, 30, A, river="木曽川"), row("basin", 3, 9, B, river="木曽川")])
    assert result.limits["basin", 3].incomplete.tolist() == [True, False, True]


def test_one_mesh_code_locates_all_of_a_rivers_values():
    rows = [row("basin", 2, 12, A, river="木曽川"), row("basin", 3, 20, A, river="木曽川")]
    result = placed([*rows, row("basin", 3, 18, A, 1, river="木曽川")])
    assert found(result) == ({(KISO, 1): 18}, {(KISO, 0): 15, (KISO, 2): 24, (KISO, 3): 30})
    assert found(result, ("basin", 2))[0] == {(KISO, 1): 12}


def test_several_mesh_codes_scale_from_the_nearest():
    rows = [row("basin", 3, v, A, cell, river="木曽川") for v, cell in ((5, 0), (30, 3), (9, None))]
    assert found(placed(rows)) == ({(KISO, 0): 5, (KISO, 3): 30}, {(KISO, 1): 6, (KISO, 2): 24})


def test_a_mesh_code_finds_an_unnamed_river_but_never_another_named_one():
    result = placed(
        [row("basin", 3, 7, B, 4, river="柳生川"), row("basin", 3, 7, B, 5, river="間川")]
    )
    assert found(result, zone=1) == ({(NAMELESS, 4): 7}, {})
    assert result.unplaced == (
        f"豊橋市: the network has no reach of 間川 at mesh code {code(5)}, "
        "so its criteria are not assessed.",
    )


def test_a_mesh_code_alone_means_the_cells_largest_river():
    assert found(placed([row("basin", 3, 7, cell=1)])) == ({(KISO, 1): 7}, {})


def test_values_per_reach_win_and_serve_each_area_that_holds_the_cell():
    rows = [row("basin", 3, 33, cell=3, river=KISO), row("basin", 3, 20, A, river="木曽川")]
    result = placed(rows)
    assert found(result)[0] == found(result, zone=1)[0] == {(KISO, 3): 33}


def test_a_border_river_may_run_beside_the_area():
    result = placed([row("basin", 3, 20, C, river="木曽川"), row("basin", 3, 5, C, river="地蔵川")])
    assert found(result, zone=2) == ({(KISO, 7): 20}, {})
    assert len(result.unplaced) == 1


def test_of_two_points_on_one_reach_the_stricter_decides():
    rows = [row("basin", 3, v, A, river=f"木曽川({at})") for at, v in (("下", 20), ("上", 10))]
    for ordered in (rows, rows[::-1]):
        assert found(placed(ordered)) == (
            {(KISO, 3): 10},
            {(KISO, 0): 5, (KISO, 1): 6, (KISO, 2): 8},
        )


@pytest.mark.parametrize(
    ("first", "second", "trunk"),
    [
        ("巴川", "巴川", "矢作川"),
        ("巴川", "巴川", ""),
        ("巴川（豊川水系）", "巴川(矢作川水系)", ""),
    ],
)
def test_brackets_tell_namesakes_apart(first, second, trunk):
    network = network_of(
        [(1, first, {0: 50}), (2, "豊川", {6: 90})], [(3, second, {1: 20}), (4, trunk, {7: 90})]
    )
    rows = [
        row("basin", 3, v, A, river=f"巴川({s}水系)") for s, v in (("豊川", 18), ("矢作川", 21))
    ]
    assert found(placed(rows, network), network=network) == ({(1, 0): 18, (3, 1): 21}, {})


@pytest.mark.parametrize("estimate_missing", [False, True])
def test_an_unplaced_river_is_named_and_leaves_its_area_incomplete(estimate_missing):
    rows = [
        *(row("basin", level, level * 5, A, river="堀川") for level in (2, 3)),
        *(row("basin", 3, 20, area, river="木曽川") for area in (A, B)),
    ]
    result = placed(rows, estimate_missing=estimate_missing)
    assert len(result.unplaced) == 1
    assert "札幌市" in result.unplaced[0]
    assert "堀川" in result.unplaced[0]
    for level in (2, 3, 4, 5) if estimate_missing else (2, 3):
        assert result.limits["basin", level].incomplete[:2].tolist() == [True, False]


@pytest.mark.parametrize("area", [A, None])
def test_without_a_network_the_keys_survive(area):
    result = placed([row("basin", 3, 20, area), row("basin", 3, "none", B)], None)
    assert len(result.reaches.item) == 0
    assert result.unplaced == (
        "The region has no river network, so its river criteria are not assessed.",
    )
    assert result.limits["basin", 3].incomplete.tolist() == [True, False, True]
    assert result.no_river.tolist() == [False, True, False]


def test_a_value_without_a_river_holds_on_every_river():
    result = placed([row("basin", 3, 50), row("basin", 3, "none", A)])
    assert found(result) == ({}, {})
    assert found(result, zone=1)[0] == dict.fromkeys(
        [(NAMELESS, 4), (KISO, 3), (KISO, 4), (KISO, 5)], 50
    )
    assert result.no_river.tolist() == [True, False, False]


def test_a_later_value_replaces_an_earlier_one_in_any_spelling():
    parts = [
        from_frame(pd.DataFrame([row("basin", 3, v, A, river=n)]))
        for n, v in (("木曾川", 20), ("木曽川", 30))
    ]
    assert found(placed(Criteria.join(parts)))[0] == {(KISO, 3): 30}


def test_jmas_tables_of_reaches(tmp_path):
    dashes = ["－"] * 4
    reaches = [
        [A, code(1), KISO, "木曽川", 8, 10, 11, 13, 7, 5, -1, -1],
        [A, code(1), KISO, "", 8, 10, 11, 13, 7, 5, -1, -1],
        [A, code(2), 99999001, "地蔵川", 3, 4, 5, 6, *dashes],
        [A, code(0), 99999000, "", 1, 2, 3, 4, *dashes],
        [B, code(4), KISO, "木曽川", *dashes, *dashes],
    ]
    files = [
        jma_file(tmp_path / "a.csv", BASIN, reaches),
        jma_file(tmp_path / "b.csv", [*PLACE, "河川番号"], [[A, code(1), KISO]]),
    ]
    older = from_frame(pd.DataFrame([row("basin", 3, 9, A, river="堀川", edition=2023)]))
    result = placed(Criteria.join([older, read_criteria(files, AREAS).rain]), edition=2026)
    assert found(result) == ({(KISO, 1): 10, (CREEK, 2): 4, (LAND, 0): 2}, {})
    assert found(result, ("compound_surface", 2))[0][KISO, 1] == 5
    assert found(result, ("compound_basin", 3))[0][KISO, 1] == inf
    assert found(result, ("basin_target", 4))[0] == {(KISO, 1): 1, (CREEK, 2): 0, (LAND, 0): 0}
    assert (result.unplaced, result.no_river.tolist()) == ((), [False, True, False])
    assert not result.limits["basin", 3].borrowed.any()


def test_estimates_keep_to_the_deciding_reach():
    result = placed([row("basin", 3, 20, A, river="地蔵川")], estimate_missing=True)
    assert found(result, ("basin", 4)) == ({(CREEK, 2): 22}, {(CREEK, 1): 11})
    assert found(result, ("basin", 5)) == ({(CREEK, 2): 26}, {(CREEK, 1): 13})
    assert ("basin_target", 4) not in result.limits


def test_every_bundled_criterion_is_placed_on_named_rivers():
    aichi = amadoi.open_region("aichi")
    rows, zones = aichi.criteria, aichi.zones
    named = rows.river >= 0
    pairs = zip(rows.area_codes[rows.area[named]], rows.river_names[rows.river[named]], strict=True)
    rivers = []
    for area, name in sorted({(area, name.split("(")[0]) for area, name in pairs}):
        cells = zones.item[zones.members(aichi.areas["code"].tolist().index(area))]
        rivers.append([(len(rivers) + 1, name, {int(cells[len(cells) // 2]): 10})])
    result = place(replace(aichi, network=network_of(*rivers)), 2023)
    assert result.unplaced == ()
    assert not any(result.limits["basin", level].incomplete.any() for level in (2, 3))


def by_size(rows, catchments, estimate_missing=True):
    network = network_of([(NAMELESS, "", catchments)], [(KISO, "木曽川", {3: 20})])
    result = placed(rows, network, estimate_missing=estimate_missing)
    return result, found(result, network=network)[0]


@pytest.mark.parametrize(
    ("km2", "stands_in"),
    [(9.9, False), (10, True), (10.1, True), (39.9, True), (40, True), (40.1, False)],
)
def test_an_unnamed_river_of_a_likely_size_stands_in_as_an_estimate(km2, stands_in):
    result, values = by_size([row("basin", 3, 10, A, river="堀川")], {1: km2})
    assert values == ({(NAMELESS, 1): 10} if stands_in else {})
    assert (result.limits["basin", 3].source == Source.ESTIMATED).all()
    assert result.limits["basin", 3].incomplete[0]
    assert ["stands in" in sentence for sentence in result.unplaced] == [stands_in]


def test_no_river_stands_in_unless_estimates_are_asked_for():
    assert by_size([row("basin", 3, 10, A, river="堀川")], {1: 20}, False)[1] == {}


def test_each_river_takes_its_own_stand_in_with_all_its_criteria():
    rows = [row("basin", 3, 10, A, river="堀川"), row("basin", 3, 11, A, river="扇川")]
    rows += [*compound(2, 5, 7, A, river="堀川"), *compound(2, 5, 9, A, river="新川")]
    result, values = by_size(rows, {0: 5, 1: 20, 2: 35})
    assert values == {(NAMELESS, 1): 10, (NAMELESS, 2): 11}
    assert result.limits["compound_basin", 2].value.tolist() == [7, inf]
    assert "新川" in result.unplaced[0] and "not assessed" in result.unplaced[0]


def test_an_advisory_value_tells_the_size_too():
    result, _ = by_size([row("basin", 2, 8, A, river="堀川")], {0: 13, 1: 20})
    assert result.reaches.item.tolist() == [1]
