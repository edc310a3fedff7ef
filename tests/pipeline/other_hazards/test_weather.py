import numpy as np
import pandas as pd
import pytest
from observed import NAGOYA, aichi, assess, at, expected, level, row, seen, with_criteria
from toy import row as toy_row
from toy import toy_fields, toy_region

import amadoi
from amadoi.pipeline.levels import strength_terms

YOKKAICHI = "四日市市"
SURGE_2026 = "area_code,criterion,level,value\n2310000,tide_level,4,3.1\n2310000,tide_level,5,4.2\n"


@pytest.mark.parametrize(
    ("hazard", "element", "place", "zone", "advisory", "warning"),
    [
        ("wind", "wind_speed_land", NAGOYA, "", 13, 20),
        ("wind", "wind_speed_sea", NAGOYA, "", 16, 23),
        ("wind", "wind_speed_sea", YOKKAICHI, "", 15, 25),
        ("wind", "wind_speed_land", "常滑市", "", 13, 20),
        ("wind", "wind_speed_land", "常滑市", "セントレア", 16, 23),
        ("snow", "snowfall_12h", "設楽町", "", 5, 10),
        ("snow", "snowfall_12h", "設楽町", "mountain", 10, 20),
        ("snow", "snowfall_12h", YOKKAICHI, "", 5, 20),
        ("wave", "wave_height", "田原市", "", 1.5, 3),
        ("wave", "wave_height", "田原市", "Open sea", 3, 6),
        ("storm_surge", "tide_level", "東海市", "", 1.7, 2.9),
        ("storm_surge", "tide_level", "豊橋市", "", 1.7, 2.5),
        ("storm_surge", "tide_level", "豊橋市", "外海側", 1.7, 3.5),
        ("storm_surge", "tide_level", "美浜町", "", 1.5, 2),
        ("storm_surge", "tide_level", "美浜町", "ise_bay", 1.6, 2),
        ("storm_surge", "tide_level", YOKKAICHI, "", 1.5, 3.5),
        ("flood_fighting", "tide_level", "飛島村", "", 1.7, 3.3),
        ("ash", "ash_depth", NAGOYA, "", 0.1, 1),
    ],
)
def test_a_criterion_is_met_at_its_value(hazard, element, place, zone, advisory, warning):
    values = advisory - 0.01, advisory, warning - 0.01, warning
    found = [level(assess(seen(element, v, 0, place, zone=zone)), hazard, place) for v in values]
    assert found == [1 if hazard == "ash" else 0, 2, 2, 3]


@pytest.mark.parametrize(
    ("hazard", "element", "place", "day", "limit"),
    [
        ("fog", "visibility_land", NAGOYA, "01-15", 100),
        ("fog", "visibility_sea", NAGOYA, "01-15", 500),
        ("cold", "min_temperature", NAGOYA, "01-15", -4),
        ("cold", "temperature", YOKKAICHI, "01-15", -5),
        ("frost", "min_temperature", NAGOYA, "04-15", 3),
    ],
)
def test_low_values_are_met_at_or_below(hazard, element, place, day, limit):
    time = f"2024-{day}T06:00+09:00"
    tables = (seen(element, value, place=place, time=time) for value in (limit, limit + 0.1))
    assert [level(assess(table), hazard, place) for table in tables] == [2, 0]


@pytest.mark.parametrize(
    ("time", "cold", "frost"),
    [
        ("11-30T23:59", 0, 0),
        ("12-01T00:00", 2, 0),
        ("02-29T23:59", 2, 0),
        ("03-01T00:00", 0, 2),
        ("05-31T23:59", 0, 2),
        ("06-01T00:00", 0, 0),
    ],
)
def test_seasons_follow_japans_calendar(time, cold, frost):
    levels = assess(seen("min_temperature", -8, time=f"2024-{time}+09:00"))
    assert (level(levels, "cold"), level(levels, "frost")) == (cold, frost)


def test_centrair_is_also_a_place_and_names_its_zone():
    found = row(assess(seen("wind_speed_land", 22, place="セントレア")), "wind", "常滑市")
    assert found[["level", "criterion", "threshold"]].tolist() == [
        2,
        "wind_speed_land/centrair",
        16,
    ]


def test_snow_turns_wind_into_snowstorm():
    wind = seen("wind_speed_land", 20)
    pairs = [assess(wind, seen("snowing", flag)) for flag in (True, False)] + [assess(wind)]
    assert [(level(t, "wind"), level(t, "snowstorm")) for t in pairs] == [(0, 3), (3, 0), (3, None)]
    assert row(pairs[0], "snowstorm")[["name", "description"]].tolist() == [
        "暴風雪警報",
        "非常に強い風",
    ]


