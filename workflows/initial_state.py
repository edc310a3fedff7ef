"""What replay, cycle and climatology all need before the first step."""

import warnings
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import TypeVar

import numpy as np

from ..geodata.errors import InputError, InputWarning
from ..geodata.files.toml_file import read_toml
from ..geodata.rain.frame import Target
from ..geodata.rain.grids.grib.soil_file import read_soil
from ..geodata.times import MINUTE, floor_to_step, show_time
from ..kernels.jit import WORTH_A_THREAD, thread_count
from ..pipeline.models.engine import Engine, State
from ..pipeline.models.parameters import Parameters

Item = TypeVar("Item")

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
    return engine.start(floor_to_step(time), tanks)


def one_ahead(items: Iterable[Item], cell_steps: int = WORTH_A_THREAD) -> Iterator[Item]:
    """The same items, each made on another thread while the one before is in use.

    Items of few `cell_steps` are mostly Python, in which two threads only hinder each other.
    """
    source = iter(items)
    if thread_count() == 1 or cell_steps < WORTH_A_THREAD:
        yield from source
        return
    with ThreadPoolExecutor(1) as pool:
        coming = pool.submit(next, source, None)
        while (item := coming.result()) is not None:
            coming = pool.submit(next, source, None)
            yield item
