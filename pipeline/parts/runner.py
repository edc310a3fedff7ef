"""One part of the region through a stretch of time. Its fields never leave it whole."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ...geodata.region.split import Part, split_region
from ...geodata.times import step_number
from ...kernels import columns
from ...kernels.arrays import Floats, Ints, Mask, Times
from ...kernels.jit import each
from ..gaps.fill import Rain
from ..gaps.high_run import BothRuns
from ..models.engine import Engine, Fields, State, Tanks
from ..models.parameters import Parameters
from ..risk.wide_rain import heavy_blocks
from ..rules.rulebook import Rulebook
from ..rules.screen import Sighting
from ..statistics.basins import BasinShare, BasinSums

PART_CELLS = 32_000  # about as many as a processor's cache holds the state and fields of
SMALLEST_PART = 2_000
PEAKS = ("rain_1h", "soil_water_index", "surface_index", "basin_index")


class Keep(NamedTuple):
    """What a replay's products want of the fields, beside the findings."""

    cuts: Times  # peaks are taken between these, each of which is a last step
    first: np.datetime64  # the soil water index and the rain are sampled at this step
    sample_every: int  # and at every so many steps of the clock
    tanks_from: np.datetime64  # stretches that end then or later give their tanks and rain


@dataclass
class Extract:
    """What leaves a part. Lists go by piece of time, and `peaks` from cut to cut."""

    sightings: list[Sighting] = field(default_factory=list)
    peaks: list[dict[str, Floats]] = field(default_factory=list)
    samples: list[Floats] = field(default_factory=list)
    basins: list[BasinSums] = field(default_factory=list)
    heavy: list[tuple[Times, Ints, Floats]] = field(default_factory=list)  # as `heavy_blocks`
    missing: list[Mask] = field(default_factory=list)  # by step, whether any rain was filled
    left_out: Ints | None = None  # the cells that are so at the last step
    rain: list[Floats] = field(default_factory=list)  # the best estimate, by batch
    tanks: Tanks | None = None  # after the last step


class Runner:
    """All that one part needs to run. It holds no state, and pickles for a cluster."""

    def __init__(self, book: Rulebook, parameters: Parameters, part: Part) -> None:
        self.part, self.screen = part, book.examiner.screen(part)
        self.runs = BothRuns(Engine(part.region, parameters, book.wanted), book.examiner.wanted)
        self.blocks = part.own_blocks(book.examiner.maker.blocks)
        self.has_rainband, self.basins = book.edition.has_rainband, None
        if (basins := book.region.basins) is not None:
            self.basins = BasinShare.of(basins, _positions(part, book))

    def advance(self, state: State, rain: Iterable[Rain], keep: Keep | None) -> Extract:
        """Take in batches of the part's own rain, changing `state` in place."""
        extract, is_cut = Extract(), True
        for batch in rain:
            for piece, fields in self.runs.in_pieces(state, batch):
                extract.sightings.append(self.screen.sift(fields))
                if keep is not None:
                    is_cut = _raise_peaks(extract.peaks, fields, keep.cuts, is_cut)
                    self._keep(extract, fields, piece, keep)
                fields.values.clear()  # so that the next fields take their place in the cache
            if keep is not None and keep.tanks_from <= keep.first:
                extract.rain.append(batch.best)
        if keep is not None and state.time >= keep.tanks_from:
            extract.tanks = state.tanks()
        return extract

    def _keep(self, extract: Extract, fields: Fields, rain: Rain, keep: Keep) -> None:
        values, marks = fields.values, fields.values.get("missing", rain.given[:, :0])
        extract.samples += list(samples_of(fields, keep.sample_every, keep.first)[1])
        extract.missing.append(np.logical_or.reduce(marks, axis=1))
        left_out = values.get("left_out")
        extract.left_out = None if left_out is None else self.part.cells[left_out[-1]]
        if self.basins is not None:
            extract.basins.append(self.basins.sums(rain.given, values["basin_index"]))
        if self.has_rainband:
            step, block, mm = heavy_blocks(self.part.blocks, values["rain_3h"])
            own = self.blocks[block] >= 0
            extract.heavy.append((fields.times[step[own]], self.blocks[block[own]], mm[own]))


def runners_for(book: Rulebook, parameters: Parameters, workers: int) -> list[Runner]:
    """As many parts as suit the cache, and can be shared evenly among the `workers`."""
    cells = len(book.region.cells)
    count = min(workers * -(-cells // (workers * PART_CELLS)), max(1, cells // SMALLEST_PART))
    parts = split_region(book.region, count, book.examiner.maker.blocks)
    return each(lambda part: Runner(book, parameters, part), parts)


def sampled(times: Times, every: int, first: np.datetime64) -> Ints:
    """The steps that are sampled, of these consecutive ones."""
    numbers = step_number(times[0]) + np.arange(len(times))
    return np.flatnonzero((numbers % every == 0) | (times == first))


def samples_of(fields: Fields, every: int, first: np.datetime64) -> tuple[Ints, Floats]:
    """The sampled steps, and their (step, 2, cell) soil water index and one-hour rain."""
    steps, soil = sampled(fields.times, every, first), fields.values["soil_water_index"]
    samples = np.empty((len(steps), 2, soil.shape[1]), np.float32)
    samples[:, 0], samples[:, 1] = soil[steps], fields.values["rain_1h"][steps]
    return steps, samples


def peaks_of(fields: Fields, peaks: dict[str, Floats] | None = None) -> dict[str, Floats]:
    """The highest values of each cell and reach. The `peaks` so far change in place."""
    if peaks is None:
        peaks = {name: fields.values[name][0].copy() for name in PEAKS if name in fields.values}
    for name, peak in peaks.items():
        columns.raise_peaks(peak, fields.values[name])
    return peaks


def _raise_peaks(peaks: list[dict[str, Floats]], fields: Fields, cuts: Times, is_cut: bool) -> bool:
    """Also says whether the last step ends a piece."""
    first = 0
    for stop in piece_ends(fields.times, cuts):
        if is_cut:
            peaks.append(peaks_of(fields[first:stop]))
        else:
            peaks_of(fields[first:stop], peaks[-1])
        first, is_cut = stop, True
    return bool(fields.times[-1] in cuts)


def piece_ends(times: Times, cuts: Times) -> list[int]:
    """Where these steps are cut, and their end."""
    inside = cuts[cuts.searchsorted(times[0]) : cuts.searchsorted(times[-1])]
    return [*(times.searchsorted(inside) + 1).tolist(), len(times)]


def _positions(part: Part, book: Rulebook) -> tuple[Ints, Ints]:
    """In the part, of each of the region's cells and reaches; -1 where another answers."""
    cells = np.full(len(book.region.cells), -1, np.int32)
    reaches = np.full(len(book.region.network or ()), -1, np.int32)
    cells[part.cells[part.own]] = np.flatnonzero(part.own)
    reaches[part.reaches] = np.arange(len(part.reaches))
    return cells, reaches
