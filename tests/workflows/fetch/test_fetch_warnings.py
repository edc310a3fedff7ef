"""`amadoi fetch warnings`, from the stand-in and from telegrams."""

from dataclasses import replace

import jma_places
import pytest
from command import run
from toy import MINUTE, NOW, toy_region

from amadoi.geodata import times
from amadoi.geodata.errors import InputError, InputWarning
from amadoi.geodata.events.issued import in_force, read_issued
from amadoi.geodata.events.record import read_record
from amadoi.geodata.events.telegrams import read_telegrams
from amadoi.geodata.region.store import save_region
from amadoi.geodata.services import jma_warnings
from amadoi.geodata.services.web import ServiceError, Web
from amadoi.workflows.fetch.warnings import add_telegrams, fetch_warnings

GIFU, NAGANO = "2120100", "2020100"
AREAS = jma_places.tiny().areas
REGION = replace(toy_region(), areas=AREAS[AREAS["code"].isin([GIFU, NAGANO])])
DAY = 24 * 60
TITLES = {"rain": "気象警報・注意報（Ｒ０６）（大雨）", "old": "気象特別警報・警報・注意報"}


@pytest.fixture
def offices(stand_in, monkeypatch):
    offices = jma_places.serve(stand_in, jma_places.tiny())
    offices.minute = 0
    monkeypatch.setattr(times, "clock", lambda: NOW + offices.minute * MINUTE)
    return offices


@pytest.fixture
def out(tmp_path):
    return tmp_path / "issued.csv"


def fetch(out, region=REGION):
    with Web() as web:
        fetch_warnings(web, region, out)


def levels(out):
    """Those that can be shown as the present ones."""
    fresh = in_force(out).levels.query("not stale")
    return {(row.area_code, row.hazard): row.level for row in fresh.itertuples()}


def periods(frame, *columns):
    shown = {c: ((frame[c] - NOW) / MINUTE).fillna(-1) for c in ("start", "end")}
    return frame.assign(**shown)[[*columns, "start", "end"]].to_numpy().tolist()


@pytest.mark.parametrize("hazard", ["heavy_rain", "landslide"])
def test_every_level_is_issued_lowered_and_lifted(offices, out, hazard):
    for offices.minute, level in zip(range(0, 60, 10), (2, 3, 4, 5, 2, 0), strict=True):
        offices.issue(GIFU, hazard, level)
        fetch(out)
        found = levels(out)
        assert found.pop((GIFU, hazard)) == level and list(found.values()) == [0, 0, 0]
    assert periods(read_issued(out).spells, "level") == [
        [2, 0, 10], [3, 10, 20], [4, 20, 30], [5, 30, 40], [2, 40, 50]
    ]  # fmt: skip


def test_the_command_says_what_is_in_force(offices, tmp_path, out, capsys):
    save_region(REGION, tmp_path / "region")
    offices.issue(GIFU, "landslide", 3)
    assert run("fetch", "warnings", "--region", tmp_path / "region", "--out", out) == 0
    assert "レベル３土砂災害警報: 川下市" in capsys.readouterr().out
    assert "folder" in run("fetch", "warnings", "--region", tmp_path / "region", "--out", tmp_path)


@pytest.mark.parametrize(
    "fault",
    [{"status": 404}, {"status": 503}, {"cut": 9}]
    + [{"body": body} for body in ("<html>", "[]", "null", '{"a": 1}', "[[]]", "[{}]")],
)
def test_an_office_that_fails_is_unknown_and_costs_no_other(offices, stand_in, out, fault):
    offices.issue(GIFU, "landslide", 3)
    fetch(out)
    offices.minute = 30
    offices.issue(NAGANO, "landslide", 2)
    stand_in.fail("*/210000.json", headers={"ETag": "new"}, **fault)
    with pytest.raises(ServiceError, match=r"210000\.json"):
        fetch(out)
    assert levels(out) == {(NAGANO, "heavy_rain"): 0, (NAGANO, "landslide"): 2}
    assert not stand_in.asked("*/data/warning/*")


@pytest.mark.parametrize(
    "change",
    [
        {"dataTypeCode": "VPWW99"},
        {"warning": {}},
        {"warning": {"class20Items": []}},
        {"warning": {"class20Items": [{"areaCode": GIFU, "kinds": []}]}},
        {"warning": {"class20Items": [{"areaCode": GIFU, "kinds": [{"status": "発表"}]}]}},
    ],
)
def test_a_changed_report_is_not_calm(offices, stand_in, out, change):
    rain, landslide = offices.answer("/210000.json")
    stand_in.add("*/210000.json", [rain | change, landslide])
    with pytest.raises(ServiceError, match="VPWW55"):
        fetch(out)
    assert (GIFU, "heavy_rain") not in levels(out) and levels(out)[GIFU, "landslide"] == 0


def test_an_older_copy_of_the_file_lifts_nothing(offices, stand_in, out):
    calm = offices.answer("/210000.json")
    offices.issue(GIFU, "landslide", 4)
    fetch(out)
    offices.minute = 10
    stand_in.add("*/210000.json", calm)
    fetch(out)
    assert levels(out)[GIFU, "landslide"] == 4


@pytest.mark.parametrize(
    ("age", "message"),
    [(-61, "clock"), (-60, None), (30 * DAY, None), (30 * DAY + 1, "no report since")],
)
def test_a_file_from_the_future_or_a_frozen_one_is_not_the_present(offices, out, age, message):
    for hazard in jma_places.CODES:
        offices.issue(GIFU, hazard, 0, NOW - age * MINUTE)
    if message:
        with pytest.raises(ServiceError, match=message):
            fetch(out)
    else:
        fetch(out)
    assert ((GIFU, "landslide") in levels(out)) == (not message)


