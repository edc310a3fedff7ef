"""The surface index as a model. Every constant here is ours, not JMA's."""

from typing import NamedTuple

import numpy as np

from ...geodata.errors import InputError
from ...geodata.region.region import Region
from ...geodata.times import STEPS_PER_HOUR
from ...kernels import surface as kernel
from ...kernels.arrays import Floats
from ...kernels.soil import tank
from .model import Stores


class SurfaceParameters(NamedTuple):
    """Heights are in mm and rates per hour. They are scaled on Aichi's published criteria.

    index = scale * outflow^(5/8) * (1 + slope / reference_slope)^-slope_exponent,
    with the outflow in mm/h.
    """

    scale: float = 2.0
    reference_slope: float = 0.05
    slope_exponent: float = 0.3
    least_paved: float = 0.3  # villages have roads and roofs, though their urban share is 0
    urban_passage: float = 5.0
    urban_height: float = 1.0
    urban_side: float = 3.0
    urban_drains: float = 0.5
    rural_1_height: float = 15.0
    rural_1_side: float = 0.6
    rural_1_seepage: float = 0.3
    rural_2_height: float = 20.0
    rural_2_side: float = 0.08
    rural_2_seepage: float = 0.08
    rural_3_height: float = 20.0
    rural_3_side: float = 0.01
    rural_3_seepage: float = 0.02


class SurfaceModel:
    def __init__(self, region: Region, parameters: SurfaceParameters) -> None:
        p = parameters
        self.constants = _per_step(p)
        self.paved = (p.least_paved + (1 - p.least_paved) * region.urban).astype(np.float32)
        for_slope = (1 + region.slope / p.reference_slope) ** -p.slope_exponent
        self.scale = (p.scale * STEPS_PER_HOUR ** (5 / 8) * for_slope).astype(np.float32)

    def start(self, soil: Floats | None = None) -> Stores:
        # JMA's soil tanks say nothing of these, which forget their start within hours.
        count = kernel.URBAN_TANKS + kernel.RURAL_TANKS
        return {"tanks": np.zeros((count, len(self.paved)), np.float32)}

    def advance(self, stores: Stores, rain: Floats) -> Floats:
        index = np.empty_like(rain)
        kernel.advance(stores["tanks"], rain, self.paved, self.scale, self.constants, index)
        return index


def _per_step(p: SurfaceParameters) -> kernel.Constants:
    tanks = (
        tank(p.urban_height, p.urban_side, p.urban_drains),
        tank(p.rural_1_height, p.rural_1_side, p.rural_1_seepage),
        tank(p.rural_2_height, p.rural_2_side, p.rural_2_seepage),
        tank(p.rural_3_height, p.rural_3_side, p.rural_3_seepage),
    )
    passage = np.float32(p.urban_passage / STEPS_PER_HOUR)
    if passage > 1 or any(t.side_rate + t.seepage_rate > 1 for t in tanks):
        raise InputError(
            "A surface tank would lose more than it holds: its rates must add up to at most "
            f"{STEPS_PER_HOUR} per hour."
        )
    if min(p.scale, p.reference_slope, p.urban_passage) == 0 or p.least_paved > 1:
        raise InputError(
            "Of the surface parameters, scale, reference_slope and urban_passage must be above 0, "
            "and least_paved at most 1."
        )
    return kernel.Constants(passage, *tanks)
