"""The folder of `amadoi live`: a region, and a job file that cron could run as it is."""

from pathlib import Path

from ...geodata.errors import InputError
from ...geodata.files.atomic import new_file
from ...geodata.region.store import open_region
from ..cycle.job import Job, read_job

JOB = """\
# `amadoi live` wrote this file once, and keeps your changes to it.
# To do without `amadoi live`, run `amadoi cycle` on it every 10 minutes, and `amadoi serve` for
# the page. Paths are relative to this file.
region = "region"
rain = "rain"
forecast = "forecast"
state = "state"
out = "out"
fetch = true       # each cycle first fetches rain and JMA's warnings
prune_rain = true  # and deletes the rain that it no longer needs
members = 20       # variants of the forecast, for the chance of each level; 0 turns them off
"""
_OWN = ("region", "rain", "forecast", "state", "out")


def open_job(path: Path, prefectures: list[str]) -> Job:
    """The job at `path`, which is written if there is none. Its region may be yet to build."""
    if not path.exists():
        _check_free(path.parent)
        _check_region(path.parent / "region", prefectures, path.parent)
        with new_file(path) as draft:
            draft.write_text(JOB, "utf-8")
    job = read_job(path)
    _check_region(job.region, prefectures, path.parent)
    return job


def has_region(name: str | Path) -> bool:
    return name == "aichi" or Path(name, "region.json").exists()


def _check_free(folder: Path) -> None:
    """The job deletes old rain and results, so it must not take over folders of the user's."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file, but a folder is needed. Choose another --dir.")
    for path in (folder / name for name in _OWN):
        in_use = path.exists() and (not path.is_dir() or any(path.iterdir()))
        if in_use and not (path.name == "region" and has_region(path)):
            raise InputError(
                f"{folder} has no job.toml, but {path.name} is there already, and a job deletes "
                "old files from its folders. Choose another --dir, or put your job.toml there."
            )


def _check_region(name: str | Path, prefectures: list[str], folder: Path) -> None:
    if has_region(name):
        region = open_region(name)
        if {code[:2] for code in region.areas["code"]} != set(prefectures):
            raise InputError(
                f"{folder} holds the region {region.name}, which is not the one asked for. "
                "Choose another --dir."
            )
