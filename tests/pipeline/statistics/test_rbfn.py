import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from amadoi.geodata.criteria.lines import RAIN
from amadoi.pipeline.statistics import rbfn


def cloud(seed, size=3000):
    random = np.random.default_rng(seed)
    soil = random.exponential(random.uniform(10, 50), size)
    rain = np.minimum(soil, random.exponential(7, size))
    hours = np.zeros(rbfn.LATTICE)
    np.add.at(hours, ((soil / 10).round().astype(int), (rain / 5).round().astype(int)), 1)
    return hours


def test_the_surface_is_the_ridge_solution():
    hours = cloud(0, 300)
    points = np.argwhere(hours) * rbfn.SPACING

    def design(at):
        return np.exp(-(((at[:, None] - points) / rbfn.RADII) ** 2).sum(axis=2))

    ridge = 1 + 499 / (1 + hours[hours > 0])
    stacked = np.vstack([design(points), np.diag(np.sqrt(ridge))])
    weights = np.linalg.lstsq(stacked, np.repeat([1.0, 0.0], len(points)))[0]
    at = np.array([(soil, rain) for soil in range(0, 300, 14) for rain in range(0, 60, 7)])
    found = rbfn.fit_surface(hours)[at[:, 0] // 2, at[:, 1]]
    np.testing.assert_allclose(found, design(at) @ weights, atol=1e-9)


def test_contours_of_a_known_hill_are_carried_straight_down_below_its_widest_point():
    surface = np.exp(-((rbfn.SOIL[:, None] / 200) ** 2) - ((RAIN - 20) / 40) ** 2)
    for level, line in zip(rbfn.CONTOURS, rbfn.contour_lines(surface), strict=True):
        room = -np.log(level) - ((np.maximum(RAIN, 20) - 20) / 40) ** 2
        np.testing.assert_allclose(line, 200 * np.sqrt(room.clip(0)), atol=0.2)


@given(st.integers(0, 1000))
def test_lines_never_rise_and_are_nested(seed):
    lines = rbfn.contour_lines(rbfn.fit_surface(cloud(seed)))
    assert lines[-1, 0] > 0
    assert (np.diff(lines, axis=1) <= 0).all() and (np.diff(lines, axis=0) >= 0).all()


@pytest.mark.parametrize(("intercept", "limit"), [(200, 120), (266, 159.6), (267, 160)])
def test_the_lower_limit(intercept, limit):
    lines = np.linspace(10, intercept, 9)[:, None] * np.linspace(1, 0, 151)
    assert rbfn.lower_limit(lines) == pytest.approx(limit)


@pytest.mark.parametrize(("share", "contour"), [(1, 1), (0.76, 1), (0.75, 4), (0.5, 6), (0.01, 8)])
def test_the_outermost_contour_that_catches_the_share(share, contour):
    assert rbfn.choose_contour(np.array([6, 1, 8, 4]), share) == contour
