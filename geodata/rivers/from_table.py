"""Channels from a table of river and cell, which tells neither their order nor what joins what."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy.cluster.hierarchy import DisjointSet
from scipy.sparse import coo_array, csgraph
from scipy.spatial import KDTree

from ...kernels.arrays import Array, Doubles, Ints, Mask
from .. import mesh
from .channels import Channels
from .places import Repair, apart_km
from .terrain import Terrain

# All that this file assumes of JMA's river numbers is inferred from its tables.
FIRST_JMA_NUMBER = 10_000_000
PER_SYSTEM = 1000  # the first five of JMA's eight digits name the river system

DIAGONAL = 2.1  # longer than two sides, so that a river's course takes in its corner cells
OFF_COURSE = 6  # a cell that takes a longer detour than this lies on a branch
NUMBERED_GAP_KM = 60.0  # a river may leave a prefecture's table for this long
NAMED_GAP_KM = 5.0  # but a name alone may belong to several rivers

# What speaks against a way out of a river, counted in cells of distance from its end.
SEARCH_CELLS = 2
UPHILL = 3.0  # for a rise as large as the doubt about it
SMALLER = 1.5
HIGHER_NUMBER = 2.5  # JMA numbers a river before its tributaries
OTHER_SYSTEM = 4.0
SEA = 1.2
NOTHING_NEAR = 4.5


@dataclass(frozen=True, eq=False)
class RiverCells:
    """Distinct pairs of river and cell, sorted."""

    river: Ints
    cell: Ints
    name: Array
    is_numbered: bool  # by the table, and not by us from the names

    def where(self, keep: Mask) -> Self:
        return type(self)(self.river[keep], self.cell[keep], self.name[keep], self.is_numbered)

    @property
    def is_land(self) -> Mask:
        """JMA lists a cell that has no river under its system's number, ending in 000."""
        return np.asarray((self.river >= FIRST_JMA_NUMBER) & (self.river % PER_SYSTEM == 0))


def channels_from_table(table: RiverCells, terrain: Terrain, repairs: list[Repair]) -> Channels:
    table = table.where(~table.is_land)
    on_land = terrain.is_near_land(table.cell)
    what = "River cells outside the terrain were left out"
    repairs.append(Repair(what, table.cell[~on_land], table.name[~on_land]))
    if not on_land.any():
        return Channels.none()
    table = table.where(on_land)
    graph = _graph(table, repairs)
    course = csgraph.connected_components(graph, directed=False)[1]
    ends = _ends(graph, course)
    mouth, receiver = _mouths(table, course, ends, terrain)
    downstream = _flow(graph, course, mouth, np.where(ends[0] == mouth, ends[1], ends[0]))
    downstream[mouth] = receiver
    return Channels(table.cell, downstream, table.river, table.name, np.full(len(course), np.nan))


def _graph(table: RiverCells, repairs: list[Repair]) -> Any:
    """Links between neighbouring cells of each river, and across its gaps."""
    key = table.river.astype(np.int64) << 32 | table.cell
    links = []
    for step in (1, mesh.COLUMNS, mesh.COLUMNS - 1, mesh.COLUMNS + 1):
        neighbour = mesh.find(key, key + step)
        found = np.flatnonzero(neighbour >= 0)
        length = 1 if step in (1, mesh.COLUMNS) else DIAGONAL
        links.append(np.stack([found, neighbour[found], np.full(len(found), length)]))

    def matrix() -> Any:
        first, second, length = np.concatenate(links, axis=1)
        return coo_array((length, (first.astype(int), second.astype(int))), (len(key),) * 2).tocsr()

    part = csgraph.connected_components(matrix(), directed=False)[1]
    if bridges := list(_bridges(table, part)):
        links.append(np.array(bridges).T)
        at = [reach for reach, _, _ in bridges]
        what = "Gaps between the cells of a river were bridged"
        repairs.append(Repair(what, table.cell[at], table.name[at]))
    return matrix()


