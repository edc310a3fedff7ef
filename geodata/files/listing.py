"""From the files, folders and globs that a user names to the data sets among them."""

import glob
import os
from collections.abc import Iterable, Sequence
from pathlib import Path, PurePath
from typing import TypeVar

from ..errors import InputError

Names = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]
_P = TypeVar("_P", bound=PurePath)

TABLES = (".csv", ".tsv", ".xlsx", ".gz")
SHAPES = (".shp", ".gpkg", ".geojson", ".json", ".fgb")
RASTERS = (".tif", ".tiff", ".img", ".asc", ".hgt", ".bil", ".nc")
# 国土数値情報 N03 comes with a second copy, dissolved to prefectures, and W05 with its nodes.
_EXTRAS = ("_prefecture", "_subprefecture", "_rivernode")


def find_files(names: Names, suffixes: Sequence[str], what: str) -> list[Path]:
    """Each file once. Of folders and globs, only the files that end in one of `suffixes`.

    A folder without such files is left to its reader, since some formats are folders.
    """
    found: dict[Path, Path] = {}
    for name in [names] if isinstance(names, str | os.PathLike) else names:
        path = Path(name).expanduser()
        files = [path] if path.is_file() else _matches(path, suffixes)
        if not files:
            raise InputError(f"{name} does not exist. Check the path of the {what}.")
        found |= {file.resolve(): file for file in files}
    return list(found.values())


def _matches(pattern: Path, suffixes: Sequence[str]) -> list[Path]:
    hits = [pattern] if pattern.is_dir() else glob.glob(str(pattern), recursive=True)  # noqa: PTH207
    matches = sorted(map(Path, hits))
    files = [match for match in matches if match.is_file() and not is_hidden(Path(match.name))]
    for folder in filter(Path.is_dir, matches):
        below = (file for file in sorted(folder.rglob("*")) if file.is_file())
        files += [file for file in below if not is_hidden(file.relative_to(folder))]
    return data_sets(files, suffixes) or matches


def is_hidden(name: PurePath) -> bool:
    """Also the lock file that Excel keeps beside an open workbook, and what macOS adds to a zip."""
    return any(part.startswith((".", "~$", "__MACOSX")) for part in name.parts if part != "..")


def data_sets(files: Iterable[_P], suffixes: Sequence[str]) -> list[_P]:
    """Those with one of `suffixes`. Of shapes that come in several formats, the first format."""
    known = [file for file in files if file.suffix.lower() in suffixes]
    known = [file for file in known if not file.stem.lower().endswith(_EXTRAS)] or known
    rank = {file: SHAPES.index(end) for file in known if (end := file.suffix.lower()) in SHAPES}
    first = {file.with_suffix(""): file for file in sorted(rank, key=rank.__getitem__)[::-1]}
    return [file for file in known if file not in rank or file == first[file.with_suffix("")]]


def named(paths: Sequence[Path]) -> str:
    """For a message about them all, as a singular subject."""
    return str(paths[0]) if len(paths) == 1 else f"{paths[0]} (with {len(paths) - 1:,} more)"
