"""`amadoi fetch rain`, against the stand-in."""

import io
import json
import tarfile
import warnings

import numpy as np
import pytest
import xarray as xr
from grib import write_rain
from jma_rain import AMEDAS, BLANK, HOUR, PALETTE, STEP, TILES, JmaRain, png, stamp
from PIL import Image
from redrawn import Field, redraw, region_of
from toy import NOW
from typer.testing import CliRunner

import amadoi
from amadoi.geodata import mesh, times
from amadoi.geodata.errors import InputError, InputWarning
from amadoi.geodata.rain.frame import Target
from amadoi.geodata.rain.read import find_rain
from amadoi.geodata.services import amedas, radar_archive, rain_tiles
from amadoi.geodata.services.web import ServiceError, Web
from amadoi.workflows.cli.fetch import app
from amadoi.workflows.fetch import rain_file
from amadoi.workflows.fetch.rain import fetch_rain

# Two tiles, which meet at 137.8125°E. The shower lies in the western one.
REGION = region_of(mesh.Window.covering(137.2, 35.0, 138.0, 35.4).cells())
WEST_TILE, EAST_TILE = "*/8/225/101.png", "*/8/226/101.png"
LAT, LON = mesh.centres(REGION.cells)
IS_WEST = LON < 137.8125
BOUNDS = (136.5, 34.5, 138.5, 36.5)
NEWEST = {"start": NOW - STEP}


def shower(_end, lat, lon, peak=70, at=(35.2, 137.45)):
    return np.round(peak * np.exp(-(((lat - at[0]) / 0.07) ** 2) - ((lon - at[1]) / 0.1) ** 2))


@pytest.fixture
def jma(stand_in, monkeypatch):
    monkeypatch.setattr(times, "clock", lambda: NOW + STEP / 2)
    return JmaRain(stand_in, shower, NOW, bounds=BOUNDS)


def newest(folder, region=REGION):
    return find_rain(folder).frames[-1].rain(Target(region.cells))


def fetch_with_warning(folder, message, **options):
    with pytest.warns(InputWarning, match=message):
        fetch_rain(REGION, folder, **(options or NEWEST))
    return newest(folder)


@pytest.mark.parametrize("classic_cells", [10**6, 0], ids=["classic", "compressed"])
def test_rain_and_forecast_are_read_as_they_are(jma, tmp_path, monkeypatch, classic_cells):
    monkeypatch.setattr(rain_file, "MOST_CLASSIC_CELLS", classic_cells)
    jma.forecast = lambda issued, end, *place: shower(end, *place, peak=10 * (end - issued) / HOUR)
    fetch_rain(REGION, tmp_path / "rain", forecast=tmp_path / "ahead", start=NOW - HOUR)
    observed, ahead = (find_rain(tmp_path / name).frames for name in ("rain", "ahead"))
    assert [(f.end, f.seconds, f.issued, f.recovered) for f in observed] == [
        (end, 3600, None, True) for end in (NOW - 3 * STEP, NOW)
    ]
    assert [(f.start, f.issued) for f in ahead] == [(NOW + n * HOUR, NOW) for n in range(6)]
    peaks = [frame.rain(Target(REGION.cells)).max() for frame in ahead]
    assert peaks == pytest.approx([10, 20, 30, 40, 50, 60], abs=3)
    assert np.abs(newest(tmp_path / "rain") - shower(NOW, LAT, LON)).max() < 6
    assert amadoi.open_rain(tmp_path / "rain", REGION).max() > 5
    with xr.open_dataset(observed[-1].path) as file:
        assert "気象庁" in file["rain"].attrs["credit"] and "lower_bound" not in file
        assert file["rain"].attrs["numbers_taken_as"] == "mean"


