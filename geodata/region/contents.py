"""What a region holds: all that is static about a place, as plain arrays."""

import hashlib
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from ...kernels.arrays import Array, Floats, Ints
from ..criteria.other_hazards import OtherCriteria
from ..criteria.table import Criteria
from ..mesh import Window
from ..rivers.network import Basins, Network
from ..zones import Zones

# All text, and empty where unknown. A group is 市町村等をまとめた地域 and a district 一次細分区域.
# The prefecture is JMA's forecast office (府県予報区), such as 230000.
AREA_COLUMNS = (
    "code",
    "name",
    "name_en",
    "group_code",
    "group_name",
    "district_code",
    "district_name",
    "prefecture_code",
    "prefecture_name",
)


@dataclass(frozen=True, eq=False, repr=False)
class Contents:
    """A region as it is stored. Placing criteria needs no more, and `Region` adds their result."""

    name: str
    areas: pd.DataFrame  # AREA_COLUMNS, sorted by code
    outlines: Array  # WKB in degrees, one bytes object per area
    cells: Ints  # sorted; kernels see one float32 for each
    zones: Zones  # from areas to cells
    slope: Floats
    urban: Floats
    criteria: Criteria
    network: Network | None = None
    basins: Basins | None = None
    assumptions: tuple[str, ...] = ()  # what stands in for missing terrain or urban share
    notes: tuple[str, ...] = ()  # credits, and what is synthetic
    estimate_missing: bool = False
    other_criteria: OtherCriteria = field(default_factory=OtherCriteria.of)  # all but rain's

    @cached_property
    def window(self) -> Window:
        return Window.around(self.cells)

    @cached_property
    def fingerprint(self) -> str:
        """Identifies what the tanks depend on. Criteria and areas may change under a state."""
        arrays: list[Array] = [self.cells, self.slope, self.urban]
        if (network := self.network) is not None:
            arrays += [network.cell, network.downstream, network.share]
            arrays += [network.length_km, network.slope]
        digest = hashlib.sha256()
        for array in arrays:
            digest.update(np.ascontiguousarray(array).tobytes())
        return digest.hexdigest()[:16]
