"""A whole storm under each edition, from the real rules to what independent readers make of it."""

import re
from collections import defaultdict
from itertools import product

import numpy as np
import pytest
import xarray as xr
from cap_tools import AlertState
from desk import NAGOYA, Desk, cap, cap_areas, jma, schema_check, stated
from observed import assess, at, seen, with_criteria

import amadoi
from amadoi.pipeline.levels.merging import with_rain
from amadoi.workflows.products.telegrams.jma_codes import telegrams_of

SHONAI, SHINKAWA = "VXKO_850508000100", "VXKO_850508000200"
# Every two hours: soil water index, surface index, rain in an hour, water at 枇杷島, and wind.
STORM = [
    (20, 1, 0, 2, 5),
    (130, 14, 20, 5.7, 14),
    (185, 24, 40, 8.6, 21),
    (260, 30, 120, 9, 25),
    (420, 60, 60, 8.6, 14),
    (170, 14, 0, 6, 5),
    (20, 1, 0, 2, 5),
]


def storm(edition):
    region = amadoi.open_region("aichi", estimate_missing=True)
    window, rain, others, levels = region.window, None, None, None
    slope = np.linspace(1.1, 0.6, len(window.lon)) * np.ones((1, len(window.lat), 1))
    for n, (*indices, water, wind) in enumerate(STORM):
        names = ("soil_water_index", "surface_index", "rain_1h")
        fields = xr.Dataset(
            {k: (("time", "lat", "lon"), v * slope) for k, v in zip(names, indices, strict=True)},
            {"time": [at(2 * n).tz_convert(None)], "lat": window.lat, "lon": window.lon},
        )
        fields["rain_3h"] = 4 * fields["rain_1h"]  # for the special warning of 2013
        rain = amadoi.decide(fields, region, edition, previous=rain)
        rows = (
            seen("water_level", water, 2 * n, "枇杷島"),
            seen("wind_speed_land", wind, 2 * n, "愛知県"),
        )
        others = assess(*rows, rules=edition, previous=others)
        yield (levels := with_rain(rain, others, levels))


def river_code(path):
    return jma(path).root.findtext(".//{*}Information//{*}Kind/{*}Code")


def of_areas(path):
    """Each kind's area, code and status, without those of the parents."""
    return [(a, *kind[:2]) for a, own in stated(path).items() for kind in own if len(a) == 7]


def codes_of(levels, telegram, office):
    """By area, the codes that the levels call for."""
    own = levels[levels["area_code"].str.startswith(office) & (levels["level"] > 0)]
    return {
        (area, kind.codes[kind.rank(level)])
        for kind in telegram.kinds
        for area, level in own[own["hazard"].isin(kind.hazards)]
        .groupby("area_code")["level"]
        .max()
        .items()
    }


@pytest.fixture(scope="module", params=[2013, 2023, 2026])
def published(request, tmp_path_factory):
    """The edition, and each step's levels and files."""
    desk = Desk(tmp_path_factory.mktemp("storm"), request.param)
    steps = [(levels, desk.send(levels)) for levels in storm(request.param)]
    assert desk.references == {}
    return request.param, steps


def test_each_telegram_of_a_storm_is_valid(published, samples):
    edition, steps = published
    paths = [path for _, files in steps for path in files.values()]
    for path in paths:
        schema_check(samples)(path)
    assert {path.stem.partition("_")[0] for path in paths} - {"CAP", "VXKO"} == {
        2013: {"VPWW53", "VXWW50"},
        2023: {"VPWW53", "VXWW50", "VPOA50"},
        2026: {"VPWW55", "VPWW56", "VPWW58", "VPBS50"},
    }[edition]


def test_a_reader_of_the_warnings_follows_a_storm(published):
    edition, steps = published
    standing, statuses = defaultdict(set), set()
    for levels, files in steps:
        for name in (name for name in files if name.startswith("VPWW")):
            kinds = of_areas(files[name])
            for area, code, status in kinds:
                assert ((area, code) in standing[name]) == (status in ("継続", "解除"))
                statuses.add(status)
            standing[name] = {(a, code) for a, code, status in kinds if code and status != "解除"}
        for office, telegram in product(("23", "24"), telegrams_of(edition)):
            assert standing[f"{telegram.code}_{office}0000"] == codes_of(levels, telegram, office)
    assert statuses >= {"発表", "継続", "警報から注意報", "解除"}
    assert any(status.startswith("特別警報から") for status in statuses)
    assert not any(standing.values())


