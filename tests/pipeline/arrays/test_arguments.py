"""What a notebook user passes to the public functions."""

import inspect

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from reports import region_with
from toy import level, toy_fields, toy_rain

import amadoi
from amadoi.geodata.region.store import save_region

REGION = region_with()
RAIN = toy_rain(REGION, [30, 40, 0], minutes=60)
FUNCTIONS = [
    function
    for module in (amadoi, amadoi.plot)
    for function in (getattr(module, name) for name in module.__all__)
    if inspect.isfunction(function) and inspect.signature(function).parameters
]


def in_tokyo(array):
    return array.assign_coords(
        time=array.indexes["time"].tz_localize("UTC").tz_convert("Asia/Tokyo")
    )


def test_a_series_is_rain_at_one_place():
    expected = amadoi.soil_water_index(RAIN)[:, 0, 0].to_numpy()
    series = pd.Series([30, 40, 0], RAIN.indexes["time"].rename("日時"), "Int64")
    for given in (series, series.tz_localize("UTC").tz_convert("Asia/Tokyo")):
        index = amadoi.soil_water_index(given).to_series()
        np.testing.assert_array_equal(index, expected)
        assert (index.index == given.index).all()
    with pytest.raises(amadoi.InputError, match="must be a DatetimeIndex"):
        amadoi.soil_water_index(series.reset_index(drop=True))


def test_a_dataset_is_its_one_rain_variable():
    dataset = xr.Dataset({"tp": RAIN, "t2m": RAIN.assign_attrs(units="K"), "crs": 0})
    xr.testing.assert_equal(*(amadoi.compute_fields(rain, REGION) for rain in (dataset, RAIN)))
    with pytest.raises(amadoi.InputError, match="has tp, t2m, crs, cp"):
        amadoi.soil_water_index(dataset.assign(cp=RAIN))


def test_times_with_a_zone_are_the_same_moments(tmp_path):
    ours, theirs = (amadoi.compute_fields(rain, REGION) for rain in (in_tokyo(RAIN), RAIN))
    pd.testing.assert_frame_equal(*(amadoi.level_changes(f, REGION) for f in (ours, theirs)))
    pd.testing.assert_frame_equal(*(amadoi.decide(f.isel(time=1), REGION) for f in (ours, theirs)))
    xr.testing.assert_equal(*(amadoi.nowcast(rain) for rain in (in_tokyo(RAIN), RAIN)))
    for name, fields in (("ours", ours), ("theirs", theirs)):
        amadoi.write_geotiff(fields["rain_1h"], tmp_path / f"{name}.tif")
        amadoi.plot.curve(fields, REGION, "西市")
    assert (tmp_path / "ours.tif").read_bytes() == (tmp_path / "theirs.tif").read_bytes()
    titles = {
        amadoi.plot.field_map(f["rain_1h"][1], REGION).get_title("left") for f in (ours, theirs)
    }
    assert len(titles) == 1


def test_a_region_goes_by_its_folder(tmp_path):
    save_region(REGION, tmp_path / "region")
    fields = amadoi.compute_fields(RAIN, str(tmp_path / "region"))
    pd.testing.assert_frame_equal(
        *(amadoi.decide(fields, r) for r in (tmp_path / "region", REGION))
    )


def test_parameters_come_by_name_by_section_or_from_a_file(tmp_path):
    (path := tmp_path / "parameters.toml").write_text("[rules]\nsoil_factor = 0.5")
    fields = toy_fields(REGION, soil_water_index=25)
    for given in (path, str(path), {"soil_factor": 0.5}, {"rules": {"soil_factor": 0.5}}):
        assert level(amadoi.decide(fields, REGION, parameters=given), "landslide") == 2
        assert (amadoi.risk_maps(fields, REGION, parameters=given)["risk_landslide"] == 2).all()
    assert level(amadoi.decide(fields, REGION), "landslide") == 0


@pytest.mark.parametrize("function", FUNCTIONS, ids=lambda function: function.__qualname__)
def test_any_other_type_gets_a_message(function, tmp_path):
    fields = amadoi.compute_fields(RAIN, REGION)
    right = {
        "rain": RAIN.expand_dims("member") if "chance" in function.__name__ else RAIN,
        "region": REGION,
        "fields": fields,
        "levels": amadoi.decide(fields, REGION),
        "array": fields["rain_1h"][0],
        "area": "西市",
        "path": tmp_path / "a.tif",
    }
    parameters = inspect.signature(function).parameters
    needed = [name for name, one in parameters.items() if one.default is one.empty]
    for name in {*needed, *({"previous", "parameters"} & set(parameters))} - {"area", "path"}:
        arguments = {other: right.get(other) for other in needed} | {name: np.ones((3, 2, 2))}
        with pytest.raises(amadoi.InputError):
            function(**arguments)


@pytest.mark.parametrize(
    ("mm", "passes"), [(990, True), (991, False), (9.999e20, False), (-1, False)]
)
def test_a_mark_of_missing_data_is_no_rain(mm, passes):
    rain = toy_rain(REGION, [1, mm])
    if passes:
        assert amadoi.soil_water_index(rain)[1].min() > 900
    else:
        with pytest.raises(amadoi.InputError, match="If they mean missing, use NaN"):
            amadoi.soil_water_index(rain)
    with pytest.raises(amadoi.InputError, match="If they mean missing, use NaN"):
        amadoi.decide(toy_fields(REGION, soil_water_index=9999), REGION)
