"""What a value means: a step's rain or a total, over what time, and whether it is rain at all."""

from pathlib import Path

import numpy as np
import pytest
from gridded import assert_rain, at_point, grib_forecast, grib_message, save, series

from amadoi import InputError, InputWarning

pytestmark = pytest.mark.filterwarnings("ignore:.*peaks will be too low")

SHOWERS = np.tile([0, 1.0, 3, 2, 0, 0, 4, 1, 0, 2, 5, 1], 6) + np.repeat([0, 1, 0], 24)
BUILDING = np.array([1.0, 2, 4, 7, 11, 16])


def restarting(mm, hours):
    return mm.reshape(-1, hours).cumsum(axis=1).ravel()


def era5(mm, hours=None, step=0.25):
    return series(mm / 1000, hours, "tp", step, units="m", long_name="Total precipitation")


def by_wgrib2(mm):
    data = series(mm, name="APCP_surface", units="kg/m^2", long_name="Total Precipitation")
    data.time.attrs = data.time.attrs | {"reference_time": 1692057600.0, "reference_time_type": 3}
    return data.assign_attrs(History="created by wgrib2")


@pytest.mark.parametrize("step", [0.1, 0.25, 0.5])
def test_era5_land_restarts_daily_on_any_grid_and_era5_never(step):
    assert_rain(at_point(save(era5(restarting(SHOWERS, 24), step=step))), SHOWERS)
    assert_rain(at_point(save(era5(SHOWERS, step=step))), SHOWERS)


@pytest.mark.parametrize(("first", "last"), [(9, 60), (23, 30), (3, 9)])
def test_era5_land_cut_within_a_day_opens_with_its_baseline(first, last):
    data = era5(restarting(SHOWERS, 24), step=0.1).isel(time=slice(first, last))
    assert_rain(at_point(save(data)), SHOWERS[first + 1 : last], start=first + 1)


def test_era5_land_in_a_file_a_day_or_every_third_hour():
    data = era5(restarting(SHOWERS, 24), step=0.1)
    days = [save(data.isel(time=slice(max(i, 0), i + 24)), f"{i}.nc") for i in (-1, 23, 47, 71)]
    assert_rain(at_point(days), SHOWERS)
    sampled = save(data.isel(time=slice(2, None, 3)))
    assert_rain(at_point(sampled), SHOWERS.reshape(-1, 3).sum(axis=1), hours=3)


@pytest.mark.parametrize("hours", [3, 6, 12, 24])
def test_buckets_are_told_of_in_wgrib2_s_files_and_asked_about_in_others(hours):
    totals = restarting(SHOWERS + 1, hours)
    with pytest.warns(InputWarning, match=f"every {hours} hours"):
        assert_rain(at_point(save(by_wgrib2(totals))), SHOWERS + 1)
    with pytest.raises(InputError, match="mm running"):
        at_point(save(series(totals)))
    assert_rain(at_point("rain.nc", units=f"mm running {hours}h"), SHOWERS + 1)
    assert_rain(at_point("rain.nc", units="mm per step"), totals)
    assert_rain(at_point(save(by_wgrib2(SHOWERS))), SHOWERS)


def test_a_total_restarts_at_the_midnight_of_its_zone():
    path = save(series(restarting(SHOWERS, 24)))
    assert_rain(at_point(path, units="mm running 24h", timezone="JST"), SHOWERS, start=-9)


@pytest.mark.parametrize(
    "says",
    [
        {"cell_methods": "time: sum"},
        {"cell_methods": "area: mean time: sum (interval: 1 hour)"},
        {"long_name": "1-hour precipitation"},
        {"long_name": "hourly rain"},
        {"long_name": "rain accumulated since the previous output"},
        {"units": "mm/h"},
    ],
)
def test_a_storm_that_builds_is_no_total_if_the_file_says_what_it_holds(says):
    assert_rain(at_point(save(series(BUILDING, **says))), BUILDING)


def test_a_total_that_may_be_a_storm_is_asked_about_in_its_own_unit():
    says = {"units": "m", "cell_methods": "time: sum", "long_name": "accumulated rain"}
    with pytest.raises(InputError, match='--units "m running" or "m per step"'):
        at_point(save(series(BUILDING / 1000, **says)))
    assert_rain(at_point("rain.nc", units="m running"), np.diff(BUILDING), start=1)


def test_a_storm_that_builds_in_era5_is_no_total():
    assert_rain(at_point(save(era5(BUILDING))), BUILDING)


def test_sums_shorter_than_their_spacing_leave_gaps():
    path = save(era5(np.array([3.0, 1, 2]), [1, 3, 5]))
    with pytest.raises(InputError, match="--interval 60"):
        at_point(path)
    with pytest.warns(InputWarning, match="No rain file covers"):
        assert_rain(at_point(path, interval=60), [3, np.nan, 1, np.nan, 2])
    with pytest.raises(InputError, match="named as sums over 60"):
        at_point(save(series([3.0, 1, 2], [3, 6, 9], long_name="hourly precipitation")))


