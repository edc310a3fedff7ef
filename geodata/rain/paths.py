"""From files, folders and globs to a list of files. Nothing is opened yet."""

import glob
import os
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from ..errors import InputError

Paths = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]
Skip = Callable[[InputError], object]

_ZARR = ("zarr.json", ".zgroup")
# What Office, Windows, macOS and file servers leave in folders, and what is still being fetched.
_LITTER = {"thumbs.db", "ehthumbs.db", "desktop.ini", "$recycle.bin", "system volume information"}
_LITTER |= {"__macosx", "@eadir", "icon\r", "lost+found"}
_UNFINISHED = (".part", ".partial", ".crdownload", ".download", ".filepart", ".aria2", ".tmp", "~")


def is_skipped(name: str) -> bool:
    """Whether a file in a folder, glob or archive is hidden, unfinished, or a program's own."""
    return name.startswith(".") or name.lower().endswith(_UNFINISHED) or _is_litter(name)


def _is_litter(name: str) -> bool:
    return name.startswith("~$") or name.lower() in _LITTER


def files_under(folder: Path, skip: Skip | None = None) -> Iterator[Path]:
    """Each file or Zarr store in a folder and its subfolders, but for those that are skipped.

    A folder that cannot be read is an error, which goes to `skip` if that is given.
    """
    return _walk(folder, frozenset(), skip)


def expand(names: list[str | os.PathLike[str]]) -> dict[Path, bool]:
    """Each file or Zarr store once, and whether it was named itself."""
    found: dict[Path, bool] = {}
    for name in names:
        if len(names) > 1 and _is_litter(Path(name).name):
            continue  # a shell has expanded a glob
        pattern = os.path.expanduser(name)  # noqa: PTH111, Path's fails on a name such as ~$a.xlsx
        path = Path(pattern).absolute()  # a dask worker has a working folder of its own
        if os.path.lexists(path):
            matches = [path]
        else:
            hits = glob.glob(pattern, recursive=True)  # noqa: PTH207, Path.glob needs a root
            matches = [
                Path(hit).absolute() for hit in sorted(hits) if not _is_skipped_hit(hit, pattern)
            ]
        files = [file for match in matches for file in files_under(match)]
        if not files:
            cause = "the folder is empty" if matches else "no such file or folder"
            raise InputError(f"{name}: {cause}. Check the path to the rain.")
        for file in files:
            found[file] = found.get(file, False) or file == path
    return found


def _is_skipped_hit(hit: str, pattern: str) -> bool:
    """Not if the glob itself asks for such names, as *.tmp does."""
    return is_skipped(Path(hit).name) and not is_skipped(Path(pattern).name)


def _walk(path: Path, above: frozenset[Path], skip: Skip | None) -> Iterator[Path]:
    if not path.is_dir() or _is_zarr(path):
        yield path
    elif (real := path.resolve()) not in above:  # a link may lead back up
        try:
            entries = sorted(os.scandir(path), key=lambda entry: entry.name)
        except OSError as error:
            fault = InputError(f"{path}: cannot be read ({error.strerror}). Check it.")
            if skip is None:
                raise fault from None
            skip(fault)
            return
        for entry in entries:
            if is_skipped(entry.name):
                continue
            if entry.is_dir():
                yield from _walk(path / entry.name, above | {real}, skip)
            elif entry.is_file() or entry.is_symlink():
                yield path / entry.name


def _is_zarr(folder: Path) -> bool:
    return any(os.access(folder / name, os.F_OK) for name in _ZARR)