def test_the_command_takes_only_what_is_new(jma, stand_in, tmp_path):
    def command():
        stand_in.reset_counts()
        options = ["--region", "aichi", "--out", str(tmp_path), "--start", f"{NOW - HOUR}Z"]
        return CliRunner().invoke(app, ["rain", *options], catch_exceptions=False).output

    assert "2 new file(s)" in command()
    assert "0 new file(s)" in (said := command()) and "出典：気象庁" in said
    assert [request.status for request in stand_in.log] == [304]
    jma.now += STEP  # with the next quick analysis comes the regular one of the last
    assert "2 new file(s)" in command() and stand_in.asked(f"*/{stamp(NOW)}/none/*")
    min(tmp_path.glob("*.nc")).unlink()
    assert "1 new file(s)" in command()
    with pytest.raises(InputError, match="another region"):
        fetch_rain(REGION, tmp_path)


def test_only_the_tiles_of_the_region_are_fetched(jma, stand_in, tmp_path):
    fetch_rain(region_of(REGION.cells[IS_WEST]), tmp_path, **NEWEST)
    assert stand_in.asked("*.png") == stand_in.asked(WEST_TILE) != []


@pytest.mark.parametrize("numbers", ["mean", None])
@pytest.mark.parametrize("wet_at", [(35.2, 137.45), (36.1, 137.0)], ids=["here", "elsewhere"])
def test_a_blank_tile_is_dry_only_at_a_zoom_that_has_data(jma, tmp_path, wet_at, numbers):
    jma.rain, jma.numbers = lambda *place: shower(*place, at=wet_at), numbers
    fetch_rain(REGION, tmp_path / "good", **NEWEST)
    assert (newest(tmp_path / "good")[~IS_WEST] == 0).all()
    for jma.zooms in ({4, 6}, set()):
        with pytest.raises(ServiceError, match=r"blank|not found"):
            fetch_rain(REGION, tmp_path / "bad", **NEWEST)
    assert not (tmp_path / "bad").exists()


def test_a_day_without_rain_is_dry(jma, tmp_path):
    jma.rain = lambda *_: 0
    fetch_rain(REGION, tmp_path, **NEWEST)
    assert (newest(tmp_path) == 0).all()


def hidden_class():
    image = Image.new("P", (256, 256), 9)
    image.putpalette(bytes.fromhex(PALETTE))
    return png(image, transparency=bytes(10))


@pytest.mark.parametrize(
    "fault",
    [
        {"status": 404},
        {"status": 503},
        {"cut": 100},
        {"body": BLANK},
        {"body": "<html>Sorry</html>"},
        {"body": png(Image.new("RGB", (256, 256), "#FFF500"))},
        {"body": png(Image.new("RGBA", (512, 512)))},
        {"body": hidden_class()},
    ],
)
def test_a_bad_tile_is_unknown_until_it_is_mended(jma, stand_in, tmp_path, fault):
    jma.rain = lambda *place: shower(*place) + 2
    stand_in.fail(WEST_TILE, **fault)
    assert np.array_equal(np.isnan(fetch_with_warning(tmp_path, "225/101.png")), IS_WEST)
    stand_in.mend()
    fetch_rain(REGION, tmp_path, **NEWEST)
    assert (newest(tmp_path) >= 1).all()


def test_a_changed_palette_is_named(jma, tmp_path):
    jma.palette = PALETTE.replace("FF2800", "FF2801")
    with pytest.raises(ServiceError, match="#FF2801"):
        fetch_rain(REGION, tmp_path, **NEWEST)


def test_a_whole_file_is_not_replaced_by_one_with_holes(jma, stand_in, tmp_path):
    fetch_rain(REGION, tmp_path, **NEWEST)
    jma.now += STEP
    stand_in.fail(f"*/none/{stamp(NOW)}{WEST_TILE}", status=404)
    fetch_with_warning(tmp_path, "not found")
    assert not np.isnan(find_rain(tmp_path).frames[0].rain(Target(REGION.cells))).any()


