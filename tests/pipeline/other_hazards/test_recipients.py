"""Who receives a 水防警報 or a level notice."""

from dataclasses import replace

import pytest
from observed import aichi, assess, level, row, seen, with_criteria

import amadoi
from amadoi.geodata.criteria.other_hazards import OtherCriteria
from amadoi.geodata.criteria.read import read_criteria

BAY, OPEN_SEA = "伊勢・三河湾", "愛知県外海"
OWARI = "一宮市 犬山市 江南市 稲沢市 岩倉市 大口町 扶桑町"
AMA = "津島市 愛西市 弥富市 あま市 大治町 蟹江町 飛島村"
INLAND = "一宮市 津島市 安城市 稲沢市 大府市 知立市 愛西市 清須市 北名古屋市 あま市 大治町 蟹江町"
INLAND += " 阿久比町"
FIGHTERS = {
    **dict.fromkeys(("犬山", "笠松", "起"), OWARI),
    **dict.fromkeys(("木曽成戸", "葛木", "弥富", "長良成戸"), AMA),
    "枇杷島": f"名古屋市 清須市 {AMA}",
    "志段味": "名古屋市 瀬戸市 春日井市",
    "瀬古": "名古屋市",
    **dict.fromkeys(("高橋", "岩津"), "豊田市西部 岡崎市"),
    "岡崎": "岡崎市 西尾市 安城市",
    "米津": "西尾市 碧南市",
    "石田": "新城市 豊橋市 豊川市",
    **dict.fromkeys(("当古", "放水路第1"), "豊川市 豊橋市"),
    "豊橋": "豊橋市",
    "水場川外水位": f"名古屋市 稲沢市 清須市 北名古屋市 豊山町 {AMA}",
    **dict.fromkeys(("小島", "上横須賀矢作"), "西尾市"),
    "天白川": "名古屋市 東海市",
    **dict.fromkeys(("戸苅", "古瀬"), f"名古屋市 {OWARI} {AMA}"),
    "味美": "名古屋市 春日井市",
    "泉田": "豊明市 大府市 東浦町",
    "一ツ木逢妻川": "刈谷市 知立市 豊田市西部",
}


def warned(levels, hazard="flood_fighting"):
    return set(levels.query("hazard == @hazard and level > 0")["area_name"])


def only(*names):
    """The bundled criteria for these areas alone."""
    areas = aichi().areas.query("name in @names").reset_index(drop=True)
    return replace(aichi(), areas=areas, other_criteria=read_criteria(["aichi"], areas).other)


def without_fighters():
    entries = (entry for entry in aichi().other_criteria if entry.criterion != "flood_fighters")
    return replace(aichi(), other_criteria=OtherCriteria.of(entries))


@pytest.mark.parametrize("gauge", FIGHTERS)
def test_a_gauge_calls_out_the_bodies_listed_for_it(gauge):
    assert warned(assess(seen("water_level", 20, place=gauge))) == set(FIGHTERS[gauge].split())


def test_every_gauge_with_stages_has_its_list():
    staged = {e.place for e in aichi().other_criteria if e.criterion == "flood_fighting"}
    assert staged - {""} == set(FIGHTERS)


def test_flood_fighters_do_not_widen_the_rivers_own_warning():
    assert "稲沢市" not in warned(assess(seen("water_level", 6, place="水場川外水位")), "river")


def test_a_region_without_the_listed_bodies_calls_out_nobody_else():
    levels = assess(seen("water_level", 20, place="米津"), region=only("安城市"))
    assert (level(levels, "flood_fighting", "安城市"), level(levels, "flood", "安城市")) == (
        None,
        3,
    )


@pytest.mark.parametrize("place", [BAY, OPEN_SEA, "愛知県"])
def test_a_tsunami_in_either_sea_calls_out_the_coast_and_the_rivers_that_it_runs_up(place):
    low, high = (assess(seen("tsunami_height", metres, place=place)) for metres in (0.19, 0.2))
    assert not warned(low)
    assert len(warned(high)) == 32 and warned(high) >= set(INLAND.split())
    assert row(high, "flood_fighting", "一宮市")["name"] == "水防警報（津波）"
    assert warned(high, "tsunami").isdisjoint(INLAND.split())


