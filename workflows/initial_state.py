"""What a run starts from: its parameters, and empty tanks or JMA's."""

import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..geodata.errors import InputError, InputWarning
from ..geodata.rain.frame import Target
from ..geodata.rain.grids.grib.soil_file import read_soil
from ..geodata.region.region import Region
from ..geodata.times import MINUTE, floor_to_step, show_time
from ..kernels.arrays import Floats, Ints
from ..pipeline.gaps.fill import Memory
from ..pipeline.gaps.high_run import memory_of
from ..pipeline.models.engine import COLD_SPIN_UP, WARM_SPIN_UP, Engine, State
from ..pipeline.models.parameters import Parameters

# Tanks this much older than the rain stand in for those at its start.
SOIL_GRACE = 30 * MINUTE


def read_parameters(path: Path | None) -> Parameters:
    return Parameters.read(path) if path else Parameters()


class Start(NamedTuple):
    """Empty tanks, or JMA's (3, cell) tanks at their own time."""

    time: np.datetime64
    soil: Floats | None = None
    before_the_rain: bool = False

    @property
    def spun_up_at(self) -> np.datetime64:
        return self.time + (COLD_SPIN_UP if self.soil is None else WARM_SPIN_UP)

    def state(self, engine: Engine, cells: Ints | slice = slice(None)) -> State:
        """For an engine on these of the cells."""
        soil = None if self.soil is None else np.ascontiguousarray(self.soil[:, cells])
        return engine.start(self.time, soil)

    def remember(self, memory: Memory, cells: Ints | slice = slice(None)) -> Memory:
        """The time until the rain begins is a gap, not a place without rain."""
        if self.soil is not None and self.before_the_rain:
            memory.covers(self.time, 0 * self.soil[0, cells])
        return memory


def first_state(engine: Engine, start: np.datetime64, initial_soil: Path | None) -> State:
    first = start_of(engine.region, start, initial_soil)
    state = first.state(engine)
    first.remember(memory_of(state))
    return state


def start_of(region: Region, start: np.datetime64, initial_soil: Path | None) -> Start:
    """For rain that begins at `start`."""
    if initial_soil is None:
        return Start(start)
    target = Target(region.cells)
    try:
        time, tanks = read_soil(initial_soil, target)
    except InputError:  # a forecast file has several times; any other fault shows again
        time, tanks = read_soil(initial_soil, target, at=start)
    if np.isnan(tanks).all():
        raise InputError(f"{initial_soil} has no values in the region {region.name}.")
    if time < start <= time + SOIL_GRACE:
        warnings.warn(
            f"{initial_soil} is of {show_time(time)}. Its tanks are taken as those of "
            f"{show_time(start)}, when the rain begins.",
            InputWarning,
            stacklevel=2,
        )
        time = start
    return Start(floor_to_step(time), tanks, bool(floor_to_step(time) < start))
