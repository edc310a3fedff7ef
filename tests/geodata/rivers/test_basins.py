import numpy as np
import pytest
import shapely
from exactextract import exact_extract
from exactextract.raster import NumPyRasterSource
from valleys import (
    COAST,
    WEST,
    WINDOW,
    box,
    build,
    cell,
    degrees,
    line,
    reach_at,
    region_of,
    shapes,
    two_rivers,
)

from amadoi import InputError, open_region
from amadoi.geodata import mesh
from amadoi.geodata.region.store import save_region


def test_each_named_river_has_its_catchment_as_a_basin(tmp_path):
    save_region(region_of(build(two_rivers())), tmp_path / "region")
    region = open_region(tmp_path / "region")
    basins, network = region.basins, region.network
    assert {"西川", "東川", "支川"} <= set(basins.name)
    km2 = np.bincount(basins.zones.zone, basins.zones.weight)
    np.testing.assert_allclose(km2, network.catchment_km2[basins.outlet], rtol=1e-5)
    lat, lon = mesh.centres(region.cells)
    for basin, outline in enumerate(shapely.from_wkb(basins.outlines)):
        inside = np.flatnonzero(shapely.contains_xy(outline, lon, lat))
        assert outline.is_valid
        assert inside.tolist() == basins.zones.item[basins.zones.members(basin)].tolist()
    branch = basins.reaches.members(basins.name.tolist().index("支川"))
    assert "西川" not in network.river_name[basins.reaches.item[branch]]


def test_a_given_basin_drains_by_its_own_river_and_not_by_the_one_that_it_joins():
    delineated = build(two_rivers()).basins
    outline = shapely.from_wkb(delineated.outlines[delineated.name == "支川"][0])
    built = build(two_rivers(), basins=shapes(("上", outline), (None, box(8.5, 2, 12.5, 10))))
    basins, names = built.basins, built.network.river_name
    assert basins.name.tolist() == ["上", "basin 2"]
    assert basins.outlet.tolist() == [reach_at(built, 20, WEST, "支川"), reach_at(built, 12, WEST)]
    assert "西川" not in names[basins.reaches.item[basins.reaches.members(0)]]


def test_given_basins_are_included_whole_or_left_out():
    given = shapes(("西", box(1, 1, COAST, 12)), ("東", box(1, 13, COAST, 23)), column="流域名")
    built = build(two_rivers(), cells=[cell(12, WEST)], basins=given)
    assert built.basins.name.tolist() == ["西"]
    assert cell(COAST - 1, 2) in built.cells


@pytest.mark.parametrize(
    ("shape", "message"),
    [(line((1, 1), (5, 5)), "feature 1 is not a polygon"), (box(-9, 1, -5, 5), "no basin in")],
)
def test_wrong_basins_are_refused(shape, message):
    with pytest.raises(InputError, match=message):
        build(two_rivers(), basins=shapes(("上", shape)))


def test_zonal_statistics_agree_with_exactextract():
    disc = shapely.Point(degrees(17.3, 9.6)).buffer(0.07)
    ring = disc.difference(shapely.Point(degrees(16, 9)).buffer(0.02))
    given = shapes(("disc", disc), ("ring", ring), ("strip", box(3.2, 2.7, 30.9, 3.4)))
    built = build(two_rivers(), basins=given)
    random = np.random.default_rng(1)
    field = random.gamma(1, 20, WINDOW.shape).astype(np.float32)
    field[random.random(WINDOW.shape) < 0.1] = np.nan
    km2 = mesh.area_km2(WINDOW.cells()).reshape(WINDOW.shape)
    theirs = exact_extract(
        NumPyRasterSource(field, *WINDOW.bounds, srs_wkt=given.crs.to_wkt()),
        given,
        ["weighted_mean", "max"],
        weights=NumPyRasterSource(km2, *WINDOW.bounds, srs_wkt=given.crs.to_wkt()),
        output="pandas",
    )
    packed, zones = field.ravel()[WINDOW.index(built.cells)][None], built.basins.zones
    np.testing.assert_allclose(zones.mean(packed)[0], theirs["weighted_mean"], rtol=1e-5)
    np.testing.assert_array_equal(zones.highest(packed)[0][0], theirs["max"])
