"""What colours the areas of a table: their levels, or the chance of one level."""

from collections.abc import Iterable
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.colors import BoundaryNorm, ListedColormap

from ....kernels.arrays import Ints, Mask
from ....pipeline.levels.table import NOT_ASSESSED
from ..spread import BREAKS
from . import style

READS_LOW = style.Mark("Degraded or coarse: low is not safe", style.DEGRADED.hatch)
_FACES = ("#ffffff", "#d9efd3", "#a8ddb5", "#4eb3d3", "#2b8cbe", "#0868ac", "#083070")
_NAMES = (
    "0% (no member)",
    f"Under {BREAKS[0]}%",
    *(f"{least} to {most}%" for least, most in pairwise(BREAKS)),
    f"{BREAKS[-1]}% or more",
)


def _faces(on_rivers: bool) -> list[str]:
    """A white river would not show."""
    return ["#cccccc" if on_rivers else _FACES[0], *_FACES[1:]]


def chance_keys(on_rivers: bool = False) -> list[Artist]:
    return [style.swatch(*key) for key in zip(_faces(on_rivers), _NAMES, strict=True)]


def chance_paint(on_rivers: bool) -> dict[str, Any]:
    """For classes of chance."""
    faces = _faces(on_rivers)
    return {"cmap": ListedColormap(faces), "norm": BoundaryNorm(range(len(faces) + 1), len(faces))}


class Scale:
    """With a `level`, what is drawn are the classes of its chance."""

    def __init__(self, level: int | None) -> None:
        self.level = level

    def colour(self, n: int) -> str:
        return style.colour(n) if self.level is None or n == NOT_ASSESSED else _FACES[n]

    def marks(self, drawn: Ints, degraded: Mask, estimated: Mask) -> dict[style.Mark, Mask]:
        doubt = style.DEGRADED if self.level is None else READS_LOW
        unknown = drawn == NOT_ASSESSED
        return {style.UNKNOWN: unknown, doubt: degraded & ~unknown, style.ESTIMATED: estimated}

    def keys(self, drawn: Iterable[int], marks: dict[style.Mark, Mask]) -> list[Artist]:
        keys = style.level_keys(drawn) if self.level is None else chance_keys()
        return keys + [mark.key() for mark, marked in marks.items() if np.any(marked)]

    def title(self, hazard: str | None, highest: bool) -> str:
        what = "level" if self.level is None else f"chance of level {self.level} or more"
        text = f"{'highest ' * highest}{what} of {style.words(hazard or 'any hazard')}"
        return text[0].upper() + text[1:]
