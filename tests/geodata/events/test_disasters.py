import numpy as np
import pandas as pd
import pytest
from observed import aichi

from amadoi import InputError, InputWarning
from amadoi.geodata.events.disasters import read_disasters

WHEN = "2023-06-02T15:30+09:00"


@pytest.fixture
def read(tmp_path):
    def read(text, timezone=None):
        (tmp_path / "d.csv").write_text(text, "cp932")
        return read_disasters(tmp_path / "d.csv", aichi(), timezone)

    return read


@pytest.mark.parametrize(
    "text",
    [
        f"time,area_code,hazard\n{WHEN},2320100,landslide\n",
        f"time,area,hazard\n{WHEN},23201,Landslide\n",
        f'time,area,hazard\n{WHEN},"2,320,100",landslide\n',
        f"time,lat,lon,hazard\n{WHEN},34.76,137.39,landslide\n",
        f"time,mesh_code,hazard\n{WHEN},52371321,landslide\n",
        "一覧\n発生日,発生時刻,市町村名,災害種別\n令和5年6月2日,15時30分,豊橋市,がけ崩れ\n",
    ],
)
def test_every_form_reads_alike(read, text):
    (found,) = read(text, "JST").to_dict("records")
    assert (found["area_code"], found["hazard"]) == ("2320100", "landslide")
    assert found["time"] == np.datetime64("2023-06-02T06:30")


def test_a_date_as_a_count_of_days_is_named_as_one(read):
    with pytest.raises(InputError, match=r"row 2: '45079' under date .* count of days"):
        read("date,time,area\n45079,15:30,豊橋市\n", "JST")


def test_a_split_municipality_is_each_of_its_areas_unless_a_position_tells(read):
    found = read(f"time,area,lat,lon\n{WHEN},豊田市,,\n{WHEN},豊田市,35.08,137.15\n")
    assert found[["disaster", "area_code"]].to_numpy().tolist() == [
        [2, "2321101"],
        [2, "2321102"],
        [3, "2321101"],
    ]


def test_what_lies_elsewhere_is_left_out_aloud(read):
    with pytest.warns(InputWarning, match="2 disasters .* row 3"):
        found = read(f"time,area,lat,lon\n{WHEN},豊橋市,,\n{WHEN},横浜市,,\n{WHEN},,35.4,139.6\n")
    assert len(found) == 1


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,area\n", "no disasters"),
        (f"time,note\n{WHEN},x\n", "does not say where"),
        (f"time,area\n{WHEN},豊橋市\n{WHEN},\n", "row 3 has no place"),
        (f"time,area\n{WHEN},横浜市\n", "no disaster in the region"),
        (f"time,lat,lon\n{WHEN},137.39,34.76\n", "no possible position"),
        (f"time,lat,lon\n{WHEN},34.76,\n", "no possible position"),
        (f"time,area,hazard\n{WHEN},豊橋市,fire\n", "not a hazard"),
        ("time,area\n2023-06-02 15:30,豊橋市\n", "no time zone"),
        ("time_jst,area\n2023/6/2,豊橋市\n", "no time of day"),
        ("date,time_jst,area\n2023/6/2,,豊橋市\n", "no time of day"),
    ],
)
def test_bad_tables_are_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_a_spreadsheets_bare_dates_are_not_midnights(tmp_path):
    table = pd.DataFrame({"date": pd.to_datetime(["2023-06-02", "2023-06-03"]), "area": "豊橋市"})
    table.to_excel(tmp_path / "d.xlsx", index=False)
    with pytest.raises(InputError, match="no time of day"):
        read_disasters(tmp_path / "d.xlsx", aichi(), "JST")
    table.assign(time="15:30").to_excel(tmp_path / "d.xlsx", index=False)
    assert read_disasters(tmp_path / "d.xlsx", aichi(), "JST")["time"].dt.hour.tolist() == [6, 6]
