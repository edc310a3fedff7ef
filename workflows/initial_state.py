"""What a run starts from: its parameters, and empty tanks or JMA's."""

import warnings
from pathlib import Path

import numpy as np

from ..geodata.errors import InputError, InputWarning
from ..geodata.files.toml_file import read_toml
from ..geodata.rain.frame import Target
from ..geodata.rain.grids.grib.soil_file import read_soil
from ..geodata.times import MINUTE, floor_to_step, show_time
from ..pipeline.gaps.high_run import memory_of
from ..pipeline.models.engine import Engine, State
from ..pipeline.models.parameters import Parameters

# Tanks this much older than the rain stand in for those at its start.
SOIL_GRACE = 30 * MINUTE


def read_parameters(path: Path | None) -> Parameters:
    if path is None:
        return Parameters()
    changes = read_toml(path)
    try:
        return Parameters.changed(changes)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def first_state(engine: Engine, start: np.datetime64, initial_soil: Path | None) -> State:
    """Empty tanks at `start`, or JMA's tanks at their own time, which may be another."""
    if initial_soil is None:
        return engine.start(start)
    target = Target(engine.region.cells)
    try:
        time, tanks = read_soil(initial_soil, target)
    except InputError:  # a forecast file has several times; any other fault shows again
        time, tanks = read_soil(initial_soil, target, at=start)
    if np.isnan(tanks).all():
        raise InputError(f"{initial_soil} has no values in the region {engine.region.name}.")
    if time < start <= time + SOIL_GRACE:
        warnings.warn(
            f"{initial_soil} is of {show_time(time)}. Its tanks are taken as those of "
            f"{show_time(start)}, when the rain begins.",
            InputWarning,
            stacklevel=2,
        )
        time = start
    state = engine.start(floor_to_step(time), tanks)
    if state.time < start:  # the time until the rain begins is a gap, not a place without rain
        memory_of(state).covers(state.time, 0 * tanks[0])
    return state
