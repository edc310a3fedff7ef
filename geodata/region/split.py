"""Cut a region into parts that can run apart, with the same results."""

from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np

from ...kernels import clusters
from ...kernels.arrays import Doubles, Ints, Mask
from ...kernels.jit import each
from .. import mesh
from ..blocks import Blocks
from ..criteria.other_hazards import OtherCriteria
from ..criteria.table import Criteria
from ..rivers.network import Network
from ..zones import Zones
from .region import Region


@dataclass(frozen=True, eq=False)
class Part:
    """Whole river systems, with as much of a region as the models need. Areas may span parts.

    It may hold further cells without their reaches, so that the blocks it answers for are whole.
    """

    region: Region
    cells: Ints  # uint32: the positions of its cells in the whole region
    reaches: Ints  # likewise; empty if there is no network
    own: Mask  # the cells that it answers for

    @cached_property
    def blocks(self) -> Blocks:
        return Blocks(self.region.cells)

    def own_blocks(self, whole: Blocks) -> Ints:
        """For each of its blocks, the position among the `whole`, or -1 if another answers."""
        position = mesh.find(whole.number, self.blocks.number)
        answers = np.zeros(len(position), np.bool_)
        answers[self.blocks.of_cell[self.own & whole.is_last[self.cells]]] = True
        return np.where(answers, position, -1)

    def places(self, on: str, whole: Blocks) -> Ints:
        """The same for its "cells", "reaches" or "blocks"."""
        if on == "cells":
            return np.where(self.own, self.cells.astype(np.int32), -1)
        return self.own_blocks(whole) if on == "blocks" else self.reaches.astype(np.int32)


def split_region(region: Region, count: int, blocks: Blocks) -> list[Part]:
    """At most `count` compact parts of about equal size, neighbours after each other."""
    if count == 1:
        return [part_of(region, np.arange(len(region.cells)))]
    group = blocks.of_cell if region.network is None else systems_of_cells(region)
    size = np.bincount(group)
    centre = np.stack([np.bincount(group, axis) for axis in mesh.rows_and_columns(region.cells)])
    shares = _halved(np.flatnonzero(size), centre / np.maximum(size, 1), size, count)
    number = np.zeros(len(size), np.int16)
    for position, groups in enumerate(shares):
        number[groups] = position
    of_cell, of_block = number[group], np.zeros(len(blocks), np.int16)
    of_block[blocks.of_cell[blocks.is_last]] = of_cell[blocks.is_last]
    by_block = of_block[blocks.of_cell]

    def part(position: int) -> Part:
        cells = np.flatnonzero((of_cell == position) | (by_block == position))
        return part_of(region, cells, of_cell[cells] == position)

    return each(part, range(len(shares)))


def _halved(groups: Ints, centre: Doubles, size: Ints, count: int) -> list[Ints]:
    """The groups in `count` shares, by cutting across the longer side again and again."""
    if count == 1 or len(groups) == 1:
        return [groups]
    along = centre[np.ptp(centre[:, groups], axis=1).argmax(), groups]
    groups, first = groups[np.argsort(along, kind="stable")], count // 2
    so_far = size[groups].cumsum()
    cut = 1 + np.abs(so_far[:-1] - so_far[-1] * first / count).argmin()
    return [
        *_halved(groups[:cut], centre, size, first),
        *_halved(groups[cut:], centre, size, count - first),
    ]


def systems_of_cells(region: Region) -> Ints:
    """For each cell, a number that it shares with all that cannot run without it."""
    network, count = region.network, len(region.cells)
    if network is None:
        return np.arange(count)
    systems = len(network.systems) - 1
    of_reach = np.repeat(np.arange(systems), np.diff(network.systems))
    of_cell = np.arange(systems, systems + count)  # a cell without a reach stays alone
    of_cell[network.cell] = of_reach
    shared = np.flatnonzero(of_cell[network.cell] != of_reach)
    links = of_reach[shared], of_cell[network.cell[shared]]
    return clusters.linked(int(of_cell.max(initial=systems)) + 1, *links)[of_cell]


def whole_of(region: Region) -> Part:
    cells = np.arange(len(region.cells), dtype=np.uint32)
    reaches = np.arange(len(region.network or ()), dtype=np.uint32)
    return Part(region, cells, reaches, np.ones(len(cells), np.bool_))


def part_of(region: Region, cells: Ints, own: Mask | None = None) -> Part:
    """The part with these cells. Its `own` must be those of whole river systems."""
    own = np.ones(len(cells), np.bool_) if own is None else own
    network, reaches = region.network, cells[:0]
    if network is not None:
        position = np.full(len(region.cells), -1, np.int32)
        position[cells[own]] = np.flatnonzero(own)
        reaches = np.flatnonzero((position >= 0).take(network.cell))
        network = _some_systems(network, position, reaches)
    smaller = replace(
        region,
        areas=region.areas[:0],
        outlines=region.outlines[:0],
        criteria=Criteria.empty(),
        other_criteria=OtherCriteria.of(),
        zones=Zones.from_members(0, cells[:0], cells[:0], cells[:0]),
        basins=None,
        cells=region.cells[cells],
        slope=region.slope[cells],
        urban=region.urban[cells],
        network=network,
    )
    return Part(smaller, cells.astype(np.uint32), reaches.astype(np.uint32), own)


def _some_systems(network: Network, position: Ints, reaches: Ints) -> Network:
    """The reaches keep their order, and with it the order in which their flows are added."""
    kept = {field.name for field in fields(network)} - {"systems", "river_name"}
    some = replace(network, **{name: getattr(network, name)[reaches] for name in kept})
    # A system stays in one piece, so each reach lies as far from the next as it did.
    below = some.downstream - reaches + np.arange(len(reaches))
    return replace(
        some,
        cell=position[some.cell],
        downstream=np.where(some.downstream < 0, -1, below).astype(np.int32),
        river_name=np.full(len(reaches), ""),
        systems=np.unique(np.searchsorted(reaches, network.systems)),
    )
