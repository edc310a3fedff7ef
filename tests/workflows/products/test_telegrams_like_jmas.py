"""Each type of telegram against JMA's own: the same levels in, the same elements out."""

import csv
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from desk import Desk, schema_check
from lxml import etree
from observed import aichi, assess, seen

from amadoi.geodata.region.contents import AREA_COLUMNS
from amadoi.workflows.products.telegrams.jma_codes import CAUSES, FORECAST_RIVERS, telegrams_of

PAGE = (Path(__file__).parents[3] / "docs/reference/telegrams.md").read_text("utf-8")
QUANTITIES = {"Property", "Attention", "WarningNotice", "Addition"}
# By type: the elements of JMA's that we leave out. The page must name each.
LEFT_OUT = {
    "VPWW53": QUANTITIES,
    "VPWW55": set(),
    "VPWW56": {"CriteriaPeriod", "Comment", "OfficeInfo"},
    "VPWW57": {"CriteriaPeriod", "Local", "WaveHeightPart", "TidalLevelPart", "OfficeInfo"}
    | {"AdditionalInfo", "気象警報・注意報（高潮予報区間）"},
    "VPWW58": {"Local", "WindDirectionPart", "WindSpeedPart"},
    "VPWW59": {"WaveHeightPart"},
    "VPWW60": {"SnowfallDepthPart"},
    "VPWW61": {"Addition", "Local", "VisibilityPart", "HumidityPart"},
    "VXWW50": {"OfficeInfo"},
    "VPOA50": set(),
    "VPBS50": set(),
    "VXKO": {"Stations", "Code", "SubCityList", "雨量情報", "水位・流量情報", "OfficeInfo"}
    | {"AdditionalInfo"},
}
SAME_WORDS = ("Control/Title", "Head/InfoType", "Head/InfoKind", "Head/InfoKindVersion")


def example(samples, pattern):
    (path,) = [*samples.glob(f"telegrams/examples/{pattern}"), *samples.glob(f"web/*/{pattern}")]
    return read(path)


def read(path):
    root = etree.parse(path, etree.XMLParser(remove_comments=True)).getroot()
    for element in root.iter():
        element.tag = etree.QName(element).localname
    return root


def paths(element, above=()):
    """Every element and attribute by its path. A part of the telegram goes by its type."""
    is_part = element.tag in ("Information", "Warning", "MeteorologicalInfos")
    here = (*above, element.get("type") if is_part else element.tag)
    own = {here, *((*here, f"@{name}") for name in element.attrib)}
    return own.union(*(paths(child, here) for child in element))


def lacking(these, those):
    """The names of the outermost elements that `these` have and `those` lack."""
    return {path[-1] for path in these - those if path[:-1] in those}


def compare(samples, path, theirs):
    """Check all that holds for every type, and give our telegram."""
    schema_check(samples)(path)
    ours, left_out = read(path), LEFT_OUT[path.stem.partition("_")[0]]
    assert lacking(paths(theirs), paths(ours)) <= left_out
    assert lacking(paths(ours), paths(theirs)) <= {"Notice", "LastKind"}
    assert [ours.findtext(p) for p in SAME_WORDS] == [theirs.findtext(p) for p in SAME_WORDS]
    return ours


def region_of(samples, root):
    tree = json.loads((samples / "web/areas/area.json").read_bytes())
    rows = []
    for area in root.xpath(
        "//Warning[contains(@type, '（市町村等）') or @type='土砂災害警戒情報']/*/Area"
    ):
        code = area.findtext("Code")
        # A city may have been divided, or made whole, since the example was written.
        known = (one for key, one in tree["class20s"].items() if key[:5] == code[:5])
        row, parent = [code, area.findtext("Name"), ""], (tree["class20s"].get(code) or next(known))
        for tier in ("class15s", "class10s", "offices"):
            row += [key := parent["parent"], (parent := tree[tier][key])["name"]]
        rows.append(row)
    areas = pd.DataFrame(rows, columns=AREA_COLUMNS)
    return replace(aichi(), areas=areas, outlines=np.full(len(rows), b"", object))