@pytest.mark.parametrize("apart", [False, True])
def test_means_beat_instants_and_restart(apart):
    means = {"0-3": 2, "0-6": 3, "6-9": 1}
    fields = [grib_forecast(mm / 3600, steps, 7, "avg") for steps, mm in means.items()]
    instants = [grib_forecast(50 / 3600, str(hour), 7, "instant") for hour in (0, 3, 6, 9)]
    Path("means").write_bytes(b"".join(fields if apart else instants + fields))
    if apart:
        Path("instants").write_bytes(b"".join(instants))
    assert_rain(at_point("."), [6, 12, 3], hours=3)


def test_a_mean_beats_an_instant_in_netcdf():
    mean = series([2.0, 1, 3], units="mm/h", cell_methods="time: mean")
    instant = series([9.0, 9, 9], name="prate", units="mm/h", cell_methods="time: point")
    assert_rain(at_point(save(mean.assign(prate=instant.prate))), [2, 1, 3])


@pytest.mark.parametrize("hours", [1, 3])
@pytest.mark.parametrize("lost", [False, True])
def test_means_stamped_half_way_are_centred(hours, lost):
    stamps = hours * (np.arange(3) + 0.5)
    data = series(np.array([2.0, 1, 3]) / hours, stamps, units="mm/h", cell_methods="time: mean")
    if lost:
        data.time.attrs = data.time.attrs | {"bounds": "time_bnds"}
    with pytest.warns(InputWarning, match="centred"):
        assert_rain(at_point(save(data)), [2, 1, 3], hours=hours)


def test_sums_stamped_at_half_past_end_there():
    assert_rain(at_point(save(series([2.0, 1, 3], [0.5, 1.5, 2.5]))), [2, 1, 3], start=-0.5)


@pytest.mark.parametrize(
    ("says", "cause"),
    [
        ({"long_name": "Precipitable Water for entire atmosphere"}, "vapour"),
        ({"standard_name": "lwe_thickness_of_atmosphere_mass_content_of_water_vapor"}, "vapour"),
        ({"long_name": "Total column rain water"}, "in the air"),
        ({"long_name": "Maximum total precipitation rate"}, "extreme"),
        ({"cell_methods": "area: mean time: maximum"}, "extreme"),
        ({"standard_name": "convective_precipitation_amount"}, "convective part"),
        ({"long_name": "Large-scale precipitation"}, "large-scale part"),
        ({"long_name": "Non-convective rain"}, "large-scale part"),
        ({"standard_name": "snowfall_amount"}, "frozen"),
        ({"long_name": "Freezing rain"}, "frozen"),
        ({"long_name": "Probability of precipitation"}, "probability"),
        ({"long_name": "precipitation anomaly"}, "statistic"),
        ({"GRIB_dataType": "es"}, "statistic"),
    ],
)
def test_other_quantities_are_refused_alone_and_passed_over_beside_rain(says, cause):
    other = series([9.0, 8, 9], name="precip", **says)
    with pytest.raises(InputError, match=f"{cause}.*--variable"):
        at_point(save(other))
    with pytest.warns(InputWarning, match=cause):
        assert_rain(at_point("rain.nc", variable="precip"), [9, 8, 9])
    assert_rain(at_point(save(other.assign(rain=series([2.0, 1, 3]).rain))), [2, 1, 3])


@pytest.mark.parametrize(
    "name",
    [
        "Total precipitation (rain and snow)",
        "Precipitation, including snow",
        "Convective and large-scale precipitation",
        "Precipitation (liquid + solid)",
        "Rain from the weather service",
    ],
)
def test_names_for_all_the_rain_are_not_refused(name):
    assert_rain(at_point(save(series([2.0, 1, 3], long_name=name))), [2, 1, 3])


def test_ecmwf_s_two_parts_are_added():
    parts = series([2.0, 1, 3], name="cp", long_name="Convective precipitation")
    parts["lsp"] = series([1.0, 0, 5], long_name="Large-scale precipitation").rain
    assert_rain(at_point(save(parts)), [3, 1, 8])


@pytest.mark.parametrize(
    ("field", "cause"),
    [
        (lambda: grib_forecast(1, "0-1", 7, "max"), "statistic"),
        (lambda: grib_forecast(1, "0-1", 10), "without rain"),  # convective
        (lambda: grib_message(1, 1, paramId=228, marsType="es"), "statistic"),
        (lambda: grib_message(1, productDefinitionTemplateNumber=9, paramId=228228), "statistic"),
    ],
)
def test_other_quantities_in_grib(field, cause):
    Path("other").write_bytes(field())
    with pytest.raises(InputError, match=cause):
        at_point("other")
