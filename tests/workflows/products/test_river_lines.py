import geopandas
import numpy as np
import pytest
from valleys import WEST, build, cell, degrees, reach_at, region_of, two_rivers

from amadoi.geodata import mesh
from amadoi.workflows.products.river_lines import write_river_lines


@pytest.fixture(scope="module")
def built():
    return build(two_rivers())


def test_lines_open_in_a_gis_with_unknown_values_as_null(built, tmp_path):
    network = built.network
    index, risk = np.sqrt(network.catchment_km2), np.full(len(network), 255, np.uint8)
    risk[reach_at(built, 10, WEST)], index[reach_at(built, 11, WEST)] = 3, np.nan
    write_river_lines(region_of(built), index, risk, tmp_path / "rivers.gpkg")
    lines = geopandas.read_file(tmp_path / "rivers.gpkg")
    assert lines.crs == mesh.CRS and len(lines) == network.is_river.sum()
    assert lines.is_valid.all()
    assert lines["basin_index"].isna().sum() == 1
    (assessed,) = lines.dropna(subset="risk").itertuples()
    assert (assessed.risk, assessed.river_name) == (3, "西川")
    assert assessed.mesh_code == mesh.to_code(cell(10, WEST))
    assert assessed.basin_index == index[reach_at(built, 10, WEST)]
    np.testing.assert_allclose(assessed.geometry.coords, [degrees(10, WEST), degrees(11, WEST)])


@pytest.mark.parametrize(("dtype", "unknown"), [(np.float32, np.nan), (np.uint8, 255)])
@pytest.mark.parametrize("rivers", [("西川", "支川"), ("支川", "西川")])
def test_a_cell_takes_its_highest_known_value(built, dtype, unknown, rivers):
    one, other = (reach_at(built, 20, WEST, name) for name in rivers)
    values = np.full(len(built.network), unknown, dtype)
    expected = np.full(len(built.cells), unknown, dtype)
    values[one] = expected[built.network.cell[one]] = 3
    np.testing.assert_array_equal(built.network.highest_per_cell(values), expected)
    values[other] = 2
    np.testing.assert_array_equal(built.network.highest_per_cell(values), expected)