def levels_of(root, edition, last=False):
    """What the example's municipalities have in force, or by `LastKind` had."""
    meaning = {
        code: (kind, rank)
        for telegram in telegrams_of(edition)
        for kind in telegram.kinds
        for rank, code in kind.codes.items()
    }
    given = {}
    for kind in root.xpath("//Warning[contains(@type, '（市町村等）')]/Item/Kind[Code]"):
        code = kind.findtext("LastKind/Code" if last else "Code")
        if code and (last or kind.findtext("Status") != "解除"):
            known, rank = meaning[code]
            causes = [h for h, word in CAUSES.items() if word in kind.findtext("Condition", "")]
            for hazard in causes or known.hazards[:1]:
                given.setdefault(hazard, {})[kind.findtext("../Area/Code")] = rank
    return given


def said(root):
    """By tier and place, each item's words. JMA also counts new quantities as a change."""
    items = {}
    for item in root.xpath("//Warning[not(contains(@type, '高潮予報区間'))]/Item"):
        words = [item.findtext(tag) for tag in ("ChangeStatus", "FullStatus", "EditingMark")]
        words[0] = "変化無" if "量的" in (words[0] or "") else words[0]
        for kind in item.iterfind("Kind"):
            words += [kind.findtext(tag) for tag in ("Name", "Code", "Status", "Condition")]
            risks = kind.xpath("Property/SignificancyPart//Significancy")
            highest = max(
                ([r.findtext("Code"), r.findtext("Name"), r.get("type")] for r in risks), default=[]
            )
            words += highest
        items[item.getparent().get("type"), item.findtext("Area/Code")] = words
    return items


def summary(root):
    """The words of the headline's items, by their part and first place."""
    items = {}
    for item in root.xpath("//Information[not(contains(@type, '高潮予報区間'))]/Item"):
        key = item.getparent().get("type"), item.findtext("Areas/Area/Code")
        items.setdefault(key, set()).add(tuple(filter(None, map(str.strip, item.itertext()))))
    return items


# The first two are real telegrams. The others are made-up examples, of which these places differ.
DIFFERING = {
    "vpww55_*": set(),
    "vpww56_*": set(),
    "15_16_01_*": set(),
    # It lacks Uji, groups the north otherwise than JMA's tree, and does not count inland areas.
    "15_16_02_*": {"260010", "260013", "260022", "260023"},
    "15_16_03_*": set(),
    "15_16_04_*": set(),
    "15_16_05_*": {"011012"},  # 全域 for waves, though one town is inland
    "15_16_06_*": set(),
    # Its parents' kinds are not in order, and it tells 着氷 from 着雪.
    "15_16_07_*": {"011000", "011011", "0151800", "0151900"},
    "15_17_01_*55.xml": {"320030"},  # it omits a district
    "15_17_01_*56.xml": {"320030", "320011", "320021"},  # and has 一部 where all areas agree
}


@pytest.mark.parametrize("pattern", DIFFERING)
def test_the_warnings_of_2026(samples, tmp_path, pattern):
    theirs = example(samples, pattern)
    desk = Desk(tmp_path, 2026, region_of(samples, theirs))
    desk.before = desk.table(levels_of(theirs, 2026, last=True))
    files = desk.publish(**levels_of(theirs, 2026))
    (path,) = (path for name, path in files.items() if name.startswith("VPWW"))
    ours = compare(samples, path, theirs)
    assert ours.findtext("Head/Title") == theirs.findtext("Head/Title")
    for words in (said, summary):
        mine, jmas = words(ours), words(theirs)
        assert {key[1] for key in mine | jmas if mine.get(key) != jmas.get(key)} <= DIFFERING[
            pattern
        ]


