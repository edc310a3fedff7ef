"""Missing rain stays visible when the public functions are put together by hand."""

import numpy as np
import pytest
import xarray as xr
from toy import WEST, row, toy_rain, toy_region

import amadoi

RIVER = {"area_code": WEST, "river": "一川"}
REGION = toy_region([("basin", n, 10 * n, RIVER) for n in (2, 3)], rivers={3: "一川"})


@pytest.mark.parametrize(("lost", "degraded"), [(3, True), (4, False)])
def test_missing_headwaters_degrade_the_river_below(lost, degraded):
    rain = toy_rain(REGION, [1, 1])
    rain[:, 0, lost] = np.nan
    index = amadoi.basin_index(rain, REGION)
    assert (
        "degraded" in row(amadoi.decide(index.to_dataset(), REGION), "flood")["quality"]
    ) == degraded


@pytest.mark.parametrize("chunk", [1, 5])
def test_half_a_step_without_rain_shows_at_once(chunk):
    rain = toy_rain(REGION, [np.nan, 1, 1, 1, np.nan], minutes=5).chunk(time=chunk)
    fields = amadoi.compute_fields(rain, REGION)
    for name in ("soil_water_index", "basin_index"):
        lacking = np.isnan(fields[name].to_numpy()).reshape(5, -1).all(axis=1)
        assert lacking.tolist() == [True, True, True, False, True]


def test_a_mark_of_no_data_is_not_fitted():
    with pytest.raises(amadoi.InputError, match="-9999"):
        amadoi.return_level(xr.DataArray([*range(100, 120), -9999.0], dims="year"))
