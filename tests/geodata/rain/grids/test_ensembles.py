"""An ensemble gains a `member` dimension in `open_rain`, and elsewhere needs a member chosen."""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import grib
import numpy as np
import pyproj
import pytest
import xarray as xr
from gridded import HOUR, NOW, assert_rain, at_point, grib_forecast, grib_message, save, series

from amadoi import InputError, InputWarning, open_rain
from amadoi.geodata import mesh
from amadoi.geodata.mesh import Window
from amadoi.geodata.rain.frame import Frame, RainOptions, Target
from amadoi.geodata.rain.read import Listing, find_members, find_rain

MM = np.array([[1.0, 4, 2], [5, 0, 3], [2, 9, 1]])  # member, hour
WINDOW = Window.covering(137, 35, 137.05, 35.025)


def together(dimension="number", numbers=(1, 2, 3)):
    return xr.concat(map(series, MM), dimension).assign_coords({dimension: list(numbers)})


def write(path, messages):
    Path(path).write_bytes(b"".join(messages))


def totals(mm, **keys):
    return [grib_forecast(total, f"0-{h}", **keys) for h, total in enumerate(mm.cumsum(), 1)]


def netcdf():
    save(together())
    return [1, 2, 3]


def zarr():
    data = together("realization", [0, 5, 7]).transpose("time", "lat", "realization", "lon")
    data.to_zarr("rain.zarr", consolidated=False)
    return [0, 5, 7]


def unnumbered():
    save(together("ensemble_member").drop_vars("ensemble_member"))
    return [0, 1, 2]


def numbered_files():
    for name, number in zip("cab", range(3), strict=True):
        save(series(MM[number]).assign_coords(number=number), f"{name}.nc")
    return [0, 1, 2]


def named_files():
    for number, mm in enumerate(MM, 9):
        save(series(mm), f"rain_mem{number:02}.nc")
    return [9, 10, 11]


def named_folders():
    for number, mm in enumerate(MM, 1):
        Path(f"member{number}").mkdir()
        save(series(mm), f"member{number}/rain.nc")
    return [1, 2, 3]


def gefs():
    """A file for each member and step, with totals that restart."""
    for number, (a, b, c) in enumerate(MM):
        for steps, mm in {"0-1": a, "0-2": a + b, "2-3": c}.items():
            write(f"{number}.{steps}", [grib_forecast(mm, steps, member=number)])
    return [0, 1, 2]


def meps():
    """One message, with members in pairs that share a number."""
    kinds = zip(MM, (1, 0, 1), (2, 0, 3), strict=True)
    fields = [m for mm, n, sign in kinds for m in totals(mm, centre=34, member=n, sign=sign)]

    def from_section_4(message, at=16):
        while message[at + 4] != 4:
            at += int.from_bytes(message[at : at + 4])
        return message[at:-4]

    body = fields[0][16:-4] + b"".join(map(from_section_4, fields[1:])) + b"7777"
    write("meps.bin", [fields[0][:8], (16 + len(body)).to_bytes(8), body])
    return [-1, 0, 1]


def edition_1():
    keys = {"paramId": 228, "marsType": "pf"}
    steps = [(n, h, mm) for n in (1, 2, 3) for h, mm in enumerate(MM[n - 1].cumsum(), 1)]
    write("rain", [grib_message(mm / 1000, 1, **keys, number=n, P1=h) for n, h, mm in steps])
    return [1, 2, 3]


def ecmwf():
    """Metres since the start, and the control apart as the single forecast."""
    keys = {"centre": 98, "parameter": 193}
    write("oper.grib2", totals(MM[0] / 1000, **keys))
    write("enfo.grib2", [m for n in (2, 1) for m in totals(MM[n] / 1000, member=n, **keys)])
    return [0, 1, 2]


FORMS = [netcdf, zarr, unnumbered, numbered_files, named_files, named_folders]


@pytest.mark.parametrize("form", [*FORMS, gefs, meps, edition_1, ecmwf])
def test_each_form_of_ensemble(form):
    numbers = form()
    rain = open_rain(".")
    assert rain.dims == ("member", "time", "lat", "lon") and rain.chunks[0] == (1, 1, 1)
    assert rain.member.to_numpy().tolist() == numbers
    assert_rain(rain.sel(lat=35.004, lon=137.006, method="nearest"), MM)
    assert_rain(at_point(".", member=numbers[0]), MM[0])
    with pytest.raises(InputError, match=r"an ensemble of 3 members.*--member"):
        find_rain(".")
    with pytest.raises(InputError, match="has no member 99"):
        open_rain(".", member=99)


