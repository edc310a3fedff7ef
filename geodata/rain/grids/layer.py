"""What every reader of a gridded format hands on: fields as their file has them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from ....kernels.arrays import Floats
from ...errors import InputError
from ...time_zones import parse_zone
from ..frame import RainOptions
from ..source import Source
from ..units import Units, parse_units
from .grid import AnyGrid

Part = tuple[slice, slice]
Method = Literal["sum", "mean", "point"]


class Clues(NamedTuple):
    """What a file says about its values, short of stating their intervals."""

    minutes: int | None = None  # the time that their name says they cover
    method: Method | None = None
    maker: Literal["ecmwf", "wgrib2"] | None = None  # both write totals without saying so
    bounds_lost: bool = False  # it names time bounds that it does not hold
    zone: str | None = None  # of its clock, if that is not UTC


@dataclass(frozen=True, eq=False, slots=True)
class Layer:
    """One field as its file has it."""

    source: Source
    grid: AnyGrid
    load: Callable[[Part], Floats]  # rows and columns, NaN if missing; must pickle
    units: Units
    end: np.datetime64
    start: np.datetime64 | None = None  # if the file states it
    issued: np.datetime64 | None = None
    member: int | None = None  # of an ensemble, by the file's own number
    recovered: bool = False  # from coloured map tiles
    resolution: float = 0.0  # between one packed value and the next, in its units
    clues: Clues = Clues()  # noqa: RUF009, a tuple cannot change


def units_of(stated: str | None, source: Source, options: RainOptions) -> Units:
    """The units that the user gives, or else the file."""
    text = options.units or stated
    if text and (units := parse_units(text)):
        return units
    if options.units:
        cause = f"--units {text!r} is not a unit of rain"
    else:
        cause = f"its units, {text!r}, are not those of rain" if text else "it states no units"
    raise InputError(f'{source}: {cause}. Give --units, such as mm, mm/h or "0.1 mm".')


def midnight(time: np.datetime64, zone: str | None) -> np.datetime64:
    """A moment, within a day of `time`, at which the zone's clock shows midnight."""
    day = time.astype("datetime64[D]").astype("datetime64[s]")
    offset = parse_zone(zone or "UTC").utcoffset(day.item())
    return np.datetime64(day - np.timedelta64(offset or 0), "s")
