import shutil
from concurrent.futures import CancelledError
from dataclasses import replace
from threading import Event

import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr
from archives import around_new_year, river_region, save, showers
from command import run
from hypothesis import given
from hypothesis import strategies as st
from toy import MINUTE, NOW, toy_rain, toy_region

import amadoi
from amadoi.geodata import mesh
from amadoi.geodata.blocks import Blocks
from amadoi.geodata.criteria.kinds import Source
from amadoi.geodata.criteria.read import read_criteria
from amadoi.geodata.rain import steps
from amadoi.geodata.rain.frame import Frame, RainOptions, Target
from amadoi.geodata.rain.record import Record
from amadoi.geodata.rain.steps import steps_of
from amadoi.geodata.region.split import split_region
from amadoi.geodata.region.store import save_region
from amadoi.geodata.times import HOUR
from amadoi.pipeline.models.parameters import Parameters
from amadoi.workflows.archive.catalogue import Catalogue
from amadoi.workflows.archive.climatology import annual, maxima
from amadoi.workflows.archive.climatology.climate import Climate
from amadoi.workflows.archive.climatology.tables import areas_table, criteria_table, years_table
from amadoi.workflows.archive.workers import task, workers_at
from amadoi.workflows.archive.years import start_of, years_of
from amadoi.workflows.demo import archive as synthetic

ANY_YEAR = "--max-missing", 99.99


@pytest.fixture
def region(tmp_path):
    return river_region(tmp_path / "region")


def climatology(folder, *options, rain="rain"):
    places = "--region", folder / "region", "--out", folder / "out"
    return run("climatology", folder / rain, *places, *options)


def stored(folder, name="annual_maxima"):
    return xr.open_zarr(folder / "out" / f"{name}.zarr").load()


@pytest.mark.parametrize("batch", [1, 10**6])
def test_maxima_are_those_of_the_fields_and_years_are_japanese(
    tmp_path, region, monkeypatch, batch
):
    monkeypatch.setattr(steps, "BATCH_CELL_STEPS", batch)
    rain = around_new_year(region, 2032)
    rain[60:66] = 0  # so the new year's highest totals are those of its first step, which is dry
    rain[59] = 120  # the hour that ends at midnight is the old year's
    rain[70:75, 3, 4] = np.nan
    save(rain, tmp_path / "rain/a.nc")
    assert climatology(tmp_path, *ANY_YEAR) == 0
    found, by_step = stored(tmp_path), np.repeat(rain.values * np.float32(1 / 6), 6, axis=0)
    fields = amadoi.compute_fields(
        toy_rain(region, by_step, 10, start_of(2032) - 60 * HOUR), region
    )
    assert found.year.values.tolist() == [2031, 2032]
    for name, on in maxima.FIELDS.items():
        for year, part in ((2031, fields[name][:360]), (2032, fields[name][360:])):
            if on == "blocks":
                means = part.coarsen(lat=6, lon=5).mean().max("time").values
                expected = means.repeat(6, axis=0).repeat(5, axis=1)
            else:
                expected = part.max("time").values
            np.testing.assert_allclose(found[name].sel(year=year), expected, rtol=1e-5)
    assert found.missing.values[1, 3, 3:5] == pytest.approx(1 - np.array([60, 55]) / 8784)


def test_midnight_at_new_year_ends_the_old_year():
    assert years_of(start_of(2001), start_of(2003)) == range(2000, 2003)
    assert years_of(start_of(2001) + MINUTE, start_of(2003) + MINUTE) == range(2001, 2004)


def test_a_short_record_gives_no_number_but_shows_its_maxima(tmp_path, region, capsys):
    save(around_new_year(region, 2032), tmp_path / "rain/a.nc")
    save(around_new_year(region, 2036), tmp_path / "rain/b.nc")
    (out := tmp_path / "out").mkdir()
    for earlier in ("criteria.csv", "rain_3h_10y.tif", "mine.tif"):
        (out / earlier).touch()
    assert climatology(tmp_path) == 0
    said = capsys.readouterr().out
    assert "cannot be computed in 2 of 2" in said and "2034 (100% missing)" in said
    assert not (out / "criteria.csv").exists() and not (out / "rain_3h_10y.tif").exists()
    assert (out / "mine.tif").exists()
    areas, years = (pd.read_csv(out / f"{name}.csv") for name in ("areas", "years"))
    assert areas.soil_50y.isna().all() and set(areas.status) == {"cannot be computed"}
    assert set(years.status) == {"left out"}
    assert years.rain_3h.notna().tolist() == [True, True, False, False, True, True]
    found = stored(tmp_path)
    assert found.rain_3h.isnull().all() and found.rain_3h_left_out[0].notnull().all()


