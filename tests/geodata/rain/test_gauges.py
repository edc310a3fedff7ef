import gzip
import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import amadoi
from amadoi import InputError
from amadoi.geodata import mesh
from amadoi.geodata.errors import InputWarning
from amadoi.geodata.mesh import Window
from amadoi.geodata.rain.frame import RainOptions, Target
from amadoi.geodata.rain.gauges.frames import gauge_frames, is_gauge_file
from amadoi.geodata.rain.gauges.stations import read_stations
from amadoi.geodata.rain.gauges.weights import Gauges
from amadoi.geodata.times import HOUR, MINUTE

# Too far apart to reach each other. North comes first, as in sorted cells.
STATIONS = "station,name,lat,lon\n51001,北,36.0,137.0\n51002,南,35.0,137.0\n"
AT_GAUGES = Target(mesh.cell_at([36, 35], [137, 137]))
WIDE = "end_utc,51001,51002\n2023-08-15 14:00,1.5,0\n2023-08-15 15:00,,12\n"
DOWNLOADED = "ダウンロードした時刻：2023/09/01 09:00:00\n\n"
FORMS = {
    "wide": WIDE,
    "numbers as floats": WIDE.replace("51001,51002", '51001.0,"51,002"'),
    "numbers with other marks": WIDE.replace("51001,51002", "51.001,5.1002E+04"),
    "remarks": "日時(JST),北,南,備考\n2023/8/15 23:00,1.5,0,\n2023/8/15 24:00,,12,北は点検中\n",
    "by name": "日時(JST),南,北\n2023/8/15 24:00,12,--\n2023/8/15 23:00,0,1.5\n",
    "starts": "start_jst,51001,51002\n2023-08-15 22:00,1.5,0\n2023-08-15 23:00,,12\n",
    "date and clock": "date,time_jst,北,南\n2023/8/15,23:00,1.5,0\n2023/8/15,24:00,,12\n",
    "long": "time,station,temp,rain_mm\n2023-08-15T14:00Z,51001,20,1.5\n"
    "2023-08-15T14:00Z,51002,20,0\n2023-08-15T15:00Z,51002,20,12\n2023-08-15T15:00Z,51002,20,12\n",
    "long with positions": "観測所,緯度,経度,日時(JST),時間雨量(cm)\n"
    "甲,36,137,2023/8/15 23:00,0.15\n"
    "甲,35,137,2023/8/15 23:00,0\n甲,35,137,2023/8/16 0:00,1.2\n",
    "units row": "time,51001,battery,51002\nUTC,cm,V,(cm)\n,Tot,Smp,Tot\n"
    "2023-08-15 14:00,0.15,12.1,0\n2023-08-15 15:00,,12.1,1.2\n",
    "units in headings": "end_utc,北（0.1mm）,南 (0.1mm)\n2023-08-15 14:00,15,0\n"
    "2023-08-15 15:00,,120\n",
    "totals and notes": "end_utc,北,南,合計\n2023-08-15 14:00,1.5,0,1.5\n2023-08-15 15:00,,12,12\n"
    "日計,1.5,12,13.5\n最大,1.5,12,12\n※空欄は欠測\n",
    "long with units and totals": "station,time_utc,rain\n単位,,cm\n北,2023-08-15 14:00,0.15\n"
    "北,合計,0.15\n南,2023-08-15 14:00,0\n南,2023-08-15 15:00,1.2\n南,合計,1.2\n",
    "positions given once": "time_utc;station;lat;lon;rain\n2023-08-15 14:00;a;36,004;137,006;1,5\n"
    "2023-08-15 14:00;b;35,004;137,006;0\n2023-08-15 15:00;b;;;12\n",
    "download": DOWNLOADED + ",北,北,北,北,北,南,南,南\n"
    "年月日時,気温(℃),気温(℃),降水量(mm),降水量(mm),降水量(mm),降水量(mm),降水量(mm),降水量(mm)\n"
    ",,,,,,,,\n,,品質情報,,現象なし情報,品質情報,,品質情報,均質番号\n"
    "2023/8/15 23:00:00,20,1,1.5,0,5,0,8,1\n2023/8/16 00:00:00,20,8,3,0,4,12,8,1\n",
    "download with symbols": DOWNLOADED + ",,,,北,南\n年,月,日,時,降水量(mm),降水量(mm)\n"
    "2023,8,15,23,1.5 ),--\n2023,8,15,24,3.0 ],12\n",
}


@pytest.fixture
def frames(tmp_path):
    def frames(*texts, names=None, stations=STATIONS, **options):
        paths = [tmp_path / name for name in names or (f"{i}.csv" for i in range(len(texts)))]
        for path, text in zip(paths, texts, strict=True):
            path.write_text(text, "cp932")
        if stations:
            options["stations"] = tmp_path / "stations.csv"
            options["stations"].write_text(stations, "utf-8")
        return gauge_frames(paths, RainOptions(**options))

    return frames


