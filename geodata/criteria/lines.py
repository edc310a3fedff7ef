"""Lines: the soil water index that counts as critical at each 60-minute rain, and their text."""

import re

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ...kernels.arrays import Floats, Ints
from .kinds import LINE_POINTS

RAIN = np.arange(LINE_POINTS)  # mm in 60 minutes
# Aichi Prefecture's lower limit: a share of the line at no rain, and at most this index.
LOWER_LIMIT_SHARE, HIGHEST_LOWER_LIMIT = 0.6, 160.0
NO_LINES = np.empty((0, LINE_POINTS), np.float32)


def parse_line(text: str) -> Floats:
    """A line from points `rain:soil`, joined straight and level beyond the ends, or one number."""
    words = re.split(r"[\s;]+", re.sub(r"\s*:\s*", ":", text.strip(" ;")))
    if len(words) == 1 and ":" not in text:
        words = [f"0:{text}"]
    try:
        rain, soil = np.array([word.split(":") for word in words], np.float64).T
    except ValueError:
        raise ValueError("is not a line. Write points as rain:soil, such as 0:220 80:145") from None
    if not (np.isfinite([rain, soil]).all() and rain[0] >= 0 and (np.diff(rain) > 0).all()):
        raise ValueError("is not a line. Give its points in order of rain, from 0 mm up")
    return np.asarray(np.interp(RAIN, rain, soil), np.float32)


def line_text(line: ArrayLike) -> str:
    """A line's values at 0, 1, ... 150 mm as the points where it bends, to a hundredth."""
    soil = np.rint(np.asarray(line, np.float64) * 100)
    if soil.shape != RAIN.shape:
        raise ValueError(f"A line has {LINE_POINTS} values, not {soil.size}.")
    bends = np.diff(soil, 2, prepend=np.nan, append=soil[-1]) != 0
    return " ".join(f"{mm}:{soil[mm] / 100:g}" for mm in RAIN[bends])


def distinct_lines(lines: Floats) -> tuple[Floats, Ints]:
    """Each line once, and the position there of every line given."""
    position, _ = pd.factorize(np.array([line.tobytes() for line in lines], dtype=object))
    return lines[np.unique(position, return_index=True)[1]], position.astype(np.int32)
