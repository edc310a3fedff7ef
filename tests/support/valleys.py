"""A toy land for river tests: it falls to the sea in the south, and has a ridge down the middle."""

import geopandas
import numpy as np
import pandas as pd
import shapely

from amadoi.geodata import mesh
from amadoi.geodata.criteria.read import read_criteria
from amadoi.geodata.region.contents import AREA_COLUMNS
from amadoi.geodata.region.region import Region
from amadoi.geodata.rivers.build import build_drainage
from amadoi.geodata.zones import Zones

WINDOW = mesh.Window.covering(137.0, 35.0, 137.0 + 25 / 80, 35.0 + 40 / 120)
WEST, EAST, COAST = 6, 18, 36  # the two valleys' columns, and the last row of land


def height():
    row, column = np.indices(WINDOW.shape)
    across = np.minimum(np.abs(column - WEST), np.abs(column - EAST))
    land = (row <= COAST) & (row > 0) & (column > 0) & (column < WINDOW.width - 1)
    return np.where(land, 6 * (COAST - row) + 30 * across + 6, np.nan).astype(np.float32)


def cell(row, column):
    return (WINDOW.top + row) * mesh.COLUMNS + WINDOW.left + column


LAND = WINDOW.cells()[~np.isnan(height().ravel())]


def degrees(row, column):
    """Longitude and latitude. Whole rows and columns are cell centres."""
    return WINDOW.lon[0] + column / 80, WINDOW.lat[0] - row / 120


def line(*points):
    return shapely.LineString([degrees(*point) for point in points])


def box(top, left, bottom, right):
    return shapely.box(*degrees(bottom, left), *degrees(top, right))


def shapes(*named, column="name"):
    names, geometries = zip(*named, strict=True)
    return geopandas.GeoDataFrame({column: names}, geometry=list(geometries), crs=mesh.CRS)


def two_rivers():
    """西川 with its tributary 支川, and 東川."""
    return shapes(
        ("西川", line((5, WEST), (COAST, WEST))),
        ("支川", line((14, 11), (20, WEST))),
        ("東川", line((5, EAST), (COAST, EAST))),
    )


def build(rivers=None, cells=LAND, terrain=None, **options):
    terrain = height() if terrain is None else terrain
    drainage = build_drainage(np.unique(cells), WINDOW, terrain, rivers=rivers, **options)
    check_invariants(drainage, cells)
    return drainage


def check_invariants(drainage, area_cells):
    cells, network = drainage.cells, drainage.network
    below, reach = network.downstream, np.arange(len(network))
    assert (np.diff(cells) > 0).all() and np.isin(area_cells, cells).all()
    assert ((below > reach) | (below == -1)).all()
    system = np.searchsorted(network.systems, reach, "right")
    assert (system[below[below >= 0]] == system[below >= 0]).all()
    assert network.systems[0] == 0 and network.systems[-1] == len(network)
    assert len(set(zip(network.river, network.cell, strict=True))) == len(network)
    np.testing.assert_allclose(np.bincount(network.cell, network.share, len(cells)), 1, rtol=1e-6)
    assert (network.length_km > 0).all() and (network.slope > 0).all()
    km2 = network.share * mesh.area_km2(cells)[network.cell]
    for i in np.flatnonzero(below >= 0):
        km2[below[i]] += km2[i]
    np.testing.assert_allclose(network.catchment_km2, km2, rtol=1e-5)


def reach_at(drainage, row, column, name=None):
    network = drainage.network
    here = drainage.cells[network.cell] == cell(row, column)
    (reach,) = np.flatnonzero(here if name is None else here & (network.river_name == name))
    return reach


def way_down(drainage, reach):
    """The (row, column) and the name of each reach from this one to its mouth."""
    network, way = drainage.network, []
    while reach >= 0:
        place = divmod(int(drainage.cells[network.cell[reach]] - cell(0, 0)), mesh.COLUMNS)
        way.append((*place, str(network.river_name[reach])))
        reach = network.downstream[reach]
    return way


def region_of(drainage, urban=0.2):
    count = len(drainage.cells)
    areas = pd.DataFrame({"code": ["2310000"]}).reindex(columns=AREA_COLUMNS, fill_value="")
    members = np.zeros(count, int), np.arange(count), mesh.area_km2(drainage.cells)
    return Region(
        name="valleys",
        areas=areas,
        outlines=np.array([box(0, 0, COAST, 24).wkb], object),
        cells=drainage.cells,
        zones=Zones.from_members(1, *members),
        slope=np.full(count, 0.05, np.float32),
        urban=np.broadcast_to(urban, count).astype(np.float32),
        criteria=read_criteria([], areas).rain,
        network=drainage.network,
        basins=drainage.basins,
    )
