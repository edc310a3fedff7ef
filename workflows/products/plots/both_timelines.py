"""JMA's warnings above ours, area by area, on the days when either had one."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure

from ....geodata.region.region import Region
from ....geodata.times import in_jst
from ....kernels.arrays import Doubles, Ints, Mask, Times
from ....pipeline.levels.table import NOT_ASSESSED
from ....pipeline.statistics.spells import DAY, Spells, edges_of, in_force, union
from . import style

MOST_AREAS, _MOST_DATES = 80, 18
_ROW_INCHES = 0.24
_THEIRS, _OURS, _BOTH = (-0.4, -0.02), (0.02, 0.4), (-0.5, 0.5)  # across an area's row
_OUR_COLOURS = {2: "#7db9e8", 3: "#1f5fbf", 4: "#00857a", 5: "#001a4d"}
_NO_RECORD = style.Mark("Not in both records", "////")


class Lanes(NamedTuple):
    theirs: dict[int, Spells]  # by level: at it or above
    ours: dict[int, Spells]
    covered: Spells  # by both records
    assessed: Spells


class _Frame(NamedTuple):
    """The areas and days that are shown."""

    ax: Axes
    areas: Ints
    days: Times  # their edges, of all days
    is_shown: Mask

    def x(self, times: Times) -> Doubles:
        """In days that are shown."""
        passed = np.append(0, self.is_shown.cumsum())
        return np.asarray(np.interp((times - self.days[0]) / DAY, range(len(self.days)), passed))

    def bars(self, spells: Spells, lane: tuple[float, float], **look: Any) -> None:
        area, start, end = spells.take(np.isin(spells.area, self.areas))
        x = np.column_stack([self.x(start), self.x(end)])[:, [0, 1, 1, 0]]
        y = np.searchsorted(self.areas, area)[:, None] + np.repeat(lane, 2)
        self.ax.add_collection(
            PolyCollection(list(np.stack([x, y], -1)), **{"linewidth": 0, **look})
        )


def draw_both(path: Path, region: Region, hazard: str, lanes: Lanes) -> None:
    covered = np.unique(lanes.covered.area)
    days = edges_of(lanes.covered.start.min(), lanes.covered.end.max(), DAY)
    active = in_force(union(*lanes.theirs.values(), *lanes.ours.values()), days, len(region.areas))
    areas = np.unique(lanes.assessed.area) if len(lanes.assessed.area) else covered
    notes = [f"{len(covered) - len(areas):,} areas that are not assessed are left out."]
    notes *= len(areas) < len(covered)
    if len(areas) > MOST_AREAS:
        notes.append(f"Of {len(areas):,} areas, the {MOST_AREAS} most often warned are shown.")
        areas = np.sort(areas[np.argsort(-active.sum(axis=0)[areas], stable=True)[:MOST_AREAS]])
    is_shown = np.asarray(active[:, areas].any(axis=1) | ~active.any())

    figure = Figure((11, 2.4 + _ROW_INCHES * len(areas)), layout="constrained")
    frame = _Frame(figure.subplots(), areas, days, is_shown)
    _ground(frame, lanes)
    keys = []
    for who, lane, levels, colour in (
        ("JMA", _THEIRS, lanes.theirs, style.colour),
        ("Amadoi", _OURS, lanes.ours, _OUR_COLOURS.__getitem__),
    ):
        for level, spells in sorted(levels.items()):
            frame.bars(spells, lane, facecolor=colour(level))
            keys.append(style.swatch(colour(level), f"{who}: {style.LEVEL_NAMES[level]}"))
    keys += [style.swatch(style.colour(NOT_ASSESSED), "Amadoi: not assessed"), _NO_RECORD.key()]
    _label_days(frame)
    frame.ax.set_ylim(len(areas) - 0.5, -0.5)
    style.name_rows(frame.ax, region.areas["name"].iloc[areas].tolist())
    title = f"{style.words(hazard).capitalize()}: in each area JMA is above, and Amadoi below"
    style.finish(frame.ax, region, title, keys, notes)
    figure.savefig(path, dpi=120)


def _ground(frame: _Frame, lanes: Lanes) -> None:
    """Only what both records cover, and what we assess, is painted blank."""
    ends = (np.full(len(frame.areas), day) for day in frame.days[[0, -1]])
    frame.bars(Spells(frame.areas, *ends), _BOTH, **_NO_RECORD.over())
    frame.bars(lanes.covered, _BOTH, facecolor="white")
    frame.bars(lanes.covered, _OURS, facecolor=style.colour(NOT_ASSESSED))
    frame.bars(lanes.assessed, (0, 0.45), facecolor="white")


def _label_days(frame: _Frame) -> None:
    ax, shown = frame.ax, np.flatnonzero(frame.is_shown)
    labelled = np.arange(0, len(shown), -(-len(shown) // _MOST_DATES))
    dates = [f"{in_jst(day):%m-%d}" for day in frame.days[shown[labelled]]]
    ax.set_xticks(labelled + 0.5, dates)
    ax.tick_params(axis="x", length=0, labeltop=True)
    ax.set_xlim(0, len(shown))
    for x, skipped in enumerate(np.diff(shown) > 1, 1):
        ax.axvline(
            x, color=style.MUTED if skipped else "#dddddd", linewidth=0.8 if skipped else 0.6
        )
    first, last = (f"{in_jst(day):%Y-%m-%d}" for day in frame.days[[0, -2]])
    label = f"Days (JST) of {first} to {last}. Calm days are left out at each dark line"
    ax.set_xlabel(label, fontsize="small")
