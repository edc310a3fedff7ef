"""The basin index (流域雨量指数) of a region: runoff from tanks, routed down its rivers."""

import math
from typing import NamedTuple

import numpy as np
from numpy import float32

from ...geodata import mesh
from ...geodata.errors import InputError
from ...geodata.region.region import Region
from ...geodata.rivers.network import Network
from ...kernels import routing, runoff
from ...kernels.arrays import Floats, Mask
from ...kernels.soil import HOURS_PER_STEP, SECOND
from .model import Stores

SECONDS_PER_STEP = 3600 * HOURS_PER_STEP
SPEEDS = (0.1, 1000.0)  # far beyond any river's, and well within float32
# Ours: missing rain on less of a catchment or an area than this does not put it in doubt.
TELLING_SHARE = 0.05


class BasinParameters(NamedTuple):
    """All ours: JMA does not publish the constants of its basin index."""

    second_outlet: float = 5.0  # mm: the height of the second rural tank's outlet
    sealed_share: float = 0.7  # of urban land; the rest drains as rural land does
    urban_rate: float = 1.5  # 1/h: how fast sealed ground drains
    base_flow: float = 0.07  # mm/h
    speed: float = 8.0  # the water's speed in m/s is this × slope^(3/8) × (flow in m³/s)^(1/4)


class BasinModel:
    """Tanks and a channel for each reach, so that a river system needs nothing outside itself."""

    def __init__(self, region: Region, parameters: BasinParameters | None = None) -> None:
        if (network := region.network) is None:
            raise ValueError(f"{region.name} has no river network")
        p = _checked(parameters or BasinParameters())
        self._network, self._cell_count = network, len(region.cells)
        self._constants = runoff.Constants(
            second=SECOND._replace(outlet_height=float32(p.second_outlet)),
            urban_rate=float32(-math.expm1(-p.urban_rate * HOURS_PER_STEP)),
            base_flow=float32(p.base_flow * HOURS_PER_STEP),
        )
        tiles, target = routing.tile(network.systems, network.downstream)
        km2 = mesh.area_km2(region.cells)[network.cell] * network.share
        # Roots are exact on every machine and at every place in an array; a power is not.
        speed = p.speed * np.sqrt(np.sqrt(network.slope * np.sqrt(network.slope)))
        self._reaches = routing.Reaches(
            tiles=tiles,
            cell=network.cell.astype(np.uint32),
            target=target,
            sealed=(p.sealed_share * region.urban[network.cell]).astype(float32),
            water_per_mm=(km2 * 1000 / SECONDS_PER_STEP).astype(float32),
            pace=(speed * SECONDS_PER_STEP / (1000 * network.length_km)).astype(float32),
        )

    def start(self, soil: Floats | None = None) -> Stores:
        """Rivers in steady flow with what the tanks yield: at a cold start, the base flow."""
        count, reaches = len(self._network), self._reaches
        tanks = np.zeros((runoff.TANKS, count), float32)
        if soil is not None:
            tanks[:3] = np.fmax(soil[:, self._network.cell], 0)
            tanks[1] = self._as_our_second_tank(tanks[1])
        no_rain, flow = np.zeros(count, float32), np.empty(count, float32)
        runoff.run_off(tanks.copy(), 0, count, no_rain, reaches.sealed, self._constants, flow)
        flow *= reaches.water_per_mm
        routing.accumulate(flow, self._network.downstream)
        return {"tanks": tanks, "channel": routing.steady(flow, reaches.pace)}

    def advance(self, stores: Stores, rain: Floats) -> Floats:
        """The (step, reach) index. It is NaN where the reach's own cell has no rain value."""
        count = len(self._network)
        tanks, channel = stores["tanks"], stores["channel"]
        # The kernel checks no bounds.
        expected = ((self._cell_count,), (runoff.TANKS, count), (2, count))
        if (rain.shape[1:], tanks.shape, channel.shape) != expected:
            raise ValueError("the rain or the stores belong to another region")
        index = np.empty((len(rain), count), float32)
        rain = np.ascontiguousarray(rain, float32)
        routing.advance(tanks, channel, rain, self._reaches, self._constants, index)
        return index

    def _as_our_second_tank(self, storage: Floats) -> Floats:
        """The storage at which our second tank drains as fast as JMA's does at `storage`."""
        side, seepage = SECOND.side_rate, SECOND.seepage_rate
        outflow = side * np.maximum(storage - SECOND.outlet_height, 0) + seepage * storage
        with_side = (outflow + side * self._constants.second.outlet_height) / (side + seepage)
        return np.asarray(np.minimum(outflow / seepage, with_side))


def _checked(p: BasinParameters) -> BasinParameters:
    if p.sealed_share > 1:
        raise InputError(f"sealed_share is {p.sealed_share:g}, but a share is at most 1.")
    if p.urban_rate <= 0:
        raise InputError("urban_rate must be above 0, or sealed ground would never drain.")
    if not SPEEDS[0] <= p.speed <= SPEEDS[1]:
        raise InputError(f"speed is {p.speed:g}, but must be from {SPEEDS[0]:g} to {SPEEDS[1]:g}.")
    return p


def downstream_of(network: Network, marked_cells: Mask) -> Mask:
    """Of (step, cell) marks, the (step, reach) whose catchment is marked in a telling share."""
    fed = np.zeros((len(marked_cells), len(network)), np.bool_)
    for step in np.flatnonzero(marked_cells.any(axis=1)):
        if step and np.array_equal(marked_cells[step], marked_cells[step - 1]):
            fed[step] = fed[step - 1]
        else:
            fed[step] = fed_by(network, marked_cells[step, network.cell])
    return fed


def fed_by(network: Network, marked: Mask) -> Mask:
    """The same for marks on the reaches of one step. Cells are taken to be of one size."""
    if marked.all():
        return marked
    part, whole = network.share * marked, network.share.copy()
    routing.accumulate(part, network.downstream)
    routing.accumulate(whole, network.downstream)
    return np.asarray(part >= TELLING_SHARE * whole) & (part > 0)
