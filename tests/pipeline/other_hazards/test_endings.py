"""Every level has a way to end, and none ends in false comfort."""

from dataclasses import replace

import pytest
from observed import aichi, assess, at, expected, level, row, seen, with_criteria

from amadoi.geodata.criteria.elements import ELEMENTS, HOUR
from amadoi.geodata.criteria.other_hazards import OtherCriteria
from amadoi.pipeline.other_hazards.hazards import HAZARDS

BAY, WEEK = "伊勢・三河湾", 7 * 24
GALE = seen("wind_speed_land", 25)
SPRING = 60 * 24  # hours from the tables' start in January
ALL_HAZARDS = [
    GALE,
    seen("wind_speed_land", 25, place="豊橋市"),
    seen("snowing", 1, place="豊橋市"),
    seen("water_level", 9, place="枇杷島"),
    seen("snowfall_12h", 30),
    seen("wave_height", 4),
    seen("tide_level", 3),
    seen("central_pressure", 920),
    seen("visibility_land", 50),
    seen("humidity", 10),
    seen("temperature", -9),
    expected("temperature", -9, SPRING),
    seen("tsunami_height", 4, place=BAY),
    expected("intensity", 6),
    seen("nankai_boundary_magnitude", 8.2),
    seen("ash_depth", 2),
    *(seen(call, 1) for call in ("thunder", "avalanche", "snowmelt", "icing", "tornado")),
    *(seen(call, 1) for call in ("eruption", "early_notice")),
]


def test_no_level_of_any_hazard_outlasts_a_feed_that_stops_for_good():
    before = assess(*ALL_HAZARDS, rules=2013)
    assert set(before.query("level > 0")["hazard"]) == set(HAZARDS[2013])
    after = assess(*ALL_HAZARDS, rules=2013, previous=before, at=at(SPRING + 2 * WEEK))
    assert after.query("level > 0").empty
    assert set(after.query("status == 'lifted'")["hazard"]) <= {"earthquake", "tornado"}


@pytest.mark.parametrize(("first", "hazard"), [(GALE, "wind"), (seen("thunder", 1), "thunder")])
def test_a_silent_level_is_given_up_a_week_after_its_value_went_stale(first, hazard):
    end = WEEK + ELEMENTS[first["element"]].fresh / HOUR
    held, ended = (row(assess(first, at=at(hours)), hazard) for hours in (end - 0.01, end))
    assert (held["status"], ended["status"]) == ("continued", "not assessed")
    assert "degraded" in held["quality"] and "degraded" in ended["quality"]


def test_calm_at_sea_does_not_turn_the_giving_up_into_a_lifting():
    levels, statuses = assess(GALE), []
    for hours in (1, 2, 3, 25.9, 26):
        levels = assess(seen("wind_speed_sea", 1, WEEK + hours), previous=levels)
        statuses.append(row(levels, "wind")["status"])
    assert statuses == ["continued", *["not assessed"] * 3, "none"]


def test_a_feed_that_comes_back_decides_at_once():
    given_up = assess(GALE, at=at(WEEK + 3))
    assert level(assess(seen("wind_speed_land", 1, WEEK + 4), previous=given_up), "wind") == 0


def test_another_values_loss_holds_a_level_for_a_day():
    def after(hours):
        later = seen("wind_speed_land", 1, hours), seen("wind_speed_sea", None, hours)
        return row(assess(GALE, *later), "wind")

    assert (after(23.99)["level"], after(24)["level"]) == (3, 0)
    assert "degraded" in after(24)["quality"]


@pytest.mark.filterwarnings("ignore::amadoi.InputWarning")
@pytest.mark.parametrize(
    ("first", "hazard", "gone"),
    [
        (GALE, "wind", lambda entry: entry.criterion.startswith("wind")),
        (seen("water_level", 9, place="枇杷島"), "river", lambda entry: entry.place == "枇杷島"),
    ],
)
def test_a_level_whose_criteria_are_taken_away_is_not_assessed(first, hazard, gone):
    left = OtherCriteria.of(entry for entry in aichi().other_criteria if not gone(entry))
    later = seen("wind_speed_land", 25, 0.2)
    levels = assess(later, previous=assess(first), region=replace(aichi(), other_criteria=left))
    assert row(levels, hazard)["status"] == "not assessed"


