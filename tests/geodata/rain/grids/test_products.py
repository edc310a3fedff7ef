"""Products with formats of their own: IMERG, ODIM, MRMS, WRF, GRIB1, and zip round any of them."""

import gzip
import io
import zipfile
from pathlib import Path

import grib
import h5py
import numpy as np
import pyproj
import pytest
import xarray as xr
from gridded import HOUR, NOW, assert_rain, at_point, grib_message, save, series
from toy import toy_region

from amadoi import InputError, open_rain
from amadoi.geodata.rain import limits
from amadoi.geodata.rain.source import Truncated
from amadoi.geodata.region.store import save_region

NAN, MINUTE = np.nan, HOUR // 60


def imerg(half_hour, rate, name="precipitation"):
    """Longitude before latitude, and the rain in the south-west corner alone."""
    start = (NOW - np.datetime64("1980-01-06", "s")).astype(int) + 1800 * half_hour
    since = {"units": "seconds since 1980-01-06 00:00:00 UTC"}
    field = np.array([[[rate, 0], [0, 0], [0, 0]]], "f4")

    def variable(units):
        return ("time", "lon", "lat"), field, {"units": units, "_FillValue": np.float32(-9999.9)}

    variables = {name: variable("mm/hr"), "randomError": variable("mm/hr")}
    variables |= {"probabilityLiquidPrecipitation": variable("percent")}
    if name == "precipitationCal":
        variables |= {"precipitationUncal": variable("mm/hr"), "IRprecipitation": variable("mm/hr")}
    variables["time_bnds"] = ("time", "nv"), [[start, start + 1800]], since
    time = ("time", [start], since | {"bounds": "time_bnds", "calendar": "julian"})
    data = xr.Dataset(
        variables, {"time": time, "lon": [137.05, 137.15, 137.25], "lat": [35.05, 35.15]}
    )
    path = save(data, f"{half_hour}.HDF5", group="Grid")
    inputs = xr.Dataset({"MWprecipitation": variable("mm/hr")})
    return save(inputs, path, group="Grid/Intermediate", mode="a")


@pytest.mark.parametrize("name", ["precipitation", "precipitationCal"])
def test_imerg(name):
    files = [imerg(i, rate, name) for i, rate in enumerate([8, -9999.9, 2])]
    assert_rain(at_point(files), [4, NAN, 1], hours=0.5)
    assert at_point(files, lon=137.15)[0] == 0


def test_rain_in_two_groups_needs_a_choice_and_groups_have_limits(monkeypatch):
    save(series([2.0, 1, 3]), group="a")
    save(series([5.0, 0, 1]), group="b", mode="a")
    with pytest.raises(InputError, match="--variable among: a/, b/"):
        open_rain("rain.nc")
    assert_rain(at_point("rain.nc", variable="b/"), [5, 0, 1])
    assert_rain(at_point(save(series([2.0, 1, 3]), "deep.nc", group="g/" * 8)), [2, 1, 3])
    with pytest.raises(InputError, match="more than 8 deep"):
        open_rain(save(series([2.0, 1, 3]), "deep.nc", group="g/" * 9))
    monkeypatch.setattr(limits, "MAX_GROUPS", 1)
    with pytest.raises(InputError, match="more groups than"):
        open_rain("rain.nc")


def odim(end, stored, quantity="ACRR", minutes=60, kind="COMP"):
    """Pixels of 4 km, with the point in the north-west one. `end` is in minutes."""
    projection = "+proj=laea +lat_0=35.004 +lon_0=137.006 +ellps=WGS84"
    where = {"projdef": np.bytes_(projection), "xscale": 4000.0, "yscale": 4000.0}
    for corner, x, y in [("LL", -2000, -6000), ("UR", 10000, 2000)]:
        where[f"{corner}_lon"], where[f"{corner}_lat"] = pyproj.Proj(projection)(x, y, inverse=True)

    def stamp(prefix, minute):
        time = (NOW + minute * MINUTE).item()
        return {
            f"{prefix}date": f"{time:%Y%m%d}".encode(),
            f"{prefix}time": f"{time:%H%M%S}".encode(),
        }

    packing = {"gain": 0.5, "offset": -1.0, "undetect": 0.0, "nodata": 255.0}
    groups = {"what": {"object": kind} | stamp("", end), "where": where}
    groups["dataset1/what"] = stamp("start", end - minutes) | stamp("end", end)
    groups["dataset1/data1/what"] = {"quantity": "QIND"}
    groups["dataset1/data2/what"] = {"quantity": np.bytes_(quantity)} | packing
    with h5py.File(f"{end}.h5", "w") as file:
        for name, attributes in groups.items():
            file.require_group(name).attrs.update(attributes)
        file["dataset1/data1/data"] = np.ones((2, 3), "u1")
        file["dataset1/data2/data"] = np.array([[stored, 9, 9], [9, 9, 9]], "u1")
    return f"{end}.h5"


