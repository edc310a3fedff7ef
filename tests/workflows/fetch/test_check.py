"""`amadoi fetch check`."""

import re

import jma_places
import pytest
from command import run
from jma_rain import JmaRain
from toy import NOW

from amadoi.geodata import times
from amadoi.geodata.services import radar_archive
from amadoi.geodata.services.web import Web
from amadoi.workflows.fetch import check


@pytest.fixture
def failures(stand_in, monkeypatch, capsys):
    """Runs the command, and gives each failed service's line. The radar has tests of its own."""
    monkeypatch.setattr(times, "clock", lambda: NOW)
    jma_places.serve(stand_in, jma_places.tiny())
    JmaRain(stand_in, lambda *_: 12, NOW, bounds=(136.5, 35, 137.7, 36))
    monkeypatch.setattr(
        radar_archive, "read_rain", lambda web, *_: web.get(radar_archive.ROOT, most_bytes=9)
    )
    stand_in.add(radar_archive.ROOT, "GRIB")

    def failures():
        code, said = run("fetch", "check"), capsys.readouterr().out
        found = dict(re.findall(r"FAILED  (.*?): (.*)", said))
        assert code == bool(found) and f"{12 - len(found)} of 12" in said
        assert "fetch check" not in said
        return found

    return failures


def test_all_is_tried_with_little_traffic(failures, stand_in):
    assert failures() == {} and stand_in.requests <= 25
    large = [r.size for r in stand_in.log if re.search("W05|GIS.zip", r.url)]
    assert large == [4, 4]


def test_each_change_is_charged_to_its_own_service(failures, stand_in):
    changes = {
        "JMA areas": ("*/area.json", {"class20s": {"2120100": {"name": "a"}}}, "`parent`"),
        "JMA outlines": ("*/class20s_3.json", {"features": [1]}, "GeoJSON"),
        "JMA detailed outlines": ("*/gis.html", "<html>", "links no zip"),
        "JMA criteria": ("*/1_2_miyakojima.csv", "code,value\n1,2", "1_2_miyakojima.csv"),
        "MLIT rivers": ("*W05*", "<html>", "not a zip"),
        "MLIT land use": ("*L03*", None, "not found"),
        "GSI terrain": ("*/dem_png/*", "GIF89a", "PNG"),
        "JMA warnings": ("*/r8/*", {"areaTypes": []}, "dated reports"),
    }
    for pattern, body, _ in changes.values():
        stand_in.add(pattern, body)
    found = failures()
    assert found.keys() == changes.keys()
    assert [name for name, change in changes.items() if change[2] not in found[name]] == []


@pytest.mark.parametrize("fault", [{"status": 503}, {"body": "<html>Sign in"}, {"delay": 60}])
def test_no_service_passes_without_an_answer(failures, stand_in, monkeypatch, fault):
    monkeypatch.setattr(check, "SECONDS", 0.1)
    stand_in.fail(**fault)
    assert len(failures()) == 12


def test_an_unforeseen_error_is_a_finding(failures, monkeypatch):
    monkeypatch.setattr(Web, "peek", lambda *_: 1 / 0)
    assert "ZeroDivisionError" in failures()["MLIT rivers"]
