"""The reaches to which each row of river criteria lays claim, and how strongly."""

from enum import IntEnum

import numpy as np
import pandas as pd

from ....kernels.arrays import Array, Ints
from ... import mesh
from ...criteria.kinds import ANY_EDITION
from ...rivers.network import Network
from ..contents import Contents
from .by_size import stand_ins
from .ranking import OWN, Rows
from .river_search import RiverSearch, river_key


class Rank(IntEnum):
    """Among rows of one tier, the lowest rank decides a reach."""

    REACH_IN_AREA = 0
    REACH = 1
    POINT = 2  # a river's lowest reach in the area
    SCALED = 3  # its other reaches
    AREA = 4
    EVERYWHERE = 5
    BY_SIZE = 6  # an unnamed reach that stands in for a river that was not found


def claims(region: Contents, network: Network, rows: Rows, group: Ints) -> pd.DataFrame:
    """Columns row, zone, reach (-1 if none was found), rank, scale, and tie (the lowest wins)."""
    criteria, search = rows.criteria, RiverSearch(region, network)
    has_cell, has_number = criteria.cell[group] >= 0, criteria.river_number[group] >= 0
    has_name = criteria.river[group] >= 0
    on_river = np.where(has_cell, has_name & ~has_number, has_name | has_number)
    from_table = group[has_cell & has_number & (criteria.edition[group] != ANY_EDITION)]
    # JMA's table of reaches is whole, so the areas in it need no points of another edition.
    whole = np.isin(rows.zone[group], _own_zones(rows, from_table)) & (rows.tier[group] != OWN)
    parts = (
        _of_reaches(region, search, rows, group[has_cell & ~on_river]),
        _of_rivers(region, network, search, rows, group[on_river & ~whole]),
        _of_areas(region, network, rows, group[~has_cell & ~on_river]),
    )
    return pd.concat(parts, ignore_index=True)


def with_zones(region: Contents, rows: Rows, group: Ints) -> tuple[Ints, Ints]:
    """Each row with its area; one that names only a cell, once for each area that holds it."""
    zone, zones = rows.zone[group], region.zones
    named, free = group[zone >= 0], group[(zone == -1) & (rows.criteria.cell[group] >= 0)]
    if not len(free):
        return named, rows.zone[named]
    asked = pd.DataFrame({"row": free, "item": mesh.find(region.cells, rows.criteria.cell[free])})
    found = asked.merge(pd.DataFrame({"zone": zones.zone, "item": zones.item}))
    return np.append(named, found["row"]), np.append(rows.zone[named], found["zone"])


def claim(
    row: Ints, zone: Ints, reach: Ints, rank: Ints | Rank, tie: Ints, scale: Array | float = 1
) -> pd.DataFrame:
    columns = {"row": row, "zone": zone, "reach": reach, "tie": tie}
    return pd.DataFrame(columns, dtype=np.int64).assign(
        rank=np.full(len(row), rank, np.int8), scale=np.full(len(row), scale, np.float32)
    )


def _own_zones(rows: Rows, group: Ints) -> Ints:
    zone = rows.zone[group[rows.tier[group] == OWN]]
    return np.flatnonzero(np.bincount(zone[zone >= 0]))


def _latest_first(rows: Rows, row: Ints) -> Ints:
    return len(rows.criteria) * 2 - rows.turn[row]


def _in_cells(region: Contents, search: RiverSearch, rows: Rows, row: Ints, cell: Ints) -> Ints:
    if not len(row):
        return row
    criteria = rows.criteria
    item, names = mesh.find(region.cells, cell), criteria.river_names
    return search.in_cells(item, criteria.river_number[row], criteria.river[row], names)


def _of_reaches(region: Contents, search: RiverSearch, rows: Rows, group: Ints) -> pd.DataFrame:
    row, zone = with_zones(region, rows, group)
    reach = _in_cells(region, search, rows, row, rows.criteria.cell[row])
    rank = np.where(rows.zone[row] >= 0, Rank.REACH_IN_AREA, Rank.REACH)
    return claim(row, zone, reach, rank, _latest_first(rows, row))


def _of_areas(region: Contents, network: Network, rows: Rows, group: Ints) -> pd.DataFrame:
    """A value that names no river holds on all rivers of its area, or of every area."""
    group = group[np.isfinite(rows.criteria.value[group])]
    if not len(group):
        return claim(group, group, group, Rank.AREA, group)
    rivers = np.flatnonzero(network.is_river)
    members = pd.DataFrame({"zone": region.zones.zone, "item": region.zones.item})
    members = members.merge(pd.DataFrame({"item": network.cell[rivers], "reach": rivers}))
    given = pd.DataFrame({"row": group, "zone": rows.zone[group]})
    everywhere = given.loc[given["zone"] == -1, ["row"]].merge(members, how="cross")
    found = pd.concat([given.merge(members), everywhere])
    row, zone, reach = (found[name].to_numpy() for name in ("row", "zone", "reach"))
    rank = np.where(rows.zone[row] >= 0, Rank.AREA, Rank.EVERYWHERE)
    return claim(row, zone, reach, rank, _latest_first(rows, row))


