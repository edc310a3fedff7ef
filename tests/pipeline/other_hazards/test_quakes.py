import pytest
from observed import NAGOYA, assess, at, expected, level, row, seen

BAY, OPEN_SEA = "伊勢・三河湾", "愛知県外海"


def tsunami(height, **more):
    rows = [seen(element, value, 0, BAY) for element, value in more.items()]
    return row(assess(seen("tsunami_height", height, 0, BAY), *rows), "tsunami")


@pytest.mark.parametrize(
    ("height", "wanted", "announced", "huge"),
    [
        (0, 0, "津波の心配なし", "津波の心配なし"),
        (0.19, 1, "若干の海面変動", "若干の海面変動"),
        (0.2, 2, "1m", ""),
        (1, 2, "1m", ""),
        (1.01, 3, "3m", "高い"),
        (3, 3, "3m", "高い"),
        (3.01, 5, "5m", "巨大"),
        (5, 5, "5m", "巨大"),
        (5.01, 5, "10m", "巨大"),
        (10, 5, "10m", "巨大"),
        (10.01, 5, "10m超", "巨大"),
    ],
)
def test_tsunami_classes(height, wanted, announced, huge):
    assert tsunami(height, magnitude=8)[["level", "description"]].tolist() == [wanted, announced]
    assert tsunami(height, magnitude=8.1)["description"] == huge


def test_a_moment_magnitude_brings_the_numbers_back():
    assert tsunami(12, magnitude=8.4, moment_magnitude=9)["description"] == "10m超"


@pytest.mark.parametrize(
    ("height", "coastal", "wanted"),
    [
        (4, 1, "観測中"),
        (4, 1.1, "1.1m"),
        (2, 0.19, "観測中"),
        (2, 0.2, "0.2m"),
        (0.5, 0.1, "0.1m"),
        (0.5, 0.09, "微弱"),
    ],
)
def test_low_coastal_heights_are_withheld(height, coastal, wanted):
    assert tsunami(height, tsunami_coastal=coastal)["description"].endswith(f"、沿岸 {wanted}")


@pytest.mark.parametrize(
    ("height", "estimate", "km", "wanted"),
    [
        (4, 3, 100, "沖合 観測中、沿岸の推定 推定中"),
        (4, 3.1, 100, "沖合 0.4m、沿岸の推定 3.1m"),
        (2, 1, 100, "沖合 観測中、沿岸の推定 推定中"),
        (2, 1.1, 100, "沖合 0.4m、沿岸の推定 1.1m"),
        (0.5, 0.5, 100, "沖合 0.4m、沿岸の推定 0.5m"),
        (0.5, 0.05, 100, "沖合 微弱、沿岸の推定 0.05m"),
        (4, 3.1, 101, "沖合 観測中"),
    ],
)
def test_offshore_heights(height, estimate, km, wanted):
    found = tsunami(height, tsunami_offshore=0.4, tsunami_estimated=estimate, offshore_distance=km)
    assert found["description"].partition("、")[2] == wanted


def test_forecast_areas_map_to_municipalities():
    levels = assess(seen("tsunami_height", 4, 0, OPEN_SEA), seen("tsunami_height", 0.5, 0, BAY))
    of_tsunami = levels[levels["hazard"] == "tsunami"].dropna(subset="level")
    assert set(of_tsunami.loc[of_tsunami["level"] == 5, "area_name"]) == {"豊橋市", "田原市"}
    assert (of_tsunami["level"] == 2).sum() == 18 == len(of_tsunami) - 2


def test_a_prefectures_tsunami_is_for_its_coast_and_calls_out_the_flood_fighters():
    low, high = (assess(seen("tsunami_height", metres, 0, "愛知県")) for metres in (0.19, 0.2))
    assert (level(high, "tsunami"), level(high, "tsunami", "瀬戸市")) == (2, None)
    assert (level(low, "flood_fighting"), level(high, "flood_fighting")) == (None, 2)


def test_calm_in_the_bay_does_not_end_the_open_seas_warning():
    before = assess(seen("tsunami_height", 4, 0, OPEN_SEA))
    assert (
        level(assess(seen("tsunami_height", 0, 1, BAY), previous=before), "tsunami", "田原市") == 5
    )


