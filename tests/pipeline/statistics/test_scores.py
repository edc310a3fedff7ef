import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scores.categorical import BinaryContingencyManager
from toy import MINUTE, NOW

from amadoi.pipeline.statistics.scores import matches, score, spells

DAY = 24 * 60


def scored(changes, disasters, level=3, end=1000):
    changes = pd.DataFrame(changes, columns=["area_code", "time", "level"])
    disasters = pd.DataFrame(disasters, columns=["area_code", "time"]).reset_index(names="disaster")
    changes, disasters = (
        table.assign(time=NOW + table["time"].to_numpy(int) * MINUTE).astype({"area_code": str})
        for table in (changes, disasters)
    )
    warned = spells(changes, level, NOW + end * MINUTE)
    return score(warned, disasters, matches(warned, disasters))


@pytest.mark.parametrize("seed", range(5))
def test_scores_agree_with_the_scores_package(seed):
    """Every third day in each area is one trial, with a warning or not, and disasters or not."""
    warned, struck = np.random.default_rng(seed).random((2, 4, 40)) < [[[0.4]], [[0.25]]]
    changes = [
        (area, 3 * DAY * trial + minutes, level)
        for area, trial in np.argwhere(warned)
        for minutes, level in ((0, 2), (10, 3), (60, 4), (130, 2), (200, 0))
    ]
    disasters = [(a, 3 * DAY * trial + m) for a, trial in np.argwhere(struck) for m in (40, 90)]
    ours = scored(changes, disasters, end=200 * DAY)
    theirs = BinaryContingencyManager(xr.DataArray(warned * 1.0), xr.DataArray(struck * 1.0))
    assert ours["pod"] == ours["detection_rate"] == pytest.approx(theirs.hit_rate().item())
    assert ours["far"] == pytest.approx(theirs.false_alarm_ratio().item())
    assert ours["csi"] == pytest.approx(theirs.critical_success_index().item())
    assert ours["hours_under_warning"] == 2 * warned.sum()
    assert (ours["lead_minutes_least"], ours["lead_minutes_most"]) == (30, 80)


@pytest.mark.parametrize(("time", "detected"), [(99, 0), (100, 1), (199, 1), (200, 0), (1000, 1)])
def test_a_disaster_is_detected_from_issue_until_lifting(time, detected):
    changes = [("a", 100, 3), ("a", 200, np.nan), ("b", 0, 3), ("a", 900, 5)]
    found = scored(changes, [("a", time)])
    assert (found["detected"], found["false_alarms"]) == (detected, 3 - detected)
    assert found["hours_under_warning"] == pytest.approx(20)


@pytest.mark.parametrize(("apart", "misses"), [(DAY, 1), (DAY + 1, 2)])
def test_unwarned_disasters_within_a_day_are_one_miss(apart, misses):
    found = scored([], [("a", 0), ("a", apart)])
    assert (found["disasters"], found["misses"], found["csi"]) == (2, misses, 0)


def test_nothing_to_score_is_no_score():
    found = scored([("a", 0, 2)], [])
    assert np.isnan([found[name] for name in ("pod", "far", "csi", "lead_minutes_median")]).all()
