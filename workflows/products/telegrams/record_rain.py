"""Record short-time rain: VPOA50, or since 2026 VPBS50. It is told once, and never lifted."""

from datetime import datetime
from xml.etree.ElementTree import Element, SubElement

import numpy as np

from ....geodata.times import JST, show_time, to_seconds
from .jma_report import (
    AREA_CODES,
    NAMESPACE,
    PARENT_CODES,
    Form,
    Report,
    add_summary,
    flagged,
    new_report,
)
from .markup import add, fill, wide
from .offices import Entry, Issue, Office, names_of

_NAME = "記録的短時間大雨情報"
_BEFORE_2026 = Form(_NAME, _NAME, "1.0_0")
_SINCE_2026 = Form("府県気象防災速報", "気象解説情報", "1.5_0")


def record_rain(office: Office, issue: Issue) -> tuple[str, Element] | None:
    """The telegram's code and the telegram, if any area has newly met its value."""
    new = [entry for entry in office.of(["record_rain"]) if entry.level > max(entry.before, 0)]
    if not new:
        return None
    if issue.edition < 2026:
        return "VPOA50", _information(_report(_BEFORE_2026, _NAME, office, new, issue), office)
    report = _report(_SINCE_2026, "気象防災速報（記録的短時間大雨）", office, new, issue)
    return "VPBS50", _flash(report, new, issue)


def _report(form: Form, name: str, office: Office, entries: list[Entry], issue: Issue) -> Report:
    text = map(_sentence, entries)
    doubts = [f"{words}：{names_of(own)}" for words, own in flagged(entries)]
    event = f"{office.place.code}_{_in_japan(issue.time):%Y%m%d%H%M}"
    return new_report(form, office.place.name + name, issue, text, doubts, event=event, serial=1)


def _information(report: Report, office: Office) -> Element:
    title, place = f"{_NAME}（発表細分）", office.place
    information = SubElement(report.headline, "Information", type=title)
    kind: dict[str, str | None] = {"Name": _NAME, "Code": "1"}
    add_summary(information, [kind | {"Condition": "発表"}], PARENT_CODES, [place])
    item = add(SubElement(report.body, "Warning", type=title), "Item")
    add(item, "Kind", **kind, Status="発表")
    add(item, "Area", Name=place.name, Code=place.code)
    return report.root


def _flash(report: Report, entries: list[Entry], issue: Issue) -> Element:
    information = SubElement(report.headline, "Information", type="情報タグ")
    districts = sorted({entry.places[1] for entry in entries})
    add_summary(information, [{"Name": "情報タグ", "Condition": "記録雨"}], PARENT_CODES, districts)
    report.body.set("xmlns:jmx_eb", f"{NAMESPACE}elementBasis1/")
    infos = SubElement(report.body, "MeteorologicalInfos", type="観測実況")
    info = add(infos, "MeteorologicalInfo", DateTime=show_time(issue.time))
    for entry in entries:
        item = add(info, "Item")
        part = add(add(add(item, "Kind"), "Property", Type="雨の実況"), "PrecipitationPart")
        about = {"condition": "約", "description": _amount(entry), "type": "前１時間解析雨量"}
        SubElement(part, "jmx_eb:Precipitation", about, unit="mm").text = f"{entry.value:.0f}"
        fill(part, Time=show_time(entry.time_reached))
        area = SubElement(item, "Area", codeType=AREA_CODES)
        fill(area, Name=entry.area.name, Code=entry.area.code, Status="付近")
    return report.root


def _amount(entry: Entry) -> str:
    return f"約{wide(f'{entry.value:.0f}')}ミリ"


def _sentence(entry: Entry) -> str:
    time = _in_japan(entry.time_reached)
    clock = wide(f"{time.hour}時{time.minute:02}分")
    return f"{clock}、{entry.area.name}付近で１時間に{_amount(entry)}。"


def _in_japan(time: np.datetime64) -> datetime:
    return datetime.fromtimestamp(to_seconds(time), JST)
