import threading

import dask
import dask.array
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from toy import MINUTE, NOW, toy_rain, toy_region

import amadoi
from amadoi import InputError, InputWarning
from amadoi.pipeline.models.engine import Engine
from amadoi.pipeline.models.parameters import Parameters

REGION = toy_region(shape=(4, 6), rivers={1: "一川"})
FUNCTIONS = {
    "soil": amadoi.soil_water_index,
    "surface": lambda rain: amadoi.surface_index(rain, REGION),
    "basin": lambda rain: amadoi.basin_index(rain, REGION),
    "fields": lambda rain: amadoi.compute_fields(rain, REGION),
}


def series(mm, minutes=60):
    times = NOW + np.arange(1, len(mm) + 1) * minutes * MINUTE
    return xr.DataArray(np.asarray(mm, float), {"time": times})


def random_rain(steps, seed=0, minutes=10):
    rng = np.random.default_rng(seed)
    mm = rng.gamma(0.4, 12, (steps, 4, 6))
    return toy_rain(REGION, np.where(rng.random(mm.shape) < 0.03, np.nan, mm), minutes)


@pytest.mark.parametrize(
    ("order", "expected"),
    [
        ("inflow_first", [29.555, 56.835, 81.549, 76.391, 72.420, 69.126]),
        ("printed", [29.777, 57.442, 82.699, 77.170, 73.116, 69.751]),
    ],
)
@pytest.mark.parametrize("minutes", [60, 30, 10, 5])
def test_three_hours_of_30_mm(order, expected, minutes):
    parts = 60 // minutes
    rain = series(np.repeat([30, 30, 30, 0, 0, 0], parts) / parts, minutes)
    index = amadoi.soil_water_index(rain, order=order)
    np.testing.assert_allclose(index[parts - 1 :: parts], expected, atol=1e-3)
    assert index.attrs["units"] == "mm"


