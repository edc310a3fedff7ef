"""What an operator sees and is told: status, the two commands, and the folders' upkeep."""

import errno
import json
import os
import shutil
from pathlib import Path

import pandas as pd
import pytest
from command import run
from jobs import REGION, STORM, Job
from toy import row, toy_rain
from windows import imitate_windows

from amadoi.workflows.cycle.inputs import arrivals
from amadoi.workflows.products.notice import RECOVERED

pytestmark = pytest.mark.usefixtures("brief")


def told(job):
    return (job.folder / "told").read_text().split()


def test_a_change_that_keeps_failing_holds_up_no_later_one(job, pager):
    job.configure(on_change=pager, stale_minutes=1e9)
    (job.folder / "refuse").write_text("20240701T0910JST")
    job.put(0, 25)
    assert job.go().status()["exit_code"] == 6 and told(job) == []
    job.put(1, 40)
    assert job.go().status()["exit_code"] == 0 and told(job) == ["20240701T0920JST"]
    (job.folder / "refuse").unlink()
    assert "never accepted 20240701T0910JST" in job.go().status()["problems"][0]
    assert told(job) == ["20240701T0920JST"]


def test_a_command_that_has_gone_stops_no_running_job_and_outranks_degraded(job, capsys):
    job.put(0, 0)
    job.go().configure(on_change=["./absent"], stale_minutes=1e9)
    job.put(1, float("nan"))
    job.go()
    capsys.readouterr()
    assert run("status", job.file, "--json") == 6
    status = json.loads(capsys.readouterr().out)
    assert status["degraded"] and status["undelivered"] and status["exit_code"] == 6
    assert any("no program" in problem for problem in status["problems"])


def test_on_change_can_be_tried_before_a_storm(job, pager):
    assert "has no on_change" in job.cycle("--try-on-change")
    job.configure(on_change=pager)
    assert "Run a cycle first" in job.cycle("--try-on-change")
    job.put(0, 0)
    before = job.go().files("[os][ut]*/**/*")
    assert job.cycle("--try-on-change") == 0 and job.files("[os][ut]*/**/*") == before
    given = json.loads((job.folder / "given.json").read_bytes())
    assert given["test"] and [change["status"] for change in given["changes"]] == ["issued"]
    (job.folder / "refuse").write_text(job.published()[0])
    assert "on_change failed" in job.cycle("--try-on-change")


def test_error_pages_fail_the_job_at_once_and_on_health_hears_of_each_turn(job, pager, clock):
    job.configure(on_health=pager)
    clock(1)
    os.utime(job.put(0, 0), (0, 0))
    assert job.go().status()["exit_code"] == 0
    for n in range(9):
        (job.folder / f"rain/{n}.bin").write_text("<!DOCTYPE html>\n<html>503</html>\n")
    status = job.go().go().status()
    assert status["exit_code"] == 7 and "cannot be read" in status["problems"][0]
    assert status["problems"][6:] == ["Skipped: 4 more that cannot be read."]
    clock(5)
    assert job.go().status()["exit_code"] == 4 and job.status()["failing"]
    job.put(1, [0] * 4)
    (job.folder / "refuse").write_text("ok")
    assert "on_health failed" in " ".join(job.go().status()["problems"])
    (job.folder / "refuse").unlink()
    assert job.go().status()["exit_code"] == 0
    assert told(job) == ["failing", "stale", "failing", "ok"]
    assert json.loads((job.folder / "given.json").read_bytes())["format"] == "amadoi-status"


def test_an_interrupted_cycle_is_no_success(job, monkeypatch):
    def interrupt(*arguments):
        raise KeyboardInterrupt

    monkeypatch.setattr(job.run(0) and arrivals.Inbox, "observed", interrupt)
    assert job.cycle() != 0 and job.status()["last_cycle"]["result"] == "failed"


def test_status_finds_a_full_disk_and_a_killed_cycle_that_left_no_word(job, monkeypatch):
    usage = shutil.disk_usage(job.run(0).folder)
    with monkeypatch.context() as full:
        full.setattr(shutil, "disk_usage", lambda folder: usage._replace(free=0))
        assert job.status()["failing"] and "is full" in job.status()["problems"][0]
    with monkeypatch.context() as killed:
        killed.setattr("amadoi.workflows.cycle.state.outcome.end", lambda *arguments: None)
        assert not job.go().status()["failing"]
        assert "was killed" in job.go().status()["problems"][0]
    assert not job.go().status()["failing"]


