"""Real files, against values from a separate plain decoder."""

import eccodes
import numpy as np
import pytest
import xarray as xr

from amadoi import InputError, open_rain
from amadoi.geodata import mesh
from amadoi.geodata.mesh import Window
from amadoi.geodata.rain.frame import Target
from amadoi.geodata.rain.grids.grib.soil_file import read_soil
from amadoi.geodata.rain.read import find_members, find_rain


def test_analysis_and_forecast(samples):
    rain = open_rain(samples / "rain/*-20210817T0900Z.bin")
    assert rain.time.dt.hour.to_numpy().tolist() == list(range(9, 16))
    assert rain.max(["lat", "lon"]).to_numpy().tolist() == [100, 80, 75, 59, 46, 45, 36]
    analysis = rain[0].to_numpy()
    assert np.nansum(analysis, dtype=float) == pytest.approx(1_879_485.4, abs=0.05)
    assert np.isnan(analysis).sum() == 6_308_435


def test_a_forecast_issued_at_ten_past(samples):
    frames = find_rain(samples / "rain/*20170807001000*").frames
    assert [str(frame.end)[11:16] for frame in frames] == [f"0{hour}:10" for hour in range(1, 7)]
    assert {frame.issued for frame in frames} == {np.datetime64("2017-08-07T00:10")}


def test_radar_and_the_tar_that_holds_it(samples):
    rain = open_rain(samples / "rain/*20220808000000*")
    assert rain.sizes["time"] == 1
    assert float(rain.max()) == pytest.approx(86.5 / 6)


def test_the_250_m_radar_covers_the_land(samples):
    (frame,) = find_rain(samples / "rain/*Ggis0p25km*").frames
    rain = frame.rain(Target(Window.covering(133, 35, 134, 35.5).cells()))
    assert frame.seconds == 300
    assert rain.min() >= 0 and rain.max() > 1  # a band of heavy rain over Tottori


def test_kobe_is_not_counted_twice(samples):
    total = open_rain(samples / "rain/wgrib2-kobe-20180707.nc").sum("time", skipna=False).load()
    assert total.count() == 172
    assert 78 <= total.mean() <= 86


def test_brisbane_keeps_its_water(samples):
    rain = open_rain(samples / "rain/brisbane")
    assert (rain.time - rain.start == np.timedelta64(10, "m")).all()
    areas = mesh.area_km2(mesh.cells_of_axes(rain.lat.to_numpy(), rain.lon.to_numpy()))
    files = sorted((samples / "rain/brisbane").iterdir())
    water = sum(float(xr.load_dataset(file).precipitation.sum()) for file in files) * 0.5**2
    assert float((rain * areas).sum()) == pytest.approx(water, rel=0.005)


@pytest.mark.parametrize(
    ("name", "time"),
    [("analysis-20170807T0000Z", "2017-08-07T00"), ("forecast-20210813T1400Z", "2021-08-13T15")],
)
def test_soil_tanks_add_up_to_the_total_that_eccodes_reads(samples, name, time):
    path, window = samples / f"soil/{name}.bin", Window.covering(130, 31, 140, 37)
    found, tanks = read_soil(path, Target(window.cells()), np.datetime64(time))
    handle = eccodes.codes_new_from_message(path.read_bytes())
    total = eccodes.codes_get_values(handle)[
        Window.covering(118, 20, 150, 48).index(window.cells())
    ]
    eccodes.codes_release(handle)
    assert found == np.datetime64(time)
    assert np.nanmin(tanks) == 0
    np.testing.assert_allclose(tanks.sum(axis=0), np.where(total == 9999, np.nan, total), rtol=1e-6)


@pytest.mark.filterwarnings("ignore:.*covers 6 hours")
def test_one_member_of_gefs_and_of_ecmwf(samples):
    gefs = samples / "web/ensemble/gep08.t00z.pgrb2a.0p50.f012"
    assert open_rain(gefs, member=8).max() == pytest.approx(4.1)  # as ecCodes has it
    with pytest.raises(InputError, match="has no member 7"):
        open_rain(gefs, member=7)
    (control,) = find_members(samples / "web/ensemble/ecmwf_s2s_control_tp.grib2").items()
    assert (control[0], [frame.seconds for frame in control[1].frames]) == (0, [6 * 3600] * 2)
