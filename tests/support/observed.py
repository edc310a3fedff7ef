"""Tables of observations for the built-in region, written briefly."""

from dataclasses import replace
from functools import cache

import pandas as pd

import amadoi
from amadoi.geodata.criteria.read import read_criteria

START = pd.Timestamp("2024-01-15T09:00+09:00")
NAGOYA = "名古屋市"


@cache
def aichi():
    return amadoi.open_region("aichi")


def with_criteria(folder, text):
    """The built-in region, and these criteria on top of its own."""
    (folder / "mine.csv").write_text(text, "utf-8")
    criteria = read_criteria(["aichi", folder / "mine.csv"], aichi().areas)
    return replace(aichi(), criteria=criteria.rain, other_criteria=criteria.other)


def at(hours):
    return START + pd.Timedelta(hours=hours)


def seen(element, value, hours=0, place=NAGOYA, **more):
    return {"time": at(hours), "place": place, "element": element, "value": value, **more}


def expected(element, value, hours=0, place=NAGOYA, **more):
    return seen(element, value, hours, place, **{"forecast": True, **more})


def assess(*rows, region=None, **options):
    return amadoi.assess(pd.DataFrame(list(rows)), region or aichi(), **options)


def row(levels, hazard, area=NAGOYA):
    (position,) = levels.index[(levels["area_name"] == area) & (levels["hazard"] == hazard)]
    return levels.loc[position]


def level(levels, hazard, area=NAGOYA):
    """None where it is not assessed."""
    found = row(levels, hazard, area)["level"]
    return None if pd.isna(found) else found
