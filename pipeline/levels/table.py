"""The result table, which all hazards share: a row per area and hazard."""

from collections.abc import Iterator
from enum import IntFlag, auto
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from ...geodata.errors import InputError, check_type
from ...kernels import life_cycle
from ...kernels.arrays import Array, Mask

# The table as plain columns, which a step of a replay can afford and a DataFrame cannot.
Rows = dict[str, Array]

NOT_ASSESSED = life_cycle.NOT_ASSESSED  # in `Rows`; NA in the table
NEVER = np.datetime64("NaT", "s")


class Quality(IntFlag):
    """Why a row may be less than the truth."""

    # Rain or values are missing now, or the level could be higher for a gap.
    DEGRADED = life_cycle.DEGRADED
    PARTIAL = life_cycle.PARTIAL  # a criterion, a condition or part of the forecast is unchecked
    ESTIMATED = life_cycle.ESTIMATED  # the threshold is an estimate
    BORROWED = auto()  # the criteria are those of another edition
    ASSUMED = auto()  # slope or urban share stand in for real ones
    SPIN_UP = auto()  # the tanks started recently, and may read low
    FORECAST = auto()  # the rain taken as fallen is from a forecast
    FILLED = life_cycle.FILLED  # an estimate stood in for missing rain, and still bears on values
    RECOVERED = auto()  # the amounts of rain were recovered from the classes of a coloured map
    ADJUSTED = life_cycle.ADJUSTED  # the threshold was scaled by a factor for the kind of rain
    COARSE = auto()  # of a chance: the ensemble's grid or time step cannot hold the peaks


GOOD = Quality(0)


@cache
def quality_text(bits: int) -> str:
    words = (str(flag.name).lower().replace("_", "-") for flag in Quality(bits))
    return ", ".join(words) or "ok"


@cache
def _quality_bits(text: str) -> int:
    words = text.upper().replace("-", "_").split(", ")
    return sum(flag for flag in Quality if flag.name in words)


# Each column's kind, in the order of the table. docs/outputs.md says what they mean.
COLUMNS = {
    "time": "time",
    "status": "text",
    "area_code": "text",
    "area_name": "text",
    "hazard": "text",
    "level": "integer",
    "name": "text",
    "alert_level": "integer",
    "criterion": "text",
    "value": "number",
    "threshold": "number",
    "source": "text",
    "paired_value": "number",
    "paired_threshold": "number",
    "mesh_code": "integer",
    "river": "text",
    "time_reached": "time",
    "cells": "integer",
    "description": "text",
    "quality": "flags",
    "assessed_to": "integer",
    "last_met": "time",
    "soil_tank_2": "number",
    "unadjusted_threshold": "number",
}
_ADDED = {"unadjusted_threshold"}  # tables of earlier releases lack these
_BLANK: dict[str, tuple[Any, Any]] = {
    "time": (NEVER, "datetime64[s]"),
    "text": ("", object),
    "integer": (-1, np.int64),
    "number": (np.nan, np.float64),
    "flags": (0, np.uint16),
}
_ONE_BLANK = {kind: np.full(1, *blank) for kind, blank in _BLANK.items()}


def blank_rows(count: int) -> Rows:
    """Rows that are not assessed and have no evidence."""
    return {name: _ONE_BLANK[kind].repeat(count) for name, kind in COLUMNS.items()}


def blank_table(areas: pd.DataFrame, hazards: list[str]) -> Rows:
    """Blank rows by hazard, then area."""
    return blank_rows(len(hazards) * len(areas)) | {
        "area_code": np.tile(areas["code"].to_numpy(object), len(hazards)),
        "area_name": np.tile(areas["name"].to_numpy(object), len(hazards)),
        "hazard": np.repeat(np.array(hazards, object), len(areas)),
    }


def chosen(rows: Rows, which: Array) -> Rows:
    return {name: column[which] for name, column in rows.items()}


def by_area(rows: Rows, wanted: Mask | None = None) -> Rows:
    """The rows, or the `wanted` ones, by area and then in the order that they had."""
    which = np.arange(len(rows["level"])) if wanted is None else np.flatnonzero(wanted)
    return chosen(rows, which[np.argsort(rows["area_code"][which], stable=True)])


def to_table(*parts: Rows) -> pd.DataFrame:
    """Times are UTC without a zone, as in xarray."""
    parts = parts or (blank_rows(0),)
    return pd.DataFrame(
        {
            name: _shown(np.concatenate([rows[name] for rows in parts]), kind)
            for name, kind in COLUMNS.items()
        }
    )


def _shown(column: Array, kind: str) -> Any:
    if kind == "integer":
        return pd.arrays.IntegerArray(column.astype(np.int64), column < 0)
    if kind == "number":
        return column.round(4)  # a float32 threshold of 12.8 is 12.80000019
    if kind == "flags":
        return pd.Series([quality_text(bits) for bits in column.tolist()], dtype=str)
    return pd.Series(column, dtype=str) if kind == "text" else column


def from_table(table: pd.DataFrame, like: Rows | None = None) -> Rows:
    """An earlier result, in the order of `like` if given. What it does not have is blank."""
    check_type(table, pd.DataFrame, "previous", "which is an earlier result")
    if missing := [name for name in COLUMNS if name not in {*table.columns, *_ADDED}]:
        raise InputError(f"`previous` must be an earlier result, but lacks {', '.join(missing)}.")
    rows = {
        name: _plain(table[name], kind) if name in table else np.full(len(table), *_BLANK[kind])
        for name, kind in COLUMNS.items()
    }
    if like is None:
        return rows
    row_of = {key: row for row, key in enumerate(keys_of(rows))}
    position, blank = np.array([row_of.get(key, -1) for key in keys_of(like)], int), blank_rows(1)
    return {name: np.append(column, blank[name])[position] for name, column in rows.items()}


def keys_of(rows: Rows) -> Iterator[tuple[str, str]]:
    return zip(map(str, rows["area_code"].tolist()), rows["hazard"].tolist(), strict=True)


def _plain(column: "pd.Series[Any]", kind: str) -> Array:
    blank, dtype = _BLANK[kind]
    if kind == "flags":
        return np.array([_quality_bits(str(text)) for text in column.tolist()], dtype)
    if kind == "time" and column.dtype != dtype:
        column = pd.to_datetime(column, utc=True).dt.tz_localize(None)
    return np.array(column.to_numpy(object if kind != "time" else None, na_value=blank), dtype)
