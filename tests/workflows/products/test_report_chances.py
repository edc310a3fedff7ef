"""The chances and bands that a cycle's report holds."""

import numpy as np
import pytest
from reports import data_of, region_with, storm, write_ensemble_report
from toy import WEST

from amadoi.workflows.products.report.chances import _classes, whole_per_cent
from amadoi.workflows.products.spread import percentile

REGION = region_with()


def test_identical_members_give_a_band_that_is_the_curve(tmp_path):
    rain = storm(5, 30, 60, 0) * np.linspace(0.5, 1, 240, dtype=np.float32)
    data = data_of(write_ensemble_report(tmp_path, REGION, rain, [rain] * 2))
    assert data["chances"]["bands"].keys() == data["curves"].keys()
    for name, band in data["chances"]["bands"].items():
        for edge in band.values():
            np.testing.assert_allclose(edge, data["curves"][name]["value"], atol=0.011)


def test_the_band_is_the_10th_to_90th_percentile_and_the_chance_is_by_row(tmp_path):
    members = [storm(0, 0, mm) for mm in (0, 10, 20, 30, 100)]
    data = data_of(write_ensemble_report(tmp_path, REGION, members[2], members))
    band, keys = data["chances"]["bands"]["rain_1h"], data["levels"]["keys"]
    assert (band["low"][2, 0], band["high"][2, 0]) == pytest.approx((4, 72), abs=0.02)
    row = (keys["area_code"] == WEST) & (keys["hazard"] == "landslide")
    assert data["chances"]["areas"].reshape(3, 4, -1)[:, 0, row].ravel().tolist() == [0, 20, 20]


def test_members_without_a_value_are_left_out_unless_they_are_most():
    values = np.array([[1, 1, np.nan], [11, np.nan, np.nan], *[[np.nan] * 3] * 2], np.float32)
    np.testing.assert_allclose(percentile(values, 90), [10, np.nan, np.nan])


def test_a_small_chance_is_never_rounded_to_none():
    chance = np.array([np.nan, 0, 0.001, 0.099, 0.1, 0.699, 0.7, 0.9, 0.999, 1], np.float32)
    assert whole_per_cent(chance).tolist() == [-1, 0, 1, 10, 10, 70, 70, 90, 99, 100]
    assert _classes(chance).tolist() == [1, 0, 2, 2, 3, 5, 6, 7, 7, 7]
