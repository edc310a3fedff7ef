from itertools import pairwise

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from valleys import (
    COAST,
    EAST,
    LAND,
    WEST,
    box,
    build,
    cell,
    degrees,
    height,
    line,
    reach_at,
    shapes,
    two_rivers,
    way_down,
)

from amadoi import InputError
from amadoi.geodata import mesh
from amadoi.geodata.files.rasters import TERRAIN, read_on_mesh
from amadoi.geodata.rivers.build import build_drainage
from amadoi.geodata.rivers.tree import Forest

MAIN_STEM = [(row, WEST, "西川") for row in range(5, COAST + 1)]


def said(drainage, words):
    return [sentence for sentence in drainage.report if words in sentence]


@given(st.sets(st.integers(6, COAST - 1), max_size=6), st.randoms())
def test_pieces_of_any_direction_make_one_river_under_the_name_of_one(cuts, random):
    rows = [5, *sorted(cuts), COAST]
    pieces = [[(a, WEST), (b, WEST)] for a, b in pairwise(rows)]
    pieces = [line(*piece[:: random.choice([1, -1])]) for piece in pieces]
    random.shuffle(pieces)
    built = build(shapes(("西川", pieces[0]), *((None, piece) for piece in pieces[1:])))
    assert way_down(built, reach_at(built, 5, WEST)) == MAIN_STEM
    assert len(set(built.network.river[built.network.river_name == "西川"])) == 1


@given(st.lists(st.lists(st.tuples(st.floats(2, 38), st.floats(2, 22)), min_size=2, max_size=5,
                         unique=True), max_size=7), st.randoms())  # fmt: skip
def test_any_scribble_gives_a_sound_network(scribbles, random):
    named = [(random.choice(["", "西川", "乙川"]), line(*points)) for points in scribbles]
    built = build(
        shapes(("西川", line((5, WEST), (COAST, WEST))), *named),
        cells=random.sample(LAND.tolist(), 40),
    )
    assert built.network.catchment_km2[built.network.downstream < 0].sum() == pytest.approx(
        mesh.area_km2(built.cells).sum(), rel=1e-5
    )


def test_a_creek_beside_a_large_river_keeps_its_own_catchment():
    creek = line((30, WEST + 0.4), (33, WEST + 0.4), (34, WEST))
    built = build(shapes(("西川", line((5, WEST), (COAST, WEST))), ("小川", creek)))
    large, small = (reach_at(built, 32, WEST, name) for name in ("西川", "小川"))
    assert built.network.catchment_km2[small] < 2 < 200 < built.network.catchment_km2[large]
    assert way_down(built, small)[-1] == (COAST, WEST, "西川")


def test_a_name_follows_the_longer_branch_and_leaves_the_other():
    built = build(
        shapes(
            ("西川", line((25, WEST), (COAST, WEST))),
            (None, line((5, WEST), (25, WEST))),
            (None, line((22, 10), (25, WEST))),
        )
    )
    assert way_down(built, reach_at(built, 5, WEST)) == MAIN_STEM
    assert way_down(built, reach_at(built, 22, 10))[0] == (22, 10, "")


def test_a_name_given_twice_keeps_to_its_shorter_branch_in_either_spelling():
    built = build(
        shapes(
            ("木曽川", line((25, WEST), (COAST, WEST))),
            (None, line((5, WEST), (25, WEST))),
            (None, line((25, WEST), (25, 8))),
            ("木曾川", line((25, 8), (25, 10))),
        )
    )
    assert {name for *_, name in way_down(built, reach_at(built, 25, 10))} == {"木曽川"}
    assert built.network.river_name[reach_at(built, 5, WEST)] == ""


@pytest.mark.parametrize(("gap", "name"), [(2, None), (8, "西川")])
def test_gaps_are_closed_and_reported(gap, name):
    upper, lower = line((5, WEST), (15, WEST)), line((15 + gap, WEST), (COAST, WEST))
    built = build(shapes((name, upper), ("西川", lower)))
    assert {name for *_, name in way_down(built, reach_at(built, 5, WEST))} == {"西川"}
    assert "35.204°N 137.081°E" in said(built, "Gaps")[0]
    assert built.network.catchment_km2[reach_at(built, 30, WEST)] == pytest.approx(
        build(two_rivers()).network.catchment_km2.max() * 0.85, rel=0.2
    )


def test_a_river_that_ends_inland_goes_on_down_its_valley():
    built = build(shapes(("西川", line((5, WEST), (20, WEST)))))
    assert way_down(built, reach_at(built, 5, WEST))[-1] == (COAST, WEST, "")
    assert "西川 at 35.16" in said(built, "end inland")[0]


def test_sources_that_face_each_other_across_a_ridge_stay_apart():
    west = line((10, 11.4), (10, WEST), (25, WEST))
    built = build(shapes(("西川", west), ("東川", line((10, 12.6), (10, EAST), (COAST, EAST)))))
    assert way_down(built, reach_at(built, 10, 11))[-1][:2] == (COAST, WEST)


def test_a_canal_does_not_carry_off_a_named_river():
    built = build(
        shapes(
            ("西川", line((5, WEST), (28, WEST))),
            ("西川", line((28, WEST), (30, 3), (32, 9), (34, 4), (COAST, WEST))),
            (None, line((28, WEST), (COAST, WEST + 0.3))),
        )
    )
    assert (30, 3, "西川") in way_down(built, reach_at(built, 5, WEST))


