"""A stretch of time, put together from what left the parts, and the levels decided in it."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import fields
from itertools import accumulate, pairwise

import numpy as np

from ...geodata.region.split import Part
from ...geodata.times import STEPS_PER_HOUR
from ...kernels import columns
from ...kernels.arrays import Array, Floats, Ints, Times
from ..levels.table import Rows
from ..models.engine import Tanks
from ..rules.decided import Decided
from ..rules.findings import Findings
from ..rules.rulebook import Rulebook
from ..statistics.basins import BasinSums
from .runner import Extract, Keep, piece_ends, sampled


class Stretch:
    """Arrays over the whole region are put together only when they are asked for."""

    def __init__(
        self, book: Rulebook, parts: Sequence[Part], extracts: Sequence[Extract], keep: Keep | None
    ) -> None:
        self.parts, self.extracts, self.keep = parts, extracts, keep
        self.sizes = {on: book.examiner.maker.count_of(on) for on in ("cells", "reaches")}
        self.times = np.concatenate([sighting.times for sighting in extracts[0].sightings])
        self.batches = _spans(map(len, extracts[0].rain))
        sightings = [sighting for extract in extracts for sighting in extract.sightings]
        self.findings = book.examiner.findings(self.times, sightings)
        for extract in extracts:
            extract.sightings = []

    def __len__(self) -> int:
        return len(self.times)

    def peaks(self) -> Iterator[tuple[slice, dict[str, Floats]]]:
        """The steps from cut to cut, each with their peaks."""
        assert self.keep is not None
        edges = pairwise([0, *piece_ends(self.times, self.keep.cuts)])
        for number, span in enumerate(edges):
            own = [extract.peaks[number] for extract in self.extracts]
            yield slice(*span), {n: self._whole([p[n][None] for p in own], n)[0] for n in own[0]}

    def samples(self) -> Iterator[tuple[int, Floats]]:
        """The sampled steps, each with its (2, cell) soil water index and one-hour rain."""
        assert self.keep is not None
        steps = sampled(self.times, self.keep.sample_every, self.keep.first).tolist()
        for number, step in enumerate(steps):
            yield step, self._whole([extract.samples[number] for extract in self.extracts])

    def basins(self) -> list[tuple[slice, BasinSums]]:
        spans = (_spans(len(sums.rain) for sums in extract.basins) for extract in self.extracts)
        pairs = (
            zip(own, e.basins, strict=True) for own, e in zip(spans, self.extracts, strict=True)
        )
        return [pair for own in pairs for pair in own]

    def heavy_blocks(self) -> Iterator[tuple[int, Ints, Floats]]:
        """Each step that has any, with its blocks in ascending order and their rain."""
        if not (found := [own for extract in self.extracts for own in extract.heavy]):
            return
        times, block, mm = map(np.concatenate, zip(*found, strict=True))
        for time in np.unique(times):
            here = np.flatnonzero(times == time)
            here = here[np.argsort(block[here])]
            yield int(self.times.searchsorted(time)), block[here], mm[here]

    @property
    def filled_steps(self) -> int:
        return int(np.any([np.concatenate(e.missing) for e in self.extracts], axis=0).sum())

    @property
    def left_out(self) -> Ints:
        """The cells that are so at the last step."""
        found = [e.left_out for e in self.extracts if e.left_out is not None]
        return np.unique(np.concatenate([np.empty(0, np.uint32), *found]))

    def rain(self, batch: int) -> Floats:
        return self._whole([extract.rain[batch] for extract in self.extracts])

    def tanks(self) -> Tanks:
        """After the last step."""
        own = [extract.tanks for extract in self.extracts]
        return Tanks(*(self._whole([getattr(t, f.name) for t in own]) for f in fields(Tanks)))

    def _whole(self, arrays: list[Floats], name: str = "") -> Floats:
        if len(arrays) == 1:
            return arrays[0]
        on = "reaches" if name == "basin_index" else "cells"
        whole = np.empty((len(arrays[0]), self.sizes[on]), np.float32)
        for array, part in zip(arrays, self.parts, strict=True):
            columns.put(whole, getattr(part, on), array)
        return whole


def _spans(lengths: Iterable[int]) -> list[slice]:
    return [slice(*edges) for edges in pairwise(accumulate(lengths, initial=0))]


def decide_each(
    book: Rulebook, record: Iterable[Stretch], flags_at: Callable[[Times], Array], look_ahead: int
) -> Iterator[tuple[Stretch, Decided]]:
    """Decide at each step, taking the next `look_ahead` steps of the record as its forecast."""
    before: Rows | None = None
    for stretch, findings in _with_look_ahead(record, look_ahead):
        hours = look_ahead / STEPS_PER_HOUR
        decided = book.decide_each(findings, flags_at(stretch.times), before, hours)
        before = decided.at(-1)
        yield stretch, decided


def _with_look_ahead(record: Iterable[Stretch], steps: int) -> Iterator[tuple[Stretch, Findings]]:
    waiting: deque[Stretch] = deque()

    def oldest() -> tuple[Stretch, Findings]:
        first = waiting.popleft()
        later = [stretch.findings[:steps] for stretch in waiting]
        return first, Findings.joined([first.findings, *later])

    for stretch in record:
        waiting.append(stretch)
        while waiting and sum(map(len, waiting)) - len(waiting[0]) >= steps:
            yield oldest()
    while waiting:
        yield oldest()
