"""Files that could pass for plain rain per interval, and are not."""

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr
from toy import toy_region

from amadoi import InputError, open_rain
from amadoi.geodata.files.tables import read_table

REGION = toy_region()
TEN = pd.date_range("2023-08-15 01:00", periods=24, freq="10min")


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def mm(paths, **options):
    return open_rain(paths, REGION, **options)[:, 5, 5].compute()


def gauges(**columns):
    table = {"station": "A", "lat": 35.45, "lon": 137.07} | columns
    pd.DataFrame(table).to_csv("g.csv", index=False)
    return "g.csv"


def netcdf(values, minutes, name="precip", path="r.nc", made=None, encoding=None, **attrs):
    window, since = REGION.window, {"units": "minutes since 2023-08-15 00:00"}
    rain = np.asarray(values, "f4")[:, None, None] * np.ones(window.shape, "f4")
    ends = minutes * np.arange(1, len(rain) + 1)
    data = {name: (("time", "lat", "lon"), rain, {"units": "mm"} | attrs)}
    if made is not None:
        data["forecast_reference_time"] = "time", made, since
    place = {"time": ("time", ends, since), "lat": window.lat, "lon": window.lon}
    xr.Dataset(data, place).to_netcdf(path, engine="h5netcdf", encoding={name: encoding or {}})
    return path


def test_a_start_beside_the_end_gives_the_interval():
    sums = gauges(start_utc=TEN - pd.Timedelta("1h"), end_utc=TEN, rain=30)
    assert mm(sums).sum() == pytest.approx(30 + 23 * 5)
    with pytest.raises(InputError, match="row 3 covers 20 minutes"):
        mm(gauges(start_utc=TEN[:2], end_utc=TEN[[1, 3]], rain=1))


def test_an_end_at_midnight_is_on_the_next_day():
    times = {"start_time": ["22:00", "23:00"], "end_time": ["23:00", "00:00"]}
    rain = mm(gauges(date="2023-08-15", **times, rain=[1, 50]), timezone="UTC")
    assert rain.sel(time="2023-08-16T00:00") == pytest.approx(50)


@pytest.mark.parametrize(
    "columns",
    [
        *({name: 80} for name in ("terrain", "precipitation_probability", "総雨量", "rain_accum")),
        {"element": "temperature", "value": 25},
        {"element": ["rain", "wind"] * 12, "value": 25},
    ],
)
def test_other_quantities_are_not_rain(columns):
    with pytest.raises(InputError, match=r"no rain|mixes"):
        mm(gauges(end_utc=TEN, **columns))


def test_a_column_gives_the_unit():
    np.testing.assert_allclose(mm(gauges(end_utc=TEN, value=0.1, unit="in")), 2.54, rtol=1e-5)


def test_an_element_leaves_the_unit_of_the_heading():
    table = gauges(end_utc=TEN, element="rain", **{"value(0.1mm)": 5})
    np.testing.assert_allclose(mm(table), 0.5, rtol=1e-5)


def test_an_hourly_gauge_among_ten_minute_ones_is_refused():
    times, names = [*TEN, *TEN[::6]], ["A"] * 24 + ["B"] * 4
    with pytest.raises(InputError, match="B reports every 60 minutes"):
        mm(gauges(end_utc=times, station=names, lat=[35.45] * 24 + [35.4] * 4, rain=1))


@pytest.mark.parametrize("made", [[0] * 4, [0, 0, 120, 120]])
def test_a_time_of_issue_along_time_marks_a_forecast(made):
    files = netcdf([9] * 6, 10, path="seen.nc"), netcdf([0] * 4, 60, made=made)
    assert mm(files).sum() == 54


def test_sums_named_for_more_than_their_spacing_need_the_interval():
    with pytest.raises(InputError, match="named as sums over 60"):
        mm(netcdf([30] * 4, 10, "r1h"))
    assert mm("r.nc", interval=60).sum() == pytest.approx(45)
    assert mm(netcdf([30] * 4, 60, "r1h")).sum() == 120


def test_a_daily_running_total_is_noticed_after_dry_days():
    with pytest.raises(InputError, match="keep rising"):
        mm(netcdf([0] * 48 + [*range(1, 25)] * 3, 60, "tp"))


@pytest.mark.parametrize("scale", [None, 0.1])
def test_values_outside_the_valid_range_are_missing(scale):
    packed = {"dtype": "i2", "scale_factor": scale, "_FillValue": -1} if scale else None
    valid = np.array([0, 2500], "i2") if scale else np.array([0, 250], "f4")
    rain = mm(netcdf([0, 255, 250], 60, encoding=packed, valid_range=valid))
    np.testing.assert_allclose(rain, [0, np.nan, 250], rtol=1e-6)


def test_a_cell_merged_over_rows_holds_in_each(tmp_path):
    book = openpyxl.Workbook()
    for row in (["title"], ["area_code", "value"], ["2310000", 1], [None, 2], [None, 3]):
        book.active.append(row)
    book.active.merge_cells("A1:B1")
    book.active.merge_cells("A3:A4")
    book.save("t.xlsx")
    table = read_table(tmp_path / "t.xlsx", ("area_code", "value"))
    assert table.text("area_code").tolist() == ["2310000", "2310000", ""]
