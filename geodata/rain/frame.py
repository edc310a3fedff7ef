"""What every rain reader hands on: fields that are listed now and read later."""

import hashlib
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Literal, get_args

import numpy as np

from ...kernels.arrays import Floats, Ints
from ..errors import InputError
from ..mesh import Window
from .limits import check_rain

Interpolation = Literal["inverse_distance", "kriging"]


@dataclass(frozen=True, eq=False)
class Target:
    """The sorted cells that rain is wanted on."""

    cells: Ints

    @cached_property
    def key(self) -> str:
        """The same for the same cells, so that a reader computes its weights once."""
        return hashlib.sha256(self.cells.tobytes()).hexdigest()

    def __hash__(self) -> int:
        return hash(self.key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Target) and self.key == other.key


@dataclass(frozen=True, eq=False)
class Frame:
    """One field of rain, over the interval (start, end] in UTC."""

    start: np.datetime64
    end: np.datetime64
    path: Path
    extent: Window
    read: Callable[[Target], Floats]  # mm at each cell, NaN if unknown; must pickle
    issued: np.datetime64 | None = None  # only a forecast has one
    readings: int = 0  # how many gauges it rests on
    recovered: bool = False  # whether its amounts were recovered from coloured map tiles
    grid_km: float = 0.0  # about the side of its own grid's cells, if that is not the mesh

    @cached_property
    def seconds(self) -> int:
        return int((self.end - self.start) // np.timedelta64(1, "s"))

    def rain(self, target: Target) -> Floats:
        """What `read` gives, unless it is negative or absurd."""
        rain = np.ascontiguousarray(self.read(target), np.float32)
        check_rain(rain, self.seconds, self.path)
        return rain


@dataclass(frozen=True)
class RainOptions:
    """What a user may state about files that do not say it themselves."""

    stations: Path | None = None
    timezone: str | None = None
    variable: str | None = None
    units: str | None = None
    interval: float | None = None  # minutes
    max_distance_km: float = 30.0
    # In a job, a later gauge file replaces a reading, and an impossible one counts as missing.
    unattended: bool = False
    member: int | None = None  # of an ensemble; files that hold none are read all the same
    interpolation: str = "inverse_distance"  # from gauges to cells

    def __post_init__(self) -> None:
        if self.interpolation not in (known := get_args(Interpolation)):
            raise InputError(
                f"--interpolation must be {' or '.join(known)}, but is {self.interpolation!r}."
            )


def enclosing(windows: Iterable[Window]) -> Window:
    """The smallest window that holds all of them."""
    edges = [(w.top, w.left, w.top + w.height, w.left + w.width) for w in windows]
    tops, lefts, bottoms, rights = zip(*edges, strict=True)
    return Window(min(tops), min(lefts), max(bottoms) - min(tops), max(rights) - min(lefts))
