"""Telegrams are read back by `jma-feed` and `cap-tools`, which know nothing of Amadoi."""

import csv
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import shapely
from cap_tools import AlertState
from desk import (
    AICHI,
    CALM,
    NAGOYA,
    OWARI_EAST,
    SETO,
    TOYOHASHI,
    WESTERN,
    YOKKAICHI,
    Desk,
    cap,
    cap_areas,
    jma,
    names_of,
    schema_check,
    stated,
)
from jobs import Job
from observed import aichi, assess, expected, seen
from toy import WEST

from amadoi.pipeline.rules.editions import EDITIONS
from amadoi.workflows.products.telegrams.jma_codes import telegrams_of


@pytest.fixture(scope="module")
def check_schema(samples):
    return schema_check(samples)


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
        ("05", "発表", None),
        ("18", "発表", None),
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
    types = {
        2013: ["VPWW53", "VXWW50"],
        2023: ["VPWW53", "VXWW50", "VPOA50"],
        2026: [*(f"VPWW{n}" for n in range(55, 62)), "VPBS50"],
    }[edition]
    assert set(first) == {f"{t}_230000" for t in types} | {f"CAP_230000_{h}" for h in names}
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


def items(path):
    return {item.area.code: item for warning in jma(path).body.warnings for item in warning.items}


def test_a_parent_that_reaches_beyond_the_region_is_never_lifted_lowered_or_calm(tmp_path):
    desk, parents = Desk(tmp_path), {"240000", "240010", "240012"}
    path = desk.publish(thunder={YOKKAICHI: 2}, wind={YOKKAICHI: 3})["VPWW53_240000"]
    assert {items(path)[code].full_status for code in parents} == {"一部"}
    path = desk.publish(wind={YOKKAICHI: 2}, wave={YOKKAICHI: -1})["VPWW53_240000"]
    assert stated(path)[YOKKAICHI] == [("14", "解除", None), ("15", "警報から注意報", None)]
    assert all(stated(path)[code] == [("15", "継続", None)] for code in parents)
    assert jma(path).body.notices[1:] == [
        "対象区域 (areas covered)：四日市市",
        "未判定 (not assessed) 波浪：四日市市",
    ]
    path = desk.publish()["VPWW53_240000"]
    assert set(stated(path)) == {YOKKAICHI} and "<Code>240000" not in path.read_text("utf-8")


def test_a_whole_prefecture_is_lifted(tmp_path):
    desk = Desk(tmp_path)
    desk.publish(thunder={NAGOYA: 2})
    says = stated(desk.publish()["VPWW53_230000"])
    assert all(says[code] == [("14", "解除", None)] for code in (AICHI, WESTERN, OWARI_EAST))


def test_a_new_cause_is_a_change_though_the_warning_continues(tmp_path):
    desk = Desk(tmp_path)
    desk.publish(landslide={NAGOYA: 3, SETO: 3})
    path = desk.publish(landslide={NAGOYA: 3, SETO: 3}, inundation={NAGOYA: 3})["VPWW53_230000"]
    assert stated(path)[NAGOYA] == [("03", "継続", "土砂災害、浸水害")]
    assert [items(path)[code].change_status for code in (NAGOYA, AICHI, SETO)] == [
        "警報・注意報種別に変化有",
        "警報・注意報種別に変化有",
        "変化無",
    ]


def test_kinds_go_by_code_with_a_special_warning_in_its_warnings_place(tmp_path):
    levels = {"wind": 2, "storm_surge": 5, "thunder": 2, "wave": 3, "inundation": 5, "flood": 2}
    files = Desk(tmp_path).publish(**{hazard: {NAGOYA: n} for hazard, n in levels.items()})
    codes = [kind[0] for kind in stated(files["VPWW53_230000"])[NAGOYA]]
    assert codes == ["33", "07", "38", "14", "15", "18"]


def comforts(files):
    """The files that say of anything that it is lifted or lowered."""
    words = ("解除", "AllClear", "から注意報", "から警報")
    return {
        name for name, path in files.items() if any(w in path.read_text("utf-8") for w in words)
    }


@pytest.mark.parametrize("edition", EDITIONS)
def test_what_only_became_not_assessed_is_lifted_in_no_telegram(tmp_path, edition):
    desk, names = Desk(tmp_path, edition), names_of(edition)
    first = desk.publish(**{hazard: {NAGOYA: max(names[hazard])} for hazard in names})
    files = desk.publish(**{hazard: {NAGOYA: -1} for hazard in names})
    assert set(files) == set(first) - {"VPOA50_230000", "VPBS50_230000"}
    assert not comforts(files) and not desk.references
    for name, path in files.items():
        assert "名古屋市" in path.read_text("utf-8")
        assert name.startswith("CAP") or not {NAGOYA, AICHI} & set(stated(path))


