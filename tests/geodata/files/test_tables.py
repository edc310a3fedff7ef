import gzip
from datetime import datetime, time, timedelta

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from amadoi import InputError
from amadoi.geodata.files import sheets
from amadoi.geodata.files.csv_writer import write_csv
from amadoi.geodata.files.tables import read_table
from amadoi.geodata.names import plain_name
from amadoi.geodata.time_zones import parse_zone

CLEAN = "area code,名称,value\n0110000,札幌市,12.5\n2310000,髙蔵寺,\n"


@pytest.fixture
def read(tmp_path):
    def read(content, expect=()):
        path = tmp_path / "table.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, expect)

    return read


def column(*words, heading="v"):
    return f"{heading}\tother\n" + "".join(f"{word}\tx\n" for word in words)


def assert_clean(table):
    assert table.codes("Area_Code", 7).tolist() == ["0110000", "2310000"]
    assert table.text("名称").tolist() == ["札幌市", "髙蔵寺"]
    np.testing.assert_array_equal(table.numbers("value"), [12.5, np.nan])


SAVED = {
    **{name: CLEAN.encode(name) for name in ("cp932", "utf-8-sig", "utf-16", "utf-16-be")},
    "gzip": gzip.compress(CLEAN.encode()),
    "tabs": CLEAN.replace(",", "\t"),
    "semicolons": CLEAN.replace(",", ";").replace(".", ","),
    "old line ends": CLEAN.replace("\n", "\r"),
    "title": "基準値, 令和5年\n\n" + CLEAN + "\n,,\n",
    "comments": "# area code, a, b, c, d\n" + CLEAN + "#2320100,豊橋市,1\n",
    "header as a comment": "#" + CLEAN,
    "header twice": CLEAN.replace("12.5\n", "12.5\narea code,名称,value\n"),
    "spaces and case": CLEAN.replace("area code,名称", " AREA  CODE , 名　称").replace(
        ",札", ", 札"
    ),
    "full width": CLEAN.replace("12.5", "１２．５").replace("2310000", "２３１００００"),
    "dash": CLEAN.replace("寺,", "寺,－"),
    "lost zero": CLEAN.replace("0110000", "110000.0"),
    "total": CLEAN + "合 計,,12.5\n平均,,12.5\n",
    "subtotal": CLEAN.replace("12.5\n", "12.5\n,小計,12.5\n") + "Total:,2 areas,12.5\n",
    "notes": CLEAN.replace("12.5\n", "12.5\n※暫定値\n") + "注1）a,b,c,d\n出典：県\n以上",
    "prose below": CLEAN + "\nMade by the river office\nValues are checked, but may change\n",
    "rules": CLEAN.replace("value\n", "value\n---,---,---\n"),
    "guarded zero": CLEAN.replace("0110000", '="0110000"'),
}


@pytest.mark.parametrize("form", SAVED)
def test_every_saved_form_reads_alike(read, form):
    assert_clean(read(SAVED[form], ["area_code"]))


def test_workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["notes on the first sheet"])
    page = book.create_sheet()
    for row in (
        ["title"],
        [],
        ["area code", "名称", "value", "at", "clock"],
        [110000, "札幌市", 12.5, datetime(2023, 8, 15, 8, 59, 59, 999000), time(9)],
        [2310000.0, "髙蔵寺", None, "2023/8/15 24:00", timedelta(days=1)],
    ):
        page.append(row)
    book.save(path := tmp_path / "book.xlsx")
    table = read_table(path, ["value"])
    assert_clean(table)
    assert table.where(1).endswith("book.xlsx, row 5")
    assert table.times("at", "JST").astype(str).tolist() == [
        "2023-08-15T00:00:00",
        "2023-08-15T15:00:00",
    ]
    assert table.text("clock").tolist() == ["09:00:00", "24:00"]
    book.copy_worksheet(page)
    book.save(path)
    with pytest.raises(InputError, match="several sheets"):
        read_table(path, ["value"])


def test_a_minus_sign_in_a_heading_is_a_long_vowel(read):
    assert read("二次細分区域コ−ド,ＡＢ\n1,2\n").columns == ["二次細分区域コード", "ab"]


def test_rows_are_numbered_as_in_a_spreadsheet(read):
    table = read('title\n\nname,value\n"two\nlines",1\n\n# note\nb,oops\n', ["value"])
    with pytest.raises(InputError, match=r"table\.csv, row 7: 'oops' under value is not a number"):
        table.numbers("value")


