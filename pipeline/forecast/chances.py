"""From the levels of an ensemble's members to the chance of each level.

A member gives two levels for each area or cell: the one that it surely reaches, and the highest
that it could reach for all that is missing. It is calm at a level only if both lie below.
"""

from typing import Any, NamedTuple

import numpy as np

from ...geodata.times import HOUR
from ...kernels.arrays import Array, Bytes, Mask
from ..levels.table import NOT_ASSESSED, Quality
from ..risk.maps import RiskMaps
from ..rules.findings import COULD_BE_MET, DOUBTFUL, Findings
from ..rules.rulebook import Rulebook

LEVELS = (2, 3, 4, 5)
ANY_LEVEL = np.int8(6)  # above all, so that it tells of missing data
MAPS = ("landslide", "inundation", "flood", "heavy_rain")
# Ours. A coarser grid or a longer step spreads a cloudburst too thin to meet the criteria.
FINEST_KM, LONGEST_STEP = 8.0, HOUR


class Bounds(NamedTuple):
    """Levels as int8, which are -1 where nothing is assessed."""

    sure: Array
    possible: Array

    def highest(self) -> "Bounds":
        """Over the first axis. What is not assessed at one time could then be any level."""
        possible = np.where(self.possible == NOT_ASSESSED, ANY_LEVEL, self.possible)
        return Bounds(self.sure.max(axis=0), possible.max(axis=0))

    def votes(self, level: int) -> tuple[Any, Any]:
        """Where it meets this level, and where it is known not to."""
        return self.sure >= level, (self.possible >= 0) & (self.possible < level)

    @property
    def is_sound(self) -> Any:
        """Where nothing is missing, whatever the outcome."""
        return (self.possible >= 0) & (self.possible < ANY_LEVEL)


def chance(met: Any, calm: Any, sound: Any, members: int) -> Any:
    """From how many members meet a level, are known not to, and are sound. It takes dask arrays.

    It is the share among the sound members, but never less than the share of all that meet it.
    If under half are sound they say little: the chance is then that least, or NaN in place of 0.
    """
    least, enough = met / members, 2 * sound >= members
    among_sound = np.maximum((sound - calm) / np.maximum(sound, 1), least)
    return np.where(enough, among_sound, np.where(met > 0, least, np.nan)).astype(np.float32)


def is_coarse(grid_km: Any, step: Any) -> Any:
    return (grid_km > FINEST_KM) | (step > LONGEST_STEP)


class AreaBounds:
    """Rows are by hazard, then area."""

    def __init__(self, book: Rulebook) -> None:
        self.book, levels, thresholds = book, book.levels, book.examiner.thresholds
        # By level and row: whether the edition has that level, and whether there are criteria.
        self.exists, self.has_criteria = np.zeros(
            (2, len(LEVELS), len(levels.assessable)), np.bool_
        )
        for hazard, names in book.edition.names.items():
            self.exists[:, levels.span(hazard)] = np.isin(LEVELS, list(names))[:, None]
            for rule in levels.rules_in_use(hazard):
                own = self.has_criteria[LEVELS.index(rule.level), levels.span(hazard)]
                own |= thresholds[rule.test].settled

    def of(self, findings: Findings) -> tuple[Bounds, Array]:
        """By time and row, with the quality."""
        level, quality = self.book.each_alone(findings)
        return Bounds(level, np.where(quality & Quality.DEGRADED.value, ANY_LEVEL, level)), quality


class MapBounds:
    """Values are the cells of each of `MAPS`, end to end."""

    def __init__(self, painter: RiskMaps) -> None:
        self.painter = painter
        self.has_criteria = np.stack([self._has_criteria(level) for level in LEVELS])

    def of(self, findings: Findings, steps: slice, marks: dict[str, Bytes] | None = None) -> Bounds:
        """The highest of these steps. `marks` carries those of earlier calls, and gains these."""
        marks = {} if marks is None else marks
        self.painter.gather(marks, findings, steps)
        sure, possible = self.painter.of_marks(marks), {}
        for name, levels in sure.items():
            in_doubt = marks[name] & (DOUBTFUL | COULD_BE_MET) > 0 if name in marks else False
            in_doubt = in_doubt & self.painter.assessed[name]
            possible[name] = np.where(in_doubt, np.uint8(ANY_LEVEL), levels)
        return Bounds(self._on_cells(sure), self._on_cells(possible))

    def _on_cells(self, maps: dict[str, Bytes]) -> Array:
        on_cells = self.painter.on_cells(maps)
        return np.concatenate([on_cells[name] for name in MAPS]).view(np.int8)

    def _has_criteria(self, level: int) -> Mask:
        maps = {}
        for name, colours in self.painter.colours.items():
            maps[name] = np.zeros(len(self.painter.assessed[name]), np.uint8)
            for test in (colour.test for colour in colours if colour.level == level):
                criterion = self.painter.examiner.thresholds[test].criterion
                maps[name][criterion.item[~np.isnan(criterion.limit)]] = level
        return np.asarray(self._on_cells(maps) == level)


class Tally:
    """Counts members as they come, so that memory does not grow with them."""

    def __init__(self, has_criteria: Mask) -> None:
        """`has_criteria` is by level and item."""
        self.has_criteria, self.members = has_criteria, 0
        self.met, self.calm = np.zeros((2, *has_criteria.shape), np.uint16)
        self.sound = np.zeros(has_criteria.shape[1], np.uint16)

    def add(self, bounds: Bounds) -> None:
        for number, level in enumerate(LEVELS):
            met, calm = bounds.votes(level)
            self.met[number] += met
            self.calm[number] += calm
        self.sound += bounds.is_sound
        self.members += 1

    def chances(self) -> Array:
        """By level and item."""
        votes = zip(self.met, self.calm, self.has_criteria, strict=True)
        return np.stack([chance(m, c * has, self.sound * has, self.members) for m, c, has in votes])
