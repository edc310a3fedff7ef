"""What a job has published, as far as a server may show it. Nothing here writes."""

import json
import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from functools import lru_cache
from pathlib import Path

import numpy as np
import pandas as pd

from ...geodata.errors import InputError
from ...geodata.times import from_datetime
from ..cycle.outputs.outbox import BULLETIN, LATEST, latest_folder

MEDIA_TYPES = {
    ".csv": "text/csv",
    ".gpkg": "application/geopackage+sqlite3",
    ".html": "text/html",
    ".json": "application/json",
    ".tif": "image/tiff; application=geotiff",
    ".xml": "application/xml",
}
_PLAIN_NAME = re.compile(r"\w[\w.-]{0,99}", re.ASCII)  # so never hidden, and never a path


@dataclass(frozen=True)
class Cycle:
    folder: str
    written: int  # tells it from a folder of the same name that was deleted
    time: str
    rain_until: np.datetime64
    gaps: list[tuple[np.datetime64, np.datetime64]]  # that no rain file covers
    forecast: str  # its kind
    levels: pd.DataFrame
    files: list[str]


def published_file(out: Path, folder: str, name: str) -> Path | None:
    """A product in a cycle's folder, which may be called `latest`. No other link is followed."""
    if folder == LATEST:
        folder = found.name if (found := latest_folder(out)) else ""
    if not (_PLAIN_NAME.fullmatch(folder) and _PLAIN_NAME.fullmatch(name)):
        return None
    path = out.resolve() / folder / name
    with suppress(OSError, RuntimeError):  # unreadable, or a circle of links
        of_a_cycle = path.with_name(BULLETIN).is_file() and path.suffix in MEDIA_TYPES
        if of_a_cycle and path.is_file() and path.resolve() == path:
            return path
    return None


def newest_cycle(out: Path) -> Cycle | None:
    if (folder := latest_folder(out)) is None:
        return None
    try:
        if (path := published_file(out, folder.name, BULLETIN)) is None:
            raise ValueError("it is missing, or a link")
        return _read_cycle(path, path.stat().st_mtime_ns)
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(
            f"{folder.name}/{BULLETIN} is damaged ({error}). The next rain replaces it."
        ) from None


@lru_cache(maxsize=1)
def _read_cycle(path: Path, written: int) -> Cycle:
    bulletin, folder = json.loads(path.read_bytes()), path.parent
    names = sorted(entry.name for entry in folder.iterdir())
    return Cycle(
        folder.name,
        written,
        bulletin["time"],
        _time(bulletin["rain_until"]),
        [(_time(gap["start"]), _time(gap["end"])) for gap in bulletin.get("gaps", [])],
        bulletin["forecast"]["kind"],
        pd.DataFrame(bulletin["levels"])[["area_code", "hazard", "level", "quality"]],
        [name for name in names if published_file(folder.parent, folder.name, name)],
    )


def _time(text: str) -> np.datetime64:
    return from_datetime(datetime.fromisoformat(text))
