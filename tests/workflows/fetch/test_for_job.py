"""Fetching before a cycle, against the stand-in."""

import numpy as np
import pytest
from jma_rain import HOUR, STEP, JmaRain, stamp
from jobs import REGION, Job
from toy import NOW

from amadoi.geodata import times
from amadoi.geodata.errors import InputWarning
from amadoi.geodata.rain.read import find_rain
from amadoi.geodata.services import amedas
from amadoi.workflows.fetch import for_job

pytestmark = pytest.mark.filterwarnings("error::amadoi.geodata.errors.InputWarning")


@pytest.fixture
def jma(stand_in, monkeypatch):
    """Lists only three analyses and keeps gauges for a day, to be quick."""
    jma = JmaRain(stand_in, lambda *_: 24, NOW, bounds=(136.5, 35, 137.7, 36))
    listed = jma.listed
    jma.listed = lambda: [e for e in listed() if e["validtime"] >= stamp(jma.now - 7 * STEP)]
    monkeypatch.setattr(times, "clock", lambda: jma.now + STEP / 2)
    monkeypatch.setattr(amedas, "KEPT", 20 * HOUR)
    return jma


@pytest.fixture
def fetch(stand_in, tmp_path):
    def fetch():
        stand_in.reset_counts()
        for_job.fetch_rain_for_job(REGION, tmp_path / "rain", tmp_path / "forecast")

    return fetch


def test_a_first_start_gives_a_cycle_unbroken_rain_and_a_forecast(jma, fetch, tmp_path):
    job = Job(tmp_path, forecast="forecast")
    fetch()
    record = find_rain(tmp_path / "rain")
    assert (record.start, record.end, record.gaps()) == (NOW - 20 * HOUR, NOW, [])
    assert job.cycle("--cold-start") == 0
    assert job.bulletin()["forecast"]["kind"] == "file" and job.levels()["level"].max() >= 3


def test_a_whole_week_is_hourly(jma, fetch, stand_in, monkeypatch):
    monkeypatch.setattr(amedas, "KEPT", 168 * HOUR)
    fetch()
    assert len(stand_in.asked("*/map/*")) == 168 - 2


def test_deleted_files_are_not_fetched_again(jma, fetch, stand_in, tmp_path):
    fetch()
    for path in (tmp_path / "rain").glob("*.nc"):
        path.unlink()
    fetch()
    assert stand_in.requests == 1
    jma.now += 2 * STEP
    fetch()
    assert [f.end for f in find_rain(tmp_path / "rain").frames] == [NOW, NOW + 2 * STEP]
    assert not stand_in.asked("*amedas*")


@pytest.mark.parametrize("steps", [31, 34])
def test_gauges_fill_an_outage_and_never_displace_the_analysis(jma, fetch, tmp_path, steps):
    jma.now += STEP
    fetch()
    jma.now += steps * STEP
    fetch()
    record = find_rain(tmp_path / "rain")
    analyses = [frame for frame in record.frames if frame.recovered]
    gauges = [piece for piece in record.timeline.pieces() if not piece.frame.recovered]
    assert not record.gaps() and gauges[-1].frame.end > NOW + 2 * HOUR
    for start, end, _ in gauges:
        assert not any(
            a.start < times.to_time(end) and times.to_time(start) < a.end for a in analyses
        )
    assert [path.name for path in (tmp_path / "forecast").glob("*.nc")] == [
        f"forecast-{stamp(jma.now)[:8]}T{stamp(jma.now)[8:12]}Z.nc"
    ]


def test_a_gauge_hour_is_asked_for_again_unless_it_does_not_exist(jma, fetch, stand_in):
    stand_in.fail("*/map/20240701010000.json", status=404)
    stand_in.fail("*/map/20240701020000.json", status=503)
    with pytest.warns(InputWarning, match="and 1 more"):
        fetch()
    stand_in.mend()
    fetch()
    assert [url[-19:] for url in stand_in.asked("*/map/*")] == ["20240701020000.json"]


def test_gauges_do_not_pass_for_the_present_when_the_tiles_fail(jma, fetch, stand_in, tmp_path):
    stand_in.fail("*jmatile*", status=503)
    with pytest.warns(InputWarning, match="analysed rain"):
        fetch()
    assert find_rain(tmp_path / "rain").end == NOW - for_job.TILES_REACH
    stand_in.mend()
    fetch()
    assert find_rain(tmp_path / "rain").gaps() == []


def test_the_record_does_not_grow(jma, fetch, tmp_path):
    sizes = []
    for jma.now in NOW + np.arange(3) * 30 * HOUR:
        fetch()
        sizes.append([path.stat().st_size for path in sorted(tmp_path.glob("*/.fetched.json"))])
    assert len(sizes[0]) == 2 and sizes[0] == sizes[2]


@pytest.mark.parametrize(
    "fault", [{"status": 404}, {"status": 429}, {"delay": 60}, {"body": "<html>"}, {"body": "null"}]
)
def test_no_fault_of_a_service_is_raised(jma, stand_in, tmp_path, monkeypatch, fault):
    for name in ("TILE_SECONDS", "GAUGE_SECONDS", "WARNING_SECONDS"):
        monkeypatch.setattr(for_job, name, 0.1)
    stand_in.fail(**fault)
    with pytest.warns(InputWarning, match="could not be fetched") as said:
        for_job.fetch_for_job(REGION, tmp_path / "rain", None, tmp_path / "issued.csv")
    assert len(said) == 3 and list((tmp_path / "rain").iterdir()) == []


def test_nor_is_a_mistyped_mirror(fetch, monkeypatch):
    monkeypatch.setenv("AMADOI_MIRROR", "gateway")
    with pytest.warns(InputWarning, match="AMADOI_MIRROR"):
        fetch()


def test_nor_is_an_error_that_nobody_foresaw(jma, fetch, tmp_path, monkeypatch):
    monkeypatch.setattr(for_job.rain_tiles, "list_pictures", lambda _: 1 / 0)
    with pytest.warns(InputWarning, match="ZeroDivisionError"):
        fetch()
    assert find_rain(tmp_path / "rain").end == NOW - for_job.TILES_REACH
