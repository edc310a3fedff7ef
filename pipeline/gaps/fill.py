"""Rain with its gaps filled. docs/explanation/missing-rain.md gives the method."""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Self

import numpy as np

from ...geodata import mesh
from ...geodata.rain.frame import Target
from ...geodata.rain.steps import steps_of
from ...geodata.rain.timeline import STEP_SECONDS, Timeline
from ...geodata.times import MINUTE, STEP, STEPS_PER_HOUR, to_seconds
from ...kernels import columns, gaps
from ...kernels.arrays import Array, Bytes, Floats, Ints, Mask
from ..models.engine import last_hour_after
from ..models.model import Stores

IN_SIGHT = gaps.LONGEST * MINUTE  # how far later rain bears on the filling of a step

# The (step, cell) rain that a forecast gave for the steps in (start, end], or None.
Expected = Callable[[np.datetime64, np.datetime64], Floats | None]


@dataclass(frozen=True)
class Rain:
    """(step, cell) mm. Whole rain is its own best estimate, and has no other."""

    given: Floats  # NaN where it is missing
    filled: Floats | None = None
    high: Floats | None = None
    status: Bytes | None = None  # of each value, as `kernels.gaps` names them; None if all known

    @cached_property
    def best(self) -> Floats:
        if self.filled is not None or self.status is None:
            return self.given if self.filled is None else self.filled
        return np.where(self.status, np.float32(0), self.given)

    @classmethod
    def unfilled(cls, given: Floats, left_out: Mask | None = None) -> Self:
        """As it is, but for the values that are `left_out`. Any other NaN degrades its cell."""
        if left_out is None or not left_out.any():
            return cls(given)
        status = np.broadcast_to(left_out * np.uint8(gaps.LEFT_OUT), given.shape)
        return cls(given, status=status)

    def __len__(self) -> int:
        return len(self.given)

    def __getitem__(self, steps: slice) -> "Rain":
        arrays = (getattr(self, field.name) for field in fields(self))
        return Rain(*(None if array is None else array[steps] for array in arrays))  # type: ignore[arg-type]

    def of_cells(self, cells: Ints) -> "Rain":
        """At these positions, as uint32. It is whole if no gap touches them."""
        given, status = columns.take(self.given, cells), self.status
        if status is None:
            return Rain(given)
        if self.high is None:
            left_out = status if status.strides[0] else status[:1]
            return Rain.unfilled(given, left_out.take(cells, axis=1) > 0)
        if not (status := columns.take(status, cells)).any():
            return Rain(given)
        return Rain(given, columns.take(self.best, cells), columns.take(self.high, cells), status)


class Memory:
    """All that filling keeps from one step to the next, as a view of plain arrays in a state."""

    def __init__(self, stores: Stores) -> None:
        self.stores = stores

    @classmethod
    def empty(cls, cells: int) -> Self:
        never = np.full(cells, gaps.NEVER, np.int32)
        rates = {"rate": np.zeros(cells, np.float32), "rate_at": never, "seen_at": never.copy()}
        return cls(rates | {"last_hour": np.zeros((0, cells), np.float32)})

    @property
    def last_hour(self) -> Floats | None:
        """The last six steps as they were given, from which overlapping sums are continued."""
        rain: Floats = self.stores["last_hour"]
        return rain if len(rain) else None

    @property
    def never_seen(self) -> Mask:
        return np.asarray(self.stores["seen_at"] == gaps.NEVER)

    def left_out(self, now: np.datetime64) -> Mask:
        return np.asarray(self.stores["seen_at"] < _minutes(now) - gaps.LEFT_OUT_AFTER)

    def awaits_rain(self, now: np.datetime64) -> bool:
        """Whether rain still to come would change how a step up to `now` was filled."""
        at, oldest = self.stores["rate_at"], _minutes(now - IN_SIGHT) - gaps.LEFT_OUT_AFTER
        return bool(((oldest < at) & (at < _minutes(now))).any())

    def saw(self, minute: int, rate: Floats, cells: Mask | bool = True) -> None:
        """Note that these cells had rain of this `rate`, in mm/h, up to this minute since 1970."""
        for name, value in (("rate", rate), ("rate_at", minute), ("seen_at", minute)):
            np.copyto(self.stores[name], value, where=cells)

    def covers(self, now: np.datetime64, rate: Floats) -> None:
        """Take the cells whose `rate` is not NaN to have had rain values up to `now`."""
        self.saw(_minutes(now), rate, ~np.isnan(rate))


