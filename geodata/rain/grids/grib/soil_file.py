"""JMA's soil water index file (土壌雨量指数), read as the storage of the three tanks."""

from pathlib import Path

import numpy as np

from .....kernels.arrays import Floats
from ....errors import InputError
from ....times import show_time
from ...frame import Target
from ...source import Source, damaged
from .runlength_field import read_on_mesh
from .sections import Field, list_fields

_PARAMETER = (0, 1, 206)
_TOTAL, _TANK = 200, 201  # types of surface
_LAYERS = ("total", "tank 1", "tank 2")


def read_soil(
    path: Path | str, target: Target, at: np.datetime64 | None = None
) -> tuple[np.datetime64, Floats]:
    """The file's time, and (3, cell) storage in mm, NaN where it has none.

    `at` chooses among the times of a forecast file; a file with one time needs none.
    """
    source = Source(Path(path))
    with source.open() as stream:
        if stream.read(2) == b"\x1f\x8b":
            source = source.inside(None)
    with source.open() as stream:
        is_grib = b"GRIB".startswith(stream.read(4))
        by_time = _soil_fields(list_fields(source, stream) if is_grib else [])
        time = _choose(source, sorted(by_time), at)
        if absent := [layer for layer in _LAYERS if layer not in by_time[time]]:
            raise InputError(
                f"{source}: has no {' or '.join(absent)}. Use the file that holds the tanks too."
            )
        total, first, second = (read_on_mesh(by_time[time][k], stream, target) for k in _LAYERS)
    if (total < 0).any() or (first < 0).any():
        raise damaged(source, "it holds negative storage")
    return time, _tanks(total, first, np.abs(second))  # the sign of tank 2 is its trend


def _soil_fields(fields: list[Field]) -> dict[np.datetime64, dict[str, list[Field]]]:
    by_time: dict[np.datetime64, dict[str, list[Field]]] = {}
    for field in fields:
        if field.is_run_length and field.parameter == _PARAMETER:
            surface, number = field.unpack(">BxI", field.product, 22)
            layer = "total" if surface == _TOTAL else f"tank {number}" if surface == _TANK else ""
            by_time.setdefault(field.period()[1], {}).setdefault(layer, []).append(field)
    return by_time


def _choose(source: Source, times: list[np.datetime64], at: np.datetime64 | None) -> np.datetime64:
    if not times:
        raise InputError(
            f"{source}: is not JMA's soil water index file. "
            "--initial-soil takes its run-length GRIB2 with the tanks (parameter 0/1/206)."
        )
    if at is None and len(times) == 1:
        return times[0]
    if at is not None and at in times:
        return times[times.index(at)]
    held = ", ".join(map(show_time, times))
    wanted = "several times" if at is None else f"nothing for {show_time(at)}"
    raise InputError(f"{source}: holds {wanted}. Start the run at a time that it holds: {held}.")


def _tanks(total: Floats, first: Floats, second: Floats) -> Floats:
    """Tank 3 is the rest. Each layer is rounded alone, so the upper two may exceed the total;
    they are then scaled down to it, because the total is what the criteria test."""
    upper = first + second
    scale = np.divide(total, upper, out=np.ones_like(total), where=upper > total)
    tanks = np.stack([first * scale, second * scale, np.maximum(total - upper, 0)])
    tanks[:, np.isnan(total + upper)] = np.nan
    return tanks