def rain(frames):
    return np.array([frame.read(AT_GAUGES) for frame in frames])


def assert_usual(frames):
    first = np.datetime64("2023-08-15T13:00")
    assert [(f.start, f.end) for f in frames] == [(t, t + HOUR) for t in (first, first + HOUR)]
    np.testing.assert_allclose(rain(frames), [[1.5, 0], [np.nan, 12]])


@pytest.mark.parametrize("form", FORMS)
def test_every_layout_reads_alike(frames, form):
    assert_usual(frames(FORMS[form]))


def test_files_are_joined_and_the_stations_may_lie_among_them(frames):
    header, first, second = WIDE.splitlines(keepends=True)
    assert_usual(frames(header + second, STATIONS, header + first, stations=None))
    assert frames(STATIONS, stations=None) == []


def test_a_file_for_each_gauge(frames):
    north, south = (
        f"time,rain\n2023-08-15 23:00,{a}\n2023-08-15 24:00,{b}\n" for a, b in ((1.5, ""), (0, 12))
    )
    assert_usual(frames(north, south, names=["北.csv", "51002.csv"], timezone="JST"))


def test_stations_in_degrees_and_minutes(frames):
    stations = (
        "観測所番号,緯度(度),緯度(分),経度(度),経度(分)\n51001,35,60,137,0\n51002,35,0,136,60\n"
    )
    assert_usual(frames(WIDE, stations=stations))


@pytest.mark.parametrize(
    ("heading", "options", "minutes", "mm"),
    [
        ("rain", {}, 10, 6),
        ("rain", {"units": "mm/h"}, 10, 1),
        ("rain (mm/h)", {}, 10, 1),
        ("rain_mm_per_h", {}, 10, 1),
        ("雨量(0.1mm)", {}, 10, 0.6),
        ("precipitation1h", {}, 60, 6),
        ("rain", {"interval": 60}, 60, 6),
        ("r", {"variable": "R"}, 10, 6),
    ],
)
def test_intervals_and_units(frames, heading, options, minutes, mm):
    rows = "".join(f"北,2023-08-15 09:{minute}0,6\n" for minute in (0, 1, 2, 5))
    found = frames(f"station,end_utc,{heading}\n{rows}", **options)
    assert {frame.end - frame.start for frame in found} == {minutes * MINUTE}
    assert rain(found)[:, 0] == pytest.approx([mm] * 4)


@pytest.mark.parametrize(("later", "minutes", "mm"), [("0910", 10, 0.5), ("1000", 60, 4)])
def test_amedas_json(frames, later, minutes, mm):
    def entry(flag):
        return {"precipitation10m": [0.5, flag], "precipitation1h": [4, flag], "temp": [None, 5]}

    text = json.dumps({"51001": entry(0), "51002": entry(None)})
    table = json.dumps({f"5100{i}": {"lat": [36 - i, 60], "lon": [137, 0]} for i in (1, 2)})
    names = ["20230815090000.json", f"20230815{later}00.json", "amedastable.json"]
    found = frames(text, text, table, names=names, stations=None)
    assert found[0].end == found[0].start + minutes * MINUTE == np.datetime64("2023-08-15T00:00")
    np.testing.assert_array_equal(rain(found), [[mm, np.nan]] * 2)


