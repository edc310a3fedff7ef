"""Commands and jobs read the one member of an ensemble that they are given."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from command import run
from gridded import save
from jobs import REGION, STEP, Job
from toy import NOW


@pytest.fixture
def job(tmp_path):
    """Member 1 is dry, and member 2 a downpour."""
    job, window = Job(tmp_path, member=2), REGION.window
    mm = np.array([0.0, 15])[:, None, None, None] * np.ones((6, *window.shape))
    axes = {"number": [1, 2], "time": NOW + STEP * np.arange(1, 7)}
    axes |= {"lat": window.lat, "lon": window.lon}
    save(xr.Dataset({"rain": (list(axes), mm, {"units": "mm"})}, axes), tmp_path / "rain/all.nc")
    return job


def test_replay(job):
    given = (
        "replay",
        job.folder / "rain",
        "--region",
        job.folder / "region",
        "--out",
        job.folder / "r",
    )
    assert run(*given) != 0
    for member, is_wet in [(1, False), (2, True)]:
        assert run(*given, "--member", member) == 0
        assert (pd.read_csv(job.folder / "r/warnings.csv").level >= 3).any() == is_wet


def test_cycle(job):
    assert job.cycle("--cold-start") == 0
    assert job.levels().level.max() >= 3
