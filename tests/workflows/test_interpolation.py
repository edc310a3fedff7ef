"""Commands and jobs spread gauges by the method that they are given."""

import numpy as np
import pytest
from command import run
from jobs import REGION, Job, at

import amadoi


@pytest.fixture
def job(tmp_path):
    job, lat = Job(tmp_path, interpolation="kriging"), REGION.window.lat[5]
    gauges = dict(zip(REGION.window.lon[[2, 12, 17]], [0, 10, 0], strict=True))
    rows = [f"{at(n)},{lon},{lat},{lon},{mm}" for n in range(4) for lon, mm in gauges.items()]
    (tmp_path / "rain/gauges.csv").write_text("\n".join(["time,station,lat,lon,rain", *rows]))
    return job


def test_open_rain_and_a_job(job):
    usual = amadoi.open_rain(job.folder / "rain", REGION)
    kriged = amadoi.open_rain(job.folder / "rain", REGION, interpolation="kriging")
    # Midway between a dry and a wet gauge; the dry one behind that has a say by distance alone.
    assert [usual[0, 5, 7], kriged[0, 5, 7]] == pytest.approx([40 / 9, 5], abs=0.01)
    soil = job.go().tanks().stores["present"]["soil_water_index"][0]
    np.testing.assert_array_equal(soil, amadoi.soil_water_index(kriged)[-1].data.ravel())


def test_replay_takes_the_method_and_remarks_on_the_spacing(job, capsys):
    given, maps = ("replay", job.folder / "rain", "--region", job.folder / "region"), []
    for name in ("inverse_distance", "kriging"):
        assert run(*given, "--out", job.folder / name, "--interpolation", name) == 0
        assert capsys.readouterr().out.count("The gauges stand about 10 km apart") == 1
        maps.append((job.folder / name / "last_levels.csv").read_text("utf-8"))
    assert maps[0] != maps[1]


@pytest.mark.parametrize("command", ["replay", "climatology", "calibrate"])
def test_commands_refuse_an_unknown_method(job, command, capsys):
    given = job.folder / "rain", "--region", job.folder / "region", "--out", job.folder / "new"
    ending = run(command, *given, "--interpolation", "spline")
    assert ending != 0
    assert "inverse_distance or kriging" in f"{ending} {capsys.readouterr().err}"


def test_so_do_open_rain_and_a_job(job, capsys):
    with pytest.raises(amadoi.InputError, match="inverse_distance or kriging, but is 'spline'"):
        amadoi.open_rain(job.folder / "rain", interpolation="spline")
    job.configure(interpolation="spline")
    ending = job.cycle("--cold-start")
    assert ending != 0 and "kriging" in f"{ending} {capsys.readouterr().err}"