@pytest.mark.parametrize(
    ("texts", "options", "cause"),
    [
        ([WIDE.replace("end_utc", "time")], {}, "no time zone.*--timezone"),
        ([WIDE], {"stations": None}, "no positions.*--stations"),
        ([WIDE], {"stations": STATIONS + "51001,x,40,140\n"}, "2 stations as 51001"),
        ([WIDE], {"stations": "id,lat,lon\n51001,137,36\n"}, "row 2.*swapped"),
        ([WIDE.replace("12", "-1")], {}, "row 3: -1 mm at gauge 51002.*negative"),
        ([WIDE.replace("12", "421")], {}, "above any fall on record"),
        ([WIDE, WIDE.replace("12", "13")], {}, r"1\.csv, row 3.*13 mm.*12 mm"),
        ([WIDE + "2023-08-15 15:00,,13\n"], {}, "another reading"),
        ([WIDE, WIDE.replace("15:00", "14:10")], {}, "one interval"),
        ([WIDE + "2023-08-15 16:00,0,0\n2023-08-15 16:10,0,0\n"], {}, "not evenly spaced"),
        (["end_utc,北\n2023-08-15 14:00,1\n"], {}, "one time only.*--interval"),
        (["date,北\n2023-08-15,1\n2023-08-16,1\n"], {}, "too coarse for the tanks"),
        (["end_utc,station,temp\n2023-08-15 14:00,北,20\n"], {}, "holds no rain"),
        (["end_utc,station,累加雨量\n2023-08-15 14:00,北,20\n"], {}, "holds no rain"),
        (["end_utc,id,10分雨量,時間雨量\n2023-08-15 14:00,北,1,2\n"], {}, "--variable"),
        (["end_utc,id,rain_rate\n2023-08-15 14:00,北,1\n"], {}, "a rate.*--units"),
        (["end_utc,id,雨量(mm/時)\n2023-08-15 14:00,北,1\n"], {"interval": 10}, "--units"),
        (["{}"], {"names": ["latest.json"]}, "time in its name"),
        (['{"51001": {"pre'], {"names": ["202308150900.json"]}, "damaged JSON"),
    ],
)
def test_what_is_refused(frames, texts, options, cause):
    with pytest.raises(InputError, match=cause):
        frames(*texts, **options)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (WIDE.replace("51002", "99999"), "no position and were left out: 99999"),
        (WIDE.replace("12", ""), "no gauge has a reading"),
        (WIDE.replace(",,", ",-999,"), "-999 was taken to mean a missing reading"),
        ("end_utc,北\n" + "".join(f"2023-08-15 {h}:00,{h}\n" for h in range(7)), "running totals"),
    ],
)
def test_what_is_warned_of(frames, text, said):
    with pytest.warns(InputWarning) as caught:
        frames(text)
    assert any(said in str(warning.message) for warning in caught)


def test_which_files_are_gauges():
    assert is_gauge_file(Path("a.CSV.gz"), gzip.compress(WIDE.encode()))
    assert is_gauge_file(Path("a.txt"), WIDE.encode("utf-16"))
    assert is_gauge_file(Path("a.json"), b'\xef\xbb\xbf{\n "11001": {')
    assert not is_gauge_file(Path("README.txt"), b"Rain of 2023, from JMA")
    assert not is_gauge_file(Path("warnings.json"), b'{"format": "x"}')


@given(
    st.lists(st.sampled_from([0, 0.5, 80, np.nan]), min_size=1, max_size=16), st.integers(0, 1000)
)
def test_interpolation_agrees_with_the_formula(readings, seed):
    readings = np.array(readings, np.float32)
    lat, lon = np.random.default_rng(seed).uniform([35, 137], [35.3, 137.3], (len(readings), 2)).T
    cells = Window.covering(136.9, 34.9, 137.4, 35.4).cells()
    apart = mesh.points_km(*mesh.centres(cells))[:, None] - mesh.points_km(lat, lon)
    km = np.where(cells[:, None] == mesh.cell_at(lat, lon), 0.05, np.linalg.norm(apart, axis=2))
    weight = (km < 12) * ~np.isnan(readings) / km**2
    with np.errstate(invalid="ignore"):
        expected = weight @ np.nan_to_num(readings) / weight.sum(axis=1)
    np.testing.assert_allclose(
        Gauges(lat, lon, 12).on_cells(readings, Target(cells)), expected, 1e-5
    )


def test_rain_reaches_the_maximum_distance_and_no_further(frames):
    lat = 35 + np.degrees(np.array([11, 9]) / mesh.EARTH_RADIUS_KM)
    frame = frames(WIDE, max_distance_km=10)[1]
    np.testing.assert_array_equal(frame.read(Target(mesh.cell_at(lat, 137))), [np.nan, 12])
    assert frame.extent.index(mesh.cell_at(70 - lat, 137)).tolist()[1] >= 0


def test_a_few_frames_of_a_long_record_pickle_small(frames):
    times = np.datetime64("2023-01-01T00:00") + np.arange(3000) * HOUR
    found = frames("end_utc,北,南\n" + "".join(f"{time},1,2\n" for time in times))
    assert len(data := pickle.dumps(found[:3])) < 3000
    assert rain(pickle.loads(data)).tolist() == [[1, 2]] * 3


def test_typhoon_lan_reaches_its_known_soil_water_index(samples):
    folder = samples / "gauges"
    found = amadoi.open_rain(
        folder / "tokai-typhoon-lan-2023.csv", stations=folder / "stations.csv"
    )
    lat, lon = read_stations(folder / "stations.csv").locate("53321")
    index = amadoi.soil_water_index(found.sel(lat=lat, lon=lon, method="nearest")).compute()
    assert index.max() == pytest.approx(341.6, abs=0.1)
    assert index.idxmax() == np.datetime64("2023-08-15T00:00")


@pytest.mark.parametrize(
    ("name", "cause"), [("tokyo-daily", "too coarse"), ("hourly-temperature", "holds no rain")]
)
def test_real_downloads_without_hourly_rain(samples, name, cause):
    with pytest.raises(InputError, match=cause):
        gauge_frames([samples / "gauges" / f"jma-download-{name}.csv"], RainOptions())