def test_an_absent_forecast_tile_is_dry_only_on_a_witness(jma, stand_in, tmp_path):
    stand_in.fail(f"*/immed/{stamp(NOW + 6 * HOUR)}{EAST_TILE}", status=404)
    stand_in.fail(f"*/immed/{stamp(NOW + 5 * HOUR)}{WEST_TILE}", status=404)
    fetch_with_warning(tmp_path / "rain", "The forecast", forecast=tmp_path / "ahead", **NEWEST)
    *_, fifth, sixth = (f.rain(Target(REGION.cells)) for f in find_rain(tmp_path / "ahead").frames)
    assert np.isnan(fifth[IS_WEST]).all() and (sixth[~IS_WEST] == 0).all()


def test_the_mask_of_no_data_is_unknown(jma, stand_in, tmp_path):
    jma.no_data = [(137.7, 35.1, 137.9, 35.2)]
    fetch_rain(REGION, tmp_path, **NEWEST)
    masked = (abs(LON - 137.8) < 0.1) & (abs(LAT - 35.15) < 0.05)
    assert np.array_equal(np.isnan(newest(tmp_path)), masked)


@pytest.mark.parametrize(
    "fault",
    [{"status": 404}, {"body": {"features": [{"geometry": {"type": "Point", "coordinates": []}}]}}],
)
def test_without_the_mask_nothing_is_dry(jma, stand_in, tmp_path, fault):
    stand_in.fail("*rasrf_nd*", **fault)
    rain = fetch_with_warning(tmp_path, "rasrf_nd")
    assert np.array_equal(np.isnan(rain), shower(NOW, LAT, LON) == 0)


@pytest.mark.parametrize("body", [[], {"features": [1]}, {"features": [{"properties": {}}]}])
def test_changed_numbers_are_done_without(jma, stand_in, tmp_path, body):
    stand_in.fail("*rasrf_point*", body=body)
    fetch_rain(REGION, tmp_path, **NEWEST)
    assert newest(tmp_path).sum() == pytest.approx(shower(NOW, LAT, LON).sum(), rel=0.05)


@pytest.mark.parametrize("peak", [79, 80, 120])
def test_the_top_class_is_marked_as_a_lower_bound(jma, tmp_path, peak):
    jma.rain = lambda *place: np.minimum(shower(*place, peak=130), peak)
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always", InputWarning)
        fetch_rain(REGION, tmp_path, **NEWEST)
    assert any("lower bound" in str(one.message) for one in said) == (peak >= 80)
    with xr.open_dataset(find_rain(tmp_path).frames[0].path) as file:
        marked = file.get("lower_bound", 0) == 1
        assert (marked == (file["rain"] >= 80)).all() and np.any(marked) == (peak >= 80)


@pytest.mark.parametrize(
    "body",
    [[], {"a": 1}, [{"elements": ["rasrf"], "basetime": "../x", "validtime": "../x"}], [None], 7],
)
def test_a_changed_list_is_an_error(jma, stand_in, tmp_path, body):
    stand_in.fail("*targetTimes.json", body=body)
    with pytest.raises(ServiceError, match=r"targetTimes.*fetch check"):
        fetch_rain(REGION, tmp_path)


