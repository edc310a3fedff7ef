"""Finished years on disk, from which an interrupted or extended run goes on."""

import zipfile
import zlib
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ... import __version__
from ...geodata.files.atomic import new_file
from ...kernels.arrays import Array


@dataclass(frozen=True)
class YearStore:
    folder: Path
    format: str  # its name and version
    names: Collection[str]  # of a year's arrays
    stamps: dict[int, str]  # by year: all that its arrays depend on
    prefix: str = ""  # of the files, so that commands can share a folder

    def save(self, year: int, arrays: Mapping[str, Array]) -> None:
        stamped: dict[str, Any] = {"stamp": self._stamp(year), **arrays}
        with new_file(self._path(year)) as draft:
            np.savez_compressed(draft, **stamped)

    def load(self, year: int) -> dict[str, Array] | None:
        """None if the year was never finished, is damaged, or is of other inputs."""
        try:
            with self._path(year).open("rb") as file, np.load(file) as stored:
                if stored["stamp"] == self._stamp(year):
                    return {name: stored[name] for name in self.names}
        except (EOFError, FileNotFoundError, KeyError, ValueError, zipfile.BadZipFile, zlib.error):
            pass
        return None

    def discard(self) -> None:
        """Delete the years, and the folder if they were all that it held."""
        for year in self.stamps:
            self._path(year).unlink(missing_ok=True)
        with suppress(OSError):
            self.folder.rmdir()

    def _path(self, year: int) -> Path:
        return self.folder / f"{self.prefix}{year}.npz"

    def _stamp(self, year: int) -> str:
        return f"{self.format} {__version__} {year} {self.stamps[year]}"
