"""What the report keeps of a record: a bounded number of frames, however long or wide it is.

A frame is one step if the record allows. Otherwise it holds the highest of its steps, for each
cell and row on its own, so that thinning loses no peak.
"""

from collections.abc import Mapping
from itertools import chain, count
from pathlib import Path

import numpy as np

from ....geodata.times import MINUTE, STEP, STEPS_PER_HOUR, floor_to_step
from ....kernels.arrays import Bytes, Floats, Times
from ....kernels.columns import raise_peaks
from ....pipeline.levels.table import NEVER, Rows
from ....pipeline.models.engine import Fields
from ....pipeline.parts.runner import peaks_of, samples_of
from ....pipeline.risk.maps import Maps, RiskMaps
from ....pipeline.rules.decided import Decided
from ....pipeline.rules.findings import Findings
from ....pipeline.rules.look_ahead import LookAhead
from ....pipeline.rules.rulebook import Rulebook
from .chances import Bands, ReportChances, band_data, chance_data
from .counts import Counts
from .curves import curves_of
from .layers import Layers
from .level_log import ROW_BYTES, LevelLog, worst_of
from .outlines import outlines
from .page import Data, minute_of, write_page
from .snakes import Snakes

MOST_FRAMES, FEWEST_FRAMES = 288, 12
MOST_BYTES = 24_000_000  # of all frames, before compression
_DAY = 24 * STEPS_PER_HOUR


class Recorder:
    """Feed it `steps` steps in order, then `write`. A frame has at least `least_stride`."""

    def __init__(
        self, book: Rulebook, painter: RiskMaps, steps: int, least_stride: int = 1
    ) -> None:
        self.book, self.region, self.painter = book, book.region, painter
        self.levels, self.layers, self.curves = LevelLog(), Layers(painter), curves_of(book)
        self.snakes, self.counts = Snakes(book, steps), Counts(book)
        self.stride = self._stride(steps, least_stride)
        self.frames: list[Data] = []
        self.taken = 0  # steps in the open frame
        self.peaks: dict[str, Floats] = {}
        self.chances: Data | None = None
        self.bands: Bands = ()

    def frame_ends(
        self, start: np.datetime64, observed: np.datetime64, end: np.datetime64
    ) -> Times:
        """The last step of each frame. No frame mixes rain that is `observed` with forecast."""
        turn, length = np.clip(floor_to_step(observed), start, end), self.stride * STEP
        return np.concatenate([np.arange(start, turn, length), np.arange(turn, end, length)])

    def add(self, peaks: Mapping[str, Floats], decided: Decided, steps: slice) -> None:
        """Some steps of one frame, and the peaks of their fields."""
        self._add(peaks, decided.findings, steps, decided.ahead, decided.observed(steps.start))
        self.levels.add(*worst_of(decided, steps))
        self._close_if_full()

    def add_whole(self, fields: Fields, found: Findings, rows: Rows, observed: bool) -> None:
        """The same from whole fields. The `rows` stand for all their steps."""
        first = fields.times[0] if not self.frames else NEVER
        self._add(peaks_of(fields), found, slice(0, len(found)), None, observed)
        self.levels.add(rows, rows["quality"])
        steps, samples = samples_of(fields, self.snakes.every, first)
        self.snakes.add(found, zip(steps.tolist(), samples, strict=True))
        self._close_if_full()

    def _add(
        self,
        peaks: Mapping[str, Floats],
        findings: Findings,
        steps: slice,
        ahead: LookAhead | None,
        observed: bool,
    ) -> None:
        if self.taken and self.frames[-1]["observed"] != observed:
            self._close_frame()
        if self.taken:
            for name, peak in self.peaks.items():
                raise_peaks(peak, peaks[name][None])
        else:
            start = minute_of(findings.times[steps.start])
            self.frames.append({"start": start, "observed": observed})
            self.peaks, self.marks = dict(peaks), dict[str, Bytes]()
        self.painter.gather(self.marks, findings, steps, ahead, observed)
        self.counts.add(findings, steps)
        self.frames[-1]["end"] = minute_of(findings.times[steps.stop - 1])
        self.taken += steps.stop - steps.start

    def _close_if_full(self) -> None:
        if self.taken >= self.stride:
            self._close_frame()

    def repaint_first(self, risk: Maps) -> None:
        """A cycle knows its present risk only once it has seen all of the forecast."""
        if self.taken:
            self._close_frame()
        self._paint(self.first_peaks, risk)
        self.layers.frames[0] = self.layers.frames.pop()
        for curves in self.curves.values():
            curves.frames[0] = curves.frames.pop()

    def add_chances(self, chances: ReportChances) -> None:
        self.chances = chance_data(chances, self.layers, self.book.edition)
        self.bands = chances.bands

    def write(self, path: Path, margins: list[Data], published: Rows | None = None) -> None:
        """With the rows that a cycle `published`, the report opens on its first frame."""
        if self.taken:
            self._close_frame()
        region = self.region
        about = {"name": region.name, "notes": region.notes, "assumptions": region.assumptions}
        names = ["code", "name", "name_en", "prefecture_code", "prefecture_name"]
        data = {
            "region": about,
            "areas": {name: region.areas[name].tolist() for name in names},
            "rules": self.book.edition.year,
            "live": published is not None,
            "frames": self.frames,
            "frameMinutes": int(self.stride * STEP // MINUTE),
            "levels": self.levels.data(published),
            "outlines": outlines(region),
            "map": self.layers.data(),
            "curves": {name: curves.data() for name, curves in self.curves.items()},
            "snakes": self.snakes.data(),
            "margins": margins,
            "counts": self.counts.data(),
        }
        if self.chances is not None:
            each = self.curves.items() if self.bands else ()
            bands = {name: band_data(name, curves, self.bands) for name, curves in each}
            data["chances"] = self.chances | {"bands": bands}
        write_page(data, path)

    def _stride(self, steps: int, least: int) -> int:
        """The steps in a frame: a round span of time, and an hour at least in a large region."""
        rows = len(self.region.areas) * len(self.book.edition.names)
        size = rows * ROW_BYTES + self.layers.frame_bytes
        size += sum(curves.frame_bytes for curves in self.curves.values())
        frames = min(MOST_FRAMES, max(FEWEST_FRAMES, MOST_BYTES // size))
        needed = max(steps / frames, least, STEPS_PER_HOUR if self.layers.side > 1 else 1)
        spans = chain((1, 2, 3, 6, 12, 18, 36, 72), count(_DAY, _DAY))
        return next(span for span in spans if span >= needed)

    def _close_frame(self) -> None:
        if len(self.frames) == 1:
            self.first_peaks = self.peaks
        self._paint(self.peaks, self.painter.of_marks(self.marks))
        self.levels.close_frame()
        self.counts.close_frame()
        self.taken = 0

    def _paint(self, peaks: Mapping[str, Floats], risk: Maps) -> None:
        self.layers.add(peaks, risk)
        for name, curves in self.curves.items():
            curves.add(peaks[name], risk["flood"])
