"""The served page as a reader meets it, in headless Chromium. It may ask only our two servers."""

import io
import re
from contextlib import ExitStack
from types import SimpleNamespace

import numpy as np
import pytest
from chromium import guarded_page, launched
from jobs import STEP, Job
from PIL import Image
from playwright.sync_api import expect
from served import TILES, tiles_with, wait_for_poll, write_official
from toy import EAST, MINUTE, NOW, WEST

from amadoi.geodata import times
from amadoi.workflows.cycle.job import read_job
from amadoi.workflows.live.server import Address, serving

expect.set_options(timeout=20_000)


@pytest.fixture(scope="module")
def browser():
    with launched() as browser:
        yield browser


@pytest.fixture
def site(browser, stand_in, tmp_path, monkeypatch):
    site = SimpleNamespace(job=Job(tmp_path), out=tmp_path / "out", now=NOW, faults=[])
    monkeypatch.setattr(times, "clock", lambda: site.now)

    def cycle(*steps):
        site.now = NOW + steps[-1] * STEP
        site.job.deliver(*steps[:-1])
        site.job.run(steps[-1])

    def start(port=0):
        address = Address("127.0.0.1", port)
        return site.server.enter_context(serving(read_job(site.job.file), address))

    with ExitStack() as site.server, ExitStack() as pages:
        site.url = start()

        def open_page(**options):
            page = guarded_page(browser, [site.url, f"{stand_in.url}/"], site.faults, **options)
            pages.callback(page.close)
            page.clock.install()
            page.goto(site.url)
            return page

        site.cycle, site.start, site.open = cycle, start, open_page
        yield site
    assert site.faults == []


def centre(page):
    return page.evaluate(
        "[view.scale, view.x - view.width / 2, view.y - view.height / 2].map(Math.round)"
    )


def test_the_page_changes_by_itself_and_keeps_the_view(site):
    page = site.open()
    expect(page.locator("#freshness")).to_contain_text("Waiting")
    site.cycle(0)
    write_official(site.out, site.now, {WEST: {}, EAST: {}})
    wait_for_poll(page)
    expect(page.locator("#freshness")).to_contain_text("Live0 min ago Rain until 1 Jul 09:00 JST")
    expect(page.locator("#freshness")).to_contain_text("levels do not look ahead")
    expect(page.locator("#official h2")).to_have_text("No warning or advisory")
    expect(page.locator("#headline h2")).to_have_text("No area has reached a level")
    expect(page.locator("#credit")).to_be_hidden()  # the stand-in has no base map

    page.click("#timeline .line button >> text=西市")
    page.click("#layers [value=rain_1h]")
    whole = centre(page)
    page.click("#zoom-in")
    page.drag_and_drop("#map", "#map", target_position={"x": 300, "y": 150})
    moved = centre(page)
    assert moved != whole

    site.cycle(1, 2, 3, 4)
    write_official(site.out, site.now, {WEST: {"heavy_rain": 2}, EAST: {"landslide": 4}})
    wait_for_poll(page)
    expect(page.locator("#age")).to_contain_text("09:40 JST")
    expect(page.locator("#headline h2")).to_contain_text("Warning")
    expect(page.locator("#official h2")).to_have_text("Danger warning: landslide")
    expect(page.locator("#official p")).to_contain_text("Lower levels in 1 area.")
    expect(page.locator("#area h3")).to_contain_text("西市")
    expect(page.locator("#area .hazard").first).to_contain_text("Advisory: heavy rain")
    expect(page.locator("#layers [aria-pressed=true]")).to_have_text("1-hour rain")
    assert centre(page) == moved

    # An area that is calm by our reckoning is not folded away while JMA warns of it.
    page.click("#back")
    expect(page.locator(".place")).to_have_text(
        [re.compile("東町Landslide 4Flood"), re.compile("西市Heavy rain 2.*3")]
    )