def test_a_run_that_is_still_being_listed_waits(jma, stand_in):
    begun = {"basetime": stamp(NOW + STEP), "validtime": stamp(NOW + 7 * STEP), "member": "immed"}
    stand_in.add(rain_tiles.LIST, [{**begun, "elements": ["rasrf"]}, *jma.listed()])
    with Web() as web:
        assert [p.base for p in rain_tiles.list_pictures(web).forecast] == [NOW] * 6


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"start": NOW, "end": NOW}, "not before"),
        ({"end": NOW - 20 * HOUR}, "--source gauges"),
        ({"source": "gauges", "end": NOW - 999 * HOUR}, "--source radar"),
        ({"source": "gauges", "forecast": "x"}, "no forecast"),
        ({"source": "gauges", "minutes": 30}, "10 or 60"),
        ({"source": "radar", "start": NOW}, "--start and --end"),
        ({"source": "radar", "start": NOW + HOUR, "end": NOW + 2 * HOUR}, "no time"),
    ],
)
def test_options_that_cannot_be_met(jma, tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        fetch_rain(REGION, tmp_path, **options)


def test_a_region_abroad_is_refused(stand_in, tmp_path):
    with pytest.raises(InputError, match="outside Japan"):
        fetch_rain(region_of(mesh.cell_at([-27.5], [153.0])), tmp_path)


@pytest.mark.parametrize(("minutes", "times_", "mm"), [(60, 2, 6), (10, 12, 1)])
def test_gauges_are_in_jst_and_leave_the_analysis_alone(jma, tmp_path, minutes, times_, mm):
    jma.rain = lambda end, *_: 6 if end > NOW - 2 * HOUR else 50
    fetch_rain(REGION, tmp_path, **NEWEST)
    fetch_rain(REGION, tmp_path, source="gauges", start=NOW - 2 * HOUR, minutes=minutes)
    frames = find_rain(tmp_path).frames
    gauges = [frame for frame in frames if not frame.recovered]
    assert len(frames) == len(gauges) + 1 and len(gauges) == times_ - (minutes == 60)
    assert np.allclose([frame.rain(Target(REGION.cells)) for frame in gauges], mm)


def test_only_normal_readings_count(jma, stand_in):
    values = [[1.5, 0], [2, 1], [None, 0], [-1, 0], [601, 0], [600, 0], ["3", 0], [3, None], 4]
    entries = {str(10001 + n): {"precipitation1h": value} for n, value in enumerate(values)}
    stand_in.add(f"{AMEDAS}/data/map/20240701090000.json", entries | {"99999": {}})
    with Web() as web:
        rain = amedas.read_rain(web, amedas.read_network(web), NOW, 60)
    assert {int(n): rain[n] for n in np.flatnonzero(~np.isnan(rain))} == {0: 1.5, 5: 600}


def test_radar_changes_from_tars_to_plain_files(stand_in, tmp_path, capsys):
    last, folder = radar_archive.LAST_TAR, "*/original/2024/02/29/Z__C_RJTD_"
    grib = write_rain(tmp_path / "a.bin", 2, REGION.window, last, minutes=10)
    with tarfile.open(fileobj=(packed := io.BytesIO()), mode="w") as tar:
        tar.add(grib, "../a.bin")
    stand_in.add(f"{folder}20240229140000_RDR_JMAGPV__grib2.tar", packed.getvalue())
    plain = write_rain(tmp_path / "b.bin", 1, REGION.window, last + STEP / 2, minutes=5)
    stand_in.add(f"{folder}*_RDR_JMAGPV_Ggis1km_Prr05lv_ANAL_grib2.bin", plain.read_bytes())
    span = {"source": "radar", "start": last - STEP, "end": last + STEP}
    fetch_with_warning(tmp_path / "rain", "that its name says", **span)  # 14:10 has 14:05's
    frames = find_rain(tmp_path / "rain").frames
    assert [(f.seconds, f.rain(Target(REGION.cells)).mean()) for f in frames] == [
        (600, 2),
        (300, 1),
    ]
    assert "research and education" in capsys.readouterr().out
    assert stand_in.connections == 1


@pytest.mark.parametrize("body", [b"GRIB", b"GRIB" + bytes(99), b"PK"])
def test_a_damaged_radar_file_names_its_address(stand_in, tmp_path, body):
    stand_in.add("*", body)
    with pytest.raises(ServiceError, match=r"rish.*fetch check"):
        fetch_rain(REGION, tmp_path, source="radar", start=NOW - 9 * HOUR, end=NOW)
    assert stand_in.requests == 4  # and then it is left in peace


@pytest.mark.parametrize(
    ("service", "change", "message"),
    [
        (rain_tiles, {}, None),
        (rain_tiles, {"rain": lambda *_: 0}, None),
        (rain_tiles, {"now": NOW - HOUR}, "newest analysis"),
        (rain_tiles, {"zooms": {4}}, "blank"),
        (rain_tiles, {"numbers": None}, "rasrf_point"),
        (rain_tiles, {"no_data": [(139, 35, 140, 36)]}, "Tokyo"),
        (rain_tiles, {"palette": "FFFFFF" * 3 + PALETTE[14:-7]}, "amounts assumed"),
        (amedas, {}, None),
        (amedas, {"now": NOW - HOUR}, "newest readings"),
        (amedas, {"rain": lambda *_: np.nan}, "precipitation1h"),
        (radar_archive, {}, "not found"),
    ],
)
def test_a_check_says_what_no_longer_holds(jma, service, change, message):
    vars(jma).update(change)
    with Web() as web:
        if message is None:
            assert "2024-07-01T09:00" in service.check(web)
        else:
            with pytest.raises(ServiceError, match=message):
                service.check(web)


def test_saved_responses(samples, stand_in):
    saved = {
        rain_tiles.LIST: "tiles/rasrf_targetTimes.json",
        f"{TILES}/wet.png": "tiles/hrpns_z9_442_204.png",
        f"{TILES}/blank.png": "tiles/blank.png",
        amedas.STATIONS: "amedas/amedastable.json",
        amedas.LATEST: "amedas/latest_time.txt",
        f"{AMEDAS}/data/map/20250628180000.json": "amedas/map_20250628180000.json",
    }
    saved |= {f"*/{path.name}": path for path in samples.glob("web/radar/*")}
    for url, name in saved.items():
        stand_in.add(url, (samples / "web" / name).read_bytes())
    with Web() as web:
        analyses, forecast = rain_tiles.list_pictures(web)
        assert [p.member for p in analyses] == ["immed"] + ["none"] * 25
        assert [stamp(p.valid)[8:10] for p in forecast] == ["15", "16", "17", "18", "19", "20"]
        counts = np.bincount(rain_tiles.read_tile(web, f"{TILES}/wet.png").ravel())
        assert counts.tolist() == [46876, 4230, 4552, 1537, 2555, 2204, 2013, 793, 776]
        assert rain_tiles.read_tile(web, f"{TILES}/blank.png") is None
        rain = amedas.read_rain(web, amedas.read_network(web), amedas.latest_time(web), 60)
        assert np.isfinite(rain).sum() > 1250
        for end in ("2022-08-08T00:00:00", "2024-10-18T00:05:00"):
            assert radar_archive.read_rain(web, np.datetime64(end), Target(REGION.cells)).min() == 0


@pytest.mark.parametrize("numbers", ["mean", "maximum", "sample", None])
def test_real_rain_is_recovered(samples, stand_in, tmp_path, numbers):
    field = Field.read(samples, "Analysis, 2021-08-17", bounds=(129, 31, 138, 36))
    peaks, total, _ = redraw(field, stand_in, numbers, tmp_path, peaks=10)
    assert 0.95 <= peaks[0] <= 1.05 and 0.95 <= peaks.mean() <= 1.05 and 0.97 <= total <= 1.03
    with xr.open_dataset(next(tmp_path.glob("*.nc"))) as file:
        assert file["rain"].attrs["numbers_taken_as"] == (numbers or "unused")


def test_a_damaged_record_costs_only_a_second_fetch(jma, tmp_path):
    fetch_rain(REGION, tmp_path, **NEWEST)
    stored = json.loads((record := tmp_path / ".fetched.json").read_bytes())
    for text in (
        "",
        "[]",
        json.dumps(stored | {"version": 2}),
        json.dumps(stored | {"files": [1]}),
    ):
        record.write_text(text)
        assert "1 new file(s)" in fetch_rain(REGION, tmp_path, **NEWEST)[1]
