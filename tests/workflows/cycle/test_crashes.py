"""A cycle that is killed, runs out of disk or finds its state damaged."""

import errno
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from jobs import Job, at

SUPPORT = Path(__file__).parents[2] / "support"


def assert_same(job, expected):
    np.testing.assert_equal(job.tanks().stores, expected.tanks().stores)
    for pattern in ("out/2*/**/*.xml", "out/2*/*.tif", "out/latest/*.json"):
        ours, theirs = (
            {k: v.replace(bytes(j.folder), b"") for k, v in j.files(pattern).items()}
            for j in (job, expected)
        )
        assert ours == theirs and ours
    ours, theirs = ({path.name for path in j.folder.glob("*/*")} for j in (job, expected))
    assert ours == theirs


@pytest.mark.parametrize("earlier", [(), (0, 1, 3)], ids=["first run", "late file"])
def test_after_kill_9_the_next_run_ends_as_an_undisturbed_one(tmp_path, earlier):
    start = Job(tmp_path / "start", history_days=1, revise_hours=0.3, keep_hours=0).run(*earlier)
    start.deliver(2, 4)
    script = [sys.executable, SUPPORT / "kill_cycles.py", tmp_path, "4"]
    subprocess.run(script, check=True, capture_output=True, timeout=240)
    expected, killed = Job(tmp_path / "undisturbed"), sorted(tmp_path.glob("killed-*"))
    whole = set(expected.files("out/latest/*.*"))
    assert len(killed) > 7
    for job in map(Job, killed):
        if earlier or (job.folder / "out/latest").exists():
            assert set(job.files("out/latest/*.*")) >= {name for name in whole if "xml" not in name}
            assert job.bulletin()["levels"]
        assert job.cycle("--cold-start", "--at", at(4)) == 0
        assert_same(job, expected)
        histories = (
            xr.open_zarr(j.folder / "out/history.zarr", chunks=None) for j in (job, expected)
        )
        xr.testing.assert_identical(*histories)


@pytest.mark.parametrize("room", [0, 8, 20, 60])
def test_a_full_disk_loses_nothing(tmp_path, monkeypatch, room):
    job = Job(tmp_path / "job").run(0, 1)
    job.deliver(4)
    expected, before, left = job.copy(tmp_path / "expected"), job.files(), iter(range(room))
    expected.cycle("--at", at(4))

    def sync(descriptor):
        if next(left, None) is None:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with monkeypatch.context() as full:
        full.setattr(os, "fsync", sync)
        assert "No space left" in job.cycle("--at", at(4))
    assert before.items() <= job.files().items()
    assert job.bulletin()["time"] == "2024-07-01T09:10:00+09:00"
    assert job.status()["failing"] and "No space left" in job.status()["problems"][0]
    assert job.cycle("--at", at(4)) == 0
    assert_same(job, expected)
    assert not job.status()["failing"]


def chunk(state):
    return state / "tanks.zarr/soil.tanks/c/0/0"


def flip_a_bit(state):
    data = bytearray(chunk(state).read_bytes())
    data[len(data) // 2] ^= 1
    chunk(state).write_bytes(data)


@pytest.mark.parametrize(
    "damage",
    [
        flip_a_bit,
        lambda state: chunk(state).unlink(),
        lambda state: shutil.copy(chunk(state.with_name("00000002")), chunk(state)),
        lambda state: (state / "tanks.zarr/zarr.json").write_text("{"),
        lambda state: (state / "ledger.json").write_text('{"version": 1'),
    ],
)
def test_a_damaged_state_falls_back_to_the_one_before_loudly(tmp_path, capsys, damage):
    job = Job(tmp_path / "job").run(0, 1, 2)
    expected = job.copy(tmp_path / "expected").run(3)
    damage(job.folder / "state/00000003")
    job.run(3)
    assert "Falling back" in capsys.readouterr().err
    assert "is damaged" in job.bulletin()["problems"][0]
    np.testing.assert_equal(job.tanks().stores, expected.tanks().stores)
    assert job.levels()["level"].equals(expected.levels()["level"])


def test_without_a_readable_state_nothing_starts_silently(tmp_path):
    job = Job(tmp_path / "job").run(0)
    ledger = job.folder / "state/00000001/ledger.json"
    ledger.write_text(ledger.read_text().replace('"version":2', '"version":3'))
    assert "Upgrade Amadoi" in job.cycle("--cold-start")
    ledger.write_text("")
    assert "No state in" in job.cycle()
    assert job.cycle("--cold-start") == 0