def test_old_news_does_not_look_calm_on_a_phone(site):
    site.cycle(0)
    page = site.open(width=360, locale="ja-JP")
    bar, theirs, ours = (page.locator(part) for part in ("#freshness", "#official", "#headline"))
    expect(theirs).to_contain_text("発表状況は不明です")
    expect(page.locator("#groups")).to_contain_text("気象庁の発表は不明")
    write_official(site.out, NOW, {WEST: {}, EAST: {}})
    for minutes, word, official, headline in (
        (24, "自動更新中", "発表なし", "基準に達した区域はありません"),
        (26, "自動更新中", "不明", "基準に達した区域はありません"),
        (29, "自動更新中", "不明", "基準に達した区域はありません"),
        (31, "古い情報", "不明", "安全は確認できません"),
    ):
        site.now = NOW + minutes * MINUTE
        wait_for_poll(page)
        expect(bar).to_contain_text(f"{word}{minutes}分前")
        expect(theirs.locator("h2")).to_contain_text(official)
        expect(ours.locator("h2")).to_contain_text(headline)
    write_official(site.out, NOW, {WEST: {"landslide": 3}, EAST: {}})
    wait_for_poll(page)
    expect(page.locator(".place .official")).to_have_text("土砂災害 3!")
    page.locator("#notes").scroll_into_view_if_needed()
    expect(bar).to_be_in_viewport()
    assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_it_ages_without_its_server_and_recovers(site):
    site.cycle(0)
    write_official(site.out, NOW, {WEST: {}, EAST: {}})
    page = site.open()
    bar = page.locator("#freshness")
    expect(bar).to_contain_text("Live")
    site.server.close()
    wait_for_poll(page)
    expect(bar).to_contain_text("Disconnected0 min ago")
    page.clock.fast_forward("40:00")
    expect(bar).to_contain_text("Disconnected40 min ago")
    expect(page.locator("#headline h2")).to_contain_text("safety is not known")
    expect(page.locator("#official h2")).to_have_text("Not known")
    assert page.title().startswith("Disconnected")

    site.cycle(1, 2, 3, 4)
    report = site.out / site.job.published()[-1] / "report.html"
    whole = report.read_bytes()
    report.write_bytes(whole[:900])
    site.start(int(site.url.split(":")[-1].strip("/")))
    wait_for_poll(page)
    expect(bar).to_contain_text("Not updating40 min ago")  # the age of what is shown
    report.write_bytes(whole)
    wait_for_poll(page)
    expect(bar).to_contain_text("Live0 min ago")


def test_gaps_and_a_failing_job_are_told(site):
    page = site.open()
    bar = page.locator("#freshness")
    assert "no observed rain" in site.job.cycle("--cold-start")
    wait_for_poll(page)
    expect(bar).to_contain_text("Failing")
    site.cycle(0)
    site.cycle(8)  # each file is an hour's sum
    wait_for_poll(page)
    expect(bar).to_contain_text("Live0 min ago")
    expect(bar).to_contain_text("missing rain of 1 Jul 09:00 – 1 Jul 09:20")
    expect(page.locator("#headline .flag-filled")).to_be_visible()
    expect(page.locator("#notes")).not_to_contain_text("recovered")
    site.job.configure(region="gone")
    assert "gone" in site.job.cycle()
    wait_for_poll(page)
    expect(bar).to_contain_text("Failing0 min ago")


def test_mercator_tiles_fall_on_their_degrees(site, stand_in):
    # The toy region's corner is at 35.5 N, 137 E. One line passes through it, and one lies far off.
    lats, lon = (35.5, 38), 137
    lines = [[(120, lat), (150, lat)] for lat in lats] + [[(lon, 20), (lon, 50)]]
    stand_in.add(TILES, tiles_with(lines))
    site.cycle(0)
    page = site.open()
    expect(page.locator("#credit")).to_contain_text("GSI")
    for scale in (20, 0.3):  # pixels for a km. The second takes the most bent tiles, of zoom 5
        page.evaluate(f"Object.assign(view, {{x: 200, y: 150, scale: {scale}}}), drawMap()")
        page.clock.run_for(200)
        page.wait_for_function("() => [...baseMap.tiles.values()].every((tile) => tile.ready)")
        shot = page.locator("#map").screenshot()
        dark = np.asarray(Image.open(io.BytesIO(shot)).convert("L")) < 150
        rows, columns = np.flatnonzero(dark[:, 150]), np.flatnonzero(dark[20, :400])
        assert abs(columns.mean() + 0.5 - 200) < 2
        for y in (y for lat in lats if (y := 150 - (lat - 35.5) * 111.195 * scale) > 0):
            assert abs(rows[abs(rows - y) < 15].mean() + 0.5 - y) < 2
    assert {url.split("/")[-3] for url in stand_in.asked()} >= {"5", "11"}
    page.click("#base-map")
    expect(page.locator("#credit")).to_be_hidden()


def test_the_guard_notices_another_host(browser, site):
    """The page is allowed its own server only, and the base map's stand-in plays the stranger."""
    site.cycle(0)
    faults = []
    page = guarded_page(browser, [site.url], faults)
    with page.expect_event("requestfailed"):
        page.goto(site.url)
    page.close()
    assert "cyberjapandata.gsi.go.jp/xyz/pale" in faults[0]