def test_a_dead_forecast_feed_has_a_code(job, clock):
    job.configure(forecast="forecast")
    job.forecast(0, [0] * 6)
    for n, code in ((6, 0), (7, 8)):
        clock(n)
        job.put(0, [0] * n)
        assert job.go().status()["exit_code"] == code


def test_a_second_job_is_refused_the_first_ones_out(job, tmp_path):
    second = Job(tmp_path / "second", out=str(job.run(0).folder / "out"))
    second.deliver(1)
    assert "belongs to the job" in second.cycle("--cold-start")
    assert "belongs to the job" in run("status", second.file)
    assert len(job.published()) == 1
    assert len(Job(shutil.move(job.folder, tmp_path / "moved")).run(1).published()) == 2


def test_touched_and_old_files_cost_one_line_and_few_are_opened(job, monkeypatch):
    job.configure(revise_hours=0)
    job.run(0, 1, 2, 3)
    for path in (job.folder / "rain").iterdir():
        path.chmod(0o640)
    assert job.run(4).bulletin()["problems"] == []
    job.deliver(5)
    old = job.put(-999, 1).read_bytes()
    for n in range(1000):
        (job.folder / f"rain/old-{n}.bin").write_bytes(old)
    opened, listing = [], arrivals.Listing.of
    monkeypatch.setattr(arrivals.Listing, "of", lambda *a: opened.append(a) or listing(*a))
    (problem,) = job.go().bulletin()["problems"]
    assert "older than any kept state" in problem and len(opened) < 150
    assert job.bulletin()["time"] == "2024-07-01T09:50:00+09:00"


def test_a_young_job_does_not_go_back_to_a_stray_file_of_long_ago(job):
    job.run(0).put(-144 * 8, 50)
    assert "older than any kept state" in job.run(1).bulletin()["problems"][0]
    assert job.bulletin()["gaps"] == []


def test_old_rain_is_pruned_if_asked_and_the_log_of_changes_stays(job):
    keys = {"forecast": "forecast", "keep_hours": 1, "revise_hours": 0}
    job.configure(**keys)
    (job.folder / "rain/notes.txt").write_text("mine")
    job.forecast(0, [0])
    changes = []
    for n, mm in ((0, 60), (6, [0] * 16), (102, 70), (108, 0)):
        job.put(n, mm, 60)
        name = job.go().published()[-1]
        changes += [(name, change["status"]) for change in job.bulletin()["changes"]]
    assert len(job.files("rain/*")) == 5 and len(job.files("forecast/*")) == 1
    job.configure(**keys, prune_rain=True)
    assert set(job.go().files("[rf][ao]*/*")) == {
        f"rain/{name}" for name in ("notes.txt", "from-6.bin", "from-102.bin", "from-108.bin")
    }
    logs = [job.folder / f"out/changes/2024070{day}.csv" for day in (1, 2)]
    log = pd.concat(map(pd.read_csv, logs))
    assert list(zip(log["folder"], log["status"], strict=True)) == changes
    assert changes[0][0] not in job.published()


def test_a_log_that_is_open_in_excel_is_made_up_later(job, monkeypatch):
    log = job.run(2).folder / "out/changes/20240701.csv"
    with monkeypatch.context() as windows:
        imitate_windows(windows, [log])
        assert "could not be added to" in job.run(4).status()["problems"][0]
    assert job.go().status()["problems"] == []
    assert list(pd.read_csv(log)["folder"].unique()) == job.published()


def test_without_links_a_text_file_names_the_latest(job, pager, monkeypatch):
    def refuse(*arguments, **options):
        raise OSError(errno.EINVAL, "A required privilege is not held by the client")

    job.configure(on_change=pager)
    with monkeypatch.context() as windows:
        windows.setattr(Path, "symlink_to", refuse)
        job.put(0, STORM)
        job.go().put(9, 5)
        assert (job.go().folder / "out/latest.txt").read_text() == job.published()[1]
        assert job.status()["time"] == "2024-07-01T10:40:00+09:00" and told(job)
    job.put(10, 5)
    assert (job.go().folder / "out/latest").readlink().name == job.published()[2]
    assert not (job.folder / "out/latest.txt").exists()


def test_rain_recovered_from_map_tiles_is_flagged_and_credited(job):
    job.configure(interval=10)
    rain = toy_rain(REGION, STORM).assign_attrs(units="mm", recovered_from="map tiles")
    rain.to_dataset(name="rain").to_netcdf(job.folder / "rain/a.nc")
    assert "recovered" in row(job.go().levels(), "landslide")["quality"]
    assert RECOVERED in job.bulletin()["notes"]
