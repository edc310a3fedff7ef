"""AMeDAS JSON from JMA's website: every station at one time, which the file's name gives."""

import json
import re
import sys
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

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


def time_in_name(path: Path) -> np.datetime64 | None:
    match = re.search(r"(?<!\d)(\d{12})(?:00)?(?!\d)", path.name)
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
    times = np.array([time_in_name(path) for path in paths], "datetime64[s]")
    spacing = np.diff(np.unique(times[~np.isnat(times)]))
    return 10 if len(spacing) and np.mean(spacing == 10 * MINUTE) >= 0.5 else 60


def readings_in_json(path: Path, entries: dict[str, Any], minutes: int) -> Readings:
    if (time := time_in_name(path)) is None:
        raise InputError(
            f"{path}: AMeDAS JSON has its time in its name alone. "
            "Keep JMA's name, such as 20230815090000.json, which is in JST."
        )
    element = ELEMENTS[minutes]
    pairs = {number: entry[element] for number, entry in entries.items() if element in entry}
    if not pairs:
        raise InputError(f"{path} holds no rain: no station has {element}. Check the file.")
    try:
        values = np.array(
            [[value if flag in GOOD_FLAGS else None for value, flag in pairs.values()]], np.float32
        ).reshape(1, len(pairs))
    except (TypeError, ValueError):
        raise InputError(
            f"{path}: a value of {element} is not [value, flag]. Fetch it again."
        ) from None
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
