"""The soil water index as a model."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...geodata.errors import InputError
from ...kernels import soil as kernel
from ...kernels.arrays import Floats
from .model import Stores


class SoilParameters(NamedTuple):
    order: str = "inflow_first"  # or "printed": drain, then add the inflow

    def checked(self) -> "SoilParameters":
        if self.order not in ("inflow_first", "printed"):
            raise InputError(f"The soil order is 'inflow_first' or 'printed', not {self.order!r}.")
        return self


@dataclass(frozen=True)
class SoilModel:
    cells: int
    parameters: SoilParameters

    def start(self, soil: Floats | None = None) -> Stores:
        return {"tanks": np.zeros((3, self.cells), np.float32) if soil is None else soil.copy()}

    def advance(self, stores: Stores, rain: Floats, tank_2: Floats | None = None) -> Floats:
        index = np.empty_like(rain)
        kernel.advance(stores["tanks"], rain, index, self.parameters.order == "printed", tank_2)
        return index
