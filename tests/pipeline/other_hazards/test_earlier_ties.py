"""A region that was stored with the first release's bundled criteria.

That release made the fixture, by `amadoi region region` with the `OPTIONS` below.
"""

import shutil
from pathlib import Path

import pytest
from command import run
from grib import write_rain
from jobs import STEP, Job, at
from observed import assess, seen
from toy import NOW, toy_fields

import amadoi

OPTIONS = "--areas", "aichi", "--select", "23202,23212,23237,23424", "--criteria", "aichi"


@pytest.fixture
def stored(tmp_path):
    shutil.unpack_archive(Path(__file__).parents[2] / "fixtures/earlier-ties.zip", tmp_path / "old")
    return tmp_path / "old/region"


def warned(levels, hazard):
    return set(levels.query("hazard == @hazard and level > 0")["area_name"])


def test_it_decides_as_it_did_and_is_told_by_its_summary(stored):
    region = amadoi.open_region(stored)
    rain = amadoi.decide(toy_fields(region, surface_index=50), region)
    assert warned(rain, "inundation") == {"岡崎市", "安城市", "あま市", "大治町"}
    rows = seen("water_level", 6.5, place="岩津"), seen("water_level", 1.2, place="新居屋")
    levels = assess(*rows, region=region)
    assert warned(levels, "flood_fighting") == {"岡崎市", "安城市"}
    assert warned(levels, "river") == {"岡崎市", "安城市", "あま市"}
    assert "flood_fighters" not in region._repr_html_()


def test_building_it_again_corrects_the_ties_under_a_running_job(stored, tmp_path):
    job = Job(tmp_path / "job", region=str(stored), observations="seen.csv")
    rows = f"{at(0)},岩津,water_level,6.5\n{at(0)},新居屋,water_level,1.2\n"
    (job.folder / "seen.csv").write_text("time,place,element,value\n" + rows, "utf-8")
    window = amadoi.open_region(stored).window
    write_rain(job.folder / "rain/0.bin", 0, window, NOW)
    assert job.cycle("--cold-start") == 0
    assert run("region", stored, *OPTIONS) == 0
    write_rain(job.folder / "rain/1.bin", 0, window, NOW + STEP)
    assert job.cycle() == 0
    assert warned(job.levels(), "flood_fighting") == {"岡崎市"}
    assert warned(job.levels(), "river") == {"岡崎市", "安城市", "あま市", "大治町"}
    assert "flood_fighters" in amadoi.open_region(stored)._repr_html_()
