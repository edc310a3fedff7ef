"""One gauge a file: MLIT's 水文水質データベース, and AMeDAS point files."""

import json

import numpy as np
import pytest

import amadoi
from amadoi import InputError

pytestmark = pytest.mark.filterwarnings("ignore:.*(no gauge has a reading|No rain file covers)")

ABOUT = "水系名,甲川\n河川名,甲川\n観測所名,乙\n観測所記号,105000000000010\n#\n#  フラグの意味\n"
HOURS = "," + "".join(f"{hour}時,," for hour in range(1, 25))[:-1]


def day(date, **readings):
    return f"{date}," + ",".join(readings.get(f"h{hour}", "0.0, ") for hour in range(1, 25))


MONTH = "\n".join(
    [
        "時間雨量月表検索結果",
        ABOUT + HOURS,
        day("2023/08/14", h23="3.0, ", h24="9.0,*"),
        day("2023/08/15", h1="14.0, ", h2="-9999.0,$", h3="0.0,#", h4=",-"),
    ]
)


def at_gauge(path, stations, **options):
    """The rain by UTC time."""
    (listed := path.parent / "stations.csv").write_text(stations, "utf-8")
    rain = amadoi.open_rain(path, stations=listed, **options)
    return rain.sel(lat=35, lon=137, method="nearest").to_series()


def mlit(tmp_path, text, stations="観測所記号,緯度,経度\n105000000000010,35,137\n"):
    (path := tmp_path / "download.dat").write_text(text, "cp932")
    return at_gauge(path, stations)


@pytest.mark.parametrize("listed", ["105000000000010,別名", "1.05E+14,乙"])
def test_a_month_table(tmp_path, listed):
    rain = mlit(tmp_path, MONTH, f"観測所記号,観測所名,緯度,経度\n{listed},35,137\n")
    assert len(rain) == 48
    np.testing.assert_allclose(
        rain["2023-08-14 14:00":"2023-08-14 20:00"], [3, 9, 14, np.nan, np.nan, np.nan, 0]
    )


def test_a_list_of_times(tmp_path):
    rows = "2023/08/14,23:00,3, \n2023/08/14,24:00,9,*\n2023/08/15,01:00,0,$\n"
    rain = mlit(tmp_path, f"任意期間時間雨量一覧表\n{ABOUT}#年月日,時刻,データ,フラグ\n{rows}")
    np.testing.assert_allclose(rain["2023-08-14 14:00":], [3, 9, np.nan])


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("時間雨量月表", "時刻水位月表", "holds no rain: its title is 時刻水位"),
        ("時間雨量月表", "日雨量年表", "too coarse"),
        ("14.0", "-14.0", "row 10: -14 mm"),
        ("14.0, ,-9999.0,$,0.0,#,,-" + ",0.0, " * 20, "1", "ends within this row"),
    ],
)
def test_mlit_files_that_are_refused(tmp_path, old, new, cause):
    with pytest.raises(InputError, match=cause):
        mlit(tmp_path, MONTH.replace(old, new))


@pytest.mark.parametrize("numbered", [{"prefNumber": 51, "observationNumber": 6}, {}])
def test_amedas_point_files(tmp_path, numbered):
    (folder := tmp_path / ("point" if numbered else "51006")).mkdir()
    for hour, values in ((9, [[1.5, 0], [7, 5], [None, None], None]), (12, [[2, "0"]])):
        entries = {
            f"20230815{hour:02}{n}000": numbered
            | ({"precipitation10m": value, "precipitation1h": [hour, 0]} if value else {})
            for n, value in enumerate(values)
        }
        (folder / f"20230815_{hour:02}.json").write_text(json.dumps(entries))
    stations = "amdno,lat,lon\n51006,35,137\n"
    rain = at_gauge(folder, stations).dropna()
    assert dict(zip(rain.index.strftime("%H:%M"), rain, strict=True)) == {"00:00": 1.5, "03:00": 2}
    assert at_gauge(folder, stations, interval=60).dropna().tolist() == [9, 12]
