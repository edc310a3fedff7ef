"""From the layers of any gridded format to frames of rain in mm.

What a value means often shows only in the whole series: whether it is a running total
(`totals.py`), and the time that it covers (`lengths.py`).
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ....kernels.arrays import Floats
from ...errors import InputError
from ...times import show_time, to_seconds
from ..frame import Frame, RainOptions, Target
from ..limits import check_rain
from .layer import Layer
from .lengths import with_intervals
from .totals import NOISE, as_totals

_DAY = np.timedelta64(1, "D")


def frames_of_layers(layers: list[Layer], options: RainOptions) -> list[Frame]:
    """The layers are those of one member at most."""
    series: dict[object, list[Layer]] = {}
    for layer in sorted(_without_needless_instants(layers), key=lambda layer: layer.end):
        kind = layer.grid, layer.units, layer.issued, layer.start is None
        series.setdefault(kind, []).append(layer)
    return [frame for layers in series.values() for frame in _frames(layers, options)]


def _without_needless_instants(layers: list[Layer]) -> list[Layer]:
    """A rate at one moment says less than a mean or sum around it, which may be in another file."""
    if not any(layer.clues.method == "point" for layer in layers):
        return layers
    spans: dict[object, list[tuple[np.datetime64, np.datetime64]]] = {}
    for layer in layers:
        if layer.start is not None:
            spans.setdefault((layer.grid, layer.issued), []).append((layer.start, layer.end))

    def is_covered(one: Layer) -> bool:
        run = spans.get((one.grid, one.end if one.issued is None else one.issued), [])
        return any(start <= one.end <= end for start, end in run)

    return [
        one for one in layers if one.start or one.clues.method != "point" or not is_covered(one)
    ]


def _frames(layers: list[Layer], options: RainOptions) -> Iterator[Frame]:
    is_running = bool(layers[0].units.running)
    # Bounds that only join each time to the one before say nothing about a total's start.
    if layers[0].start is None or (is_running and _are_steps(layers)):
        if (totals := as_totals(layers, options)) is None:
            return (_frame(layer, None) for layer in with_intervals(layers, options))
        if totals and (totals[0].start is None or totals is layers):
            return _from_baseline(totals)
        layers, is_running = totals, True
    return _from_starts([layer for layer in layers if layer.start != layer.end], is_running)


def _are_steps(layers: list[Layer]) -> bool:
    return 1 < len({layer.start for layer in layers}) == len(layers)


def _from_baseline(layers: list[Layer]) -> Iterator[Frame]:
    """A total from an unknown origin, so that the first field is only the baseline."""
    later = [layer for layer in layers if layer.end > layers[0].end]
    if not later:
        raise InputError(
            f"{layers[0].source}: one field of a running total gives no rain. Give two or more."
        )
    return _differences(later, layers[0])


def _from_starts(layers: list[Layer], is_running: bool) -> Iterator[Frame]:
    """Sums that share their start are a running total, which begins anew with each start."""
    by_start: dict[object, list[Layer]] = {}
    for layer in layers:
        by_start.setdefault(layer.start, []).append(layer)
    frames = [frame for totals in by_start.values() for frame in _differences(totals, None)]
    # A series that opens in the middle of a total has that field as its baseline only.
    if later := [frame for frame in frames if frame.end > layers[0].end]:
        opening, step = frames[0].end - frames[0].start, later[0].end - later[0].start
        if opening > step and (is_running or opening >= _DAY):
            return iter(later)
    return iter(frames)


def _differences(totals: list[Layer], baseline: Layer | None) -> Iterator[Frame]:
    for previous, layer in zip([None, *totals], totals, strict=False):
        if previous is not None and previous.end < layer.end:
            baseline = previous
        yield _frame(layer, baseline)


def _frame(layer: Layer, baseline: Layer | None) -> Frame:
    reader = _Reader(layer, baseline)
    issued = layer.issued if layer.issued is not None and layer.end > layer.issued else None
    path, extent = layer.source.path, layer.grid.extent(layer.source)
    # The extent of a slanted grid is larger than the grid, so this errs toward coarse.
    cells_across = np.sqrt(extent.height * extent.width / np.prod(layer.grid.shape))
    more = {"recovered": layer.recovered, "grid_km": round(float(cells_across), 1)}
    return Frame(reader.start, layer.end, path, extent, reader, issued, **more)  # type: ignore[arg-type]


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
        stored = layer.load(weights.part)
        if self.baseline is None and not np.count_nonzero(stored):  # as most are
            return weights.of_no_rain.copy()
        rain = _depth(layer, stored)
        if self.baseline is not None:
            rain -= _depth(self.baseline, self.baseline.load(weights.part))
            if (rain < -NOISE - max(_step(layer), _step(self.baseline))).any():
                unit = layer.units.depth
                raise InputError(
                    f"{layer.source}: its running total falls at {show_time(layer.end)}. If it "
                    f'restarts, give the hours between, as in --units "{unit} running 6h". '
                    f'If it is no running total, give --units "{unit} per step".'
                )
            np.maximum(rain, 0, out=rain)
        # Before averaging, which would hide a stray -999 or 9999 among its neighbours.
        seconds = _seconds(self.start, layer.end)
        check_rain(rain, seconds, layer.source, _rounding(_step(layer), seconds))
        return weights.apply(np.maximum(rain, 0, out=rain))


def _rounding(step: float, seconds: int) -> float:
    """The mm below zero that count as none. They stop short of what may be a code for missing:
    a whole step of a coarse packing, or -0.1 mm/h."""
    return 0.99 * step if step > 0.0099 else max(0.001, 0.05 * min(seconds / 3600, 1))


def _seconds(start: np.datetime64, end: np.datetime64) -> int:
    return to_seconds(end) - to_seconds(start)


def _to_mm(layer: Layer) -> float:
    return layer.units.to_mm(0 if layer.start is None else _seconds(layer.start, layer.end))


def _step(layer: Layer) -> float:
    return layer.resolution * _to_mm(layer)


def _depth(layer: Layer, stored: Floats) -> Floats:
    with np.errstate(over="ignore"):  # an undeclared fill value, which is refused as absurd
        return stored * np.float32(_to_mm(layer))