def one_pass(rain, region, parameters=(), units=None):
    catalogue, kept = Catalogue([rain], RainOptions(units=units)), rain.parent / "out/resume"
    return annual.annual_maxima(catalogue, region, Parameters.changed(dict(parameters)), kept)


@pytest.mark.parametrize("form", ["hourly files", "zarr", "running total"])
def test_the_form_of_the_archive_does_not_matter(tmp_path, region, form):
    rain = around_new_year(region, 2032, hours=8).round()
    expected, units = one_pass(save(rain, tmp_path / "whole.nc"), region), None
    if form == "zarr":
        rain.to_zarr(tmp_path / "rain/a.zarr", zarr_format=2)
    elif form == "hourly files":
        for hour in range(8):
            save(rain[hour : hour + 1], tmp_path / f"rain/{hour}.nc")
    else:
        origin = 0 * rain[:1].assign_coords(time=rain.time[:1] - HOUR)
        total, units = xr.concat([origin, rain], "time").cumsum("time"), "mm running"
        save(total[:5], tmp_path / "rain/a.nc"), save(total[5:], tmp_path / "rain/b.nc")
    np.testing.assert_equal(one_pass(tmp_path / "rain", region, units=units), expected)


def test_a_run_resumes_and_notices_what_changed(tmp_path, region, monkeypatch):
    for year in (2031, 2032, 2033):
        save(showers(region, 48, start_of(year) + 4000 * HOUR, year), tmp_path / f"rain/{year}.nc")
    ran, stop_at = [], [2033]

    def counting(year, *rest, pulse):
        if year in stop_at:
            raise KeyboardInterrupt
        ran.append(year)
        return maxima.year_maxima(year, *rest, pulse)

    def years_run(region=region, **changes):
        ran.clear()
        one_pass(tmp_path / "rain", region, **changes)
        return sorted(set(ran))

    monkeypatch.setattr(annual, "year_maxima", counting)
    assert climatology(tmp_path) != 0
    assert set(ran) == {2031, 2032} and not (tmp_path / "out/areas.csv").exists()
    stop_at.clear()
    assert years_run() == [2033]
    resumed = one_pass(tmp_path / "rain", region)
    assert years_run() == []
    (tmp_path / "out/resume/2031.npz").write_bytes(b"PK\3\4 cut")
    assert years_run() == [2031]
    np.testing.assert_equal(one_pass(tmp_path / "rain", region), resumed)
    save(showers(region, 48, start_of(2032) + 4000 * HOUR), tmp_path / "rain/2032.nc")
    assert years_run() == [2032]
    save(showers(region, 48, start_of(2033) - 200 * HOUR), tmp_path / "rain/december.nc")
    assert years_run() == [2032, 2033]  # it is in the spin-up of 2033
    (tmp_path / "rain/december.nc").unlink()
    assert years_run() == [2032, 2033]
    changes = {"region": replace(region, urban=region.urban / 2)}
    assert len(years_run(**changes)) == 3
    changes["parameters"] = {"basin": {"speed": 5}}
    assert len(years_run(**changes)) == 3
    assert len(years_run(**changes, units="0.1 mm")) == 3


def test_an_error_stops_the_years_under_way():
    begun = Event()

    def endless(pulse):
        begun.set()
        while True:
            pulse()

    with pytest.raises(KeyboardInterrupt), workers_at(None) as workers:
        future = workers.submit(task(endless))
        begun.wait()
        raise KeyboardInterrupt
    assert isinstance(future.exception(0), CancelledError)


def test_a_zarr_store_shows_its_changes(tmp_path, region):
    rain, span = around_new_year(region, 2032), (start_of(2032), start_of(2033))
    stamps = []
    for scale in (1, 2):
        (scale * rain).assign_attrs(units="mm").to_zarr(tmp_path / "a", mode="w", zarr_format=2)
        stamps += [Catalogue([tmp_path / "a"], RainOptions()).stamp(*span) for _ in range(2)]
    assert stamps[0] == stamps[1] != stamps[2] == stamps[3]


