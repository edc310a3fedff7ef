"""The table of the warnings that JMA issued, as spells, with the periods that were watched.

A spell is one level of one hazard in one area, from `start` up to `end`. An area without a spell
was calm only while it was watched. So that no copy of the file can lose that, the watched periods
are rows of the same table: their hazard is "watched", and their area is a forecast office.
"""

import os
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...kernels.arrays import Array
from .. import times
from ..errors import InputError
from ..files.csv_writer import write_csv
from ..files.tables import Table, read_table
from ..names import plain_name

VERSION = 1
COLUMNS = ["area_code", "hazard", "level", "start", "end"]
WATCHED_COLUMNS = ["office", "area_code", "hazard", "start", "end", "reported"]
# A mistyped one would pass for a warning that was never issued, so no other is taken.
HAZARDS = ("heavy_rain", "landslide", "inundation", "flood", "record_rain")
WATCHED = "watched"
FRESH_FOR = 25 * times.MINUTE  # a look every 10 minutes may fail once


class Issued(NamedTuple):
    """Times are UTC, without a zone. A period holds its start, and not its end."""

    spells: pd.DataFrame  # COLUMNS and JMA's `name`. `end` is NaT if it stood when last seen
    watched: pd.DataFrame  # WATCHED_COLUMNS. `reported` is the time of the period's last report
    is_plain: bool = False  # the file does not say when it watched, so `watched` is inferred


class InForce(NamedTuple):
    """JMA's levels as last seen. An area and hazard without a row is unknown, not calm."""

    # area_code, hazard, level (0 for none), name, start (NaT at level 0), office, seen, and
    # stale: whether `seen` is too long ago for the level to be shown as the present one.
    levels: pd.DataFrame
    seen: dict[str, np.datetime64]  # by office


def read_issued(path: str | os.PathLike[str]) -> Issued:
    """Open a table that `fetch warnings` keeps, or a plain one of the five COLUMNS.

    A plain table is taken to have watched the areas and hazards that it names, from its first
    time to its last.
    """
    return issued_in(read_table(path, COLUMNS))


def issued_in(table: Table, timezone: str | None = None) -> Issued:
    """`timezone` is that of a plain table's times, if they do not say."""
    if not table.find("version") or not table.find("watched_areas"):
        spells = _spells(table, timezone)
        return Issued(spells, _span(spells), is_plain=True)
    _refuse(
        table,
        table.numbers("version") != VERSION,
        f"this release reads only version {VERSION}. Upgrade Amadoi, or correct the column",
    )
    is_watch = _hazards(table, "hazard") == WATCHED
    return Issued(_spells(table.take(~is_watch)), _watched(table.take(is_watch)))


def write_issued(issued: Issued, path: Path) -> None:
    keys = ["office", "hazard", "start", "end", "reported"]
    watched = issued.watched.groupby(keys)["area_code"].agg(" ".join).reset_index()
    names = {"area_code": "watched_areas", "hazard": "watched_hazard", "office": "area_code"}
    watched = watched.rename(columns=names).assign(hazard=WATCHED)
    rows = pd.concat([issued.spells.sort_values(["start", *COLUMNS[:2]]), watched])
    rows = rows.reset_index(drop=True).astype({"level": "Int8"}).assign(version=VERSION)
    write_csv(
        rows[[*COLUMNS, "name", "version", "reported", "watched_hazard", "watched_areas"]], path
    )


def in_force(path: str | os.PathLike[str]) -> InForce:
    """What a table says of the present. A file that is not there yet knows nothing."""
    spells, watched, _ = read_issued(path) if Path(path).exists() else no_warnings_yet()
    last = watched[watched["end"] == watched.groupby(["office", "hazard"])["end"].transform("max")]
    key = COLUMNS[:2]
    last = last.sort_values("end").drop_duplicates(key, keep="last")
    standing = spells[spells["end"].isna()].sort_values("level").drop_duplicates(key, keep="last")
    levels = last[[*key, "office", "end"]].rename(columns={"end": "seen"})
    levels = levels.merge(standing.drop(columns="end"), on=key, how="left")
    levels = levels.assign(
        level=levels["level"].fillna(0).astype(int),
        name=levels["name"].fillna(""),
        stale=levels["seen"] < times.clock() - FRESH_FOR,
    )
    seen = levels.groupby("office")["seen"].max()
    return InForce(
        levels.sort_values(key, ignore_index=True),
        dict(zip(seen.index, seen.to_numpy("datetime64[s]"), strict=True)),
    )