def _of_rivers(
    region: Contents, network: Network, search: RiverSearch, rows: Rows, group: Ints
) -> pd.DataFrame:
    """Values given for one point of a river: at that point, and scaled along the river."""
    row, zone = with_zones(region, rows, group)
    if not len(row):
        return claim(row, zone, row, Rank.POINT, row)
    points = _points(rows, row, zone)
    stretches = _stretches(search, points)
    stretches["size"] = network.catchment_km2[stretches["reach"]]
    lowest = stretches.sort_values(["size", "reach"]).drop_duplicates("stretch", keep="last")
    at = np.full(points["stretch"].max() + 1, -1)
    at[lowest["stretch"]] = lowest["reach"]

    row, zone, cell = (points[name].to_numpy() for name in ("row", "zone", "cell"))
    reach, located = at[points["stretch"]], cell >= 0
    reach[located] = _in_cells(region, search, rows, row[located], cell[located])
    rank = np.where(rows.zone[row] >= 0, Rank.REACH_IN_AREA, Rank.REACH)
    rank = np.where(located, rank, Rank.POINT)
    # Where two points share a reach the stricter decides.
    tie = np.where(located, _latest_first(rows, row), _order(rows.criteria.value[row]))

    along = points.assign(point=reach)[reach >= 0].merge(stretches, on="stretch")
    along_row, along_zone, along_reach = (along[n].to_numpy() for n in ("row", "zone", "reach"))
    ratio = along["size"].to_numpy() / network.catchment_km2[along["point"]]
    grows = rows.criteria.is_any("basin", "compound_basin")[along_row]
    nearest = _order(np.abs(np.log(ratio)), rows.criteria.value[along_row])
    scale = np.where(grows, np.sqrt(ratio), 1)
    scaled = claim(along_row, along_zone, along_reach, Rank.SCALED, nearest, scale)
    if region.estimate_missing and (lost := (reach < 0) & ~located).any():
        chosen = stand_ins(region, network, rows.criteria, points[lost], reach)
        reach[lost] = chosen.reindex(points["stretch"][lost], fill_value=-1)
        rank[lost] = Rank.BY_SIZE
    return pd.concat([claim(row, zone, reach, rank, tie), scaled])


def _points(rows: Rows, row: Ints, zone: Ints) -> pd.DataFrame:
    """The rows that count, each with its area, river and cell, and a number for area and river."""
    criteria = rows.criteria
    keys = np.array([*map(river_key, criteria.river_names.tolist()), ""], object)
    number = criteria.river_number[row]
    points = pd.DataFrame(
        {
            "row": row,
            "zone": zone,
            "river": np.where(number < 0, keys[criteria.river[row]], number.astype(str)),
            "cell": criteria.cell[row],
            "key": criteria.criterion[row].astype(int) * 8 + criteria.level[row],
        }
    ).iloc[np.lexsort((rows.turn[row], -rows.tier[row]))]
    points["stretch"] = points.groupby(["zone", "river"], sort=False).ngroup()
    # One mesh code for a river locates all its values. Several replace the value that has none.
    cells = points["cell"].where(points["cell"] >= 0).groupby(points["stretch"])
    only = cells.transform("min").where(cells.transform("nunique") == 1, points["cell"])
    points["cell"] = only.astype(np.int32)
    replaced = (points["cell"] < 0) & (
        points.groupby(["stretch", "key"])["cell"].transform("max") >= 0
    )
    return points[~replaced].drop_duplicates(["stretch", "cell", "key"], keep="last")


def _stretches(search: RiverSearch, points: pd.DataFrame) -> pd.DataFrame:
    """The reaches of each river in each area that names it."""
    rivers = points.drop_duplicates("stretch")
    pairs = list(zip(rivers["zone"].tolist(), rivers["river"].tolist(), strict=True))
    of_zone: dict[int, list[str]] = {}
    for zone, river in pairs:
        of_zone.setdefault(zone, []).append(river)
    reaches = [search.in_area(zone, river, of_zone[zone]) for zone, river in pairs]
    stretch = np.repeat(rivers["stretch"].to_numpy(), [len(found) for found in reaches])
    return pd.DataFrame({"stretch": stretch, "reach": np.concatenate(reaches)})


def _order(*columns: Array) -> Ints:
    """Each entry's place when sorted by the first column, then by the next."""
    return np.argsort(np.lexsort(columns[::-1]))
