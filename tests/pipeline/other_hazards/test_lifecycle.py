"""Time, and what missing values may and may not do."""

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from observed import assess, at, expected, level, row, seen

import amadoi
from amadoi.pipeline.levels.table import COLUMNS

GALE = seen("wind_speed_land", 25)


def test_all_that_has_no_value_is_not_assessed():
    levels = assess(seen("wave_height", 0.2))
    assert list(levels.columns) == list(COLUMNS)
    assert levels.dropna(subset="level")[["area_name", "hazard", "level"]].to_numpy().tolist() == [
        ["名古屋市", "wave", 0]
    ]


def test_a_level_is_held_for_an_hour_after_it_was_met():
    between = seen("thunder", 0, 0.5)
    for minutes, wanted in ((59, 3), (60, 0)):
        assert (
            level(assess(GALE, between, seen("wind_speed_land", 2, minutes / 60)), "wind") == wanted
        )


def test_calm_goes_stale_after_two_hours():
    fresh, stale = (assess(seen("wind_speed_land", 2), at=at(hours)) for hours in (1.99, 2))
    assert (level(fresh, "wind"), level(stale, "wind")) == (0, None)
    assert row(stale, "wind")["quality"] == "degraded"


@pytest.mark.parametrize(
    "later",
    [
        seen("thunder", 0, 100),
        seen("wind_speed_land", None, 1.5),
        seen("wind_speed_sea", 1, 100),
        seen("wind_speed_land", 1, 100, "豊橋市"),
    ],
)
def test_only_its_own_element_lifts_a_warning(later):
    for levels in (assess(GALE, later), assess(later, previous=assess(GALE))):
        found = row(levels, "wind")
        assert (found["level"], found["value"]) == (3, 25)
        assert "degraded" in found["quality"]


def test_a_missing_value_elsewhere_keeps_a_warning():
    rows = GALE, seen("wind_speed_land", 1, 3), seen("wind_speed_sea", None, 3)
    assert (level(assess(*rows), "wind"), level(assess(*rows[:2]), "wind")) == (3, 0)


def test_a_vanished_forecast_or_typhoon_lowers_nothing():
    before = assess(seen("wind_speed_land", 2), expected("wind_speed_land", 25, 9))
    assert level(assess(seen("wind_speed_land", 2, 3), previous=before), "wind") == 3
    before, gale = assess(GALE, seen("central_pressure", 920)), seen("wind_speed_land", 25, 9)
    assert level(assess(gale, previous=before), "wind") == 5
    assert level(assess(gale, seen("central_pressure", 960, 9), previous=before), "wind") == 3


def test_a_later_forecast_replaces_the_earlier():
    old = expected("wind_speed_land", 25, 9, forecast=at(0))
    new = expected("wind_speed_land", 14, 8, forecast=at(2))
    assert level(assess(old, new, at=at(1)), "wind") == 3
    assert row(assess(old, new), "wind")[["level", "time"]].tolist() == [2, at(2).tz_convert(None)]


def test_a_marked_forecast_dates_from_the_last_observation_before_it():
    rows = seen("thunder", 0), seen("thunder", 0, 2), expected("wind_speed_land", 25, 9)
    assert row(assess(*rows), "wind")[["status", "time"]].tolist() == [
        "issued",
        at(2).tz_convert(None),
    ]
    assert level(assess(*rows, at=at(1)), "wind") == level(assess(rows[2]), "wind") == 3


def test_previous_cannot_be_later():
    with pytest.raises(amadoi.InputError, match="after the table's present"):
        assess(GALE, previous=assess(seen("thunder", 0, 1)))


_ROWS = st.one_of(
    st.tuples(st.just("wind_speed_land"), st.sampled_from([None, 2, 14, 25]), st.just("名古屋市")),
    st.tuples(st.just("water_level"), st.sampled_from([None, 1, 6, 8.6, 9]), st.just("枇杷島")),
    st.tuples(st.just("tornado"), st.sampled_from([0, 1]), st.just("名古屋市")),
)


@settings(max_examples=20)
@given(st.dictionaries(st.integers(0, 30), _ROWS, min_size=2, max_size=8), st.randoms())
def test_neither_the_order_of_rows_nor_a_restart_matters(by_step, random):
    rows = [seen(e, value, step / 4, place) for step, (e, value, place) in by_step.items()]
    whole, pause = assess(*rows), random.choice(sorted(by_step)[:-1]) / 4
    random.shuffle(rows)
    pd.testing.assert_frame_equal(assess(*rows, previous=assess(*rows, at=at(pause))), whole)
