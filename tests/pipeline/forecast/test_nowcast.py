from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hindcasts import hindcast
from hypothesis import given
from hypothesis import strategies as st

from amadoi.geodata.mesh import Window, cell_at, rows_and_columns
from amadoi.geodata.rain.frame import Frame
from amadoi.geodata.times import MINUTE
from amadoi.kernels import jit, motion
from amadoi.pipeline.forecast.nowcast import nowcast

NOW = np.datetime64("2024-07-01T03:00", "s")
EXTENT = Window(6403, 25005, 500, 600)
CELLS = Window(6620, 25270, 70, 70).cells()


def storm(south, east, row=6655, column=25305):
    """mm a minute under four showers that move, in cells a minute, and are around a place NOW."""

    def rate(cells, minute):
        y, x = rows_and_columns(cells)
        y, x = y - row - south * minute, x - column - east * minute
        showers = (0, 0, 9), (-22, 14, 7), (17, -25, 11), (12, 24, 8)
        return sum(np.exp(-((y - i) ** 2 + (x - j) ** 2) / (2 * r**2)) for i, j, r in showers)

    return rate


def depth(rate, cells, start, end):
    return sum(rate(cells, minute + 2.5) for minute in range(start, end, 5)) * 5


def frame(rate, end=0, minutes=10, extent=EXTENT):
    def read(target):
        assert (np.diff(target.cells) > 0).all()
        rain = depth(rate, target.cells, end - minutes, end)
        return np.where(extent.index(target.cells) >= 0, rain, np.nan)

    return Frame(NOW + (end - minutes) * MINUTE, NOW + end * MINUTE, Path("rain"), extent, read)


def even(mm_a_minute):
    return lambda cells, minute: np.full(len(cells), mm_a_minute)


