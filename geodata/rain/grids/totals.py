"""Running totals in files that do not state their intervals, and when those start anew.

Adding totals up as if each were one step's rain is ruinous, and so is the reverse. The sign of
a total is that it falls nowhere, except when it restarts. The rules here are ours.
"""

from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ....kernels.arrays import Floats
from ...errors import InputError, warn
from ...times import HOUR
from ..frame import RainOptions
from .grid import Grid
from .layer import Layer, midnight

NOISE = 0.1  # mm that a running total may fall, each of its fields being packed alone
_PERIODS = (24, 12, 6, 3)  # hours between restarts
_MOST_READ, _MOST_WET = 500, 48  # fields looked at, and of those with rain
_ERA5, _ERA5_LAND = 0.25, 0.1  # degrees between their points
_Pair = tuple[np.datetime64, np.datetime64]


def as_totals(layers: list[Layer], options: RainOptions) -> list[Layer] | None:
    """If a series holds totals, its layers with the start of each total where that is known."""
    first = layers[0]
    units, maker = first.units, first.clues.maker
    if units.restart_hours:
        return _restarting(layers, units.restart_hours, options.timezone or first.clues.zone)
    if units.running:
        return _since_issue(layers) if maker else layers
    if units.running is False or first.clues.minutes:
        return None
    if maker == "ecmwf":
        return _of_ecmwf(layers)
    if maker == "wgrib2":
        return _of_wgrib2(layers)
    if first.clues.method != "sum" and len(layers) > 3:
        _refuse_totals(layers, _trend(layers))
    return None


class _Trend(NamedTuple):
    """The times of successive fields, by what happened between them."""

    falls: list[_Pair]  # somewhere
    holds: list[_Pair]  # there was rain, and it fell nowhere
    rises: int  # somewhere, with no fall
    plateaus: int  # rain stayed exactly as it was somewhere, with no fall

    def falls_only_every(self, hours: int, origin: np.datetime64) -> bool:
        return all(_spans_restart(*pair, hours, origin) for pair in self.falls)

    def period(self, origin: np.datetime64) -> int | None:
        """The hours between restarts, if those explain every fall and mostly bring one."""
        if not self.falls or self.rises < max(3, len(self.falls)):
            return None
        for hours in _PERIODS:
            passed = sum(_spans_restart(*pair, hours, origin) for pair in self.holds)
            if self.falls_only_every(hours, origin) and 2 * passed < len(self.falls):
                return hours
        return None


def _of_ecmwf(layers: list[Layer]) -> list[Layer] | None:
    """ERA5 has sums per step, ERA5-Land totals since 00 UTC, and a forecast totals since its
    start, all with the same attributes."""
    first, trend = layers[0], _trend(layers)
    if first.issued is not None:
        return None if trend.falls else _since_issue(layers)
    origin = midnight(first.end, None)
    if trend.falls_only_every(24, origin):
        has_restarted = trend.period(origin) == 24 and trend.plateaus
        runs_on = any(_spans_restart(*pair, 24, origin) for pair in trend.holds) and not trend.falls
        if has_restarted or (_has_step(first, _ERA5_LAND) and not runs_on):
            return _restarting(layers, 24, None)
    if trend.plateaus or not _has_step(first, _ERA5):
        _refuse_totals(layers, trend)
    return None


def _of_wgrib2(layers: list[Layer]) -> list[Layer] | None:
    """wgrib2 drops the intervals of a model's totals, such as GFS's six-hour buckets."""
    first, trend = layers[0], _trend(layers)
    if hours := trend.period(_origin(first, None)):
        warn(
            f"{first.source}: its values fall only every {hours} hours, so they are read as totals "
            f"that restart then. To settle it, give --units {_units(first, f'running {hours}h')} "
            f"or {_units(first, 'per step')}."
        )
        return _restarting(layers, hours, None)
    # A model's rain falls off somewhere from one step to the next, so even one rise is suspect.
    if first.issued is not None and trend.rises and trend.holds:
        if not trend.falls:
            raise _keeps_rising(first)
        if len(trend.falls) <= len(trend.holds) and trend.falls_only_every(6, first.issued):
            raise _restarts(first, 6)
    _refuse_totals(layers, trend)
    return None


