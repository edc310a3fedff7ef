import numpy as np
import pyproj
import pytest
import rasterio

from amadoi import InputError
from amadoi.geodata import mesh
from amadoi.geodata.errors import InputWarning
from amadoi.geodata.files.rasters import TERRAIN, URBAN, read_on_mesh
from amadoi.geodata.mesh import Window

WINDOW = Window.covering(137, 35, 137.025, 35 + 1 / 120)  # two cells, side by side
HALF_CELLS = rasterio.Affine(1 / 160, 0, 137, 0, -1 / 240, 35 + 1 / 120)


@pytest.fixture
def raster(tmp_path):
    def raster(values, dtype="float32", transform=HALF_CELLS, crs=mesh.CRS, nodata=None, **tags):
        values, path = np.array(values, dtype), tmp_path / "grid.tif"
        with rasterio.open(
            path, "w", "GTiff", *values.shape[::-1], 1, crs, transform, dtype, nodata
        ) as file:
            file.write(values, 1)
            for name, value in tags.items():
                setattr(file, name, [value])
        return path

    return raster


@pytest.mark.filterwarnings("ignore::amadoi.geodata.errors.InputWarning")
@pytest.mark.parametrize(
    ("gap", "dtype", "nodata"),
    [(-500, "int16", -500), (-9999, "int16", None), (np.nan, "f4", None), (-3.4e38, "f4", None)],
)
def test_a_fine_raster_is_averaged_without_its_gaps(raster, gap, dtype, nodata):
    path = raster([[10, 20, gap, gap], [60, gap, gap, gap]], np.dtype(dtype).name, nodata=nodata)
    np.testing.assert_allclose(read_on_mesh(path, WINDOW, TERRAIN), [[30, np.nan]])


def test_an_urban_share_of_zero_counts_even_as_nodata(raster):
    path = raster([[1, 0, 0, 0], [0, 0, 0, 0]], "uint8", nodata=0)
    np.testing.assert_allclose(read_on_mesh(path, WINDOW, URBAN), [[0.25, 0]], atol=1e-7)


def test_scale_and_feet(raster):
    path = raster(np.full((2, 4), 1000), "int16", scales=0.1, units="ft")
    np.testing.assert_allclose(read_on_mesh(path, WINDOW, TERRAIN), 30.48, rtol=1e-6)


@pytest.mark.parametrize("metres", [100, 4000])
def test_a_projected_plane_stays_a_plane(raster, metres):
    x = np.arange(-40_000, 0, metres) + metres / 2
    transform = rasterio.Affine(metres, 0, -40_000, 0, -metres, -90_000)
    path = raster(np.tile(x / -100, (len(x), 1)), transform=transform, crs="EPSG:6675")
    to_plane = pyproj.Transformer.from_crs(mesh.CRS, 6675, always_xy=True)
    east, _ = to_plane.transform(*mesh.centres(WINDOW.cells())[::-1])
    np.testing.assert_allclose(read_on_mesh(path, WINDOW, TERRAIN)[0], east / -100, atol=0.5)


def test_percent_is_known_from_the_whole_file(raster):
    path = raster([[1, 1, 0, 0, 80], [1, 1, 0, 0, 80]], "uint8")
    with pytest.warns(InputWarning, match="read as percent"):
        np.testing.assert_allclose(read_on_mesh(path, WINDOW, URBAN), [[0.01, 0]], atol=1e-7)
    path = raster(np.ones((2, 4)), units="%")
    np.testing.assert_allclose(read_on_mesh(path, WINDOW, URBAN), 0.01)
    np.testing.assert_allclose(read_on_mesh(raster(np.ones((2, 4))), WINDOW, URBAN), 1)


@pytest.mark.parametrize(
    ("value", "what", "options", "cause"),
    [
        (24, URBAN, {}, "classes of land cover"),
        (101, URBAN, {}, "from 0 to 1, or in percent"),
        (-1, URBAN, {}, "from 0 to 1, or in percent"),
        (9001, TERRAIN, {}, "elevation in metres"),
        (np.nan, TERRAIN, {}, "no values"),
        (1, TERRAIN, {"crs": None}, "no coordinate reference system"),
    ],
)
def test_rasters_that_are_refused(raster, value, what, options, cause):
    with pytest.raises(InputError, match=rf"grid\.tif.*{cause}"):
        read_on_mesh(raster([[value]], **options), WINDOW, what)


def test_a_truncated_raster_is_refused(raster):
    path = raster(np.ones((200, 200)))
    path.write_bytes(path.read_bytes()[:9000])
    with pytest.raises(InputError, match="cannot be read as terrain"):
        read_on_mesh(path, WINDOW, TERRAIN)


@pytest.mark.parametrize(
    ("text", "what", "expected"),
    [
        (
            "メッシュコード,最高標高,平均標高(m)\n52374000,9,5\n52374001,9,-9999\n",
            TERRAIN,
            [5, np.nan],
        ),
        ("mesh_code,z\n523740001,10\n523740002,30\n523740011,7\n533946111,1\n", TERRAIN, [20, 7]),
        ("mesh code,urban (%)\n52374000,1\n52374001,0.5\n", URBAN, [0.01, 0.005]),
    ],
)
def test_tables_by_mesh_code(tmp_path, text, what, expected):
    (path := tmp_path / "table.csv").write_text(text, "cp932")
    np.testing.assert_allclose(read_on_mesh(path, WINDOW, what), [expected], rtol=1e-6)
