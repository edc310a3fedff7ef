"""Small files of gridded rain, as other centres and programs write them."""

import eccodes
import numpy as np
import xarray as xr

from amadoi import open_rain

NOW, HOUR = np.datetime64("2023-08-15T00:00", "s"), np.timedelta64(3600, "s")
SINCE = {"units": "hours since 2023-08-15"}


def series(values, hours=None, name="rain", step=0.05, **attributes):
    """Rain that is the same at 2 by 2 points, `step` degrees apart. By default hourly from NOW."""
    values = np.asarray(values)
    hours = np.arange(1, len(values) + 1) if hours is None else np.asarray(hours)
    rain = np.broadcast_to(values[:, None, None], (len(values), 2, 2))
    axes = {"time": ("time", hours, SINCE), "lat": [35 + step, 35], "lon": [137, 137 + step]}
    return xr.Dataset({name: (("time", "lat", "lon"), rain, {"units": "mm"} | attributes)}, axes)


def save(data, path="rain.nc", engine="h5netcdf", **options):
    """Without the _FillValue that xarray would add."""
    plain = {name: {"_FillValue": None} for name, v in data.items() if "_FillValue" not in v.attrs}
    data.to_netcdf(path, engine=engine, encoding=plain, **options)
    return path


def at_point(paths, lat=35.004, lon=137.006, **options):
    return open_rain(paths, **options).sel(lat=lat, lon=lon, method="nearest").compute()


def assert_rain(rain, mm, start=0, hours=1):
    """The rain is `mm` in successive intervals of `hours`, from `start` hours after NOW."""
    edges = start + hours * np.arange(np.shape(mm)[-1] + 1)
    np.testing.assert_allclose((rain.start.to_numpy() - NOW) / HOUR, edges[:-1])
    np.testing.assert_allclose((rain.time.to_numpy() - NOW) / HOUR, edges[1:])
    assert rain.shape == np.shape(mm)
    np.testing.assert_allclose(rain, mm, rtol=1e-4, atol=2e-3)


def grib_message(value, edition=2, **keys):
    """One field of 2 by 2 points by ecCodes, issued at NOW. The keys are set in order."""
    handle = eccodes.codes_grib_new_from_samples(f"regular_ll_sfc_grib{edition}")
    grid = {"Ni": 2, "Nj": 2}
    for key, degrees in [
        ("latitudeOfFirstGridPoint", 35.05),
        ("latitudeOfLastGridPoint", 35.0),
        ("longitudeOfFirstGridPoint", 137.0),
        ("longitudeOfLastGridPoint", 137.05),
        ("iDirectionIncrement", 0.05),
        ("jDirectionIncrement", 0.05),
    ]:
        grid[f"{key}InDegrees"] = degrees
    for key, setting in (grid | {"dataDate": 20230815, "dataTime": 0} | keys).items():
        eccodes.codes_set(handle, key, setting)
    eccodes.codes_set_values(handle, np.full(4, float(value)))
    content = eccodes.codes_get_message(handle)
    eccodes.codes_release(handle)
    return content


def grib_forecast(value, steps, parameter=8, kind="accum", centre=7, member=None, sign=3):
    """A model's GRIB2 field over `steps`, such as "0-3". `sign` is 2 for a negative member."""
    template = (0 if kind == "instant" else 8) if member is None else 11
    keys = {"centre": centre, "typeOfProcessedData": 1, "productDefinitionTemplateNumber": template}
    keys |= {"parameterCategory": 1, "parameterNumber": parameter}
    if member is not None:
        keys |= {"typeOfEnsembleForecast": sign, "perturbationNumber": member}
    if kind != "instant":
        keys["typeOfStatisticalProcessing"] = ["avg", "accum", "max"].index(kind)
    return grib_message(value, **keys, stepRange=steps)