def _refuse_totals(layers: list[Layer], trend: _Trend) -> None:
    first = layers[0]
    if trend.falls and trend.rises >= 2 * len(trend.falls):
        hours = trend.period(trend.falls[0][0])
        if hours and len(trend.falls) > 1:
            raise _restarts(first, hours)
    if trend.rises >= max(3, 10 * len(trend.falls)):
        raise _keeps_rising(first)
    if not trend.falls and len(layers) > _MOST_WET:  # rain may be too rare to show so soon
        spread = _trend([layers[i] for i in np.linspace(0, len(layers) - 1, 8).astype(int)])
        if spread.rises >= 3 and not spread.falls:
            raise _keeps_rising(first)


def _units(layer: Layer, how: str) -> str:
    """In the file's own unit: --units overrides that, and ERA5's metres must not become mm."""
    return f'"{layer.units.depth} {how}"'


def _keeps_rising(layer: Layer) -> InputError:
    return InputError(
        f"{layer.source}: its values keep rising, as a running total does, but it does not say "
        f"so. Give --units {_units(layer, 'running')} or {_units(layer, 'per step')}. For a total "
        f"that restarts, add the hours, as in {_units(layer, 'running 6h')}."
    )


def _restarts(layer: Layer, hours: int) -> InputError:
    return InputError(
        f"{layer.source}: its values keep rising and fall only every {hours} hours, as a total "
        "that restarts does, but it does not say so. "
        f"Give --units {_units(layer, f'running {hours}h')} or {_units(layer, 'per step')}."
    )


def _trend(layers: list[Layer]) -> _Trend:
    falls, holds, rises, plateaus = list[_Pair](), list[_Pair](), 0, 0
    for (before, earlier), (after, later) in pairwise(map(_whole, layers[:_MOST_READ])):
        if before == after:  # a copy
            continue
        if (later < earlier - NOISE).any():
            falls.append((before, after))
            if len(falls) > 2 + len(holds) + rises:  # no total, and no need to read on
                break
            continue
        rises += bool((later > earlier + NOISE).any())
        if (wet := earlier > NOISE).any():
            holds.append((before, after))
            plateaus += bool((wet & (np.abs(later - earlier) < NOISE / 100)).any())
        if len(falls) + len(holds) >= _MOST_WET:
            break
    return _Trend(falls, holds, rises, plateaus)


def _whole(layer: Layer) -> tuple[np.datetime64, Floats]:
    height, width = layer.grid.shape
    with np.errstate(over="ignore"):  # an undeclared fill value, which is refused when read
        mm = layer.load((slice(0, height), slice(0, width))) * np.float32(layer.units.mm)
    return layer.end, np.where(np.isinf(mm), np.float32(np.nan), mm)


def _has_step(layer: Layer, degrees: float) -> bool:
    grid = layer.grid
    if not isinstance(grid, Grid) or grid.crs is not None:
        return False
    return bool(abs(np.ptp(grid.x.knots) / grid.x.size / degrees - 1) < 0.01)


def _origin(layer: Layer, zone: str | None) -> np.datetime64:
    """A moment at which a total restarts."""
    return midnight(layer.end, zone) if layer.issued is None else layer.issued


def _last_restart(end: np.datetime64, hours: int, origin: np.datetime64) -> np.datetime64:
    """Strictly before `end`: the field at 00 UTC holds the whole day that is past."""
    return end - ((end - origin) % (hours * HOUR) or hours * HOUR)


def _spans_restart(
    before: np.datetime64, after: np.datetime64, hours: int, origin: np.datetime64
) -> bool:
    return bool(_last_restart(after, hours, origin) >= before)


def _restarting(layers: list[Layer], hours: int, zone: str | None) -> list[Layer]:
    origin = _origin(layers[0], zone)
    later = [layer for layer in layers if layer.issued is None or layer.end > layer.issued]
    return [replace(layer, start=_last_restart(layer.end, hours, origin)) for layer in later]


def _since_issue(layers: list[Layer]) -> list[Layer]:
    return [replace(layer, start=layer.issued) for layer in layers]
