"""What a cycle's folder says of its rivers, and of the other hazards since the cycle before."""

import geopandas
import pandas as pd
import pytest
from jobs import CRITERIA, Job, at
from toy import WEST, row, toy_region

from amadoi.geodata.region.store import save_region


def test_what_came_and_went_between_two_cycles_is_listed_at_its_own_time(tmp_path):
    job = Job(tmp_path, observations="seen.csv")
    calls = [(0, "thunder", 0), (1, "thunder", 1), (2, "thunder", 0)]
    calls += [(1, "tsunami_height", 0.5), (2, "tsunami_height", 4), (6, "tsunami_height", 2)]
    lines = [f"{at(n)},{WEST},{element},{value}" for n, element, value in calls]

    def cycle(n, known):
        (job.folder / "seen.csv").write_text("\n".join(["time,place,element,value", *known]))
        job.run(n)
        changes = pd.DataFrame(job.bulletin()["changes"], columns=["time", "hazard", "status"])
        assert changes["time"].is_monotonic_increasing
        others = changes[changes["hazard"].isin(["thunder", "tsunami"])]
        return sorted((time[11:16], *rest) for time, *rest in others.to_numpy().tolist())

    cycle(0, lines[:1])
    assert cycle(6, lines) == [
        ("09:10", "thunder", "issued"),
        ("09:10", "tsunami", "issued"),
        ("09:20", "thunder", "lifted"),
        ("09:20", "tsunami", "raised"),
        ("10:00", "tsunami", "lowered"),
    ]
    assert not (job.folder / "out/latest/CAP_230000_thunder.xml").exists()
    assert cycle(7, lines) == []


def test_a_cycle_draws_its_rivers_as_they_are_now(tmp_path):
    job = Job(tmp_path)
    job.deliver(*range(5))
    job.run(5)
    lines = geopandas.read_file(job.folder / "out/latest/rivers.gpkg")
    flood, mouth = row(job.levels(), "flood"), lines.iloc[-1]
    assert set(lines["river_name"]) == {"一川"} and len(lines) == 12
    assert mouth["basin_index"] == pytest.approx(flood["value"], abs=0.01)
    assert mouth["risk"] == flood["level"] == 3


def test_a_region_without_rivers_has_no_file_of_them(tmp_path):
    job = Job(tmp_path)
    save_region(toy_region(CRITERIA[:4]), job.folder / "region")
    job.run(0)
    assert [path.name for path in job.folder.glob("out/latest/r*.[gh]*")] == ["report.html"]
