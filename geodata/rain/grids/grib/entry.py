"""A field of either edition of GRIB, in the terms that choosing and reading rain need."""

from typing import NamedTuple

import numpy as np

from ...source import Source
from ..layer import Clues


class Entry(NamedTuple):
    message: Source  # GDAL is given this alone, or it would search the whole file each time
    band: int  # within the message, from 1
    grid: bytes  # the same for the same grid
    name: str  # its numbers, as --variable takes them
    units: str | None
    reference: np.datetime64
    start: np.datetime64  # the same as the end for an instant
    end: np.datetime64
    is_observed: bool
    member: int | None
    resolution: float
    clues: Clues
    negative_is_missing: bool = False


def resolution(binary_scale: int, decimal_scale: int) -> float:
    """The step between one packed value and the next; zero if the scales are absurd."""
    sound = abs(binary_scale) < 100 and abs(decimal_scale) < 30
    return float(2.0**binary_scale / 10.0**decimal_scale) if sound else 0.0
