from collections import Counter
from dataclasses import replace
from math import inf
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from criteria_cases import (
    AREAS,
    BASIN,
    LINES,
    PLACE,
    SURFACE,
    A,
    B,
    by_area,
    code,
    jma_file,
    region_with,
    row,
)
from hypothesis import given
from hypothesis import strategies as st

import amadoi
from amadoi.geodata.criteria.kinds import Source
from amadoi.geodata.criteria.lines import line_text, parse_line
from amadoi.geodata.criteria.own_table import write_criteria
from amadoi.geodata.criteria.read import read_criteria
from amadoi.geodata.errors import InputError, InputWarning
from amadoi.geodata.region.placing.place import default_edition, place

HEADER = "area_code,mesh_code,river,criterion,level,value"


def typed(folder, *lines, header=HEADER, name="mine.csv"):
    (folder / name).write_text("\n".join([header, *lines, ""]), "utf-8")
    return folder / name


def values(files, key, edition=2026, **options):
    region = region_with(read_criteria(files, AREAS, **options).rain)
    return by_area(region.zones, place(region, edition).limits[key].value)


def test_a_table_as_people_type_it(tmp_path):
    lines = ["110000;Soil;３;１５０,５", "23201;soil;3;NONE", ";record rain;;100"]
    file = typed(tmp_path, *lines, header="Area Code;Criterion;Level;Value")
    assert values([file], ("soil", 3)) == [[150.5] * 4, [inf] * 3, [None] * 2]
    assert values([file], ("record_rain", 4))[2] == [100, 100]


def test_whole_numbers_as_a_spreadsheet_formats_them(tmp_path):
    lines = ["110 000;soil;3,000;150;2.023", "2,320,100;soil;3E+00;160;2 023"]
    file = typed(tmp_path, *lines, header="area_code;criterion;level;value;edition")
    assert values([file], ("soil", 3)) == [[150] * 4, [160] * 3, [None] * 2]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("9999999,,,soil,3,150", "area code 9999999 is unknown"),
        (f"{B},,,siol,3,150", "Did you mean soil"),
        (f"{B},,,soil,4,150", "does not exist for soil"),
        (f"{B},,,soil,,150", "does not exist for soil"),
        (f"{B},,,soil,3,", "not a number"),
        (f"{B},,,soil,3,-", "not a number"),
        (f"{B},,,soil,3,high", "high"),
        (f"{B},,,soil,3,0:200 50:100", "not a number"),
        (f"{B},,,soil,3,0", "impossible"),
        (f"{B},,,soil,3,-1", "impossible"),
        (f"{B},,,soil,3,9999", "impossible"),
        (f"{B},,,line,4,0:9999 50:100", "impossible"),
        (f"{B},,,line,4,0:100 50:-1", "impossible"),
        (f"{B},,,surface_target,4,2", "1 or 0"),
        (f"{B},,,line,4,0:200 50:150 60:151", "rises"),
        (f"{B},,,line,4,50:200 0:250", "in order of rain"),
        (f"{B},,,line,4,0:200 50", "rain:soil"),
        (f"{B},52378600,,soil,3,150", "mesh code"),
        (f"{B},5237,,soil,3,150", "mesh code"),
        (f"{B},,豊川,soil,3,150", "Leave its river blank"),
        (",,豊川,basin,3,15", "no place"),
        (f"{B},,豊川,compound_basin,3,15", "half of a pair"),
        (f"{A},,,soil,3,151", "conflicts with .*row 2"),
        (f"{A},,,soil,2,150.1", "is above .*row 2"),
    ],
)
def test_bad_rows_are_named(tmp_path, line, cause):
    with pytest.raises(InputError, match=f"mine.csv, row 3.*{cause}"):
        read_criteria([typed(tmp_path, f"{A},,,soil,3,150", line)], AREAS)


@pytest.mark.parametrize(
    ("column", "entry", "cause"),
    [
        ("mesh", code(0), "column mesh is unknown"),
        ("version", 2, "Upgrade"),
        ("edition", 2020, "2013, 2023, 2026"),
        ("source", "guess", "published, fitted, estimated"),
        ("area_name", "豊橋市", "no area_code"),
    ],
)
def test_bad_columns_are_named(tmp_path, column, entry, cause):
    file = typed(tmp_path, f"soil,3,150,{entry}", header=f"criterion,level,value,{column}")
    with pytest.raises(InputError, match=f"mine.csv.*{cause}"):
        read_criteria([file], AREAS)


def test_other_columns_are_ignored_unless_they_look_misspelt(tmp_path):
    header, line = "area_code,criterion,level,value,", f"{A}.0,soil,3.0,150,2026"
    with pytest.warns(InputWarning, match="remarks"):
        assert (
            len(read_criteria([typed(tmp_path, line, header=header + "remarks")], AREAS).rain) == 1
        )
    with pytest.raises(InputError, match="Did you mean edition"):
        read_criteria([typed(tmp_path, line, header=header + "editon")], AREAS)