def test_a_higher_wave_on_the_coast_raises_the_level_until_the_next_word():
    rows = [seen("tsunami_height", 0.5), seen("tsunami_coastal", 2, 1)]
    rows += [seen("tsunami_coastal", 0.3, 2), seen("tsunami_height", 0, 3)]
    assert [level(assess(*rows[:count]), "tsunami") for count in (1, 2, 3, 4)] == [2, 3, 3, 1]
    assert level(assess(seen("tsunami_coastal", 0.05)), "tsunami") is None


@pytest.mark.parametrize(
    ("values", "wanted"),
    [
        ({"intensity": 2}, 0),
        ({"intensity": 3}, 1),
        ({"magnitude": 3.4}, 0),
        ({"magnitude": 3.5}, 1),
        ({"intensity": 4.4}, 1),
        ({"intensity": "5弱"}, 3),
        ({"intensity": "5 upper"}, 3),
        ({"intensity": "６－"}, 5),
        ({"intensity": 4, "max_intensity": "5-"}, 3),
        ({"intensity": 3, "max_intensity": 7}, 1),
        *(({"long_period_class": n}, wanted) for n, wanted in enumerate((0, 1, 1, 3, 5))),
    ],
)
def test_early_warning_classes(values, wanted):
    assert level(assess(*(expected(*item) for item in values.items())), "earthquake") == wanted


def test_strong_shaking_expected_in_the_east_warns_the_west():
    rows = expected("intensity", "5+", 0, "愛知県東部"), expected("intensity", 4, 0, "愛知県西部")
    levels = assess(*rows)
    assert row(levels, "earthquake", "豊田市東部")[["level", "description"]].tolist() == [
        3,
        "予想震度4",
    ]


@pytest.mark.parametrize(
    ("values", "wanted"),
    [
        ({"intensity": 0}, "震度0"),
        ({"intensity": 1}, "震度1、震源・震度情報"),
        ({"intensity": 2}, "震度2、震源・震度情報"),
        ({"intensity": 3}, "震度3、震度速報、震源に関する情報、震源・震度情報"),
        ({"intensity": 4, "tsunami_height": 0.2}, "震度4、震度速報、震源・震度情報"),
        (
            {"intensity": "5弱", "tsunami_height": 1},
            "震度5弱、震度速報、震源・震度情報、推計震度分布図",
        ),
        ({"long_period_class": 1}, "長周期地震動に関する観測情報"),
        ({"distant_magnitude": 6.9}, ""),
        ({"distant_magnitude": 7}, "遠地地震に関する情報"),
    ],
)
def test_which_information_is_due(values, wanted):
    found = row(assess(*(seen(*item) for item in values.items())), "earthquake")
    assert (found["description"], found["level"]) == (wanted, "情報" in wanted)


@pytest.mark.parametrize(
    ("first", "verdict", "wanted"),
    [
        (6.7, {}, ""),
        (6.8, {}, "調査中"),
        (6.8, {"nankai_moment_magnitude": 6.9}, "調査終了"),
        (6.8, {"nankai_moment_magnitude": 7}, "巨大地震注意"),
        (6.8, {"nankai_moment_magnitude": 8.5}, "巨大地震注意"),
        (6.8, {"nankai_boundary_magnitude": 7.9}, "巨大地震注意"),
        (6.8, {"nankai_boundary_magnitude": 8}, "巨大地震警戒"),
        (6.8, {"nankai_slow_slip": 1}, "巨大地震注意"),
    ],
)
def test_nankai_trough_keywords(first, verdict, wanted):
    rows = [seen("nankai_magnitude", first), *(seen(*item, 2) for item in verdict.items())]
    found = row(assess(*rows), "nankai_trough", NAGOYA)
    keyword = found["name"].removeprefix("南海トラフ地震臨時情報").strip("（）")
    assert (keyword or found["description"]) == wanted


@pytest.mark.parametrize(
    ("element", "hazard"), [("tornado", "tornado"), ("intensity", "earthquake")]
)
def test_some_statements_end_after_an_hour(element, hazard):
    first = assess(seen(element, 1))
    for minutes, status in ((59, "continued"), (60, "lifted")):
        whole = assess(seen(element, 1), at=at(minutes / 60))
        carried = assess(seen("thunder", 0, minutes / 60), previous=first)
        assert row(whole, hazard)["status"] == row(carried, hazard)["status"] == status