def test_a_calm_cause_does_not_lift_or_lower_one_that_is_not_assessed(tmp_path):
    desk = Desk(tmp_path)
    desk.publish(landslide={NAGOYA: 3, SETO: 3}, thunder={SETO: 2})
    path = desk.publish(landslide={NAGOYA: -1, SETO: -1}, inundation={NAGOYA: 2})["VPWW53_230000"]
    assert stated(path)[NAGOYA] == [("10", "継続", None)]
    assert stated(path)[SETO] == [("14", "解除", None)]
    assert "<Code>00</Code>" not in path.read_text("utf-8")


def test_an_alert_whose_line_is_taken_away_is_not_lifted(tmp_path):
    desk = Desk(tmp_path)
    desk.publish(landslide={SETO: 4, NAGOYA: 5})
    files = desk.publish(landslide={SETO: 3}, assessed_to=3)
    assert not comforts(files) and stated(files["VXWW50_230000"]) == {}


@pytest.mark.parametrize(("old", "new"), [(2023, 2026), (2026, 2023), (2026, 2013)])
def test_new_rules_lift_nothing_and_issue_anew(tmp_path, old, new):
    desk = Desk(tmp_path, old)
    former = desk.publish(landslide={NAGOYA: 4, SETO: 3, TOYOHASHI: 3}, heavy_rain={SETO: 3})
    desk.edition = new
    files = desk.publish(landslide={NAGOYA: -1, SETO: 3})
    assert not comforts(files)
    assert all(stated(files[name]) == {} for name in former if not name.startswith("CAP"))
    says = stated(files["VPWW56_230000" if new == 2026 else "VPWW53_230000"])
    assert says[SETO][0][1] == "発表" and says[TOYOHASHI] == [(None, CALM, None)]
    assert list(desk.references) == ["230000_landslide"]


def test_an_area_that_leaves_the_region_has_its_messages_cancelled(tmp_path):
    desk = Desk(tmp_path)
    desk.publish(wind={YOKKAICHI: 3})
    desk.region = replace(aichi(), areas=aichi().areas[:-1], outlines=aichi().outlines[:-1])
    files = desk.publish()
    assert cap(files["CAP_240000_wind"]).msg_type.value == "Cancel"
    assert not comforts(files) and not desk.references


@pytest.mark.parametrize(
    ("rows", "hazard", "urgency", "certainty"),
    [
        ([expected("wave_height", 3.5, 6)], "wave", "Future", "Likely"),
        ([expected("wave_height", 3.5, 1.02)], "wave", "Future", "Likely"),
        ([expected("wave_height", 3.5, 1)], "wave", "Expected", "Likely"),
        ([expected("wave_height", 3.5, 0)], "wave", "Immediate", "Likely"),
        (
            [seen("tide_level", 2.6), expected("tide_level", 3, 2)],
            "storm_surge",
            "Immediate",
            "Observed",
        ),
        ([seen("tsunami_height", 3)], "tsunami", "Immediate", "Likely"),
        ([seen("tsunami_coastal", 3)], "tsunami", "Immediate", "Observed"),
        ([seen("early_notice", 2)], "early_notice", "Future", "Possible"),
    ],
)
def test_cap_tells_how_soon_and_how_certain(tmp_path, rows, hazard, urgency, certainty):
    files = Desk(tmp_path).send(assess(seen("thunder", 0), *rows))
    (info,) = cap(files[f"CAP_230000_{hazard}"]).infos
    assert (info.urgency.value, info.certainty.value) == (urgency, certainty)
    assert (info.onset is not None) == (urgency != "Immediate" and hazard == "wave")


def test_a_forecast_that_has_come_due_is_still_not_an_observation(tmp_path):
    rows = expected("wave_height", 3.5, 0), seen("thunder", 0), seen("thunder", 0, 0.5)
    (info,) = cap(Desk(tmp_path).send(assess(*rows))["CAP_230000_wave"]).infos
    assert (info.urgency.value, info.certainty.value) == ("Immediate", "Likely")


def test_caps_polygons_are_closed_and_hold_their_areas(tmp_path):
    codes = aichi().areas["code"].tolist()
    files = Desk(tmp_path).publish(thunder=dict.fromkeys(codes, 2))
    areas = cap(files["CAP_230000_thunder"]).infos[0].areas
    assert len(areas) == 55
    for area, outline in zip(areas, shapely.from_wkb(aichi().outlines), strict=False):
        rings = [np.array([p.split(",") for p in text.split()], float) for text in area.polygons]
        assert all(len(ring) >= 4 and (ring[0] == ring[-1]).all() for ring in rings)
        drawn = shapely.union_all([shapely.Polygon(ring[:, ::-1]) for ring in rings])
        assert drawn.covers(outline) and drawn.within(outline.convex_hull.buffer(0.012))
    assert files["CAP_230000_thunder"].stat().st_size < 60_000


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