@pytest.mark.parametrize("number", [2, 3, 4, 5])
def test_the_warnings_before_2026(samples, tmp_path, number):
    earlier, theirs = (example(samples, f"15_08_0{n}_*") for n in (number - 1, number))
    desk = Desk(tmp_path, 2023, region_of(samples, theirs))
    desk.before = desk.table(levels_of(earlier, 2023))
    ours = compare(samples, desk.publish(**levels_of(theirs, 2023))["VPWW53_290000"], theirs)
    assert ours.findtext("Head/Title") == theirs.findtext("Head/Title")
    assert said(ours) == said(theirs)
    assert summary(ours) == summary(theirs)


@pytest.mark.parametrize("number", [1, 2, 3])
def test_the_landslide_alert(samples, tmp_path, number):
    def having(*statuses):
        kinds = (kind for kind in theirs.xpath("//Kind") if kind.findtext("Status") in statuses)
        return {kind.findtext("../Area/Code"): 4 for kind in kinds}

    theirs = example(samples, f"17_03_0{number}_*")
    desk = Desk(tmp_path, 2023, region_of(samples, theirs))
    desk.publish(landslide=having("継続", "解除"))
    ours = compare(samples, desk.publish(landslide=having("発表", "継続"))["VXWW50_330000"], theirs)
    assert (said(ours), summary(ours)) == (said(theirs), summary(theirs))
    for path in ("Head/Title", "Head/EventID", "Body/TargetArea/Code"):
        assert ours.findtext(path) == theirs.findtext(path)
    assert ours.findtext("Head/Serial") == str(min(number, 2))


def one_area(code, name, *parents):
    areas = pd.DataFrame([[code, name, "", "", "", *parents]], columns=AREA_COLUMNS)
    return replace(aichi(), areas=areas, outlines=np.array([b""], object))


@pytest.mark.parametrize(
    ("edition", "pattern", "name", "area"),
    [
        (2023, "18_01_01_*", "VPOA50_270000", ("2710000", "大阪市", "", "", "270000", "大阪府")),
        (
            2026,
            "vpbs50_*",
            "VPBS50_200000",
            ("2020911", "伊那", "200030", "南部", "200000", "長野県"),
        ),
    ],
)
def test_record_rain(samples, tmp_path, edition, pattern, name, area):
    def body(root):
        elements = root.xpath("Body//*[not(self::Notice or self::Time or self::DateTime)]")
        return [(one.tag, dict(one.attrib), (one.text or "").strip()) for one in elements]

    theirs, desk = example(samples, pattern), Desk(tmp_path, edition, one_area(*area))
    ours = compare(samples, desk.publish(record_rain={area[0]: 4})[name], theirs)
    assert (body(ours), summary(ours)) == (body(theirs), summary(theirs))
    assert ours.findtext("Head/Title") == theirs.findtext("Head/Title")


def test_the_river_flood_forecast(samples, tmp_path):
    def words(root):
        kinds = [[text.strip() for text in kind.itertext()] for kind in root.xpath("//Head//Kind")]
        types = root.xpath("//Head//@type | //Head//@codeType | //Warning//@codeType")
        return [list(filter(None, kind)) for kind in kinds], list(dict.fromkeys(types))

    theirs = example(samples, "vxko_*")
    files = Desk(tmp_path, 2026).send(assess(seen("water_level", 8.6, place="枇杷島"), rules=2026))
    ours = compare(samples, files["VXKO_850508000100"], theirs)
    assert words(ours) == words(theirs)
    assert ours.xpath("//Property/Type/text()") == theirs.xpath("//Warning//Type/text()")
    assert ours.findtext("Head/Title") == theirs.findtext("Head/Title").replace("太平川", "庄内川")


def test_the_designated_rivers_have_jmas_codes(samples):
    with (samples / "telegrams/codes/AreaFloodForecast.csv").open(encoding="utf-8-sig") as file:
        names = {row[0]: row[1] for row in csv.reader(file)}
    assert all(names[river.code] == river.name for river in FORECAST_RIVERS.values())
    gauges = aichi().other_criteria
    assert set(FORECAST_RIVERS) == {
        e.river for e in gauges if e.kind in ("national", "prefectural")
    }


def test_the_page_names_all_that_is_left_out():
    assert [name for name in set().union(*LEFT_OUT.values()) if name not in PAGE] == []
