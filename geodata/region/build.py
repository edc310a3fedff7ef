"""Putting a region together from areas, terrain, rivers and criteria that are in memory."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import shapely

from ...kernels.arrays import Array
from .. import mesh
from ..coverage import cover
from ..criteria.read import AllCriteria, read_criteria
from ..errors import InputError
from ..zones import Zones
from .land import ASSUMED_SLOPE, ASSUMED_URBAN, Grid, filled, slope_at, values_at
from .region import Region

if TYPE_CHECKING:
    from ..rivers.reading import Source

OUTLINE_TOLERANCE = 0.0005  # degrees, about 50 m


def assemble_region(
    name: str,
    areas: pd.DataFrame,
    polygons: Array,
    *,
    terrain: Grid | None = None,
    urban: Grid | None = None,
    rivers: "Source | None" = None,
    flow_directions: Path | None = None,
    basins: "Source | None" = None,
    criteria: AllCriteria | Sequence[str | Path] = (),
    notes: Sequence[str] = (),
    report: Callable[[str], object] = lambda sentence: None,
) -> Region:
    """The region of `areas`, as `read_areas` gives them, and of all that drains into them.

    `terrain` is elevation in metres, on a window that holds the catchments upstream; without it
    there is no river network. `report` is told what the network's builder found and repaired.
    """
    if terrain is None and not (rivers is None and flow_directions is None and basins is None):
        raise InputError("Rivers, flow directions and basins need terrain. Give --terrain too.")
    if not isinstance(criteria, AllCriteria):
        criteria = read_criteria(criteria, areas)
    zone, cell, km2 = cover(polygons)
    cells, network, river_basins = np.unique(cell), None, None
    if terrain is not None:
        from ..rivers.build import build_drainage

        drainage = build_drainage(
            cells, *terrain, rivers=rivers, flow_directions=flow_directions, basins=basins
        )
        cells, network, river_basins = drainage.cells, drainage.network, drainage.basins
        for sentence in drainage.report:
            report(sentence)

    unknown = np.full(len(cells), np.nan, np.float32)
    slope = unknown if terrain is None else slope_at(terrain, cells)
    share = unknown if urban is None else values_at(urban, cells)
    slope, of_slope = filled(cells, slope, ASSUMED_SLOPE, "slope")
    share, of_share = filled(cells, share, ASSUMED_URBAN, "urban share")
    return Region(
        name=name,
        areas=areas,
        outlines=shapely.to_wkb(shapely.simplify(polygons, OUTLINE_TOLERANCE)),
        cells=cells,
        zones=Zones.from_members(len(areas), zone, mesh.find(cells, cell), km2),
        slope=slope,
        urban=np.clip(share, 0, 1),
        criteria=criteria.rain,
        other_criteria=criteria.other,
        network=network,
        basins=river_basins,
        assumptions=(*of_slope, *of_share),
        notes=tuple(notes),
    )
