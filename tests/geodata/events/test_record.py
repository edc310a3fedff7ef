"""JMA's warnings from the archive's layout, from plain tables, and from both."""

import json

import pandas as pd
import pytest

from amadoi.geodata.errors import InputError, InputWarning
from amadoi.geodata.events.record import read_record
from amadoi.geodata.region.aichi import aichi_areas

A, B, C = "0120200", "0120300", "0120400"
AREAS = pd.DataFrame({"code": [A, B, C], "prefecture_code": "017000"})
HEAD = "area_code,hazard,level,start,end\n"


def statuses(path, *rows, year=2025):
    lines = [
        {
            "officeCode": "017000",
            "areaCode": area,
            "reportDatetime": f"{year}-{time}:00+09:00",
            "activeWarningCodes": json.dumps([c for c in said if said[c] != "解除"]),
            "warningStatuses": json.dumps(said or {"": "発表警報・注意報はなし"}),
        }
        for area, time, said in rows
    ]
    pd.DataFrame(lines).to_csv(path, index=False)
    return path


def periods(frame, hazard, *columns, area=A):
    rows = frame[(frame["hazard"] == hazard) & (frame["area_code"] == area)]
    shown = {c: (rows[c] + pd.Timedelta("9h")).dt.strftime("%m-%dT%H") for c in ("start", "end")}
    return rows.assign(**shown)[[*columns, "start", "end"]].to_numpy().tolist()


def test_a_state_holds_until_the_areas_next_row_and_into_the_next_month(tmp_path):
    statuses(
        tmp_path / "warning_status_202506.csv",
        (A, "06-30T01", {"14": "発表"}),
        (A, "06-30T05", {"10": "発表", "14": "継続"}),
        (A, "06-30T07", {"03": "発表", "18": "発表"}),
    )
    statuses(
        tmp_path / "warning_status_202507.csv",
        (A, "07-01T02", {"10": "警報から注意報", "18": "解除"}),
        (B, "07-01T09", {}),
    )
    statuses(tmp_path / "warning_status_202509.csv", (A, "09-01T02", {"10": "解除"}))
    (tmp_path / "warning_headline_202506.csv").write_text("officeCode,headlineText\n017000,雨\n")
    spells, watched, is_plain = read_record([tmp_path], AREAS)
    assert periods(spells, "heavy_rain", "level") == [
        [2, "06-30T05", "06-30T07"],
        [3, "06-30T07", "07-01T02"],
        [2, "07-01T02", "07-01T09"],
    ]
    assert periods(spells, "flood", "level") == [[2, "06-30T07", "07-01T02"]]
    assert periods(watched, "flood") == [["06-30T01", "07-01T09"], ["09-01T02", "09-01T02"]]
    assert not is_plain and C not in set(watched["area_code"])


def test_the_time_around_a_lost_report_is_not_watched(tmp_path):
    rows = (A, "06-01T01", {}), (B, "06-01T03", {}), (A, "06-01T05", {"10": "継続"})
    record = read_record([statuses(tmp_path / "a.csv", *rows, (B, "06-01T09", {}))], AREAS)
    assert periods(record.watched, "heavy_rain") == [
        ["06-01T01", "06-01T03"],
        ["06-01T05", "06-01T09"],
    ]
    assert periods(record.watched, "flood") == [["06-01T01", "06-01T09"]]


def test_the_codes_of_2026_begin_on_29_may(tmp_path):
    rows = [(A, time, {"03": "発表"}) for time in ("05-28T01", "05-28T08", "05-28T11")]
    rows += [(A, "05-29T00", {"43": "発表", "29": "発表"}), (A, "05-29T04", {})]
    spells = read_record([statuses(tmp_path / "a.csv", *rows, year=2026)], AREAS).spells
    assert periods(spells, "heavy_rain", "level")[0] == [3, "05-28T01", "05-28T08"]
    assert periods(spells, "heavy_rain", "level")[1][:2] == [4, "05-29T00"]
    assert periods(spells, "landslide", "level")[0][:2] == [2, "05-29T00"]


@pytest.mark.parametrize(("named", "watched"), [([A], {A}), ([A, B], {A, B, C})])
def test_a_plain_table_of_most_areas_of_an_office_covers_them_all(tmp_path, named, watched):
    rows = "".join(f"{area},flood,2,2025-06-01 09:00,2025-06-01 12:00\n" for area in named)
    (path := tmp_path / "a.csv").write_text(HEAD + rows)
    assert set(read_record([path], AREAS, "JST").watched["area_code"]) == watched


def test_an_open_spell_does_not_run_into_another_table(tmp_path):
    for name, day in (("a", "01"), ("b", "20")):
        at = f"2025-06-{day}T"
        rows = f"{A},flood,2,{at}01:00+09:00,\n{B},flood,2,{at}02:00+09:00,{at}06:00+09:00\n"
        (tmp_path / f"{name}.csv").write_text(HEAD + rows)
    spells = read_record([tmp_path], AREAS).spells
    assert periods(spells, "flood") == [["06-01T01", "06-01T06"], ["06-20T01", "06-20T06"]]


@pytest.mark.parametrize("code", ["01202", "0120201"])
def test_a_municipalitys_code_is_pointed_out(tmp_path, code):
    rows = "".join(f"{area},flood,2,2025-06-01T00:00Z,\n" for area in (B, code, "2301202"))
    (path := tmp_path / "a.csv").write_text(HEAD + rows)
    with pytest.warns(InputWarning, match="1 codes"):
        read_record([path], AREAS)


@pytest.mark.parametrize("broken", ['"[10]"', "10", '"[""10"""', ""])
def test_a_damaged_status_is_refused(tmp_path, broken):
    path = statuses(tmp_path / "a.csv", (A, "06-01T01", {"10": "発表"}))
    path.write_text(path.read_text().replace('"[""10""]"', broken))
    with pytest.raises(InputError, match=r"a\.csv, row 2: the warnings"):
        read_record([path], AREAS)


def test_what_holds_no_warnings_of_the_region_is_refused(tmp_path):
    with pytest.raises(InputError, match="no table or telegram"):
        read_record([tmp_path], AREAS)
    (tmp_path / "warning_202506.zip").write_bytes(b"PK")
    with pytest.raises(InputError, match="unpack"):
        read_record([tmp_path / "warning_202506.zip"], AREAS)
    with pytest.raises(InputError, match="says nothing of any area"):
        read_record([statuses(tmp_path / "a.csv", ("2310000", "06-01T01", {}))], AREAS)


def test_the_archives_june_has_the_spells_that_were_derived_from_it(samples):
    areas, key = aichi_areas()[0], ["area_code", "hazard", "level", "start"]
    own = read_record([samples / "issued/warning_status_202506_230000.csv"], areas).spells
    table = read_record([samples / "issued/japan-2025.csv"], areas).spells
    june = table[table["start"].between("2025-06-01", "2025-07-01")]
    june = june[june["area_code"].str.startswith("23")]
    assert len(june) == 141
    assert set(own[key].itertuples(index=False)) == set(june[key].itertuples(index=False))
