"""Every level has a way to end, and none ends as if lifted for want of rules or state."""

import shutil

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from jobs import CRITERIA, REGION, STORM, Job
from toy import level, toy_region

from amadoi.geodata.region.store import save_region

pytestmark = pytest.mark.usefixtures("brief")

DAYS_TO_END = 10  # as docs/how-to/run-a-job.md states
HOLES = {
    "none": np.s_[:0],
    "a cell": np.s_[:, 0, 3],
    "an area": np.s_[:, :, :14],
    "every other hour": np.s_[::2],
    "all but the first hour": np.s_[1:],
}
OTHER_CRITERIA = {
    "no soil": CRITERIA[2:],
    "no rivers": [*CRITERIA[:4], CRITERIA[-1]],
    "no line": [*CRITERIA[:-1], ("line", 4, "none")],
    "all again": CRITERIA,
}
EVENTS = [2013, 2023, 2026, *OTHER_CRITERIA, "lost state", "new constants", "forecast", None]
# Hours without a file, then the rain of some hours, what it lacks, and what else happens.
SPELLS = st.tuples(
    st.sampled_from([0, 1, 4, 30]),
    st.lists(st.sampled_from([0, 5, 30, 100]), min_size=1, max_size=4),
    st.sampled_from(list(HOLES)),
    st.sampled_from(EVENTS),
)


def lose_state(job, but):
    shutil.rmtree(job.folder / "state", ignore_errors=True)
    for path in set((job.folder / "rain").iterdir()) - {but}:
        path.unlink()


@settings(max_examples=3)
@given(st.lists(SPELLS, min_size=1, max_size=3))
@example([(0, [100] * 48, "none", 2026)])
@example([(0, [100], "a cell", "no rivers"), (30, [30, 5], "an area", "lost state")])
def test_once_rain_is_whole_and_dry_every_level_ends_in_time(tmp_path_factory, spells):
    job, keys, n = Job(tmp_path_factory.mktemp("job") / "job"), {"forecast": "forecast"}, 9
    job.put(0, STORM)
    assert job.go().in_force()
    for pause, mm, hole, event in spells:
        fields = np.reshape(mm, (-1, 1, 1)) * np.ones(REGION.window.shape)
        fields[HOLES[hole]] = np.nan
        path, n = job.put(n + 6 * pause, fields, 60), n + 6 * (pause + len(mm))
        if isinstance(event, int):
            keys["rules"] = event
        elif event in OTHER_CRITERIA:
            region = toy_region(OTHER_CRITERIA[event], rivers={3: "一川"})
            save_region(region, job.folder / "region")
        elif event == "lost state" and not np.isnan(fields).all():
            lose_state(job, but=path)
        elif event == "new constants":
            keys["parameters.surface.scale"] = 2.5
        elif event == "forecast":
            job.forecast(n, [100] * 6)
        job.configure(**keys)
        assert job.cycle("--cold-start") == 0
    job.put(n, [0] * 24 * DAYS_TO_END, 60)
    assert job.go().in_force() == {} and not job.bulletin()["degraded"]


def test_levels_that_new_rules_have_no_criteria_for_are_not_assessed_and_not_lifted(job):
    save_region(toy_region([*CRITERIA[:4], ("line", 4, "none")]), job.folder / "region")
    job.configure(rules=2023)
    job.put(0, STORM)
    assert level(job.go().levels(), "landslide") == 3
    job.configure(rules=2026)
    job.put(9, 15)
    assert level(job.go().levels(), "landslide") is None and not job.bulletin()["degraded"]
    assert "the rules of 2026 have no criteria" in job.bulletin()["problems"][0]
    assert "lifted" not in {change["status"] for change in job.bulletin()["changes"]}
    telegrams = b"".join(job.files("out/latest/*.xml").values()).decode()
    assert telegrams and "解除" not in telegrams and "AllClear" not in telegrams


@pytest.mark.parametrize("n", [3, 9, 30], ids=["of the past hour", "that follows", "later"])
def test_a_lost_state_lifts_nothing_for_a_day(job, pager, n):
    job.configure(on_change=pager, stale_minutes=1e9)
    job.put(0, STORM)
    in_force = job.go().in_force()
    lose_state(job, but=job.put(n, [0.2] * 6))
    assert "--cold-start" in job.cycle() and job.status()["exit_code"] == 7
    assert job.cycle("--cold-start") == 0
    assert job.in_force() == in_force and job.status()["exit_code"] == 5
    job.put(n + 6, [0] * 22, 60)
    assert job.go().in_force() == in_force
    job.put(n + 6 + 6 * 22, [0] * 2, 60)
    assert job.go().in_force() == {}
    assert (job.folder / "told").read_text().split() == [job.published()[0], job.published()[-1]]
