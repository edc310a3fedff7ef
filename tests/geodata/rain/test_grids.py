"""NetCDF, Zarr, GeoTIFF and other GRIB2: each form gives the same rain, or asks."""

import gzip
import pickle

import grib
import numpy as np
import pyproj
import pytest
import rasterio
import xarray as xr

from amadoi import open_rain
from amadoi.geodata import mesh
from amadoi.geodata.errors import InputError, InputWarning
from amadoi.geodata.mesh import Window
from amadoi.geodata.rain import limits
from amadoi.geodata.rain.frame import RainOptions, Target
from amadoi.geodata.rain.grids import grid
from amadoi.geodata.rain.read import find_rain, frames_in
from amadoi.geodata.rain.source import Truncated
from amadoi.geodata.rain.units import parse_units

WINDOW = Window.covering(137, 35, 137.05, 35.025)
NOW, MINUTE = np.datetime64("2023-08-15T00:00", "s"), np.timedelta64(60, "s")
ENDS = NOW + np.arange(1, 6) * 30 * MINUTE
RAIN = np.random.default_rng(0).integers(0, 40, (5, *WINDOW.shape)) / 2
SINCE = {"units": "minutes since 2023-08-15"}


def dataset(values=RAIN, name="rain", **attributes):
    time = ("time", np.arange(1, len(values) + 1) * 30, SINCE)
    variable = (("time", "lat", "lon"), values, {"units": "mm"} | attributes)
    return xr.Dataset({name: variable}, {"time": time, "lat": WINDOW.lat, "lon": WINDOW.lon})


def timed(data, counts, units, **attributes):
    return data.assign_coords(time=("time", counts, {"units": units} | attributes))


def bounded(data, starts):
    return data.assign(time_bnds=(("time", "nv"), np.c_[starts, data.time]))


def assert_same(rain, expected=RAIN, ends=ENDS):
    np.testing.assert_array_equal(rain.time, ends)
    np.testing.assert_array_equal(rain.start, ends - 30 * MINUTE)
    np.testing.assert_array_equal(rain.lat, WINDOW.lat)
    np.testing.assert_allclose(rain, expected, rtol=1e-5, atol=1e-4)


@pytest.fixture
def save(tmp_path):
    def save(data, name="rain.nc", engine="h5netcdf", **options):
        data.to_netcdf(tmp_path / name, engine=engine, **options)
        return tmp_path / name

    return save


def two_dimensional_axes():
    lon, lat = np.meshgrid(WINDOW.lon, WINDOW.lat)
    data = dataset().drop_vars(["lat", "lon"]).rename(lat="j", lon="i")
    return data.assign(XLAT=(("j", "i"), lat), XLONG=(("j", "i"), lon))


def as_cfgrib():
    data = dataset().rename(time="step").drop_vars("step")
    reference = ((), 0, SINCE | {"standard_name": "forecast_reference_time"})
    return data.assign_coords(time=reference, valid_time=("step", dataset().time.data, SINCE))