@pytest.mark.parametrize(
    ("quantity", "apart", "minutes", "mm"),
    [("ACRR", 60, 60, 10), ("RATE", 15, 15, 2.5), ("RATE", 15, 0, 2.5), ("RATE", 15, 4, 2.5)],
)
def test_odim(quantity, apart, minutes, mm):
    files = [odim(apart * i, n, quantity, minutes) for i, n in enumerate([22, 0, 255], 1)]
    assert_rain(at_point(files), [mm, 0, NAN], hours=apart / 60)


def test_odim_without_rain_or_too_large(monkeypatch):
    with pytest.raises(InputError, match="holds DBZH, QIND"):
        open_rain(odim(60, 1, "DBZH"))
    with pytest.raises(InputError, match="polar scans"):
        open_rain(odim(60, 1, kind="PVOL"))
    monkeypatch.setattr(limits, "MAX_POINTS", 5)
    with pytest.raises(InputError, match="6 points"):
        open_rain(odim(60, 1))


@pytest.mark.parametrize(("parameter", "minutes", "mm"), [(1, 2, 1), (2, 60, 30), (37, 60, 30)])
def test_mrms(parameter, minutes, mm):
    keys = {"centre": 161, "discipline": 209, "parameterCategory": 6, "parameterNumber": parameter}
    keys |= {"typeOfProcessedData": 7, "packingType": "grid_simple"}
    for i, value in enumerate([30, -3, 0], 1):
        hour, minute = divmod(i * minutes, 60)
        field = grib_message(value, **keys, hour=hour, minute=minute)
        Path(f"{i}.grib2.gz").write_bytes(gzip.compress(field))
    assert_rain(at_point("."), [mm, NAN, 0], hours=minutes / 60)


def wrf(**totals):
    row, column = np.mgrid[-1:2, -1:2] * 0.03
    fields = {"XLAT": 35 + row + column / 9, "XLONG": 137 + column - row / 9}
    fields |= {name: np.array(mm, "f4")[:, None, None] for name, mm in totals.items()}
    dims = "Time", "south_north", "west_east"
    data = xr.Dataset({k: (dims, np.broadcast_to(v, (4, 3, 3))) for k, v in fields.items()})
    for name in totals:
        data[name].attrs["units"] = "mm"
    data["Times"] = "Time", np.array([f"2023-08-15_0{hour}:00:00" for hour in range(4)], "S19")
    return data.assign_attrs(SIMULATION_START_DATE="2023-08-15_00:00:00")


@pytest.mark.parametrize("engine", ["scipy", "h5netcdf"])
def test_wrf_adds_its_parts_and_its_buckets(engine):
    data = wrf(RAINC=[0, 1, 1, 4], RAINNC=[0, 8, 23, 25])
    assert_rain(at_point(save(data, engine=engine)), [9, 15, 5])
    apart = [save(data.isel(Time=[i]), f"wrfout{i}", engine) for i in range(4)]
    assert_rain(at_point(apart), [9, 15, 5])
    assert_rain(at_point(apart[2:]), [5], start=2)
    data = wrf(RAINC=[0, 1, 1, 4], RAINNC=[0, 8, 3, 5], I_RAINC=[0] * 4, I_RAINNC=[0, 0, 2, 2])
    assert_rain(at_point(save(data.assign_attrs(BUCKET_MM=10.0), engine=engine)), [9, 15, 5])


def test_wrf_with_a_part_missing():
    data = wrf(RAINNC=[0, 8, 23, 25])
    with pytest.raises(InputError, match="lacks RAINC"):
        open_rain(save(data))
    assert_rain(at_point(save(data.assign_attrs(CU_PHYSICS=0))), [8, 15, 2])
    with pytest.raises(InputError, match="I_RAINNC"):
        open_rain(save(data.assign_attrs(CU_PHYSICS=0, BUCKET_MM=10.0)))