@pytest.mark.parametrize("rivers", [True, False])
@pytest.mark.parametrize("count", [3, 40])
def test_parts_give_exactly_the_whole(tmp_path, rivers, count):
    region = river_region(tmp_path / "region", rivers)
    rain = around_new_year(region, 2032, hours=12)
    rain[8, :4, :4] = np.nan
    catalogue = Catalogue([save(rain, tmp_path / "a.nc")], RainOptions())
    timeline = catalogue.record(start_of(2031), start_of(2033)).timeline
    whole, cut = (
        maxima.joined(
            region, [(p, maxima.year_maxima(2032, Parameters(), timeline, p)) for p in parts]
        )
        for parts in (split_region(region, n, Blocks(region.cells)) for n in (1, count))
    )
    np.testing.assert_equal(cut, whole)
    assert np.ptp(whole["missing_blocks"]) > 0 and np.isfinite(whole["rain_3h"]).all()


@given(
    st.lists(
        st.tuples(st.sampled_from([5, 10, 30, 60, 60, 60]), st.sampled_from([0] * 6 + [-30, 20])),
        min_size=2,
        max_size=20,
    ),
    st.sampled_from([6, 12, 18]),
)
def test_long_batches_hold_the_steps_of_short_ones(lengths_and_shifts, block):
    cells, frames, end = toy_region().cells[:3], {}, NOW
    for number, (minutes, shift) in enumerate(lengths_and_shifts):
        end = end + (shift + minutes) * MINUTE
        mm = np.array([number + 0.7, 0, np.nan if number % 3 else 1], np.float32)
        frame = Frame(
            end - minutes * MINUTE, end, "a", mesh.Window.around(cells), lambda _, mm=mm: mm
        )
        frames[end, minutes] = frame
    record, span = Record(frames.values()), (Target(cells), NOW, NOW + 20 * HOUR)
    np.testing.assert_array_equal(
        np.concatenate(list(steps_of(record.timeline, *span, batch=block))),
        np.concatenate(list(steps_of(record.timeline, *span, batch=1))),
    )


def made_up(region, years=11):
    random, by_year = np.random.default_rng(1), {}
    for year in range(years):
        empty = maxima.no_maxima(maxima.sizes_of(region))
        drawn = {name: random.gumbel(50, 9, len(v)).astype("f4") for name, v in empty.items()}
        by_year[2000 + year] = drawn | {name: 0 * empty[name] for name in maxima.MISSING}
    return by_year


def test_missing_rain_leaves_a_year_out_by_cell_block_and_river(region):
    by_year = made_up(region)
    by_year[2000]["missing_cells"][:3] = 0.049, 0.05, 0.051
    by_year[2001]["missing_cells"][7] = 0.38  # the source of a river of 12 cells
    by_year[2000]["missing_blocks"][0] = by_year[2001]["missing_blocks"][0] = 0.051
    climate = Climate(region, by_year, 0.05, [], None)
    assert climate.fits["surface_index"].years[:4].tolist() == [11, 11, 10, 11]
    assert climate.fits["basin_index"].years[84:96].tolist() == [10] * 7 + [11] * 5
    assert years_table(climate).status[:3].tolist() == ["used in part", "used in part", "used"]
    areas = areas_table(climate)
    assert areas.status.tolist() == ["computed in part", "computed"]
    assert areas.years_used.tolist() == [9, 11]
    assert len(criteria_table(climate, {})) == 3 * (120 - 30)


def test_rivers_with_published_criteria_get_no_fitted_ones(region):
    climate = Climate(region, made_up(region), 0.05, [5, 30], None)
    table = criteria_table(climate, {3: 5, 4: 30})
    basin = table[table.criterion == "basin"]
    assert set(basin.river) == {"8"} and len(basin) == 2 * 12
    assert basin.value[basin.level == 4].values == pytest.approx(
        climate.level("basin_index", 30)[84:96], abs=0.005
    )
    assert (table.criterion == "surface").sum() == 2 * 120


