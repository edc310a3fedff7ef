"""What the server answers, and what it refuses."""

import json
import re
import shutil
import signal
import socket
import subprocess
import sys
from contextlib import contextmanager

import httpx
import numpy as np
import pytest
import rasterio
import shapely
from command import run
from jobs import REGION, STEP, Job
from served import write_official
from toy import EAST, MINUTE, NOW, WEST

from amadoi.geodata import times
from amadoi.geodata.errors import InputError
from amadoi.geodata.events.issued import FRESH_FOR
from amadoi.workflows.cycle.job import read_job
from amadoi.workflows.live import hosts, routes, server
from amadoi.workflows.live.server import Address, serving

LAST = NOW + 4 * STEP
SECOND = np.timedelta64(1, "s")


@pytest.fixture(scope="module")
def stormy(tmp_path_factory):
    job = Job(tmp_path_factory.mktemp("job"))
    with pytest.MonkeyPatch.context() as patch:
        job.deliver(0, 1, 2)
        for step in (3, 4):
            set_clock(patch, NOW + step * STEP)
            job.run(step)
    return job


def set_clock(patch, time):
    patch.setattr(times, "clock", lambda: time)


@contextmanager
def client_of(job, *names):
    with (
        serving(read_job(job.file), Address("127.0.0.1", 0, names)) as url,
        httpx.Client(base_url=url) as client,
    ):
        yield client


@pytest.fixture
def job(stormy, tmp_path, monkeypatch):
    set_clock(monkeypatch, LAST)
    return stormy.copy(tmp_path / "job")


@pytest.fixture
def client(job):
    with client_of(job) as client:
        yield client


def test_the_newest_products_are_at_the_root_and_nothing_is_written(job, client):
    before, (older, newest) = job.files(), job.published()
    for path, folder in (("", newest), ("latest/", newest), (f"{older}/", older)):
        for name in ("warnings.json", "report.html", "risk_landslide.tif"):
            answer = client.get(path + name)
            assert answer.content == (job.folder / "out" / folder / name).read_bytes()
            assert answer.headers["Cache-Control"] == "no-cache"
    assert client.get("now.json").json()["cycle"]["folder"] == newest
    assert client.get(f"{newest}/report.json").json()["live"] is True
    for path in ("", "warnings.json", "areas.geojson", "health"):
        assert client.get(path).status_code == 200
        for method in ("POST", "PUT", "DELETE"):
            assert client.request(method, path).status_code == 405
    assert job.files() == before


def test_maps_are_read_in_ranges(job, client):
    path = job.folder / "out" / job.published()[-1] / "soil_water_index.tif"
    part = client.get(path.name, headers={"Range": "bytes=4-99"})
    assert (part.status_code, part.content) == (206, path.read_bytes()[4:100])
    assert client.get(path.name, headers={"Range": "bytes=99999999-"}).status_code == 416
    # As QGIS does. Here it would hold the interpreter's lock, which the server needs to answer.
    read = "import rasterio, sys; sys.stdout.buffer.write(rasterio.open(sys.argv[1]).read().data)"
    command = [sys.executable, "-c", read, f"/vsicurl/{client.base_url}{path.name}"]
    with rasterio.open(path) as own:
        assert subprocess.check_output(command, timeout=120) == own.read().tobytes()


def test_only_the_products_of_published_cycles_are_served(job, client):
    out, newest = job.folder / "out", job.published()[-1]
    elsewhere = shutil.copytree(out / newest, job.folder / "elsewhere")
    for name in (".pending-20240701T1000JST", ".draft-1"):
        shutil.copytree(elsewhere, out / name)
    (out / "20240701T1000JST").symlink_to(elsewhere)
    (out / newest / "link.json").symlink_to(elsewhere / "warnings.json")
    (out / newest / "circle.json").symlink_to("circle.json")
    (out / "notes").mkdir()
    for name in (f"{newest}/.draft-1.json", f"{newest}/own.txt", "notes/own.json", "own.json"):
        (out / name).write_text("{}")
    folders = (".pending-20240701T1000JST", ".draft-1", "20240701T1000JST", "%2e%2e%2felsewhere")
    refused = [
        *(f"{folder}/{name}" for folder in folders for name in ("warnings.json", "report.json")),
        *("link.json", "circle.json", ".draft-1.json", "own.txt", "own.json", "notes/own.json"),
        *("%2e%2e/job.toml", "..%5celsewhere/warnings.json", "a%00.json", "a" * 300, newest),
    ]
    assert {path: client.get(path).status_code for path in refused} == dict.fromkeys(refused, 404)
    assert not {"link.json", "own.txt"} & set(client.get("now.json").json()["cycle"]["files"])


def test_the_host_header_is_checked(job, capsys):
    with client_of(job) as client:
        assert client.get("", headers={"Host": "rain.example"}).status_code == 400
        assert client.get("", headers={"Host": "localhost:1"}).status_code == 200
    assert "Meteorological Service Act" not in capsys.readouterr().err
    with client_of(job, "Rain.example") as client:
        assert client.get("", headers={"Host": "rain.example"}).status_code == 200
    assert "Meteorological Service Act" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("header", "on_loopback", "when_shared"),
    [
        *((name, True, True) for name in ("127.0.0.1:8000", "[::1]:80", "LOCALHOST", "localhost.")),
        *((name, False, True) for name in ("192.0.2.7:8000", "[2001:db8::1]", "own", "own.local")),
        *((name, False, False) for name in ("", "localhost.example", "127.0.0.1.example", "a@own")),
    ],
)
def test_which_names_are_the_servers_own(monkeypatch, header, on_loopback, when_shared):
    monkeypatch.setattr(socket, "gethostname", lambda: "Own")
    assert hosts.OwnHostsOnly(None, "127.0.0.1", ()).allows(header) == on_loopback
    assert hosts.OwnHostsOnly(None, "0.0.0.0", ()).allows(header) == when_shared