def grib1(mm, steps, parameter=228, **keys):
    keys |= {"table2Version": 128, "indicatorOfParameter": parameter}
    start, _, end = steps.partition("-")
    times = {"timeRangeIndicator": 4 if end else 0, "P1": int(start), "P2": int(end or 0)}
    return grib_message(mm / 1000, 1, **keys, **times)


@pytest.mark.parametrize(
    ("archive", "fields"),
    [
        ("ea", {"0-1": 2, "1-2": 1, "2-3": 3}),  # ERA5
        ("l5", {"0-1": 2, "1-2": 3, "2-3": 6}),  # ERA5-Land's totals, labelled as steps
        ("od", {"0": 0, "1": 2, "2": 3, "3": 6}),  # a forecast's totals, labelled as instants
    ],
)
def test_grib_edition_1(archive, fields):
    messages = [grib1(mm, steps, marsClass=archive) for steps, mm in fields.items()]
    content = b"".join([grib1(280, "1", parameter=167), *messages])
    Path("rain").write_bytes(content)
    assert_rain(at_point("rain"), [2, 1, 3])
    Path("rain").write_bytes(content[:-9])
    with pytest.raises(Truncated):
        open_rain("rain")


def test_grib_edition_1_has_limits(monkeypatch):
    Path("rain").write_bytes(grib1(1, "0-1") + grib1(1, "1-2"))
    for limit, most in [("MAX_POINTS", 3), ("MAX_GRIB_FIELDS", 1)]:
        with monkeypatch.context() as patch, pytest.raises(InputError, match=f"{most} .*accepted"):
            patch.setattr(limits, limit, most)
            open_rain("rain")


def zipped(members, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(stream := io.BytesIO(), "w", method) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    Path("rain.zip").write_bytes(stream.getvalue())
    return stream.getvalue()


@pytest.mark.parametrize("method", [zipfile.ZIP_DEFLATED, zipfile.ZIP_STORED])
def test_zip_skips_other_members_and_notices_damage(method):
    rain = Path(save(series([2.0, 1, 3]))).read_bytes()
    other = Path(save(series([9.0, 9, 9], name="t2m", units="K"))).read_bytes()
    members = {"a/sums.nc": rain, "instants.nc": other, "__MACOSX/._sums.nc": b"\0\5", "a/": b""}
    content = zipped(members, method)
    assert_rain(at_point("rain.zip"), [2, 1, 3])
    Path("rain.zip").write_bytes(content[:-30])
    with pytest.raises(Truncated):
        open_rain("rain.zip")
    Path("rain.zip").write_bytes(content[:200] + bytes([content[200] ^ 1]) + content[201:])
    with pytest.raises(InputError, match="damaged"):
        open_rain("rain.zip")


def test_zip_has_limits(monkeypatch):
    content = rain = Path(save(series([2.0, 1, 3]))).read_bytes()
    for _ in range(limits.MAX_NESTING):
        content = zipped({"inner": content})
    assert_rain(at_point("rain.zip"), [2, 1, 3])
    zipped({"inner": content})
    with pytest.raises(InputError, match="nested more than"):
        open_rain("rain.zip")
    zipped({"a": rain, "b": b"text"})
    for limit, most in [("MAX_MEMBERS", 2), ("MAX_UNPACKED_BYTES", len(rain))]:
        monkeypatch.setattr(limits, limit, most)
        assert_rain(at_point("rain.zip"), [2, 1, 3])
        with monkeypatch.context() as patch, pytest.raises(InputError, match=f"{most - 1:,} "):
            patch.setattr(limits, limit, most - 1)
            open_rain("rain.zip")


@pytest.mark.filterwarnings("error::amadoi.InputWarning")
def test_what_excel_and_windows_leave_in_a_folder_is_skipped():
    save(series([2.0, 1, 3]))
    for name in ("~$rain.xlsx", "Thumbs.db", "desktop.ini"):
        Path(name).write_bytes(bytes(165))
    for paths in (".", "*", list(Path().iterdir())):
        assert_rain(at_point(paths), [2, 1, 3])


def test_a_region_by_its_folder_and_arguments_of_other_types():
    save_region(region := toy_region(), Path("toy"))
    path = grib.write_rain("rain", 3, region.window, NOW)
    for given in ("toy", Path("toy")):
        xr.testing.assert_identical(open_rain(path, given), open_rain(path, region))
    with pytest.raises(InputError, match=r"type int\. Give a Region"):
        open_rain(path, 23)
    with pytest.raises(InputError, match="from paths, not from a value of type Dataset"):
        open_rain(series([1.0]))
