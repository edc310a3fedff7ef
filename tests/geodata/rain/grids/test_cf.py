"""Missing and packed values, calendars and projections, as CF and netCDF define them."""

from itertools import product

import cftime
import numpy as np
import pyproj
import pytest
import xarray as xr
from gridded import HOUR, NOW, assert_rain, at_point, save, series

from amadoi import InputError, InputWarning, open_rain
from amadoi.geodata.rain.grids.netcdf.packing import unpacked

NAN = np.nan
MARKS = {
    "_FillValue": lambda low, high, code: {"_FillValue": code},
    "missing_value": lambda low, high, code: {"missing_value": code},
    "second missing_value": lambda low, high, code: {"missing_value": np.array([code - 1, code])},
    "both": lambda low, high, code: {"_FillValue": code - 1, "missing_value": code},
    "valid_range": lambda low, high, code: {"valid_range": np.array([low, high])},
    "valid_max": lambda low, high, code: {"valid_min": low, "valid_max": high},
}


@pytest.mark.parametrize("mark", MARKS)
def test_every_type_packing_and_mark_of_missing(mark):
    types = ["i1", "u1", "i2", ">i2", "u2", "i4", "f4", "f8", "unsigned i1", "unsigned i2"]
    for kind, (scale, offset) in product(types, [(1, 0), (0.5, 0), (1, 2), (0.25, 3)]):
        stored_type = np.dtype(kind.split()[-1])
        true_type = np.dtype(kind.replace("unsigned i", "u"))
        high = 100 if true_type.kind == "f" else min(np.iinfo(true_type).max - 9, 70000)
        numbers = np.array([0, 7, high, high + 2], true_type)
        stored = numbers.view(stored_type)
        attributes = MARKS[mark](*stored[[0, 2, 3]])
        attributes |= {"scale_factor": np.float32(scale), "add_offset": np.float32(offset)}
        if "unsigned" in kind:
            attributes["_Unsigned"] = "true"
        values = unpacked(xr.Variable("x", stored, attributes), within_range=True)
        expected = np.array([0, 7, high, NAN]) * scale + offset
        np.testing.assert_array_equal(values, expected, err_msg=f"{kind} {scale} {offset}")


@pytest.mark.parametrize("engine", ["scipy", "h5netcdf"])
@pytest.mark.parametrize(
    ("stored", "attributes"),
    [
        (np.array([2, 9.969209968386869e36, 100], "f4"), {}),
        (np.array([2, 9.969209968386869e36, 100], "f8"), {"missing_value": -1.0}),
        (np.array([2, -32767, 100], "i2"), {}),
        (np.array([2, -999.9, 100], "f4"), {"missing_value": -999.9}),
        (np.array([2, -999, 100], "f4"), {"missing_value": "-999"}),
        (np.array([2, -1, 100], "f4"), {"valid_min": 0.0}),
        (np.array([20, 1001, 1000], "i2"), {"scale_factor": 0.1, "valid_range": [0.0, 100.0]}),
        (
            np.array([4, -1, -56], "i1"),
            {"_Unsigned": "true", "scale_factor": 0.5, "valid_range": np.array([0, -6], "i1")},
        ),
    ],
)
def test_missing_values_in_files(stored, attributes, engine):
    assert_rain(at_point(save(series(stored, **attributes), engine=engine)), [2, NAN, 100])


def test_rounding_below_zero_is_no_rain_but_a_code_is_refused():
    packed = series(np.array([0, 400, 0], "i2"), scale_factor=0.005, add_offset=-0.002)
    assert_rain(at_point(save(packed)), [0, 1.998, 0])
    assert at_point(save(series([-0.049, 2, -1e-9]))).to_numpy().tolist() == [0, 2, 0]
    for code in (series([-0.051, 2, 0]), series(np.array([-1, 20, 0], "i2"), scale_factor=0.1)):
        with pytest.raises(InputError, match="negative rain"):
            at_point(save(code))


def test_final_data_is_taken_before_preliminary():
    releases = [series([2, 1, NAN, NAN]), series([NAN, 7, 3, NAN])]
    data = xr.concat(releases, "expver").assign_coords(expver=[1, 5])
    assert_rain(at_point(save(data.transpose("time", ...))), [2, 1, 3, NAN])


def in_calendar(calendar, origin, first, count=3):
    units = f"hours since {origin}"
    start = cftime.date2num(cftime.datetime(*first, calendar=calendar), units, calendar)
    time = ("time", start + np.arange(1, count + 1), {"units": units, "calendar": calendar})
    return save(series(np.resize([2.0, 1, 3], count)).assign_coords(time=time))


