"""Seeded members round a single forecast, whose errors grow with the lead.

A member is the forecast moved as a whole (position), bent (small scales) and scaled from place to
place (growth). Each cell takes the rain of one other cell and never a mean, so peaks stay sharp.

The cells end at coasts and borders, which act as mirrors. Each cell is then taken from as often as
any other, and totals are unbiased. Taking the nearest cell would count a coast's rain many times.
"""

from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from ...geodata.mesh import rows_and_columns
from ...geodata.times import STEPS_PER_HOUR
from ...kernels import perturb
from ...kernels.arrays import Bytes, Floats, Ints, Mask
from ...kernels.perturb import SIDE


class Spread(NamedTuple):
    """A standard deviation that grows as a power of the lead."""

    after_an_hour: float
    power: float

    def at(self, hours: float) -> float:
        return float(self.after_an_hour * hours**self.power)


# All of these are ours: see docs/explanation/chances.md.
POSITION = Spread(12.0, 0.6)  # cells along each axis
SMALL_SCALES = Spread(4.0, 0.3)  # cells along each axis
GROWTH = Spread(0.25, 0.25)  # of the factor's logarithm
MOST_GROWTH = 2.0  # standard deviations: longer tails would make up new peaks
SMOOTHING = 8.0, 8.0, 16.0  # cells, of the patterns that bend south, bend east and grow

_NORMAL = np.array([NormalDist().inv_cdf((rank + 0.5) / 256) for rank in range(256)])
_EVEN_STRIDES = 1.324717957244746 ** -np.arange(1, 3)  # their multiples fill a square evenly


class Members:
    """Any number of members on sorted `cells`. Nothing changes once made, so threads may share it.

    Errors are held for `held` steps at a time. An hour suits a forecast of hourly sums, whose
    peaks would be smeared if each of its six equal steps went to another place.
    """

    def __init__(self, cells: Ints, seed: int, held: int = STEPS_PER_HOUR) -> None:
        random = np.random.default_rng(seed)
        self._seed, self._held = seed, held
        self._layout = _layout(cells)
        self._patterns = np.stack([_pattern(random, width) for width in SMOOTHING])
        self._origin = random.random(2)

    def rain(self, member: int, forecast: Floats, first_step: int) -> Floats:
        """One member of a (step, cell) `forecast` that begins `first_step` steps after now."""
        forecast, count = np.ascontiguousarray(forecast, np.float32), len(self._layout.place)
        if forecast.shape[1:] != (count,):
            raise ValueError(f"The forecast is {forecast.shape}, but there are {count} cells.")
        rain = np.empty_like(forecast)
        sources, factors, found = np.empty(count, np.uint32), np.empty(count, np.float32), None
        bits = forecast.view(np.uint32)  # which are equal also where both are NaN
        for step, field in enumerate(forecast):
            period = (first_step + step) // self._held
            if period == found and np.array_equal(bits[step], bits[step - 1]):
                rain[step] = rain[step - 1]
            elif perturb.is_dry(field):
                rain[step] = field
            else:
                if period != found:
                    hours, found = (period + 0.5) * self._held / STEPS_PER_HOUR, period
                    errors = self._errors(member, hours)
                    perturb.find_sources(self._layout, errors, sources, factors)
                perturb.take(field, sources, factors, rain[step])
        return rain

    def _errors(self, member: int, hours: float) -> perturb.Errors:
        """Members come in opposite pairs, spread evenly, so that a few stand for many."""
        pair, sign = member // 2, (-1) ** (member % 2)
        share, half_turns = (self._origin + pair * _EVEN_STRIDES) % 1
        distance = POSITION.at(hours) * np.sqrt(-2 * np.log1p(-share))
        south, east = (
            np.rint(sign * (distance * along + SMALL_SCALES.at(hours) * _NORMAL)).astype(np.int32)
            for along in (np.sin(np.pi * half_turns), np.cos(np.pi * half_turns))
        )
        growth = np.exp(sign * GROWTH.at(hours) * _NORMAL.clip(-MOST_GROWTH, MOST_GROWTH))
        offset = int(np.random.default_rng([self._seed, 1, pair]).integers(SIDE * SIDE))
        factors = np.asarray(growth / growth.mean(), np.float32)
        return perturb.Errors(self._patterns, offset, south, east, factors)


def _pattern(random: np.random.Generator, smoothing: float) -> Bytes:
    """Smooth noise that repeats without a seam, as ranks that are all equally common."""
    damping = np.exp(-2 * (np.pi * smoothing * np.fft.fftfreq(SIDE)) ** 2)
    waves = np.fft.rfft2(random.standard_normal((SIDE, SIDE)))
    noise = np.fft.irfft2(waves * np.outer(damping, damping[: SIDE // 2 + 1]))
    ranks = np.empty(noise.size, np.uint8)
    ranks[np.argsort(noise, axis=None)] = np.arange(noise.size) * len(_NORMAL) // noise.size
    return ranks


def _layout(cells: Ints) -> perturb.Layout:
    """In the narrowest types, since reading it is most of a member's cost."""
    rows, columns = rows_and_columns(np.asarray(cells, np.int32))
    by_column = np.argsort(columns.astype(np.uint16), kind="stable")
    down = np.empty((3, len(cells)), np.uint32)
    down[:, by_column] = _lines(columns[by_column], rows[by_column])
    return perturb.Layout(
        (rows * SIDE + columns).astype(np.uint16),
        perturb.Lines(*_lines(rows, columns)[:2].astype(np.uint16)),
        perturb.Lines(*down[:2].astype(np.uint16)),
        by_column.astype(np.uint32),
        down[2].copy(),
    )


def _lines(line: Ints, along: Ints) -> Ints:
    """For each cell, its place in its unbroken line, the line's length, and the line's start."""
    begins: Mask = (np.diff(line, prepend=-1) != 0) | (np.diff(along, prepend=-1) != 1)
    starts = np.flatnonzero(begins)
    lengths = np.diff(starts, append=len(line))
    start = starts.repeat(lengths)
    return np.stack([np.arange(len(line)) - start, lengths.repeat(lengths), start])
