"""Areas by time, coloured by level."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection

from ....geodata.region.region import Region
from ....geodata.region.store import RegionLike, as_region
from ....kernels.arrays import Array, Doubles, Ints
from . import style
from .scales import Scale
from .tables import AreaLevels, area_levels

_MOST_NAMED = 80  # areas; more are drawn without their names
_ROW_INCHES, _HALF_BAR = 0.17, 0.42


def timeline(
    levels: pd.DataFrame,
    region: RegionLike,
    hazard: str | None = None,
    *,
    level: int | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Areas by time, coloured by the level of one hazard, or by the highest of all.

    `levels` is from `level_changes`, a replay's warnings.csv, or results of `decide` joined with
    `pandas.concat`. Every area in it gets a row: the highest level first, then the earliest.
    A table of `level_chances` is coloured by the chance of the `level` given.
    """
    region = as_region(region)
    found, scale = area_levels(levels, region, hazard, level), Scale(level)
    count, x = len(found.areas), style.edges(found.times)
    ax = style.axes(ax, 7.5, 2.6 + _ROW_INCHES * min(count, _MOST_NAMED))
    order = np.lexsort((found.level.argmax(axis=0), -found.level.max(axis=0)))
    drawn = found.level[:, order]
    marks = scale.marks(drawn, found.degraded[:, order], found.estimated[:, order])
    for n in np.unique(drawn).tolist():
        bars = PolyCollection(_bars(x, drawn == n), facecolor=scale.colour(n), linewidth=0)
        ax.add_collection(bars)
        for mark, marked in marks.items():
            if (here := marked & (drawn == n)).any():
                ax.add_collection(PolyCollection(_bars(x, here), **mark.over(n)))
    _name_rows(ax, region, found.areas[order])
    style.time_axis(ax, found.times)
    keys, title = scale.keys(np.unique(drawn).tolist(), marks), scale.title(hazard, not hazard)
    return style.finish(ax, region, title, keys, _caveats(found))


def _bars(x: Doubles, marked: Array) -> list[Array]:
    """A rectangle for each run of marked times, of (time, row) marks."""
    across = np.array([-1, -1, 1, 1]) * _HALF_BAR
    return [
        np.column_stack([x[[first, stop, stop, first]], row + across])
        for row, along in enumerate(marked.T)
        for first, stop in style.runs(along)
        if along[first]
    ]


def _name_rows(ax: Axes, region: Region, areas: Ints) -> None:
    ax.set_ylim(len(areas) - 0.5, -0.5)
    if len(areas) > _MOST_NAMED:
        ax.set_yticks([])
        ax.set_ylabel(f"{len(areas):,} areas")
        return
    style.name_rows(ax, region.areas["name"].iloc[areas].tolist())


def _caveats(found: AreaLevels) -> list[str]:
    return ["From changes only: blank may also be not assessed."] if found.only_changes else []
