"""Rain gauges as frames: the files of one call are joined, then interpolated to the mesh."""

import re
import warnings
import zlib
from collections.abc import Sequence
from functools import cache
from itertools import pairwise
from pathlib import Path

import numpy as np

from ....kernels.arrays import Doubles, Floats, Ints, Times
from ...errors import InputError, InputWarning
from ...files.sheets import encodings_of, read_sheets
from ...files.tables import find_table
from ...times import MINUTE, show_time
from ..frame import Frame, RainOptions
from .amedas import (
    is_json,
    is_one_station,
    minutes_to_read,
    read_json,
    readings_in_json,
    readings_of_station,
)
from .depths import as_depths
from .kriged import KrigedGauges
from .mlit import is_mlit, readings_of_mlit
from .readings import Readings
from .stations import LAT, Stations, read_stations, stations_in_json, stations_in_table
from .tables import readings_in_table
from .time_columns import TIME_COLUMNS, has_times
from .weights import GaugeRain, Gauges

MAX_READINGS = 500_000_000  # gauges by times, in one call
_DATED_ROW = re.compile(r"^.{0,40}\d{4}[-/,年]\d\d?[-/,月]\d\d?.*[,;\t]", re.MULTILINE)


def is_gauge_file(path: Path, head: bytes) -> bool:
    """Whether a file is for `gauge_frames`: readings, or the list of stations that lies beside."""
    suffix = Path(path.name.lower().removesuffix(".gz")).suffix
    if suffix in (".csv", ".tsv", ".xlsx", ".xls"):
        return not head.startswith(b"GRIB")
    if head.startswith(b"\x1f\x8b"):
        try:
            head = zlib.decompressobj(wbits=31).decompress(head, 4096)
        except zlib.error:
            return False
    text = head.decode(encodings_of(head)[-1], "ignore")
    if suffix == ".json":
        return re.match(r'\s*\{\s*"(\d{5}|\d{14})"', text) is not None
    return suffix in (".txt", ".dat") and _DATED_ROW.search(text) is not None


def gauge_frames(paths: list[Path], options: RainOptions) -> list[Frame]:
    """A frame for each time in the files, in order. A list of stations alone gives none."""
    if not 0 < options.max_distance_km < np.inf:
        raise InputError(f"--max-distance must be above 0 km, but is {options.max_distance_km}.")
    readings, lists = _read_all(paths, options)
    if not readings:
        return []
    readings = as_depths(readings, options)
    if options.stations is not None:
        lists = [read_stations(Path(options.stations))]
    positions, columns = _place(readings, lists)
    method = KrigedGauges if options.interpolation == "kriging" else Gauges
    gauges = method(positions[:, 0], positions[:, 1], options.max_distance_km)
    by_interval: dict[float, list[tuple[Readings, Ints]]] = {}
    for part in zip(readings, columns, strict=True):
        by_interval.setdefault(part[0].minutes or 0, []).append(part)
    series = [
        _frames(parts, minutes, gauges, options.unattended)
        for minutes, parts in by_interval.items()
    ]
    return _one_after_another(series)


def gauge_times(paths: list[Path], options: RainOptions) -> list[np.datetime64]:
    """The first and last stamp of each file of readings."""
    readings = _read_all(paths, options)[0]
    return [stamp for file in readings for stamp in (file.stamps.min(), file.stamps.max())]


def _read_all(paths: list[Path], options: RainOptions) -> tuple[list[Readings], list[Stations]]:
    files: list[Readings | Stations] = []
    minutes = minutes_to_read([path for path in paths if is_json(path)], options.interval)
    for path in dict.fromkeys(paths):
        if options.stations is not None and path.resolve() == Path(options.stations).resolve():
            continue
        files.append(_json(path, minutes, options) if is_json(path) else _table(path, options))
    readings = [file for file in files if isinstance(file, Readings)]
    return readings, [file for file in files if isinstance(file, Stations)]


def _json(path: Path, minutes: int, options: RainOptions) -> Readings | Stations:
    entries = read_json(path)
    if any("lat" in entry for entry in entries.values()):
        return stations_in_json(path, entries)
    if is_one_station(entries):
        return readings_of_station(path, entries, 60 if options.interval == 60 else 10)
    return readings_in_json(path, entries, minutes)


def _table(path: Path, options: RainOptions) -> Readings | Stations:
    sheets = read_sheets(path)
    if len(of_mlit := [*filter(is_mlit, sheets)]) > 1:
        raise InputError(f"{path} has readings on several sheets. Save each as its own file.")
    if of_mlit:
        return readings_of_mlit(path, of_mlit[0])
    table = find_table(path, sheets, ("time", "end_utc", "日時", *TIME_COLUMNS, *LAT), units=True)
    return readings_in_table(table, options) if has_times(table) else stations_in_table(table)


