"""The report as a reader meets it, in headless Chromium."""

from dataclasses import replace
from enum import IntFlag

import numpy as np
import pytest
from chromium import guarded_page, launched
from playwright.sync_api import expect
from reports import CRITERIA, region_with, storm, whole_fields, write_ensemble_report, write_report
from toy import EAST, NOW, WEST, toy_region

from amadoi.geodata.criteria.elements import ELEMENTS
from amadoi.pipeline.levels.table import Quality, blank_rows
from amadoi.pipeline.other_hazards.hazards import HAZARDS
from amadoi.pipeline.risk.maps import RiskMaps
from amadoi.pipeline.rules.editions import EDITIONS, KINDS
from amadoi.pipeline.rules.rulebook import Rulebook
from amadoi.workflows.products.report import level_log
from amadoi.workflows.products.report.of_cycle import CycleReport

HOSTILE = "</script><b>x"


@pytest.fixture(scope="module")
def browser():
    with launched() as browser:
        yield browser


@pytest.fixture
def show(browser):
    """Opens a report. Any error on its console, or any request but for the file, fails the test."""
    faults, pages = [], []

    def opened(path, width=1280, locale="en-GB"):
        page = guarded_page(browser, [path.as_uri()], faults, width, locale)
        pages.append(page)
        page.goto(path.as_uri())
        page.wait_for_selector("#scale:not(:empty)")
        return page

    yield opened
    for page in pages:
        page.close()
    assert faults == []


@pytest.fixture(scope="module")
def replayed(tmp_path_factory):
    region = region_with()
    areas = region.areas.assign(name=[HOSTILE, "東町"])
    region = replace(region, name=HOSTILE, areas=areas, notes=(HOSTILE, "$style <!--"))
    return write_report(tmp_path_factory.mktemp("report"), region, storm(0, 30, 60, 0, 0))


def picture(page):
    return page.evaluate("document.getElementById('map').toDataURL()")


def west_of_map(page):
    box = page.locator("#map").bounding_box()
    return {"x": box["width"] * 0.4, "y": box["height"] * 0.25}


def colour_in_the_west(page):
    read = """({x, y}) => {
        const copy = new OffscreenCanvas(1, 1).getContext("2d");
        copy.drawImage(document.getElementById("map"), -Math.round(x), -Math.round(y));
        return [...copy.getImageData(0, 0, 1, 1).data];
    }"""
    return page.evaluate(read, west_of_map(page))[:3]


def test_it_opens_on_the_worst_moment_and_the_slider_changes_the_map(show, replayed):
    page = show(replayed)
    expect(page.locator("#headline h2")).to_contain_text("Warning")
    expect(page.locator("#notice")).to_contain_text("Unofficial")
    assert colour_in_the_west(page) == [255, 40, 0]
    page.locator("#slider").fill("0")
    expect(page.locator("#time")).to_contain_text("09:10 JST")
    expect(page.locator("#headline h2")).to_have_text("No area has reached a level")
    assert colour_in_the_west(page) == [255, 255, 255]
    page.clock.install()
    page.click("#play")
    page.clock.run_for(30_000)
    expect(page.locator("#time")).to_contain_text("14:00 JST")


def test_layers_zoom_and_pan_each_change_the_map(show, replayed):
    page = show(replayed)
    page.locator("#slider").fill("11")  # later, the rain has the same red as a warning
    seen = [picture(page)]
    for button in [*page.locator("#layers button").all()[1:], page.locator("#zoom-in")]:
        button.click()
        seen.append(picture(page))
    page.drag_and_drop("#map", "#map", target_position={"x": 200, "y": 100})
    assert len({*seen, picture(page)}) == 10
    expect(page.locator("#area")).to_be_hidden()  # a drag chooses nothing