@pytest.mark.parametrize(
    ("host", "reminds"), [("0.0.0.0", True), ("::", True), ("", True), ("localhost", False)]
)
def test_a_wider_host_brings_the_reminder(job, monkeypatch, capsys, host, reminds):
    monkeypatch.setattr(server, "_listen", lambda _: socket.create_server(("127.0.0.1", 0)))
    with serving(read_job(job.file), Address(host, 0)):
        assert ("Meteorological Service Act" in capsys.readouterr().err) == reminds


def test_a_port_in_use_is_one_clear_error(job, client):
    taken = Address("127.0.0.1", client.base_url.port)
    with (
        pytest.raises(InputError, match="Choose another --port"),
        serving(read_job(job.file), taken),
    ):
        pass


def test_the_command_serves_until_it_is_stopped(job, monkeypatch, capsys):
    answers = []

    def visit():
        answers.append(httpx.get(re.search(r"http\S+", capsys.readouterr().out)[0] + "health"))
        signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(server, "pause", visit)
    assert run("serve", job.file, "--port", 0) == 0
    assert answers[0].json() == job.status()
    assert "gone.toml" in run("serve", job.folder / "gone.toml")


def test_the_newest_cycle_is_found_where_links_cannot_be_made(job, client):
    (job.folder / "out/latest").unlink()
    (job.folder / "out/latest.txt").write_text(older := job.published()[0])
    assert client.get("warnings.json").json() == job.bulletin(older)


def test_health_follows_status(job, client, monkeypatch):
    for late, status, code in ((30 * MINUTE, 200, 0), (31 * MINUTE, 503, 4)):
        set_clock(monkeypatch, LAST + late)
        answer = client.get("health")
        assert (answer.status_code, answer.json()["exit_code"]) == (status, code)


def test_before_the_first_cycle_and_with_a_damaged_one(job, client, tmp_path):
    with client_of(Job(tmp_path / "new")) as new:
        assert new.get("now.json").json()["cycle"] is None
        paths = ("", "health", "areas.geojson", "warnings.json")
        assert [new.get(path).status_code for path in paths] == [200, 503, 503, 404]
    assert not (tmp_path / "new/out").exists()
    for name in ("warnings.json", "report.html"):
        path = job.folder / "out" / job.published()[-1] / name
        path.write_bytes(path.read_bytes()[:900])
    assert client.get("now.json").json()["damaged"]
    for path in ("health", "areas.geojson", "latest/report.json"):
        assert client.get(path).status_code == 503


def properties(client):
    return [feature["properties"] for feature in client.get("areas.geojson").json()["features"]]


def test_areas_come_with_both_levels_the_official_first(job, client):
    write_official(job.folder / "out", LAST, {WEST: {}, EAST: {"landslide": 4, "heavy_rain": 2}})
    collection = client.get("areas.geojson").json()
    assert "Unofficial" in collection["notice"]
    for feature, outline in zip(collection["features"], REGION.outlines, strict=True):
        shape = shapely.from_geojson(json.dumps(feature["geometry"]))
        assert shape.hausdorff_distance(shapely.from_wkb(outline)) < 1e-5 and shape.exterior.is_ccw
    west, east = properties(client)
    assert list(west)[:3] == ["area_code", "area_name", "official_level"]
    assert (west["official_level"], west["level"], west["level_inundation"]) == (0, 3, 3)
    assert (east["official_level"], east["official_heavy_rain"], east["level"]) == (4, 2, 0)
    assert east["level_flood"] is None  # it has no river with a criterion


def test_old_calm_is_null_and_old_warnings_stand(job, client, monkeypatch):
    write_official(job.folder / "out", LAST, {WEST: {}, EAST: {"landslide": 4}})
    for late, official, ours in (
        (FRESH_FOR, 0, 0),
        (FRESH_FOR + SECOND, None, 0),
        (30 * MINUTE, None, 0),
        (30 * MINUTE + SECOND, None, None),
        (-31 * MINUTE, None, None),
    ):
        set_clock(monkeypatch, LAST + late)
        west, east = properties(client)
        assert (west["official_level"], east["level"]) == (official, ours)
        assert (east["official_level"], west["level"]) == (4, 3)
        assert (east["official_stale"], west["stale"]) == (official is None, ours is None)


def test_official_levels_are_unknown_unless_both_hazards_were_read(job, client):
    out = job.folder / "out"

    def told():
        return [area["official_level"] for area in properties(client)]

    assert told() == [None, None]
    write_official(out, LAST, {WEST: {}})
    assert told() == [0, None]
    (out / "issued.csv").rename(job.folder / "issued.csv")
    (out / "issued.csv").symlink_to(job.folder / "issued.csv")
    assert told() == [None, None]
    write_official(out, LAST, {WEST: {}, EAST: {"landslide": 3}}, hazards=["landslide"])
    assert told() == [None, 3]
    (out / "issued.csv").write_bytes(b"\x00 not a table")
    assert told() == [None, None]


@pytest.mark.parametrize(
    ("mirror", "origin"),
    [
        ("", "https://cyberjapandata.gsi.go.jp"),
        ("http://me:secret@127.0.0.1:9/", "http://127.0.0.1:9"),
    ],
)
def test_the_page_may_load_pictures_from_one_place(job, monkeypatch, mirror, origin):
    monkeypatch.setenv("AMADOI_MIRROR", mirror)  # the page is only read as text here
    page = routes.site(read_job(job.file)).routes[0].endpoint(None).body.decode()
    assert f"img-src data: {origin};" in page and f'"tiles":"{origin}/' in page
    assert "secret" not in page
