"""`amadoi fetch region`, against the stand-in's invented island."""

import csv
import io
import zipfile

import jma_places
import numpy as np
import pytest
import rasterio
from command import run
from jma_places import KIJUN
from jma_rain import HOUR, JmaRain
from jobs import Job
from reports import data_of
from toy import NOW

from amadoi.geodata import times
from amadoi.geodata.events.issued import in_force
from amadoi.geodata.region.land import values_at
from amadoi.geodata.region.store import open_region
from amadoi.geodata.services import amedas, gsi_elevation, jma_areas, jma_criteria, mlit
from amadoi.geodata.services.web import ServiceError, Web

CODES = ["2120100", "2120200", "2120300"]
CELLS = 375  # with those upstream


@pytest.fixture(autouse=True)
def offices(stand_in, monkeypatch):
    monkeypatch.setattr(times, "clock", lambda: NOW)
    return jma_places.serve(stand_in, jma_places.tiny())


@pytest.fixture
def fetch(tmp_path):
    def fetch(*options):
        assert run("fetch", "region", "岐阜県", "--out", tmp_path / "gifu", *options) == 0
        return open_region(tmp_path / "gifu")

    return fetch


def gaps(region):
    return " ".join(note for note in region.notes if note.startswith("Not fetched"))


def cycle(folder, stand_in, monkeypatch):
    """One cycle of a job that fetches, in heavy rain."""
    jma = JmaRain(stand_in, lambda *_: 70, NOW, bounds=(136.5, 35.3, 137.3, 35.7))
    listed = jma.listed
    jma.listed = lambda: listed()[-26:-20]
    monkeypatch.setattr(amedas, "KEPT", 6 * HOUR)
    job = Job(folder / "job", region="../gifu", fetch=True)
    assert job.cycle("--cold-start") == 0
    return job


def test_a_region_has_all_that_drains_into_it_and_no_more_is_fetched(fetch, stand_in):
    region = fetch()
    assert region.areas["code"].tolist() == CODES and not gaps(region) and not region.assumptions
    assert region.areas.iloc[0].tolist()[3:] == [
        "210011", "谷筋", "210010", "南部", "210000", "岐阜県"
    ]  # fmt: skip
    assert len(region.cells) == CELLS and "大川" in region.network.river_name
    assert region.urban == pytest.approx(values_at(jma_places.tiny().urban, region.cells))
    assert stand_in.asked("*/nagano/*") == [f"{KIJUN}/nagano/1_2_nagano.csv"]
    assert len(stand_in.asked("*.zip")) == 4 and not stand_in.asked("*W05*")
    stand_in.reset_counts()
    assert fetch().fingerprint == region.fingerprint and stand_in.bytes == 0


def test_the_credits_and_the_official_levels_reach_the_products(
    fetch, offices, stand_in, tmp_path, monkeypatch
):
    notes = fetch().notes
    assert len(notes) == 4 and all("fetched 2024-07-01" in n and "https://" in n for n in notes)
    offices.issue(CODES[0], "landslide", 4)
    job = cycle(tmp_path, stand_in, monkeypatch)
    latest = job.folder / "out/latest"
    assert set(notes) <= set(job.bulletin()["notes"])
    assert job.levels().groupby("hazard")["level"].max()[["heavy_rain", "landslide"]].min() >= 4
    with rasterio.open(next(latest.glob("**/*.tif"))) as raster:
        assert raster.tags()["notes"] == " ".join(notes) and "気象庁" in raster.tags()["rain"]
    assert set(notes) <= set(data_of(latest / "report.html")["region"]["notes"])
    assert in_force(job.folder / "out/issued.csv").levels["level"].max() == 4

    stand_in.fail(status=503)
    assert job.cycle() == 0


def test_without_a_table_its_levels_are_not_assessed(fetch, stand_in, tmp_path, monkeypatch):
    stand_in.fail("*/gifu/2_*", status=503)
    stand_in.fail("*/2_2_*", body="a,b\n1,2\n")
    stand_in.fail("*/1_2_gifu*", body="<html>")
    said = gaps(fetch())
    assert "1_2, 2_1, 2_2, 2_3 for gifu" in said and "heavy rain by rivers; landslide" in said
    job = cycle(tmp_path, stand_in, monkeypatch)
    rows = job.levels().set_index("hazard")
    assert rows.loc["landslide", "level"].isna().all()
    assert rows.loc["heavy_rain", "quality"].str.contains("partial").all()
    assert said in " ".join(job.bulletin()["notes"])


def test_without_any_table_jma_is_not_credited_for_them(fetch, stand_in):
    stand_in.fail("*/kijun/*", status=404)
    region = fetch()
    assert not len(region.criteria) and "all hazards" in gaps(region)
    assert not any(KIJUN in note for note in region.notes) and region.network is not None


def test_temporary_criteria_amend_the_ordinary_ones(fetch, stand_in):
    table = jma_places.criteria_table(jma_places.tiny(), "/1_1_gifu.csv")
    stand_in.add(f"{KIJUN}/gifu/1_1_zantei.csv", table.replace(b",16,9\r", b",11,6\r"))
    links = ["gifu/1_1_zantei.csv", "gifu/1_1_gifu.csv", "https://other.example/1_2_gifu.csv"]
    stand_in.add(f"{KIJUN}/gifu.html", jma_places.page(links))
    region = fetch()
    surface = region.criteria.value[region.criteria.is_any("surface")]
    assert set(surface.tolist()) == {40, 28, 11, 6} and not stand_in.asked("other.example*")