@pytest.mark.parametrize(
    ("words", "numbers"),
    [
        (["−1.5", "+2", "1e3", ".5"], [-1.5, 2, 1000, 0.5]),
        (["1,234", "1,234.5"], [1234, 1234.5]),
        (["1.234,5", "2\u00a0050", "85.050.001"], [1234.5, 2050, 85050001]),
        (["1,234", "0,5"], [1.234, 0.5]),
        (["", "-", "ー", "—", "NA", "///"], [np.nan] * 6),
    ],
)
def test_numbers(read, words, numbers):
    np.testing.assert_array_equal(read(column(*words)).numbers("v"), numbers)


@pytest.mark.parametrize("word", ["inf", "1e999", "1_000", "12 mm", "#REF!", "1.2.3", "1²", "①"])
def test_what_is_not_a_number(read, word):
    with pytest.raises(InputError, match="row 2"):
        read(column(word)).numbers("v")


@pytest.mark.parametrize("delimiter", ";\t")
@pytest.mark.parametrize(("beside", "meant"), [("2,5", 35.004), ("2.5", 35004)])
def test_the_rest_of_the_table_settles_a_comma(read, delimiter, beside, meant):
    assert read(f"a{delimiter}b\n35,004{delimiter}{beside}\n").numbers("a") == [meant]


@pytest.mark.parametrize(
    "row",
    ["Max,35,137", "※北,35,137", "名古屋市", "2023-08-1", "北,max,137", "北,-,-", "計測所,35,137"],
)
def test_what_may_be_data_is_not_taken_for_a_total_or_a_note(read, row):
    assert len(read(f"name,lat,lon\n南,34,136\n西,34,135\n{row}\n")) == 3


def test_an_ambiguous_comma_is_refused(read):
    with pytest.raises(InputError, match="decimal comma"):
        read("a;b\n1,234;x\n").numbers("a")
    assert read("a;b\n1,234;x\n").numbers("a", below_1000=True) == [1.234]
    with pytest.raises(InputError, match="one decimal mark"):
        read("a;b\n1.234;1,5\n").numbers("a")
    with pytest.raises(InputError, match="one decimal mark"):
        read("a;b\n1,5;x\n1.234;x\n").numbers("a")


@pytest.mark.parametrize(
    "word",
    ["2310000.00", "2310000,0", "2,310,000", "2.310.000", "2\xa0310\xa0000", "2.310000E+06"],
)
def test_a_code_formatted_as_a_number(read, word):
    assert read(column(word)).codes("v", 7).tolist() == ["2310000"]


@pytest.mark.parametrize("word", ["(1.5)", "1.5-", "▲1.5"])
def test_an_accountants_minus_is_not_guessed(read, word):
    with pytest.raises(InputError, match="If it is negative, start it with -"):
        read(column(word)).numbers("v")


@pytest.mark.parametrize(
    "word", ["2.31E+06", "2.31000E+06", "2,310.005", "23100001", "23-100", "2310000.5"]
)
def test_what_is_not_a_code(read, word):
    with pytest.raises(InputError, match="not a code of 7 digits"):
        read(column(word)).codes("v", 7)


def test_an_impossible_mesh_code_is_named_by_row(read):
    with pytest.raises(InputError, match="row 3: '52368700'"):
        read(column("52367700", "52368700")).cells("v")


@pytest.mark.parametrize(
    "word",
    [
        "2023/8/15 9:00",
        "2023-08-15T00:00:00.000Z",
        "2023-08-15 05:30+05:30",
        "2023年8月15日(火) 9時",
        "令和5年8月15日 午前9時00分",
        "R5.8.15 9:00",
        "２０２３／８／１５　９：００",
        "202308150900",
        "20230815T000000Z",
        "8/15/2023 9:00 AM",
        "15.08.2023 09:00",
        "15-Aug-2023 9:00",
        "August 15, 2023 9:00 AM",
        "2023-08-14 24:00 UTC",
    ],
)
def test_times(read, word):
    assert read(column(word)).times("v", "JST")[0] == np.datetime64("2023-08-15T00:00")


