"""The ensembles in the folder of forecasts. They give chances, and never the levels."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from ....geodata.errors import InputError, warn
from ....geodata.rain.frame import Frame, RainOptions, Target
from ....geodata.rain.grids.layer import Layer
from ....geodata.rain.grids.members import number_in_name, split_members
from ....geodata.rain.grids.series import frames_of_layers
from ....geodata.rain.read import Listing
from ....geodata.rain.steps import steps_of
from ....geodata.rain.timeline import Timeline
from ....geodata.times import STEP, floor_to_step, to_seconds, to_time
from ....kernels.arrays import Floats
from ....pipeline.forecast.chances import is_coarse
from ..log import SKIPPED

USABLE_SECONDS = 24 * 3600  # after its issue, since ensembles come late and seldom
Entries = Mapping[Path, dict[str, Any]]  # as the inbox keeps them


@dataclass(frozen=True)
class Ensemble:
    """One run, with each member's frames that end after the present."""

    issued: np.datetime64
    members: list[list[Frame]]

    @cached_property
    def end(self) -> np.datetime64:
        return floor_to_step(max(frame.end for frames in self.members for frame in frames))

    def is_coarse(self, until: np.datetime64) -> bool:
        return are_coarse([f for frames in self.members for f in frames if f.start < until])

    def rain(
        self, member: int, target: Target, start: np.datetime64, end: np.datetime64, batch: int
    ) -> Iterator[Floats]:
        """(step, cell) mm, `batch` steps at a time. From damage on, it is missing."""
        timeline, left = Timeline.of(self.members[member]), int((end - start) // STEP)
        try:
            for rain in steps_of(timeline, target, start, end, batch=batch):
                left -= len(rain)
                yield rain
        except (InputError, OSError) as error:
            warn(f"{SKIPPED}{error}")
        for steps in range(left, 0, -batch):
            yield np.full((min(steps, batch), len(target.cells)), np.nan, np.float32)


def are_coarse(frames: list[Frame]) -> bool:
    return any(is_coarse(frame.grid_km, frame.end - frame.start) for frame in frames)


def membership(layers: list[Layer]) -> dict[str, Any]:
    """What the inbox remembers of a file, to tell an ensemble without opening it again."""
    named = {source: number_in_name(source) for source in {layer.source for layer in layers}}
    numbers = {named[one.source] if one.member is None else one.member for one in layers}
    issues = {to_seconds(layer.issued) for layer in layers if layer.issued is not None}
    return {"members": sorted(int(n) for n in numbers if n is not None), "issues": sorted(issues)}


def member_files(entries: Entries) -> set[Path]:
    """One number alone is no ensemble: ERA5 numbers its only run, and a name may mean anything."""
    found = set[Path]()
    for dated in (True, False):
        own = {p: e["members"] for p, e in entries.items() if bool(e["issues"]) == dated}
        if len({number for numbers in own.values() for number in numbers}) > 1:
            found |= {path for path, numbers in own.items() if numbers}
    return found


def usable_files(entries: Entries, now: int) -> list[Path]:
    """Those of fresh ensembles, with any single forecast of the same issue: it may be a member."""
    oldest, members = now - USABLE_SECONDS, member_files(entries)
    issues = {i for path in members for i in entries[path]["issues"] if oldest <= i <= now}
    return [
        path
        for path, entry in entries.items()
        if issues.intersection(entry["issues"])
        or (path in members and not entry["issues"] and entry["end"] > oldest)
    ]


def read_ensembles(paths: list[Path], options: RainOptions, now: np.datetime64) -> list[Ensemble]:
    """Newest first. A run with under half the members of another on its grid is still arriving."""
    runs: dict[tuple[np.datetime64, float], dict[int, list[Frame]]] = defaultdict(dict)
    for number, layers in split_members(Listing.of(paths, options).layers)[1].items():
        for issued, frame in _by_issue(layers, options, now):
            if 0 <= to_seconds(now) - to_seconds(issued) <= USABLE_SECONDS and frame.end > now:
                runs[issued, frame.grid_km].setdefault(number, []).append(frame)
    most = {km: max(len(run) for key, run in runs.items() if key[1] == km) for _, km in runs}
    found = (
        Ensemble(to_time(to_seconds(issued)), list(run.values()))
        for (issued, km), run in sorted(runs.items(), key=lambda pair: pair[0], reverse=True)
        if len(run) > 1 and 2 * len(run) >= most[km]
    )
    return [ensemble for ensemble in found if ensemble.end > now]


def _by_issue(
    layers: list[Layer], options: RainOptions, now: np.datetime64
) -> Iterator[tuple[np.datetime64, Frame]]:
    """A file that states no issue was issued at its start, and files of later hours continue it."""
    by_folder: dict[Path | None, list[Layer]] = defaultdict(list)  # runs may be kept apart
    for layer in layers:
        by_folder[layer.source.path.parent if layer.issued is None else None].append(layer)
    for own in by_folder.values():
        frames = frames_of_layers(own, options)
        yield from ((frame.issued, frame) for frame in frames if frame.issued is not None)
        undated = [frame for frame in frames if frame.issued is None]
        for path in {frame.path for frame in undated if frame.start <= now < frame.end}:
            first = [frame for frame in undated if frame.path == path]
            start, end = min(f.start for f in first), max(f.end for f in first)
            yield from ((start, f) for f in undated if f.path == path or f.start >= end)