def test_an_outage_does_not_replace_a_fuller_region(fetch, stand_in, tmp_path):
    stand_in.fail("*/gifu.html", status=404)
    assert "temporary criteria" in gaps(fetch())
    stand_in.fail("*L03*", status=503)
    assert "is kept" in run("fetch", "region", "gifu", "--out", tmp_path / "gifu")
    assert not open_region(tmp_path / "gifu").assumptions
    stand_in.mend()
    assert not gaps(fetch())


def test_tiles_stand_in_for_a_sheet_of_terrain_and_land_use_is_assumed(fetch, stand_in):
    stand_in.fail("*G04-a-11_5337*", body="<html>Maintenance</html>")
    stand_in.fail("*L03*", status=404)
    region = fetch()
    assert len(region.cells) == CELLS and any("国土地理院" in note for note in region.notes)
    assert gaps(region) == "Not fetched: land use. The urban share is assumed there."
    assert not any("L03" in note for note in region.notes) and len(region.assumptions) == 1


@pytest.mark.parametrize("status", [404, 503])
def test_a_catchment_is_never_cut_short(fetch, stand_in, status):
    stand_in.fail("*G04-a-11_5337*", status=503)
    stand_in.fail("*/dem_png/*", status=status)
    region = fetch()
    assert region.network is None and "Rivers are not assessed" in gaps(region)
    assert not any("Terrain" in note for note in region.notes)


@pytest.mark.parametrize("fails", [False, True])
def test_river_lines_are_used_on_request(fetch, stand_in, fails):
    stand_in.fail("*W05-08_20*", status=404, times=fails)
    region = fetch("--w05")
    assert "大川" in region.network.river_name and ("W05" in gaps(region)) == fails
    assert any("non-commercial" in note for note in region.notes) != fails


@pytest.mark.parametrize(("pattern", "zips"), [("*class20s_*", 0), ("*class20s*", 1)])
def test_outlines_have_two_more_sources(fetch, stand_in, pattern, zips):
    stand_in.fail(pattern, status=404)
    region = fetch()
    assert region.areas["code"].tolist() == CODES
    assert len(stand_in.asked("*/20260226_*")) == zips
    assert ("other prefectures" in gaps(region)) == (not zips)


def test_a_broken_download_goes_on_and_a_far_outline_is_not_missed(fetch, stand_in):
    stand_in.fail("*G04-a-11_5336*", cut=5000, times=1)
    stand_in.fail("*class20s_5*", status=404)
    assert not gaps(fetch())
    assert [r.status for r in stand_in.log if "G04-a-11_5336" in r.url] == [200, 206]


@pytest.mark.parametrize("body", ["<html>", "[]", {"class20s": {"../x": {"name": "a"}}}])
def test_without_areas_nothing_is_built(stand_in, tmp_path, body):
    stand_in.add(jma_areas.TREE, body)
    assert jma_areas.TREE in run("fetch", "region", "gifu", "--out", tmp_path / "gifu")
    assert not (tmp_path / "gifu").exists()


def test_a_folder_that_cannot_serve_is_refused(stand_in, tmp_path, monkeypatch):
    (mine := tmp_path / "mine.txt").write_text("")
    assert "other files" in run("fetch", "region", "gifu", "--out", tmp_path)
    assert "is a file" in run("fetch", "region", "gifu", "--out", mine) and not stand_in.requests
    monkeypatch.setenv("AMADOI_CACHE", str(mine))
    assert "AMADOI_CACHE" in run("fetch", "region", "gifu", "--out", tmp_path / "gifu")


def zip_of(name, size=1, packing=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", packing) as archive:
        archive.writestr(name, bytes(size))
    return packed.getvalue()


@pytest.mark.parametrize(
    ("body", "message"),
    [
        (b"PK", "not a zip"),
        (zip_of("../a.shp"), "leads out"),
        (zip_of("C:\\a.shp"), "leads out"),
        (zip_of("a.shp", 10_001), "10,000 bytes"),
        (zip_of("a.shp", packing=zipfile.ZIP_BZIP2), "cannot be capped"),
        (zip_of("a.shp", 10_000), "the file"),
    ],
    ids=range(6),
)
def test_a_bad_zip_is_refused_and_not_kept(stand_in, monkeypatch, body, message):
    monkeypatch.setattr(mlit, "MOST_SHEET_BYTES", 1000)
    stand_in.add("*G04*", body)
    with Web() as web, pytest.raises(ServiceError, match=f"5336.*{message}"):
        mlit.terrain(web, 5336)
    assert not list(web.cache.folder.glob("downloads/*.zip"))


def test_saved_responses(samples, stand_in):
    saved = samples / "web"
    stand_in.add(jma_areas.TREE, (saved / "areas/area.json").read_bytes())
    stand_in.add(jma_areas.PARTS[3], (saved / "areas/class20s_3.json").read_bytes())
    stand_in.add("*/8/229/94.png", (saved / "gsi/dem_png_8_229_94.png").read_bytes())
    with Web() as web:
        assert jma_areas.check(web) == "1,788 areas under 58 offices"
        assert list(jma_areas.map_outlines(web, jma_areas.PARTS[3:4])[0]) == ["1336200"]
        text = np.genfromtxt(saved / "gsi/dem_8_229_94.txt", delimiter=",")
        np.testing.assert_allclose(gsi_elevation.read_tile(web, 229, 94, 8), text, atol=0.011)
    for row in csv.DictReader((saved / "criteria/slugs.csv").read_text("utf-8").splitlines()):
        assert jma_criteria.slug_of(row["office"]) == row["slug"]
    listed = (saved / "ksj/urls_G04-a_W05.csv").read_text("utf-8")
    ours = [mlit.rivers_address(f"{n:02}") for n in range(1, 48)]
    ours += [mlit.TERRAIN.format(sheet=sheet) for sheet in (5336, mlit.SMALL_SHEET)]
    assert [url for url in ours if url.removeprefix(mlit.HOME) not in listed] == []