@pytest.mark.parametrize(
    ("word", "zone", "cause"),
    [
        ("2023-08-15 09:00", None, "no time zone"),
        ("1/2/2023 9:00", "JST", "the day or the month"),
        ("2023-08-15 24:01", "JST", "exists"),
        ("2023-02-29 09:00", "JST", "exists"),
        ("45153.375", "JST", "not a time"),
        ("", "JST", "not a time"),
        ("2023-11-05 01:30", "America/New_York", "daylight saving"),
    ],
)
def test_times_that_are_refused(read, word, zone, cause):
    with pytest.raises(InputError, match=f"row 2.*{cause}"):
        read(column(word)).times("v", zone)


@pytest.mark.parametrize(
    ("heading", "hour"), [("end_utc", 9), ("日時（JST）", 0), ("time (UTC+8)", 1), ("outcome", 7)]
)
def test_a_heading_states_the_zone(read, heading, hour):
    times = read(column("2023-08-15 09:00", heading=heading)).times(heading, "+02:00")
    assert times[0] == np.datetime64(f"2023-08-15T{hour:02}")


@pytest.mark.parametrize("text", ["CST", "9", "+15:00", "Asia/Nowhere", ""])
def test_unclear_zones_are_refused(text):
    with pytest.raises(InputError, match="not a time zone"):
        parse_zone(text)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "is empty"),
        ("x,y\n1,2\n", "no header row"),
        ("a,b\n1,2,5\n", "row 2 has more cells"),
        ("a,b,c\n1,2,3\n1,2", "ends within this row"),
        ('a,b\n"1,2\n3,4\n', "quotation mark"),
        ("a,A\n1,2\n", "several columns"),
        (gzip.compress(b"a,b\n1,2\n" * 99, mtime=0)[:-9], "damaged gzip"),
        (b"PK\x03\x04 and no more", "not a readable xlsx"),
        (b"\xd0\xcf\x11\xe0", "old or a locked Excel"),
        ("a,b\n1,豊橋市\n2,柳生川\n".encode("gbk"), "not text in"),
        ("a,b\ncm,m\n1,2\n", "row 2 gives units"),
        ("a,名称\n1,名古屋\n".encode("euc_jp"), "not text in"),
    ],
)
def test_files_that_are_refused(read, content, cause):
    with pytest.raises(InputError, match=rf"table\.csv.*{cause}"):
        read(content, ["a"]).numbers("a")


def test_the_size_limit_is_on_unpacked_bytes(read, monkeypatch):
    packed = gzip.compress(b"a,b\n" + b"1,2\n" * 99)
    monkeypatch.setattr(sheets, "MAX_BYTES", 400)
    assert len(read(packed)) == 99
    monkeypatch.setattr(sheets, "MAX_BYTES", 399)
    with pytest.raises(InputError, match="holds over"):
        read(packed)


def test_written_csv(tmp_path):
    frame = pd.DataFrame(
        {
            "=name": ["=1+1", "@a", " -x", "＋a"],
            "n": [-1.5, np.nan, 0, 2],
            "time": pd.to_datetime(["2023-08-15 00:00", None, None, None]),
        }
    )
    write_csv(frame, path := tmp_path / "out.csv")
    assert path.read_bytes().decode().split("\r\n") == [
        "\ufeff'=name,n,time",
        "'=1+1,-1.5,2023-08-15T09:00:00+09:00",
        "'@a,,",
        "' -x,0.0,",
        "'＋a,2.0,",
        "",
    ]
    times = read_table(path).times("time", optional=True)
    np.testing.assert_array_equal(times, frame["time"].to_numpy("datetime64[s]"))


@given(st.lists(st.text("=+-@#'\";,\t\n 1a川", max_size=6), min_size=1, max_size=5))
def test_written_text_reads_back(tmp_path, texts):
    write_csv(pd.DataFrame({"text": texts, "n": -1}), path := tmp_path / "out.csv")
    table = read_table(path, ["text"])
    assert table.text("text").tolist() == [text.strip() for text in texts]
    assert (table.numbers("n") == -1).all()


def test_plain_names():
    for pair in (
        "木曾川,木曽川",
        "地藏川,地蔵 川",
        "鎌ヶ谷,鎌ｹ谷",
        "葛\U000e0100城,葛城",
        "巴川（豊川）,巴川(豊川)",
    ):
        assert len({plain_name(name) for name in pair.split(",")}) == 1
    assert plain_name("豊川") != plain_name("豊田川")
