"""On a real cluster of two worker processes, which listens on the loopback alone."""

import os
import signal
import socket
from functools import partial

import numpy as np
import pytest
import xarray as xr
from archives import around_new_year, river_region, save, showers
from command import run
from distributed import Client, LocalCluster
from reports import data_of
from toy import NOW

from amadoi import InputError
from amadoi.geodata.rain import steps
from amadoi.geodata.times import STEP
from amadoi.pipeline.parts import runner
from amadoi.workflows import cluster
from amadoi.workflows.archive.calibration import counting
from amadoi.workflows.replay import on_cluster, stretches

LOOPBACK = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_port": 0}
NO_WEB = {"scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"}}


@pytest.fixture(scope="module")
def client():
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **LOOPBACK, **NO_WEB) as local,
        Client(local, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture
def address(client):
    client.wait_for_workers(2, timeout=60)
    return client.scheduler.address


def kill_a_worker_in_task(number, monkeypatch, mark):
    """The worker that first takes this task kills itself. Its nanny then starts another."""
    submit, submitted = cluster.Cluster.submit, []

    def dying(work, *shared):
        if not mark.exists():
            mark.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return work(*shared)

    def counting(self, work, *shared, **options):
        submitted.extend(shared[1:2])
        fatal = shared[1:] and len(submitted) == number
        return submit(self, partial(dying, work) if fatal else work, *shared, **options)

    monkeypatch.setattr(cluster.Cluster, "submit", counting)
    return submitted


@pytest.fixture
def small_parts(monkeypatch):
    monkeypatch.setattr(runner, "SMALLEST_PART", 10)
    monkeypatch.setattr(runner, "PART_CELLS", 40)


def assert_same_products(one, other):
    assert data_of(one / "report.html")["frames"]
    np.testing.assert_equal(data_of(one / "report.html"), data_of(other / "report.html"))
    for path in [*one.glob("*.csv"), *one.glob("*.tif")]:
        assert (other / path.name).read_bytes() == path.read_bytes()


@pytest.mark.parametrize("rivers", [True, False])
def test_products_are_exactly_the_local_ones(tmp_path, address, monkeypatch, rivers, request):
    region = river_region(tmp_path / "region", rivers)
    rain = showers(region, 24, NOW).assign_coords(time=NOW + 3 * STEP * np.arange(2, 26))
    rain[5, 2, 2] = np.nan
    path = save(rain.drop_isel(time=range(10, 19)), tmp_path / "a.nc")
    command = "replay", path, "--interval", 60, "--allow-gaps"  # hourly sums each half hour
    command += "--look-ahead", "perfect", "--region", tmp_path / "region", "--out"
    assert run(*command, tmp_path / "local") == 0
    request.getfixturevalue("small_parts")
    monkeypatch.setattr(steps, "BATCH_CELL_STEPS", 1)
    monkeypatch.setattr(stretches, "MOST_STEPS", 12)
    monkeypatch.setattr(on_cluster, "SAVED_EVERY", 3)
    assert run(*command, tmp_path / "remote", "--scheduler", address) == 0
    assert_same_products(tmp_path / "local", tmp_path / "remote")


def test_a_replay_outlives_a_worker(tmp_path, address, monkeypatch, small_parts):
    monkeypatch.setattr(stretches, "MOST_STEPS", 144)
    region = river_region(tmp_path / "region")
    command = "replay", save(showers(region, 72, NOW), tmp_path / "a.nc")
    command += "--region", tmp_path / "region", "--out"
    assert run(*command, tmp_path / "local") == 0
    submitted = kill_a_worker_in_task(3, monkeypatch, tmp_path / "killed")
    assert run(*command, tmp_path / "remote", "--scheduler", address) == 0
    assert (tmp_path / "killed").exists() and len(submitted) == 3 * 2  # days by workers
    assert_same_products(tmp_path / "local", tmp_path / "remote")
    assert len((tmp_path / "local/warnings.csv").read_bytes().splitlines()) > 5


def test_a_climatology_outlives_a_worker(tmp_path, address, monkeypatch):
    region = river_region(tmp_path / "region")
    for year in (2032, 2033):
        save(around_new_year(region, year), tmp_path / f"rain/{year}.nc")
    command = "climatology", tmp_path / "rain", "--max-missing", 99.9
    command += "--region", tmp_path / "region", "--out"
    assert run(*command, tmp_path / "local") == 0
    submitted = kill_a_worker_in_task(3, monkeypatch, tmp_path / "killed")
    assert run(*command, tmp_path / "remote", "--scheduler", address) == 0
    assert (tmp_path / "killed").exists() and len(submitted) == 3 * 2  # years by parts
    local, remote = (
        xr.open_zarr(tmp_path / f"{n}/annual_maxima.zarr") for n in ("local", "remote")
    )
    xr.testing.assert_identical(local, remote)
    assert local.basin_index.notnull().all()


@pytest.mark.filterwarnings("ignore:The record has")
def test_a_calibration_outlives_a_worker(tmp_path, address, monkeypatch):
    rain = around_new_year(river_region(tmp_path / "region"), 2032, 800)
    rain[np.arange(800) % 64 > 30] = 0  # so that there are several events, one across New Year
    save(rain, tmp_path / "a.nc")
    (tmp_path / "d.csv").write_text("time,area_code\n2031-12-31T23:00+09:00,2300100\n")
    command = "calibrate", tmp_path / "a.nc", "--region", tmp_path / "region", "--out"
    monkeypatch.setattr("amadoi.workflows.archive.calibration.run._draw", lambda *_: None)
    disasters = "--disasters", tmp_path / "d.csv", "--contour", 0.9
    assert run(*command, tmp_path / "local", *disasters) == 0
    monkeypatch.setattr(counting, "FEWEST_CELLS", 1)
    submitted = kill_a_worker_in_task(3, monkeypatch, tmp_path / "killed")
    assert run(*command, tmp_path / "remote", *disasters, "--scheduler", address) == 0
    assert (tmp_path / "killed").exists() and len(submitted) == 2 * 2  # years by workers
    for name in ("criteria.csv", "areas.csv", "disaster_outcomes.csv"):
        assert (tmp_path / "remote" / name).read_bytes() == (tmp_path / "local" / name).read_bytes()


def test_bad_rain_on_a_worker_is_one_message(tmp_path, address):
    rain = showers(river_region(tmp_path / "region"), 72, NOW)
    rain[60] = -9
    places = "--region", tmp_path / "region", "--out", tmp_path / "out", "--scheduler", address
    assert "a.nc: holds negative rain" in run("replay", save(rain, tmp_path / "a.nc"), *places)


def test_another_release_on_the_cluster_is_refused(address, monkeypatch):
    monkeypatch.setattr(Client, "run", lambda *_, **__: {"a worker": "0.0.1"})
    with pytest.raises(InputError, match="Install it on a worker"), cluster.connect(address):
        pass


@pytest.mark.parametrize("scheme", ["", "tcp://", "http://"])
def test_no_scheduler(monkeypatch, scheme):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        port = unused.getsockname()[1]
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.3)
    with (
        pytest.raises(InputError, match="does not answer"),
        cluster.connect(f"{scheme}127.0.0.1:{port}"),
    ):
        pass


def test_no_workers(monkeypatch):
    monkeypatch.setattr(cluster, "PATIENCE_SECONDS", 0.2)
    with (
        LocalCluster(n_workers=0, **LOOPBACK, **NO_WEB) as empty,
        pytest.raises(InputError, match="had no worker"),
        cluster.connect(empty.scheduler_address),
    ):
        pass


def test_a_scheduler_that_goes_away(monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 1)
    with (
        LocalCluster(n_workers=1, processes=False, protocol="tcp", **LOOPBACK, **NO_WEB) as local,
        pytest.raises(InputError, match="went away"),
        cluster.connect(local.scheduler_address) as connected,
    ):
        local.close()
        connected.result(connected.share(1))
