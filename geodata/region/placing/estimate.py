"""Estimates for the criteria that a region lacks, from those that it has.

Every constant here is ours, not JMA's. docs/reference/input-tables.md gives their grounds.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ....kernels.arrays import Array, Floats, Ints, Mask
from ...criteria.kinds import FIFTY_YEAR, LEVELS, Key, Source
from ...criteria.lines import HIGHEST_LOWER_LIMIT, LOWER_LIMIT_SHARE, RAIN
from ...zones import Zones
from .placed import Limits, PlacedCriteria

# Where both are published, the soil warning value is 0.6 to 0.7 of the critical line at zero
# rain, and in intense rain the line falls by about as much.
WARNING_TO_LINE = 0.65
INTENSE_RAIN_MM = 80  # in 60 minutes; the line is level from here on
LINE_5_TO_4 = 1.25
LINE_2_TO_4 = 0.45  # only where there is no soil advisory value
SOIL_5_TO_3 = 260 / 159  # Tokai City's 50-year value over its warning value
TO_WARNING = {"surface": {4: 1.2, 5: 1.4}, "basin": {4: 1.1, 5: 1.3}}

_SHAPE = np.interp(RAIN, (0, INTENSE_RAIN_MM), (1 / WARNING_TO_LINE, 1)).astype(np.float32)


def estimate(placed: PlacedCriteria, zones: Zones, areas: pd.DataFrame) -> PlacedCriteria:
    """Fill what is unknown and can be estimated. No given value changes, and none stays none.

    The 2026 level 4 has no estimated targets: JMA issues it only where it has listed them.
    """
    cells = _Filler(dict(placed.limits), zones, placed.lines)
    _estimate_lines(cells)
    _estimate_soil(cells)
    _estimate_upper_levels(cells, "surface")
    _estimate_fifty_year_values(cells, areas)
    reaches = _Filler(cells.limits, placed.reaches, cells.lines)
    _estimate_upper_levels(reaches, "basin")
    return replace(placed, limits=reaches.limits, lines=cells.lines)


@dataclass
class _Filler:
    """The limits on one kind of member, as estimates are added to them."""

    limits: dict[Key, Limits]
    zones: Zones
    lines: Floats

    def value(self, key: Key) -> Floats:
        return (self.limits.get(key) or self._unknown()).value

    def line(self, level: int) -> Ints:
        found = self.limits.get(("line", level))
        if found is None or found.line is None:
            return np.full(len(self.zones.item), -1, np.int32)
        return found.line

    def curves(self, line: Ints) -> Floats:
        """The values of these lines; NaN for -1."""
        curves = np.full((len(line), len(RAIN)), np.nan, np.float32)
        curves[line >= 0] = self.lines[line[line >= 0]]
        return curves

    def at_zero_rain(self, level: int) -> Floats:
        line = self.line(level)
        top = np.append(self.lines[:, 0], np.float32(0))[line]
        return np.where(line < 0, self.value(("line", level)), top)

    def fill(self, key: Key, guess: Floats, *bases: Key, line: Ints | None = None) -> None:
        """Take `guess`, which stems from `bases`, wherever `key` is unknown."""
        old = self.limits.get(key) or self._unknown()
        filled = np.isnan(old.value) & ~np.isnan(guess)
        parents = [self.limits[base] for base in bases if base in self.limits]
        map_only = parents[0].map_only if parents else None  # set for rivers alone
        if not filled.any() and (key in self.limits or map_only is None):
            return
        value, touched = np.where(filled, guess, old.value), self._any(filled)
        incomplete = self._any(np.isnan(value))
        if map_only is not None:
            # A river that found no reach lacks its estimates too, even if no member shows it.
            incomplete |= parents[0].incomplete | (old.incomplete & ~touched)
            map_only = np.where(filled, map_only, False if old.map_only is None else old.map_only)
        self.limits[key] = Limits(
            value,
            np.where(filled, np.uint8(Source.ESTIMATED), old.source),
            old.borrowed | (touched & np.any([parent.borrowed for parent in parents], axis=0)),
            incomplete,
            None if line is None else np.where(filled, line, self.line(key[1])),
            map_only,
        )

    def fill_line(self, level: int, curves: Floats, which: Ints, exempt: Mask, *bases: Key) -> None:
        """Member m takes the line `curves[which[m]]`, which is NaN if there is no estimate."""
        key = ("line", level)
        drawn = np.zeros(len(curves), bool)
        drawn[which[np.isnan(self.value(key)) & ~exempt]] = True
        drawn &= ~np.isnan(curves[:, 0])
        line = np.where(drawn, len(self.lines) + np.cumsum(drawn) - 1, -1).astype(np.int32)
        if drawn.any():
            self.lines = np.concatenate([self.lines, curves[drawn]])
        guess = np.where(exempt, np.float32(np.inf), curves[:, -1][which])
        self.fill(key, guess, *bases, line=np.where(exempt, -1, line[which]))

    def _unknown(self) -> Limits:
        members, nowhere = len(self.zones.item), np.zeros(len(self.zones), bool)
        value = np.full(members, np.nan, np.float32)
        return Limits(value, np.zeros(members, np.uint8), nowhere, nowhere)

    def _any(self, of_member: Mask) -> Mask:
        total = np.concatenate([[0], np.cumsum(of_member, dtype=np.int32)])
        return np.diff(total[self.zones.offsets]) > 0


def _estimate_lines(cells: _Filler) -> None:
    """Each estimated line is held between the lines of the other levels, so none cross."""
    advisory, warning = cells.value(("soil", 2)), cells.value(("soil", 3))
    first, which = _distinct(advisory, warning, *(cells.line(level) for level in LEVELS["line"]))
    two, four, five = (cells.curves(cells.line(level)[first]) for level in LEVELS["line"])

    guess = _finite(warning[first])[:, None] * _SHAPE
    guess = _between(np.where(np.isnan(guess), five / LINE_5_TO_4, guess), two, five)
    cells.fill_line(4, guess, which, warning == np.inf, ("soil", 3), ("line", 5))
    four = np.where(np.isnan(four), guess, four)

    exempt = cells.value(("line", 4)) == np.inf
    cells.fill_line(5, four * LINE_5_TO_4, which, exempt, ("line", 4))

    guess = _finite(advisory[first])[:, None]
    guess = np.where(np.isnan(guess), four * LINE_2_TO_4, guess)
    guess = np.minimum(guess, np.fmin(guess, np.fmin(four, five)))
    exempt = (advisory == np.inf) | (np.isnan(advisory) & exempt)
    cells.fill_line(2, guess, which, exempt, ("soil", 2), ("line", 4))


def _estimate_soil(cells: _Filler) -> None:
    line, top = ("line", 4), cells.at_zero_rain(4)
    # An estimated limit must not hold back an alert that the line itself would give.
    limit = np.minimum(top * LOWER_LIMIT_SHARE, HIGHEST_LOWER_LIMIT)
    limit = np.where(top == np.inf, top, np.minimum(limit, cells.value(line)))
    cells.fill(("soil_lower_limit", 4), limit, line)
    warning = np.fmax(cells.value(("soil", 3)), top * WARNING_TO_LINE)
    guess = np.maximum(warning * SOIL_5_TO_3, np.fmax(warning, _finite(cells.value(("soil", 2)))))
    cells.fill(("soil", 5), guess, ("soil", 3), line)


def _estimate_upper_levels(members: _Filler, index: str) -> None:
    ratio, warning = TO_WARNING[index], members.value((index, 3))
    special = _finite(members.value((index, 5)))
    guess = np.where(warning == np.inf, warning, _between(warning * ratio[4], warning, special))
    members.fill((index, 4), guess, (index, 3))
    danger = members.value((index, 4))
    guess = np.where(danger == np.inf, warning * ratio[5], danger * (ratio[5] / ratio[4]))
    members.fill((index, 5), guess, (index, 4))


def _estimate_fifty_year_values(cells: _Filler, areas: pd.DataFrame) -> None:
    """The mean of the values given in the same prefecture. Elsewhere the climate is another."""
    office = areas["prefecture_code"].where(areas["prefecture_code"] != "", areas["code"].str[:2])
    prefecture = np.repeat(pd.factorize(office)[0], np.diff(cells.zones.offsets))
    known = np.zeros(len(cells.zones.item), bool)
    for key in (("soil", 2), ("soil", 3), ("line", 4), ("surface", 2), ("surface", 3)):
        known |= ~np.isnan(cells.value(key))
    for key in [(name, 5) for name in FIFTY_YEAR if (name, 5) in cells.limits]:
        given = pd.Series(_finite(cells.value(key)), dtype=float)
        mean = given.groupby(prefecture).transform("mean").to_numpy(np.float32)
        cells.fill(key, np.where(known, mean, np.float32(np.nan)), key)


def _finite(values: Floats) -> Floats:
    return np.where(values == np.inf, np.float32(np.nan), values)


def _between(guess: Floats, low: Floats, high: Floats) -> Floats:
    """`guess` held to those bounds that are not NaN."""
    return np.where(np.isnan(guess), guess, np.fmin(np.fmax(guess, low), high))


def _distinct(*columns: Array) -> tuple[Ints, Ints]:
    """A member for each distinct combination of the 32-bit columns, and each member's one."""
    bits = np.stack([column.view(np.int32) for column in columns])
    # Members of an area mostly agree, so only the first of each run is looked at.
    changes = np.ones(bits.shape[1], bool)
    changes[1:] = (bits[:, 1:] != bits[:, :-1]).any(axis=0)
    heads = pd.DataFrame(bits[:, changes].T)
    kind = heads.groupby(list(heads), sort=False).ngroup().to_numpy()
    first = np.unique(kind, return_index=True)[1]
    return np.flatnonzero(changes)[first], kind[np.cumsum(changes) - 1]
