"""Kriging of gauges, and the remark on their spacing."""

import pickle
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import minimize

from amadoi.geodata import mesh
from amadoi.geodata.mesh import Window
from amadoi.geodata.rain.frame import Frame, Target
from amadoi.geodata.rain.gauges.kriged import KrigedGauges
from amadoi.geodata.rain.gauges.spacing import remarks_on_peaks, spacing_km
from amadoi.geodata.rain.gauges.weights import GaugeRain, Gauges
from amadoi.geodata.times import HOUR
from amadoi.kernels.kriging import kriging_weights, with_stand_ins

WINDOW = Window.covering(136.9, 34.9, 137.6, 35.6)
CELLS = WINDOW.cells()
ALL = Target(CELLS)


def network(seed, count=30, missing=0.0):
    random = np.random.default_rng(seed)
    lat, lon = random.uniform([35, 137], [35.5, 137.5], (count, 2)).T
    rain = random.choice([0, 0, 0.5, 12, 80], count).astype(np.float32)
    rain[random.random(count) < missing] = np.nan
    return lat, lon, rain


def kriged(lat, lon, rain, cells=CELLS, reach=30):
    gauges = KrigedGauges(np.array(lat, float), np.array(lon, float), reach)
    return gauges.on_cells(np.array(rain, np.float32), Target(cells))


@pytest.mark.parametrize("power", [1.0, 1.5])
@pytest.mark.parametrize("count", [1, 2, 7, 16])
def test_weights_have_the_least_variance_of_all_that_are_not_negative(count, power):
    gauges = np.random.default_rng(count).uniform(-20, 20, (count, 3)) * [1, 1, 0]
    near = np.minimum(np.arange(16, dtype=np.int32), count)[None]
    away = np.linalg.norm(gauges, axis=1) ** power
    apart = np.linalg.norm(gauges[:, None] - gauges, axis=2) ** power
    best = minimize(
        lambda w: 2 * w @ away - w @ apart @ w,
        np.full(count, 1 / count),
        bounds=[(0, 1)] * count,
        constraints={"type": "eq", "fun": lambda w: w.sum() - 1},
        tol=1e-10,
    )
    found = kriging_weights(np.zeros((1, 3)), gauges, near, power)[0]
    np.testing.assert_allclose(found, np.pad(best.x, (0, 16 - count)), atol=1e-3)


def test_rain_runs_straight_between_two_gauges_and_one_behind_is_screened():
    cells = mesh.cell_at(35.004, 137.006 + np.arange(11) / 80)
    lat, lon = mesh.centres(np.r_[cells[[0, -1]], cells[-1] + 5])
    np.testing.assert_allclose(kriged(lat, lon, [0, 10, 90], cells), np.arange(11), atol=0.02)


def test_gauges_at_one_spot_count_as_one():
    cells = mesh.cell_at(35.004, 137.006 + np.arange(11) / 80)
    lat, lon = mesh.centres(cells[[0, 0, 0, -1]])
    found = kriged(lat, lon, [0, 3, 6, 13], cells)
    np.testing.assert_allclose(found, np.arange(3, 14), atol=0.02)


def test_a_cell_keeps_what_its_gauges_measured():
    lat, lon = [35.0001, 35.1001, 35.1081, 35.2], [137.0001, 137.1001, 137.1121, 137]
    found = kriged(lat, lon, [80, 10, 20, 0], mesh.cell_at([35.1001, 35], [137.1001, 137]))
    np.testing.assert_allclose(found, [15, 80], atol=0.1)


@pytest.mark.parametrize("missing", [0, 0.2, 0.9, 1])
@pytest.mark.parametrize(("count", "reach"), [(3, 30), (30, 4), (30, 30), (200, 10)])
def test_rain_is_known_where_a_reading_reaches_and_lies_between_the_readings(count, reach, missing):
    lat, lon, rain = network(count, count, missing)
    found = kriged(lat, lon, rain, reach=reach)
    known = ~np.isnan(Gauges(lat, lon, reach).on_cells(rain, ALL))
    np.testing.assert_array_equal(~np.isnan(found), known)
    assert (found[known] >= 0).all() and (found[known] <= 80.001).all()
    # A missing gauge that counted as dry would leave a hollow in even rain.
    np.testing.assert_allclose(kriged(lat, lon, rain * 0 + 7, reach=reach)[known], 7, 1e-5)