def _place(readings: list[Readings], lists: list[Stations]) -> tuple[Doubles, list[Ints]]:
    """The (gauge, 2) positions, and for each file the gauge of each name, or -1."""
    locate = cache(lambda name: next(filter(None, (s.locate(name) for s in lists)), None))
    number_of: dict[tuple[float, float], int] = {}
    columns, unplaced = [], {}
    for file in readings:
        column = np.full(len(file.names), -1)
        for i, name in enumerate(file.names):
            other = file.other_names[i] if file.other_names else name
            if position := file.position(i) or locate(name) or locate(other):
                column[i] = number_of.setdefault(position, len(number_of))
            else:
                unplaced[name] = file.path
        if (column < 0).all():
            raise _no_positions(file, lists)
        columns.append(column)
    if unplaced:
        warnings.warn(
            f"{next(iter(unplaced.values()))}: {len(unplaced)} gauges have no position and were "
            f"left out: {_some([*unplaced])}. Add them to the table of stations.",
            InputWarning,
            stacklevel=3,
        )
    return np.array([*number_of]), columns


def _no_positions(file: Readings, lists: list[Stations]) -> InputError:
    cause = f"are not listed in {lists[0].path}" if lists else "have no positions"
    return InputError(
        f"{file.path}: its gauges ({_some(file.names)}) {cause}. Give --stations a table with "
        "the columns station, lat and lon, or JMA's amedastable.json."
    )


def _some(names: Sequence[str]) -> str:
    return ", ".join(names[:5]) + (", ..." if len(names) > 5 else "")


def _frames(
    parts: list[tuple[Readings, Ints]], minutes: float, gauges: Gauges, unattended: bool
) -> list[Frame]:
    ends = np.unique(np.concatenate([np.unique(file.stamps) for file, _ in parts]))
    if len(ends) * len(gauges.lat) > MAX_READINGS:
        raise InputError(
            f"{parts[0][0].path} and the other gauge files span over {MAX_READINGS:,} readings. "
            "Run a shorter period at a time."
        )
    rain = np.full((len(ends), len(gauges.lat)), np.nan, np.float32)
    source = np.zeros(len(ends), int)
    for number, (file, column) in enumerate(parts):
        _enter(rain, ends, file, column, unattended)
        source[np.searchsorted(ends, file.stamps)] = number
    if len(silent := np.flatnonzero(np.isnan(rain).all(axis=1))):
        warnings.warn(
            f"{parts[source[silent[0]]][0].path}: no gauge has a reading at {len(silent)} times, "
            f"first at {show_time(ends[silent[0]])}. Rain is unknown then.",
            InputWarning,
            stacklevel=3,
        )
    length, extent = np.timedelta64(round(minutes * 60), "s"), gauges.extent
    # Each frame holds its own row alone, so that a few of them pickle small.
    frames = []
    for end, number, row in zip(ends, source, rain, strict=True):
        read, known = GaugeRain(gauges, row), int(np.isfinite(row).sum())
        frames.append(Frame(end - length, end, parts[number][0].path, extent, read, readings=known))
    return frames


def _enter(rain: Floats, ends: Times, file: Readings, column: Ints, unattended: bool) -> None:
    """Put one file's readings among the others. A repeat must agree, unless it may revise."""
    time, name = np.broadcast_arrays(np.searchsorted(ends, file.stamps), file.gauge)
    used = (column[name] >= 0) & ~np.isnan(file.values)
    place, values = (time[used], column[name[used]]), file.values[used]
    before = rain[place]
    rain[place] = values
    other = np.where(np.isnan(before) | unattended, rain[place], before)
    if len(clashes := np.flatnonzero(np.abs(other - values) > 1e-3)):
        at = clashes[0]
        raise InputError(
            f"{file.where(np.nonzero(used)[0][at])}: gauge {file.names[name[used][at]]} has "
            f"{values[at]:g} mm at {show_time(ends[place[0][at]])}, but another reading of that "
            f"place and time has {other[at]:g} mm. Remove one of them."
        )


def _one_after_another(series: list[list[Frame]]) -> list[Frame]:
    """Series of different intervals may follow each other, but cannot be blended."""
    series.sort(key=lambda frames: frames[0].start)
    for earlier, later in pairwise(series):
        if later[0].start < earlier[-1].end:
            a, b = ((frame.end - frame.start) / MINUTE for frame in (earlier[-1], later[0]))
            raise InputError(
                f"{earlier[-1].path} has rain per {a:g} minutes and {later[0].path} per {b:g} "
                "minutes, at the same times. Sum them to one interval, or leave one out."
            )
    return [frame for frames in series for frame in frames]
