"""From the layers of NetCDF, Zarr, GeoTIFF and other GRIB2 to frames of rain in mm.

What a value means often shows only in the whole series: the time that it covers, and whether
it is a running total.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ....kernels.arrays import Floats
from ...errors import InputError
from ...times import MINUTE, show_time
from ..frame import Frame, RainOptions, Target
from ..limits import check_rain
from ..source import Source
from ..units import Units, parse_units
from .grid import Grid

Part = tuple[slice, slice]

_PACKING_NOISE = 0.001  # mm below zero that count as none
_RUNNING_NOISE = 0.1  # mm that a running total may fall, each of its fields being packed alone


@dataclass(frozen=True, eq=False, slots=True)
class Layer:
    """One field as its file has it."""

    source: Source
    grid: Grid
    load: Callable[[Part], Floats]  # rows and columns, NaN if missing; must pickle
    units: Units
    end: np.datetime64
    start: np.datetime64 | None = None  # if the file states it
    issued: np.datetime64 | None = None
    named_minutes: int | None = None  # the time that its name says it covers
    recovered: bool = False  # from coloured map tiles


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


def frames_of_layers(layers: Iterable[Layer], options: RainOptions) -> list[Frame]:
    series: dict[object, list[Layer]] = {}
    for layer in sorted(layers, key=lambda layer: layer.end):
        kind = layer.grid, layer.units, layer.issued, layer.start is None
        series.setdefault(kind, []).append(layer)
    return [frame for layers in series.values() for frame in _frames(layers, options)]


def _frames(layers: list[Layer], options: RainOptions) -> Iterator[Frame]:
    units = layers[0].units
    by_start: dict[object, list[Layer]] = {}
    for layer in layers:
        by_start.setdefault(layer.start, []).append(layer)
    if units.running and (None in by_start or 1 < len(by_start) == len(layers)):
        yield from _running(layers)
    elif None in by_start:
        if units.running is None:
            _refuse_hidden_running_total(layers)
        yield from (_frame(layer, None) for layer in _with_starts(layers, options))
    else:
        # Sums that share their start are a running total, which begins anew with each start.
        for totals in by_start.values():
            yield from _differences([one for one in totals if one.start != one.end], None)


def _running(layers: list[Layer]) -> Iterator[Frame]:
    """A total from an unknown origin, so that the first field is only the baseline."""
    later = [layer for layer in layers if layer.end > layers[0].end]
    if not later:
        raise InputError(
            f"{layers[0].source}: one field of a running total gives no rain. Give two or more."
        )
    return _differences(later, layers[0])


def _differences(totals: list[Layer], baseline: Layer | None) -> Iterator[Frame]:
    for previous, layer in zip([None, *totals], totals, strict=False):
        if previous is not None and previous.end < layer.end:
            baseline = previous
        yield _frame(layer, baseline)


def _frame(layer: Layer, baseline: Layer | None) -> Frame:
    reader = _Reader(layer, baseline)
    issued = layer.issued if layer.issued is not None and layer.end > layer.issued else None
    extent = layer.grid.extent(layer.source)
    path = layer.source.path
    return Frame(reader.start, layer.end, path, extent, reader, issued, recovered=layer.recovered)


def _with_starts(layers: list[Layer], options: RainOptions) -> list[Layer]:
    if options.interval is not None:
        if not 1 / 60 <= options.interval < 10**7:
            raise InputError(f"--interval {options.interval:g}: give a positive number of minutes.")
        length = np.timedelta64(round(options.interval * 60), "s")
        return [replace(layer, start=layer.end - length) for layer in layers]
    by_file: dict[Source, list[Layer]] = {}
    for layer in layers:
        by_file.setdefault(layer.source, []).append(layer)
    # A file with three times shows its own spacing; shorter ones take that of the whole series.
    lengths = {source: _spacing(own) for source, own in by_file.items() if len(own) >= 3}
    if len(lengths) < len(by_file):
        lengths = dict.fromkeys(by_file, _spacing(layers)) | lengths
    for source, (first, *_) in by_file.items():
        apart = lengths[source] / MINUTE
        if first.units.per_seconds is None and first.named_minutes not in (None, apart):
            raise InputError(
                f"{source}: its values are {apart:g} minutes apart, but named as sums over "
                f"{first.named_minutes}. Give --interval: the minutes that each one covers."
            )
    return [replace(layer, start=layer.end - lengths[layer.source]) for layer in layers]


def _spacing(layers: list[Layer]) -> np.timedelta64:
    """The usual time between fields, where longer ones can be put down to missing fields."""
    counts = Counter(np.diff(np.unique([layer.end for layer in layers])))
    cause = "it has one time only"
    if counts:
        shortest: np.timedelta64 = min(counts)
        if counts[shortest] == max(counts.values()) and not any(gap % shortest for gap in counts):
            return shortest
        apart = ", ".join(f"{gap / MINUTE:g}" for gap in sorted(counts)[:3])
        cause = f"its times are uneven ({apart} minutes apart)"
    raise InputError(
        f"{layers[0].source}: does not say what time each value covers, and {cause}. "
        "Give --interval in minutes."
    )


def _refuse_hidden_running_total(layers: list[Layer]) -> None:
    """Depths that hardly ever fall, anywhere, may be totals: adding those up is ruinous."""
    spread = np.unique(np.linspace(0, len(layers) - 1, 8).astype(int))
    if len(layers) <= 3:
        return
    wet = next(
        (n for n, layer in enumerate(layers[:500]) if (_whole(layer) > _RUNNING_NOISE).any()), 0
    )
    if _climbs(layers[max(wet - 1, 0) :][:26]) or _climbs([layers[i] for i in spread]):
        raise InputError(
            f"{layers[0].source}: its values keep rising, as a running total does, but it does "
            'not say so. Give its unit as in --units "mm running" or --units "mm per step".'
        )


def _whole(layer: Layer) -> Floats:
    everything = slice(0, layer.grid.y.size), slice(0, layer.grid.x.size)
    return layer.load(everything) * np.float32(layer.units.mm)


def _climbs(layers: list[Layer]) -> bool:
    rises = falls = 0
    for earlier, later in pairwise(map(_whole, layers)):
        if (later < earlier - _RUNNING_NOISE).any():
            falls += 1  # allowed now and then, for a total that starts anew each day
        elif (later > earlier + _RUNNING_NOISE).any():
            rises += 1
        if 10 * falls > len(layers):
            return False
    return rises >= max(3, 10 * falls)


@dataclass(frozen=True, slots=True)
class _Reader:
    layer: Layer
    baseline: Layer | None  # the running total before it

    @property
    def start(self) -> np.datetime64:
        start = self.layer.start if self.baseline is None else self.baseline.end
        assert start is not None
        return start

    def __call__(self, target: Target) -> Floats:
        layer = self.layer
        weights = layer.grid.weights(target)
        rain = _depth(layer, weights.part)
        if self.baseline is not None:
            rain -= _depth(self.baseline, weights.part)
            if (rain < -_RUNNING_NOISE).any():
                raise InputError(
                    f"{layer.source}: its running total falls at {show_time(layer.end)}. If it "
                    "starts anew there, add time bounds that say so; if it is no running total, "
                    'give its unit as in --units "mm per step".'
                )
            np.maximum(rain, 0, out=rain)
        # Before averaging, which would hide a stray -999 or 9999 among its neighbours.
        check_rain(rain, _seconds(self.start, layer.end), layer.source, _PACKING_NOISE)
        return weights.apply(np.maximum(rain, 0, out=rain))


def _seconds(start: np.datetime64, end: np.datetime64) -> int:
    return int((end - start) // np.timedelta64(1, "s"))


def _depth(layer: Layer, part: Part) -> Floats:
    seconds = 0 if layer.start is None else _seconds(layer.start, layer.end)
    with np.errstate(over="ignore"):  # an undeclared fill value, which is refused as absurd
        return layer.load(part) * np.float32(layer.units.to_mm(seconds))
