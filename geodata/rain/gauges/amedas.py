"""AMeDAS JSON from JMA's website: every station at one time, or one station at many."""

import json
import re
import sys
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from ....kernels.arrays import Floats
from ...errors import InputError
from ...files.sheets import decode, read_bytes
from ...times import JST, MINUTE, from_datetime
from .readings import Readings

ELEMENTS = {10: "precipitation10m", 60: "precipitation1h"}
GOOD_FLAGS = (0, 1)  # normal and nearly so (recalled)


def is_json(path: Path) -> bool:
    return path.name.lower().endswith((".json", ".json.gz"))


def read_json(path: Path) -> dict[str, Any]:
    """The entry of each station, by its number."""
    try:
        entries = json.loads(decode(read_bytes(path), path))
    except (json.JSONDecodeError, RecursionError) as error:
        raise InputError(f"{path} is damaged JSON ({error}). Fetch it again.") from None
    if not isinstance(entries, dict) or not all(isinstance(e, dict) for e in entries.values()):
        raise InputError(f"{path} is not AMeDAS JSON, which has an entry for each station number.")
    return entries


def _time(text: str) -> np.datetime64 | None:
    match = re.search(r"(?<!\d)(\d{12})(?:00)?(?!\d)", text)
    try:
        return from_datetime(
            datetime.strptime(match[1] if match else "", "%Y%m%d%H%M").replace(tzinfo=JST)
        )
    except ValueError:
        return None


def minutes_to_read(paths: Sequence[Path], interval: float | None) -> int:
    """The 10-minute rain if the files come that often, and otherwise the past hour's."""
    if interval is not None and interval in ELEMENTS:
        return int(interval)
    times = np.array([_time(path.name) for path in paths], "datetime64[s]")
    spacing = np.diff(np.unique(times[~np.isnat(times)]))
    return 10 if len(spacing) and np.mean(spacing == 10 * MINUTE) >= 0.5 else 60


def readings_in_json(path: Path, entries: dict[str, Any], minutes: int) -> Readings:
    if (time := _time(path.name)) is None:
        raise InputError(
            f"{path}: AMeDAS JSON has its time in its name alone. "
            "Keep JMA's name, such as 20230815090000.json, which is in JST."
        )
    element = ELEMENTS[minutes]
    pairs = {number: entry[element] for number, entry in entries.items() if element in entry}
    if not pairs:
        raise InputError(f"{path} holds no rain: no station has {element}. Check the file.")
    values = _values(path, element, [*pairs.values()]).reshape(1, -1)
    return Readings(
        path=path,
        where=lambda _: str(path),
        names=[sys.intern(number) for number in pairs],  # thousands of files repeat them
        gauge=np.arange(len(pairs), dtype=np.int32),
        stamps=np.array([[time]]),
        values=values,
        minutes=minutes,
        unit="mm",
    )


def is_one_station(entries: dict[str, Any]) -> bool:
    return bool(entries) and all(len(key) == 14 and _time(key) is not None for key in entries)


def readings_of_station(path: Path, entries: dict[str, Any], minutes: int) -> Readings:
    """A point file, with an entry for every 10 minutes. Hourly rain is taken on the hour."""
    element = ELEMENTS[minutes]
    entries = {key: entry for key, entry in entries.items() if int(key[10:12]) % minutes == 0}
    if not any(element in entry for entry in entries.values()):
        raise InputError(f"{path} holds no rain: no time has {element}. Check the file.")
    pairs = [entry.get(element, (None, None)) for entry in entries.values()]
    return Readings(
        path=path,
        where=lambda _: str(path),
        names=[_number(path, next(iter(entries.values())))],
        gauge=np.zeros(1, np.int32),
        stamps=np.array([[_time(key)] for key in entries]),
        values=_values(path, element, pairs).reshape(-1, 1),
        minutes=minutes,
        unit="mm",
    )


def _number(path: Path, entry: dict[str, Any]) -> str:
    try:
        return f"{int(entry['prefNumber']):02}{int(entry['observationNumber']):03}"
    except (KeyError, TypeError, ValueError, OverflowError):
        return path.absolute().parent.name  # as in JMA's addresses


def _values(path: Path, element: str, pairs: list[Any]) -> Floats:
    try:
        values = [
            value if flag is not None and float(flag) in GOOD_FLAGS else None
            for value, flag in pairs
        ]
        return np.array(values, np.float32).reshape(len(pairs))
    except (TypeError, ValueError):
        raise InputError(
            f"{path}: a value of {element} is not [value, flag]. Fetch it again."
        ) from None