def test_an_edition_without_surge_values_neither_keeps_nor_lifts_the_warning():
    before = assess(seen("tide_level", 2.6))
    later = seen("tide_level", 2.6, 3), seen("tide_level", 1, 3, "天白川河口")
    assert row(assess(*later, previous=before, rules=2026), "storm_surge")["status"] == (
        "not assessed"
    )


def test_a_snowstorm_stands_while_the_wind_blows_and_the_snow_is_unknown():
    before = assess(GALE, seen("snowing", 1))
    assert level(assess(seen("wind_speed_land", 25, 30), previous=before), "snowstorm") == 3


@pytest.mark.parametrize("element", ["tsunami_coastal", "tsunami_offshore", "tsunami_estimated"])
@pytest.mark.parametrize("metres", [0.15, 1.5])
def test_an_observed_tsunami_is_never_told_as_no_tsunami(element, metres):
    rows = [seen("tsunami_height", 1, 0, BAY), seen(element, metres, 1, BAY)]
    rows.append(seen("tsunami_height", 0, 2, BAY))
    for more in ([], [seen(element, None, 3, BAY)]):
        found = row(assess(*rows, *more), "tsunami")
        assert (found["level"], found["name"]) == (1, "津波予報")
        assert "継続" in found["description"] and "心配なし" not in found["description"]
    assert level(assess(*rows, at=at(24.99)), "tsunami") == 1
    for calm in (assess(*rows, at=at(25)), assess(*rows, seen(element, 0, 3, BAY))):
        assert row(calm, "tsunami")[["level", "description"]].tolist() == [0, "津波の心配なし"]


@pytest.mark.parametrize(("metres", "words"), [(0.19, "若干の海面変動"), (0.2, "海面変動を観測")])
def test_a_slight_change_is_not_announced_beside_a_higher_wave(metres, words):
    rows = seen("tsunami_coastal", metres, 0, BAY), seen("tsunami_height", 0.1, 1, BAY)
    assert row(assess(*rows), "tsunami")["description"].startswith(words)


def test_a_surge_advisory_that_a_warning_is_likely_to_follow_is_alert_level_3():
    def told(*rows, area="名古屋市"):
        return row(assess(*rows), "storm_surge", area)[["level", "alert_level"]].tolist()

    tide, call = seen("tide_level", 1.8), seen("surge_warning_likely", 1, place="愛知県")
    withdrawn = seen("surge_warning_likely", 0, 1.5, "愛知県")
    assert [told(tide), told(tide, call), told(call)] == [[2, 2], [2, 3], [2, 3]]
    assert told(tide, call, withdrawn) == [2, 2]
    assert told(seen("tide_level", 2.5), call) == [3, 4]
    assert level(assess(call, withdrawn), "storm_surge") == 0
    assert level(assess(call), "storm_surge", "瀬戸市") is None


@pytest.mark.parametrize(
    ("metres", "hours", "wanted"),
    [(4.99, 1, 0), (5, 6, 4), (5, 6.1, 3), (5, 12, 3), (5, 18, 2), (5, 18.1, 0), (7, 6, 5)],
)
def test_the_water_level_on_a_coast_gives_the_surge_levels_of_2026(metres, hours, wanted, tmp_path):
    rows = "".join(f"2310000,coastal_water_level,{n},{m}\n" for n, m in ((4, 5), (5, 7)))
    region = with_criteria(tmp_path, "area_code,criterion,level,value\n" + rows)
    rows = seen("coastal_water_level", 1), expected("coastal_water_level", metres, hours)
    assert level(assess(*rows, region=region), "storm_surge") == wanted
    assert level(assess(*rows, region=region, rules=2023), "storm_surge") is None


@pytest.mark.parametrize(("metres", "wanted"), [(None, None), (5.6, 2), (5.59, 0)])
def test_an_overflows_end_leaves_the_river_to_its_water_level(metres, wanted):
    rows = [seen("overflow", 1, 0, "枇杷島"), seen("overflow", 0, 1, "枇杷島")]
    rows += [seen("water_level", metres, 1, "枇杷島")] * (metres is not None)
    levels = assess(*rows)
    assert level(levels, "river") == level(levels, "flood") == wanted