def test_equal_levels_repeated_rows_and_gaps_in_levels_are_in_order(tmp_path):
    lines = [",,,surface,2,none", ",,,surface,3,20", ",,,surface,3,20", ",,,surface,5,20"]
    assert len(read_criteria([typed(tmp_path, *lines)], AREAS).rain) == 3


def test_a_compound_is_out_of_order_only_if_both_halves_are(tmp_path):
    def table(surface, basin):
        given = [("surface,2", surface), ("basin,2", basin), ("surface,3", 10), ("basin,3", 20)]
        return typed(tmp_path, *(f"{B},,豊川,compound_{key},{value}" for key, value in given))

    assert len(read_criteria([table(11, 20)], AREAS).rain) == 4
    assert len(read_criteria([table(10, 21)], AREAS).rain) == 4
    with pytest.raises(InputError, match="is above"):
        read_criteria([table(11, 21)], AREAS)


def test_lines_may_not_cross(tmp_path):
    file = typed(tmp_path, ",,,line,4,0:250 80:100", ",,,line,5,0:240 80:150")
    with pytest.raises(InputError, match=r"row 2: level 4 line is above level 5 line of .*row 3"):
        read_criteria([file], AREAS)


def test_later_sources_override_and_are_checked_together(tmp_path):
    higher = typed(tmp_path, f"{B},,,soil,2,170")
    with pytest.raises(InputError, match=r"mine.csv, row 2.* is above level 3 soil = 166"):
        read_criteria(["aichi", higher], AREAS)
    both = ["aichi", higher, typed(tmp_path, f"{B},,,soil,3,200", name="more.csv")]
    for edition in (2013, 2023, 2026):
        assert [a[0] for a in values(both, ("soil", 3), edition)] == [None, 200, 165]
    assert values([higher, "aichi"], ("soil", 2), 2023)[1] == [112] * 3


def test_known_areas_outside_the_region_are_skipped(tmp_path):
    file = typed(tmp_path, f"{A},,,soil,3,150", "2420200,,,soil,3,138")
    assert read_criteria([file], AREAS, ["2420200"]).rain.area_codes.tolist() == [A]
    with pytest.raises(InputError, match="no criteria for any of the region's areas"):
        read_criteria([file], AREAS[1:], [A, "2420200"])
    with pytest.raises(InputError, match="aichi has no criteria"):
        read_criteria(["aichi"], AREAS[:1])


def test_what_is_written_reads_back(tmp_path):
    line = np.linspace(250, 100, 151)
    rows = [
        row("soil_50y", 5, 251.25, cell=0),
        row("soil_50y", 5, np.nan, cell=1),
        row("soil_50y", 5, inf, cell=2),
        row("line", 4, line, cell=0),
        row("basin", 3, 12.5, cell=0, river=85101001),
    ]
    write_criteria(pd.DataFrame(rows).assign(source="fitted"), tmp_path / "fitted.csv")
    assert "0:250 150:100,fitted,1" in (tmp_path / "fitted.csv").read_text("utf-8")
    criteria = read_criteria([tmp_path / "fitted.csv"], AREAS).rain
    assert criteria.value.tolist() == [251.25, inf, 100, 12.5]
    assert criteria.river_number.tolist() == [-1, -1, -1, 85101001]
    assert (criteria.source == Source.FITTED).all()
    np.testing.assert_allclose(criteria.lines, [line])


def test_bad_criteria_are_not_written(tmp_path):
    with pytest.raises(InputError, match="rises"):
        write_criteria(pd.DataFrame([row("line", 4, np.arange(1, 152))]), tmp_path / "bad.csv")
    assert not list(tmp_path.iterdir())


@given(st.lists(st.sampled_from([0, 0, 0, 1, 0.333, 7]), min_size=151, max_size=151))
def test_a_line_survives_its_text(falls):
    line = 1500.25 - np.cumsum(falls)
    again = parse_line(line_text(line))
    np.testing.assert_allclose(again, line, atol=0.006)
    assert (np.diff(again) <= 0).all()


def test_jmas_surface_table_and_targets(tmp_path):
    rows = [[110000, code(0), 10, 20, -1, 30], [110000, code(1), 11, 21, "−", ""]]
    files = [
        jma_file(tmp_path / "a.csv", [*SURFACE, "備考"], [[*r, "x"] for r in rows]),
        jma_file(tmp_path / "b.csv", PLACE, [[A, code(1)]]),
    ]
    assert values(files, ("surface", 3))[0] == [20, 21, None, None]
    assert values(files, ("surface", 4))[0] == [inf, inf, None, None]
    assert values(files, ("surface", 5))[0] == [30, None, None, None]
    assert values(files, ("surface_target", 4))[0] == [0, 1, 0, 0]
    assert default_edition(region_with(read_criteria(files[:1], AREAS).rain)) == 2026