def test_a_forecast_wind_goes_with_the_snow_of_its_time():
    levels = assess(
        *(seen("wind_speed_land", 14), seen("snowing", 0)),
        *(expected("wind_speed_land", 21, 3), expected("snowing", 1, 3)),
    )
    assert (level(levels, "wind"), level(levels, "snowstorm")) == (2, 3)


def heavy_snow(depth=23, areas=28, falls=((12, 10), (24, 10))):
    codes = aichi().areas["code"][:areas]
    return assess(
        *(seen("snow_depth", depth, place=code) for code in codes),
        seen("snowfall_12h", 10),
        *(expected("snowfall_12h", cm, hours) for hours, cm in falls),
    )


@pytest.mark.parametrize(
    ("changes", "wanted"),
    [
        ({}, (5, "ok")),
        ({"depth": 22.9}, (3, "ok")),
        ({"areas": 27}, (3, "ok")),
        ({"falls": ((12, 10), (24, 9.9))}, (3, "ok")),
        ({"falls": ((12, 10), (23.9, 10))}, (3, "partial")),
        ({"falls": ((24, 10),)}, (3, "partial")),
    ],
)
def test_the_special_warning_for_snow(changes, wanted):
    assert tuple(row(heavy_snow(**changes), "snow")[["level", "quality"]]) == wanted


@pytest.mark.parametrize(
    ("element", "value", "special"),
    [
        ("central_pressure", 930, True),
        ("central_pressure", 931, False),
        ("max_wind", 50, True),
        ("max_wind", 49.9, False),
    ],
)
def test_a_typhoon_makes_warnings_special_as_each_edition_has_it(element, value, special, tmp_path):
    rows = [seen("wind_speed_land", 25), seen("wave_height", 3), seen("tide_level", 3.1)]
    rows += [seen("wind_speed_land", 19, place="豊橋市"), seen(element, value, place="愛知県")]
    region, top = with_criteria(tmp_path, SURGE_2026), 5 if special else 3
    for rules, surge in ((2013, top), (2023, top), (2026, 4)):
        levels = assess(*rows, region=region, rules=rules)
        assert [level(levels, h) for h in ("wind", "wave", "storm_surge")] == [top, top, surge]
        assert row(levels, "storm_surge")["alert_level"] == 4
        assert level(levels, "wind", "豊橋市") == 2
        assert (level(levels, "typhoon") == 5) == special
        rain = levels[(levels["hazard"] == "heavy_rain") & (levels["level"] == 5)]
        assert len(rain) == (55 if special and rules == 2013 else 0)


@pytest.mark.parametrize(
    ("wind", "radius", "wanted"),
    [
        (16.9, 0, (0, "")),
        (17, 499, (1, "")),
        (32.9, 500, (1, "大型の台風")),
        (33, 799, (1, "大型で強い台風")),
        (43.9, 800, (1, "超大型で強い台風")),
        (44, 100, (1, "非常に強い台風")),
        (53.9, 100, (5, "非常に強い台風")),
        (54, 100, (5, "猛烈な台風")),
    ],
)
def test_typhoon_classes(wind, radius, wanted):
    levels = assess(seen("max_wind", wind), seen("gale_radius", radius))
    assert tuple(row(levels, "typhoon")[["level", "description"]]) == wanted


def test_words_start_at_their_values():
    for scale, starts, wanted in (
        (strength_terms.WIND, [10, 15, 20, 30], "やや強い風 強い風 非常に強い風 猛烈な風"),
        (
            strength_terms.RAIN,
            [10, 20, 30, 50, 80],
            "やや強い雨 強い雨 激しい雨 非常に激しい雨 猛烈な雨",
        ),
    ):
        assert [scale.of(start) for start in starts] == wanted.split()
        assert scale.of_each(np.array(starts) - 0.01).tolist() == ["", *wanted.split()[:-1]]
        assert scale.of_each(np.array([np.nan, starts[0]])).tolist() == ["", wanted.split()[0]]


def test_rain_hazards_carry_the_word_for_the_highest_rain():
    region = toy_region([("soil", 2, 100), ("soil", 3, 150)])
    fields = toy_fields(region, (0, 60), soil_water_index=160, rain_1h=[12, 30])
    assert toy_row(amadoi.decide(fields, region), "landslide")["description"] == "激しい雨"