HALF_HOURS = np.arange(1, 6)
FORMS = {
    "plain": dataset,
    "south up": lambda: dataset().isel(lat=slice(None, None, -1)),
    "backwards": lambda: dataset().isel(time=slice(None, None, -1), lon=slice(None, None, -1)),
    "transposed": lambda: dataset().transpose("lon", "time", "lat").expand_dims(level=[0]),
    "long names": lambda: dataset(name="Precipitation").rename(lat="Latitude", lon="LONGITUDE"),
    "y and x": lambda: dataset(crs="EPSG:4326").rename(lat="y", lon="x"),
    "float32": lambda: dataset().assign_coords(lat=WINDOW.lat.astype("f4")),
    "2-D axes": two_dimensional_axes,
    "cfgrib": as_cfgrib,
    "rate": lambda: dataset(RAIN * 2, "pr", units="mm/h"),
    "flux": lambda: dataset(RAIN / 1800, units="kg m-2 s-1"),
    "metres": lambda: dataset(RAIN / 1000, "tp", units="m", long_name="Total precipitation"),
    "not running": lambda: dataset(long_name="Total precipitation from radar"),
    "beside others": lambda: dataset().assign(rain_flag=dataset(units="1").rain),
    "offset": lambda: timed(dataset(), HALF_HOURS / 2, "hours since 2023-08-15T09:00:00+09:00"),
    "JST": lambda: timed(dataset(), HALF_HOURS * 30, "minutes since 2023-8-15 9:00 JST"),
    "zone": lambda: timed(dataset(), HALF_HOURS / 2 + 9, "hours since 2023-8-15", timezone="JST"),
    "days": lambda: timed(dataset(), (HALF_HOURS / 48).astype("f4"), "days since 2023-08-15"),
    "stamped at start": lambda: bounded(dataset(), HALF_HOURS * 30 - 30).assign_coords(
        time=("time", HALF_HOURS * 30 - 30, SINCE | {"bounds": "time_bnds"})
    ),
    "running": lambda: bounded(dataset(RAIN.cumsum(0)), [0] * 5),
    "running anew": lambda: bounded(
        dataset(np.r_[RAIN[:3].cumsum(0), RAIN[3:].cumsum(0)]), [0, 0, 0, 90, 90]
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_netcdf_forms(save, form):
    assert_same(open_rain(save(FORMS[form]())))


def test_containers(save, tmp_path):
    holed = np.where(RAIN > 15, np.nan, RAIN)
    packing = {"rain": {"dtype": "i2", "scale_factor": 0.5, "_FillValue": -1}}
    for engine in ("scipy", "h5netcdf"):
        path = save(dataset(holed), engine=engine, encoding=packing)
        assert_same(open_rain(path), holed)
        path.write_bytes(gzip.compress(path.read_bytes()))
        assert_same(open_rain(path), holed)
    for version in (2, 3):
        dataset(holed).to_zarr(tmp_path / f"{version}/s", zarr_format=version, consolidated=False)
        assert_same(open_rain(tmp_path / str(version)), holed)


def test_one_time_per_file_takes_the_spacing_of_the_series(save):
    files = [save(dataset().isel(time=i), f"{i}.nc") for i in (0, 1, 3, 4)]
    with pytest.warns(InputWarning, match="No rain file covers"):
        assert_same(open_rain(files), np.where(np.arange(5)[:, None, None] == 2, np.nan, RAIN))
    with pytest.raises(InputError, match=r"one time only.*--interval"):
        open_rain(files[0])
    assert_same(open_rain(files[0], interval=30), RAIN[:1], ENDS[:1])
    frame = pickle.loads(pickle.dumps(find_rain(files))).frames[0]
    np.testing.assert_array_equal(frame.rain(Target(WINDOW.cells())), RAIN[0].ravel())


def test_wgrib2_s_names_are_jma_s_products(save):
    def from_wgrib2(number):
        data = dataset(np.full(RAIN.shape, 12.0), f"var0_1_{number}_surface", units="unit")
        data = timed(data, ENDS.astype(float), "seconds since 1970-01-01 00:00:00.0 0:00")
        return find_rain(save(data, engine="scipy"), RainOptions(timezone="JST")).frames[0]

    for number, minutes in [(200, 60), (201, 10), (203, 5)]:
        frame = from_wgrib2(number)
        assert (frame.end, frame.seconds) == (ENDS[0], 60 * minutes)
        assert frame.rain(Target(WINDOW.cells()))[0] == pytest.approx(minutes / 5)


def test_a_running_total_without_bounds(save):
    totals = RAIN.cumsum(0)
    path = save(dataset(totals, long_name="Accumulated precipitation"))
    with pytest.raises(InputError, match='--units "mm running"'):
        open_rain(path)
    assert_same(open_rain(path, units="mm running"), RAIN[1:], ENDS[1:])
    assert_same(open_rain(path, units="mm per step"), totals)
    path = save(dataset(totals, long_name="rain since the start of the run"))
    assert_same(open_rain(path), RAIN[1:], ENDS[1:])
    with pytest.raises(InputError, match="running total falls"):
        open_rain(save(dataset()), units="mm running").load()


@pytest.mark.parametrize(
    ("data", "message", "remedy"),
    [
        (dataset(units="dBZ"), "not those of rain.*--units", {"units": "mm"}),
        (dataset(units=""), "no units.*--units", {"units": "mm"}),
        (dataset(name="swi"), "--variable among: swi", {"variable": "swi"}),
        (
            dataset().assign(prcp=dataset(RAIN * 2).rain),
            "several.*rain, prcp",
            {"variable": "rain"},
        ),
        (dataset(name="r", long_name="Relative humidity"), "clearly rain", None),
        (dataset().expand_dims(level=2), "varies along level", None),
        (dataset().rename(lat="y", lon="x"), "no CRS", None),
        (dataset().drop_vars("time"), "has no time", None),
        (dataset().isel(lat=[0, 2, 1]), "neither rises nor falls", None),
        (dataset().assign_coords(lat=WINDOW.lat + 100), "does not lie on the Earth", None),
        (timed(dataset(), [0, 30, 50, 90, 120], SINCE["units"]), "uneven.*--interval", None),
        (timed(dataset(), HALF_HOURS, "days since 2023-08-15"), "too coarse for the tanks", None),
        (timed(dataset(), HALF_HOURS, SINCE["units"], calendar="lunar"), "calendar", None),
        (dataset(np.where(RAIN == 0, -999, RAIN)), "negative rain", None),
        (dataset(np.where(RAIN == 0, 9.97e36, RAIN)), "more than has ever fallen", None),
    ],
)
def test_what_is_unclear_is_asked_and_what_is_wrong_refused(save, data, message, remedy):
    with pytest.raises(InputError, match=rf"rain\.nc: .*{message}"):
        open_rain(save(data)).load()
    if remedy:
        assert_same(open_rain(save(data), **remedy))


def test_timezone_applies_only_where_the_file_states_none(save):
    assert_same(open_rain(save(dataset()), timezone="JST"), ends=ENDS - 540 * MINUTE)
    assert_same(open_rain(save(FORMS["offset"]()), timezone="-03:00"))


def test_limits_of_netcdf(save, monkeypatch):
    path = save(dataset())
    for name, needed in [("MAX_POINTS", 12), ("MAX_FIELDS", 5)]:
        monkeypatch.setattr(limits, name, needed - 1)
        with pytest.raises(InputError, match="accepted"):
            frames_in(path)
        monkeypatch.setattr(limits, name, needed)
        assert len(frames_in(path)) == 5


@pytest.mark.parametrize(
    ("text", "mm_in_an_hour"),
    {
        **dict.fromkeys(["mm", "MM", "ｍｍ", "millimetres", "kg m**-2", "kg/m^2", "[kg/(m^2)]"], 1),
        **dict.fromkeys(["mm/h", "mm hr-1", "mm h^-1", "mm per hour", "kg.m-2.h-1"], 1),
        **dict.fromkeys(["kg m-2 s-1", "kg/m2/s", "kg/(m^2 s)", "mm s-1", "mm/sec"], 3600),
        "0.1 mm": 0.1,
        "inches": 25.4,
        "m s-1": 3.6e6,
        "mm/10min": 6,
        "mm/day": 1 / 24,
        **dict.fromkeys(["", "unit", "K", "m3/s", "0 mm", "mm/0h", "mm/h running"]),
    }.items(),
)
def test_units(text, mm_in_an_hour):
    units = parse_units(text)
    assert (units and units.to_mm(3600)) == pytest.approx(mm_in_an_hour)


@pytest.mark.parametrize(("crs", "km"), [("EPSG:32653", 0.25), ("EPSG:6675", 3), ("EPSG:4301", 0)])
def test_other_grids_keep_their_water_and_its_place(save, crs, km):
    unit, step = (1000, km) if km else (1, 0.02)
    centre = np.array(pyproj.Transformer.from_crs(6668, crs, always_xy=True).transform(137, 35))
    x, y = (middle / unit + np.arange(-20, 21) * step for middle in centre)
    rain = np.zeros((41, 41))
    rain[15:26, 15:26] = 20 - np.hypot(*np.mgrid[-5:6, -5:6])
    axis = {"units": "km" if km else "degrees"}
    data = xr.Dataset(
        {"rain": (("y", "x"), rain, {"units": "mm", "grid_mapping": "map"})},
        {"y": ("y", y, axis), "x": ("x", x, axis), "map": ((), 0, pyproj.CRS(crs).to_cf())},
    )
    (field,) = open_rain(save(data, "20230815T0000Z.nc"), interval=60).load()
    lat, lon = np.meshgrid(field.lat, field.lon, indexing="ij")
    assert np.average(lat, weights=field.fillna(0)) == pytest.approx(35, abs=5e-4)
    assert np.average(lon, weights=field.fillna(0)) == pytest.approx(137, abs=5e-4)
    # Both sides' areas on the ellipsoid, at the storm's centre.
    to_degrees, geod = (
        pyproj.Transformer.from_crs(crs, 6668, always_xy=True),
        pyproj.Geod(ellps="GRS80"),
    )
    square = np.array([[-0.5, 0.5, 0.5, -0.5], [-0.5, -0.5, 0.5, 0.5]])
    source = geod.polygon_area_perimeter(
        *to_degrees.transform(*(centre[:, None] + square * step * unit))
    )
    cell = geod.polygon_area_perimeter(137 + square[0] / 80, 35 + square[1] / 120)
    assert float(field.sum()) * cell[0] == pytest.approx(rain.sum() * source[0], rel=2e-4)


def test_a_global_grid_wraps_and_its_weights_are_computed_once(save):
    lat, lon = np.array([-60.0, -10, 30, 75]), np.arange(0, 360, 10.0)
    rain = np.broadcast_to(lon / 10, (3, 4, 36))
    data = xr.Dataset({"rain": (("time", "lat", "lon"), rain, {"units": "mm"})})
    path = save(data.assign_coords(time=("time", [0, 30, 60], SINCE), lat=lat, lon=lon))
    with pytest.raises(InputError, match="Give a region"):
        open_rain(path)
    places = [-179.999, -5.001, -4.999, 0.001, 137, 179.999]
    target, before = Target(mesh.cell_at(35, places)), grid._weights.cache_info().misses
    for frame in frames_in(path):
        np.testing.assert_allclose(frame.rain(target), [18, 35, 0, 0, 14, 18])
    assert grid._weights.cache_info().misses == before + 1


def write_tiff(path, bands, descriptions=None, units="mm", crs="EPSG:6668", scale=1.0):
    profile = {"count": len(bands), "height": WINDOW.height, "width": WINDOW.width, "nodata": -1}
    transform = rasterio.Affine(*WINDOW.transform)
    with rasterio.open(path, "w", crs=crs, transform=transform, dtype="float32", **profile) as tiff:
        tiff.units, tiff.scales = [units] * len(bands), [scale] * len(bands)
        tiff.descriptions = descriptions or [""] * len(bands)
        tiff.write(np.nan_to_num(bands / scale, nan=-1))
    return path


@pytest.mark.parametrize(
    ("name", "hours", "zone"),
    [
        ("rain_%Y%m%dT%H%MZ.tif", 0, None),
        ("%Y-%m-%d_%H-%M_JST.tiff", 9, "UTC"),
        ("v2_%Y-%m-%dT%H:%M:%S+09:00.tif", 9, None),
        ("%Y%m%d%H%M%S.tif", 9, "Asia/Tokyo"),
    ],
)
def test_a_geotiff_series(tmp_path, name, hours, zone):
    holed = np.where(RAIN > 15, np.nan, RAIN)
    for end, field in zip(ENDS + hours * 60 * MINUTE, holed, strict=True):
        write_tiff(tmp_path / end.item().strftime(name), field[None], scale=0.5)
    assert_same(open_rain(tmp_path, timezone=zone), holed)


def test_geotiff_bands_stamped_in_their_descriptions(tmp_path):
    path = write_tiff(tmp_path / "rain.tif", RAIN, [f"{end}Z" for end in ENDS])
    assert_same(open_rain(path))
    path.write_bytes(gzip.compress(path.read_bytes()))
    assert_same(open_rain(path))


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("202308150900", {}, "no zone.*--timezone"),
        ("rain", {}, "has no time"),
        ("202313150900Z", {}, "is not a time"),
        ("202308150900Z_202308151000Z", {}, "two times"),
        ("20230815T0900-1000", {}, "two times"),
        ("202308150900Z", {"units": ""}, "--units"),
        ("202308150900Z", {"crs": None}, "no CRS"),
    ],
)
def test_what_a_geotiff_leaves_open(tmp_path, name, options, message):
    with pytest.raises(InputError, match=message):
        open_rain(write_tiff(tmp_path / f"{name}.tif", RAIN[:1], **options), interval=30)


