"""The job file."""

import os
import re
import shutil
from itertools import takewhile
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator

from ...geodata.errors import InputError
from ...geodata.files.toml_file import read_toml
from ...geodata.rain.frame import Interpolation
from ...geodata.time_zones import parse_zone

_PATHS = ("rain", "forecast", "state", "out", "observations", "stations")
_FULL = "Write the path in full, or relative to the job file"
_VARIABLE = re.compile(r"\$[A-Za-z_{]|%[A-Za-z_]+%")
_HOME = re.compile(r"(~|\$\{?\w+\}?|%\w+%)[/\\]")
_SHELL = re.compile(r"-[el]*c|/[cC]|-Command|(.*/)?ssh")  # a shell reads the words after it
_MOST = 1_000_000  # hours or days: for ever, and still a time that can be counted


class Job(BaseModel):
    """The descriptions make docs/reference/job-keys.md. `read_job` makes the paths absolute."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    region: str = Field(description="`aichi`, or the folder of a region.")
    rain: Path = Field(
        description="The folder of observed rain, in any accepted format. Forecasts in it are "
        "ignored."
    )
    state: Path = Field(
        description="The folder in which the job keeps its tanks. It is for this job alone, and "
        "lies outside `rain` and `forecast`."
    )
    out: Path = Field(description="The folder of results, on the same terms as `state`.")
    forecast: Path | None = Field(
        None,
        description="The folder of rain forecasts. Up to 6 hours of the newest are used. A file "
        "without a time of issue counts as issued at its start, or when it was "
        "written if that is earlier. Keep such runs in subfolders.",
    )
    observations: Path | None = Field(
        None, description="A table for the other hazards, which each cycle reads anew."
    )

    rules: str | int | None = Field(
        None,
        description="The edition of the rules for all hazards: 2013, 2023 or 2026. By default the "
        "newest for which the region has rain criteria.",
    )
    estimate_missing: bool = Field(
        False, description="Estimate the criteria that the region lacks."
    )
    lowered: dict[str, float] = Field(
        {},
        description="Scales areas' landslide criteria after an earthquake, as in `{ 2310000 = 0.8 "
        "}`.",
    )
    parameters: dict[str, Any] = Field(
        {},
        description="Changed constants, in tables such as `[parameters.rules]`, or the path of a "
        "file of them.",
    )
    nowcast: bool = Field(
        True,
        description="Without a forecast from the past hour, extrapolate the rain over the next "
        "hour.",
    )
    members: int = Field(
        0,
        ge=0,
        le=100,
        strict=True,
        description="How many variants of the forecast give the chance of each level: 0 for none, "
        "or 2 to 100. An ensemble in `forecast` needs no key.",
    )
    fetch: bool = Field(
        False, description="Download rain, the forecast and JMA's warnings before each cycle."
    )

    revise_hours: float = Field(
        3, ge=0, le=_MOST, description="How far back a late or better file is taken in."
    )
    keep_hours: float = Field(48, ge=0, le=_MOST, description="How long published folders stay.")
    prune_rain: bool = Field(False, description="Delete the old files of `rain` and `forecast`.")
    history_days: float = Field(
        0,
        ge=0,
        le=_MOST,
        description="How long `out/history.zarr` keeps each step. At 0 there is no history.",
    )
    stale_minutes: float = Field(
        30,
        gt=0,
        description="The age of the newest rain beyond which the job is stale. Set it above your "
        "feed's interval plus its delay.",
    )
    operator: str = Field("Amadoi", min_length=1, description="Your name in the telegrams.")
    on_change: list[str] = Field(
        [], description="A command, as a list of arguments, to run when a level changes."
    )
    on_health: list[str] = Field(
        [], description="A command to run when the job goes stale, begins to fail or recovers."
    )

    stations: Path | None = Field(None, description="A table of the gauges' positions.")
    timezone: str | None = Field(
        None, description="The zone of times in files that state none, such as JST."
    )
    variable: str | None = Field(None, description="The variable that is rain.")
    units: str | None = Field(
        None, description="The rain's unit, such as mm or mm/h, for files that state none."
    )
    interval: float | None = Field(
        None,
        gt=0,
        description="The minutes that each value covers. Give it for files that do not say, since "
        "a short or late series may show the wrong spacing.",
    )
    member: int | None = Field(None, description="The one member of an ensemble to read.")
    max_distance: float = Field(30, gt=0, description="How far a gauge's rain reaches, in km.")
    interpolation: Interpolation = Field(
        "inverse_distance",
        description="How gauges are spread over the cells: `inverse_distance` or `kriging`.",
    )

    @field_validator("region", *_PATHS, mode="before")
    @classmethod
    def _is_a_plain_path(cls, text: object) -> object:
        if isinstance(text, str):
            _check_path(text)
        return text

    @field_validator("on_change", "on_health")
    @classmethod
    def _needs_no_shell(cls, command: list[str]) -> list[str]:
        for word in takewhile(lambda word: not _SHELL.fullmatch(word), command):
            if _HOME.match(word):
                raise ValueError(f"No shell runs the command, so {word!r} is not expanded. {_FULL}")
        if command:
            _check_path(command[0])
        return command

    @field_validator("members")
    @classmethod
    def _are_several(cls, count: int) -> int:
        if count == 1:
            raise ValueError(
                "One member gives no chance. Give 2 or more, such as 20, or 0 for none"
            )
        return count

    @field_validator("timezone")
    @classmethod
    def _is_a_zone(cls, text: str) -> str:
        parse_zone(text)
        return text


def read_job(path: Path) -> Job:
    try:
        job = Job.model_validate(_with_parameters(read_toml(path), path))
    except ValidationError as error:
        faults = " ".join(_fault(dict(fault)) for fault in error.errors())
        raise InputError(f"{path}: {faults}") from None
    except InputError as error:
        hint = " In a path, write / for each backslash." if "'\\'" in str(error) else ""
        raise InputError(f"{error}{hint}") from None
    folder = path.absolute().parent
    changes: dict[str, object] = {
        key: _beside(folder, given) for key in _PATHS if (given := getattr(job, key))
    }
    if job.region != "aichi":
        changes["region"] = str(_beside(folder, job.region))
    job = job.model_copy(update=changes)
    _check_apart(job, path)
    return job


def _with_parameters(keys: dict[str, Any], path: Path) -> dict[str, Any]:
    """A file of parameters is taken in, so that a change to it counts as a change to the job."""
    if not isinstance(name := keys.get("parameters"), str):
        return keys
    from ..initial_state import read_parameters

    try:
        _check_path(name)
    except ValueError as error:
        raise InputError(f"{path}: parameters: {error}.") from None
    read_parameters(file := _beside(path.absolute().parent, name))  # its errors name the file
    return keys | {"parameters": read_toml(file)}


def lost_commands(job: Job, path: Path) -> list[str]:
    """A sentence for each command of the job file that could not be started."""
    faults = []
    for key in ("on_change", "on_health"):
        if (command := getattr(job, key)) and not shutil.which(program_of(command, path)):
            hint = "Give each argument as an item of its own" if " " in command[0] else _FULL
            faults.append(f"{path}: {key}: {command[0]!r} is no program that can be run. {hint}.")
    return faults


def program_of(command: list[str], path: Path) -> str:
    """A bare name is looked for on the PATH, and any other beside the job file."""
    is_bare = not any(mark in command[0] for mark in ("/", os.sep))
    return command[0] if is_bare else str(path.absolute().parent / command[0])


def _check_path(text: str) -> None:
    """Refuse what would become a folder of that very name, which nobody means."""
    if any(character < " " for character in text):
        raise ValueError(f"In {text!r} a backslash has made a control character. Write / instead")
    if variable := _VARIABLE.search(text):
        raise ValueError(f"Variables are not expanded, as at {variable[0]} in {text!r}. {_FULL}")
    if os.sep == "/" and ("\\" in text or re.match(r"[A-Za-z]:/", text)):
        raise ValueError(f"{text} is a path of Windows. {_FULL}, with / between its folders")


def _beside(folder: Path, name: str | Path) -> Path:
    return folder / os.path.expanduser(name)  # noqa: PTH111, Path's raises for an unknown user


def _fault(fault: dict[str, Any]) -> str:
    key = ".".join(map(str, fault["loc"][:1]))
    if fault["type"] == "extra_forbidden":
        return f"The key {key} is unknown. The keys are {', '.join(Job.model_fields)}."
    if fault["type"] == "missing":
        return f"The key {key} is missing."
    return f"{key}: {fault['msg'].removeprefix('Value error, ').rstrip('.')}."


def _check_apart(job: Job, path: Path) -> None:
    """A cycle would take its own maps for rain, and clears old entries out of its two folders."""
    folders = {key: getattr(job, key).resolve() for key in _PATHS[:4] if getattr(job, key)}
    for own in ("state", "out"):
        for key, folder in folders.items():
            reads = key in ("rain", "forecast")
            inside = folders[own].is_relative_to(folder) if reads else folders[own] == folder
            if key != own and inside:
                raise InputError(f"{path}: {own} lies in {key}. Give it a folder of its own.")