def test_a_mixture_of_intervals_follows_start():
    minutes = np.array([5, 5, 15, 35, 60, 10])
    ends = NOW + minutes.cumsum() * MINUTE
    rain = xr.DataArray(minutes * 0.5, {"time": ends}).assign_coords(
        start=("time", ends - minutes * MINUTE)
    )
    steady = np.r_[0, amadoi.soil_water_index(series([5] * 13, 10))]
    np.testing.assert_allclose(amadoi.soil_water_index(rain), steady[minutes.cumsum() // 10], 1e-6)


def test_a_gap_drains_as_if_dry_and_says_so():
    whole = series([30, 0, 0, 30])
    whole = whole.assign_coords(start=whole["time"] - 60 * MINUTE)
    with pytest.warns(InputWarning, match="gaps"):
        index = amadoi.soil_water_index(whole[[0, 3]])
    np.testing.assert_array_equal(index, amadoi.soil_water_index(whole)[[0, 3]])


def test_missing_rain_gives_nan_for_its_step_only():
    dry, missing = (amadoi.soil_water_index(series([30, mm, 5])) for mm in (0, np.nan))
    np.testing.assert_array_equal(missing, [dry[0], np.nan, dry[2]])


@given(
    st.sampled_from(list(FUNCTIONS)),
    st.sampled_from([5, 10, 15, 60]),
    st.tuples(st.integers(1, 14), st.integers(1, 4), st.integers(2, 6)),
)
def test_any_chunking_gives_the_same(name, minutes, chunks):
    rain = random_rain(14, minutes=minutes)
    with dask.config.set(scheduler=lambda *_, **__: pytest.fail("the call computed")):
        lazy = FUNCTIONS[name](rain.chunk(dict(zip(rain.dims, chunks, strict=True))))
    assert lazy.chunks
    xr.testing.assert_identical(lazy.compute(), FUNCTIONS[name](rain))


def test_reading_waits_for_the_scan_so_memory_is_bounded():
    lock, read, done, leads = threading.Lock(), [], [], []

    def note(log):
        def noted(block):
            with lock:
                log.append(1)
                leads.append(len(read) - len(done))
            return block

        return noted

    meta = np.empty((0, 0), np.float32)
    data = dask.array.ones((6000, 500), chunks=(60, 500)).map_blocks(note(read), meta=meta)
    rain = xr.DataArray(data, dims=("time", "x"), coords={"time": series(range(6000))["time"]})
    index = amadoi.soil_water_index(rain).data.map_blocks(note(done), meta=meta)
    index.max().compute(num_workers=4)
    assert len(read) == 100
    assert max(leads) < 15


@given(st.lists(st.integers(1, 39), max_size=4, unique=True))
def test_any_restart_gives_the_same_fields_and_state(cuts):
    rain, engine = random_rain(40).to_numpy().reshape(40, -1), Engine(REGION, Parameters())
    whole, state, parts = engine.start(NOW), engine.start(NOW), []
    expected = engine.advance(whole, rain).values
    for block in np.split(rain, sorted(cuts)):
        state = engine.fork(state, engine.wanted)[1]
        parts.append(Engine(REGION, Parameters()).advance(state, block).values)
    np.testing.assert_equal({n: np.concatenate([p[n] for p in parts]) for n in expected}, expected)
    np.testing.assert_equal(state.stores, whole.stores)
    assert state.time == NOW + 400 * MINUTE


def test_a_fork_gives_the_fields_that_it_keeps_and_leaves_the_state_alone():
    rain, engine = random_rain(20).to_numpy().reshape(20, -1), Engine(REGION, Parameters())
    engine.advance(state := engine.start(NOW), rain[:9])
    narrow, copied = engine.fork(state, ["rain_3h"])
    some, every = narrow.advance(copied, rain[9:]).values, engine.advance(state, rain[9:]).values
    assert "rain_3h" in some and "rain_48h" not in some
    np.testing.assert_equal(some, {name: every[name] for name in some})


def test_the_functions_agree_with_the_engine():
    rain = random_rain(20, minutes=30)
    fields = amadoi.compute_fields(rain, REGION)
    for name in ("soil", "surface", "basin"):
        index = FUNCTIONS[name](rain)
        np.testing.assert_array_equal(index, fields[index.name])
    np.testing.assert_array_equal(fields["degraded"], rain.isnull().cumsum("time") > 0)


def test_a_state_is_refused_by_another_region_or_other_parameters():
    state, rain = Engine(REGION, Parameters()).start(NOW), np.zeros((1, 24), np.float32)
    with pytest.raises(InputError, match="other cells"):
        Engine(toy_region(shape=(4, 6), urban=1), Parameters()).advance(state, rain)
    with pytest.raises(InputError, match="other parameters"):
        Engine(REGION, Parameters.changed({"surface": {"scale": 3}})).advance(state, rain)
    Engine(REGION, Parameters.changed({"rules": {"hold_minutes": 0}})).advance(state, rain)
    assert state.time == NOW + 10 * MINUTE


def test_any_window_order_of_axes_and_zone():
    rain = random_rain(12)
    expected = amadoi.surface_index(rain, REGION)
    part = {"lat": slice(2, None, -1), "lon": slice(1, 4)}
    xr.testing.assert_identical(
        amadoi.surface_index(rain.isel(part).transpose("lon", "time", "lat"), REGION),
        expected.isel(part),
    )
    wider = amadoi.surface_index(toy_rain(toy_region(shape=(5, 6)), [9] * 6), REGION)
    assert wider[:, 4].isnull().all() and wider[:, :4].notnull().all()
    turned = amadoi.soil_water_index(rain.transpose("lat", "time", "lon"))
    assert turned.dims == ("lat", "time", "lon")
    in_jst = rain.assign_coords(
        time=rain.indexes["time"].tz_localize("UTC").tz_convert("Asia/Tokyo")
    )
    np.testing.assert_array_equal(amadoi.surface_index(in_jst, REGION), expected)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda rain: rain - 100, "negative"),
        (lambda rain: rain + np.inf, "infinite"),
        (lambda rain: rain[::-1], "backward"),
        (lambda rain: rain[0], "dimensions"),
        (lambda rain: rain.drop_vars("time"), "dates and times"),
        (lambda rain: rain.assign_attrs(units="mm/h"), "mm per interval"),
        (lambda rain: rain.assign_coords(start=rain["time"] - 60 * MINUTE), "overlap"),
        (lambda rain: rain.assign_coords(time=pd.date_range("2024", periods=4)), "too coarse"),
        (lambda rain: rain.assign_coords(lon=rain["lon"] + 0.005), "not cell centres"),
        (lambda rain: rain.assign_coords(lon=rain["lon"] + 1), "outside the region"),
        (lambda rain: rain.rename(lat="y"), "dimensions"),
    ],
)
def test_bad_rain_is_refused(spoil, message):
    with pytest.raises(InputError, match=message):
        amadoi.surface_index(spoil(random_rain(4)), REGION)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"surfase": {}}, "not a section"),
        ({"surface": {"scal": 1}}, "no parameter 'scal'"),
        ({"surface": {"scale": -1}}, "0 or more"),
        ({"surface": {"urban_side": 6}}, "more than it holds"),
        ({"soil": {"order": "x"}}, "inflow_first"),
    ],
)
def test_bad_parameters_are_refused(changes, message):
    with pytest.raises(InputError, match=message):
        amadoi.compute_fields(random_rain(2), REGION, parameters=changes)


def test_without_terrain_there_is_no_basin_index_and_the_surface_index_says_so():
    aichi = amadoi.open_region("aichi")
    rain = toy_rain(aichi, [1])
    assert "slope" in amadoi.surface_index(rain, aichi).attrs["assumptions"]
    with pytest.raises(InputError, match="no rivers"):
        amadoi.basin_index(rain, aichi)


def test_typhoon_lan_at_gauge_53321(samples):
    table = pd.read_csv(samples / "gauges/tokai-typhoon-lan-2023.csv", parse_dates=["end_utc"])
    index = amadoi.soil_water_index(
        xr.DataArray(table["53321"].to_numpy(), {"time": table["end_utc"].to_numpy()})
    )
    assert index.max() == pytest.approx(341.6, abs=0.05)
    assert index.idxmax() == np.datetime64("2023-08-15T00:00")
