"""Telegrams are read back by `jma-feed` and `cap-tools`, which know nothing of Amadoi."""

import csv
from dataclasses import replace
from itertools import count, product
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from cap_tools import Alert, AlertState
from jma_feed.report import Report
from jobs import Job
from lxml import etree
from observed import aichi
from toy import MINUTE, NOW, WEST
from xsdata.formats.dataclass.parsers import XmlParser

from amadoi.pipeline.levels.table import Quality, blank_rows, to_table
from amadoi.pipeline.other_hazards.hazards import HAZARDS
from amadoi.pipeline.rules.editions import EDITIONS
from amadoi.workflows.products.telegrams.jma_codes import telegrams_of
from amadoi.workflows.products.telegrams.offices import Issue
from amadoi.workflows.products.telegrams.write import write_telegrams

NAGOYA, SETO, TOYOHASHI, YOKKAICHI = "2310000", "2320400", "2320100", "2420200"
OWARI_EAST, WESTERN, AICHI = "230011", "230010", "230000"
CALM = "発表警報・注意報はなし"


def names_of(edition):
    return {hazard: it.names for hazard, it in HAZARDS[edition].items()} | EDITIONS[edition].names


class Desk:
    """Publishes one table after another. A level is given as hazard={area: level}."""

    def __init__(self, folder, edition=2023, region=None, operator="防災課"):
        self.folder, self.edition, self.operator = folder, edition, operator
        self.region, self.before, self.references, self.turns = region or aichi(), None, {}, count()

    def publish(self, degraded=(), **given):
        names = names_of(self.edition)
        keys = list(product(self.region.areas["code"], names))
        rows = blank_rows(len(keys))
        for n, (area, hazard) in enumerate(keys):
            level = rows["level"][n] = given.get(hazard, {}).get(area, 0)
            rows["area_code"][n], rows["hazard"][n] = area, hazard
            rows["name"][n] = names[hazard][level].text if level > 0 else ""
            rows["quality"][n] = Quality.DEGRADED * (area in degraded)
        levels, name = to_table(rows), str(next(self.turns))
        (folder := self.folder / name).mkdir()
        issue = Issue(name, self.operator, self.edition, NOW, NOW + 3 * MINUTE)
        self.references = write_telegrams(
            folder, levels, self.before, self.region, issue, self.references
        )
        self.before = levels
        return {path.stem: path for path in folder.iterdir()}


def jma(path):
    return Report(ElementTree.parse(path).getroot())


def stated(path):
    """By area's code: each kind's code, status and condition."""
    return {
        item.area.code: [(kind.code, kind.status, kind.condition) for kind in item.kinds]
        for warning in jma(path).body.warnings
        for item in warning.items
    }


def cap(path):
    return XmlParser().from_path(path, Alert)


def cap_areas(alert):
    return {
        info.headline: [area.geocodes[0].value.value for area in info.areas] for info in alert.infos
    }


@pytest.fixture(scope="module")
def check_schema(samples):
    folder = samples / "telegrams/schemas"
    jmx, alert = (etree.XMLSchema(file=str(folder / n)) for n in ("jmx.xsd", "CAP-v1.2.xsd"))
    return lambda path: (alert if "CAP" in path.name else jmx).assertValid(etree.parse(path))


def test_the_life_of_a_warning_since_2026(tmp_path):
    desk, told = Desk(tmp_path, 2026), []
    assert desk.publish() == {}
    for level in (2, 5, 4, 3, 2, 0):
        files = desk.publish(heavy_rain={NAGOYA: level}, landslide={NAGOYA: 3})
        assert ("VPWW56_230000" in files) == (not told)
        told += stated(files["VPWW55_230000"])[NAGOYA]
    assert [kind[:2] for kind in told] == [
        ("10", "発表"),
        ("33", "発表"),
        ("43", "特別警報から危険警報"),
        ("03", "危険警報から警報"),
        ("10", "警報から注意報"),
        ("10", "解除"),
    ]
    headline = jma(files["VPWW55_230000"]).root.iterfind(".//{*}Information//{*}Kind/{*}Code")
    assert [code.text for code in headline] == ["00"] * 4
    assert desk.publish(landslide={NAGOYA: 3}) == {}


