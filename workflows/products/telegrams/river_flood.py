"""The flood forecast for a designated river (指定河川洪水予報): VXKO, one for each river."""

from collections.abc import Iterator
from typing import NamedTuple
from xml.etree.ElementTree import Element, SubElement

from ....geodata.other_hazards import lookup
from ....geodata.region.region import Region
from ....pipeline.levels.table import NOT_ASSESSED
from ....pipeline.other_hazards.hazards import HAZARDS
from ....pipeline.other_hazards.other_rivers import rivers_of
from ....pipeline.other_hazards.rivers import DESIGNATED
from .jma_codes import FORECAST_RIVERS, RiverCode
from .jma_report import NOT_ASSESSED_WORDS, PARENT_CODES, Form, add_summary, flagged, new_report
from .markup import add, fill, token, wide
from .offices import Entry, Issue, Place, names_of

_TITLE = "指定河川洪水予報"
_FORM = Form(_TITLE, _TITLE, "1.1_1")
_KEY = "VXKO "  # before a river's name in the references, which hold its last serial and level


class River(NamedTuple):
    name: str
    level: int
    gauge: str  # the one that gives the level
    entries: list[tuple[str, Entry]]  # each gauge's name, with the `river` rows of its areas


def river_floods(
    entries: list[Entry], region: Region, issue: Issue, references: dict[str, str]
) -> Iterator[tuple[str, Element]]:
    """A file's name and a telegram for each river whose level has changed. Updates `references`."""
    told = [key.removeprefix(_KEY) for key in references if key.startswith(_KEY)]
    if not told and not any(entry.level > 0 for entry in entries):
        return
    gone = {name: River(name, NOT_ASSESSED, "", []) for name in told}
    for river in (gone | _rivers(entries, lookup.Lookup(region))).values():
        serial, before = map(int, references.get(_KEY + river.name, "0,0").split(","))
        if river.level != before and max(river.level, before) > 0:
            known = _code_of(river)
            references[_KEY + river.name] = f"{serial + 1},{river.level}" * (river.level > 0)
            name = f"VXKO_{known.code or token(river.name)}"
            yield name, _telegram(river, known, before, issue, serial + 1)


def _rivers(entries: list[Entry], places: lookup.Lookup) -> dict[str, River]:
    """A river is at the highest level that an area shows for it, and calm only if none doubts."""
    by_area = {entry.area.code: entry for entry in entries}
    rivers: dict[str, River] = {}
    for gauge in places.places.values():
        if gauge.kind in DESIGNATED:
            river = rivers.setdefault(gauge.river, River(gauge.river, 0, "", []))
            river.entries.extend(
                (gauge.name, by_area[a]) for a in gauge.riverside() if a in by_area
            )
    for name, river in rivers.items():
        own = {entry.area: entry for _, entry in river.entries}.values()
        shown = [
            (level, gauge.name)
            for entry in own
            for gauge, level in rivers_of(entry.river, entry.level, entry.description, places)
            if gauge.kind in DESIGNATED and gauge.river == name
        ]
        unknown = not own or any(entry.level == NOT_ASSESSED for entry in own)
        level, at_gauge = max(shown, default=(NOT_ASSESSED if unknown else 0, ""))
        rivers[name] = river._replace(level=level, gauge=at_gauge)
    return rivers


def _code_of(river: River) -> RiverCode:
    """Rivers share names across Japan, so a code holds only in its own prefectures."""
    known = FORECAST_RIVERS.get(river.name)
    if known and all(entry.area.code[:2] in known.prefectures for _, entry in river.entries):
        return known
    return RiverCode("", river.name, river.name, ())


def _kind(level: int, before: int, edition: int) -> dict[str, str | None]:
    """An even code opens a warning or advisory, and an odd one goes on with it."""
    name = HAZARDS[edition]["river"].names[max(level, 2)].text
    since_2026 = edition >= 2026
    condition = name if since_2026 else "洪水警報" if level > 2 else "洪水注意報"
    if level == 0:
        return {"Name": f"{name}解除", "Code": "10", "Condition": f"{condition}解除"}
    if level == 2 < before:
        name += "（警報解除）" if since_2026 else "（警戒情報解除）"
        return {"Name": name, "Code": "22", "Condition": f"{condition}（警報解除）"}
    # Before 2026, levels 3 to 5 are all one 洪水警報.
    # That a rise from 3 to 4 opens anew since 2026, as code 40, is inferred.
    opens = level < 5 and before < (level if since_2026 else min(level, 3))
    code = f"{level}{0 if opens else 1}"
    return {"Name": name, "Code": code, "Condition": condition + "（発表）" * opens}


def _telegram(river: River, known: RiverCode, before: int, issue: Issue, serial: int) -> Element:
    entries = [entry for _, entry in river.entries]
    event = known.code or river.name
    if river.level == NOT_ASSESSED:
        doubt = [f"{NOT_ASSESSED_WORDS}：{known.name}"]
        title = known.name + _TITLE
        return new_report(_FORM, title, issue, [], doubt, event=event, serial=serial).root
    kind = _kind(river.level, before, issue.edition)
    text = f"{known.name}：{kind['Name']}"
    if river.level:
        text = f"【警戒レベル{wide(str(river.level))}相当】{text}（{river.gauge}）"
    doubts = [f"{words}：{names_of(own)}" for words, own in flagged(entries)]
    title = f"{known.name}{kind['Name']}"
    report = new_report(_FORM, title, issue, [text], doubts, event=event, serial=serial)
    main_river = Place(known.code[:10], known.main_river)
    for tier, code_type, places in (
        ("予報区域", f"{_TITLE}（予報区域）", [Place(known.code, known.name)]),
        ("河川", "河川", [main_river]),
        ("府県予報区等", PARENT_CODES, sorted({entry.places[0] for entry in entries})),
    ):
        information = SubElement(report.headline, "Information", type=f"{_TITLE}（{tier}）")
        add_summary(information, [kind], code_type, places)
    warning = SubElement(report.body, "Warning", type=_TITLE)
    item = add(warning, "Item")
    add(add(item, "Kind"), "Property", Type="主文", Text=text)
    areas = SubElement(item, "Areas", codeType="河川")
    add(areas, "Area", Name=main_river.name, Code=main_river.code or None)
    if river.level:
        _add_municipalities(warning, river)
    return report.root


def _add_municipalities(warning: Element, river: River) -> None:
    item = add(warning, "Item")
    kind = add(item, "Kind", Name="浸水想定地区", Code="1", Status="対象地域")
    add(kind, "Property", Type="浸水想定地区", Text="この河川の基準観測所に対応する市町村")
    areas = add(item, "Areas")
    for gauge, entry in river.entries:
        fill(
            SubElement(areas, "Area", codeType="水位観測所"),
            Name=gauge,
            Prefecture=entry.places[0].name,
            PrefectureCode=entry.area.code[:2] + "000",
            City=entry.area.name,
            CityCode=entry.area.code,
        )
