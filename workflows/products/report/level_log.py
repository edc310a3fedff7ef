"""The levels table by frame. A row stands as it did at its worst step of the frame."""

import numpy as np
import pandas as pd

from ....geodata.criteria.elements import ELEMENTS
from ....kernels.arrays import Array
from ....pipeline.levels.table import COLUMNS, NOT_ASSESSED, Quality, Rows, chosen, keys_of
from ....pipeline.rules.decided import Decided
from .page import NO_TIME, Data

_KEYS = ("area_code", "area_name", "hazard")
_KEPT = (
    *("time", "level", "name", "criterion", "value", "threshold", "source", "paired_value"),
    *("paired_threshold", "mesh_code", "river", "time_reached", "cells", "description", "quality"),
    *("assessed_to", "last_met", "unadjusted_threshold"),
)
ROW_BYTES = 4 * len(_KEPT)
_DEGRADED = Quality.DEGRADED.value


def _score(level: Array, ratio: Array) -> Array:
    return np.asarray(level + np.fmin(np.fmax(ratio, 0), 9).astype(np.float64) / 10)


def worst_of(decided: Decided, steps: slice) -> tuple[Rows, Array]:
    """Each row as it stood at the worst of these steps, and all flags that it had in them."""
    worst = steps.start + _score(decided.level[steps], decided.ratio[steps]).argmax(axis=0)
    return decided.rows(worst, np.arange(len(worst))), np.bitwise_or.reduce(decided.quality[steps])


class LevelLog:
    """Every step has the same rows, in the same order."""

    def __init__(self) -> None:
        self.worst: Rows = {}
        self.frames: list[Rows] = []

    def add(self, rows: Rows, flags: Array) -> None:
        ratio = rows["value"] / np.maximum(rows["threshold"], 1e-3)
        score = _score(rows["level"], ratio.astype(np.float32))
        if not self.worst:
            self.keys = {name: rows[name] for name in _KEYS}
            self.worst = {name: rows[name].copy() for name in _KEPT}
            self.score, self.ever = score, flags.copy()
            return
        worse = np.flatnonzero(score > self.score)
        self.score[worse] = score[worse]
        for name, column in self.worst.items():
            column[worse] = rows[name][worse]
        self.ever |= flags

    def close_frame(self) -> None:
        self.worst["quality"] |= self.ever & _DEGRADED
        self.frames.append(self.worst)
        self.worst = {}

    def data(self, published: Rows | None) -> Data:
        """Columns by (frame, row). The first `own` rows are those of the rain hazards."""
        keys, frames, absent = self.keys, self.frames, list[str]()
        if published is not None:
            published, absent = self._without_absent(published)
            keys, frames = self._with(published)
        return {
            "keys": {name: _text(column) for name, column in keys.items()},
            "absent": absent,
            "own": len(self.keys["hazard"]),
            "columns": {name: _column(name, np.stack([f[name] for f in frames])) for name in _KEPT},
            "units": {name: element.unit for name, element in ELEMENTS.items()},
            "flags": {str(flag.name).lower(): flag.value for flag in Quality},
        }

    def _without_absent(self, published: Rows) -> tuple[Rows, list[str]]:
        """A further hazard of which nothing is known anywhere is only named."""
        number, hazards = pd.factorize(published["hazard"])
        told = (published["level"] != NOT_ASSESSED) | (published["quality"] & _DEGRADED > 0)
        present = np.bincount(number[told], minlength=len(hazards)) > 0
        present |= np.isin(hazards, pd.unique(self.keys["hazard"]))
        return chosen(published, present[number]), hazards[~present].tolist()

    def _with(self, published: Rows) -> tuple[Rows, list[Rows]]:
        """Published rows replace those of the first frame. Further ones stand in every frame."""
        own = {key: row for row, key in enumerate(keys_of(self.keys))}
        position = np.array([own.get(key, -1) for key in keys_of(published)], np.intp)
        known, further = position >= 0, chosen(published, position < 0)
        for name, column in self.frames[0].items():
            column[position[known]] = published[name][known]
        keys, *frames = (
            {name: np.concatenate([column, further[name]]) for name, column in rows.items()}
            for rows in (self.keys, *self.frames)
        )
        return keys, frames


def _column(name: str, values: Array) -> Array | Data:
    """Times become minutes since 1970."""
    kind = COLUMNS[name]
    if kind == "text":
        return _text(values)
    if kind == "time":
        minutes = values.astype("datetime64[m]").view(np.int64)
        return np.where(np.isnat(values), NO_TIME, minutes).astype(np.int32)
    if kind == "number":
        return values.astype(np.float32).round(2)
    return values.astype(np.int8 if name in ("level", "assessed_to") else np.int32)


def _text(values: Array) -> Data:
    numbers, words = pd.factorize(values.ravel())
    smallest = np.min_scalar_type(len(words))
    return {"words": words.tolist(), "numbers": numbers.reshape(values.shape).astype(smallest)}
