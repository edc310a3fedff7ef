"""The landslide alert before 2026 (土砂災害警戒情報): VXWW50."""

from xml.etree.ElementTree import Element, SubElement

from .jma_report import AREA_CODES, Form, add_summary, doubts_of, new_report
from .markup import add
from .offices import Entry, Issue, Office, names_of

ALERT = 4  # the special warning above it does not end the alert
_TITLE = "土砂災害警戒情報"
_FORM = Form(_TITLE, _TITLE, "1.0_0")
# By status: the name and code of JMA's table SoilWarning.
_KINDS = {
    "発表": ("警戒", "3"),
    "継続": ("警戒", "3"),
    "解除": ("解除", "1"),
    "なし": ("なし", "0"),
}


def alert_changed(office: Office) -> bool:
    return any((e.level >= ALERT) != (e.before >= ALERT) for e in office.of(["landslide"]))


def alert_stands(office: Office) -> bool:
    return any(entry.level >= ALERT for entry in office.of(["landslide"]))


def landslide_alert(office: Office, issue: Issue, serial: int) -> Element:
    entries = sorted(office.of(["landslide"]), key=lambda entry: entry.area)
    having = {status: [e for e in entries if _status(e) == status] for status in (*_KINDS, "")}
    told = {status: having[status] for status in ("発表", "継続", "解除") if having[status]}
    title = office.place.name + _TITLE
    text = [f"{status}：{names_of(own)}" for status, own in told.items()]
    doubts = doubts_of(office, entries, {_TITLE: having[""]})
    report = new_report(
        _FORM, title, issue, text, doubts, event=title, serial=serial, target=office.place
    )
    if told:
        information = SubElement(report.headline, "Information", type=_TITLE)
        for status, own in told.items():
            kind = _named(status) | {"Condition": status}
            add_summary(information, [kind], AREA_CODES, (entry.area for entry in own))
    if known := [entry for entry in entries if _status(entry)]:
        warning = SubElement(report.body, "Warning", type=_TITLE)
        for entry in known:
            item = add(warning, "Item")
            add(item, "Kind", **_named(_status(entry)), Status=_status(entry))
            add(item, "Area", Name=entry.area.name, Code=entry.area.code)
    return report.root


def _named(status: str) -> dict[str, str | None]:
    return dict(zip(("Name", "Code"), _KINDS[status], strict=True))


def _status(entry: Entry) -> str:
    """Empty where the area must be left out, since it is not known to be free of the alert."""
    if entry.level >= ALERT:
        return "継続" if entry.before >= ALERT else "発表"
    if not entry.rules_out(ALERT):
        return ""
    return "解除" if entry.before >= ALERT else "" if entry.degraded else "なし"
