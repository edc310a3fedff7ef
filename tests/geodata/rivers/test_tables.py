"""Networks from tables of river and cell, and from grids of flow direction."""

import numpy as np
import pytest
import rasterio
from hypothesis import given
from hypothesis import strategies as st
from valleys import COAST, EAST, WEST, WINDOW, build, cell, height, reach_at, way_down

from amadoi import InputError
from amadoi.geodata import mesh

MAIN = [(85001001, "西川", row, WEST) for row in range(5, COAST + 1)]
BRANCH = [(85001002, "支川", 20, column) for column in range(WEST, 12)]
TWIG = [(85001003, "枝川", row, 9) for row in range(16, 21)]
WHOLE_WAY = [
    *((row, 9, "枝川") for row in range(16, 21)),
    *((20, column, "支川") for column in range(9, WEST - 1, -1)),
    *((row, WEST, "西川") for row in range(20, COAST + 1)),
]


def table(folder, rows, header="河川番号,河川名,格子番号", form="{0},{1},{2}"):
    lines = [form.format(n, name, mesh.to_code(cell(*place))) for n, name, *place in rows]
    (folder / "1_2.csv").write_text("\r\n".join([header, *lines, ""]), "cp932")
    return folder / "1_2.csv"


@given(st.permutations(MAIN + BRANCH + TWIG + BRANCH[:3]))
def test_rows_in_any_order_and_repeated_give_the_same_way_down(tmp_path, rows):
    built = build(table(tmp_path, rows))
    assert way_down(built, reach_at(built, 16, 9)) == WHOLE_WAY
    assert built.network.river[reach_at(built, 20, WEST, "支川")] == 85001002


@given(st.lists(st.tuples(st.integers(0, 5), st.integers(10, 20), st.integers(4, 12)), max_size=60))
def test_any_table_gives_a_sound_network_with_every_row(tmp_path, scattered):
    rows = MAIN + [(85001000 + n, "", row, column) for n, row, column in scattered]
    built = build(table(tmp_path, rows))
    reaches = set(zip(built.network.river, built.cells[built.network.cell], strict=True))
    assert {(n, cell(*place)) for n, _, *place in rows if n % 1000} <= reaches


@pytest.mark.parametrize("header", ["river,mesh_code", "河川名,格子番号"])
def test_names_alone_will_do(tmp_path, header):
    built = build(table(tmp_path, MAIN + BRANCH + TWIG, header, "{1},{2}"))
    assert way_down(built, reach_at(built, 16, 9)) == WHOLE_WAY


def test_a_name_may_start_with_a_digit(tmp_path):
    rows = [(n, "1号排水路", row, column) for n, _, row, column in MAIN]
    built = build(table(tmp_path, rows, "river,mesh_code", "{1},{2}"))
    assert {name for *_, name in way_down(built, reach_at(built, 5, WEST))} == {"1号排水路"}


def test_a_blank_name_is_that_of_the_rivers_other_rows(tmp_path):
    rows = [(n, name if row == 9 else "", row, column) for n, name, row, column in MAIN]
    built = build(table(tmp_path, rows))
    assert {name for *_, name in way_down(built, reach_at(built, 5, WEST))} == {"西川"}


def test_cells_without_a_river_keep_their_number_and_drain_by_terrain(tmp_path):
    built = build(table(tmp_path, [*MAIN, (85001000, "", 30, EAST), (85001000, "", 12, WEST)]))
    reach = reach_at(built, 30, EAST)
    assert (built.network.river[reach], built.network.is_river[reach]) == (85001000, False)
    assert way_down(built, reach)[-1][:2] == (COAST, EAST)


def test_a_river_that_leaves_the_table_and_returns_is_bridged(tmp_path):
    built = build(table(tmp_path, MAIN[:8] + MAIN[20:]))
    assert [row for row, *_ in way_down(built, reach_at(built, 5, WEST))] == [
        *range(5, 13),
        *range(25, COAST + 1),
    ]
    assert any("bridged: 西川 at" in sentence for sentence in built.report)


def test_a_source_beside_another_system_does_not_drain_into_it(tmp_path):
    other = [(85002001, "東川", row, EAST) for row in range(5, COAST + 1)]
    arm = [(85002002, "腕川", 20, column) for column in range(11, EAST + 1)]
    built = build(table(tmp_path, MAIN + BRANCH + other + arm))
    assert way_down(built, reach_at(built, 20, 11, "支川"))[-1][2] == "西川"
    assert way_down(built, reach_at(built, 20, 11, "腕川"))[-1][2] == "東川"


@pytest.mark.parametrize(
    ("rows", "header", "message"),
    [
        ([(1.5, "西川", 5, WEST)], "river,name,mesh_code", "row 2: '1.5' is not a river number"),
        ([("", "西川", 5, WEST)], "河川番号,name,mesh_code", "row 2: '' is not a river number"),
        ([(8505090001, "", 5, WEST)], "river,name,mesh_code", "up to 8 digits"),
        (MAIN, "a,b,mesh_code", "no column river"),
        (MAIN, "river,name,c", "no column mesh_code"),
        ([(85001000, "", 5, WEST)], "river,name,mesh_code", "no river on the terrain"),
        ([(-1, "", 5, WEST)], "river,name,mesh_code", "lists no rivers"),
    ],
)
def test_a_wrong_table_is_refused(tmp_path, rows, header, message):
    with pytest.raises(InputError, match=message):
        build(table(tmp_path, rows, header))


def grid(folder, changes=(), shift=0.0):
    """Everything flows east, against the terrain."""
    codes = np.where(np.isnan(height()), 247, 1).astype(np.uint8)
    for row, column, code in changes:
        codes[row, column] = code
    transform = rasterio.Affine(*np.add(WINDOW.transform, (0, 0, shift, 0, 0, 0)))
    size = {"height": WINDOW.height, "width": WINDOW.width, "count": 1, "dtype": "uint8"}
    with rasterio.open(folder / "d8.tif", "w", crs=mesh.CRS, transform=transform, **size) as file:
        file.write(codes, 1)
    return folder / "d8.tif"


def test_a_d8_grid_drains_the_land_and_rivers_still_decide_their_own_flow(tmp_path):
    built = build(table(tmp_path, MAIN), flow_directions=grid(tmp_path, [(10, 12, 0)]))
    assert way_down(built, reach_at(built, 12, 7)) == [(12, c, "") for c in range(7, 24)]
    assert way_down(built, reach_at(built, 12, 2))[-1] == (COAST, WEST, "西川")
    assert any("stops inland" in sentence for sentence in built.report)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"changes": [(10, 12, 16)]}, r"run in a loop at 35.246°N 137.1[45]"),
        ({"changes": [(10, 12, 3)]}, "value 3 at 35.246°N"),
        ({"shift": 0.006}, "cannot be resampled"),
        ({"shift": 1.0}, "no flow directions in the areas"),
    ],
)
def test_a_wrong_d8_grid_is_refused(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        build(flow_directions=grid(tmp_path, **options))


def test_a_file_that_is_no_raster_is_refused(tmp_path):
    (tmp_path / "d8.tif").write_text("east")
    with pytest.raises(InputError, match=r"d8\.tif cannot be read as flow directions"):
        build(flow_directions=tmp_path / "d8.tif")
