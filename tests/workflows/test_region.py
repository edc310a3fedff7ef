import shutil
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from typer.testing import CliRunner

from amadoi import InputError, open_region
from amadoi.geodata import mesh
from amadoi.geodata.errors import InputWarning
from amadoi.geodata.mesh import Window
from amadoi.workflows.cli import app

VALLEY = Window.covering(137, 35, 137.1125, 35.2)


def build(command):
    return CliRunner().invoke(app, ["region", *command.split()], catch_exceptions=False).stdout


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    """A valley that falls to the south, whose lower end is 瀬戸市."""
    monkeypatch.chdir(tmp_path)
    shapes = [shapely.box(137, 35, 137.1125, 35.05), shapely.box(139, 35, 139.1, 35.1)]
    gpd.GeoDataFrame({"code": ["2320400", "2220500"]}, geometry=shapes, crs=4326).to_file("a.gpkg")
    row, column = np.indices(VALLEY.shape)
    table = pd.DataFrame({"mesh_code": mesh.to_code(VALLEY.cells()), "urban": 0.25})
    table["elevation"] = (300 - 10 * row + 40 * np.abs(column - 4)).ravel()
    table.to_csv("land.csv", index=False)


def test_a_region_takes_in_its_catchment_and_names_what_it_could_not_place():
    said = build(
        "out --areas a.gpkg --select 23 --terrain land.csv --urban land.csv --criteria aichi"
    )
    region = open_region("out")
    assert region.areas["code"].tolist() == ["2320400"]
    assert len(region.zones.item) == 9 * 6
    assert mesh.cell_at(35.15, 137.055) in region.cells
    assert (region.urban == 0.25).all()
    assert region.slope.min() == pytest.approx(10 / 926.6, rel=1e-3)
    assert region.assumptions == ()
    unplaced = region.placed(2023).unplaced
    assert unplaced
    assert f"{len(unplaced)} river criteria could not be placed" in said
    assert unplaced[0] not in said
    listed = Path("out/unplaced-criteria.txt")
    assert listed.read_text("utf-8").splitlines() == list(unplaced)
    build("out --areas a.gpkg")
    assert not listed.exists()


def test_a_region_is_replaced_but_another_folder_is_not(tmp_path):
    assert "flood is not assessed" in build("out --areas aichi --select 231,242")
    assert open_region("out").areas["name"].tolist() == ["名古屋市", "四日市市"]
    build("out --areas a.gpkg")
    assert open_region("out").areas["code"].tolist() == ["2220500", "2320400"]
    with pytest.raises(InputError, match="holds other files"):
        build(". --areas aichi")
    assert not (tmp_path / "region.json").exists()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--rivers a.gpkg", "Give --terrain too"),
        ("--select 22 --terrain land.csv", "land.csv has no terrain for the areas"),
        ("--urban absent.tif", "absent.tif does not exist"),
    ],
)
def test_bad_input_leaves_no_folder(tmp_path, options, cause):
    with pytest.raises(InputError, match=cause):
        build(f"out --areas a.gpkg {options}")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.gpkg", "land.csv"]


@pytest.mark.filterwarnings("ignore:'crs' was not provided")
def test_areas_without_a_crs_need_the_option_that_the_message_names():
    gpd.read_file("a.gpkg").to_crs(6675).set_crs(None, allow_override=True).to_file("bare.shp")
    with pytest.raises(InputError, match="--areas-crs"):
        build("out --areas bare.shp")
    with pytest.raises(InputError, match="'6668x' is not a CRS"):
        build("out --areas bare.shp --areas-crs 6668x")
    build("out --areas bare.shp --areas-crs EPSG:6675")
    build("stated --areas a.gpkg")
    np.testing.assert_array_equal(open_region("out").cells, open_region("stated").cells)


def lines(name, *courses):
    shapes = [shapely.LineString(course) for course in courses]
    return gpd.GeoDataFrame({"W05_004": name}, geometry=shapes)


MAIN = [(137.056, 35.19), (137.056, 35.001)]
BRANCH = [(137.005, 35.104), (137.056, 35.104)]


def river_names(folder):
    return set(open_region(folder).network.river_name) - {""}


def test_repeated_options_folders_and_globs_are_joined():
    Path("tiles").mkdir()
    land, areas = pd.read_csv("land.csv"), gpd.read_file("a.gpkg")
    land[:100].to_csv("tiles/north.csv", index=False)
    land[100:].to_csv("tiles/south.csv", index=False)
    Path("tiles/~$north.xlsx").write_bytes(b"\x05Excel")
    Path("tiles/README.txt").write_text("Elevation")
    areas[:1].to_file("a1.geojson")
    areas[1:].to_file("a2.geojson")
    lines(["本川"], MAIN).set_crs(4326).to_file("r1.geojson")
    lines(["本川", "支川"], MAIN, BRANCH).set_crs(4326).to_file("r2.geojson")
    build("whole --areas a.gpkg --select 23 --terrain land.csv --rivers r2.geojson")
    build(
        "out --areas a1.geojson --areas a2.geojson --select 23 --terrain tiles --urban tiles/*.csv "
        "--rivers r2.geojson --rivers r1.geojson"
    )
    whole, joined = open_region("whole"), open_region("out")
    np.testing.assert_array_equal(joined.slope, whole.slope)
    np.testing.assert_array_equal(joined.network.downstream, whole.network.downstream)
    assert (joined.urban == 0.25).all()
    assert river_names("out") == {"本川", "支川"}
    build("out --areas a?.geojson --select 22 --select 23")
    assert len(open_region("out").areas) == 2


def test_tables_of_river_cells_are_joined_but_not_to_lines():
    for name, column in (("本川", 4), ("支川", 5)):
        codes = mesh.to_code(VALLEY.cells().reshape(VALLEY.shape)[:, column])
        pd.DataFrame({"mesh_code": codes, "name": name}).to_csv(f"r{column}.csv", index=False)
    command = "out --areas a.gpkg --select 23 --terrain land.csv --rivers r?.csv"
    build(command)
    assert river_names("out") == {"本川", "支川"}
    with pytest.raises(InputError, match="tables alone, or lines alone"):
        build(f"{command} --rivers a.gpkg")
    pd.read_csv("r4.csv").assign(river_number=7).to_csv("r4.csv", index=False)
    with pytest.raises(InputError, match=r"r5\.csv has no river numbers"):
        build(command)


@pytest.mark.filterwarnings("ignore:'crs' was not provided")
@pytest.mark.parametrize("given", ["w05", "W05-08_23_GML.zip"])
def test_mlit_rivers_as_they_come(given):
    Path("w05").mkdir()
    streams = lines(["本川", "名称不明"], MAIN, BRANCH)
    streams.to_file("w05/W05-08_23-g_Stream.shp", encoding="cp932")
    streams.set_geometry(shapely.points(MAIN)).to_file("w05/W05-08_23-g_RiverNode.shp")
    Path("w05/W05-08_23-g_Stream.cpg").unlink()
    shutil.make_archive("W05-08_23_GML", "zip", "w05")
    with pytest.warns(InputWarning, match="no .prj.*JGD2000"):
        build(f"out --areas a.gpkg --select 23 --terrain land.csv --rivers {given}")
    assert river_names("out") == {"本川"}