def no_warnings_yet() -> Issued:
    return Issued(frame_of([], [*COLUMNS, "name"]), frame_of([], WATCHED_COLUMNS))


def frame_of(rows: list[tuple[object, ...]], columns: list[str]) -> pd.DataFrame:
    """Rows whose times are seconds since 1970, or None."""
    kinds = dict.fromkeys(("start", "end", "reported"), "datetime64[s]") | {"level": "int64"}
    values = zip(*rows, strict=True) if rows else [()] * len(columns)
    pairs = zip(columns, values, strict=True)
    return pd.DataFrame({name: np.array(column, kinds.get(name, "U")) for name, column in pairs})


def _spells(table: Table, timezone: str | None = None) -> pd.DataFrame:
    area, level = table.codes("area_code", 7), table.numbers("level")
    hazard = _hazards(table, "hazard")
    start, end = table.times("start", timezone), table.times("end", timezone, optional=True)
    _refuse(table, (area == "") | (hazard == ""), "area_code or hazard is blank. Fill it in")
    unknown = f"the hazard is none of {', '.join(HAZARDS)}. Correct it, or delete the row"
    _refuse(table, ~np.isin(hazard, HAZARDS), unknown)
    _refuse(table, ~np.isin(level, (1, 2, 3, 4, 5)), "the level is not 1 to 5. Correct it")
    _refuse(table, end < start, "the spell ends before it starts. Correct it")
    name = table.text("name") if table.find("name") else np.full(len(table), "")
    values = area, hazard, level.astype(np.int64), start, end, name
    return pd.DataFrame(dict(zip([*COLUMNS, "name"], values, strict=True)))


def _hazards(table: Table, column: str) -> Array:
    """Equal for heavy_rain and Heavy Rain, in letters of either width."""
    position, words = pd.factorize(table.text(column).astype(object))
    known = {word.replace("_", ""): word for word in (*HAZARDS, WATCHED)}
    plain = (re.sub("[-_.]", "", plain_name(word)) for word in words)
    return np.array([known.get(word, word) for word in plain], str)[position]


def _watched(table: Table) -> pd.DataFrame:
    hazard = _hazards(table, "watched_hazard")
    _refuse(table, ~np.isin(hazard, HAZARDS), "watched_hazard is not a hazard. Correct it")
    # A spreadsheet drops the leading zero of a code that stands alone.
    areas = [[code.zfill(7) for code in row.split()] for row in table.text("watched_areas")]
    each = np.repeat(np.arange(len(table)), list(map(len, areas)))
    values = (
        table.codes("area_code", 6)[each],
        np.array([code for row in areas for code in row], str),
        hazard[each],
        *(table.times(column)[each] for column in WATCHED_COLUMNS[3:]),
    )
    return pd.DataFrame(dict(zip(WATCHED_COLUMNS, values, strict=True)))


def _span(spells: pd.DataFrame) -> pd.DataFrame:
    if spells.empty:
        return no_warnings_yet().watched
    areas, hazards = (spells[[column]].drop_duplicates() for column in COLUMNS[:2])
    last = pd.concat([spells["start"], spells["end"]]).max()
    rows = areas.merge(hazards, how="cross")
    return rows.assign(office="", start=spells["start"].min(), end=last, reported=last)[
        WATCHED_COLUMNS
    ]


def _refuse(table: Table, wrong: Array, cause: str) -> None:
    if wrong.any():
        raise InputError(f"{table.where(int(wrong.argmax()))}: {cause}.")
