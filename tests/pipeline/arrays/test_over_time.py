import numpy as np
import pandas as pd
import pytest
from toy import MINUTE, NOW, WEST, toy_fields, toy_region

import amadoi

SOIL = [("soil", 2, 100), ("soil", 3, 150)]
FIFTY = [("rain_48h_50y", 5, 400), ("rain_3h_50y", 5, 150), ("soil_50y", 5, 250)]


def rise_and_fall(region):
    soil = [50, 100, 150, 160, np.nan, *[50] * 9]
    return toy_fields(region, range(0, 30 * len(soil), 30), soil_water_index=soil)


@pytest.mark.parametrize("steps_ahead", [0, 2])
def test_every_row_is_that_of_decide_in_a_loop(steps_ahead):
    region = toy_region(SOIL)
    fields, tables = rise_and_fall(region), [None]
    for step in range(fields.sizes["time"]):
        seen = fields.isel(time=slice(step, step + steps_ahead + 1))
        tables.append(amadoi.decide(seen, region, previous=tables[-1]))
    found = amadoi.level_changes(
        fields, region, look_ahead_hours=steps_ahead / 2, keep_unchanged=True
    )
    pd.testing.assert_frame_equal(found, pd.concat(tables[1:], ignore_index=True))


def test_only_changes_are_kept():
    region = toy_region(SOIL)
    changes = amadoi.level_changes(rise_and_fall(region), region).query("hazard == 'landslide'")
    west = changes[changes["area_code"] == WEST]
    assert west["status"].tolist() == ["issued", "raised", "lifted"]
    assert west["time"].tolist()[:2] == [NOW + 30 * MINUTE, NOW + 60 * MINUTE]
    with pytest.raises(amadoi.InputError, match="0 or more"):
        amadoi.level_changes(rise_and_fall(region), region, look_ahead_hours=-1)


def test_counts_begin_at_the_fifty_year_values():
    region = toy_region(FIFTY, shape=(36, 50))
    fields = toy_fields(region, (0, 10), rain_48h=[399, 400], rain_3h=0, soil_water_index=250)
    counts = amadoi.fifty_year_counts(fields, region)
    assert counts["cells_48h"].tolist() == [0, 0, 30, 30]
    assert counts["in_spread_48h"].tolist() == [0, 0, 60, 60]
    assert counts["cells_3h"].tolist() == [0] * 4


def test_a_count_that_cannot_be_made_is_not_zero():
    region = toy_region(FIFTY, shape=(36, 50))
    fields = toy_fields(region, rain_3h=200, soil_water_index=250)
    assert "cells_48h" not in amadoi.fifty_year_counts(fields, region)
    with pytest.raises(amadoi.InputError, match="need soil_water_index"):
        amadoi.fifty_year_counts(fields[["rain_3h"]], region)
    with pytest.raises(amadoi.InputError, match="too few 50-year values"):
        amadoi.fifty_year_counts(fields, toy_region(SOIL, shape=(36, 50)))