def _bridges(table: RiverCells, part: Ints) -> Iterator[tuple[int, int, float]]:
    """The shortest links that make each river whole."""
    longest = NUMBERED_GAP_KM if table.is_numbered else NAMED_GAP_KM
    for rows in np.split(np.arange(len(part)), np.flatnonzero(np.diff(table.river)) + 1):
        if (part[rows] == part[rows[0]]).all():
            continue
        km = apart_km(table.cell[rows, None], table.cell[None, rows])
        together = part[rows, None] == part[None, rows]
        lengths = np.where(together, 0.5, np.where(km <= longest, km, 0))  # 0 is no link
        tree = csgraph.minimum_spanning_tree(lengths).tocoo()
        for a, b in zip(tree.row, tree.col, strict=True):
            if not together[a, b]:
                yield rows[a], rows[b], km[a, b]


def _walk(graph: Any, starts: Ints) -> tuple[Doubles, Ints]:
    """Each cell's distance along its river from the start, and its next cell toward it."""
    distance, toward, _ = csgraph.dijkstra(
        graph, directed=False, indices=starts, min_only=True, return_predecessors=True
    )
    return distance, np.maximum(toward, -1)


def _ends(graph: Any, course: Ints) -> Ints:
    """(2, course): the two cells that lie farthest apart along each."""

    def farthest(starts: Ints) -> Ints:
        order = np.lexsort((_walk(graph, starts)[0], course))
        return np.asarray(order[np.diff(course[order], append=-1) != 0])

    one = farthest(np.unique(course, return_index=True)[1])
    return np.stack([one, farthest(one)])


def _mouths(table: RiverCells, course: Ints, ends: Ints, terrain: Terrain) -> tuple[Ints, Ints]:
    """The end by which each course drains, and the reach that takes its water, or -1.

    Every way out of either end has a cost. The cheapest are taken first, unless they close a loop.
    """
    cells = table.cell[ends]
    level, doubt = terrain.river_level(cells)
    uphill = (UPHILL * np.maximum(level - level[::-1], 0) / doubt.sum(axis=0)).ravel()
    to_sea = terrain.cells_to_sea(cells.ravel())
    alone = uphill + np.minimum(SEA + to_sea, NOTHING_NEAR + np.log1p(to_sea) / 10)
    end, other, cost = _junctions(table, course, ends.ravel())
    cost = np.append(cost + uphill[end], alone)
    end = np.append(ends.ravel()[end], ends.ravel())
    other = np.append(other, np.full(ends.size, -1))

    mouth, receiver = np.full((2, ends.shape[1]), -1)
    joined = DisjointSet(range(len(mouth)))
    for i in np.argsort(cost, kind="stable"):
        ours = course[end[i]]
        if mouth[ours] < 0 and (other[i] < 0 or joined.merge(ours, course[other[i]])):
            mouth[ours], receiver[ours] = end[i], other[i]
    return mouth, receiver


def _junctions(table: RiverCells, course: Ints, ends: Ints) -> tuple[Ints, Ints, Doubles]:
    """Each end's position, a reach of another course near it, and the cost of joining that."""
    position = np.stack(mesh.rows_and_columns(table.cell), axis=1)
    pairs = KDTree(position[ends]).sparse_distance_matrix(
        KDTree(position), SEARCH_CELLS + 0.5, output_type="ndarray"
    )
    pairs = np.sort(pairs[course[ends[pairs["i"]]] != course[pairs["j"]]])
    ours, theirs = table.river[ends[pairs["i"]]], table.river[pairs["j"]]
    is_jma = (ours >= FIRST_JMA_NUMBER) & (theirs >= FIRST_JMA_NUMBER)
    by_number = np.where(
        ours // PER_SYSTEM != theirs // PER_SYSTEM, OTHER_SYSTEM, HIGHER_NUMBER * (theirs > ours)
    )
    size = np.bincount(course)
    by_size = SMALLER * (size[course[pairs["j"]]] < size[course[ends[pairs["i"]]]])
    return pairs["i"], pairs["j"], pairs["v"] + is_jma * by_number + by_size


def _flow(graph: Any, course: Ints, mouth: Ints, source: Ints) -> Ints:
    """The next reach within each course: one chain from source to mouth, and any branches."""
    to_mouth, downstream = _walk(graph, mouth)
    to_source = _walk(graph, source)[0]
    on_course = np.flatnonzero(to_mouth + to_source <= to_mouth[source][course] + OFF_COURSE)
    is_mouth = to_mouth[on_course] == 0
    chain = on_course[np.lexsort(((to_source - to_mouth)[on_course], is_mouth, course[on_course]))]
    downstream[chain[:-1]] = chain[1:]  # the caller replaces what this gives the mouths
    return downstream
