import zipfile

import geopandas as gpd
import pytest
import shapely

from amadoi import InputError
from amadoi.geodata.errors import InputWarning
from amadoi.geodata.files.shapes import read_shapes
from amadoi.geodata.region.boundaries import read_areas


def squares(**columns):
    count = len(next(iter(columns.values())))
    shapes = [shapely.box(137 + i / 8, 35, 137 + (i + 1) / 8, 35.125) for i in range(count)]
    return gpd.GeoDataFrame(columns, geometry=shapes, crs=6668)


@pytest.fixture
def saved(tmp_path):
    def saved(frame, name="areas.geojson", **options):
        frame.to_file(tmp_path / name, **options)
        return tmp_path / name

    return saved


def test_n03_wards_become_their_city(saved):
    frame = squares(
        N03_001=["愛知県", "愛知県", "東京都", "北海道", "神奈川県", "愛知県", "千葉県"],
        N03_004=["千種区", "東区", "千代田区", "函館市", "幸区", "所属未定地", None],
        N03_007=["23101", "23102", "13101", "01202", "14132", "23000", None],
    )
    with pytest.warns(InputWarning, match="2 features with no area code"):
        areas, polygons = read_areas(saved(frame))
    assert areas[["code", "name", "prefecture_code"]].to_numpy().tolist() == [
        ["0120200", "函館市", "010000"],
        ["1310100", "千代田区", "130000"],
        ["1413000", "川崎市", "140000"],
        ["2310000", "名古屋市", "230000"],
    ]
    assert polygons[3].equals(shapely.box(137, 35, 137.25, 35.125))


@pytest.mark.parametrize(
    ("given", "codes"),
    [
        ([120200, 2321101], ["0120200", "2321101"]),
        ([110000, 120200], ["0110000", "0120200"]),
        ([1202.0, 23201.0], ["0120200", "2320100"]),
        (["012025", "232017"], ["0120200", "2320100"]),  # with check digits
        (["2810100", "2810200"], ["2810100", "2810200"]),  # JMA itself warns Kobe by ward
    ],
)
def test_forms_of_codes(saved, given, codes):
    assert read_areas(saved(squares(code=given)))[0]["code"].tolist() == codes


@pytest.mark.parametrize("encoding", ["cp932", "utf-8"])
@pytest.mark.parametrize("cpg", [None, "UTF-8", "SJIS", "1252"])
@pytest.mark.parametrize("zipped", [False, True])
def test_a_shapefile_is_decoded_whatever_its_cpg_says(saved, tmp_path, encoding, cpg, zipped):
    path = saved(squares(code=["2310000"], 名称=["髙浜市①"]), "a.shp", encoding=encoding)
    path.with_suffix(".cpg").unlink(missing_ok=True)
    if cpg:
        path.with_suffix(".cpg").write_text(cpg)
    if zipped:
        with zipfile.ZipFile(path := tmp_path / "all.zip", "w") as archive:
            for part in tmp_path.glob("a.*"):
                archive.write(part, f"行政区域/市町村{part.suffix}")
    assert read_areas(path)[0]["name"].tolist() == ["髙浜市①"]


@pytest.mark.parametrize("encoding", ["cp932", "utf-16", "utf-8-sig"])
def test_geojson_as_windows_saves_it(saved, encoding):
    path = saved(squares(code=["2310000"], name=["能登町"]))  # in cp932, 能 ends in a backslash
    path.write_bytes(path.read_text("utf-8").encode(encoding))
    assert read_shapes(path)["name"].tolist() == ["能登町"]


def test_a_projected_file_comes_back_in_degrees(saved):
    frame = read_shapes(saved(squares(code=["2310000"]).to_crs(6675), "a.gpkg"))
    assert frame.total_bounds == pytest.approx([137, 35, 137.125, 35.125], abs=1e-6)


def test_the_tokyo_datum_is_shifted(saved):
    frame = squares(code=["2310000"]).set_crs(4301, allow_override=True)
    west, south, *_ = read_shapes(saved(frame, "a.gpkg")).total_bounds
    assert (west, south) == pytest.approx((136.9970, 35.0032), abs=2e-4)


