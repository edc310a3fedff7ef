from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hindcasts import brier, chance, starts_of

from amadoi.geodata.mesh import Window, rows_and_columns
from amadoi.pipeline.forecast import members as module
from amadoi.pipeline.forecast.members import Members, Spread

SQUARE = Window(6500, 25100, 300, 300).cells()
Y, X = np.divmod(np.arange(len(SQUARE)), 300)
# An island with a lake and a ragged coast, and a rock far off.
RADIUS = np.hypot(Y - 150, X - 150) / (1 + 0.3 * np.sin(5 * np.arctan2(Y - 150, X - 150)))
LAND = (RADIUS < 40) & (np.hypot(Y - 140, X - 160) > 6) | (Y + X == 0)
ISLAND = SQUARE[LAND]


def shower(width=5):
    return np.float32(10) * np.exp(-((Y - 150) ** 2 + (X - 150) ** 2) / (2 * width**2), dtype="f4")


def speckled(steps, cells=ISLAND):
    return np.random.default_rng(0).exponential(1, (steps, len(cells))).astype(np.float32)


def many(members, field, step, count=20):
    return np.array([members.rain(n, field[None], step)[0] for n in range(count)])


@pytest.mark.parametrize("held", [1, 6])
def test_batches_order_and_threads_change_nothing(held):
    forecast, members = speckled(14), Members(ISLAND, 3, held)
    forecast[2:6], forecast[7:9] = forecast[1], 0  # equal steps, also across an hour's end
    whole = [Members(ISLAND, 3, held).rain(n, forecast, 2) for n in range(4)]
    pieces = [(n, first) for first in (10, 0, 5) for n in (3, 1, 0, 2)]
    with ThreadPoolExecutor(4) as pool:
        found = pool.map(lambda p: members.rain(p[0], forecast[p[1] :][:5], 2 + p[1]), pieces)
    for (n, first), rain in zip(pieces, found, strict=True):
        np.testing.assert_array_equal(rain, whole[n][first : first + 5])
    alone = [members.rain(3, field[None], step)[0] for step, field in enumerate(forecast, 2)]
    np.testing.assert_array_equal(alone, whole[3])


def test_each_member_and_seed_is_another():
    found = [many(Members(ISLAND, seed), speckled(1)[0], 0, 6) for seed in (0, 1)]
    assert len({rain.tobytes() for rain in np.concatenate(found)}) == 12


def test_errors_grow_with_the_lead():
    members, spreads = Members(SQUARE, 0, held=1), []
    for step in 0, 5, 35:
        rain = many(members, shower(), step)
        middles = rain @ np.stack([Y, X], axis=1) / rain.sum(axis=1, keepdims=True)
        even = many(members, np.ones(len(SQUARE)), step, 2)
        spreads.append([*middles.std(axis=0), even.std()])
    assert (np.diff(np.log(spreads), axis=0) > 0.1).all()


@pytest.mark.parametrize("first_step", [0, 30])
def test_an_hours_peak_and_total_are_kept(first_step):
    members, hour = Members(SQUARE, 0), np.tile(shower(), (6, 1))
    sums = np.array([members.rain(n, hour, first_step).sum(axis=0) for n in range(60)])
    assert sums.max(axis=1).mean() == pytest.approx(60, rel=0.2)
    assert sums.sum(axis=1).mean() == pytest.approx(hour.sum(), rel=0.1)
    assert sums.mean(axis=0).max() < 30  # which is what blurring would have left


def test_without_growth_rain_is_only_moved(monkeypatch):
    monkeypatch.setattr(module, "GROWTH", Spread(0, 0))
    field = speckled(1)[0]
    rain = many(Members(ISLAND, 0), field, 12)
    assert np.isin(rain, field).all() and (rain != field).mean() > 0.95


@pytest.mark.parametrize("step", [0, 35])
@pytest.mark.parametrize("wet", [RADIUS > 37, RADIUS < 20], ids=["coast", "inland"])
def test_totals_are_unbiased_at_a_coast(wet, step):
    field = wet[LAND].astype(np.float32)
    rain = many(Members(ISLAND, 0), field, step, 400)
    assert rain.mean() == pytest.approx(field.mean(), rel=0.05)


def test_rain_does_not_jump_the_sea():
    field = (rows_and_columns(ISLAND)[0] == 6500).astype(np.float32)
    assert ((many(Members(ISLAND, 0), field, 35) > 0) == (field > 0)).all()


@pytest.mark.parametrize("mm", [0, 2])
def test_missing_rain_stays_missing_and_dries_nothing(mm):
    field = np.where(speckled(1)[0] > 1, np.nan, mm)
    rain = many(Members(ISLAND, 0), field, 7)
    assert (np.isnan(rain) == np.isnan(field)).all()
    assert ((rain > 0) == (field > 0)).all()


def test_on_real_radar_members_beat_the_single_run(samples):
    start = next(starts_of(samples, "Brisbane"))
    single, totals = start.nowcast().sum(axis=0), start.members()
    assert brier(chance(totals), start.truth) < 0.8 * brier(chance(single[None]), start.truth)
    assert np.nanmean(totals) == pytest.approx(np.nanmean(single), rel=0.05)
    peaks = np.nanquantile(totals, 0.999, axis=1)
    assert peaks.mean() == pytest.approx(np.nanquantile(single, 0.999), rel=0.2)


def test_a_forecast_on_other_cells_is_refused():
    with pytest.raises(ValueError, match="cells"):
        Members(ISLAND[1:], 0).rain(0, speckled(1), 0)