def test_jmas_repeated_rows_keep_the_lowest(tmp_path):
    rows = [[A, code(0), 10, 21, 25, 30], [A, code(0), 11, 20, 25, 30]]
    with pytest.warns(InputWarning, match="row 3.*lowest"):
        criteria = read_criteria([jma_file(tmp_path / "a.csv", SURFACE, rows)], AREAS).rain
    assert criteria.value.tolist() == [10, 20, 25, 30]


@pytest.mark.parametrize(("name", "level"), [("2_1_aichi", 5), ("２_２", 4), ("table2-3 (1)", 2)])
def test_jmas_lines_take_their_level_from_the_name(tmp_path, name, level):
    line = list(range(300, 149, -1))
    rows = [[A, code(0), *line], [A, code(1), *line], [A, code(2), *["－"] * 151]]
    file = jma_file(tmp_path / f"{name}.csv", LINES, rows)
    assert values([file], ("line", level))[0] == [150, 150, inf, None]
    assert read_criteria([file], AREAS).rain.lines.tolist() == [line]


@pytest.mark.parametrize(
    ("name", "header", "entries", "cause"),
    [
        ("lines", LINES, [200] * 151, "Start the name with 2_1"),
        ("2_2", LINES, [200] * 150 + [201], "row 3.*rises"),
        ("2_2", LINES, [200] * 150 + [-1], "row 3.*gaps"),
        ("2_2", LINES[:-1], [200] * 150, "no column"),
        ("1_1", SURFACE, [20, 10, 30, 40], "row 3.*is above"),
        ("1_1", SURFACE, [10, "n/a", 30, 40], "row 3: n/a .* is not a number"),
        ("1_1", SURFACE[:-1], [10, 20, 30], "no column"),
        ("1_1", [*PLACE, "表面雨量指数"], [10], "Restore JMA's headings"),
        ("1_2", [*PLACE, *BASIN[4:]], [10] * 8, "Restore JMA's headings"),
        ("1_2", BASIN, ["", "豊川", *[10] * 8], "row 3.*河川番号 is blank"),
    ],
)
def test_bad_jma_tables(tmp_path, name, header, entries, cause):
    file = jma_file(tmp_path / f"{name}.csv", header, [[A, code(0), *entries]])
    with pytest.raises(InputError, match=cause):
        read_criteria([file], AREAS)


def test_jmas_earlier_soil_table(tmp_path):
    header = (
        "土壌雨量指数基準\n市町村等をまとめた地域,市町村等,地域メッシュコード（１km格子対応）,"
        "土壌雨量指数基準（注意報）,土壌雨量指数基準（警報）"
    )
    lines = [
        f"東三河,豊橋市,{code(4)},112,170",
        f",豊橋市,{code(5)},140,－",
        f",湖西市,{code(8)},99,180",
    ]
    file = typed(tmp_path, *lines, header=header)
    assert values([file], ("soil", 3), 2023)[1:] == [[None, 170, inf], [180, None]]
    with pytest.raises(InputError, match="names none of the region's areas"):
        read_criteria([file], AREAS[:1])


@pytest.fixture(scope="module")
def aichi():
    return amadoi.open_region("aichi")


def test_the_bundled_tables_are_whole(aichi):
    rows = aichi.criteria
    counts = Counter(rows.key(row) for row in np.flatnonzero(np.isfinite(rows.value)))
    assert [counts[name, level] for name in ("surface", "soil") for level in (2, 3)] == [
        56,
        56,
        56,
        39,
    ]
    assert [counts[name, level] for name in ("basin", "compound_basin") for level in (2, 3)] == [
        147,
        147,
        160,
        105,
    ]
    assert counts["record_rain", 4] == 56
    assert default_edition(aichi) == 2023


def test_the_17_exempt_municipalities_stay_exempt():
    region = amadoi.open_region("aichi", estimate_missing=True)
    for key in (("soil", 3), ("soil", 5), ("line", 4), ("line", 5)):
        limits = region.placed(2026).limits[key]
        assert not limits.incomplete.any()
        exempt = region.areas["name"][region.zones.any(limits.value == inf)]
        assert " ".join(exempt) == (
            "一宮市 津島市 江南市 稲沢市 知立市 岩倉市 愛西市 清須市 北名古屋市 弥富市 あま市 "
            "豊山町 大口町 扶桑町 大治町 蟹江町 飛島村"
        )


def test_the_manuals_example_reads(aichi, tmp_path):
    manual = (Path(__file__).parents[3] / "docs/how-to/add-criteria.md").read_text("utf-8")
    header, *lines = manual.split("```csv\n")[1].split("```")[0].splitlines()
    criteria = read_criteria([typed(tmp_path, *lines, header=header)], aichi.areas).rain
    limits = place(replace(aichi, criteria=criteria), 2023).limits["soil", 3]
    assert (limits.value == 180).sum() == 1
