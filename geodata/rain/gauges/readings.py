"""What one file of gauge readings holds, whatever its layout."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ....kernels.arrays import Array, Doubles, Ints, Times
from ...errors import InputError


@dataclass(frozen=True, eq=False)
class Readings:
    """Values with their times and gauges. `stamps` and `gauge` broadcast to `values`."""

    path: Path
    where: Callable[[int], str]  # the file and row of a position along the first axis
    names: list[str]
    gauge: Ints  # positions in `names`
    stamps: Times
    values: Array  # NaN where missing
    minutes: float | None = None  # the time that each value covers, if the file says
    unit: str | None = None
    stamps_are_starts: bool = False
    positions: Doubles | None = None  # (name, 2): latitude and longitude, if the file has them
    other_names: list[str] | None = None  # by which a list of stations may know the gauges

    def position(self, gauge: int) -> tuple[float, float] | None:
        if self.positions is None or np.isnan(self.positions[gauge]).any():
            return None
        lat, lon = self.positions[gauge]
        return lat, lon


def too_coarse(path: Path) -> InputError:
    return InputError(
        f"{path} holds daily or longer totals, which are too coarse for the tanks: they drain "
        "within hours. Use hourly or 10-minute rain."
    )