def test_parents_take_their_childrens_highest_and_each_office_has_its_telegram(tmp_path):
    desk = Desk(tmp_path)
    files = desk.publish(landslide={SETO: 3, YOKKAICHI: 2}, inundation={NAGOYA: 3, TOYOHASHI: 2})
    aichi_says = stated(files["VPWW53_230000"])
    assert aichi_says[SETO] == [("03", "発表", "土砂災害")]
    assert aichi_says[NAGOYA] == [("03", "発表", "浸水害")]
    for parent in (OWARI_EAST, WESTERN, AICHI):
        assert aichi_says[parent] == [("03", "発表", "土砂災害、浸水害")]
    assert aichi_says["230020"] == aichi_says[TOYOHASHI] == [("10", "発表", None)]
    assert aichi_says["2320300"] == [(None, CALM, None)] and YOKKAICHI not in aichi_says
    assert [len(w.items) for w in jma(files["VPWW53_230000"]).body.warnings] == [1, 2, 8, 55]
    assert stated(files["VPWW53_240000"])[YOKKAICHI] == [("10", "発表", None)]

    files = desk.publish(landslide={SETO: 4, YOKKAICHI: 2}, flood={SETO: 2}, wind={SETO: 3})
    assert "VPWW53_240000" not in files
    assert stated(files["VPWW53_230000"])[AICHI] == [
        ("03", "継続", "土砂災害"),
        ("18", "発表", None),
        ("05", "発表", None),
    ]
    assert "土砂災害警戒情報：瀬戸市" in files["VPWW53_230000"].read_text("utf-8")


def test_the_special_warning_of_2013_has_the_causes_of_the_warnings_under_it(tmp_path):
    files = Desk(tmp_path, 2013).publish(heavy_rain={SETO: 5}, landslide={SETO: 4})
    assert stated(files["VPWW53_230000"])[SETO] == [("33", "発表", "土砂災害")]


def test_what_is_unknown_is_never_told_as_calm(tmp_path):
    desk = Desk(tmp_path, 2026)
    files = desk.publish(heavy_rain={TOYOHASHI: 2, NAGOYA: -1}, degraded=[SETO])
    says, notices = stated(path := files["VPWW55_230000"]), jma(path).body.notices
    assert not {NAGOYA, SETO, OWARI_EAST, WESTERN} & set(says)
    assert says["2320300"] == [(None, CALM, None)]
    assert notices[1:] == ["未判定 (not assessed) 大雨：名古屋市", "データ欠測 (degraded)：瀬戸市"]
    assert "名古屋市" in cap(files["CAP_230000_heavy_rain"]).note
    lost = desk.publish(heavy_rain={TOYOHASHI: 2, NAGOYA: -1, YOKKAICHI: -1}, degraded=[YOKKAICHI])
    assert list(lost) == ["VPWW55_240000"] and stated(lost["VPWW55_240000"]) == {}


def test_cap_alerts_updates_and_cancels_leave_a_reader_with_what_is_in_force(tmp_path):
    desk, reader, alerts = Desk(tmp_path), AlertState(), []
    for levels in ({SETO: 2}, {SETO: 4, NAGOYA: 2}, {SETO: 4}, {}, {NAGOYA: 3}):
        alerts.append(alert := cap(desk.publish(landslide=levels)["CAP_230000_landslide"]))
        reader.ingest(alert)
        assert [a for a in reader if a.msg_type.value != "Cancel"] == [alert] * bool(levels)
    assert [a.msg_type.value for a in alerts] == ["Alert", "Update", "Update", "Cancel", "Alert"]
    assert len({alert.identifier for alert in alerts}) == 5
    assert cap_areas(alerts[2]) == {
        "【非公式】土砂災害警戒情報": [SETO],
        "【非公式】大雨注意報 解除": [NAGOYA],
    }
    assert [info.severity.value for info in alerts[1].infos] == ["Extreme", "Moderate"]


