"""Maps that come in many files, as land cover, or as MLIT's downloads."""

import shutil

import geopandas as gpd
import numpy as np
import pytest
import rasterio
import shapely

from amadoi import InputError
from amadoi.geodata.errors import InputWarning
from amadoi.geodata.files import raster_tiles
from amadoi.geodata.files.rasters import read_terrain, read_urban
from amadoi.geodata.mesh import Window

WINDOW = Window.covering(137, 35, 137.025, 35 + 1 / 120)  # 52374000 and 52374001
HALF_CELLS = rasterio.Affine(1 / 160, 0, 137, 0, -1 / 240, 35 + 1 / 120)


def save(path, values, transform=HALF_CELLS, colours=None, nodata=None, dtype="uint8"):
    values = np.array(values, dtype)
    path.parent.mkdir(exist_ok=True)
    size = values.shape[::-1]
    with rasterio.open(path, "w", "GTiff", *size, 1, 4326, transform, dtype, nodata) as file:
        file.write(values, 1)
        if colours:
            file.write_colormap(1, colours)
    return path


@pytest.mark.parametrize("degrees", [0.001, 0.007, 0.03], ids=["fine", "middling", "coarse"])
def test_tiles_and_strips_equal_the_whole(tmp_path, monkeypatch, degrees):
    heights = np.random.default_rng(0).uniform(0, 900, (40, 50))
    window = Window.covering(137, 35 - 40 * degrees, 137 + 50 * degrees, 35)

    def tile(name, left, right):
        transform = rasterio.Affine(degrees, 0, 137 + left * degrees, 0, -degrees, 35)
        return save(tmp_path / name, heights[:, left:right], transform, dtype="float32")

    whole = read_terrain(tile("whole.tif", 0, 50), window)
    assert np.isfinite(whole[:-1, :-1]).all()
    tile("tiles/west.tif", 0, 17), tile("tiles/east.tif", 17, 50)
    save(tmp_path / "tiles/sea.tif", [[np.nan]], dtype="float32")
    monkeypatch.setattr(raster_tiles, "STRIP_PIXELS", 300)
    archive = shutil.make_archive(tmp_path / "tiles", "zip", tmp_path / "tiles")
    for given in (tmp_path / "tiles", archive):
        np.testing.assert_allclose(read_terrain(given, window), whole, atol=0.01)


def test_a_rural_tile_is_percent_like_its_neighbour(tmp_path):
    east = rasterio.Affine(1 / 160, 0, 137.0125, 0, -1 / 240, 35 + 1 / 120)
    tiles = save(tmp_path / "a.tif", [[1, 1]] * 2), save(tmp_path / "b.tif", [[83, 83]] * 2, east)
    with pytest.warns(InputWarning, match="read as percent"):
        np.testing.assert_allclose(read_urban(tiles, WINDOW), [[0.01, 0.83]], rtol=1e-6)


COVER = [[50, 10, 80, 80], [50, 0, 40, 50]]


@pytest.mark.parametrize(
    ("name", "values", "colours", "legend"),
    [
        ("cut.tif", COVER, {50: (250, 0, 0)}, "WorldCover"),
        ("ESA_WorldCover_10m.tif", COVER, None, "WorldCover"),
        ("cut.tif", [[70, 50, 110, 50], [91, 0, 10, 92]], {50: (0, 170, 0)}, "L03-b"),
    ],
)
def test_land_cover_of_a_known_legend(tmp_path, name, values, colours, legend):
    path = save(tmp_path / name, values, colours=colours, nodata=0)
    with pytest.warns(InputWarning, match=legend):
        np.testing.assert_allclose(read_urban(path, WINDOW), [[2 / 3, 1 / 4]], rtol=1e-6)


@pytest.mark.parametrize(
    ("values", "colours", "built_up"),
    [
        (COVER, None, 50),
        ([[80, 10, 50, 50], [80, 0, 40, 80]], {50: (0, 255, 255)}, 80),
        ([[2, 1, 6, 6], [2, 0, 3, 2]], None, 2),
        ([[190, 11, 61, 61], [190, 0, 210, 190]], None, 190),
    ],
)
def test_other_land_cover_needs_its_classes_named(tmp_path, values, colours, built_up):
    path = save(tmp_path / "cover.tif", values, colours=colours, nodata=0)
    with pytest.raises(InputError, match="--urban-classes"):
        read_urban(path, WINDOW)
    np.testing.assert_allclose(read_urban(path, WINDOW, [built_up]), [[2 / 3, 1 / 4]], rtol=1e-6)


def download(folder, name, **columns):
    """A sheet in both formats, unpacked and zipped, with its text in cp932 and no .cpg."""
    (unpacked := folder / "unpacked" / name).mkdir(parents=True)
    frame = gpd.GeoDataFrame(columns)
    frame = frame.set_geometry([shapely.box(137, 35, 138, 36)] * len(frame), crs=4612)
    frame.to_file(unpacked / f"{name}.shp", encoding="cp932")
    frame.to_file(unpacked / f"{name}.geojson")
    (unpacked / f"{name}.cpg").unlink()
    (unpacked / f"KS-META-{name}.xml").write_text("<meta/>")
    shutil.make_archive(folder / "zips" / f"{name}-jgd_GML", "zip", unpacked)


@pytest.mark.parametrize("given", ["zips", "zips/*.zip", "unpacked", "."])
def test_mlit_elevation(tmp_path, given):
    for sheet, codes, means in (
        ("5237", ["52374000", "52374001"], ["12.5", "unknown"]),
        ("5238", ["52384000"], ["unknown"]),
    ):
        download(tmp_path, f"G04-a-11_{sheet}", G04a_001=codes, G04a_002=means, G04a_003="99")
    np.testing.assert_array_equal(read_terrain(tmp_path / given, WINDOW), [[12.5, np.nan]])


@pytest.mark.parametrize("given", ["zips", "unpacked"])
def test_mlit_land_use(tmp_path, given):
    areas = {
        "田": [100, 0], "他農用地": [50, 0], "森林": [200, 0], "荒地": [10, 0],
        "建物用地": [300, 0], "道路": [70, 0], "鉄道": [30, 0], "他用地": [10, 0],
        "河川湖沼": [10, 0], "海浜": [10, 0], "海水域": [200, 1000], "ゴルフ場": [10, 0],
    }  # fmt: skip
    download(tmp_path, "L03-a-21_5237", メッシュ=["52374000", "52374001"], **areas)
    np.testing.assert_array_equal(read_urban(tmp_path / given, WINDOW), [[0.5, np.nan]])
    with pytest.raises(InputError, match="no column elevation"):
        read_terrain(tmp_path / given, WINDOW)


def test_old_land_use_is_refused(tmp_path):
    download(tmp_path, "L03-a-06_5237", L03a_001=["52374000"], L03a_002=[5])
    with pytest.raises(InputError, match="before 2009"):
        read_urban(tmp_path / "zips", WINDOW)