def test_choosing_an_area_shows_its_evidence_and_names_stay_text(show, replayed):
    page = show(replayed)
    page.locator("#slider").fill("11")
    page.click("#map", position=west_of_map(page))
    area = page.locator("#area")
    expect(area.locator("h3")).to_contain_text(HOSTILE)
    expect(area).to_contain_text("reached the threshold of 8.")
    expect(area.locator(".needed").first).to_contain_text("mm more in 1 hour")
    expect(area.locator(".river")).to_contain_text("一川")
    expect(area.locator("svg")).to_have_count(5)
    page.click("#languages [value=ja]")
    expect(area).to_contain_text("が基準 8 に達しました。")
    page.click("#back")
    expect(page.locator(f".place[value='{WEST}']")).to_contain_text(HOSTILE)
    expect(page.locator("#notes")).to_contain_text(HOSTILE + "$style <!--")
    assert page.title().startswith(HOSTILE)
    assert page.locator("b:text-is('x')").count() == 0


def test_missing_rain_does_not_look_safe_on_a_phone(show, tmp_path):
    rain = storm(0, *[np.nan] * 5)
    page = show(write_report(tmp_path, region_with(), rain), width=360, locale="ja-JP")
    seen = set()
    for frame, words in (
        (0, "基準に達した区域はありません"),
        (8, "欠測があり"),
        (35, "判定できる"),
    ):
        page.locator("#slider").fill(str(frame))
        expect(page.locator("#headline h2")).to_contain_text(words)
        seen.add(picture(page))
    assert len(seen) == 3
    page.fill("#search", EAST)
    page.click(".place")
    expect(page.locator("#area")).to_contain_text("安全という意味ではありません")
    assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_a_region_without_criteria_or_rivers_and_a_single_step(show, tmp_path):
    page = show(write_report(tmp_path, toy_region(), storm(5)[:1]))
    expect(page.locator("#headline h2")).to_have_text("No area can be assessed")
    page.click("#layers [value=flood]")
    expect(page.locator("#legend")).to_contain_text("no river network")
    page.click("#timeline .line button")
    expect(page.locator("#area .evidence").first).to_contain_text("does not mean safe")


def test_every_criterion_and_hazard_has_its_words(show, replayed):
    page = show(replayed)
    hazards = {name for year in EDITIONS for name in (*EDITIONS[year].names, *HAZARDS[year])}
    assert hazards <= set(page.evaluate("Object.keys(HAZARDS)"))
    assert set(ELEMENTS) <= set(page.evaluate("Object.keys(QUANTITIES)"))
    tell = """([criterion, language]) => {
        state.language = language;
        const figures = {value: 71.5, threshold: 62, paired_value: 53, paired_threshold: 44};
        return evidence({...rowAt(0, 0), ...figures, level: 3, criterion, river: "一川"});
    }"""
    for language in ("ja", "en"):
        told = {name: page.evaluate(tell, [name, language]) for name in [*KINDS, "constructor"]}
        for name, text in told.items():
            assert "71.5" in text and "62" in text and "undefined" not in text
            assert ("53" in text.split()) == bool(name in KINDS and KINDS[name].paired_field)
            assert "_" not in text
    adjusted = tell.replace("threshold: 62,", "threshold: 62, unadjusted_threshold: 77.5,")
    assert "62 (adjusted from 77.5)" in page.evaluate(adjusted, ["soil", "en"])


def test_flags_beyond_a_byte_reach_the_page_with_their_words(show, tmp_path, monkeypatch):
    names = [*dict.fromkeys([*Quality.__members__, "FILLED", "RECOVERED"]), "NEW"]
    wider, add = IntFlag("Quality", names), level_log.LevelLog.add
    every_flag = np.uint16(2 ** len(wider) - 1)
    monkeypatch.setattr(level_log, "Quality", wider)
    monkeypatch.setattr(
        level_log.LevelLog,
        "add",
        lambda log, rows, ever: add(log, rows | {"quality": rows["quality"] | every_flag}, ever),
    )
    page = show(write_report(tmp_path, region_with(), storm(5)[:1]))
    assert {name.lower() for name in names} - set(page.evaluate("Object.keys(FLAGS)")) == {"new"}
    expect(page.locator("#headline .tags")).to_contain_text("FilledRecovered rain")
    page.click("#timeline .line button")
    expect(page.locator(".flags dt")).to_have_count(len(wider))
    expect(page.locator(".flags")).to_contain_text("recovered from JMA's coloured tiles")
    page.click("#languages [value=ja]")
    expect(page.locator(".flags")).to_contain_text("欠測した雨量を推定値で補いました")


