import pytest
from observed import NAGOYA, assess, at, expected, level, row, seen, with_criteria

import amadoi


def water(metres, hours=0, gauge="枇杷島"):
    """At 枇杷島 the advisory, evacuation and danger levels are 5.6, 8.5 and 8.9 m."""
    return seen("water_level", metres, hours, gauge)


def ahead(metres, hours, gauge="枇杷島", **more):
    return expected("water_level", metres, hours, gauge, **more)


RISE_AND_FALL = [
    # observed, forecast, and what is then in force
    (5.59, 6.0, "none", ""),
    (5.6, 7.0, "issued", "氾濫注意情報"),
    (8.49, 8.89, "continued", "氾濫注意情報"),
    (8.5, 8.6, "raised", "氾濫警戒情報"),
    (8.9, 9.0, "raised", "氾濫危険情報"),
    (8.89, 8.6, "lowered", "氾濫警戒情報"),
    (8.5, 8.0, "continued", "氾濫警戒情報"),
    (8.49, 7.0, "lowered", "氾濫注意情報"),
    (5.6, 5.0, "continued", "氾濫注意情報"),
    (5.59, 5.0, "lifted", ""),
]


@pytest.mark.parametrize("with_history", [True, False])
def test_a_rise_and_fall_yields_the_published_sequence(with_history):
    rows, levels = [], None
    for hour, (now, later, status, name) in enumerate(RISE_AND_FALL):
        latest = [water(now, hour), ahead(later, hour + 3, forecast=at(hour))]
        rows += latest
        levels = assess(*rows) if with_history else assess(*latest, previous=levels)
        found = row(levels, "river")
        assert (found["status"], found["name"]) == (status, name)
        assert (found["description"] == "警戒情報解除") == (now == 8.49 and status == "lowered")


@pytest.mark.parametrize(
    ("rows", "wanted"),
    [
        ([water(3), ahead(8.89, 3)], 0),
        ([water(3), ahead(8.9, 3)], 3),
        ([water(8.5), ahead(8.5, 1)], 2),
        ([water(8.5)], 3),
        ([water(8.5, -1), ahead(8, 2, forecast=at(-1)), water(8.5)], 2),
        ([water(8.5, -1), ahead(8, 2, forecast=at(-1)), water(8.51)], 3),
        ([ahead(8, 2, forecast=at(-1)), water(8.5)], 3),
        ([water(8.6, -1), water(8.7), ahead(8.6, 1)], 2),
        ([water(7), ahead(8.91, 1), ahead(9.5, 2)], 4),
        ([water(7), ahead(8.9, 1), ahead(9.5, 2)], 3),
        ([water(7), ahead(8.91, 1.1), ahead(9.5, 2)], 3),
        ([water(7), ahead(9.5, 1), ahead(9.5, 2)], 3),
        ([water(4, 0, "天白川"), ahead(7, 1, "天白川"), ahead(8, 2, "天白川")], 3),
        ([water(7), seen("overflow", True, 0, "枇杷島")], 5),
        ([water(7), seen("overflow", 1, -1, "枇杷島"), seen("overflow", 0, 0, "枇杷島")], 2),
    ],
)
def test_where_the_water_is_going(rows, wanted):
    assert level(assess(*rows), "river") == wanted


def test_the_worst_gauge_decides_the_river_but_each_its_own_flood():
    levels = assess(water(9), water(1, gauge="志段味"))
    assert row(levels, "river", "瀬戸市")[["level", "river"]].tolist() == [4, "庄内川[枇杷島]"]
    assert [level(levels, "flood", area) for area in ("瀬戸市", "清須市", "豊橋市")] == [0, 3, None]


def test_the_advisory_and_the_warning_have_their_own_ties():
    advisory, warning = (assess(water(m, gauge="犬山")) for m in (9.2, 12.2))
    assert [level(advisory, "flood", area) for area in ("犬山市", NAGOYA)] == [2, 0]
    assert [level(warning, "flood", area) for area in ("犬山市", NAGOYA)] == [3, 3]


def test_the_names_of_2026_and_no_flood_warning():
    levels = assess(water(9), rules=2026)
    assert row(levels, "river")[["name", "alert_level"]].tolist() == ["レベル４氾濫危険警報", 4]
    assert "flood" not in set(levels["hazard"])


@pytest.mark.parametrize(
    ("gauge", "metres", "name"),
    [
        ("瑞穂", 3.49, ""),
        ("瑞穂", 3.5, "避難判断水位到達情報"),
        ("瑞穂", 4.04, "避難判断水位到達情報"),
        ("瑞穂", 4.05, "氾濫危険水位到達情報"),
        ("泥江", 2.126, ""),
        ("泥江", 2.127, "雨水出水特別警戒水位到達情報"),
    ],
)
def test_level_notices_raise_no_flood(gauge, metres, name):
    levels = assess(water(metres, gauge=gauge))
    assert (row(levels, "river")["name"], level(levels, "flood")) == (name, None)


def test_flood_fighting_levels_must_be_exceeded():
    tables = (assess(water(metres, gauge="起")) for metres in (4, 4.01, 4.8, 4.81))
    assert [level(levels, "flood_fighting", "一宮市") for levels in tables] == [0, 2, 2, 3]


def test_yokkaichis_gauge_waits_for_its_levels(tmp_path):
    with pytest.warns(amadoi.InputWarning, match="no criteria for water_level at 高岡"):
        assert level(assess(water(9, gauge="高岡")), "flood", "四日市市") is None
    rows = "".join(f"高岡,water_level,{n},{n + 1}\n" for n in (2, 3, 4))
    region = with_criteria(tmp_path, "place,criterion,level,value\n" + rows)
    levels = assess(water(5, gauge="高岡"), region=region)
    assert [level(levels, hazard, "四日市市") for hazard in ("river", "flood")] == [4, 3]


def test_a_silent_gauge_keeps_its_warning_whatever_the_others_say():
    before, calm = assess(water(9)), water(1, 5, "志段味")
    for levels in (assess(calm, previous=before), assess(water(9), calm)):
        assert (level(levels, "river"), level(levels, "flood")) == (4, 3)
        assert "degraded" in row(levels, "river")["quality"]
