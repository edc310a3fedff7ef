import subprocess
import sys

import numpy as np
import pytest
import shapely

from amadoi.geodata import mesh
from amadoi.geodata.mesh import Window
from amadoi.geodata.region.aichi import aichi, aichi_areas
from amadoi.geodata.region.boundaries import read_areas
from amadoi.geodata.region.land import filled, slope_at

WINDOW = Window.covering(137, 35, 137.1, 35.05)


def test_a_plane_has_one_slope_up_to_its_edges_and_holes():
    row, column = np.indices(WINDOW.shape)
    height = 30 * row * mesh.CELL_HEIGHT_KM + 40 * column * mesh.width_km(WINDOW.cells()[0])
    height[2, 3] = np.nan
    slope = slope_at((WINDOW, height), WINDOW.cells())
    np.testing.assert_allclose(slope, np.where(np.isnan(height), np.nan, 0.05).ravel(), rtol=1e-3)


def test_the_sea_floor_does_not_make_a_cliff_of_the_coast():
    height = np.where(np.indices(WINDOW.shape)[1] < 4, 2.0, -2000.0)
    assert slope_at((WINDOW, height), WINDOW.cells()).max() < 0.01


def test_gaps_are_filled_from_nearby_and_reported():
    cells = WINDOW.cells()[:8]  # a row, 1.14 km apart
    values, report = filled(cells, np.array([0.9] + [np.nan] * 7, np.float32), 0.5, "urban share")
    assert values == pytest.approx([0.9] * 5 + [0.5] * 3)
    assert "nearby in 4 cells" in report[0]
    assert "assumed to be 0.5 in 3 cells" in report[1]


def test_the_built_in_region():
    region = aichi()
    in_aichi = (region.areas["prefecture_code"] == "230000").to_numpy()
    assert (len(region.areas), in_aichi.sum(), region.network) == (56, 55, None)
    assert {"豊田市西部", "豊田市東部", "四日市市"} <= set(region.areas["name"])
    assert (region.areas != "").all(axis=None)
    assert region.zones.weight[in_aichi[region.zones.zone]].sum() == pytest.approx(5173, rel=0.01)
    assert "0.02" in region.assumptions[0]
    assert "0.5" in region.assumptions[1]
    polygons = aichi_areas()[1]
    assert shapely.area(polygons).sum() == pytest.approx(shapely.union_all(polygons).area, rel=1e-5)


def test_the_built_in_region_needs_no_gis_library():
    code = "import amadoi, sys; amadoi.open_region('aichi'); print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"geopandas", "pyogrio", "rasterio", "pyflwdir"} & set(modules)


def test_the_built_in_areas_match_jmas_detailed_ones(samples):
    theirs, detailed = read_areas(samples / "geo" / "areas.gpkg", ["23", "24202"])
    ours, polygons = aichi_areas()
    assert ours.drop(columns="name_en").equals(theirs.drop(columns="name_en"))
    assert (shapely.area(polygons & detailed) / shapely.area(polygons | detailed)).min() > 0.9