@pytest.mark.parametrize("origin", ["1-1-1 00:00:0.0", "1850-01-01"])
@pytest.mark.parametrize(
    "calendar", ["standard", "proleptic_gregorian", "julian", "noleap", "all_leap", "360_day"]
)
def test_dates_are_taken_as_written(calendar, origin):
    assert_rain(at_point(in_calendar(calendar, origin, (2023, 8, 15))), [2, 1, 3])


def test_a_day_that_the_calendar_lacks_is_a_gap_and_one_that_it_adds_is_left_out():
    with pytest.warns(InputWarning, match="No rain file covers"):
        rain = at_point(in_calendar("noleap", "2000-01-01", (2024, 2, 28, 22), 4))
    np.testing.assert_allclose(rain, [2, 1, *[NAN] * 24, 3, 2])
    with pytest.warns(InputWarning, match="48 field.*30 February"):
        rain = at_point(in_calendar("360_day", "2000-01-01", (2023, 2, 28, 22), 52))
    assert_rain(rain, [2, 1, 3, 2], start=(np.datetime64("2023-02-28T22") - NOW) / HOUR)


@pytest.mark.parametrize(
    ("unit", "metres", "easting", "northing"),
    [("m", 1, 40_000, -30_000), ("km", 1000, 40, -30), ("km", 1000, 500_000, 0)],
)
def test_a_false_origin_is_in_the_axes_unit_unless_too_large(unit, metres, easting, northing):
    mapping = {"grid_mapping_name": "transverse_mercator", "scale_factor_at_central_meridian": 1}
    mapping |= {"latitude_of_projection_origin": 35.004, "longitude_of_central_meridian": 137.006}
    mapping |= {"false_easting": easting, "false_northing": northing}
    origin = np.array([easting, northing]) / (metres if easting > 100 else 1)
    x, y = origin[:, None] + np.array([-1000, 1000]) / metres
    data = series([2.0, 1, 3], grid_mapping="tm").rename(lat="y", lon="x")
    data = data.assign_coords(x=("x", x, {"units": unit}), y=("y", y, {"units": unit}))
    rain = open_rain(save(data.assign(tm=((), 0, mapping))))
    assert_rain(rain.sel(lat=35.004, lon=137.006, method="nearest", tolerance=0.01), [2, 1, 3])


LAMBERT = "+proj=lcc +lat_1=30 +lat_2=60 +lat_0=35 +lon_0=110 +R=6370000"  # turned by 19 degrees


def curved(field, km):
    """The same field with its projection, and with each point's position alone."""
    place = pyproj.Proj(LAMBERT)
    y, x = (
        centre + 1000 * km * np.arange(size)
        for centre, size in zip(place(137, 35)[::-1], field.shape, strict=True)
    )
    lon, lat = place(*np.meshgrid(x, y), inverse=True)
    data = xr.Dataset({"rain": (("time", "y", "x"), field[None], {"units": "mm"})})
    data = data.assign_coords(time=series([0]).time)
    with_positions = data.assign(lat=(("y", "x"), lat), lon=(("y", "x"), lon))
    return data.assign_coords(y=y, x=x).assign_attrs(crs=LAMBERT), with_positions


@pytest.mark.parametrize(("km", "margin"), [(0.3, 12), (4, 2)])
def test_a_curvilinear_grid_conserves_water_and_agrees_with_its_projection(km, margin):
    field = np.pad(np.random.default_rng(0).gamma(0.5, 20, (9, 11)), margin)
    forms = [save(data, f"{i}.nc") for i, data in enumerate(curved(field, km))]
    projected, rain = (open_rain(path, interval=60)[0].compute() for path in forms)
    areas = (6370 * np.pi / 180) ** 2 / 120 / 80 * np.cos(np.radians(rain.lat))
    scale = pyproj.Proj(LAMBERT).get_factors(137.2, 35.1).areal_scale
    assert float((rain * areas).sum()) == pytest.approx(field.sum() * km**2 / scale, rel=1e-3)
    np.testing.assert_allclose(*xr.align(rain.fillna(0), projected.fillna(0)), atol=0.02)
    assert rain[0, 0].isnull()  # beside the turned grid


def test_a_curvilinear_grid_that_folds_or_is_too_large_is_refused(monkeypatch):
    data = curved(np.ones((4, 4)), 4)[1]
    with pytest.raises(InputError, match="folds over"):
        open_rain(save(data.isel(x=[0, 2, 1, 3])))
    monkeypatch.setattr("amadoi.geodata.rain.limits.MAX_CURVED_POINTS", 16)
    assert open_rain(save(data), interval=60).max() == pytest.approx(1)
    monkeypatch.setattr("amadoi.geodata.rain.limits.MAX_CURVED_POINTS", 15)
    with pytest.raises(InputError, match="16 points"):
        open_rain("rain.nc")