@pytest.mark.parametrize(
    ("name", "units", "factor"), [("precip_intensity", "mm h-1", 12), ("precip_accum", "mm", 1)]
)
def test_a_pysteps_nowcast_is_a_forecast_in_its_true_place(name, units, factor):
    place = pyproj.Proj("+proj=stere +lat_0=90 +lon_0=140 +lat_ts=60 +a=6371000 +b=6371000")
    x, y = (centre + 3000.0 * np.arange(-1, 2) for centre in place(137.006, 35.004))
    lon, lat = place(*np.meshgrid(x, y), inverse=True)
    mm = np.array([[1.0, 2, 3, 4, 5], [2, 4, 6, 8, 9]])  # rising, yet no running total
    values = np.pad(factor * mm[..., None, None], [(0, 0), (0, 0), (1, 1), (1, 1)])
    mapping = {"grid_mapping_name": "polar_stereographic", "standard_parallel": 60}
    mapping |= {"straight_vertical_longitude_from_pole": 140, "latitude_of_projection_origin": 90}
    variables = {
        name: (("ens_number", "time", "y", "x"), values, {"units": units, "grid_mapping": "p"}),
        "lat": (("y", "x"), lat),
        "lon": (("y", "x"), lon),
        "p": ((), 0, mapping),
    }
    time = ("time", 300 * np.arange(1, 6), {"units": "seconds since 2023-08-15 00:00:00"})
    axes = {"ens_number": [1, 2], "time": time, "y": y, "x": x}
    path = save(xr.Dataset(variables, axes, {"source": "pysteps"}))
    assert_rain(at_point(path), mm, hours=1 / 12)
    assert {frame.issued for frame in find_members(path)[2].frames} == {NOW}


@pytest.mark.parametrize("form", [netcdf, gefs])
def test_observed_rain_is_shared_read_once_and_wins(form, monkeypatch):
    numbers = form()
    for hour in (-1, 0, 1):
        grib.write_rain(f"observed{hour}", 20 + hour, WINDOW, NOW + hour * HOUR)
    read, plain = [], Frame.rain
    monkeypatch.setattr(Frame, "rain", lambda f, to: read.append(f.path.name) or plain(f, to))
    expected = np.c_[[[19, 20, 21]] * 3, MM[:, 1:]]
    assert_rain(at_point("."), expected, start=-2)
    assert read.count("observed0") == 1
    assert_rain(at_point(".", member=numbers[1]), expected[1], start=-2)
    records = find_members(".", RainOptions(member=numbers[0]))
    assert list(records) == numbers
    assert len({record.frames[0] for record in records.values()}) == 1
    assert {record.observed_until for record in records.values()} == {NOW + HOUR}


def test_overlapping_observed_sums_are_the_same_increments_before_an_ensemble():
    netcdf()
    for i, mm in enumerate([6, 9, 4]):
        grib.write_rain(f"observed{i}", mm, WINDOW, NOW + (i - 2) * HOUR // 2)
    np.testing.assert_array_equal(at_point(".")[:, :3], [at_point("observed*")] * 3)


def test_a_member_s_missing_file_is_spread_or_missing_but_never_dry():
    gefs()
    Path("1.0-1").unlink()
    Path("2.2-3").unlink()
    with pytest.warns(InputWarning) as caught:
        assert_rain(at_point("."), [MM[0], [2.5, 2.5, 3], [2, 9, np.nan]])
    assert "in member 2. 1 of 3 members have gaps" in str(caught[-1].message)


def test_members_give_each_warning_once():
    for number in range(3):
        write(f"{number}", [grib_forecast(number, "0-3", member=number)])
    with pytest.warns(InputWarning, match="covers 3 hours") as caught:
        open_rain(".")
    assert len(caught) == 1


def test_rain_that_is_no_ensemble_has_no_member():
    for path in (save(series(MM[0]).assign_coords(number=0)), save(series(MM[0]), "ens7.nc")):
        assert_rain(at_point(path), MM[0])
        assert list(find_members(path)) == [None]
        with pytest.warns(InputWarning, match="is no ensemble"):
            assert_rain(at_point(path, member=2), MM[0])
    assert_rain(at_point(save(together().isel(number=[1]))), MM[1])
    with pytest.raises(InputError, match="an int"):
        open_rain("rain.nc", member="2")


def test_the_indexes_beside_the_files_are_skipped():
    gefs()
    Path("0.idx").write_text("1:0:d=2023081500:APCP:surface:0-1 hour acc fcst:ENS=+1\n" * 3)
    Path("0.index").write_text('{"param": "tp", "number": "1", "_offset": 0, "_length": 9}\n' * 3)
    with pytest.warns(InputWarning, match="Skipped 2 file"):
        assert_rain(at_point("."), MM)


def test_gauges_are_shared_too_and_a_listing_stays_as_it_was():
    netcdf()
    rows = [f"A,35.004,137.006,2023-08-{time}:00Z,7" for time in ("14T22", "14T23", "15T00")]
    Path("gauge.csv").write_text("\n".join(["station,lat,lon,time,rain", *rows]))
    assert_rain(at_point("."), np.c_[np.full((3, 3), 7), MM], start=-3)
    listing = Listing.of(Path().iterdir())
    assert [len(frames) for frames in listing.by_member().values()] == [6, 6, 6]
    assert (listing.gauges, listing.frames) == ([Path("gauge.csv")], [])


def test_threads_do_not_mix_up_the_fields_of_one_message():
    meps()
    frames = [frame for record in find_members(["meps.bin"]).values() for frame in record.frames]
    target = Target(mesh.cell_at([35.004], [137.006]))
    expected = [frame.rain(target) for frame in frames] * 15
    with ThreadPoolExecutor(8) as pool:
        np.testing.assert_array_equal(
            list(pool.map(lambda f: f.rain(target), frames * 15)), expected
        )
