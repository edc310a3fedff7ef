"""`amadoi assess`: the hazards that are decided from a table of values, without a model."""

import os
from collections import deque
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pandas as pd

from ..geodata.errors import InputError
from ..geodata.files.atomic import new_folder
from ..geodata.files.csv_writer import write_csv
from ..geodata.other_hazards.observations import read_observations
from ..geodata.region.region import Region
from ..geodata.region.store import RegionLike, as_region
from ..geodata.times import from_datetime, parse_time, show_time, to_seconds
from ..pipeline.levels.lifecycle import with_changes
from ..pipeline.levels.table import chosen, to_table
from ..pipeline.other_hazards.assessor import Assessor
from ..pipeline.other_hazards.moments import Logbook

Source = pd.DataFrame | str | os.PathLike[str]


def assess(
    table: Source,
    region: RegionLike,
    rules: str | int | None = None,
    *,
    previous: pd.DataFrame | None = None,
    at: str | datetime | np.datetime64 | None = None,
    timezone: str | None = None,
) -> pd.DataFrame:
    """The level of each hazard other than rain in each area, as `decide` gives it. Unofficial.

    `table` is a DataFrame or a file with the columns `time`, `place`, `element` and `value`, and
    optionally `forecast` and `zone`. It is followed through time, and the result is that at its
    last observation, or `at` a time. What has no fresh value has the level NA, never 0.

    `rules` is 2013, 2023 or 2026. Pass the last result as `previous` to carry its warnings on.
    Datetimes without a zone are UTC, and text without one is refused, unless `timezone` says.
    """
    region = as_region(region)
    assessor = Assessor(region, rules)
    logbook = _logbook(table, assessor, _moment(at), timezone)
    before = None if previous is None else assessor.rows(previous)
    return assessor.table(deque(assessor.steps(logbook, before), maxlen=1)[0])


def assess_to(
    out: Path,
    table: Path,
    region: Region,
    rules: str | None,
    *,
    at: np.datetime64 | None,
    timezone: str | None,
) -> None:
    """Write every change of level and the last levels, and show those in force."""
    from .products.in_force import show_in_force

    assessor = Assessor(region, rules)
    changes = []
    for rows, new in with_changes(assessor.steps(_logbook(table, assessor, at, timezone))):
        changes.append(chosen(rows, new))
    log, levels = to_table(*changes), assessor.table(rows)
    with new_folder(out) as draft:
        write_csv(log, draft / "warnings.csv")
        write_csv(levels, draft / "last_levels.csv")
    title = f"In force at {show_time(rows['time'][0])} under the rules of {assessor.edition}"
    show_in_force(levels, title, f"Wrote {len(log):,} changes to {out / 'warnings.csv'}.")


def _logbook(
    table: Source, assessor: Assessor, at: np.datetime64 | None, timezone: str | None
) -> Logbook:
    until = None if at is None else to_seconds(at)
    return Logbook(read_observations(table, assessor.lookup, timezone), until)


def _moment(at: str | datetime | np.datetime64 | None) -> np.datetime64 | None:
    if at is None:
        return None
    if isinstance(at, str):
        return parse_time(at, "at")
    if not isinstance(at, datetime | np.datetime64) or pd.isna(at):
        raise InputError(f"`at` must be a time, not {at!r}.")
    if isinstance(at, datetime):
        return from_datetime(at if at.tzinfo else at.replace(tzinfo=UTC))
    return at
