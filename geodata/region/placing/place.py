"""From rows of criteria to a value at each cell and reach of each area."""

import numpy as np

from ...criteria.kinds import FIFTY_YEAR, ON_RIVERS, TARGETS, Source
from ..contents import Contents
from .estimate import estimate
from .on_cells import place_on_cells
from .on_rivers import place_on_rivers
from .placed import PlacedCriteria
from .ranking import Rows


def place(region: Contents, edition: int) -> PlacedCriteria:
    """The region's criteria under one edition, with estimates if the region asks for them."""
    rows = Rows.of(region, edition)
    on_cells = {
        key: place_on_cells(region, rows, key) for key in rows.by_key if key[0] not in ON_RIVERS
    }
    on_cells = {key: found for key, found in on_cells.items() if not np.isnan(found.value).all()}
    rivers = place_on_rivers(region, rows)
    placed = PlacedCriteria(
        on_cells | rivers.limits,
        region.criteria.lines,
        rivers.reaches,
        rivers.no_river,
        rivers.unplaced,
    )
    return estimate(placed, region.zones, region.areas) if region.estimate_missing else placed


def default_edition(region: Contents) -> int:
    """The newest edition for which the region has criteria that are not estimates."""
    rows = region.criteria
    given = (rows.source != Source.ESTIMATED) & ((rows.edition == 2026) | np.isfinite(rows.value))
    only_2026 = rows.is_any(*TARGETS) | (rows.is_any("line") & (rows.level != 4))
    if (given & ((rows.edition == 2026) | only_2026)).any():
        return 2026
    return 2013 if given.any() and rows.is_any(*FIFTY_YEAR)[given].all() else 2023