@pytest.mark.parametrize(
    ("tide", "hours", "wanted"),
    [
        *(
            (3.1, hours, n)
            for hours, n in ((18.1, 0), (18, 2), (12.1, 2), (12, 3), (6.1, 3), (6, 4))
        ),
        (3.09, 1, 0),
        (4.19, 6, 4),
        (4.2, 6, 5),
        (4.2, 6.1, 3),
    ],
)
def test_surge_levels_of_2026_go_by_lead(tide, hours, wanted, tmp_path):
    region = with_criteria(tmp_path, SURGE_2026)
    levels = assess(seen("tide_level", 0.5), expected("tide_level", tide, hours), region=region)
    found = row(levels, "storm_surge")
    assert found["level"] == wanted
    if wanted:
        assert found["name"].startswith(f"レベル{chr(ord('０') + wanted)}高潮")
        assert found["alert_level"] == wanted
        assert found["time_reached"].tz_localize("UTC") == at(hours)


def test_surge_of_2026_is_not_assessed_without_its_values():
    rows = seen("tide_level", 3.5), seen("tide_level", 2, place="天白川河口")
    assert level(assess(*rows, rules=2026), "storm_surge") is None


def test_the_notified_surge_level_warns_inland_too():
    below, reached = (assess(seen("tide_level", m, place="天白川河口")) for m in (2.29, 2.3))
    areas = "一宮市", NAGOYA, "東海市", "瀬戸市", YOKKAICHI
    assert [level(below, "storm_surge", area) for area in areas] == [0, None, 2, None, None]
    assert [level(reached, "storm_surge", area) for area in areas] == [3, 3, 3, None, None]
    assert ((reached["hazard"] == "storm_surge") & (reached["level"] == 3)).sum() == 34


def test_a_falling_notified_tide_ends_its_own_warning():
    rows = [seen("tide_level", m, hours, "天白川河口") for hours, m in enumerate((2.4, 1))]
    assert row(assess(*rows), "storm_surge")[["status", "quality"]].tolist() == [
        "lifted",
        "partial",
    ]


def test_the_other_tide_gauges():
    for port, wanted in ((2.89, 2), (2.9, 3)):
        levels = assess(seen("tide_level", port, place="四日市港"))
        assert level(levels, "storm_surge", YOKKAICHI) == wanted
    for tide, wanted in ((1.89, ""), (1.9, "高潮警戒水位")):
        levels = assess(seen("tide_level", tide, place="一色"))
        assert row(levels, "storm_surge", "西尾市")["description"] == wanted


@pytest.mark.parametrize(("lowest", "effective", "wanted"), [(30, 60, 2), (31, 60, 0), (30, 61, 0)])
def test_dry_air_needs_both_humidities(lowest, effective, wanted):
    levels = assess(seen("min_humidity", lowest), seen("effective_humidity", effective))
    assert level(levels, "dry") == level(levels, "fire_weather") == wanted


def test_effective_humidity_comes_from_daily_means():
    means = [80, 70, 60, 50, 45, 55, 40]
    days = [seen("mean_humidity", mean, 24 * (day - 6)) for day, mean in enumerate(means)]
    found = row(assess(*days, seen("humidity", 25)), "dry")
    reference = pd.Series(means).ewm(alpha=0.3, adjust=False).mean().iloc[-1]
    assert found["paired_value"] == pytest.approx(reference, abs=1e-4)
    assert found[["level", "quality"]].tolist() == [2, "ok"]
    for fewer in (days[1:], []):
        found = row(assess(*fewer, seen("humidity", 25)), "dry")
        assert found[["level", "quality"]].tolist() == [2, "partial"]


def test_wind_alone_makes_fire_weather():
    found = [level(assess(seen("wind_speed_land", v)), "fire_weather") for v in (12.9, 13, 25)]
    assert found == [0, 2, 2]


def test_calls_pass_through():
    calls = {"thunder": 2, "avalanche": 2, "snowmelt": 2, "icing": 2, "tornado": 2, "eruption": 3}
    on, off = (assess(*(seen(call, flag) for call in calls)) for flag in ("true", "0"))
    assert {call: level(on, call) for call in calls} == calls
    assert {level(off, call) for call in calls} == {0}


def test_only_an_early_notice_for_rain_or_surge_has_an_alert_level():
    plain = row(assess(seen("early_notice", "中")), "early_notice")
    rain = row(assess(seen("early_notice_rain", "high")), "early_notice")
    assert (plain["level"], plain["description"], pd.isna(plain["alert_level"])) == (1, "中", True)
    assert rain[["level", "description", "alert_level"]].tolist() == [1, "大雨［高］", 1]