class Filler:
    """Fills rain on these mesh cells, or in time alone if the cells are not on the mesh."""

    def __init__(self, cells: Ints | None) -> None:
        self.cells = cells

    def is_whole(self, memory: Memory, rain: Floats) -> bool:
        """Whether all that is missing is in cells that have never had a value."""
        if not (missing := gaps.count_missing(rain.reshape(-1))):
            return True
        never = np.flatnonzero(memory.never_seen & np.isnan(rain[0]))
        return missing == len(rain) * len(never) and bool(np.isnan(rain[:, never]).all())

    def fill(
        self,
        memory: Memory,
        rain: Floats,
        count: int,
        seconds: tuple[Ints, Ints],
        expected: Floats | None = None,
    ) -> Rain:
        """The first `count` rows of `rain`, filled; the others are the rain in sight after them.

        `seconds` are the starts and ends of all rows. `memory` changes in place.
        """
        given, (starts, ends) = rain[:count], seconds
        hours = ((ends - starts) / 3600).astype(np.float32)
        if self.is_whole(memory, given):
            return _whole(memory, given, int(ends[count - 1]), hours[count - 1])
        best, high, status = rain.copy(), rain.copy(), np.zeros(given.shape, np.uint8)
        for t, field in enumerate(rain if self.cells is not None else ()):
            if 0 < gaps.count_missing(field) < len(field):
                gaps.fill_holes(field, float(hours[t]), *self._raster, best[t], high[t])
        kept = memory.stores["rate"], memory.stores["rate_at"], memory.stores["seen_at"]
        forecast = given[:0] if expected is None else expected
        gaps.fill_gaps(
            given, (starts // 60, ends // 60, hours), forecast, kept, (best, high), status
        )
        return Rain(given, best[:count], high[:count], status)

    @cached_property
    def _raster(self) -> tuple[Ints, Ints, Ints]:
        assert self.cells is not None
        row, column = (a - a.min() + gaps.WIDEST for a in mesh.rows_and_columns(self.cells))
        cell_at = np.full((row.max() + gaps.WIDEST + 1, column.max() + gaps.WIDEST + 1), -1, "i4")
        cell_at[row, column] = np.arange(len(row))
        return row.astype(np.int32), column.astype(np.int32), cell_at


def _whole(memory: Memory, rain: Floats, end: int, hours: np.float32) -> Rain:
    """Rain that needs no filling. Its last row is of these `hours`, up to the second `end`."""
    never = np.isnan(rain[-1])
    memory.saw(end // 60, rain[-1] / hours, ~never if never.any() else True)
    return Rain.unfilled(rain, never)


def filled_steps(
    timeline: Timeline,
    target: Target,
    memory: Memory,
    span: tuple[np.datetime64, np.datetime64],
    *,
    in_hand_until: np.datetime64 | None = None,
    expected: Expected | None = None,
    batch: int = STEPS_PER_HOUR,
) -> Iterator[Rain]:
    """The steps of the `span`, filled, `batch` at a time. Later steps are read only at a gap.

    If the rain goes on beyond the span, to `in_hand_until`, the span must be of whole batches.
    """
    (now, end), filler = span, Filler(target.cells)
    last = end if in_hand_until is None else in_hand_until
    source = steps_of(timeline, target, now, last, before=memory.last_hour, batch=batch)
    ahead: deque[Floats] = deque()
    while now < end:
        given = ahead.popleft() if ahead else next(source)
        until = now + len(given) * STEP
        if filler.is_whole(memory, given):
            filled = _whole(memory, given, to_seconds(until), np.float32(STEP_SECONDS / 3600))
        else:
            in_sight = int(IN_SIGHT // STEP)
            while sum(map(len, ahead)) < in_sight and (more := next(source, None)) is not None:
                ahead.append(more)
            rain = np.concatenate([given, *(later[:in_sight] for later in ahead)])
            starts: Array = to_seconds(now) + STEP_SECONDS * np.arange(len(rain))
            seconds, forecast = (starts, starts + STEP_SECONDS), expected and expected(now, until)
            filled = filler.fill(memory, rain, len(given), seconds, forecast)
        memory.stores["last_hour"] = last_hour_after(memory.stores["last_hour"], given)
        now = until
        yield filled


def say_left_out(cells: Ints) -> list[str]:
    """One sentence on these mesh cells, if there are any."""
    if not len(cells):
        return []
    lat, lon = (float(axis[0]) for axis in mesh.centres(cells[:1]))
    return [
        f"The rain does not cover {len(cells):,} cell(s) of the region, such as at {lat:.3f}°N "
        f"{lon:.3f}°E. They are left out, and the other cells decide."
    ]


def _minutes(time: np.datetime64) -> int:
    return to_seconds(time) // 60
