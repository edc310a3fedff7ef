"""Criteria as the rules use them: one value for each member of each area."""

from dataclasses import dataclass

from ....kernels.arrays import Bytes, Floats, Ints, Mask
from ...zones import Zones


@dataclass(frozen=True, eq=False)
class Limits:
    """One criterion at one level, by member: of `region.zones`, or for rivers of `reaches`."""

    value: Floats  # NaN: unknown. Infinity: none is set, on purpose. Of a line, its lowest point
    source: Bytes
    borrowed: Mask  # by area: some value is from the tables of another edition
    incomplete: Mask  # by area: a cell has no value, or a river's value could not be placed
    line: Ints | None = None  # int32: the row of `PlacedCriteria.lines`, or -1
    map_only: Mask | None = None  # a river's value scaled from its point; it decides no level


@dataclass(frozen=True, eq=False)
class PlacedCriteria:
    """A region's criteria under one edition of the rules.

    The keys of `limits` are (criterion, level); one that has no value anywhere is absent.

    | On cells                                    | Levels  |
    |---------------------------------------------|---------|
    | soil                                        | 2, 3, 5 |
    | line                                        | 2, 4, 5 |
    | soil_lower_limit, record_rain               | 4       |
    | surface                                     | 2 to 5  |
    | surface_target (1 or 0)                     | 4       |
    | rain_3h_50y, rain_48h_50y, soil_50y         | 5       |

    | On reaches                                  | Levels  |
    |---------------------------------------------|---------|
    | basin                                       | 2 to 5  |
    | compound_basin, compound_surface            | 2, 3    |
    | basin_target (1 or 0)                       | 4       |
    """

    limits: dict[tuple[str, int], Limits]
    lines: Floats  # (line, LINE_POINTS), never rising
    reaches: Zones  # by area, the reaches that have a criterion; no members without a network
    no_river: Mask  # by area: its tables say that it has no river criterion, so flood is level 0
    unplaced: tuple[str, ...]  # one sentence for each river criterion that found no reach
