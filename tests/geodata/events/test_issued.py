"""The table of issued warnings: what a user may hand in, and what watching writes."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from toy import MINUTE, NOW

from amadoi.geodata import times
from amadoi.geodata.errors import InputError
from amadoi.geodata.events import watch as watch_module
from amadoi.geodata.events.issued import in_force, no_warnings_yet, read_issued
from amadoi.geodata.events.reports import CALM, Level, Report
from amadoi.geodata.events.watch import Watch, watching

HEAD = "area_code,hazard,level,start,end\n"
AREA = "0120200"


def report(minute, level):
    levels = {AREA: Level(level, f"L{level}") if level else CALM}
    return Report("017000", "landslide", NOW + minute * MINUTE, levels, {})


def look(path, minute, reported, level):
    with watching(path) as watch:
        watch.add(report(reported, level), NOW + minute * MINUTE)


def minutes(frame, *columns):
    """With -1 for an open end."""
    shown = {c: ((frame[c] - NOW) / MINUTE).fillna(-1) for c in ("start", "end")}
    return frame.assign(**shown)[[*columns, "start", "end"]].to_numpy().tolist()


def test_a_plain_table_is_taken_to_have_watched_throughout(tmp_path):
    (path := tmp_path / "plain.csv").write_text(
        f"{HEAD}120200,Ｆｌｏｏｄ,2,2024-07-01T09:00+09:00,2024-07-01T01:00Z\n"
        "2120100,flood,3,2024-07-01T11:00+09:00,\n"
    )
    spells, watched, is_plain = read_issued(path)
    assert minutes(spells, "area_code", "hazard", "level") == [
        [AREA, "flood", 2, 0, 60],
        ["2120100", "flood", 3, 120, -1],
    ]
    assert is_plain and minutes(watched) == [[0, 120]] * 2
    before = path.read_bytes()
    with pytest.raises(InputError, match="choose another file"):
        look(path, 0, 0, 0)
    assert path.read_bytes() == before


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("2120100,flood,0,2024-07-01T00:00Z,", "not 1 to 5"),
        ("2120100,flood,6,2024-07-01T00:00Z,", "not 1 to 5"),
        ("2120100,flood,2.5,2024-07-01T00:00Z,", "not 1 to 5"),
        ("2120100,flod,2,2024-07-01T00:00Z,", "none of heavy_rain"),
        ("2120100,,2,2024-07-01T00:00Z,", "blank"),
        ("2120100,flood,2,2024-07-01T00:00Z,2024-06-30T23:59Z", "ends before"),
        ("2120100,flood,2,2024-07-01 00:00,", "zone"),
    ],
)
def test_a_wrong_row_is_named(tmp_path, row, message):
    (path := tmp_path / "plain.csv").write_text(HEAD + row)
    with pytest.raises(InputError, match=rf"plain\.csv.*2.*{message}"):
        read_issued(path)


def test_spells_go_on_over_restarts(tmp_path):
    path = tmp_path / "issued.csv"
    for seen in (10, 0, 0), (20, 15, 2), (30, 15, 2), (40, 33, 3), (50, 47, 0), (60, 55, 2):
        look(path, *seen)
    spells, watched, is_plain = read_issued(path)
    assert minutes(spells, "level") == [[2, 15, 33], [3, 33, 47], [2, 55, -1]]
    assert minutes(watched, "office", "area_code") == [["017000", AREA, 0, 60]] and not is_plain


@pytest.mark.parametrize(
    ("reported", "spell", "periods"),
    [(34, [0, 34], [[0, 90]]), (35, [0, 35], [[0, 90]]), (36, [0, 10], [[0, 10], [36, 90]])],
)
def test_a_long_pause_is_not_watched(tmp_path, reported, spell, periods):
    look(path := tmp_path / "issued.csv", 10, 0, 3)
    look(path, 90, reported, 0)
    spells, watched, _ = read_issued(path)
    assert (minutes(spells), minutes(watched)) == ([spell], periods)


def test_a_report_that_still_stands_accounts_for_the_pause(tmp_path):
    look(path := tmp_path / "issued.csv", 10, 0, 3)
    look(path, 900, 0, 3)
    spells, watched, _ = read_issued(path)
    assert (minutes(spells), minutes(watched)) == ([[0, -1]], [[0, 900]])


@given(st.lists(st.sampled_from([0, 2, 3, 4]), min_size=1, max_size=6), st.randoms())
def test_order_and_repeats_change_nothing(levels, random):
    held = [(report(20 * n, level), NOW + 20 * (n + 1) * MINUTE) for n, level in enumerate(levels)]
    tables = []
    for order in held, random.sample(held * 2, 2 * len(held)):
        table = no_warnings_yet()
        for one in order:
            (watch := Watch(table)).add(*one)
            table = watch.table()
        tables.append(table)
    assert tables[0].spells.equals(tables[1].spells)
    assert minutes(tables[1].watched) == [[0, 20 * len(levels)]]


@pytest.mark.parametrize(("age", "stale"), [(24, False), (25, False), (26, True)])
def test_a_level_that_was_seen_long_ago_is_stale(tmp_path, monkeypatch, age, stale):
    path = tmp_path / "issued.csv"
    assert in_force(path).levels.empty
    look(path, 10, 0, 3)
    monkeypatch.setattr(times, "clock", lambda: NOW + (10 + age) * MINUTE)
    levels, seen = in_force(path)
    assert levels[["area_code", "level", "stale"]].to_numpy().tolist() == [[AREA, 3, stale]]
    assert seen == {"017000": NOW + 10 * MINUTE}


def test_a_spreadsheet_may_drop_leading_zeros_but_a_later_version_is_refused(tmp_path):
    look(path := tmp_path / "issued.csv", 10, 0, 3)
    text, before = path.read_text("utf-8"), read_issued(path)
    saved = text.replace(AREA, AREA[1:]).replace("017000", "17000").replace(",1,", ",1.0,")
    path.write_text(saved.replace(",watched,", ",Watched,"), "utf-8")
    assert all(a.equals(b) for a, b in zip(before[:2], read_issued(path), strict=False))
    path.write_text(text.replace(",1,", ",2,"), "utf-8")
    with pytest.raises(InputError, match="only version 1"):
        read_issued(path)


def test_two_writers_take_turns(tmp_path, monkeypatch):
    monkeypatch.setattr(watch_module, "WAIT_SECONDS", 0)
    with watching(path := tmp_path / "issued.csv"), pytest.raises(InputError, match="Another"):
        look(path, 10, 0, 3)
    look(path, 10, 0, 2)
    assert read_issued(path).spells["level"].tolist() == [2]


def test_a_real_archive(samples):
    spells = read_issued(samples / "issued/japan-2025.csv").spells
    assert len(spells) == 9172 and set(spells["hazard"]) == {"heavy_rain", "flood"}
    assert spells["start"][0] == np.datetime64("2025-03-02T19:03")
