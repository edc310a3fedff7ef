"""River criteria at the reaches of each area, and an account of those that found none."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ....kernels.arrays import Floats, Ints, Mask
from ... import mesh
from ...criteria.kinds import ON_RIVERS, Key, Source
from ...zones import Zones
from ..contents import Contents
from .placed import Limits
from .ranking import OWN, Rows
from .river_claims import Rank, claim, claims, with_zones

_TABLED_LEVELS = (2, 3)  # a river that is listed at one of these has no criterion but those listed
_LAST = np.iinfo(np.int64).max


@dataclass(frozen=True, eq=False)
class PlacedRivers:
    limits: dict[Key, Limits]
    reaches: Zones
    no_river: Mask
    unplaced: tuple[str, ...]


def place_on_rivers(region: Contents, rows: Rows) -> PlacedRivers:
    criteria, count = rows.criteria, len(region.zones)
    groups = {key: group for key, group in rows.by_key.items() if key[0] in ON_RIVERS}
    group = np.concatenate([np.empty(0, np.intp), *groups.values()])
    if any(level in _TABLED_LEVELS for _, level in groups):
        groups = {("basin", level): group[:0] for level in _TABLED_LEVELS} | groups
    exempt = {key: _exempt(rows, group, count) for key, group in groups.items()}
    found = _claims(region, rows, group)
    row, zone, reach = (found[name].to_numpy() for name in ("row", "zone", "reach"))
    # Only rows that name an area apply where the area's own row says none.
    counts = np.ones(len(found), bool)
    of_key = {key: np.empty(0, np.intp) for key in groups} | dict(criteria.split(row))
    for key, mine in of_key.items():
        counts[mine] = (rows.zone[row[mine]] >= 0) | ~exempt[key][zone[mine]]
    is_set = counts & np.isfinite(criteria.value[row])
    lost = is_set & (reach < 0)
    is_index = is_set & (reach >= 0) & ~criteria.is_any("basin_target")[row]
    by_size = is_index & (found["rank"].to_numpy() == Rank.BY_SIZE)

    reaches, member = _members(region, zone, reach, is_index)
    tabled = np.zeros(len(reaches.item), bool)
    tabled[member[is_index & np.isin(criteria.level[row], _TABLED_LEVELS)]] = True
    bare = (np.diff(reaches.offsets) == 0) & ~_flags(zone[lost], count)
    no_river = np.zeros(count, bool)
    if (warning := ("basin", 3)) in groups:
        no_river = bare & (exempt[warning] | _flags(zone[of_key[warning]], count))

    limits = {}
    for key, mine in of_key.items():
        placed = mine[counts[mine] & (member[mine] >= 0)]
        default = np.full(len(tabled), np.nan, np.float32)
        if key[0] == "basin_target":
            default[_flags(zone[mine], count)[reaches.zone]] = 0
        else:
            default[exempt[key][reaches.zone] | (tabled & (key[1] in _TABLED_LEVELS))] = np.inf
        missing = _flags(zone[mine[(lost | by_size)[mine]]], count)
        limit = _limits(rows, found.iloc[placed], member[placed], reaches, default)
        limit.incomplete[missing | ((np.diff(reaches.offsets) == 0) & ~no_river)] = True
        if lost.any() or not np.isnan(limit.value).all():
            limits[key] = limit
    unplaced = (
        *_account(region, rows, row[lost], zone[lost], "its criteria are not assessed"),
        *_account(region, rows, row[by_size], zone[by_size], "an unnamed river stands in for it"),
    )
    return PlacedRivers(limits, reaches, no_river, unplaced)


def _claims(region: Contents, rows: Rows, group: Ints) -> pd.DataFrame:
    if region.network is not None and len(group):
        return claims(region, region.network, rows, group)
    row, zone = with_zones(region, rows, group)
    everywhere = group[(rows.zone[group] == -1) & (rows.criteria.cell[group] < 0)]
    row = np.append(row, np.repeat(everywhere, len(region.zones)))
    zone = np.append(zone, np.tile(np.arange(len(region.zones)), len(everywhere)))
    return claim(row, zone, np.full(len(row), -1), Rank.POINT, row)


def _exempt(rows: Rows, group: Ints, count: int) -> Mask:
    """The areas for which a row without river or cell says none."""
    criteria = rows.criteria
    group = group[criteria.cell[group] < 0]
    group = group[(criteria.river[group] < 0) & (criteria.river_number[group] < 0)]
    without_own_row = rows.of_areas(group, count) < 0
    return rows.exempt(group, count) | (without_own_row & rows.says_none(rows.everywhere(group)))


def _flags(zones: Ints, count: int) -> Mask:
    return np.bincount(zones, minlength=count) > 0


def _members(region: Contents, zone: Ints, reach: Ints, wanted: Mask) -> tuple[Zones, Ints]:
    """The wanted pairs of area and reach as zones, and the member of every pair, or -1."""
    network = region.network
    size = 1 if network is None else len(network)
    pair = np.where(reach < 0, -1, zone * size + reach)
    members = np.sort(pd.unique(pair[wanted]))
    item = members % size
    weight = np.empty(0) if network is None else mesh.area_km2(region.cells[network.cell[item]])
    reaches = Zones.from_members(len(region.zones), members // size, item, weight)
    return reaches, pd.Index(members).get_indexer(pd.Index(pair))


def _limits(rows: Rows, found: pd.DataFrame, member: Ints, reaches: Zones, value: Floats) -> Limits:
    """Write each member's strongest claim into `value`."""
    row, rank = found["row"].to_numpy(), found["rank"].to_numpy()
    weakness = (rows.tier[row].astype(np.int64) * len(Rank) + rank << 40) + found["tie"].to_numpy()
    best = np.full(len(value), _LAST)
    np.minimum.at(best, member, weakness)
    wins = weakness == best[member]
    row, member, scaled = row[wins], member[wins], rank[wins] == Rank.SCALED
    value[member] = rows.criteria.value[row] * found["scale"].to_numpy()[wins]
    source, map_only = np.zeros(len(value), np.uint8), np.zeros(len(value), bool)
    is_estimate = scaled | (rank[wins] == Rank.BY_SIZE)
    source[member] = np.where(is_estimate, Source.ESTIMATED, rows.criteria.source[row])
    map_only[member] = scaled
    borrowed = _flags(reaches.zone[member[rows.tier[row] != OWN]], len(reaches))
    return Limits(value, source, borrowed, reaches.any(np.isnan(value)), map_only=map_only)


def _account(region: Contents, rows: Rows, row: Ints, zone: Ints, outcome: str) -> tuple[str, ...]:
    """One sentence for each river of each area that has a criterion without a reach."""
    if not len(row):
        return ()
    if region.network is None:
        return ("The region has no river network, so its river criteria are not assessed.",)
    criteria = rows.criteria
    lost = pd.DataFrame(
        {
            "zone": zone,
            "name": criteria.river[row],
            "number": criteria.river_number[row],
            "cell": criteria.cell[row],
        }
    )
    rivers = lost.drop_duplicates().groupby(["zone", "name", "number"])["cell"].agg(["max", "size"])
    areas, sentences = region.areas["name"].tolist(), []
    for area, name, number, cell, cells in rivers.reset_index().to_numpy().tolist():
        river = "a river" if number < 0 else f"river {number}"
        where = "in or beside the area" if cell < 0 else f"at mesh code {mesh.to_code(cell)}"
        sentences.append(
            f"{areas[area]}: the network has no reach of "
            f"{river if name < 0 else criteria.river_names[name]} {where}"
            f"{f' and {cells - 1} more' if cells > 1 else ''}, so {outcome}."
        )
    return tuple(sentences)
