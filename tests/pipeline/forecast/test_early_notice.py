import numpy as np
import pytest

from amadoi.pipeline.forecast.early_notice import day_of, notice_of


@pytest.mark.parametrize(
    ("chance", "at_most", "is_blind", "notice"),
    [
        (0.51, 0.51, False, "高"),
        (0.5, 0.5, True, "高"),
        (0.49, 1, False, "中"),
        (0.21, 0.21, False, "中"),
        (0.2, 0.2, True, "中"),
        (0.19, 0.19, False, "none"),
        (0.19, 0.19, True, "not assessed"),
        (0, 0.2, False, "not assessed"),
        (np.nan, 1, False, "not assessed"),
    ],
)
def test_cut_offs(chance, at_most, is_blind, notice):
    assert notice_of(np.float32([chance]), np.array([at_most]), np.array([is_blind])) == [notice]


def test_the_step_that_ends_at_midnight_in_japan_is_the_last_of_its_day():
    ends = np.array(["2024-07-01T15:00", "2024-07-01T15:10"], "datetime64[s]")
    assert day_of(ends).astype(str).tolist() == ["2024-07-01", "2024-07-02"]
