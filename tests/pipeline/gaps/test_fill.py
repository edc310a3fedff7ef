"""The best and the high estimate of missing rain, beside the method written out plainly."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from toy import toy_region

from amadoi.kernels.gaps import FILLED, KNOWN, LEFT_OUT, UNBOUNDED
from amadoi.pipeline.gaps.fill import Filler, Memory


def filled(rain, cells=None):
    rain = np.asarray(rain, np.float32).reshape(len(rain), -1)
    starts = 600 * np.arange(len(rain))
    return Filler(cells).fill(Memory.empty(rain.shape[1]), rain, len(rain), (starts, starts + 600))


def plain_gap(series, step):
    """The best and the high estimate of one missing step, in mm."""

    def faded(mm, hours):
        return 6 * mm * math.exp(-max(hours - 1, 0) / 3)

    known = [t for t, mm in enumerate(series) if not math.isnan(mm)]
    last = max(t for t in known if t < step)
    since = (step - last - 0.5) / 6
    best = wetter = faded(series[last], since)
    nearest = since
    if later := [t for t in known if step < t <= step + 18]:
        until = (later[0] - step - 0.5) / 6
        after = faded(series[later[0]], until)
        best, wetter = (best * until + after * since) / (since + until), max(best, after)
        nearest = min(since, until)
    return best / 6, ((1 + nearest**0.5) * wetter + 2 * nearest**0.5) / 6


@given(st.integers(0, 10_000))
def test_gaps_are_filled_as_the_method_says(seed):
    random = np.random.default_rng(seed)
    series = random.gamma(0.4, 5, 90).astype(np.float32)
    for start in random.integers(1, 90, 3):
        series[start : start + random.integers(1, 40)] = np.nan
    rain = filled(series)
    for step, mm in enumerate(series):
        expected = plain_gap(series.tolist(), step) if np.isnan(mm) else (mm, mm)
        assert (rain.best[step, 0], rain.high[step, 0]) == pytest.approx(expected, 1e-4, 1e-6)


@given(st.integers(0, 10_000))
def test_holes_are_filled_from_the_first_cell_in_each_direction(seed):
    random, cells = np.random.default_rng(seed), toy_region().cells
    field = random.gamma(0.4, 5, (12, 20)).astype(np.float32)
    holed = np.where(random.random(field.shape) < 0.5, np.nan, field)
    rain = filled([field, holed], cells)
    for row, column in np.argwhere(np.isnan(holed))[::7]:
        found = []
        for down, across in {(a, b) for a in (-1, 0, 1) for b in (-1, 0, 1)} - {(0, 0)}:
            ray = [(row + n * down, column + n * across) for n in range(1, 11)]
            ray = [p for p in ray if 0 <= p[0] < 12 and 0 <= p[1] < 20 and holed[p] >= 0]
            found += [(holed[p], math.dist(p, (row, column))) for p in ray[:1]]
        mm, far = np.array(found).T
        high = mm.max() + far.min() * (0.05 * mm.max() + 0.3 / 6)
        ours = rain.best[1, row * 20 + column], rain.high[1, row * 20 + column]
        assert ours == pytest.approx((np.average(mm, weights=far**-2), high), 1e-4, 1e-6)


@pytest.mark.parametrize(("column", "from_the_side"), [(9, True), (10, True), (11, False)])
def test_a_hole_is_filled_from_ten_cells_away_at_most(column, from_the_side):
    rain = np.full((2, 12, 20), np.nan)
    rain[0], rain[1, :, 0] = 1, 5
    best = filled(rain, toy_region().cells).best.reshape(rain.shape)
    assert best[1, 6, column] == pytest.approx(5 if from_the_side else 1)


@pytest.mark.parametrize(
    ("steps", "status"),
    [(17, FILLED), (18, FILLED), (19, UNBOUNDED), (144, UNBOUNDED), (145, LEFT_OUT)],
)
def test_a_gap_is_bounded_for_3_hours_and_left_out_after_24(steps, status):
    assert filled([1, *[np.nan] * steps]).status[-1, 0] == status


@pytest.mark.parametrize(("steps", "unbounded"), [(36, 0), (37, 1), (40, 4)])
def test_rain_after_a_gap_bounds_the_3_hours_before_it(steps, unbounded):
    assert (filled([1, *[np.nan] * steps, 1]).status == UNBOUNDED).sum() == unbounded


def test_a_cell_is_left_out_until_it_has_a_value():
    rain = filled([[1, np.nan], [1, 2], [1, np.nan]])
    assert rain.status[:, 1].tolist() == [LEFT_OUT, KNOWN, FILLED]
    assert rain.best[0, 1] == rain.high[0, 1] == 0


def test_a_forecast_stands_in_until_rain_comes_after():
    rain, starts = np.array([[1], [np.nan]], "f4"), np.array([0, 600])
    expected = np.array([[np.nan], [7]], "f4")
    found = Filler(None).fill(Memory.empty(1), rain, 2, (starts, starts + 600), expected)
    assert found.best[1, 0] == pytest.approx(7) and found.high[1, 0] > 7


def test_whole_rain_has_no_second_estimate():
    rain = filled([[1, np.nan], [2, np.nan]])
    assert rain.high is None and rain.best.tolist() == [[1, 0], [2, 0]]
