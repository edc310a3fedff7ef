"""The rain to the next level, fed back in."""

import numpy as np
import pandas as pd
import pytest
from toy import EAST, WEST, row, toy_rain, toy_region

import amadoi

SURFACE = [("surface", n, value) for n, value in ((2, 9), (3, 16), (4, 22), (5, 27))]
SOIL = [("soil", 2, 80), ("soil", 3, 120), ("soil", 5, 230), ("line", 4, "0:210 80:130")]
LINES = [("line", 2, "0:110 80:70"), ("line", 4, "0:210 80:130"), ("line", 5, "0:280 80:200")]
TARGETS = [("surface_target", 4, 1, {"area_code": code}) for code in (WEST, EAST)]
REGIONS = {
    2023: toy_region([*SOIL, *SURFACE], (8, 10)),
    2026: toy_region([*LINES, *SURFACE, *TARGETS], (8, 10)),
}


def fields_after(region, past, mm, hours):
    more = np.broadcast_to(np.float32(mm / (6 * hours)), (6 * hours, 8, 10))
    rain = toy_rain(region, np.concatenate([past, more]))
    return amadoi.compute_fields(rain, region).isel(time=slice(len(past) - 1, None))


def storm(mm_per_step):
    return np.random.default_rng(0).uniform(0.8, 1.2, (8, 10)) * np.full((48, 1, 1), mm_per_step)


@pytest.mark.parametrize("rules", [2023, 2026])
@pytest.mark.parametrize("mm_per_step", [0, 2.2, 3.6, 5.2])
def test_areas_reach_the_next_level_with_that_rain_and_not_with_less(rules, mm_per_step):
    region, past = REGIONS[rules], storm(mm_per_step)
    areas = amadoi.rain_to_next_level(toy_rain(region, past).chunk(time=7), region, rules).areas
    for hazard in ("landslide", "inundation" if rules == 2023 else "heavy_rain"):
        found = row(areas, hazard)
        assert found["next_level"] > found["level"]
        for hours in (1, 3):
            reached = []
            for mm in found[f"rain_to_next_{hours}h"] - np.array([0, 1]):
                fields = fields_after(region, past, mm, hours)
                # The alert is due within two hours of the crossing, so decide as time passes.
                tables = [
                    amadoi.decide(fields.isel(time=slice(t, None)), region, rules) for t in (0, 6)
                ]
                reached.append(max(row(table, hazard)["level"] for table in tables))
            assert reached[0] >= found["next_level"] > reached[1]


@pytest.mark.parametrize("name", ["landslide", "inundation"])
@pytest.mark.parametrize("mm_per_step", [0, 3.6])
def test_cells_reach_the_next_colour_with_that_rain_and_not_with_less(name, mm_per_step):
    region, past = REGIONS[2023], storm(mm_per_step)
    maps = amadoi.rain_to_next_level(toy_rain(region, past), region).maps
    mm = maps[f"rain_to_next_{name}_1h"].to_numpy()

    def colours(mm, times):
        fields = fields_after(region, past, mm, 1).isel(time=times)
        return amadoi.risk_maps(fields, region)[f"risk_{name}"]

    now = colours(0, 0)
    assert (colours(mm, slice(None)) > now).all()
    assert (colours(mm - 1, slice(None)) == now).all()


def test_there_is_no_margin_without_a_next_level_and_none_is_finite_out_of_reach():
    region = toy_region([("soil", 2, 20), ("soil", 3, 900), ("surface", 2, 1)], (8, 10))
    areas = amadoi.rain_to_next_level(toy_rain(region, storm(3)), region).areas
    assert row(areas, "landslide")["rain_to_next_1h"] == np.inf
    assert pd.isna(row(areas, "inundation")[["next_level", "rain_to_next_3h"]]).all()
