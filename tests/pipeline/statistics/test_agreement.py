"""Spells as sets, and the scores of one set against another."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from toy import MINUTE, NOW

from amadoi.pipeline.statistics import agreement
from amadoi.pipeline.statistics.spells import DAY, Spells, edges_of, in_force, intersection, union

ROWS = st.lists(st.tuples(st.integers(0, 2), st.integers(-5, 35), st.integers(0, 12)), max_size=8)


def spells(*rows):
    area, start, end = np.array(rows, int).reshape(-1, 3).T
    return Spells(area, NOW + start * MINUTE, NOW + end * MINUTE)


def minutes(found):
    bounds = zip(
        found.area, (found.start - NOW) // MINUTE, (found.end - NOW) // MINUTE, strict=True
    )
    return {(area, minute) for area, start, end in bounds for minute in range(start, end)}


@given(ROWS, ROWS)
def test_spells_behave_as_sets_of_minutes(first, second):
    a, b = (spells(*[(n, at, at + long) for n, at, long in rows]) for rows in (first, second))
    joined = union(a, b)
    assert minutes(joined) == minutes(a) | minutes(b)
    assert ((np.diff(joined.area) > 0) | (joined.start[1:] > joined.end[:-1])).all()
    assert minutes(intersection(a, b)) == minutes(a) & minutes(b)
    periods = in_force(a, NOW + np.arange(0, 31, 10) * MINUTE, 3)
    expected = {(minute // 10, area) for area, minute in minutes(a) if 0 <= minute < 30}
    assert set(map(tuple, np.argwhere(periods))) == expected


@pytest.mark.parametrize(("first", "last", "days"), [(899, 900, 1), (899, 901, 2), (900, 901, 1)])
def test_days_are_those_of_japan(first, last, days):
    edges = edges_of(NOW + first * MINUTE, NOW + last * MINUTE, DAY)
    assert len(edges) == days + 1 and NOW + 900 * MINUTE in edges


def test_scores_equal_those_of_the_scores_package():
    categorical = pytest.importorskip("scores.categorical")
    ours, theirs = np.random.default_rng(1).random((2, 40, 30)) < [[[0.2]], [[0.35]]]
    table = categorical.BinaryContingencyManager(*(xr.DataArray(m * 1.0) for m in (ours, theirs)))
    counts = agreement.contingency(ours, theirs).sum(axis=0)
    assert counts.tolist() == [table.get_counts()[f"{n}_count"] for n in ("tp", "fn", "fp")]
    assert agreement.skill(counts) == pytest.approx(
        {
            "pod": float(table.probability_of_detection()),
            "far": float(table.false_alarm_ratio()),
            "csi": float(table.critical_success_index()),
            "bias": float(table.frequency_bias()),
        }
    )
    assert np.isnan(list(agreement.skill(np.zeros(3)).values())).all()


@pytest.mark.parametrize(
    ("activity", "expected"),
    [
        ("000", "000"),
        ("0110000100", "0000011111"),
        ("101", "011"),
        ("5551555", "0000000"),
        ("55551555", "00001111"),
    ],
)
def test_every_day_belongs_to_a_storm(activity, expected):
    assert "".join(map(str, agreement.storms(np.array([*activity], int)))) == expected


def test_endless_rain_is_cut_into_storms():
    lengths = np.bincount(agreement.storms(np.random.default_rng(0).integers(1, 9, 200)))
    assert lengths.min() >= 2 and lengths.max() <= agreement.LONGEST_STORM


def test_intervals_draw_whole_storms():
    """Of five storms one is all hits, so a draw has it 0 to 3 times: 4 or more in under 1%."""
    counts = np.array([[100, 0, 0], *[[0, 100, 0]] * 4, [0, 0, 0]])
    assert agreement.skill_intervals(counts)["csi"] == (0, 0.6)
    assert np.isnan(agreement.skill_intervals(counts[1:])["csi"]).all()
    values, storm = np.repeat([0.0, 0, 0, 9, 9], 50), np.repeat(np.arange(5), 50)
    assert agreement.median_interval(values, storm) == (0, 9)
    assert np.isnan(agreement.median_interval(values[50:], storm[50:])).all()
    assert (agreement.resample(7) == agreement.resample(7)).all()
    assert (agreement.resample(7) != agreement.resample(7, seed=1)).any()


def test_timing_joins_what_overlaps_and_ignores_what_is_cut_off():
    ours = spells((0, 10, 30), (0, 40, 90), (0, 120, 130), (1, -9, 20), (1, 150, 200))
    theirs = spells((0, 25, 70), (0, 130, 140), (1, 5, 30), (1, 140, 160), (2, 10, 30))
    found = agreement.episodes(ours, theirs, spells(*[(area, 0, 200) for area in range(3)]))
    assert found.area.tolist() == [0, 1, 1]
    np.testing.assert_array_equal(found.issued_later, [-15, np.nan, 10])
    np.testing.assert_array_equal(found.lifted_later, [20, -10, np.nan])
