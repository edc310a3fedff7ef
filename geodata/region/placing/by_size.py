"""An estimate of where a river is that the network does not name, from the size of its criterion.

The basin index is the root of a flow, so a river's value says roughly how much land drains to it.
"""

import numpy as np
import pandas as pd

from ....kernels.arrays import Doubles, Ints
from ...criteria.table import Criteria
from ...rivers.network import Network
from ..contents import Contents

# All ours. docs/reference/input-tables.md gives their grounds.
WARNING_FLOW = 5.0  # m³/s from each km²
ADVISORY_TO_WARNING = 0.8  # of the index
MOST_MISMATCH = 2.0  # between the catchment that a value implies and that of its reach


def stand_ins(
    region: Contents, network: Network, criteria: Criteria, lost: pd.DataFrame, taken: Ints
) -> "pd.Series[int]":
    """An unnamed reach in its area for each `stretch` of the `lost` points that has a likely one.

    No reach stands for two rivers, nor for one of those that have `taken` theirs.
    """
    sized = lost.assign(km2=_implied_km2(criteria, lost["row"].to_numpy()))
    wanted = sized.groupby(["stretch", "zone"])["km2"].max().dropna().reset_index()
    free = np.setdiff1d(np.flatnonzero(network.is_river & (network.river_name == "")), taken)
    members = pd.DataFrame({"zone": region.zones.zone, "item": region.zones.item})
    pairs = wanted.merge(members.merge(pd.DataFrame({"item": network.cell[free], "reach": free})))
    ratio = network.catchment_km2[pairs["reach"]] / pairs["km2"]
    pairs = pairs.assign(mismatch=np.maximum(ratio, 1 / ratio))
    pairs = pairs[pairs["mismatch"] <= MOST_MISMATCH].sort_values(["mismatch", "stretch", "reach"])
    chosen: dict[int, int] = {}
    used = set()
    for stretch, zone, reach in pairs[["stretch", "zone", "reach"]].to_numpy().tolist():
        if stretch not in chosen and (zone, reach) not in used:
            chosen[stretch] = reach
            used.add((zone, reach))
    return pd.Series(chosen, dtype=np.int64)


def _implied_km2(criteria: Criteria, row: Ints) -> Doubles:
    """NaN but for `basin` 2 and 3: a compound criterion may lie far below its river's size."""
    value, level = criteria.value[row].astype(np.float64), criteria.level[row]
    warning = np.select([level == 3, level == 2], [value, value / ADVISORY_TO_WARNING], np.nan)
    tells = criteria.is_any("basin")[row] & np.isfinite(value) & (value > 0)
    return np.where(tells, warning**2 / WARNING_FLOW, np.nan)
