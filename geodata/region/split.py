"""Cut a region into parts that the models can run apart, with the same results."""

from dataclasses import dataclass, fields, replace

import numpy as np

from ...kernels.arrays import Ints
from .. import mesh
from ..rivers.network import Network
from ..zones import Zones
from .region import Region


@dataclass(frozen=True, eq=False)
class Part:
    """Whole river systems. Areas may span parts, so decide on the whole region."""

    region: Region
    cells: Ints  # the positions of its cells in the whole region
    reaches: Ints  # likewise; empty if there is no network


def split_cells(region: Region, parts: int) -> list[Part]:
    """At most `parts` parts, of about equal size. Systems that share a cell stay together."""
    count = len(region.cells)
    part: Ints
    if region.network is None:
        part = np.arange(count) * parts // count
    else:
        part = _balanced(systems_of_cells(region), parts)
    return [part_of(region, np.flatnonzero(part == number)) for number in np.unique(part)]


def _system_of(network: Network) -> Ints:
    return np.repeat(np.arange(len(network.systems) - 1), np.diff(network.systems))


def systems_of_cells(region: Region) -> Ints:
    """For each cell, a number that it shares with all that cannot run without it."""
    network, cell_count = region.network, len(region.cells)
    if network is None:
        return np.arange(cell_count)
    from scipy.sparse import coo_array, csgraph

    nodes = cell_count + len(network.systems) - 1  # the cells, then the systems
    links = (network.cell, cell_count + _system_of(network))
    graph = coo_array((np.ones(len(network)), links), shape=(nodes, nodes))
    return np.asarray(csgraph.connected_components(graph, directed=False)[1][:cell_count])


def _balanced(group: Ints, parts: int) -> Ints:
    """Each group, the largest first, goes to the part that has the fewest cells so far."""
    size = np.bincount(group)
    part, load = np.empty(len(size), np.int64), np.zeros(min(parts, len(size)), np.int64)
    for number in np.argsort(-size, kind="stable"):
        part[number] = load.argmin()
        load[part[number]] += size[number]
    return part[group]


def part_of(region: Region, cells: Ints) -> Part:
    """The part with these cells, which must be those of whole river systems."""
    item = mesh.find(cells, region.zones.item)
    zone, weight = region.zones.zone[item >= 0], region.zones.weight[item >= 0]
    network, reaches = region.network, cells[:0]
    if network is not None:
        reaches = np.flatnonzero(np.isin(network.cell, cells))
        network = _some_systems(network, cells, reaches)
    smaller = replace(
        region,
        cells=region.cells[cells],
        zones=Zones.from_members(len(region.zones), zone, item[item >= 0], weight),
        slope=region.slope[cells],
        urban=region.urban[cells],
        network=network,
        basins=None,
    )
    return Part(smaller, cells, reaches)


def _some_systems(network: Network, cells: Ints, reaches: Ints) -> Network:
    """The reaches keep their order, and with it the order in which their flows are added."""
    per_reach = (field.name for field in fields(network) if field.name != "systems")
    some = replace(network, **{name: getattr(network, name)[reaches] for name in per_reach})
    starts = np.flatnonzero(np.diff(_system_of(network)[reaches], prepend=-1))
    return replace(
        some,
        cell=mesh.find(cells, some.cell),
        downstream=mesh.find(reaches, some.downstream),
        systems=np.append(starts, len(reaches)).astype(np.int64),
    )
