"""Finished years on disk, from which an interrupted or extended run goes on."""

import zipfile
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from .... import __version__
from ....geodata.files.atomic import new_file
from .maxima import FIELDS, MISSING, Maxima

FORMAT = "amadoi-year 1"


@dataclass(frozen=True)
class YearStore:
    folder: Path
    stamps: dict[int, str]  # by year: all that its maxima depend on

    def save(self, year: int, maxima: Maxima) -> None:
        arrays: dict[str, Any] = {"stamp": self._stamp(year), **maxima}
        with new_file(self.folder / f"{year}.npz") as draft:
            np.savez_compressed(draft, **arrays)

    def load(self, year: int) -> Maxima | None:
        """None if the year was never finished, is damaged, or is of other inputs."""
        try:
            with (self.folder / f"{year}.npz").open("rb") as file, np.load(file) as stored:
                if stored["stamp"] == self._stamp(year):
                    return {name: stored[name] for name in FIELDS | MISSING}
        except (EOFError, FileNotFoundError, KeyError, ValueError, zipfile.BadZipFile, zlib.error):
            pass
        return None

    def _stamp(self, year: int) -> str:
        return f"{FORMAT} {__version__} {year} {self.stamps[year]}"
