"""Build the drainage of some areas. Rivers decide the flow along themselves, terrain the rest."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...kernels.arrays import Array, Floats, Ints
from .. import mesh
from ..errors import InputError
from ..files.tables import is_table
from ..mesh import Window
from . import reading
from .assemble import assemble, feeding
from .basins import Polygons, delineate
from .channels import Channels, drain_land, lead_to_sea
from .from_lines import channels_from_lines
from .from_table import RiverCells, channels_from_table
from .network import Basins, Network
from .places import Repair, places
from .reading import Source
from .terrain import Terrain, next_cells
from .tree import Forest


@dataclass(frozen=True, eq=False)
class Drainage:
    cells: Ints  # sorted: those of the areas and of given basins, and all that drains into them
    network: Network
    basins: Basins
    report: tuple[str, ...]  # what was built, then what was repaired and where


def build_drainage(
    area_cells: Ints,
    window: Window,
    elevation: Floats,
    *,
    rivers: "Source | None" = None,
    flow_directions: Path | None = None,
    basins: "Source | None" = None,
) -> Drainage:
    """`elevation` is (lat, lon) metres on `window`, and NaN at sea.

    `rivers` is lines, or a table of river and mesh code. `flow_directions` is a D8 grid that
    drains the land in place of the terrain. Without `basins`, they are delineated.
    """
    repairs: list[Repair] = []
    directions = _directions(flow_directions, window, area_cells) if flow_directions else None
    terrain = Terrain.repaired(window, elevation, directions, repairs)
    if not terrain.is_near_land(area_cells).any():
        raise InputError(
            f"The terrain has no heights in the areas, which lie {places(area_cells[:1])}. "
            "Give terrain that covers them and the catchments upstream."
        )
    channels, listed_land = _channels(rivers, terrain, repairs)
    channels = lead_to_sea(channels, terrain, repairs)
    given = None if basins is None else Polygons.covering(*reading.read_basins(basins))
    wanted = area_cells if given is None else np.union1d(area_cells, given.cell)
    reaches = drain_land(channels, terrain, wanted)
    if given is not None:
        given = given.overlapping(np.unique(reaches.cell[feeding(reaches, area_cells)]))
        if not len(given.names):
            raise InputError(f"{reading.shown(basins)} has no basin in the region. Check the file.")
        wanted = np.union1d(area_cells, given.cell)
    is_channel = np.arange(len(reaches)) < len(channels)
    cells, network = assemble(reaches, is_channel, listed_land, terrain, wanted)
    found = delineate(cells, network) if given is None else given.on(cells, network)
    report = [
        _summary(network, found, len(cells) - len(area_cells)),
        _caveat(rivers, channels),
        *(repair.sentence(cells) for repair in repairs),
        *_shortfalls(cells, network, terrain),
    ]
    return Drainage(cells, network, found, tuple(filter(None, report)))


def _channels(
    rivers: "Source | None", terrain: Terrain, repairs: list[Repair]
) -> tuple[Channels, RiverCells | None]:
    """The rivers' reaches, and the cells that a table lists as having no river."""
    if rivers is None:
        return Channels.none(), None
    paths = reading.paths_of(rivers)
    if tables := [path for path in paths if is_table(path)]:
        if len(tables) < len(paths):
            raise InputError(
                f"{tables[0]} is a table of rivers, which cannot be joined to river lines. "
                "Give --rivers tables alone, or lines alone."
            )
        table = reading.read_river_cells(tables)
        channels, land = channels_from_table(table, terrain, repairs), table.where(table.is_land)
    else:
        lines, names = reading.read_lines(rivers)
        channels = channels_from_lines(lines, *reading.label_names(names), terrain, repairs)
        land = None
    if not len(channels):
        raise InputError(
            f"{reading.shown(rivers)} has no river on the terrain around the areas. "
            "Check that it covers them, and that its CRS or its mesh codes are right."
        )
    return channels, land


def _directions(path: Path, window: Window, area_cells: Ints) -> Array:
    """The user's D8 codes, once they are known to serve."""
    codes = reading.read_directions(path, window)
    cells = window.cells()[codes.ravel() > 0]
    if not np.isin(cells, area_cells).any():
        raise InputError(f"{path} has no flow directions in the areas. Give a grid that does.")
    if len(loops := Forest(mesh.find(cells, next_cells(cells, codes[codes > 0]))).loops):
        raise InputError(
            f"{path} has flow directions that run in a loop {places(cells[loops[:1]])}. "
            "Correct them, or give the terrain alone."
        )
    return codes


def _summary(network: Network, basins: Basins, further_cells: int) -> str:
    names = np.unique(network.river_name[network.river_name != ""])
    return (
        f"Rivers: {network.is_river.sum():,} reaches of "
        f"{len(np.unique(network.river[network.is_river])):,} rivers with {len(names):,} names, in "
        f"{len(basins.name):,} basins. The largest catchment is {network.catchment_km2.max():,.0f} "
        f"km². {further_cells:,} cells outside the areas are included."
    )


def _caveat(rivers: "Source | None", channels: Channels) -> str | None:
    if rivers is None:
        return (
            "The rivers come from the land alone, and have no names. At 1 km it can lead a large "
            "river into the wrong valley: give --rivers."
        )
    if (channels.name == "").all():
        return (
            f"{reading.shown(rivers)} names no river in a column `name` or 河川名, so criteria "
            "cannot be placed by name."
        )
    return None


def _shortfalls(cells: Ints, network: Network, terrain: Terrain) -> list[str]:
    """What makes catchments too small, and so the index too low."""
    sentences = []
    if len(edge := cells[terrain.is_near_edge(cells)]):
        sentences.append(
            "Catchments reach the edge of the terrain, and lack what lies beyond it: "
            f"{places(edge)}."
        )
    if terrain.directions is not None:
        ends = np.unique(cells[network.cell[(network.downstream < 0) & (network.share == 1)]])
        ends = ends[np.isin(ends, terrain.land) & ~terrain.is_at_sea(ends)]
        codes = terrain.directions.ravel()[terrain.window.index(ends)]
        if len(sinks := ends[codes == 0]):
            sentences.append(f"Water stops inland, for want of a flow direction: {places(sinks)}.")
    return sentences
