"""Result tables, as they come from the library or from a CSV, made ready to draw."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ....geodata.errors import InputError
from ....geodata.region.region import Region
from ....kernels.arrays import Array, Ints, Mask, Times
from ....pipeline.levels.table import NOT_ASSESSED
from ..spread import chance_classes


def check_columns(table: pd.DataFrame, columns: tuple[str, ...], source: str) -> None:
    if missing := [name for name in columns if name not in getattr(table, "columns", ())]:
        raise InputError(f"The table lacks {', '.join(missing)}. Pass one from {source}.")


def times_of(table: pd.DataFrame) -> Times:
    """Times without a zone are UTC."""
    utc = pd.to_datetime(table["time"], utc=True).dt.tz_localize(None)
    return utc.to_numpy().astype("datetime64[s]")


def codes_of(column: "pd.Series[str]", digits: int) -> "pd.Series[str]":
    """Codes as text. pandas reads them from a CSV as numbers, and Hokkaido's lose their zero."""
    text = column.astype(str)
    return text.str.zfill(digits) if pd.api.types.is_integer_dtype(column) else text


@dataclass(frozen=True)
class AreaLevels:
    """The level in force in each area that a table names. Arrays are (time, area)."""

    times: Times
    areas: Ints  # positions in the region
    level: Ints
    degraded: Mask
    estimated: Mask
    only_changes: bool  # the table does not have every row at every time

    def highest(self) -> tuple[Ints, Mask, Mask]:
        """Each area's highest level, whether it was ever degraded, and whether it is estimated."""
        level, estimated = _highest(self.level, self.estimated, axis=0)
        return level, np.logical_or.reduce(self.degraded), estimated


def area_levels(
    table: pd.DataFrame, region: Region, hazard: str | None, chance_of: int | None = None
) -> AreaLevels:
    """A row holds until the next of its area and hazard. Before the first, the level is 0.

    With `chance_of`, the classes of that level's chance stand in place of levels.
    """
    columns = ("time", "area_code", "hazard", "level", "quality")
    check_columns(table, columns, "`decide` or `level_changes`, or warnings.csv")
    if chance_of is not None or "chance" in table.columns:
        table = _as_classes(table, hazard, chance_of)
    rows = table if hazard is None else table[table["hazard"] == hazard]
    if rows.empty:
        has = ", ".join(table["hazard"].unique()) or "none"
        raise InputError(f"The table has no rows for {hazard or 'any hazard'}. It has: {has}.")
    codes = codes_of(rows["area_code"], 7)
    position = pd.Index(region.areas["code"]).get_indexer(pd.Index(codes))
    if (position < 0).any():
        raise InputError(f"The region {region.name} has no area {codes[position < 0].iloc[0]}.")
    times, time = np.unique(times_of(rows), return_inverse=True)
    areas, area = np.unique(position, return_inverse=True)
    kind, hazards = pd.factorize(rows["hazard"])
    row = np.full((len(times), len(areas), len(hazards)), -1)
    row[time, area, kind] = np.arange(len(rows))
    latest = np.maximum.accumulate((row >= 0) * np.arange(len(times))[:, None, None])
    in_force = np.take_along_axis(row, latest, axis=0)

    def spread(column: Array, blank: object) -> Array:
        return np.where(in_force < 0, np.array(blank), column[in_force])

    degraded, estimated = (
        spread(rows["quality"].str.contains(word).to_numpy(bool), False)
        for word in ("degraded|coarse", "estimated")
    )
    by_hazard = spread(rows["level"].fillna(NOT_ASSESSED).to_numpy(int), 0)
    level, estimated = _highest(by_hazard, estimated, axis=2)
    degraded = np.logical_or.reduce(degraded, axis=2)
    return AreaLevels(times, areas, level, degraded, estimated, bool((row < 0).any()))


def _as_classes(table: pd.DataFrame, hazard: str | None, level: int | None) -> pd.DataFrame:
    check_columns(table, ("chance",), "`level_chances`, or leave `level` out")
    own = table["hazard"] == hazard
    rows = table[own] if own.any() else table
    if level not in (levels := sorted(set(rows["level"].tolist()))):
        raise InputError(f"A figure shows the chance of one level. Give `level`, one of {levels}.")
    rows = rows[rows["level"] == level]
    chance = rows["chance"].to_numpy(float, na_value=np.nan)
    classes = chance_classes(chance).astype(int)
    return rows.assign(level=np.where(np.isnan(chance), NOT_ASSESSED, classes))


def _highest(levels: Ints, estimated: Mask, axis: int) -> tuple[Ints, Mask]:
    """Any level stands, but calm needs all to be calm. One firm criterion makes a level firm."""
    top = levels.max(axis=axis, keepdims=True)
    firm = ((levels == top) & ~estimated).any(axis=axis)
    level = top.squeeze(axis)
    level = np.where(level == 0, levels.min(axis=axis), level)
    return level, np.where(level == 0, estimated.any(axis=axis), ~firm) & (level != NOT_ASSESSED)
