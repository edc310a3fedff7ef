"""`amadoi live`, from an empty folder, against the stand-in."""

import json
import re
import signal
import socket
from contextlib import suppress
from types import SimpleNamespace

import httpx
import jma_places
import numpy as np
import pandas as pd
import pytest
from chromium import guarded_page, launched
from command import run
from jma_rain import HOUR, MINUTE, STEP, JmaRain
from playwright.sync_api import expect
from served import wait_for_poll

from amadoi.geodata import times
from amadoi.geodata.services import amedas
from amadoi.workflows.cycle.state.lock import locked
from amadoi.workflows.live import run as live
from amadoi.workflows.live import stopping

START = np.datetime64("2026-07-01T00:00:00")  # 09:00 JST
TOWN = "2120100"
expect.set_options(timeout=20_000)


def storm(end, lat, lon):
    """45 mm an hour on the lowest town, from 10:00 to 12:00 JST."""
    hours = (end - START) / HOUR
    return 45 * max(min(hours, 3) - max(hours - 1, 1), 0) * (lon < 136.7)


@pytest.fixture
def world(stand_in, tmp_path, monkeypatch):
    world = SimpleNamespace(now=START + 8 * MINUTE, folder=tmp_path / "amadoi-gifu")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(times, "clock", lambda: world.now)
    monkeypatch.setattr(amedas, "KEPT", 16 * HOUR)  # a week would only take longer
    world.office = jma_places.serve(stand_in, jma_places.tiny())
    jma = JmaRain(stand_in, storm, lambda: world.now, bounds=(136.5, 35.3, 137.2, 35.7))
    jma.forecast = lambda *_: 0  # so that levels follow the rain that fell
    listed = jma.listed
    jma.listed = lambda: [r for r in listed() if r["validtime"] >= "20260630230000"]

    def play(script, *options):
        """Run the command. `script` goes on after each cycle, and yields the time of the next."""

        def wait_until(due):
            assert due == world.now + STEP
            world.now = next(script, None) or signal.raise_signal(signal.SIGTERM)

        monkeypatch.setattr(live, "wait_until", wait_until)
        return run("live", "gifu", "--port", 0, *options)

    world.play = play
    return world


def url_in(capsys):
    return re.search(r"The page is at (\S+)", capsys.readouterr().out)[1]


def at(jst):
    return np.datetime64(f"2026-07-01T{jst}:00") - 9 * HOUR


def test_a_storm_is_issued_and_lifted_over_an_outage(world, stand_in, capsys):
    faults, seen = [], SimpleNamespace()

    def reader(browser):
        seen.url = url_in(capsys)
        page = guarded_page(browser, [seen.url, f"{stand_in.url}/"], faults)
        page.clock.install()
        page.goto(seen.url)
        bar, theirs, ours = map(page.locator, ("#freshness", "#official h2", "#headline h2"))

        def sees(*texts, health):
            wait_for_poll(page)
            for part, text in zip((bar, theirs, ours), texts, strict=True):
                expect(part).to_contain_text(text)
            assert httpx.get(f"{seen.url}health").status_code == health

        sees("Live8 min ago", "No warning or advisory", "No area has reached", health=200)
        expect(page.locator("#headline .flag-recovered")).to_be_visible()
        expect(page.locator("#notes")).to_contain_text("Rain recovered from JMA's map tiles")
        page.click("#zoom-in")
        scale = page.evaluate("view.scale")

        world.office.issue(TOWN, "heavy_rain", 3, at("11:00"))
        yield at("11:08")
        sees("until 1 Jul 11:00", "Warning: heavy rain", "Warning: heavy rain", health=200)

        stand_in.fail(status=503)
        world.office.issue(TOWN, "heavy_rain", 0, at("13:00"))
        yield at("13:08")  # the rain has stopped and JMA has lifted, but neither can be known
        sees("Stale2 hours ago", "Warning: heavy rain", "Warning: heavy rain", health=503)
        expect(page.locator("#official")).to_contain_text("Not current in 3 areas")
        expect(page.locator("#headline")).to_contain_text("Degraded")

        stand_in.mend()
        yield at("22:08")
        sees("Live8 min ago", "No warning or advisory", "No area has reached", health=200)
        assert page.evaluate("view.scale") == scale

    with launched() as browser:
        assert world.play(reader(browser)) == 0
    assert faults == []
    assert "Stopped." in capsys.readouterr().out
    with pytest.raises(httpx.ConnectError):
        httpx.get(seen.url)
    changes = pd.concat(map(pd.read_csv, sorted(world.folder.glob("out/2*/changes.csv"))))
    told = changes[changes["area_code"] == int(TOWN)][["folder", "status", "level"]]
    assert told.to_numpy().tolist() == [
        ["20260701T1100JST", "issued", 2],
        ["20260701T1100JST", "raised", 3],
        ["20260701T2200JST", "lifted", 0],
    ]