def test_a_river_keeps_to_its_name_through_a_loop():
    loop = line((10, WEST), (12, 9), (18, 9), (20, WEST))
    built = build(shapes(("西川", line((5, WEST), (10, WEST))), (None, loop),
                         ("西川", line((10, WEST), (20, WEST))),
                         ("西川", line((20, WEST), (COAST, WEST)))))  # fmt: skip
    assert way_down(built, reach_at(built, 5, WEST, "西川")) == MAIN_STEM


def test_a_river_that_leaves_the_areas_and_returns_stays_whole():
    built = build(two_rivers(), cells=[cell(8, WEST), cell(30, WEST)])
    assert way_down(built, reach_at(built, 8, WEST)) == MAIN_STEM[3:26]
    whole = build(two_rivers())
    assert built.network.catchment_km2.max() == pytest.approx(
        whole.network.catchment_km2[reach_at(whole, 30, WEST)]
    )
    assert cell(31, WEST) not in built.cells and cell(20, EAST) not in built.cells


def test_a_river_that_only_shares_a_cell_upstream_is_left_out():
    passing = line((5, EAST), (18, WEST + 0.4), (20, WEST + 0.4), (COAST, EAST))
    rivers = shapes(("西川", line((5, WEST), (COAST, WEST))), ("東川", passing))
    built = build(rivers, cells=[cell(30, WEST)])
    assert set(built.network.river_name) == {"", "西川"}
    assert built.network.share[reach_at(built, 19, WEST, "西川")] == 0.5


def test_points_and_collections_in_a_shapefile_like_w05(tmp_path):
    point = shapely.Point(degrees(3, 3))
    parts = shapely.MultiLineString([line((5, WEST), (9, WEST)), line((9, WEST), (20, WEST))])
    rivers = shapes(
        ("名称不明", shapely.GeometryCollection([point, parts])),
        ("西川", line((20, WEST), (COAST, WEST))),
        ("点", point),
        column="W05_004",
    )
    rivers.to_crs("EPSG:6675").to_file(tmp_path / "rivers.gpkg")
    built = build(tmp_path / "rivers.gpkg")
    assert way_down(built, reach_at(built, 5, WEST)) == MAIN_STEM


def test_a_hole_in_the_terrain_is_filled_and_a_cell_at_sea_is_kept():
    terrain = height()
    terrain[17:20, 10:14] = np.nan
    built = build(two_rivers(), cells=[*LAND, cell(39, 12)], terrain=terrain)
    assert "and 9 more" in said(built, "Holes")[0]
    assert way_down(built, reach_at(built, 18, 12))[-1][0] == COAST
    assert way_down(built, reach_at(built, 39, 12)) == [(39, 12, "")]


def test_a_catchment_cut_by_the_end_of_the_terrain_is_reported():
    assert not said(build(two_rivers()), "edge")
    terrain = height()
    terrain[0] = terrain[1] + 6
    assert said(build(two_rivers(), cells=[cell(30, WEST)], terrain=terrain), "edge")


def test_repairs_that_do_not_concern_the_region_are_not_reported():
    rivers = shapes(("西川", line((5, WEST), (20, WEST))))
    assert said(build(rivers, cells=[cell(30, WEST)]), "end inland")
    assert not said(build(rivers, cells=[cell(30, EAST)]), "end inland")


def test_lines_at_sea_are_reported():
    built = build(shapes(("西川", line((5, WEST), (39, WEST)))))
    assert said(built, "outside the terrain")


def test_terrain_alone_gives_one_reach_per_cell_and_rivers_by_catchment():
    built = build()
    assert len(built.network) == len(built.cells)
    assert (built.network.is_river == (built.network.catchment_km2 >= 10)).all()
    assert way_down(built, reach_at(built, 10, EAST))[-1] == (COAST, EAST, "")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rivers": shapes(("湖", box(3, 3, 6, 6)))}, "holds no lines"),
        ({"rivers": shapes(("遠川", line((-90, 0), (-80, 0))))}, "no river on the terrain"),
        ({"cells": [cell(-50, 0)]}, "no heights in the areas"),
    ],
)
def test_what_cannot_serve_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        build(**options)


@given(st.data())
def test_forest_sums_match_a_walk(data):
    count = data.draw(st.integers(1, 40))
    order = np.array(data.draw(st.permutations(range(count))))
    below = np.full(count, -1)
    for rank in range(1, count):
        parent = data.draw(st.integers(-1, rank - 1))
        below[order[rank]] = order[parent] if parent >= 0 else -1
    above = np.zeros(count, int)
    for node in range(count):
        while node >= 0:
            above[node] += 1
            node = below[node]
    assert (Forest(below).collect(np.ones(count, int)) == above).all()
    assert not len(Forest(below).loops)


@pytest.mark.parametrize("length", [2, 3, 4, 8])
def test_forest_finds_a_loop_of_any_length(length):
    below = np.array([*range(1, length), 0, 0, -1])
    assert set() < set(Forest(below).loops) <= set(range(length))


def test_real_lines_give_the_kiso_its_catchment(samples):
    window = mesh.Window.covering(136.3, 34.9, 138.0, 36.3)
    terrain = read_on_mesh(samples / "geo/elevation.tif", window, TERRAIN)
    inuyama = mesh.cell_at([35.38, 35.39, 35.40], [136.94] * 3)
    network = build_drainage(
        np.sort(inuyama), window, terrain, rivers=samples / "geo/tokai-rivers.geojson"
    ).network
    assert network.catchment_km2.max() == pytest.approx(4684, rel=0.2)
    assert network.river_name[network.catchment_km2.argmax()] == "木曽川"
