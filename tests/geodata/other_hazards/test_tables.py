"""The observations table, and the other hazards' criteria."""

import pandas as pd
import pytest
from observed import aichi, assess, level, row, seen, with_criteria

import amadoi
from amadoi.geodata.region.store import save_region

HEADER = "area_code,place,river,kind,zone,criterion,level,value\n"


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        (
            seen("wind_speed_land", 5, place="名古屋"),
            "row 3: '名古屋' is not a place.*are 名古屋市",
        ),
        (seen("wind_speed_land", 5, place="枇杷島"), "not a place of the region that has wind"),
        (seen("water_level", 5, place="枇杷"), "not a river gauge.*are 枇杷島"),
        (seen("water_level", 5, place="庄内川"), "are 志段味, 枇杷島, 瀬古"),
        (seen("wind_sped_land", 5), "not an element. The nearest are wind_speed_land"),
        (seen("wind_speed_land", -1), "-1 is impossible"),
        (seen("wind_speed_land", "strong"), "'strong' under value is not a number"),
        (seen("water_level", -999, place="枇杷島"), "-999 is impossible"),
        (seen("tide_level", 250), "impossible.*Check the unit"),
        (seen("humidity", 0.3), "1 to 100 %"),
        (seen("thunder", 0.5), "whole numbers"),
        (seen("wave_height", 2, zone="open_sea"), "has no zone 'open_sea'. Use inner_bay"),
        (seen("wave_height", 2, forecast=3.5), "neither true, false nor the time"),
        (seen("wave_height", 2, forecast="2030-01-01T00:00Z"), "made after the time"),
        (seen("wave_height", 2, forcast=True), "the column forcast is unknown"),
        (seen("wave_height", 2, time="2024-01-01 09:00"), "no time zone"),
    ],
)
def test_bad_observations_are_refused(bad, message):
    with pytest.raises(amadoi.InputError, match=message):
        assess(seen("thunder", 0), bad)


def test_a_further_column_is_ignored_with_a_warning():
    with pytest.warns(amadoi.InputWarning, match="the column station is unknown"):
        assert level(assess(seen("thunder", 1, station="名古屋")), "thunder") == 2


def test_an_empty_table_is_refused():
    for frame in (pd.DataFrame(), pd.DataFrame(columns=["time", "place", "element", "value"])):
        with pytest.raises(amadoi.InputError, match=r"no column time|no rows"):
            amadoi.assess(frame, aichi())


@pytest.mark.parametrize(
    ("place", "count"),
    [
        (2310000, 1),
        ("２３１００", 1),
        ("nagoya city", 1),
        (23211, 2),
        ("知多地域", 10),
        (230000, 55),
    ],
)
def test_places_by_code_name_or_parent(place, count):
    assert (assess(seen("thunder", 1, place=place))["level"] == 2).sum() == count


def test_a_gauge_in_its_other_spellings():
    for gauge, area in (("木曾成戸", "弥富市"), ("放水路第一", "豊橋市")):
        assert level(assess(seen("water_level", 10, place=gauge)), "river", area) == 4


def test_the_narrower_place_counts_and_else_the_worse_value():
    levels = assess(seen("wind_speed_land", 25, place="愛知県"), seen("wind_speed_land", 2))
    assert (level(levels, "wind"), level(levels, "wind", "豊橋市")) == (0, 3)
    with pytest.warns(amadoi.InputWarning, match="row 3 repeats"):
        assert level(assess(seen("visibility_land", 50), seen("visibility_land", 900)), "fog") == 2


def test_datetimes_without_a_zone_are_utc_unless_told():
    naive = seen("thunder", 1, time=pd.Timestamp("2024-01-01 09:00"))
    tables = assess(naive), assess(naive, timezone="JST")
    assert [row(levels, "thunder")["time"].hour for levels in tables] == [9, 0]


def test_a_file_from_japanese_excel(tmp_path):
    text = "観測値\r\nTime (JST),Place,Element,Value\r\n"
    text += "2024/1/15 9:00,名古屋市,Wind speed land,２０\r\n"
    (tmp_path / "a.csv").write_bytes(text.encode("cp932"))
    assert level(amadoi.assess(tmp_path / "a.csv", aichi()), "wind") == 3


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("2310000,,,,,wind_speed_land,2,21", "row 2: wind_speed_land is 21 at level 2 but 20"),
        ("2310000,,,,,wind_speed_land,4,30", "no level '4'. Use 2 or 3"),
        ("2310000,,,,,tide_levl,4,3", "The nearest are tide_level"),
        ("2310000,,,,,tide_level,4,300", "from -9 to 9 m"),
        ("2310000,,,,,tide_level,4,", "needs a value"),
        ("2399999,,,,,tide_level,4,3", "area code 2399999 is unknown"),
        (",高丘,,,,water_level,4,3", "gauge 高丘 is unknown. Known are .*高岡"),
        (",,,,,water_level,4,3", "belongs to a gauge"),
        (",高岡,,,,flood,3,", "Give both place and area_code"),
        (",新橋,新川,big,,water_level,4,3", "'big' is unknown"),
        (",高岡,,,,water_level,4,3\n,高岡,,,,water_level,4,4", "row 3 gives another value"),
    ],
)
def test_bad_criteria_are_refused(line, message, tmp_path):
    with pytest.raises(amadoi.InputError, match=message):
        with_criteria(tmp_path, HEADER + line + "\n")


def test_own_criteria_mix_with_rains_override_and_are_stored(tmp_path):
    lines = "23100,,,,,wind_speed_land,3,17.1\n2310000,,,,,soil,3,150\n"
    lines += "2320100,新橋,小川,notice,,water_level,4,3.3\n"
    save_region(with_criteria(tmp_path, HEADER + lines), tmp_path / "region")
    region = amadoi.open_region(tmp_path / "region")
    levels = assess(
        seen("wind_speed_land", 17.1), seen("water_level", 3.3, 0, "新橋"), region=region
    )
    assert (level(levels, "wind"), level(levels, "river", "豊橋市")) == (3, 4)
    assert 150 in region.criteria.value


def test_codes_and_levels_formatted_as_numbers(tmp_path):
    region = with_criteria(tmp_path, HEADER + "2.310.000,,,,,wind_speed_land,3.00,17.1\n")
    levels = assess(seen("wind_speed_land", 17.1, 0, "2,310,000"), region=region)
    assert level(levels, "wind") == 3


def test_the_built_in_gauges():
    own = aichi().other_criteria
    kinds = pd.Series(dict(zip(own.place, own.kind, strict=True))).value_counts().drop("")
    assert kinds.to_dict() == {
        "national": 14,
        "prefectural": 6,
        "notice": 25,
        "sewer": 1,
        "flood_fighting": 5,
    }