def test_synthetic_years_give_values_that_drive_the_2013_rule(tmp_path):
    region = toy_region(shape=(12, 25), rivers={3: "西川"})  # ten 5 km cells
    save_region(region, tmp_path / "region")
    (tmp_path / "rain").mkdir()
    for year in range(2031, 2041):  # late summer alone, and the cells of the region
        rain = synthetic.synthetic_year(year)[5400:6600, :2, 12:17]
        synthetic.write_year(rain, tmp_path / f"rain/{year}.nc")
    assert climatology(tmp_path, "--max-missing", 90, "--level", "3=5", "--period", 2.5) == 0
    levels, out = stored(tmp_path, "return_levels"), tmp_path / "out"
    again = amadoi.return_level(stored(tmp_path).rain_3h, [2.5, 5, 50])
    np.testing.assert_array_equal(levels.rain_3h, again)
    with rasterio.open(out / "rain_3h_2.5y.tif") as raster:
        np.testing.assert_array_equal(raster.read(1), again[0])
    fifty = levels.sel(return_period=50)
    west = float(fifty.rain_48h[:, :12].mean())
    assert pd.read_csv(out / "areas.csv").rain_48h_50y[0] == pytest.approx(west, abs=0.6)

    fitted = replace(region, criteria=read_criteria([out / "criteria.csv"], region.areas).rain)
    assert (fitted.placed(2013).limits["basin", 3].source == Source.FITTED).sum() == 12
    for margin, expected in ((0.1, [5, 5]), (-0.1, [0, 0])):
        fields = xr.Dataset(
            {
                "rain_3h": np.maximum(fifty.rain_3h, 151),
                "rain_48h": fifty.rain_48h,
                "soil_water_index": fifty.soil_water_index + margin,
                "rain_1h": 0 * fifty.rain_3h + 50,
            }
        )
        fields["rain_3h"] += 0.1
        table = amadoi.decide(fields.expand_dims(time=[NOW]), fitted, 2013)
        assert table[table.hazard == "heavy_rain"].level.tolist() == expected


def test_the_demo_archive(tmp_path):
    assert run("demo", "--archive", 1, "--out", tmp_path) == 0
    with xr.open_dataset(tmp_path / "rain/synthetic-2031.nc") as file:
        np.testing.assert_allclose(file.rain, synthetic.synthetic_year(2031), atol=1e-4)
        assert 1100 < float(file.rain.sum("time").mean()) < 2400 and "Synthetic" in file.title
        disasters = pd.read_csv(tmp_path / "disasters.csv", dtype={"area_code": str})
        times = pd.to_datetime(disasters.time, utc=True).dt.tz_localize(None)
        where = {"time": times, "lat": disasters.lat, "lon": disasters.lon}
        at = {name: xr.DataArray(values.to_numpy()) for name, values in where.items()}
        assert file.rain.load().sel(at, method="nearest").median() > 20
    assert set(disasters.note) == {"synthetic"}
    assert set(disasters.area_code) <= set(amadoi.open_region(tmp_path / "region").areas.code)
    assert "from 1 to 200" in run("demo", "--archive", 0, "--out", tmp_path)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--period", 1), "above 1 year"),
        (("--level", "3"), "not LEVEL=YEARS"),
        (("--level", "1=5"), "no level 1"),
        (("--level", "3=5", "--level", "3=6"), "twice"),
        (("--level", "3=50", "--level", "4=6"), "longer return period"),
        (("--distribution", "normal"), "Use gumbel"),
        (("--max-missing", 100), "percentage"),
        ((), "no such file"),
    ],
)
def test_bad_options(tmp_path, region, options, message):
    assert message in climatology(tmp_path, *options)
    assert not (tmp_path / "out").exists()


def test_bad_archives(tmp_path, region):
    rain = around_new_year(region, 2032, hours=8)
    save(rain.assign_coords(lon=rain.lon + 2), tmp_path / "rain/a.nc")
    assert "misses the region" in climatology(tmp_path)
    save(rain.where(False), tmp_path / "rain/a.nc")
    assert "has no value in the region" in climatology(tmp_path)
    assert "would read its maps as rain" in climatology(tmp_path, rain=".")
    (tmp_path / "rain/a.nc").write_text("notes")
    assert "There is no rain" in climatology(tmp_path)
    shutil.rmtree(tmp_path / "out"), (tmp_path / "out").touch()
    assert "is a file" in climatology(tmp_path)


def test_half_a_year_of_real_gauges(tmp_path, samples, capsys):
    gauges = samples / "gauges"
    rain = gauges / "japan-2023-hourly.csv.gz", "--stations", gauges / "stations.csv"
    assert run("climatology", *rain, "--region", "aichi", "--out", tmp_path) == 0
    assert "cannot be computed in 56 of 56" in capsys.readouterr().out
    (year,) = pd.read_csv(tmp_path / "years.csv").itertuples()
    assert (year.year, year.status) == (2023, "left out")
    assert 50 < year.missing_percent < 70 and 100 < year.rain_48h < 500
