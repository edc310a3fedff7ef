"""A parent is calm only if the region holds all of it."""

import csv
import json

import pandas as pd
import pytest
from observed import aichi, assess, seen

import amadoi
from amadoi.geodata.region.area_codes import city_of
from amadoi.geodata.region.boundaries import read_areas
from amadoi.geodata.region.outside import areas_outside


def parents(*rows):
    table = amadoi.parent_levels(assess(*rows), aichi()).query("hazard == 'thunder'")
    return table.set_index("area_code")


def test_one_city_does_not_speak_for_its_prefecture():
    calm = parents(seen("thunder", 0, place="四日市市"), seen("thunder", 0, place="愛知県"))
    assert calm.loc[["240012", "240010", "240000"], "level"].isna().all()
    assert calm.loc["240000", "areas_not_assessed"] == 30
    of_aichi = calm[calm.index.str.startswith("23")]
    assert len(of_aichi) == 11 and (of_aichi["level"] == 0).all()
    assert not of_aichi["areas_not_assessed"].any()


def test_a_warning_in_one_city_still_shows_in_its_prefecture():
    assert parents(seen("thunder", 1, place="四日市市")).loc["240000", "level"] == 2


def test_parents_that_are_not_jmas_are_whole():
    own = aichi().areas.assign(group_code="990011", district_code="", prefecture_code="990000")
    assert areas_outside(own) == {}


@pytest.fixture(scope="module")
def of_2026(samples):
    tree = json.loads((samples / "web/areas/area.json").read_bytes())
    with (samples / "telegrams/codes/AreaInformationCity.csv").open(encoding="utf-8-sig") as file:
        rows = [(row[0], row[4]) for row in csv.reader(file) if row[5] == "1"]
    areas = pd.DataFrame(rows, columns=["code", "group_code"])
    areas["district_code"] = [tree["class15s"][code]["parent"] for code in areas["group_code"]]
    areas["prefecture_code"] = [tree["class10s"][code]["parent"] for code in areas["district_code"]]
    return areas


def test_japan_is_whole_before_and_after_the_divisions_of_2026(samples, of_2026):
    earlier = read_areas(samples / "geo/areas.gpkg")[0]
    assert (len(earlier), len(of_2026)) == (1788, 1805)
    assert areas_outside(earlier) == areas_outside(of_2026) == {}
    assert set(areas_outside(earlier[earlier["code"] != "2810000"]).values()) == {9}


@pytest.mark.parametrize("code", ["2420111", "2420200", "2810100", "0120801", "2321102"])
def test_one_missing_area_shows_in_each_parent_that_is_left(of_2026, code):
    (gone,) = of_2026[of_2026["code"] == code].itertuples()
    wanted = {("district", gone.district_code): 1, ("prefecture", gone.prefecture_code): 1}
    if (of_2026["group_code"] == gone.group_code).sum() > 1:
        wanted["group", gone.group_code] = 1
    assert areas_outside(of_2026[of_2026["code"] != code]) == wanted


def test_plain_municipalities_make_whole_prefectures(of_2026):
    codes = sorted({city_of(code[:5]) + "00" for code in of_2026["code"]})
    areas = pd.DataFrame({"code": codes, "group_code": "", "district_code": ""})
    areas["prefecture_code"] = areas["code"].str[:2] + "0000"
    assert areas_outside(areas) == {}
    assert areas_outside(areas[1:]) == {("prefecture", "010000"): 1}
