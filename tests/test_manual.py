"""The README and the tutorials work as written, and the generated pages are current."""

import re
import signal
from pathlib import Path

import geopandas
import jma_places
import make_reference
import matplotlib.pyplot as plt
import pytest
import rasterio
import surface
from jma_rain import HOUR, JmaRain, stamp
from manual import ROOT, blocks, commands, follow
from toy import NOW

from amadoi.geodata import times
from amadoi.geodata.services import amedas, radar_archive
from amadoi.workflows.cli.live import HOST, PORT
from amadoi.workflows.live import run as live
from amadoi.workflows.live import server

pytestmark = pytest.mark.filterwarnings("error::FutureWarning")


def tutorial(name):
    return f"docs/tutorials/{name}.md"


@pytest.fixture(autouse=True)
def _own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def services(stand_in, monkeypatch):
    """`amadoi live` finds an invented island and a free port, and gets Ctrl+C after a cycle."""
    monkeypatch.setattr(times, "clock", lambda: NOW)
    monkeypatch.setattr(amedas, "KEPT", 16 * HOUR)  # a week would only take longer
    jma_places.serve(stand_in, jma_places.tiny())
    jma = JmaRain(stand_in, lambda *_: 12, NOW, bounds=(136.5, 35, 137.7, 36))
    listed = jma.listed
    jma.listed = lambda: [row for row in listed() if row["validtime"] >= stamp(NOW - HOUR)]
    monkeypatch.setattr(radar_archive, "read_rain", lambda *_: None)  # it has tests of its own
    address = server.Address
    monkeypatch.setattr(server, "Address", lambda host, _, names: address(host, 0, names))
    monkeypatch.setattr(live, "wait_until", lambda _: signal.raise_signal(signal.SIGINT))


def test_the_readme():
    # The tutorials run its two commands. What is left installs, or starts these very tests.
    done = {"amadoi demo": "maps", "amadoi live gifu": "watch"}
    for command, name in done.items():
        assert any(command.split() in commands(text) for _, text in blocks(tutorial(name)))
    assert follow("README.md", done) == [
        "make demo",
        "make test",
        "py -m venv .venv",
        "pip install -c constraints.txt .",
    ]
    recipes = dict(
        re.findall(r"^(\w+):.*\n\t\$\(BIN\)/(.*)", (ROOT / "Makefile").read_text(), re.M)
    )
    assert recipes["demo"] == "amadoi demo" and recipes["test"].startswith("pytest")


def test_watching_a_prefecture(services, capsys):
    page = tutorial("watch")
    assert follow(page) == []
    assert "In force at" in capsys.readouterr().out
    assert Path("amadoi-gifu/out/latest/report.html").exists()
    assert f"<http://{HOST}:{PORT}/>" in (ROOT / page).read_text("utf-8")


def test_studying_a_storm():
    plt.close("all")
    assert follow(tutorial("storm")) == []
    assert len(plt.get_fignums()) == 2
    plt.close("all")


def test_making_maps():
    page = tutorial("maps")
    assert follow(page) == []
    named = re.findall(r"`(\w+\.(?:tif|gpkg|csv|html))`", (ROOT / page).read_text("utf-8"))
    assert named and all(Path("maps", name).exists() for name in named)
    with rasterio.open("maps/risk_landslide.tif") as raster:
        assert raster.crs.to_epsg() == 6668 and raster.colormap(1)[2][:3] == (242, 231, 0)
        assert "Unofficial" in str(raster.tags())
    assert geopandas.read_file("maps/areas.gpkg")["level"].max() == 5
    assert geopandas.read_file("maps/rivers.gpkg")["risk"].max() >= 3
    assert surface.of_replay(Path("maps")) == surface.listed("replay")


@pytest.mark.parametrize("page", ["README", "docs/tutorials/watch"])
def test_a_translation_has_the_same_code(page):
    english, japanese = (
        [commands(text) for _, text in blocks(page + ending)] for ending in (".md", ".ja.md")
    )
    assert english and english == japanese


def test_the_reference_is_current():
    for path, text in make_reference.pages().items():
        assert path.read_text("utf-8") == text, "Run `python scripts/make_reference.py`."


@pytest.mark.parametrize("kind", surface.KINDS)
def test_the_public_surface_is_as_listed(kind):
    """A line may be added to the list or gain an option. None may go: users rely on it."""
    assert list(surface.KINDS[kind]()) == surface.listed(kind)