def test_a_reader_of_the_landslide_alert_follows_a_storm(published):
    edition, steps = published
    alerted, statuses = set(), set()
    for levels, files in steps:
        for name in (name for name in files if name.startswith("VXWW50")):
            for area, code, status in of_areas(files[name]):
                assert (area in alerted) == (status in ("継続", "解除"))
                assert code == {"解除": "1", "なし": "0"}.get(status, "3")
                alerted = alerted | {area} if code == "3" else alerted - {area}
                statuses.add(status)
        slides = levels.query("hazard == 'landslide' and level >= 4")
        assert alerted == (set(slides["area_code"]) if edition < 2026 else set())
    assert statuses == ({"発表", "継続", "解除", "なし"} if edition < 2026 else set())


def test_a_river_and_record_rain_are_told_through_a_storm(published):
    edition, steps = published
    river = [river_code(files[SHONAI]) for _, files in steps if SHONAI in files]
    assert river == ["20", "30", "40" if edition == 2026 else "41", "31", "22", "10"]
    name, told = "VPBS50_230000" if edition == 2026 else "VPOA50_230000", []
    for levels, files in steps:
        new = levels.query("hazard == 'record_rain' and status == 'issued'")
        areas = set(new[new["area_code"].str.startswith("23")]["area_name"])
        text = jma(files[name]).root.findtext(".//{*}Headline/{*}Text") if name in files else ""
        assert set(re.findall("分、(.+?)付近", text)) == areas
        told.append(bool(areas))
    assert sum(told) == (edition > 2013)


def test_a_reader_of_cap_follows_a_storm(published):
    reader = AlertState()
    for levels, files in published[1]:
        for name in (name for name in files if name.startswith("CAP")):
            reader.ingest(cap(files[name]))
        told = {
            (area.geocodes[0].value.value, *(p.value.value for p in info.parameters[:2]))
            for alert in reader
            for info in alert.infos
            for area in info.areas
            if info.urgency.value != "Past"
        }
        wanted = levels.query("level > 0")[["area_code", "hazard", "level"]].astype(str)
        assert told == set(wanted.itertuples(index=False, name=None))


def rivers(desk, hours, **metres):
    rows = (seen("water_level", m, hours, gauge) for gauge, m in metres.items())
    files = desk.send(assess(*rows, previous=desk.before, region=desk.region))
    return {name: path for name, path in files.items() if name.startswith("VXKO")}


def test_a_river_has_its_own_telegrams_while_a_worse_one_hides_it(tmp_path):
    desk, told = Desk(tmp_path), []
    for hours, metres in enumerate((3, 4.4, 4.5, 3, 1)):
        files = rivers(desk, hours, 枇杷島=9, 犬山=13, 水場川外水位=metres)
        assert "新川[水場川外水位]" not in set(desk.before.query("hazard == 'river'")["river"])
        if path := files.get(SHINKAWA):
            told.append((jma(path).head.serial, river_code(path)))
    assert told == [("1", "20"), ("2", "30"), ("3", "22"), ("4", "10")]


@pytest.mark.parametrize(
    ("hours", "others"), [(1, {"枇杷島": 9, "犬山": 13}), (200, {"天白川": 1})]
)
def test_a_river_whose_gauge_falls_silent_is_not_lifted(tmp_path, hours, others):
    desk = Desk(tmp_path)
    rivers(desk, 0, 水場川外水位=4.4, **others)
    path = rivers(desk, hours, **others)[SHINKAWA]
    assert river_code(path) is None and "not assessed" in jma(path).body.notices[1]


def test_a_river_telegram_names_its_municipalities_and_a_notice_has_none(tmp_path):
    files = rivers(Desk(tmp_path), 0, 天白川=5, 瑞穂=9)
    assert list(files) == ["VXKO_230052000100"]
    cities = jma(files["VXKO_230052000100"]).root.iterfind(".//{*}CityCode")
    assert [code.text for code in cities] == [NAGOYA, "2322200"]


def test_a_users_river_goes_by_its_name(tmp_path, samples):
    rows = "".join(f"2310000,橋,../<川>,national,water_level,{n},{n}\n" for n in (2, 3, 4))
    region = with_criteria(tmp_path, "area_code,place,river,kind,criterion,level,value\n" + rows)
    ((name, path),) = rivers(Desk(tmp_path, region=region), 0, 橋=4).items()
    schema_check(samples)(path)
    assert name.startswith("VXKO_..%2F%3C") and jma(path).head.title == "../<川>氾濫危険情報"


def test_a_surge_advisory_says_when_a_warning_becomes_likely(tmp_path):
    desk, tide = Desk(tmp_path), seen("tide_level", 1.8)
    desk.send(assess(tide))
    files = desk.send(assess(tide, seen("surge_warning_likely", 1, 0.5)))
    assert stated(files["VPWW53_230000"])[NAGOYA] == [("19", "継続", None)]
    assert "可能性が高い）：名古屋市" in files["VPWW53_230000"].read_text("utf-8")
    alert = cap(files["CAP_230000_storm_surge"])
    assert list(cap_areas(alert).values()) == [[NAGOYA]]
    assert alert.infos[0].parameters[2].value.value == "3"