@pytest.mark.parametrize("region", [aichi, lambda: only("一宮市")])
def test_the_inland_call_ends_with_its_own_seas_tsunami(region):
    def after(place):
        rows = seen("tsunami_height", 3, 0, OPEN_SEA), seen("tsunami_height", 0, 30, place)
        return level(assess(*rows, region=region()), "flood_fighting", "一宮市")

    assert (after(BAY), after(OPEN_SEA)) == (2, 0)


def test_a_union_is_called_out_for_its_members_coast():
    tides = [seen("tide_level", m, 2 * n, "飛島村") for n, m in enumerate((1.69, 1.7, 1.69))]
    below, reached, fallen = (assess(*tides[:count]) for count in (1, 2, 3))
    assert (warned(below), warned(reached), warned(fallen)) == (set(), set(AMA.split()), set())
    assert row(reached, "flood_fighting", "津島市")["river"] == "飛島村[2342700]"
    assert row(fallen, "flood_fighting", "津島市")["status"] == "lifted"


def test_criteria_without_the_lists_keep_every_call_that_they_gave():
    region = without_fighters()
    assert len(warned(assess(seen("water_level", 6.5, place="岩津"), region=region))) == 9
    assert len(warned(assess(seen("tsunami_height", 3, place=BAY), region=region))) == 19


def test_a_call_that_new_ties_take_away_is_not_assessed():
    before = assess(seen("water_level", 7.6, 0, "米津"), region=without_fighters())
    levels = assess(seen("water_level", 7.6, 0.1, "米津"), previous=before)
    assert [level(table, "flood_fighting", "高浜市") for table in (before, levels)] == [3, None]


def test_own_ties_add_to_a_list_and_a_misspelt_place_is_refused(tmp_path):
    head = "area_code,place,criterion\n"
    region = with_criteria(tmp_path, head + "2321200,米津,river\n2322700,米津,flood_fighters\n")
    levels = assess(seen("water_level", 7.6, place="米津"), region=region)
    assert warned(levels) == {"西尾市", "碧南市", "安城市", "高浜市"}
    with pytest.raises(amadoi.InputError, match="the gauge 米律 is unknown"):
        with_criteria(tmp_path, head + "2321200,米律,flood_fighters\n")


@pytest.mark.parametrize(
    ("gauge", "areas"),
    [
        ("新居屋", "稲沢市 あま市 大治町 名古屋市 蟹江町"),
        ("春日", "稲沢市 清須市 あま市"),
        ("宮津", "阿久比町 半田市"),
        ("猪子石", "長久手市 名古屋市"),
        ("瑞穂", "名古屋市"),
    ],
)
def test_a_notice_holds_along_its_stretch(gauge, areas):
    levels = assess(seen("water_level", 9, place=gauge))
    assert warned(levels, "river") == set(areas.split()) and not warned(levels, "flood")


def test_an_area_lists_the_rivers_that_its_worst_one_hides():
    def told(hours, metres, previous):
        rows = [seen("water_level", 9, hours, "枇杷島")]
        rows += [seen("water_level", metres, hours, "水場川外水位")] * (metres is not None)
        return assess(*rows, previous=previous)

    levels, words = None, []
    for hours, metres in enumerate((4.4, 3, None, None, 1)):
        levels = told(hours, metres, levels)
        words.append(row(levels, "river")["description"].removeprefix("氾濫危険水位"))
    other = "、ほかに 新川[水場川外水位] "
    assert words == [other + word for word in ("レベル3", "レベル2", "未判定", "未判定")] + [""]


def test_a_tornado_notice_for_a_district_goes_to_all_its_areas():
    eastern = set(aichi().areas.query("district_code == '230020'")["name"])
    assert warned(assess(seen("tornado", 1, place="愛知県東部")), "tornado") == eastern > {"豊橋市"}
