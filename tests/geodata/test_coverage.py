import numpy as np
import pytest
import shapely
from exactextract import exact_extract
from exactextract.raster import NumPyRasterSource
from hypothesis import given
from hypothesis import strategies as st

from amadoi.geodata import mesh
from amadoi.geodata.coverage import cover
from amadoi.geodata.files.shapes import repaired
from amadoi.geodata.mesh import Window
from amadoi.geodata.region.aichi import aichi_areas

WINDOW = Window.covering(137, 35, 137.1, 35.05)


def test_shares_agree_with_exactextract():
    _, polygons = aichi_areas()
    zone, cell, km2 = cover(polygons)
    window = Window.around(cell, margin=1)
    raster = NumPyRasterSource(window.cells().reshape(window.shape), *window.bounds)
    features = [{"type": "Feature", "geometry": p.__geo_interface__} for p in polygons]
    for number, result in enumerate(exact_extract(raster, features, ["values", "coverage"])):
        theirs, own = result["properties"], zone == number
        np.testing.assert_allclose(
            window.unpack(cell[own], km2[own] / mesh.area_km2(cell[own]), 0),
            window.unpack(theirs["values"], theirs["coverage"], 0),
            atol=2e-6,
        )


# In quarter cells, so that many points fall on the edges and corners of cells.
@given(st.lists(st.tuples(st.integers(0, 32), st.integers(0, 24)), min_size=4, max_size=12))
def test_shares_agree_with_intersections(points):
    ring = np.array(points) / [320, 480] + [137, 35]
    (polygon,) = repaired(np.array([shapely.Polygon(ring)]))
    _, cell, km2 = cover(np.array([polygon]))
    lat, lon = mesh.centres(WINDOW.cells())
    boxes = shapely.box(lon - 1 / 160, lat - 1 / 240, lon + 1 / 160, lat + 1 / 240)
    expected = shapely.area(shapely.intersection(boxes, polygon)) * 80 * 120
    shares = WINDOW.unpack(cell, km2 / mesh.area_km2(cell), 0).ravel()
    np.testing.assert_allclose(shares, expected, atol=2e-6)


def test_a_border_along_cell_edges_brings_in_no_neighbours():
    hole = shapely.box(137.0125, 35.025, 137.025, 35.025 + 1 / 120)
    _, cell, km2 = cover(np.array([shapely.box(*WINDOW.bounds) - hole]))
    assert set(WINDOW.cells()) - set(cell) == {mesh.cell_at(35.03, 137.02).item()}
    assert km2 == pytest.approx(mesh.area_km2(cell))


@pytest.mark.parametrize("radius", [1e-3, 1e-8])
def test_an_area_smaller_than_a_cell_gets_its_cell(radius):
    zone, cell, km2 = cover(
        np.array([shapely.Polygon(), shapely.Point(137.005, 35.005).buffer(radius)])
    )
    assert (zone.tolist(), cell.tolist()) == ([1], [mesh.cell_at(35.005, 137.005)])
    assert km2[0] > 0
