"""The search for factors, against counting by brute force."""

import numpy as np
import pytest

from amadoi.pipeline.statistics import agreement, factors
from amadoi.pipeline.statistics.factors import DEPTHS, LADDER, Days, fit_depth, fit_factors, rungs


def days_of(soil, theirs, storms, rain=0):
    by_factor = np.zeros((3, len(soil)), np.uint8)
    by_factor[0] = rungs(LADDER, np.asarray(soil))
    by_rain = rungs(DEPTHS, np.broadcast_to(rain, (1, len(soil))))
    return Days(np.arange(len(soil)) % storms, np.asarray(theirs, bool), by_factor, by_rain)


def test_a_rung_is_met_at_its_value():
    values = np.float32([np.nan, 0.249, 0.25, 0.699, 0.7, 0.701, 9])
    assert rungs(LADDER, values).tolist() == [0, 0, 1, 9, 10, 10, 36]


def test_all_choices_are_counted_as_one_at_a_time():
    random = np.random.default_rng(1)
    own, theirs = random.integers(0, 6, (3, 200), np.uint8), random.random(200) < 0.4
    for choice, csi in np.ndenumerate(factors._csi_of_all(own, theirs, 5)):
        ours = (choice < own.T).any(axis=1)
        assert csi == pytest.approx((ours & theirs).sum() / (ours | theirs).sum())


def test_a_factor_is_found_and_those_without_evidence_stay_at_1():
    soil = np.linspace(0.3, 1.2, 400)
    assert LADDER[fit_factors([days_of(soil, soil >= 0.6, 8)])].tolist() == [0.6, 1, 1]


@pytest.mark.parametrize(("storms", "expected"), [(5, 1), (50, 0.5)])
def test_a_small_gain_needs_many_storms(storms, expected):
    days = days_of([1.0] * 98 + [0.5] * 2, [True] * 100, storms)
    assert LADDER[fit_factors([days])[0]] == expected


def test_a_storm_is_judged_by_what_the_others_taught():
    days = days_of([0.5, 0.9, 0.9], [True] * 3, 3)
    chosen = np.array([fit_factors([days.without(storm)]) for storm in range(3)])
    assert LADDER[chosen[:, 0]].tolist() == [0.9, 0.5, 0.5]
    assert days.counts(days.by_factor, chosen).tolist() == [[0, 1, 0], [1, 0, 0], [1, 0, 0]]


def test_the_plain_rule_takes_the_middle_of_equal_depths():
    days = days_of([0, 0], [False, True], 1, rain=[10, 19])
    assert DEPTHS[fit_depth(days)] == 15


def test_a_gain_is_judged_on_the_same_storms():
    counts = np.array([[n, 10 - n, 0] for n in range(6)])
    assert agreement.gain_interval(counts + np.array([1, -1, 0]), counts) == pytest.approx(
        (0.1, 0.1)
    )
    assert np.isnan(agreement.gain_interval(counts[:4], counts[:4])).all()
