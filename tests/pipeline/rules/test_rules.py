"""Each rule at, just below and just above each of its numbers."""

from dataclasses import replace

import numpy as np
import pytest
from toy import EAST, MINUTE, NOW, WEST, level, row, toy_fields, toy_region

import amadoi
from amadoi import InputError, decide
from amadoi.geodata import mesh

SOIL = [("soil", 2, 100), ("soil", 3, 150), ("soil", 5, 300)]
SURFACE = [("surface", 2, 10), ("surface", 3, 20.3), ("surface", 4, 30), ("surface", 5, 40)]
LINE = ("line", 4, "0:250 100:150")
RIVER = {"area_code": WEST, "river": "一川"}
BASIN = [("basin", 2, 8, RIVER), ("basin", 3, 12.8, RIVER)]
COMPOUND = [
    *(("compound_basin", n, value, RIVER) for n, value in ((2, 6), (3, 7))),
    *(("compound_surface", n, value, RIVER) for n, value in ((2, 5), (3, 9))),
]
FIFTY = [("rain_48h_50y", 5, 400), ("rain_3h_50y", 5, 120), ("soil_50y", 5, 260)]
RECORD = ("record_rain", 4, 100)
PLAIN = toy_region([*SOIL, *SURFACE, LINE, RECORD])
RIVERS = toy_region([*SURFACE, *BASIN, *COMPOUND], rivers={3: "一川", 15: "二川"})
NEW = toy_region(
    [("line", 2, "0:120 100:80"), LINE, ("line", 5, "0:350 100:250"), *SURFACE, RECORD]
)


def just_below(value):
    return np.nextafter(np.float32(value), np.float32(0))


def around(threshold, below, at):
    return [(just_below(threshold), below), (threshold, at), (threshold + 0.01, at)]