def test_a_crossed_ring_keeps_both_halves(saved):
    frame = squares(code=["2310000"])
    frame.geometry = [shapely.Polygon([(137, 35), (138, 36), (138, 35), (137, 36)])]
    with pytest.warns(InputWarning, match="repaired"):
        assert read_areas(saved(frame))[1][0].area == pytest.approx(0.5)


def test_choosing_columns_and_areas(saved):
    path = saved(squares(code=["1", "2"], N03_007=["23201", "24202"], label=["a", "b"]))
    with pytest.raises(InputError, match=r"both code and N03_007.*--code-column"):
        read_areas(path)
    areas, polygons = read_areas(path, ["24"], code_column="n03_007", name_column="label")
    assert (areas["name"].tolist(), polygons[0].bounds[0]) == (["b"], 137.125)
    with pytest.raises(InputError, match="no area whose code starts with 25"):
        read_areas(path, ["24", "25"], code_column="N03_007")


@pytest.mark.parametrize("column", [None, "CITY"])
@pytest.mark.parametrize("kind", [str, int])
def test_the_census_gives_prefecture_and_city_apart(saved, column, kind):
    frame = squares(
        PREF=[*map(kind, ["23", "23", "01", "23"])],
        CITY=[*map(kind, ["212", "212", "202", "212"])],
        CITY_NAME=["安城市", "安城市", "函館市", "安城市"],
        HCODE=[8101, 8101, 8101, 8154],
    )
    areas, polygons = read_areas(saved(frame), code_column=column)
    assert areas["code"].tolist() == ["0120200", "2321200"]
    assert polygons[1].equals(shapely.box(137, 35, 137.25, 35.125))  # without the harbour


def test_a_code_without_its_prefecture_is_remarked_on(saved):
    with pytest.warns(InputWarning, match="at most 3 digits"):
        read_areas(saved(squares(CITY=["212"])), code_column="CITY")


def test_degrees_need_no_prj_in_japan_alone(saved):
    (path := saved(squares(code=["2310000"]), "a.shp")).with_suffix(".prj").unlink()
    with pytest.warns(InputWarning, match="JGD2000 or JGD2011"):
        assert read_shapes(path).total_bounds.tolist() == [137, 35, 137.125, 35.125]
    frame = squares(code=["2310000"])
    saved(frame.set_geometry(frame.translate(-100)), "a.shp").with_suffix(".prj").unlink()
    with pytest.raises(InputError, match="no coordinate reference system"):
        read_shapes(path)


def test_files_that_are_refused(saved, tmp_path):
    good = squares(code=["2310000"])
    saved(good.to_crs(6675), "no-crs.shp").with_suffix(".prj").unlink()
    saved(good, "layers.gpkg", layer="one")
    saved(good, "layers.gpkg", layer="two")
    saved(good.to_crs(6675).set_crs(4326, allow_override=True), "metres.geojson")
    saved(good.set_geometry(good.boundary), "lines.geojson")
    saved(squares(label=["a"]), "no-code.geojson")
    saved(squares(code=["A1"]), "letters.geojson")
    for name in ("text.gpkg", "text.zip"):
        (tmp_path / name).write_text("hello")
    for name, cause in {
        "no-crs.shp": "no coordinate reference system",
        "layers.gpkg": "one or two",
        "metres.geojson": "do not fit its CRS",
        "lines.geojson": "lines or points",
        "no-code.geojson": "columns are: label",
        "letters.geojson": "not an area code",
        "text.gpkg": "cannot be read",
        "text.zip": "cannot be unpacked",
        "absent.shp": "does not exist",
    }.items():
        with pytest.raises(InputError, match=f"{name}.*{cause}"):
            read_areas(tmp_path / name)


def test_jmas_own_file_gives_the_parents(samples):
    areas, _ = read_areas(samples / "geo" / "areas.gpkg")
    assert len(areas) == 1788
    assert areas.iloc[0].tolist() == [
        *("0110000", "札幌市", "", "016012", "石狩中部", "016010", "石狩地方"),
        *("016000", "石狩・空知・後志地方"),
    ]