@pytest.mark.parametrize("kind", ["h5netcdf", "scipy", "tiff"])
def test_cut_files_are_truncated(save, tmp_path, kind):
    path = tmp_path / "202308150900Z.tif"
    write_tiff(path, RAIN[:1]) if kind == "tiff" else save(dataset(), path.name, kind)
    content = path.read_bytes()
    for size in np.linspace(5, len(content) - 5, 25).astype(int):
        path.write_bytes(content[:size])
        with pytest.raises(Truncated):
            frames_in(path, RainOptions(interval=30))


def model_file(path, fields):
    """A message for each (parameter, minutes ahead, minutes summed, values)."""
    place = grib.grid_section(WINDOW.bounds, WINDOW.shape)
    with path.open("wb") as file:
        for parameter, ahead, minutes, values in fields:
            product = grib.product_section(NOW, NOW + ahead * MINUTE, minutes, parameter, 8)
            sections = [place, product, grib.pack_simply(values)]
            file.write(grib.message(NOW, sections, centre=7, forecast=True))
    return path


def test_a_model_s_grib2(tmp_path):
    own = [(8, 30 * i + 30, 30, RAIN[i]) for i in range(5)]
    running = [(8, 30 * i, 30 * i, RAIN[:i].sum(0)) for i in range(6)]
    snow = [(13, 30 * i + 30, 30, RAIN[i] * 2) for i in range(5)]
    for fields in (snow + own, running, running + own):
        path = model_file(tmp_path / "model", fields)
        assert_same(open_rain(path))
        assert {frame.issued for frame in frames_in(path)} == {NOW}
    with pytest.raises(InputError, match=r"0/1/13.*--variable"):
        open_rain(model_file(path, snow))
    assert_same(open_rain(path, variable="0/1/13", units="0.5 mm"))


def test_rain_recovered_from_map_tiles_is_marked(save):
    assert {f.recovered for f in frames_in(save(dataset()))} == {False}
    assert {f.recovered for f in frames_in(save(dataset(recovered_from="")))} == {True}
