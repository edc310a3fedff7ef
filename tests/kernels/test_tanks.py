"""The soil, surface and total kernels against plain loops in float64."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from toy import toy_region

from amadoi.kernels import jit, soil, totals
from amadoi.pipeline.models.surface import SurfaceModel, SurfaceParameters

DEPTHS = st.one_of(st.just(0.0), st.just(np.nan), st.floats(0, 40, width=32))
RAINS = st.integers(1, 60).flatmap(lambda steps: arrays(np.float32, (steps, 5), elements=DEPTHS))
OUTLETS = [[(15, 0.10), (60, 0.15)], [(15, 0.05)], [(15, 0.01)]]
SEEPAGE = [0.12, 0.05, 0.01]


def plain_soil(rain, printed):
    """The index at each step, and all that left the tanks."""
    tanks, index, lost = [0.0, 0.0, 0.0], [], 0.0
    for mm in rain.tolist():
        inflow = 0.0 if np.isnan(mm) else mm
        for k in range(3):
            acting = tanks[k] if printed else tanks[k] + inflow
            side = sum(rate / 6 * max(acting - height, 0) for height, rate in OUTLETS[k])
            down = SEEPAGE[k] / 6 * acting
            tanks[k] += inflow - side - down
            inflow, lost = down, lost + side
        lost += inflow
        index.append(np.nan if np.isnan(mm) else sum(tanks))
    return index, lost


def run_soil(rain, printed=False, tank_2=None):
    tanks, index = np.zeros((3, rain.shape[1]), np.float32), np.empty_like(rain)
    soil.advance(tanks, rain, index, printed, tank_2)
    return tanks, index


@given(RAINS, st.booleans())
def test_soil_matches_the_reference_and_conserves_water(rain, printed):
    tanks, index = run_soil(rain, printed)
    for cell in range(rain.shape[1]):
        expected, lost = plain_soil(rain[:, cell], printed)
        np.testing.assert_allclose(index[:, cell], expected, rtol=2e-5, atol=1e-4)
        fallen = np.nansum(rain[:, cell], dtype=float)
        assert tanks[:, cell].sum() + lost == pytest.approx(fallen, rel=2e-5, abs=1e-3)


@given(RAINS)
def test_asking_for_tank_2_changes_nothing_else(rain):
    tank_2 = np.empty_like(rain)
    tanks, index = run_soil(rain, tank_2=tank_2)
    np.testing.assert_array_equal(index, run_soil(rain)[1])
    np.testing.assert_array_equal(tank_2[-1], tanks[1])


def test_threads_and_tiles_change_nothing(monkeypatch):
    rain = np.random.default_rng(0).gamma(0.5, 8, (9, soil.TILE + 77)).astype(np.float32)
    monkeypatch.setattr(jit, "thread_count", lambda: 1)
    alone = run_soil(rain)[1]
    monkeypatch.setattr(jit, "thread_count", lambda: 3)
    np.testing.assert_array_equal(run_soil(rain)[1], alone)
    np.testing.assert_array_equal(run_soil(rain[:, -3:].copy())[1], alone[:, -3:])


def test_a_dry_year_ends_at_zero_without_subnormals():
    rain = np.zeros((6 * 24 * 365, 240), np.float32)
    rain[:12] = 20
    tanks, index = run_soil(rain[:, :1].copy())
    assert index[index > 0].min() > 1e-7
    assert not tanks.any()
    model = SurfaceModel(toy_region(), SurfaceParameters())
    model.advance(stores := model.start(), rain)
    assert not stores["tanks"].any()


def plain_surface(rain, urban, slope, p):
    upper, lowest, rural, index = [0.0] * 4, 0.0, [0.0] * 3, []
    for mm in rain.tolist():
        water = fallen = 0.0 if np.isnan(mm) else mm
        for k in range(4):
            upper[k] += water
            water = upper[k] * p.urban_passage / 6
            upper[k] -= water
        lowest += water
        from_town = p.urban_side * max(lowest - p.urban_height, 0)
        lowest -= (from_town + p.urban_drains * lowest) / 6
        water, from_country = fallen, 0.0
        for k in range(3):
            height, side, down = (
                getattr(p, f"rural_{k + 1}_{n}") for n in ("height", "side", "seepage")
            )
            rural[k] += water
            out, water = side * max(rural[k] - height, 0), down * rural[k] / 6
            rural[k] -= out / 6 + water
            from_country += out
        paved = p.least_paved + (1 - p.least_paved) * urban
        depth = (paved * from_town + (1 - paved) * from_country) ** 0.625
        factor = p.scale * (1 + slope / p.reference_slope) ** -p.slope_exponent
        index.append(np.nan if np.isnan(mm) else factor * depth)
    return index


@given(RAINS, st.sampled_from([0, 0.4, 1]))
def test_surface_matches_the_reference(rain, urban):
    region, p = toy_region(shape=(1, 5), urban=urban), SurfaceParameters()
    model = SurfaceModel(region, p)
    index = model.advance(model.start(), rain)
    for cell in range(5):
        expected = plain_surface(rain[:, cell], urban, float(region.slope[cell]), p)
        np.testing.assert_allclose(index[:, cell], expected, rtol=1e-4, atol=5e-3)


def run_totals(rain, first_step=0):
    cells = rain.shape[1]
    kept = [np.zeros((n, cells), np.int32) for n in (totals.STEPS_KEPT, totals.HOURS_KEPT, 3)]
    sums, degraded = tuple(np.empty((3, *rain.shape), np.float32)), np.empty(rain.shape, bool)
    totals.advance((*kept, np.zeros(cells, np.uint8)), first_step, rain, sums, degraded)
    return (*sums, degraded)


def rolling(rain, steps):
    total = np.cumsum(rain, axis=0, dtype=float)
    return total - np.vstack([np.zeros((steps, rain.shape[1])), total[:-steps]])


@pytest.mark.parametrize("first_step", [0, 4, 2_900_003])
def test_totals_are_rolling_sums_that_return_to_zero(first_step):
    rain = np.random.default_rng(1).gamma(0.3, 6, (1000, 3)).astype(np.float32)
    rain[-300:] = 0
    one, three, two_days, _ = run_totals(rain, first_step)
    np.testing.assert_allclose(one, rolling(rain, 6), atol=0.006)
    np.testing.assert_allclose(three, rolling(rain, 18), atol=0.006)
    on_the_hour = (first_step + 1 + np.arange(1000)) % 6 == 0
    np.testing.assert_allclose(two_days[on_the_hour], rolling(rain, 288)[on_the_hour], atol=0.01)
    assert (two_days >= rolling(rain, 283) - 0.01).all()
    assert (two_days <= rolling(rain, 293) + 0.01).all()
    assert not two_days[-1].any()


@pytest.mark.parametrize("mm", [30, 50, 100, 110, 120])
def test_six_sixths_make_the_whole(mm):
    one, three, *_ = run_totals(np.full((18, 1), mm / 6, np.float32))
    assert (one[-1, 0], three[-1, 0]) == (mm, 3 * mm)


def test_missing_rain_degrades_24_hours():
    rain = np.ones((160, 2), np.float32)
    rain[3, 0] = np.nan
    one, *_, degraded = run_totals(rain)
    assert np.flatnonzero(degraded[:, 0]).tolist() == list(range(3, 3 + 144))
    assert not degraded[:, 1].any()
    assert np.flatnonzero(np.isnan(one[:, 0])).tolist() == [3]
