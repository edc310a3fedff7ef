import numpy as np
import pytest
from toy import MINUTE, NOW, row, toy_fields, toy_region

from amadoi import decide

REGION = toy_region([("soil", 2, 100), ("soil", 3, 150), ("line", 4, "0:250 100:150")])


def history(steps, **options):
    """The landslide row after each of (minute, fields)."""
    table, rows = None, []
    for minute, values in steps:
        fields = toy_fields(REGION, start=NOW + minute * MINUTE, **{"rain_1h": 0} | values)
        table = decide(fields, REGION, previous=table, **options)
        rows.append(row(table, "landslide"))
    return rows


def soil(value, **more):
    return {"soil_water_index": value, **more}


def test_a_whole_life():
    values = [
        (0, 0),
        (10, 100),
        (20, 150),
        (30, 150),
        (80, 100),
        (90, 100),
        (140, 0),
        (150, 0),
        (160, 0),
    ]
    rows = history((minute, soil(value)) for minute, value in values)
    assert [(found["level"], found["status"]) for found in rows] == [
        (0, "none"),
        (2, "issued"),
        (3, "raised"),
        (3, "continued"),
        (3, "continued"),
        (2, "lowered"),
        (2, "continued"),
        (0, "lifted"),
        (0, "none"),
    ]
    assert rows[4][["value", "last_met"]].tolist() == [150, NOW + 30 * MINUTE]
    assert rows[4]["name"] == "大雨警報（土砂災害）"


@pytest.mark.parametrize(("minute", "expected"), [(29, 3), (30, 0)])
def test_the_hold_time_is_a_parameter(minute, expected):
    rows = history([(0, soil(150)), (minute, soil(0))], parameters={"hold_minutes": 30})
    assert rows[1]["level"] == expected


@pytest.mark.parametrize("doubtful", [soil(0, degraded=1), soil(np.nan), {"surface_index": 0}])
def test_doubtful_data_never_lowers_a_level(doubtful):
    rows = history([(0, soil(150)), (600, doubtful), (1200, doubtful), (1210, soil(0))])
    assert [found["level"] for found in rows] == [3, 3, 3, 0]
    assert "degraded" in rows[2]["quality"]


def test_degraded_data_still_raises():
    assert history([(0, soil(100)), (10, soil(150, degraded=1))])[1]["status"] == "raised"


@pytest.mark.parametrize(
    ("index", "tank", "expected"),
    [(200, 51, 4), (200, 50.1, 4), (200, 50.09, 3), (200, -52, 3), (250, 40, 4)],
)
def test_the_alert_is_released_below_the_line_with_tank_2_falling(index, tank, expected):
    rows = history([(0, soil(260, soil_tank_2=50.1)), (60, soil(index, soil_tank_2=tank))])
    assert [found["level"] for found in rows] == [4, expected]


def test_without_tank_2_the_hold_time_releases_the_alert():
    rows = history([(0, soil(260)), (50, soil(200)), (60, soil(200))])
    assert [found["level"] for found in rows] == [4, 4, 3]


def test_a_held_warning_is_in_force_for_the_alert():
    region = toy_region([("soil", 2, 100), ("soil", 3, 150), ("line", 4, "0:250 100:50")])
    first = decide(toy_fields(region, soil_water_index=150, rain_1h=0), region)
    later = toy_fields(region, [10], soil_water_index=140, rain_1h=100)
    assert row(decide(later, region, previous=first), "landslide")["level"] == 4


@pytest.mark.parametrize(
    ("minutes", "values", "expected"),
    [
        ((120, 230), [50, 50], 3),
        ((120, 240), [50, 50], 0),
        ((120, 400), [50, np.nan], 3),
        ((230,), [50], 3),
        ((240,), [50], 0),
    ],
)
def test_a_foreseen_level_falls_only_when_its_time_and_hold_can_be_seen(minutes, values, expected):
    first = decide(toy_fields(REGION, (0, 180), soil_water_index=[50, 200], rain_1h=0), REGION)
    fields = toy_fields(REGION, minutes, soil_water_index=values, rain_1h=0)
    found = row(decide(fields, REGION, previous=first), "landslide")
    assert (found["level"], "partial" in found["quality"]) == (expected, expected > 0)


@pytest.mark.parametrize(("lost", "expected"), [(slice(10, 17), 5), (slice(10, 16), 3)])
def test_missing_cells_across_a_border_do_not_break_up_a_cluster(lost, expected):
    region = toy_region([("soil", 2, 100), ("soil", 3, 150), ("soil", 5, 300)])
    fields = toy_fields(region, (0, 60), soil_water_index=200, rain_1h=40)
    fields["soil_water_index"][:, 0, 7:10] = fields["soil_water_index"][0, 0, 10:17] = 310
    fields["soil_water_index"][1, 0, lost] = np.nan
    first = decide(fields.isel(time=[0]), region, 2023)
    later = row(decide(fields.isel(time=[1]), region, 2023, previous=first), "landslide")
    assert (row(first, "landslide")["level"], later["level"]) == (5, expected)
    assert ("degraded" in later["quality"]) == (expected == 5)


def test_a_level_whose_criteria_are_gone_becomes_not_assessed():
    first = decide(toy_fields(REGION, soil_water_index=200, rain_1h=0), REGION)
    fields = toy_fields(REGION, [10], soil_water_index=0, rain_1h=0)
    later = decide(fields, toy_region([("surface", 3, 20)]), previous=first)
    assert row(later, "landslide")["status"] == "not assessed"
