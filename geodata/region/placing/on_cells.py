"""One criterion's value at each cell of each area."""

import numpy as np

from ....kernels.arrays import Array, Ints
from ... import mesh
from ...criteria.kinds import TARGETS, Key, Source
from ..contents import Contents
from .placed import Limits
from .ranking import OWN, Rows, last, otherwise


def place_on_cells(region: Contents, rows: Rows, key: Key) -> Limits:
    zones, group, criteria = region.zones, rows.by_key[key], rows.criteria
    is_target = key[0] in TARGETS
    if (criteria.cell[group] < 0).all():  # one row for each area, so nothing to do by member
        chosen = _choose_by_area(rows, group, len(zones))
        spread = np.diff(zones.offsets)
        borrowed, incomplete = (chosen >= 0) & (rows.tier[chosen] != OWN), chosen < 0
    else:
        chosen = _choose_by_member(region, rows, group, from_neighbours=not is_target)
        spread = None
        borrowed = zones.any((chosen >= 0) & (rows.tier[chosen] != OWN))
        incomplete = zones.any(chosen < 0)

    def by_member(column: Array, missing: float) -> Array:
        entries = np.where(chosen < 0, column.dtype.type(missing), column[chosen])
        return entries if spread is None else np.repeat(entries, spread)

    value = by_member(criteria.value, np.nan)
    if is_target:  # a list of targets says that the area's other cells are none
        covered = zones.any(~np.isnan(value))
        value[np.isnan(value) & covered[zones.zone]] = 0
        incomplete = ~covered
    line = by_member(criteria.line, -1) if key[0] == "line" else None
    return Limits(value, by_member(criteria.source, Source.PUBLISHED), borrowed, incomplete, line)


def _choose_by_area(rows: Rows, group: Ints, count: int) -> Ints:
    exempt = rows.exempt(group, count)
    chosen = np.full(count, -1)
    for tier in rows.tiers(group):
        chosen = otherwise(chosen, rows.of_areas(tier, count))
        chosen = otherwise(chosen, np.where(exempt, -1, rows.everywhere(tier)))
    return chosen


def _choose_by_member(region: Contents, rows: Rows, group: Ints, *, from_neighbours: bool) -> Ints:
    """The row that decides for each member, or -1."""
    zones, cells = region.zones, len(region.cells)
    members = zones.zone.astype(np.int64) * cells + zones.item  # sorted
    exempt = rows.exempt(group, len(zones))[zones.zone]
    chosen = np.full(len(members), -1)
    for tier in rows.tiers(group):
        item = mesh.find(region.cells, rows.criteria.cell[tier])
        zone = rows.zone[tier].astype(np.int64)
        member = mesh.find(members, np.where((zone >= 0) & (item >= 0), zone * cells + item, -1))
        without_area = last(tier, np.where(zone == -1, item, -1), cells)
        neighbours = last(tier, np.where((zone != -1) & from_neighbours, item, -1), cells)
        for candidate in (
            last(tier, member, len(members)),
            np.where(exempt, -1, without_area[zones.item]),
            rows.of_areas(tier, len(zones))[zones.zone],
            np.where(exempt, -1, otherwise(neighbours, rows.everywhere(tier))[zones.item]),
        ):
            chosen = otherwise(chosen, candidate)
    return chosen