def test_areas_without_an_office_are_looked_up(offices, out):
    areas = REGION.areas.assign(prefecture_code="")
    fetch(out, replace(REGION, areas=areas))
    assert set(in_force(out).seen) == {"200000", "210000"}
    with pytest.warns(InputWarning, match="9900001"):
        fetch(out, replace(REGION, areas=areas.assign(code=[GIFU, "9900001"])))
    with pytest.raises(InputError, match="not JMA's"):
        fetch(out, replace(REGION, areas=areas.assign(code=["9900001", "9900002"])))


def telegram(folder, minute, *kinds, title="rain", status="通常"):
    time = times.show_time(NOW + minute * MINUTE)
    said = "".join(f"<Kind><Code>{k[:2]}</Code><Status>{k[2:]}</Status></Kind>" for k in kinds)
    body = "".join(
        f'<Warning type="気象警報・注意報（{of}）"><Item>{said}<Area><Code>{code}</Code></Area>'
        "</Item></Warning>"
        for of, code in (("府県予報区等", "210000"), ("市町村等", GIFU))
    )
    (path := folder / f"{minute}.xml").write_text(
        f'<Report xmlns="http://xml.kishou.go.jp/jmaxml1/"><Control><Title>{TITLES[title]}</Title>'
        f"<DateTime>{time}</DateTime><Status>{status}</Status></Control><Head><ReportDateTime>"
        f"{time}</ReportDateTime><InfoType>発表</InfoType></Head><Body>{body}</Body></Report>",
        "utf-8",
    )
    return path


def test_telegrams_fill_the_time_that_was_not_watched(offices, tmp_path, out):
    offices.minute = 300
    offices.issue(GIFU, "heavy_rain", 0, NOW + 200 * MINUTE)
    fetch(out)
    for minute, kind in (0, "10発表"), (60, "03発表"), (120, "10警報から注意報"), (200, "10解除"):
        telegram(tmp_path, minute, kind)
    telegram(tmp_path, 90, "33発表", status="訓練")
    add_telegrams([tmp_path], REGION, out)
    once = out.read_bytes()
    spells, watched, _ = read_issued(out)
    assert periods(spells, "level") == [[2, 0, 60], [3, 60, 120], [2, 120, 200]]
    assert periods(watched.query("area_code == @GIFU and hazard == 'heavy_rain'")) == [[0, 300]]
    add_telegrams([tmp_path], REGION, out)
    assert out.read_bytes() == once


@pytest.mark.parametrize(
    ("minute", "kind", "held"),
    [
        (60, "10解除", 60),
        (60, "03解除", 0),
        (3 * DAY, "10継続", 3 * DAY),
        (3 * DAY + 1, "10継続", 0),
    ],
)
def test_a_telegram_holds_to_the_next_unless_some_are_missing(tmp_path, minute, kind, held):
    files = [telegram(tmp_path, 0, "10発表"), telegram(tmp_path, minute, kind)]
    assert read_telegrams(files)[0][1] == NOW + held * MINUTE


def test_telegrams_of_before_2026_have_floods(tmp_path):
    file = telegram(tmp_path, 0, "03発表", "18発表", "14発表", title="old")
    found = {report.hazard: report.levels[GIFU].level for report, _ in read_telegrams([file])}
    assert found == {"heavy_rain": 3, "flood": 2}


@pytest.mark.parametrize("text", ["", "<Report>", "<a/>", "<!DOCTYPE a [<!ENTITY b 'c'>]><a/>"])
def test_a_file_that_is_no_telegram_is_named(tmp_path, text):
    (tmp_path / "bad.xml").write_text(text)
    with pytest.warns(InputWarning, match="bad.xml"), pytest.raises(InputError, match="VPWW55"):
        read_telegrams([tmp_path])


def test_saved_responses_and_telegrams(samples, offices, stand_in):
    saved = samples / "web/warnings"
    stand_in.add("*/130000.json", (saved / "r8_130000.json").read_bytes())
    offices.minute = int((times.parse_time("2026-09-27T00:00Z", "") - NOW) / MINUTE)
    with Web() as web:
        (rain, landslide), _, faults = jma_warnings.look_at(web, "130000")
    assert not faults and not any(level for level, _ in rain.levels.values())
    assert {a: level for a, (level, _) in landslide.levels.items() if level} == {"1338100": 2}
    found = [report for report, _ in read_telegrams(sorted(saved.glob("v*.xml")))]
    assert {(r.hazard, max(r.levels.values()).level) for r in found} == {
        ("heavy_rain", 2),
        ("landslide", 2),
    }
    old = read_telegrams(sorted(samples.glob("telegrams/examples/*VPWW5[34].xml")))
    assert max(level.level for report, _ in old for level in report.levels.values()) == 5


def test_verify_reads_a_folder_of_telegrams_as_they_are(tmp_path):
    for minute, kind in (0, "18発表"), (60, "04発表"), (200, "04解除"):
        telegram(tmp_path, minute, kind, title="old")
    spells, watched, _ = read_record([tmp_path], REGION.areas)
    assert periods(spells, "hazard", "level") == [["flood", 2, 0, 60], ["flood", 3, 60, 200]]
    assert set(watched["area_code"]) == {GIFU}
