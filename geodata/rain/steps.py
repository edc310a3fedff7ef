"""From the frames of a timeline to rain on the model's 10-minute steps."""

from collections.abc import Iterator

import numpy as np

from ...kernels.arrays import Floats
from ...kernels.rain import HISTORY, next_increment
from ..times import STEP, STEPS_PER_HOUR, floor_to_step, to_seconds
from .frame import Frame, Target
from .timeline import STEP_SECONDS, Piece, Timeline

# Enough to make a call's overhead small, and few enough for its fields to stay in the cache.
BATCH_CELL_STEPS = 400_000


def steps_per_batch(cells: int) -> int:
    """Whole hours, so that hourly frames are not cut."""
    return STEPS_PER_HOUR * max(1, BATCH_CELL_STEPS // (STEPS_PER_HOUR * cells))


def steps_of(
    timeline: Timeline,
    target: Target,
    start: np.datetime64,
    end: np.datetime64,
    *,
    before: Floats | None = None,
    batch: int = STEPS_PER_HOUR,
) -> Iterator[Floats]:
    """The steps that end in (start, end], `batch` at a time, as (step, cell) mm; NaN if unknown.

    `before` is the six steps up to `start` as they were given earlier, oldest first; None is
    the same as all NaN. It is all that one call passes to the next, so the steps do not depend
    on where a run is cut, nor on frames that ended by `start`. Each batch is the caller's own.
    """
    start = floor_to_step(start)
    stepper = _Stepper(timeline, target, to_seconds(start), before)
    count = int((end - start) // STEP)
    for done in range(0, count, batch):
        rain = np.empty((min(batch, count - done), len(target.cells)), np.float32)
        stepper.fill(rain)
        yield rain


class _Stepper:
    """Gives one step after another. Its only memory is the last six steps that it gave."""

    def __init__(
        self, timeline: Timeline, target: Target, start: int, before: Floats | None
    ) -> None:
        self._timeline, self._target = timeline, target
        self._start = self._now = start
        self._history = np.empty((HISTORY, len(target.cells)), np.float32)
        if before is not None and before.shape != self._history.shape:
            raise ValueError(f"`before` has shape {before.shape}, not {self._history.shape}")
        self._history[:] = np.nan if before is None else before
        self._oldest = 0
        self._held: tuple[Frame, Floats] | None = None

    def fill(self, rain: Floats) -> None:
        """Write the next steps' rain, with no Python for each step where the frames allow it."""
        end = self._now + len(rain) * STEP_SECONDS
        if _are_whole_frames(pieces := self._timeline.within(self._now, end), self._now, end):
            _spread(pieces, self._target, rain)
            for row in rain[-HISTORY:]:
                self._remember(row)
            self._now = end
        else:
            for row in rain:
                self._advance(row)

    def _advance(self, out: Floats) -> None:
        start, end = self._now, self._now + STEP_SECONDS
        pieces = self._timeline.within(start, end).pieces()
        is_one_piece = bool(pieces) and pieces[0].start <= start and end <= pieces[0].end
        if is_one_piece and self._depends_on_history(pieces[0]):
            frame = pieces[0].frame
            steps = frame.seconds // STEP_SECONDS
            past = (start - to_seconds(frame.start)) // STEP_SECONDS
            next_increment(self._rain(frame), steps, past, self._history, self._oldest, out)
        else:
            self._add_shares(pieces, start, end, out)
        self._remember(out)
        self._now = end

    def _remember(self, step: Floats) -> None:
        self._history[self._oldest] = step
        self._oldest = (self._oldest + 1) % HISTORY

    def _depends_on_history(self, piece: Piece) -> bool:
        # A sum given from its very beginning by this run is spread evenly: the same, but faster.
        from_beginning = self._start <= piece.start == to_seconds(piece.frame.start)
        return piece.is_stepped_sum and not from_beginning

    def _add_shares(self, pieces: list[Piece], start: int, end: int, out: Floats) -> None:
        seconds = [min(piece.end, end) - max(piece.start, start) for piece in pieces]
        if not pieces or max(pieces[0].start, start) + sum(seconds) < end:
            out.fill(np.nan)
            return
        shares = (
            (self._rain(piece.frame), np.float32(length / piece.frame.seconds))
            for piece, length in zip(pieces, seconds, strict=True)
        )
        np.multiply(*next(shares), out=out)
        for rain, share in shares:
            out += rain * share
        if pieces[0].start > start:
            # Rain may begin within a step. After a known step, though, the first part is a gap.
            out[~np.isnan(self._history[self._oldest - 1])] = np.nan

    def _rain(self, frame: Frame) -> Floats:
        if self._held is None or self._held[0] is not frame:
            self._held = frame, frame.rain(self._target)
        return self._held[1]


def _are_whole_frames(pieces: Timeline, start: int, end: int) -> bool:
    """Whether uncut frames of whole steps fill (start, end]."""
    lengths = pieces.ends - pieces.starts
    return (
        np.array_equal(np.append(pieces.starts, end), np.append(start, pieces.ends))
        and not (lengths % STEP_SECONDS).any()
        and lengths.tolist() == [frame.seconds for frame in pieces.frames]
    )


def _spread(pieces: Timeline, target: Target, rain: Floats) -> None:
    step, counts = 0, (pieces.ends - pieces.starts) // STEP_SECONDS
    for frame, count in zip(pieces.frames, counts.tolist(), strict=True):
        rain[step : step + count] = frame.rain(target) * np.float32(1 / count)
        step += count
