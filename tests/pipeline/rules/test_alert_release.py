"""The landslide alert is not released while the forecast has large rain."""

import numpy as np
import pytest
from toy import EAST, WEST, level, row, toy_fields, toy_region

import amadoi

LINES = [("line", 2, "0:120 100:80"), ("line", 4, "0:250 100:150")]
REGION = toy_region([("soil", 2, 100), ("soil", 3, 150), *LINES])
EDITIONS = [2013, 2023, 2026]


def forecast(minutes_ahead, soil=170, rain=0):
    """Two hours after the alert, all would release it but what is expected at one later time."""
    values = {"soil_water_index": [170, soil], "rain_1h": [0, rain], "soil_tank_2": 70}
    return toy_fields(REGION, [120, 120 + minutes_ahead], **values)


def after_an_alert(fields, rules=2023):
    first = toy_fields(REGION, soil_water_index=260, rain_1h=0, soil_tank_2=80)
    alert = amadoi.decide(first, REGION, rules)
    assert level(alert, "landslide") == 4
    return amadoi.decide(fields, REGION, rules, previous=alert)


def stays(levels, area=WEST):
    return level(levels, "landslide", area) == 4


@pytest.mark.parametrize("rules", EDITIONS)
@pytest.mark.parametrize(("soil", "wanted"), [(239.99, False), (240, True), (240.01, True)])
@pytest.mark.parametrize("minutes", [130, 900])
def test_a_crossing_of_the_line_at_any_forecast_time_holds_it(rules, minutes, soil, wanted):
    assert stays(after_an_alert(forecast(minutes, soil, rain=10), rules)) == wanted


@pytest.mark.parametrize("rules", EDITIONS)
@pytest.mark.parametrize(("rain", "wanted"), [(29.99, False), (30, True), (30.01, True)])
def test_intense_rain_holds_it_below_the_line(rules, rain, wanted):
    assert stays(after_an_alert(forecast(180, rain=rain), rules)) == wanted


@pytest.mark.parametrize(("minutes", "wanted"), [(50, False), (60, True), (70, True)])
def test_only_an_hour_that_is_wholly_to_come_counts(minutes, wanted):
    assert stays(after_an_alert(forecast(minutes, rain=30))) == wanted


def test_one_cells_rain_holds_only_its_own_area():
    fields = forecast(180)
    fields["rain_1h"][1, 0, 0] = 30
    levels = after_an_alert(fields)
    assert (stays(levels), stays(levels, EAST)) == (True, False)


def test_what_holds_an_alert_does_not_issue_one():
    assert level(amadoi.decide(forecast(180, 260, 60), REGION, 2023), "landslide") == 3


def test_a_lull_between_two_bursts_is_bridged_until_the_forecast_is_calm():
    region = amadoi.open_region("aichi", estimate_missing=True)
    hours, levels, told = 60 * np.arange(5), None, []
    for minutes, soil, rain, tank in (
        ([0], 230, 60, 80),
        (120 + hours, [170, 165, 160, 205, 230], [0, 0, 0, 60, 60], 70),
        (180 + hours, 165, 0, 60),
    ):
        fields = toy_fields(region, minutes, soil_water_index=soil, rain_1h=rain, soil_tank_2=tank)
        levels = amadoi.decide(fields, region, 2023, previous=levels)
        told.append(row(levels, "landslide", "2310000")[["level", "status"]].tolist())
    assert told == [[4, "issued"], [4, "continued"], [3, "lowered"]]
