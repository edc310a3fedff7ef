"""One office's weather warnings and advisories: VPWW53, or since 2026 VPWW55 to VPWW61."""

from collections import defaultdict
from collections.abc import Iterator
from xml.etree.ElementTree import Element, SubElement

from ....pipeline.levels.table import NOT_ASSESSED
from ....pipeline.other_hazards.storms import WARNING_TO_FOLLOW
from .jma_codes import Telegram
from .jma_report import AREA_CODES, PARENT_CODES, Form, add_summary, doubts_of, new_report
from .markup import add, fill
from .offices import Entry, Issue, Office, Place, names_of
from .statements import Stated, Statement, Tier, tier_of

_TIERS = ("府県予報区等", "一次細分区域等", "市町村等をまとめた地域等", "市町村等")
_GROUPS, _AREAS = 2, 3
_WITHOUT_CODE = ("土砂災害警戒情報", WARNING_TO_FOLLOW)
_LIFTED: dict[str, str | None] = {"Name": "解除", "Code": "00"}


def jma_telegram(telegram: Telegram, office: Office, issue: Issue) -> Element:
    entries = office.of(telegram.hazards)
    tiers = [tier_of(telegram, entries, depth) for depth in range(len(_TIERS))]
    form = Form(telegram.title, "気象警報・注意報", telegram.version)
    doubts = doubts_of(office, entries, _unknown(telegram, office))
    report = new_report(form, office.place.name + telegram.subject, issue, _text(entries), doubts)
    marked = _marked(telegram, tiers)
    for depth, (tier, name) in enumerate(zip(tiers, _TIERS, strict=True)):
        title = f"気象警報・注意報（{name}）"
        _summarise(report.headline, tier, title, AREA_CODES if depth == _AREAS else PARENT_CODES)
        if not tier:
            continue
        warning = SubElement(report.body, "Warning", type=title)
        for place, statement in tier.items():
            item = _item(warning, telegram, place, statement, is_area=depth == _AREAS)
            if statement.kinds and depth != _AREAS:
                full = place.whole and _holds_throughout(statement, tiers[_AREAS])
                fill(item, FullStatus="全域" if full else "一部")
                fill(item, EditingMark=str(int((depth, place) in marked)))
    if not telegram.since_2026:
        _summarise_by_kind(report.headline, {place: tiers[n][place] for n, place in marked})
    return report.root


def _item(
    warning: Element, telegram: Telegram, place: Place, statement: Statement, is_area: bool
) -> Element:
    item = add(warning, "Item")
    for one in statement.kinds:
        causes = one.causes_before if is_area and not one.rank else one.causes
        named = one.named(one.rank or one.before)
        kind = add(item, "Kind", **named, Status=one.status, Condition=causes)
        if one.before:
            add(kind, "LastKind", **one.named(one.before))
        if is_area and one.rank and telegram.since_2026:
            _add_significancy(kind, one)
    if not statement.kinds:
        add(item, "Kind", Status="発表警報・注意報はなし")
    add(item, "Area", Name=place.name, Code=place.code)
    if statement.kinds:
        changed = statement.withheld or any(one.changed for one in statement.kinds)
        fill(item, ChangeStatus="警報・注意報種別に変化有" if changed else "変化無")
    return item


def _add_significancy(kind: Element, one: Stated) -> None:
    base = add(add(add(kind, "Property", Type=one.kind.risk), "SignificancyPart"), "Base")
    name, code = one.kind.significancy(one.rank)
    fill(SubElement(base, "Significancy", type=one.kind.risk), Name=name, Code=code)


def _holds_throughout(parent: Statement, areas: Tier) -> bool:
    """Whether each of its areas has just the parent's kinds."""
    children = (areas.get(entry.area) for entry in parent.entries)
    return all(child and child.codes == parent.codes for child in children)


def _marked(telegram: Telegram, tiers: list[Tier]) -> list[tuple[int, Place]]:
    """The parents by which the telegram is summed up, as inferred from JMA's examples.

    Since 2026 they are the groups. Before, they are the widest whose groups all say the same.
    """
    marked = []
    for group, statement in tiers[_GROUPS].items():
        line = statement.entries[0].places
        widest = (
            depth
            for depth in range(0 if telegram.since_2026 else _GROUPS)
            if line[depth].whole and _groups_agree(tiers[depth].get(line[depth]), tiers[_GROUPS])
        )
        depth = next(widest, _GROUPS)
        marked.append((depth, line[depth] if depth < _GROUPS else group))
    return list(dict.fromkeys(marked))


def _groups_agree(parent: Statement | None, groups: Tier) -> bool:
    if parent is None:
        return False
    own = map(groups.get, {entry.places[_GROUPS] for entry in parent.entries})
    return all(group and _words(group) == _words(parent) for group in own)


def _words(statement: Statement) -> list[tuple[str, str | None]]:
    return [(one.code, one.causes) for one in statement.kinds]


def _in_force(statement: Statement) -> list[dict[str, str | None]]:
    return [one.named(one.rank) | {"Condition": one.causes} for one in statement.kinds if one.rank]


def _summarise(headline: Element, tier: Tier, title: str, code_type: str) -> None:
    """Code 00 says that all is lifted, so a place of which something is withheld never has it."""
    told = {
        place: _in_force(statement) or [_LIFTED]
        for place, statement in tier.items()
        if _in_force(statement) or (statement.kinds and not statement.withheld)
    }
    if told:
        information = SubElement(headline, "Information", type=title)
        for place, kinds in told.items():
            add_summary(information, kinds, code_type, [place])


def _summarise_by_kind(headline: Element, marked: Tier) -> None:
    places: dict[tuple[str, tuple[tuple[str, str | None], ...]], list[Place]] = defaultdict(list)
    for place, statement in marked.items():
        in_force = (one for one in statement.kinds if one.rank)
        for one, kind in zip(in_force, _in_force(statement), strict=True):
            places[one.order, tuple(kind.items())].append(place)
    if places:
        information = SubElement(
            headline, "Information", type="気象警報・注意報（警報注意報種別毎）"
        )
        for key in sorted(places, key=lambda key: key[0]):
            add_summary(information, [dict(key[1])], PARENT_CODES, places[key])


def _text(entries: list[Entry]) -> Iterator[str]:
    for name in _WITHOUT_CODE:
        if areas := names_of(e for e in entries if e.level > 0 and e.name == name):
            yield f"{name}：{areas}"


def _unknown(telegram: Telegram, office: Office) -> dict[str, list[Entry]]:
    unknown = {}
    for kind in telegram.kinds:
        own = office.of(kind.hazards)
        lacking = [entry for entry in own if entry.level == NOT_ASSESSED or entry.lapsed]
        unknown[kind.word] = lacking if own else office.of(telegram.hazards)
    return unknown