def test_it_goes_on_where_it_stopped_and_cron_can_take_over(world, stand_in, capsys):
    job = world.folder / "job.toml"
    assert run("live", "岐阜県", "--once") == 0
    assert "no state yet" in capsys.readouterr().out
    job.write_text(job.read_text() + 'operator = "Own"\n')
    for command in (("live", "21", "--once"), ("cycle", job)):
        world.now += STEP
        stand_in.reset_counts()
        assert run(*command) == 0
        said = capsys.readouterr().out
        assert "result=published" in said and "no state yet" not in said
        assert stand_in.asked() == [
            url for url in stand_in.asked() if "/rasrf/" in url or "/warning/" in url
        ]
    assert "Own" in job.read_text() and run("status", job) == 0
    bulletin = json.loads((world.folder / "out/latest/warnings.json").read_bytes())
    assert bulletin["time"] == "2026-07-01T09:20:00+09:00"
    with locked(world.folder / "state"):
        assert run("live", "gifu", "--once") == 3
    assert "not the one asked for" in run("live", "aichi", "--dir", world.folder, "--once")

    # A state that cannot be used is never dropped unasked.
    for path in world.folder.glob("state/*/*.json"):
        path.write_bytes(b"")
    assert "--cold-start" in run("live", "gifu", "--once")
    assert run("live", "gifu", "--once", "--cold-start") == 0


def test_a_first_start_outlasts_services_that_are_down(world, stand_in, capsys):
    stand_in.fail(status=503)
    assert "try again later" in world.play(iter([])).lower()  # without areas there is no region
    stand_in.mend()
    for service in ("*/jmatile/*", "*/amedas/*", "*/kijun/*"):
        stand_in.fail(service, status=503)
    capsys.readouterr()

    def script():
        news = f"{url_in(capsys)}now.json"
        first = httpx.get(news).json()
        assert (first["cycle"], first["failing"]) == (None, True)
        stand_in.mend()
        yield world.now + STEP
        second = httpx.get(news).json()
        assert (second["cycle"]["folder"], second["failing"]) == ("20260701T0910JST", False)

    assert world.play(script()) == 0
    assert run("live", "gifu", "--once") == 0
    assert "run `amadoi fetch region 21 --out" in capsys.readouterr().err


def test_nothing_is_fetched_for_a_start_that_cannot_work(world, stand_in, tmp_path):
    assert "Did you mean gifu" in run("live", "gifuu")
    (own := tmp_path / "own/rain/mine.nc").parent.mkdir(parents=True)
    own.write_text("")
    assert "rain is there already" in run("live", "gifu", "--dir", "own")
    assert "is a file" in run("live", "gifu", "--dir", own)
    assert [path.name for path in tmp_path.rglob("*")] == ["own", "rain", "mine.nc"]
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "Choose another --port" in run("live", "gifu", "--port", taken.getsockname()[1])
    assert stand_in.requests == 0


@pytest.mark.parametrize(
    ("now", "due"), [("09:07", "09:08"), ("09:08", "09:18"), ("09:09", "09:18"), ("09:10", "09:18")]
)
def test_cycles_are_due_eight_minutes_after_each_step(now, due):
    assert live.next_cycle_after(at(now)) == at(due)


@pytest.mark.parametrize(("jump", "pauses"), [(1, 10), (600, 1), (-1, 1)])
def test_the_wait_follows_the_clock(monkeypatch, jump, pauses):
    clock = [START]
    monkeypatch.setattr(times, "clock", lambda: clock[-1])
    monkeypatch.setattr(live, "pause", lambda: clock.append(clock[-1] + jump * MINUTE))
    live.wait_until(START + STEP)
    assert len(clock) == 1 + pauses


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_stop_that_was_swallowed_still_stops(number):
    before = signal.getsignal(number)
    with stopping.until_stopped():
        with suppress(KeyboardInterrupt):
            signal.raise_signal(number)
        stopping.pause()
        pytest.fail("it went on")
    assert signal.getsignal(number) is before
