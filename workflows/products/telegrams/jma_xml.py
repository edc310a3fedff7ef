"""One office's weather warnings in JMA's XML format (気象庁防災情報XML)."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple
from xml.etree.ElementTree import Element, SubElement

from ....geodata.times import show_time
from ....pipeline.levels.table import NOT_ASSESSED
from .jma_codes import CAUSES, RANKS, Kind, Telegram
from .markup import add, fill
from .offices import NOTICE, Entry, Issue, Office, Place, names_of

_NAMESPACE = "http://xml.kishou.go.jp/jmaxml1/"
_TIERS = ("府県予報区等", "一次細分区域等", "市町村等をまとめた地域等", "市町村等")
_CODE_TYPES = (*["気象情報／府県予報区・細分区域等"] * 3, "気象・地震・火山情報／市町村等")
_LANDSLIDE_ALERT = "土砂災害警戒情報"


class _Stated(NamedTuple):
    """A kind that is in force at a place, or has just ended there."""

    kind: Kind
    rank: int
    before: int
    causes: str | None

    @property
    def status(self) -> str:
        if self.rank >= self.before:
            return "継続" if self.rank == self.before else "発表"
        return f"{RANKS[self.before]}から{RANKS[self.rank]}" if self.rank else "解除"

    def named(self, rank: int) -> dict[str, str]:
        return {"Name": self.kind.name(rank), "Code": self.kind.codes[rank]}


_Tier = dict[Place, list[_Stated]]


def jma_telegram(telegram: Telegram, office: Office, issue: Issue) -> Element:
    entries = office.of(telegram.hazards)
    tiers = [_tier(telegram, entries, depth) for depth in range(len(_TIERS))]
    doubts = list(_doubts(telegram, office))
    report = Element("Report", xmlns=_NAMESPACE)
    add(
        report,
        "Control",
        Title=telegram.title,
        DateTime=f"{issue.sent}Z",
        Status="試験",  # the format has no word for unofficial
        EditorialOffice=issue.operator,
        PublishingOffice=issue.operator,
    )
    head = fill(
        SubElement(report, "Head", xmlns=f"{_NAMESPACE}informationBasis1/"),
        Title=office.place.name + telegram.subject,
        ReportDateTime=show_time(issue.time),
        TargetDateTime=show_time(issue.time),
        EventID="",
        InfoType="発表",
        Serial="",
        InfoKind="気象警報・注意報",
        InfoKindVersion=telegram.version,
    )
    headline = add(head, "Headline", Text="\n".join([NOTICE, *_alerts(entries), *doubts]))
    body = SubElement(report, "Body", xmlns=f"{_NAMESPACE}body/meteorology1/")
    for text in (NOTICE, *doubts):
        fill(body, Notice=text)
    for tier, name, code_type in zip(tiers, _TIERS, _CODE_TYPES, strict=True):
        _summarise(headline, tier, f"気象警報・注意報（{name}）", code_type)
        _detail(body, tier, f"気象警報・注意報（{name}）")
    return report


def _tier(telegram: Telegram, entries: list[Entry], depth: int) -> _Tier:
    """A calm place is left out unless it is known to be calm, for it would read as safe."""
    by_place: dict[Place, list[Entry]] = defaultdict(list)
    for entry in entries:
        by_place[entry.places[depth]].append(entry)
    tier = {}
    for place, own in sorted(by_place.items()):
        active = [entry for entry in own if entry.level > 0 or entry.before > 0]
        stated = list(_stated(telegram, active)) if active else []
        if stated or _known(own):
            tier[place] = stated
    return tier


def _known(entries: list[Entry]) -> bool:
    assessed = {entry.area for entry in entries if entry.level != NOT_ASSESSED}
    return all(entry.area in assessed and not entry.degraded for entry in entries)


def _stated(telegram: Telegram, entries: list[Entry]) -> Iterator[_Stated]:
    for kind in telegram.kinds:
        if own := [entry for entry in entries if entry.hazard in kind.hazards]:
            rank = kind.rank(max(entry.level for entry in own))
            before = kind.rank(max(entry.before for entry in own))
            if rank or before:
                yield _Stated(kind, rank, before, _causes(kind, own, rank))


def _causes(kind: Kind, entries: list[Entry], rank: int) -> str | None:
    """As in 大雨警報（土砂災害、浸水害）. The special warning of 2013 has its warnings' causes."""
    if kind.numbered or rank < 3:
        return None
    for least in (rank, 3):
        met = {entry.hazard for entry in entries if entry.level >= least}
        if causes := [word for hazard, word in CAUSES.items() if hazard in met]:
            return "、".join(causes)
    return None


def _summarise(headline: Element, tier: _Tier, title: str, code_type: str) -> None:
    if not any(tier.values()):
        return
    information = SubElement(headline, "Information", type=title)
    for place, stated in tier.items():
        if not stated:
            continue
        item = add(information, "Item")
        for one in stated:
            if one.rank:
                add(item, "Kind", **one.named(one.rank), Condition=one.causes)
        if not len(item):
            add(item, "Kind", Name="解除", Code="00")
        add(SubElement(item, "Areas", codeType=code_type), "Area", Name=place.name, Code=place.code)


def _detail(body: Element, tier: _Tier, title: str) -> None:
    if not tier:
        return
    warning = SubElement(body, "Warning", type=title)
    for place, stated in tier.items():
        item = add(warning, "Item")
        for one in stated:
            named = one.named(one.rank or one.before)
            kind = add(item, "Kind", **named, Status=one.status, Condition=one.causes)
            if one.before:
                add(kind, "LastKind", **one.named(one.before))
        if not stated:
            add(item, "Kind", Status="発表警報・注意報はなし")
        add(item, "Area", Name=place.name, Code=place.code)
        changed = any(one.rank != one.before for one in stated)
        fill(item, ChangeStatus="警報・注意報種別に変化有" if changed else "変化無")


def _alerts(entries: list[Entry]) -> Iterator[str]:
    if names := names_of(entry for entry in entries if entry.name == _LANDSLIDE_ALERT):
        yield f"{_LANDSLIDE_ALERT}：{names}"


def _doubts(telegram: Telegram, office: Office) -> Iterator[str]:
    """What the codes cannot say."""

    def where(entries: list[Entry]) -> str:
        return "全域" if {entry.area for entry in entries} == areas else names_of(entries)

    everything = office.of(telegram.hazards)
    areas = {entry.area for entry in everything}
    for kind in telegram.kinds:
        own = office.of(kind.hazards)
        unknown = [entry for entry in own if entry.level == NOT_ASSESSED]
        if unknown or not own:
            yield f"未判定 (not assessed) {kind.word}：{where(unknown or everything)}"
    for flag, words in _FLAGS.items():
        if marked := [entry for entry in everything if flag in entry.quality]:
            yield f"{words} ({flag})：{where(marked)}"


_FLAGS = {
    "degraded": "データ欠測",
    "partial": "一部の基準のみ判定",
    "estimated": "推定した基準",
    "spin-up": "助走計算中",
}
