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
    """Why a row may be less than the truth. `FLAG_MEANINGS` explains each."""

    DEGRADED = life_cycle.DEGRADED
    PARTIAL = life_cycle.PARTIAL
    ESTIMATED = life_cycle.ESTIMATED
    BORROWED = auto()
    ASSUMED = auto()
    SPIN_UP = auto()
    FORECAST = auto()
    FILLED = life_cycle.FILLED
    RECOVERED = auto()
    ADJUSTED = life_cycle.ADJUSTED
    COARSE = auto()


FLAG_MEANINGS = {
    Quality.DEGRADED: "Rain or values are missing now, or the estimates of missing rain leave the "
    "level in doubt. The level may be too low.",
    Quality.PARTIAL: "A criterion, a condition or a part of the forecast could not be checked.",
    Quality.ESTIMATED: "The threshold is Amadoi's estimate, not a published value.",
    Quality.BORROWED: "The criteria are those of another edition of the rules.",
    Quality.ASSUMED: "The slope or the urban share is assumed somewhere in the region.",
    Quality.SPIN_UP: "The tanks started recently, so the indices may read low.",
    Quality.FORECAST: "The rain that was taken as fallen is a forecast.",
    Quality.FILLED: "An estimate stood in for missing rain, and still bears on the values.",
    Quality.RECOVERED: "The amounts of rain were recovered from the colours of JMA's map.",
    Quality.ADJUSTED: "A factor in the parameters scaled the threshold.",
    Quality.COARSE: "Only of a chance: the ensemble's grid or time step cannot hold the peaks.",
}
GOOD = Quality(0)


@cache
def quality_text(bits: int) -> str:
    words = (str(flag.name).lower().replace("_", "-") for flag in Quality(bits))
    return ", ".join(words) or "ok"


@cache
def _quality_bits(text: str) -> int:
    words = text.upper().replace("-", "_").split(", ")
    return sum(flag for flag in Quality if flag.name in words)


# Each column's kind and meaning, in the order of the table.
DESCRIBED = {
    "time": ("time", "When the level was decided."),
    "status": (
        "text",
        "`issued`, `raised`, `continued`, `lowered`, `lifted`, `none` or `not assessed`.",
    ),
    "area_code": ("text", "JMA's code of the area. Read it as text, to keep a leading zero."),
    "area_name": ("text", "The area's Japanese name."),
    "hazard": ("text", "What the level is for, such as `landslide`, `inundation` or `flood`."),
    "level": (
        "integer",
        "0 none, 1 early notice, 2 advisory, 3 warning, 4 danger, 5 special warning. "
        "Blank (NA) means not assessed, which is not the same as 0.",
    ),
    "name": ("text", "The Japanese name of that level."),
    "alert_level": ("integer", "The alert level (警戒レベル) that it corresponds to, if any."),
    "criterion": ("text", "The criterion that was met, or at level 0 the lowest one."),
    "value": ("number", "The value that first met the criterion, or at level 0 came nearest."),
    "threshold": ("number", "The criterion's threshold at that place and time."),
    "source": ("text", "Whether the threshold is `published`, `fitted` or `estimated`."),
    "paired_value": (
        "number",
        "A criterion's second quantity: the 60-minute rain for a critical line, the surface index "
        "for a compound criterion, or the soil water index for a 50-year count.",
    ),
    "paired_threshold": ("number", "The threshold of that second quantity."),
    "mesh_code": ("integer", "The 1 km cell of `value`."),
    "river": ("text", "The river of `value`, if it has one."),
    "time_reached": ("time", "The time of `value`, which may lie in the forecast."),
    "cells": (
        "integer",
        "How many of the area's cells or reaches meet the criterion. For level 5, how many count "
        "together.",
    ),
    "description": ("text", "JMA's word for the strength of the rain or wind, such as 激しい雨."),
    "quality": ("flags", "`ok`, or the quality flags that apply, with commas between them."),
    "assessed_to": (
        "integer",
        "The highest level that could be checked. If it is 3, a level 5 would show as 3.",
    ),
    "last_met": ("time", "When the level was last met. Its hold time counts from then."),
    "soil_tank_2": (
        "number",
        "The area's fullest second soil tank, in mm. A landslide alert ends only once it falls.",
    ),
    "unadjusted_threshold": ("number", "`threshold` before a factor scaled it. Blank if none did."),
}
COLUMNS = {name: kind for name, (kind, _) in DESCRIBED.items()}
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
