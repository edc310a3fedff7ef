import numpy as np
import pytest
import rasterio
import xarray as xr
from rio_cogeo import cog_validate
from toy import toy_fields, toy_rain, toy_region

import amadoi
from amadoi.geodata.mesh import Window

REGION = toy_region([("surface", 2, 9)], rivers={3: "一川"})


def test_a_risk_map_is_a_cog_with_jmas_colours_and_only_real_levels(tmp_path):
    window = Window.covering(135, 33, 142, 38)
    levels = np.random.default_rng(0).choice([0, 5, np.nan], window.shape)
    risk = xr.DataArray(levels, {"lat": window.lat, "lon": window.lon}, name="risk_landslide")
    amadoi.write_geotiff(risk[::-1], path := tmp_path / "risk.tif")
    assert cog_validate(path, strict=True)[0]
    with rasterio.open(path) as raster:
        assert (raster.crs.to_epsg(), raster.nodata, raster.units) == (6668, 255, ("level",))
        assert raster.bounds == pytest.approx((135, 33, 142, 38), abs=1e-9)
        np.testing.assert_array_equal(raster.read(1), np.nan_to_num(levels, nan=255))
        assert [raster.colormap(1)[n][:3] for n in (2, 3, 4, 5)] == [
            (242, 231, 0),
            (255, 40, 0),
            (170, 0, 170),
            (12, 0, 12),
        ]
        assert raster.overviews(1) == [2, 4]
        assert "Unofficial" in raster.tags()["notice"]
    for overview in (0, 1):
        with rasterio.open(path, overview_level=overview) as raster:
            assert set(np.unique(raster.read(1))) == {0, 5, 255}
    with pytest.raises(amadoi.InputError, match="must hold only"):
        amadoi.write_geotiff(risk / 2, path)


def test_an_index_has_a_band_for_each_time_and_reaches_go_to_their_cells(tmp_path):
    index = amadoi.basin_index(toy_rain(REGION, [20, 30], 60), REGION)
    amadoi.write_geotiff(index, tmp_path / "index.tif")
    with rasterio.open(tmp_path / "index.tif") as raster:
        assert raster.descriptions == ("2024-07-01T10:00:00+09:00", "2024-07-01T11:00:00+09:00")
        assert np.isnan(raster.nodata)
        np.testing.assert_array_equal(raster.read(2)[:, 3], index[1, index["river_name"] == "一川"])


def test_levels_become_a_geodataframe():
    levels = amadoi.decide(toy_fields(REGION, surface_index=9), REGION)
    frame = amadoi.to_geodataframe(levels[::-1], REGION)
    assert frame.crs.to_epsg() == 6668
    assert frame.iloc[0].geometry.bounds[0] == pytest.approx(137.125)
    with pytest.raises(amadoi.InputError, match="no area 9"):
        amadoi.to_geodataframe(levels.assign(area_code="9"), REGION)


def test_chances_have_a_band_for_each_time_and_level(tmp_path):
    rain = xr.concat([toy_rain(REGION, [0, mm], 60) for mm in (0, 80)], "member")
    chance = amadoi.chance_maps(rain, REGION)["chance_inundation"]
    amadoi.write_geotiff(chance.transpose("level", ...), path := tmp_path / "chance.tif")
    with rasterio.open(path) as raster:
        assert raster.descriptions[4] == "2024-07-01T11:00:00+09:00, level 2"
        np.testing.assert_array_equal(raster.read()[[0, 4, 5], 0, 0], [0, 0.5, np.nan])
    amadoi.write_geotiff(chance[1, 0].assign_coords(coarse=True), path)
    with rasterio.open(path) as raster:
        assert raster.descriptions[0].endswith(", coarse, level 2")