def patch(array, count, value, top=0, left=0, width=5):
    """Set `count` touching cells at every time."""
    for n in range(count):
        array[:, top + n // width, left + n % width] = value


@pytest.mark.parametrize("rules", [2013, "2023"])
@pytest.mark.parametrize(("soil", "expected"), [*around(100, 0, 2), *around(150, 2, 3)])
def test_soil_advisory_and_warning(rules, soil, expected):
    fields = toy_fields(PLAIN, soil_water_index=soil, rain_1h=0)
    assert level(decide(fields, PLAIN, rules), "landslide") == expected


@pytest.mark.parametrize(("rules", "hazard"), [(2023, "inundation"), (2026, "heavy_rain")])
@pytest.mark.parametrize(("surface", "expected"), [*around(10, 0, 2), *around(20.3, 2, 3)])
def test_surface_advisory_and_warning(rules, hazard, surface, expected):
    assert level(decide(toy_fields(PLAIN, surface_index=surface), PLAIN, rules), hazard) == expected


def test_evidence_names_the_cell_the_time_and_the_threshold():
    fields = toy_fields(PLAIN, [0, 60, 300], soil_water_index=50, rain_1h=0)
    fields["soil_water_index"][2, 4, 6:8] = [151, 160]
    table = decide(fields, PLAIN)
    found = row(table, "landslide")
    assert found[["level", "name", "alert_level"]].tolist() == [3, "大雨警報（土砂災害）", 3]
    assert found[["criterion", "value", "threshold", "cells"]].tolist() == ["soil", 160, 150, 2]
    assert found[["source", "quality", "status"]].tolist() == ["published", "ok", "issued"]
    assert found["mesh_code"] == mesh.to_code(PLAIN.cells[4 * 20 + 7])
    assert found["time_reached"] == NOW + 300 * MINUTE
    calm = row(table, "landslide", EAST)
    assert calm[["level", "value", "threshold", "assessed_to"]].tolist() == [0, 50, 100, 5]


@pytest.mark.parametrize(("rules", "hazard"), [(2023, "flood"), (2026, "heavy_rain")])
@pytest.mark.parametrize(
    ("basin", "surface", "expected"),
    [
        *((basin, 0, n) for basin, n in [*around(8, 0, 2), *around(12.8, 2, 3)]),
        *((basin, 9, n) for basin, n in [*around(6, 0, 2), *around(7, 2, 3)]),
        *((7, surface, n) for surface, n in [*around(5, 0, 2), *around(9, 2, 3)]),
    ],
)
def test_river_and_compound_criteria(rules, hazard, basin, surface, expected):
    table = decide(toy_fields(RIVERS, basin_index=basin, surface_index=surface), RIVERS, rules)
    assert level(table, hazard) == expected
    assert expected == 0 or row(table, hazard)["river"] == "一川"


def test_a_compound_criterion_needs_both_values_at_one_time():
    fields = toy_fields(RIVERS, [0, 60], basin_index=[7, 1], surface_index=[1, 9])
    assert level(decide(fields, RIVERS), "flood") == 0


def test_a_river_is_judged_at_its_lowest_reach_but_coloured_along_its_length():
    fields = toy_fields(RIVERS, basin_index=0, surface_index=0)
    fields["basin_index"][0, 3 * 12 + 2] = 6.5  # a quarter of the catchment: half of 12.8 is met
    fields["basin_index"][0, 4 * 12 + 11] = 99  # the stream beside it
    assert level(decide(fields, RIVERS), "flood") == 0
    flood = amadoi.risk_maps(fields, RIVERS)["risk_flood"]
    assert flood[:4, 3].to_numpy().tolist() == [0, 0, 3, 0]
    assert flood[:, 4].isnull().all()


def test_reaches_from_elsewhere_are_matched_in_any_order():
    fields = toy_fields(RIVERS, basin_index=0, surface_index=0)
    fields["basin_index"][0, 3 * 12 + 11] = 13
    found = row(decide(fields.isel(reach=slice(50, 30, -1)), RIVERS), "flood")
    assert found[["level", "quality"]].tolist() == [3, "ok"]


def test_a_criterion_without_its_river_leaves_the_area_assessed_in_part():
    lost = ("basin", 3, 5, {"area_code": WEST, "river": "幻川"})
    region = toy_region([*BASIN, lost], rivers={3: "一川"})
    table = decide(toy_fields(region, basin_index=1), region)
    assert row(table, "flood")[["level", "quality"]].tolist() == [0, "partial"]
    assert level(table, "flood", EAST) is None


def test_what_cannot_be_assessed_is_not_level_0():
    aichi = amadoi.open_region("aichi")
    fields = toy_fields(aichi, soil_water_index=0, surface_index=0, rain_1h=0)
    by_hazard = decide(fields, aichi).groupby("hazard")["level"]
    assert by_hazard.count().to_dict() == {
        "flood": 0,
        "inundation": 56,
        "landslide": 56,
        "record_rain": 56,
    }
    assert decide(fields, aichi, 2026).query("hazard == 'landslide'")["level"].isna().all()
    fields = fields.assign(rain_48h=fields["rain_1h"], rain_3h=fields["rain_1h"])
    assert decide(fields, aichi, 2013).query("hazard == 'heavy_rain'")["level"].isna().all()
    assert level(decide(toy_fields(PLAIN, surface_index=0), PLAIN), "landslide") is None


def test_missing_values_degrade_or_leave_unassessed():
    fields = toy_fields(PLAIN, [0, 60], surface_index=1)
    fields["surface_index"][1, 0, 0] = np.nan
    assert row(decide(fields, PLAIN), "inundation")["quality"] == "partial"
    fields["surface_index"][:, :, 9:] = np.nan
    table = decide(fields, PLAIN)
    assert level(table, "inundation") == 0 and "degraded" in row(table, "inundation")["quality"]
    assert level(table, "inundation", EAST) is None
    west_only = toy_fields(PLAIN, surface_index=1).isel(lon=slice(10), lat=slice(None, None, -1))
    assert decide(west_only, PLAIN).query("hazard == 'inundation'")["status"].tolist() == [
        "none",
        "not assessed",
    ]


def test_missing_rain_upstream_degrades_the_river():
    region = toy_region(BASIN, rivers={3: "一川"})
    fields = toy_fields(region, basin_index=1, surface_index=0, degraded=0)
    fields["degraded"][0, 0, 4] = 1
    assert row(decide(fields, region), "flood")["quality"] == "ok"
    fields["degraded"][0, 0, 3] = 1
    assert row(decide(fields, region), "flood")["quality"] == "degraded"


@pytest.mark.parametrize(
    ("rain", "soil", "expected"),
    [(rain, soil, n) for rain, line in [(0, 250), (40.5, 209.5), (200, 150)]
     for soil, n in around(line, 3 if line > 150 else 2, 4)],
)  # fmt: skip
def test_the_alert_is_the_snake_line_at_the_critical_line(rain, soil, expected):
    table = decide(toy_fields(PLAIN, soil_water_index=soil, rain_1h=rain), PLAIN)
    assert level(table, "landslide") == expected
    assert expected < 4 or row(table, "landslide")["name"] == "土砂災害警戒情報"


@pytest.mark.parametrize(("minutes", "expected"), [(120, 4), (130, 3)])
def test_the_alert_looks_two_hours_ahead(minutes, expected):
    fields = toy_fields(PLAIN, [0, minutes], soil_water_index=[0, 250], rain_1h=0)
    assert level(decide(fields, PLAIN), "landslide") == expected


@pytest.mark.parametrize(("soil", "expected"), around(150, 2, 4))
def test_the_alert_needs_a_warning_in_force(soil, expected):
    region = toy_region([*SOIL, ("line", 4, "0:250 100:50")])
    fields = toy_fields(region, soil_water_index=soil, rain_1h=100)
    assert level(decide(fields, region), "landslide") == expected


@pytest.mark.parametrize(("soil", "expected"), around(160, 3, 4))
def test_the_alert_needs_the_lower_limit(soil, expected):
    region = toy_region([*SOIL, LINE, ("soil_lower_limit", 4, 160)])
    fields = toy_fields(region, soil_water_index=soil, rain_1h=100)
    assert level(decide(fields, region), "landslide") == expected


@pytest.mark.parametrize("rules", [2013, 2023, 2026])
def test_17_municipalities_get_no_more_than_a_landslide_advisory(rules):
    aichi = amadoi.open_region("aichi", estimate_missing=True)
    table = decide(toy_fields(aichi, soil_water_index=900, rain_1h=80), aichi, rules)
    slides = table.query("hazard == 'landslide'").set_index("area_name")
    assert (slides["level"] <= 2).sum() == 17
    assert slides.loc["一宮市", "level"] <= 2
    assert slides.loc["瀬戸市", "level"] == (4 if rules == 2013 else 5)
    assert slides.loc["瀬戸市", "source"] == "estimated"
    assert "estimated" in slides.loc["瀬戸市", "quality"]


@pytest.mark.parametrize("share", [0.8, 0.7])
def test_an_earthquake_lowers_both_axes(share):
    for soil, expected in [(200 * share - 0.01, 3), (200 * share + 0.01, 4)]:
        fields = toy_fields(PLAIN, soil_water_index=soil, rain_1h=50 * share)
        table = decide(fields, PLAIN, lowered={"西市": share})
        assert level(table, "landslide") == expected
        assert level(table, "landslide", EAST) < 4
    at_warning = toy_fields(PLAIN, soil_water_index=round(150 * share), rain_1h=0)
    assert level(decide(at_warning, PLAIN, lowered={WEST: share}), "landslide") == 3


@pytest.mark.parametrize(
    ("region", "rules", "hazard", "field", "value", "cells"),
    [
        (PLAIN, 2023, "landslide", "soil_water_index", 300, 10),
        (PLAIN, 2023, "inundation", "surface_index", 40, 30),
        (NEW, 2026, "landslide", "soil_water_index", 320, 10),
        (NEW, 2026, "heavy_rain", "surface_index", 40, 30),
    ],
)
def test_special_warnings_by_cluster(region, rules, hazard, field, value, cells):
    def decided(count, value, rain=30):
        fields = toy_fields(region, soil_water_index=0, surface_index=0, rain_1h=30)
        fields["rain_1h"][:] = rain
        patch(fields[field], count, value)
        return row(decide(fields, region, rules), hazard)

    assert decided(cells, value)[["level", "cells", "alert_level"]].tolist() == [5, cells, 5]
    assert decided(cells + 1, value)["level"] == 5
    assert 3 <= decided(cells - 1, value)["level"] < 5
    assert decided(cells, just_below(value))["level"] < 5
    assert decided(cells, value + 1, rain=29.99)["level"] < 5


@pytest.mark.parametrize(("rules", "hazard"), [(2023, "inundation"), (2026, "heavy_rain")])
@pytest.mark.parametrize(("count", "special"), [(19, False), (20, True)])
def test_special_warning_by_20_river_cells(rules, hazard, count, special):
    bare = toy_region(shape=(24, 4), rivers={0: "一川"})
    codes = mesh.to_code(bare.cells[::4])
    rows = [("basin", 5, 20, RIVER | {"mesh_code": code}) for code in codes]
    region = toy_region(rows, (24, 4), {0: "一川"})
    fields = toy_fields(region, basin_index=0, rain_1h=30)
    fields["basin_index"][0, :count] = 20
    assert (level(decide(fields, region, rules), hazard) == 5) == special


def test_cells_count_together_at_corners_and_across_borders_but_not_apart():
    def levels(rows, columns):
        fields = toy_fields(PLAIN, soil_water_index=0, rain_1h=30)
        fields["soil_water_index"].data[0, rows, columns] = 300
        table = decide(fields, PLAIN)
        return level(table, "landslide"), level(table, "landslide", EAST)

    assert levels(range(10), range(1, 11)) == (5, 5)
    assert levels(range(10), range(10)) == (5, 0)
    assert levels(range(10), [0, 1, 2, 3, 4, 6, 7, 8, 9, 10]) == (4, 4)


@pytest.mark.parametrize(
    ("soil", "rain", "expected"),
    [
        ([300, 300, 300], [80, 40, 29], 4),  # the rain is ending
        ([0, 0, 300], [0, 0, 30], 5),  # both are only forecast
        ([300, 300, 300], [0, 0, np.nan], 5),  # unknown is not safe
    ],
)
def test_intense_rain_must_continue(soil, rain, expected):
    fields = toy_fields(PLAIN, [0, 10, 60], soil_water_index=soil, rain_1h=rain)
    assert level(decide(fields, PLAIN), "landslide") == expected


def fifty_year_level(blocks, field, rain, soil=260, more=1, region=None, **options):
    region = region or toy_region(FIFTY, (48, 50))
    fields = toy_fields(region, rain_48h=0, rain_3h=0, soil_water_index=soil, rain_1h=more)
    for row_, column in blocks:
        fields[field][0, 6 * row_ : 6 * row_ + 6, 5 * column : 5 * column + 5] = rain
    return row(decide(fields, region, 2013, **options), "heavy_rain")


@pytest.mark.parametrize(("field", "rain", "needed"), [("rain_48h", 400, 50), ("rain_3h", 150, 10)])
def test_special_warning_by_50_year_counts(field, rain, needed):
    def blocks(count):
        return [divmod(n, 10) for n in range(count)]  # half of them across the border

    found = fifty_year_level(blocks(needed), field, rain)
    assert found[["level", "name", "cells", "threshold"]].tolist() == [
        5,
        "大雨特別警報",
        needed,
        rain,
    ]
    assert fifty_year_level(blocks(needed - 1), field, rain)["level"] == 0
    assert fifty_year_level(blocks(needed), field, rain - 1)["level"] == 0
    assert fifty_year_level(blocks(needed), field, rain, soil=259.99)["level"] == 0
    assert fifty_year_level(blocks(needed), field, rain, more=0.99)["level"] == 0


@pytest.mark.parametrize(("last", "spread", "expected"), [(17, 100, 5), (18, 100, 0), (18, 110, 5)])
def test_counted_cells_must_lie_within_a_prefectures_spread(last, spread, expected):
    blocks, wide = [(0, n) for n in [*range(9), last]], toy_region(FIFTY, (6, 100))
    found = fifty_year_level(blocks, "rain_3h", 150, region=wide, parameters={"spread_km": spread})
    assert found["level"] == expected


@pytest.mark.parametrize(("rules", "region"), [(2023, PLAIN), (2026, NEW)])
@pytest.mark.parametrize(
    ("rain", "surface", "expected"),
    [([100, 0], 30, 4), ([99.99, 0], 30, 0), ([0, 150], 30, 0), ([100, 0], 29.99, 0)],
)
def test_record_rain_needs_observed_rain_and_purple(rules, region, rain, surface, expected):
    fields = toy_fields(region, [0, 60], rain_1h=rain, surface_index=surface, soil_water_index=0)
    assert level(decide(fields, region, rules), "record_rain") == expected


@pytest.mark.parametrize(("soil", "expected"), around(150, 0, 4))
def test_record_rain_needs_a_warning(soil, expected):
    region = toy_region([*SOIL, *SURFACE, ("line", 4, "0:250 100:50"), RECORD])
    fields = toy_fields(region, rain_1h=100, surface_index=0, soil_water_index=soil)
    assert level(decide(fields, region), "record_rain") == expected


def test_record_rain_is_marked_when_only_an_estimate_shows_purple():
    region = replace(toy_region([*SURFACE[:2], RECORD]), estimate_missing=True)
    found = row(decide(toy_fields(region, rain_1h=100, surface_index=50), region), "record_rain")
    assert found[["level", "source", "quality"]].tolist() == [4, "published", "estimated"]


def test_a_condition_that_cannot_be_checked_counts_as_met_in_part():
    region = toy_region([*SURFACE[:2], RECORD])
    found = row(decide(toy_fields(region, rain_1h=100, surface_index=25), region), "record_rain")
    assert found[["level", "quality"]].tolist() == [4, "partial"]


@pytest.mark.parametrize(
    ("minutes", "soil", "expected"),
    [(120, 250, 4), (130, 250, 3), (360, 250, 3), (370, 250, 2), (60, 249.99, 2), (60, 120, 2),
     (60, 119.99, 0)],
)  # fmt: skip
def test_2026_landslide_levels_by_lead_time(minutes, soil, expected):
    fields = toy_fields(NEW, [0, minutes], soil_water_index=[0, soil], rain_1h=0)
    table = decide(fields, NEW)
    assert level(table, "landslide") == expected
    names = {
        0: "",
        2: "レベル２土砂災害注意報",
        3: "レベル３土砂災害警報",
        4: "レベル４土砂災害危険警報",
    }
    assert row(table, "landslide")["name"] == names[expected]


@pytest.mark.parametrize(("column", "value", "expected"), [(0, 30, 4), (0, 29.99, 3), (1, 39, 3)])
def test_2026_level_4_is_for_target_cells(column, value, expected):
    target = {"area_code": WEST, "mesh_code": mesh.to_code(PLAIN.cells[:1])[0]}
    region = toy_region([*SURFACE, ("surface_target", 4, 1, target)])
    fields = toy_fields(region, surface_index=0)
    fields["surface_index"][0, 0, column] = value
    assert level(decide(fields, region), "heavy_rain") == expected
    assert amadoi.risk_maps(fields, region)["risk_inundation"].max() == (4 if value >= 30 else 3)


@pytest.mark.parametrize(("targeted", "value", "expected"), [(1, 15, 4), (1, 14.99, 3), (0, 15, 3)])
def test_2026_level_4_is_for_target_rivers(targeted, value, expected):
    rows = [*BASIN, ("basin", 4, 15, RIVER), *[("basin_target", 4, 1, RIVER)] * targeted]
    region = toy_region(rows, rivers={3: "一川"})
    assert (
        level(decide(toy_fields(region, basin_index=value), region, 2026), "heavy_rain") == expected
    )


@pytest.mark.parametrize(
    ("soil", "surface", "names"),
    [
        (150, 21, ["大雨警報（土砂災害、浸水害）"] * 2),
        (100, 21, ["大雨注意報", "大雨警報（浸水害）"]),
        (250, 21, ["土砂災害警戒情報", "大雨警報（土砂災害、浸水害）"]),
        (300, 21, ["大雨特別警報（土砂災害）", "大雨警報（浸水害）"]),
        (300, 40, ["大雨特別警報（土砂災害、浸水害）"] * 2),
    ],
)
def test_names_are_composed_as_jma_does(soil, surface, names):
    fields = toy_fields(PLAIN, soil_water_index=soil, surface_index=surface, rain_1h=30)
    assert decide(fields, PLAIN)["name"][:2].tolist() == names


def test_the_default_edition_ignores_estimates():
    def hazards(region):
        return decide(toy_fields(region, rain_1h=0), region)["hazard"].unique().tolist()

    in_2023 = ["landslide", "inundation", "flood", "record_rain"]
    assert hazards(PLAIN) == hazards(replace(PLAIN, estimate_missing=True)) == in_2023
    assert hazards(NEW) == ["landslide", "heavy_rain", "record_rain"]
    assert hazards(toy_region(FIFTY)) == ["landslide", "inundation", "flood", "heavy_rain"]


@pytest.mark.parametrize(
    ("name", "field", "value", "minutes", "colour"),
    [
        ("landslide", "soil_water_index", 100, 120, 2),
        ("landslide", "soil_water_index", 150, 120, 3),
        ("landslide", "soil_water_index", 250, 120, 4),
        ("landslide", "soil_water_index", 300, 0, 5),
        ("inundation", "surface_index", 10, 60, 2),
        ("inundation", "surface_index", 20.3, 60, 3),
        ("inundation", "surface_index", 30, 60, 4),
        ("inundation", "surface_index", 40, 0, 5),
        ("flood", "basin_index", 8, 180, 2),
        ("flood", "basin_index", 12.8, 180, 3),
        ("flood", "basin_index", 15, 180, 4),
        ("flood", "basin_index", 20, 0, 5),
    ],
)
def test_each_colour_has_its_value_and_look_ahead(name, field, value, minutes, colour):
    upper = [("basin", 4, 15, RIVER), ("basin", 5, 20, RIVER)]
    region = toy_region([*SOIL, *SURFACE, LINE, *BASIN, *upper], rivers={3: "一川"})

    def shown(value, minutes, name=name):
        times = sorted({0, minutes})
        fields = toy_fields(region, times, rain_1h=0, surface_index=0, basin_index=0)
        fields[field] = toy_fields(region, times, **{field: [0, value][-len(times) :]})[field]
        return amadoi.risk_maps(fields, region, 2023)[f"risk_{name}"][-1, 3]

    assert shown(value, minutes) == colour
    assert shown(just_below(value), minutes) == (colour - 1 if colour > 2 else 0)
    assert shown(value, minutes + 10) == (4 if colour == 5 else 0)
    assert shown(value, minutes, "heavy_rain") == (0 if name == "landslide" else colour)


def test_a_calm_cell_on_degraded_data_is_not_assessed_but_a_colour_stands():
    fields = toy_fields(PLAIN, surface_index=0, degraded=0)
    fields["degraded"][0, 0, :2], fields["surface_index"][0, 0, 1] = 1, 10
    maps = amadoi.risk_maps(fields, PLAIN)
    np.testing.assert_array_equal(maps["risk_inundation"][0, :3], [np.nan, 2, 0])
    assert maps["risk_landslide"].isnull().all() and maps["risk_flood"].isnull().all()


def test_parents_take_the_highest_and_are_not_calm_in_part():
    fields = toy_fields(PLAIN, soil_water_index=0, surface_index=0, rain_1h=0)
    fields["soil_water_index"][0, 0, -1], fields["surface_index"][0, :, 10:] = 150, np.nan
    parents = amadoi.parent_levels(decide(fields, PLAIN), PLAIN)
    group = row(parents, "landslide", "230011")
    assert group[["kind", "area_name", "level", "areas_at_level"]].tolist() == [
        "group",
        "中部",
        3,
        1,
    ]
    assert level(parents, "inundation", "230011") is None
    assert level(parents, "landslide", "230000") is None  # the rest of Aichi is outside


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda f: decide(f, PLAIN, 2020), "no rules 2020"),
        (lambda f: decide(f.rename(surface_index="surface"), PLAIN), "with any of"),
        (lambda f: decide(f.isel(time=[1, 0]), PLAIN), "must rise"),
        (lambda f: decide(f - 9999, PLAIN), "negative"),
        (lambda f: decide(f, PLAIN, lowered={"北村": 0.8}), "no area's code or name"),
        (lambda f: decide(f, PLAIN, lowered={WEST: 80}), "give a share"),
        (lambda f: decide(f, PLAIN, previous=decide(f.isel(time=1), PLAIN)), "after the fields"),
        (lambda f: decide(f, PLAIN, previous=PLAIN.areas), "earlier result"),
    ],
)
def test_bad_arguments_are_refused(call, message):
    with pytest.raises(InputError, match=message):
        call(toy_fields(PLAIN, [0, 10], surface_index=1))


@pytest.mark.parametrize(("lines", "expected"), [([("line", 4, "0:100 60:90")], 4), ([], 0)])
def test_a_special_warning_falls_to_an_alert_only_where_there_can_be_one(lines, expected):
    region = toy_region([("soil", 2, 50), ("soil", 3, 80), ("soil", 5, 120), *lines])
    before = amadoi.decide(toy_fields(region, soil_water_index=130, rain_1h=40), region, 2023)
    later = toy_fields(region, (120, 400), soil_water_index=10, rain_1h=[0, 40])
    assert level(before, "landslide") == 5
    assert level(amadoi.decide(later, region, 2023, previous=before), "landslide") == expected