def error(rain, rate, cells=CELLS, minutes=10):
    """As a share of the true rain, blurred over `minutes` as the frames were."""
    middles = range(5, 60, 10)
    truth = np.array([depth(rate, cells, m - minutes // 2, m + minutes // 2) for m in middles])
    truth *= 10 / minutes
    return np.abs(rain - truth).sum() / truth.sum()


@pytest.mark.parametrize("velocity", [(0, 0), (0.3, 0.7), (-0.9, 0.15), (0.5, -1.7)])
@pytest.mark.parametrize("minutes, gap", [(5, 5), (10, 10), (60, 10), (60, 30), (60, 60)])
def test_a_storm_is_followed(velocity, minutes, gap):
    south, east = velocity
    rate = storm(south, east, 6655 - 30 * south, 25305 - 30 * east)
    found = nowcast([frame(rate, -gap, minutes), frame(rate, 0, minutes)], CELLS, NOW)
    assert found.moving
    assert found.rain.shape == (6, len(CELLS)) and found.rain.dtype == np.float32
    assert error(found.rain, rate, minutes=max(minutes, 10)) < 0.2


def test_late_rain_moves_in_from_outside():
    rate = storm(0, 1, column=25260)
    frames = [frame(rate, -40), frame(rate, -30)]
    assert depth(rate, CELLS, -40, -30).max() < 0.5
    assert error(nowcast(frames, CELLS, NOW).rain, rate) < 0.15


def test_two_storms_go_their_own_ways():
    west, east = storm(0.6, 0, column=25150), storm(-0.6, 0.2, column=25450)

    def rate(cells, minute):
        return west(cells, minute) + east(cells, minute)

    cells = Window(6560, 25100, 190, 420).cells()[::11]
    assert error(nowcast([frame(rate, -10), frame(rate)], cells, NOW).rain, rate, cells) < 0.15


@pytest.mark.parametrize("age, fresh", [(1799, True), (1800, True), (1801, False)])
def test_stale_rain_gives_nothing(age, fresh):
    assert (nowcast([frame(even(0.1))], CELLS, NOW + age) is not None) == fresh


def test_no_frames_give_nothing():
    assert nowcast([], CELLS, NOW) is None


@pytest.mark.parametrize("minutes", [5, 10, 60])
def test_without_a_partner_rain_is_held(minutes):
    rate = storm(0, 1)
    unusable = [frame(rate, -61, minutes), frame(rate, -20, 15), frame(even(np.nan), -10, minutes)]
    found = nowcast([*unusable, frame(rate, 0, minutes)], CELLS, NOW)
    assert not found.moving
    held = depth(rate, CELLS, -minutes, 0) * 10 / minutes
    np.testing.assert_allclose(found.rain, np.tile(held, (6, 1)), rtol=1e-6)


def test_a_blank_partner_gives_way_to_the_next():
    rate = storm(0, 0.5)
    found = nowcast([frame(rate, -20), frame(even(np.nan), -10), frame(rate)], CELLS, NOW)
    assert found.moving and error(found.rain, rate) < 0.15


@pytest.mark.parametrize("before, after", [(0.0, 0.0), (0.0, 0.2), (0.2, 0.0), (0.2, np.nan)])
def test_featureless_rain_stays_as_it_is(before, after):
    found = nowcast([frame(even(before), -10), frame(even(after))], CELLS, NOW)
    np.testing.assert_allclose(found.rain, 10 * after, rtol=1e-6)


def test_at_the_edge_of_the_data():
    rate, extent = storm(0, 0.5), Window(6600, 25260, 110, 90)
    frames = [frame(rate, end, extent=extent) for end in (-10, 0)]
    upwind, downwind = (Window(6660, column, 1, 1).cells() for column in (25260, 25351))
    far = cell_at([20.42], [136.08])
    rain = nowcast(frames, np.concatenate([upwind, downwind, far]), NOW).rain
    np.testing.assert_allclose(rain[:, 0], depth(rate, upwind, -10, 0)[0], rtol=1e-6)
    assert (rain[:, 1] > 0).all()
    assert np.isnan(rain[:, 2]).all()
    assert np.isnan(nowcast(frames, far, NOW).rain).all()


def test_threads_change_nothing(monkeypatch):
    frames = [frame(storm(0.3, 0.7), end) for end in (-10, 0)]
    results = []
    for threads in 1, 3:
        monkeypatch.setattr(jit, "thread_count", lambda threads=threads: threads)
        monkeypatch.setattr(jit, "WORTH_A_THREAD", 1)
        results.append(nowcast(frames, CELLS, NOW).rain)
    np.testing.assert_array_equal(*results)


def speckled(rng, shape, unknown):
    rain = rng.exponential(1, shape).astype(np.float32)
    return np.where(rng.random(shape) < unknown, np.nan, rain)


@given(st.integers(0, 2**32), st.floats(0, 1))
def test_rain_is_only_moved_and_known_stays_known(seed, unknown):
    rng, extent = np.random.default_rng(seed), Window(6620, 25270, 70, 70)
    old, new = speckled(rng, (2, len(CELLS)), unknown)

    def holding(values, end):
        padded = np.append(values, np.nan)
        return replace(
            frame(None, end, extent=extent), read=lambda t: padded[extent.index(t.cells)]
        )

    rain = nowcast([holding(old, -10), holding(new, 0)], CELLS, NOW).rain
    assert not np.isnan(rain[:, ~np.isnan(new)]).any()
    assert np.isin(rain[~np.isnan(rain)], new).all()


@given(st.integers(0, 2**32), st.floats(0, 1))
def test_matching_agrees_with_plain_numpy(seed, unknown):
    new, old = speckled(np.random.default_rng(seed), (2, 8, 12), unknown)
    squares = np.ma.masked_invalid(new).reshape(4, 2, 6, 2)
    means = np.where(squares.count((1, 3)) >= 2, squares.mean((1, 3)).filled(np.nan), np.nan)
    np.testing.assert_allclose(motion.coarsen(new, 2), means, rtol=1e-5)

    padded, errors = np.pad(old, 2, constant_values=np.nan), np.zeros((2, 3, 5, 5), np.float32)
    motion.mismatches(new, padded, 4, errors, 0, 2)
    for y, x in np.ndindex(5, 5):
        moved = padded[y : y + 8, x : x + 12]
        moved = np.where(np.isnan(moved + old), old, moved)
        plain = np.nansum(((new - moved) ** 2).reshape(2, 4, 3, 4), (1, 3))
        np.testing.assert_allclose(errors[..., y, x], plain, rtol=1e-5)


@pytest.mark.parametrize("name", ["Brisbane", "Japan 2021"])
def test_real_rain_beats_persistence(samples, name):
    _, moved, held = hindcast(samples, name)
    assert moved.mae < 0.8 * held.mae and moved.rmse < 0.8 * held.rmse
    assert (moved.csi > held.csi + 0.05).all()


def test_a_grid_too_small_to_show_motion_does_no_harm(samples):
    _, moved, held = hindcast(samples, "Kobe")
    assert moved.mae <= held.mae and moved.rmse <= held.rmse
    assert (moved.csi > held.csi - 0.01).all()
