"""JMA's warnings in a region, from any of the forms in which people hold them."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from ..errors import InputError, warn
from ..files.listing import TABLES, find_files, named
from ..files.tables import read_table
from . import issued, status_archive
from .issued import Issued
from .telegrams import read_telegrams
from .watch import Watch


def read_record(names: Sequence[Path], areas: pd.DataFrame, timezone: str | None = None) -> Issued:
    """Tables of spells, the archive's tables and JMA's XML, as files, folders or globs.

    `areas` are a region's. `is_plain` says that some of `watched` is inferred.
    """
    files = find_files(names, (*TABLES, ".xml"), "issued warnings")
    files = [file for file in files if not file.name.startswith("warning_headline_")] or files
    for file in files:
        if file.is_dir() or file.suffix.lower() == ".zip":
            raise InputError(
                f"{file} holds no table or telegram that can be read. Give a table of spells, "
                "warning_status files or JMA's .xml files, and unpack any that are zipped."
            )
    codes = set(areas["code"])
    telegrams = [file for file in files if file.suffix.lower() == ".xml"]
    expected = (*issued.COLUMNS, *status_archive.COLUMNS)
    tables = [read_table(file, expected) for file in files if file.suffix.lower() != ".xml"]
    statuses = [table for table in tables if table.find(*status_archive.COLUMNS[2:])]
    parts = [issued.issued_in(t, timezone) for t in tables if not any(t is s for s in statuses)]
    parts = [_widened(part, areas) if part.is_plain else part for part in parts]

    watch = Watch(issued.no_warnings_yet())
    held = read_telegrams(telegrams) if telegrams else []
    for report, until in (*held, *status_archive.read_statuses(statuses, codes)):
        if (report := report.within(codes)).levels:
            watch.add(report, until)
    parts.append(watch.table())

    spells = pd.concat([_closed(part) for part in parts], ignore_index=True)
    watched = pd.concat([part.watched for part in parts], ignore_index=True)
    if not watched["area_code"].isin(codes).any():
        raise InputError(
            f"{named(files)} says nothing of any area of the region, such as {min(codes)}. "
            "Give the warnings of its own forecast office, by JMA's codes of 7 digits."
        )
    _note_strangers(files, spells["area_code"], codes)
    spells, watched = (frame[frame["area_code"].isin(codes)] for frame in (spells, watched))
    return Issued(spells, watched, any(part.is_plain for part in parts))


def _closed(part: Issued) -> pd.DataFrame:
    """A spell that still stood ends where its own record does, and not where a later one does."""
    last = part.watched.groupby(issued.COLUMNS[:2])["end"].max().reset_index(name="last")
    spells = part.spells.merge(last, on=issued.COLUMNS[:2])
    return spells.assign(end=spells["end"].fillna(spells["last"])).drop(columns="last")


def _widened(plain: Issued, areas: pd.DataFrame) -> Issued:
    """A table that names most of an office's areas is taken to have watched the calm ones too.

    Otherwise a false alarm could count only where JMA warned at some other time.
    """
    is_named = areas["code"].isin(plain.watched["area_code"])
    share = is_named.groupby(areas["prefecture_code"]).transform("mean")
    codes = areas.loc[is_named | (share > 0.5), ["code"]].rename(columns={"code": "area_code"})
    periods = plain.watched.drop(columns="area_code").drop_duplicates()
    watched = pd.concat([plain.watched, periods.merge(codes, how="cross")])
    return plain._replace(watched=watched.drop_duplicates())


def _note_strangers(files: list[Path], listed: "pd.Series[str]", codes: set[str]) -> None:
    """A municipality that JMA splits is easily given by its own code, which is no area's."""
    towns = {code[:5] for code in codes}
    if odd := [c for c in set(listed) - codes if c.removeprefix("00")[:5] in towns]:
        warn(
            f"{named(files)}: {len(odd):,} codes, such as {min(odd)}, are of the region's "
            "municipalities but not of its areas, and are left out. Use JMA's codes of 7 digits."
        )
