"""How well our warnings agree with JMA's: counts, scores, timing, and intervals from whole storms.

Areas and hours of one storm stand or fall together, so a storm is the unit that is drawn again,
or left out of a fit.
"""

from typing import NamedTuple

import numpy as np

from ...geodata.times import MINUTE
from ...kernels.arrays import Array, Doubles, Ints, Mask, Times
from .spells import Spells, holding, intersection, union

COUNTS = ("hits", "misses", "false_alarms")
# All ours.
LONGEST_STORM = 7  # days. Somewhere in a large region it always rains
FEWEST_STORMS = 5  # an interval from fewer would look surer than it is
DRAWS, INTERVAL = 2000, (5, 95)


def contingency(ours: Mask, theirs: Mask) -> Ints:
    """The COUNTS on the last axis, in place of the masks' last axis of areas."""
    cases = ours & theirs, ~ours & theirs, ours & ~theirs
    return np.stack([np.count_nonzero(case, axis=-1) for case in cases], axis=-1)


def skill(counts: Array) -> dict[str, Doubles]:
    """Of COUNTS on the last axis. NaN where nothing is divided by nothing."""
    hits, misses, false_alarms = np.moveaxis(np.asarray(counts, np.float64), -1, 0)
    ratios = {
        "pod": (hits, hits + misses),
        "far": (false_alarms, hits + false_alarms),
        "csi": (hits, hits + misses + false_alarms),
        "bias": (hits + false_alarms, hits + misses),
    }
    return {name: part / np.where(whole, whole, np.nan) for name, (part, whole) in ratios.items()}


def storms(activity: Array) -> Ints:
    """Each day's storm, from 0, given how much happened each day, such as areas under a warning.

    A storm is a run of active days. One longer than LONGEST_STORM is cut at its quietest day.
    Calm days go with the nearest storm, so that every day belongs to one.
    """
    flips = np.flatnonzero(np.diff(activity > 0, prepend=False, append=False))
    firsts = list((flips[1:-1:2] + flips[2::2]) // 2)
    runs = list(zip(flips[::2], flips[1::2], strict=True))
    while runs:
        first, stop = runs.pop()
        if stop - first > LONGEST_STORM:
            firsts.append(cut := first + 2 + activity[first + 2 : stop - 1].argmin())
            runs += [(first, cut), (cut, stop)]
    return np.searchsorted(np.sort(firsts), np.arange(len(activity)), "right")


def by_storm(counts: Array, storm: Ints) -> Array:
    """Counts by period, on the first axis, summed over the periods of each storm."""
    sums = np.zeros((storm.max(initial=-1) + 1, *counts.shape[1:]), counts.dtype)
    np.add.at(sums, storm, counts)
    return sums


def resample(count: int, seed: int = 0) -> Ints:
    """(draw, storm): how often each of `count` storms is taken, when as many are drawn again."""
    return np.random.default_rng(seed).multinomial(count, np.full(count, 1 / count), DRAWS)


def skill_intervals(counts: Ints, seed: int = 0) -> dict[str, tuple[float, float]]:
    """The INTERVAL of each score, from the COUNTS of each storm in which anything happened."""
    counts = counts[counts.any(axis=1)]
    drawn = resample(len(counts), seed) @ counts if len(counts) >= FEWEST_STORMS else counts[:0]
    return {name: _interval(values) for name, values in skill(drawn).items()}


def scores_of(counts: Ints) -> dict[str, object]:
    """The columns of a table of scores, from the COUNTS of each storm."""
    total = counts.sum(axis=0)
    scores: dict[str, object] = dict(zip(COUNTS, total, strict=True))
    for name, (low, high) in skill_intervals(counts).items():
        scores |= {name: float(skill(total)[name]), f"{name}_low": low, f"{name}_high": high}
    return scores


def gain_interval(counts: Ints, others: Ints, seed: int = 0) -> tuple[float, float]:
    """The INTERVAL of one method's CSI less another's, when both get the same draws of storms."""
    both = np.stack([counts, others])[:, counts.any(axis=1) | others.any(axis=1)]
    drawn = resample(both.shape[1], seed) @ both if both.shape[1] >= FEWEST_STORMS else both[:, :0]
    return _interval(np.subtract(*skill(drawn)["csi"]))


def median_interval(values: Doubles, storm: Ints, seed: int = 0) -> tuple[float, float]:
    distinct, position = np.unique(storm, return_inverse=True)
    draws = resample(len(distinct), seed) if len(distinct) >= FEWEST_STORMS else ()
    return _interval(np.array([np.median(values.repeat(taken[position])) for taken in draws]))


def _interval(drawn: Doubles) -> tuple[float, float]:
    drawn = drawn[~np.isnan(drawn)]
    low, high = np.percentile(drawn, INTERVAL) if len(drawn) else (np.nan, np.nan)
    return float(low), float(high)


class Episodes(NamedTuple):
    """Spells of ours and theirs that run into each other in one area, each such group as one."""

    area: Ints
    issued: Times  # theirs
    lifted: Times
    issued_later: Doubles  # ours, in minutes. NaN where the scored time cuts either off
    lifted_later: Doubles


def episodes(ours: Spells, theirs: Spells, scored: Spells) -> Episodes:
    ours, theirs = intersection(ours, scored), intersection(theirs, scored)
    either, both = union(ours, theirs), intersection(ours, theirs)
    met = np.unique(holding(either, both.area, both.start))

    def bounds(side: Spells) -> tuple[Times, Times]:
        group = holding(either, side.area, side.start)
        first, stop = np.searchsorted(group, met), np.searchsorted(group, met, "right")
        return side.start[first], side.end[stop - 1]

    (our_start, our_end), (start, end) = bounds(ours), bounds(theirs)
    whole, scored = either.take(met), union(scored)
    around = scored.take(holding(scored, whole.area, whole.start))
    issued_later = np.where(whole.start > around.start, (our_start - start) / MINUTE, np.nan)
    lifted_later = np.where(whole.end < around.end, (our_end - end) / MINUTE, np.nan)
    return Episodes(whole.area, start, end, issued_later, lifted_later)
