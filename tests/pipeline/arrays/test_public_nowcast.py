import pickle

import numpy as np
import pytest
import xarray as xr

import amadoi
from amadoi import InputError, InputWarning
from amadoi.geodata.mesh import Window
from amadoi.geodata.times import STEP

NOW = np.datetime64("2024-07-01T03:00", "s")
WINDOW = Window(6620, 25270, 90, 120)


def shower(*steps):
    """Moving 2 cells south and 4 east in each step."""
    step, y, x = np.ix_(steps, np.arange(90), np.arange(120))
    mm = 10 * np.exp(-((y - 35 - 2 * step) ** 2 + (x - 40 - 4 * step) ** 2) / 128)
    ends = NOW + STEP * np.array(steps)
    axes = {"time": ends, "start": ("time", ends - STEP), "lat": WINDOW.lat, "lon": WINDOW.lon}
    return xr.DataArray(mm.astype(np.float32), axes, ("time", "lat", "lon"), "rain")


RAIN = shower(-2, -1, 0)


@pytest.mark.parametrize("hours, steps", [(1 / 6, 1), (1, 6), (1.5, 9)])
def test_the_steps_after_the_last_follow_the_storm(hours, steps):
    found, truth = amadoi.nowcast(RAIN, hours=hours), shower(*range(1, steps + 1))
    assert found.coords.to_dataset().equals(truth.coords.to_dataset())
    assert abs(found - truth).sum() < 0.2 * truth.sum()
    assert found.attrs["units"] == "mm" and found.attrs["method"] == "nowcast"


def test_the_order_of_axes_changes_nothing():
    turned = RAIN.sortby("lat").transpose("lon", "time", "lat").drop_vars("start")
    found = amadoi.nowcast(turned, members=2)
    expected = amadoi.nowcast(RAIN, members=2).sortby("lat").drop_vars("start")
    xr.testing.assert_identical(found, expected)


def test_members_are_lazy_and_depend_on_the_seed_alone():
    lazy = amadoi.nowcast(RAIN.chunk(time=1, lon=50), members=3, hours=1.5)
    assert lazy.chunks and lazy.dims == ("member", "time", "lat", "lon")
    more = amadoi.nowcast(RAIN, members=4, hours=2)
    assert more.chunks is None
    xr.testing.assert_identical(pickle.loads(pickle.dumps(lazy)).compute(), more[:3, :9])
    other = amadoi.nowcast(RAIN.chunk(), members=3, hours=1.5, seed=1)
    assert (abs(other - lazy).max(("time", "lat", "lon")) > 0.1).all()


def test_the_index_functions_take_it_after_the_observed_rain():
    ahead = amadoi.nowcast(RAIN, members=2)
    index = amadoi.soil_water_index(xr.concat([RAIN, ahead], "time"))
    alone = amadoi.soil_water_index(xr.concat([RAIN, ahead.sel(member=1, drop=True)], "time"))
    xr.testing.assert_equal(index.sel(member=1, drop=True), alone)
    assert alone[-1].max() > alone[2].max()


def test_what_is_unknown_stays_unknown_in_every_member():
    rain = RAIN.where(RAIN.lon > RAIN.lon[15])
    unknown = amadoi.nowcast(rain).isnull()
    assert unknown.any() and (amadoi.nowcast(rain, members=2).isnull() == unknown).all()


def test_one_field_is_held_still_with_a_warning():
    with pytest.warns(InputWarning, match="held still"):
        found = amadoi.nowcast(RAIN[-1:], hours=6)
    assert found.attrs["method"] == "persistence" and len(found) == 36
    assert (found == RAIN.values[-1]).all()


@pytest.mark.parametrize(
    "name, value",
    [("hours", value) for value in (0, 0.25, 6 + 1 / 6, np.nan, "1")]
    + [("members", value) for value in (0, 2.5, True)]
    + [("seed", value) for value in (-1, None)],
)
def test_a_bad_option_is_named(name, value):
    with pytest.raises(InputError, match=f"`{name}` must be"):
        amadoi.nowcast(RAIN, **{name: value})


@pytest.mark.parametrize(
    "rain, cause",
    [
        (RAIN.to_numpy(), "of type ndarray"),
        (RAIN.expand_dims(member=2), "ensemble already"),
        (RAIN[-1], "must have the dimensions"),
        (RAIN[:0], "at least one value"),
        (RAIN[:, :0], "no cells"),
        (RAIN[::-1], "run backward"),
        (RAIN.assign_coords(lat=RAIN.lat + 0.004), "not cell centres"),
        (RAIN.assign_attrs(units="mm/h"), "mm per interval"),
        (RAIN - 1, "negative"),
        (RAIN.where(RAIN.time < NOW), "wholly missing"),
    ],
)
def test_bad_rain_is_explained(rain, cause):
    with pytest.raises(InputError, match=cause):
        amadoi.nowcast(rain)