def test_new_rules_cancel_a_hazard_that_they_lack_without_an_all_clear(tmp_path):
    desk = Desk(tmp_path)
    desk.publish(inundation={NAGOYA: 3})
    desk.edition = 2026
    alert = cap(desk.publish(heavy_rain={NAGOYA: 3})["CAP_230000_inundation"])
    assert (alert.msg_type.value, alert.infos) == ("Cancel", []) and "not assessed" in alert.note


@pytest.mark.parametrize("edition", EDITIONS)
def test_every_hazard_at_every_level_is_valid_and_unofficial(tmp_path, check_schema, edition):
    desk, names = Desk(tmp_path, edition), names_of(edition)
    codes = aichi().areas["code"]
    given = {hazard: dict(zip(codes, names[hazard], strict=False)) for hazard in names}
    first, second = desk.publish(**given), desk.publish()
    expected = ["VPWW53"] if edition < 2026 else [f"VPWW{n}" for n in range(55, 62)]
    assert set(first) == {f"{t}_230000" for t in expected} | {f"CAP_230000_{h}" for h in names}
    for path in (*first.values(), *second.values()):
        check_schema(path)
        assert "非公式" in path.read_text("utf-8")
        if path.name.startswith("CAP"):
            assert (cap(path).status.value, cap(path).scope.value) == ("Test", "Restricted")
        else:
            assert (jma(path).control.status, jma(path).control.editorial_office) == (
                "試験",
                "防災課",
            )


@pytest.mark.parametrize("edition", [2023, 2026])
def test_codes_and_titles_are_jmas(samples, edition):
    with (samples / "telegrams/codes/WeatherWarning.csv").open(encoding="utf-8-sig") as file:
        names = {row[0].zfill(2): row[1].split("　又は") for row in csv.reader(file)}
    for telegram in telegrams_of(edition):
        for kind in telegram.kinds:
            assert all(kind.name(rank) in names[code] for rank, code in kind.codes.items())
        example = jma(min(samples.glob(f"telegrams/examples/*{telegram.code}.xml")))
        assert example.control.title == telegram.title
        assert example.head.title.endswith(telegram.subject)


def test_users_text_stays_text(tmp_path, check_schema):
    name, areas = "</Name>&<b>\x0b市", aichi().areas
    areas = areas.assign(name=name, prefecture_code="../x y", district_code="", group_code="")
    desk = Desk(tmp_path, region=replace(aichi(), areas=areas), operator="A & B, <Co>")
    desk.publish(flood={NAGOYA: 2})
    files = desk.publish(flood={NAGOYA: 3})
    assert set(files) == {"VPWW53_..%2Fx%20y", "CAP_..%2Fx%20y_flood"}
    for path in files.values():
        check_schema(path)
    alert = cap(files["CAP_..%2Fx%20y_flood"])
    assert alert.infos[0].areas[0].area_desc == name.replace("\x0b", "\ufffd")
    assert [reference.sender for reference in alert.references_to_list()] == [alert.sender]


def test_a_jobs_telegrams_follow_its_published_levels(tmp_path):
    job, reader = Job(tmp_path), AlertState()
    for n in (0, 2, 4, 12, 24):
        job.deliver(*range(n + 1))
        assert job.cycle("--cold-start") == 0
        latest = job.folder / "out/latest"
        for path in latest.glob("CAP_*.xml"):
            reader.ingest(cap(path))
        told = {
            (code, *(p.value.value for p in info.parameters[:2]))
            for alert in reader
            for info in alert.infos
            for code in cap_areas(alert)[info.headline]
            if info.urgency.value != "Past"
        }
        levels = job.levels().query("level > 0")
        wanted = levels[["area_code", "hazard"]].assign(level=levels["level"].map("{:.0f}".format))
        assert told == set(wanted.itertuples(index=False, name=None))
        changes = pd.DataFrame(job.bulletin()["changes"], columns=["area_code"])
        assert (latest / "VPWW53_230000.xml").exists() == np.any(changes["area_code"] == WEST)
    assert len(list(job.folder.glob("out/2*/VPWW53_230000.xml"))) > 2
