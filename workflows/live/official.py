"""JMA's own levels by area, from the table that a fetching job keeps."""

from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...geodata.errors import InputError
from ...geodata.events.issued import in_force
from ..cycle.outputs.outbox import ISSUED

HAZARDS = ("heavy_rain", "landslide")  # an area is calm only if both were looked at


class Official(NamedTuple):
    levels: dict[str, int]  # by hazard, of the warnings in force
    checked: np.datetime64 | None  # when all of this was last seen to hold, if it ever was


def official_levels(out: Path) -> dict[str, Official]:
    """An area that is left out is unknown. So all are, if the table cannot be read."""
    path = out / ISSUED
    with suppress(OSError, InputError):
        if not path.is_symlink():
            stamp = path.stat()
            return _read(path, (stamp.st_ino, stamp.st_mtime_ns, stamp.st_size))
    return {}


@lru_cache(maxsize=1)
def _read(path: Path, _stamp: tuple[int, ...]) -> dict[str, Official]:
    table = in_force(path).levels
    table = table[table["hazard"].isin(HAZARDS) | (table["level"] > 0)]
    hazard, level = table["hazard"].tolist(), table["level"].tolist()
    seen = table["seen"].to_numpy("datetime64[s]")
    return {
        str(code): Official(
            {hazard[row]: level[row] for row in rows if level[row] > 0},
            seen[rows].min() if set(HAZARDS) <= {hazard[row] for row in rows} else None,
        )
        for code, rows in table.groupby("area_code").indices.items()
    }
