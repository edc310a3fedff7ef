"""Running totals of rain over 1, 3 and 48 hours, and how recently rain was missing.

Rain is counted in integers, so that the totals never drift and return exactly to zero. The last
3 hours are kept by step. The last 48 are kept by clock hour, which takes a sixth of the memory:
between clock hours the oldest hour leaves the total evenly.
"""

import numpy as np
from numpy import float32, int32

from .arrays import Bytes, Floats, Ints, Mask
from .jit import in_parts, inline, kernel
from .soil import NAN, all_zero, clear, fallen

STEPS_KEPT = 18
HOURS_KEPT = 49  # 48, and the one that is filling
DEGRADED_STEPS = 144  # 24 hours
PER_MM = float32(10_000)
MOST_PER_STEP = float32(700)  # mm: 48 hours of it still fit an int32
TILE = 4096


@inline
def in_mm(count: int32) -> float32:
    """Rounded to 0.01 mm, so that six sixths of 100 mm meet a criterion of 100."""
    return float32(np.rint(float32(count) / float32(100)) / float32(100))


def advance(
    stores: tuple[Ints, Ints, Ints, Bytes],
    first_step: int,
    rain: Floats,
    totals: tuple[Floats, Floats, Floats],
    degraded: Mask,
) -> None:
    """Take in (step, cell) rain, and fill the three totals; one with no rows is skipped.

    `stores` are the kept steps, the kept hours, the three sums, and the steps for which each
    cell stays degraded. The hours may have no rows if the 48-hour total has none. `first_step`
    counts from a clock hour, and selects the slots.
    """
    in_parts(
        lambda a, b: _advance(stores, first_step, rain, totals, degraded, a, b),
        rain.shape[1],
        cost=2 * len(rain),
    )


@kernel
def _advance(
    stores: tuple[Ints, Ints, Ints, Bytes],
    first_step: int,
    rain: Floats,
    totals: tuple[Floats, Floats, Floats],
    degraded: Mask,
    start: int,
    stop: int,
) -> None:
    steps, hours, sums, doubt = stores
    new = np.empty(TILE, int32)
    for a in range(start, stop, TILE):
        b = min(a + TILE, stop)
        dry = idle = sure = False  # sure: no cell is degraded; idle: nor is any rain kept
        for t in range(len(rain)):
            falling = rain[t, a:b]
            was_dry, dry = dry, all_zero(falling)
            sure = dry and (sure or _is_sure(doubt[a:b]))
            idle = sure and (idle or (all_zero(sums[2, a:b]) and all_zero(sums[1, a:b])))
            if sure:
                clear(degraded[t, a:b].view(np.uint8))
            else:
                _count_down(doubt[a:b], falling, degraded[t, a:b].view(np.uint8))
            if not idle:
                for i in range(0 if was_dry and dry else b - a):
                    new[i] = int32(min(fallen(falling[i]), MOST_PER_STEP) * PER_MM + float32(0.5))
                _add_step(steps, sums, first_step + t, new, dry, a, b)
                _add_to_hour(hours, sums[2, a:b], first_step + t, new, dry, a, b)
            for span in range(3):
                if len(totals[span]):
                    _show(sums[span, a:b], falling, dry, totals[span][t, a:b])


@inline
def _is_sure(doubt: Bytes) -> bool:
    seen = np.uint8(0)
    for i in range(len(doubt)):
        seen = np.uint8(seen | doubt[i])
    return bool(seen == 0)


@inline
def _show(count: Ints, rain: Floats, dry: bool, out: Floats) -> None:
    if dry and all_zero(count):
        clear(out)
    else:
        for i in range(len(out)):
            out[i] = NAN if np.isnan(rain[i]) else in_mm(count[i])


@inline
def _add_step(steps: Ints, sums: Ints, step: int, new: Ints, dry: bool, a: int, b: int) -> None:
    if dry and all_zero(sums[1, a:b]):
        return
    hour_ago, slot = steps[(step - 6) % STEPS_KEPT, a:b], steps[step % STEPS_KEPT, a:b]
    one_hour, three_hours = sums[0, a:b], sums[1, a:b]
    for i in range(b - a):
        one_hour[i] += new[i] - hour_ago[i]
        three_hours[i] += new[i] - slot[i]
        slot[i] = new[i]


@inline
def _add_to_hour(hours: Ints, total: Ints, step: int, new: Ints, dry: bool, a: int, b: int) -> None:
    if not len(hours):
        return
    hour, steps_left = step // 6, 6 - step % 6
    filling, oldest = hours[hour % HOURS_KEPT, a:b], hours[(hour + 1) % HOURS_KEPT, a:b]
    if dry and all_zero(oldest):
        return
    share = 1 / steps_left  # the last step takes all that is left, and empties the slot
    for i in range(b - a):
        leaving = int32(oldest[i] * share)
        oldest[i] -= leaving
        filling[i] += new[i]
        total[i] += new[i] - leaving


@inline
def _count_down(doubt: Bytes, rain: Floats, degraded: Bytes) -> None:
    for i in range(len(rain)):  # in three loops, since as one it does not vectorise
        doubt[i] -= doubt[i] > 0
    for i in range(len(rain)):
        doubt[i] = max(doubt[i], np.uint8(np.isnan(rain[i]) * DEGRADED_STEPS))
    for i in range(len(rain)):
        degraded[i] = doubt[i] > 0


@kernel
def running_sums(
    kept: Ints,
    sums: Ints,
    spans: Ints,
    steps: tuple[int, Ints],
    new: Ints,
    unit: int,
    out: tuple[Floats, Floats],
) -> None:
    """Basins' rain over each span of steps, and the share of it that is missing.

    `new` is (step, 2, basin): rain and the share that is known, in `unit`s to 1. `kept` is a ring
    of the same, and `sums` is by span. `steps` are the last one taken in, and those of `new`.
    """
    (last, numbers), (totals, missing), ring = steps, out, len(kept)
    for t, step in enumerate(numbers):
        # Skipped steps bring nothing, and whole turns of the ring after the first change nothing.
        for number in range(last + 1 + max((step - last - 1) // ring - 1, 0) * ring, step + 1):
            for which in range(2):
                slot, entering = kept[number % ring, which], new[t, which]
                for s, span in enumerate(spans):
                    total, leaving = sums[s, which], kept[(number - span) % ring, which]
                    for i in range(len(slot)):
                        total[i] += entering[i] * (number == step) - leaving[i]
                for i in range(len(slot)):
                    slot[i] = entering[i] * (number == step)
        last = step
        for s, span in enumerate(spans):
            for i in range(sums.shape[2]):
                totals[t, s, i] = sums[s, 0, i] / unit if sums[s, 1, i] > 0 else np.nan
                missing[t, s, i] = 1 - sums[s, 1, i] / (unit * span)