def test_a_silent_gauge_is_all_but_the_same_as_none():
    lat, lon, _ = network(1, 60)
    rain = 20 + 15 * np.sin(lat * 20) * np.cos(lon * 15)
    silent = np.arange(60) % 5 == 0
    without = kriged(lat[~silent], lon[~silent], rain[~silent])
    change = np.nanmean(np.abs(kriged(lat, lon, np.where(silent, np.nan, rain)) - without))
    assert change < 0.25 * np.nanmean(np.abs(kriged(lat, lon, rain) - without))


def test_a_stand_in_comes_from_the_nearest_readings_in_reach():
    gauges = np.array([0.0, 9, -3, 4, 1, 50, 2])[:, None] * [1, 0, 0]
    rain = np.array([np.nan, 99, 8, 99, 4, np.nan, np.nan], np.float32)
    found = with_stand_ins(rain, np.arange(7) < 6, gauges, 2, 41.0, 1.0)
    np.testing.assert_allclose(found, [5, *rain[1:]], atol=0.01)
    assert with_stand_ins(rain, np.arange(7) < 6, gauges, 2, 41.1, 1.0)[5] == 99


@pytest.mark.parametrize("missing", [0, 0.3])
def test_a_cell_does_not_depend_on_the_others_asked_for(missing):
    lat, lon, rain = network(2, missing=missing)
    whole = kriged(lat, lon, rain)
    for part in (slice(0, 0), slice(2000, 2001), slice(1000, 1500), slice(None, None, 7)):
        np.testing.assert_array_equal(kriged(lat, lon, rain, CELLS[part].copy()), whole[part])


def test_both_methods_keep_their_own_weights_and_pickle():
    lat, lon, rain = network(3)
    readers = [GaugeRain(method(lat, lon, 30), rain) for method in (Gauges, KrigedGauges)]
    usual, other = (read(ALL) for read in readers)
    assert np.nanmax(np.abs(usual - other)) > 5
    for read, expected in zip(pickle.loads(pickle.dumps(readers)), (usual, other), strict=True):
        np.testing.assert_array_equal(read(ALL), expected)


SQUARE = Window.covering(136.92, 34.98, 137.58, 35.52).cells()  # 60 km: whole spacings


def grid(km):
    """Gauges that far apart, over the window and beyond."""
    steps = np.degrees(np.arange(-80, 81, km) / mesh.EARTH_RADIUS_KM)
    lat, lon = np.meshgrid(35.25 + steps, 137.25 + steps / np.cos(np.radians(35.25)))
    return lat.ravel(), lon.ravel()


def frame(lat, lon, rain=0.0, reach=30):
    rain, end = np.full(len(lat), rain, np.float32), np.datetime64("2025-01-01T00")
    read, count = GaugeRain(Gauges(lat, lon, reach), rain), int(np.isfinite(rain).sum())
    return Frame(end - HOUR, end, Path("gauges.csv"), WINDOW, read, readings=count)


@pytest.mark.parametrize("km", [3, 10, 20])
def test_the_spacing_of_a_square_grid_is_its_side(km):
    assert spacing_km(mesh.points_km(*grid(km)), SQUARE, 30) == pytest.approx(km, rel=0.03)


@pytest.mark.parametrize(
    ("km", "said"),
    [
        (1, "about 1 km apart here, so they are likely to under-read an area's heaviest hour"),
        (1, "by less than 5%."),
        (10, "by about 25% (15 to 40% in half of all cases)."),
        (30, "by about 55% (40 to 70% in half of all cases)."),
        (150, "by 80% or more."),
    ],
)
def test_the_remark_follows_the_spacing(km, said):
    (remark,) = remarks_on_peaks([frame(*grid(km), reach=200)], SQUARE)
    assert said in remark


def test_only_gauges_that_report_near_the_region_count():
    lat, lon = grid(10)
    every_other = (np.indices((17, 17)) % 2 == 0).all(axis=0).ravel()
    thin, silent = frame(lat, lon, np.where(every_other, 0, np.nan)), frame(lat, lon, np.nan)
    assert "20 km apart" in remarks_on_peaks([thin, thin, frame(lat, lon), silent], SQUARE)[0]
    far = frame(lat + 5, lon)
    radar = Frame(far.start, far.end, Path("radar"), WINDOW, np.zeros_like)
    assert remarks_on_peaks([silent, far, radar], SQUARE) == []
    assert "10 km apart" in remarks_on_peaks([far, radar, frame(lat, lon)], SQUARE)[0]
