import gc
import os
import socket
from pathlib import Path

import loopback
import pytest
from hypothesis import HealthCheck, settings
from stand_in import StandIn

settings.register_profile(
    "quick",
    max_examples=30,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")

# With every library loaded, Python's frequent searches for cycles take much of the suite's time.
gc.set_threshold(100_000, 20, 20)


@pytest.fixture(scope="session")
def samples():
    """Real data, which may not be redistributed."""
    folder = os.environ.get("AMADOI_SAMPLES")
    if not folder or not Path(folder).is_dir():
        pytest.skip("needs real data: set AMADOI_SAMPLES to its folder")
    return Path(folder).resolve()


@pytest.fixture(scope="session", autouse=True)
def _offline(tmp_path_factory):
    """No other host can be reached. A child process finds a mirror that refuses it."""
    with pytest.MonkeyPatch.context() as patch, socket.socket() as deaf:
        loopback.guard(patch)
        deaf.bind(("127.0.0.1", 0))
        patch.setenv("AMADOI_MIRROR", f"http://127.0.0.1:{deaf.getsockname()[1]}")
        patch.setenv("AMADOI_CACHE", str(tmp_path_factory.mktemp("cache")))
        for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
            patch.delenv(name)
        yield


@pytest.fixture(autouse=True)
def _no_other_host():
    yield
    tried, loopback.strays[:] = loopback.strays[:], []
    assert not tried, f"the test tried to reach {tried}"


@pytest.fixture
def stand_in(monkeypatch, tmp_path_factory):
    """A server that stands in for all services, with an empty cache and short pauses."""
    with StandIn() as server:
        monkeypatch.setenv("AMADOI_MIRROR", server.url)
        monkeypatch.setenv("AMADOI_CACHE", str(tmp_path_factory.mktemp("cache")))
        monkeypatch.setattr("amadoi.geodata.services.web.FIRST_PAUSE", 0.001)
        yield server