def test_a_cycles_report_opens_on_now_and_lists_any_hazard(show, tmp_path):
    book = Rulebook(region_with())
    fields = whole_fields(book.region, storm(0, 0, 60))
    now, forecast, findings = fields[5:6], (fields[6:12], fields[12:]), book.examine(fields[5:])
    rows, others = book.decide(findings), blank_rows(2)
    others["area_code"][:], others["area_name"][:] = ("391", WEST), ("伊勢・三河湾", "西市")
    others["hazard"][:], others["time"][:] = ("tsunami", "fog"), NOW
    told = {"level": 5, "criterion": "tsunami_height", "value": 3.25, "threshold": 3}
    for name, value in told.items():
        others[name][0] = value
    published = {name: np.concatenate([others[name], rows[name][::-1]]) for name in rows}
    report = CycleReport(book, now, findings[:1], len(findings) - 1)
    for hour in forecast:
        report.add_hour(hour, book.examine(hour), Quality(0))
    report.write(tmp_path / "report.html", published, RiskMaps(book).ahead(findings), None)

    page = show(tmp_path / "report.html")
    expect(page.locator("#time")).to_contain_text("10:00 JST1 Jul 2024 · Latest")
    expect(page.locator("#stale")).to_contain_text("days old")
    page.click(".place[value='391']")
    expect(page.locator("#area .evidence")).to_contain_text("3.25 m, against a threshold of 3 m")
    page.keyboard.press("Escape")
    page.click(f".place[value='{WEST}']")
    expect(page.locator("#area")).to_contain_text("is expected at 1 Jul 11:")
    expect(page.locator("#area")).to_contain_text("Not assessed: Fog")
    colours = []
    for frame in "012":
        page.locator("#slider").fill(frame)
        colours.append(colour_in_the_west(page))
    assert colours == [[255, 40, 0], [255, 255, 255], [255, 40, 0]]
    expect(page.locator("#time")).to_contain_text("11:10–12:00 JST1 Jul 2024 · Forecast")


def test_chances_are_mapped_and_told_and_a_doubtful_one_is_not_safety(show, tmp_path):
    members = [storm(0, 0, mm) for mm in (0, 0, 100, 100, 100)]
    path = write_ensemble_report(tmp_path, region_with(), members[0], members, flags=Quality.COARSE)
    page = show(path, width=390)
    page.click("#layer-chance")
    expect(page.locator("#legend")).to_contain_text("landslide risk at level 3 or more within 3")
    expect(page.locator("#legend")).to_contain_text("Coarse: A low chance does not mean safe")
    assert page.evaluate("[...new Set(chanceClasses())].map(chanceClassName)") == [
        "50–70%",
        "0% (no member)",
    ]
    page.click("#timeline .line button >> text=西市")
    told = page.locator(".chances")
    expect(told).to_contain_text("60% chance of a landslide warning within 3 hours")
    expect(told).to_contain_text("Chance not assessed: a landslide danger warning")
    expect(told).to_contain_text("unverified. Chances change no level.")
    assert page.locator(".spread").nth(1).get_attribute("d")
    before = picture(page)
    page.click("#area-hours-1")
    assert picture(page) != before
    expect(told).to_contain_text("?No member reaches a landslide advisory within 1 hourCoarseA low")
    page.click("#languages [value=ja]")
    page.click("#chance-hours-6")
    expect(told).to_contain_text("6時間以内に土砂災害の警報級となる確率 60%")
    assert page.evaluate("document.documentElement.scrollWidth") == 390


def test_a_hazard_that_is_assessed_nowhere_is_named_once_and_hatches_no_area(show, tmp_path):
    region = toy_region(CRITERIA[:-1], rivers={3: "一川"})
    page = show(write_report(tmp_path, region, storm(0)))
    expect(page.locator("#nowhere")).to_have_text("? Not assessed anywhere: record rain")
    # The east has no river, though the west has.
    assert page.evaluate("standings[0].map((area) => area.incomplete)") == [False, True]
