"""What all telegrams in JMA's XML format (気象庁防災情報XML) share: control, head and notices."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple
from xml.etree.ElementTree import Element, SubElement

from ....geodata.times import show_time
from .markup import add, fill
from .offices import NOTICE, Entry, Issue, Office, Place, names_of

NAMESPACE = "http://xml.kishou.go.jp/jmaxml1/"
PARENT_CODES = "気象情報／府県予報区・細分区域等"
AREA_CODES = "気象・地震・火山情報／市町村等"
NOT_ASSESSED_WORDS = "未判定 (not assessed)"
_FLAGS = {
    "degraded": "データ欠測",
    "partial": "一部の基準のみ判定",
    "estimated": "推定した基準",
    "adjusted": "係数で補正した基準",
    "spin-up": "助走計算中",
}


class Form(NamedTuple):
    """The fixed words of one type of telegram."""

    title: str
    info_kind: str
    version: str


class Report(NamedTuple):
    root: Element
    headline: Element
    body: Element


def new_report(
    form: Form,
    title: str,
    issue: Issue,
    text: Iterable[str],
    doubts: Sequence[str],
    *,
    event: str = "",
    serial: int | None = None,
    target: Place | None = None,
) -> Report:
    root = Element("Report", xmlns=NAMESPACE)
    add(
        root,
        "Control",
        Title=form.title,
        DateTime=f"{issue.sent}Z",
        Status="試験",  # the format has no word for unofficial
        EditorialOffice=issue.operator,
        PublishingOffice=issue.operator,
    )
    head = fill(
        SubElement(root, "Head", xmlns=f"{NAMESPACE}informationBasis1/"),
        Title=title,
        ReportDateTime=show_time(issue.time),
        TargetDateTime=show_time(issue.time),
        EventID=event,
        InfoType="発表",
        Serial=str(serial or ""),
        InfoKind=form.info_kind,
        InfoKindVersion=form.version,
    )
    headline = add(head, "Headline", Text="\n".join([NOTICE, *text, *doubts]))
    body = SubElement(root, "Body", xmlns=f"{NAMESPACE}body/meteorology1/")
    if target:
        add(body, "TargetArea", Name=target.name, Code=target.code)
    for notice in (NOTICE, *doubts):
        fill(body, Notice=notice)
    return Report(root, headline, body)


def add_summary(
    information: Element,
    kinds: Iterable[dict[str, str | None]],
    code_type: str,
    places: Iterable[Place],
) -> None:
    """One item of the headline: these kinds at these places."""
    item = add(information, "Item")
    for kind in kinds:
        add(item, "Kind", **kind)
    areas = SubElement(item, "Areas", codeType=code_type)
    for place in places:
        add(areas, "Area", Name=place.name, Code=place.code or None)


def doubts_of(office: Office, entries: list[Entry], unknown: dict[str, list[Entry]]) -> list[str]:
    """What the codes cannot say. `unknown` has those not assessed, by the warning's word."""
    areas = {entry.area for entry in entries}

    def where(some: list[Entry]) -> str:
        is_all = office.place.whole and {entry.area for entry in some} == areas
        return "全域" if is_all else names_of(some)

    covered = [] if office.place.whole else [f"対象区域 (areas covered)：{names_of(entries)}"]
    lacking = [f"{NOT_ASSESSED_WORDS} {word}：{where(own)}" for word, own in unknown.items() if own]
    return [*covered, *lacking, *(f"{words}：{where(own)}" for words, own in flagged(entries))]


def flagged(entries: list[Entry]) -> Iterator[tuple[str, list[Entry]]]:
    """The words for each flag of quality, and the entries that carry it."""
    for flag, words in _FLAGS.items():
        if marked := [entry for entry in entries if flag in entry.quality]:
            yield f"{words} ({flag})", marked
