"""From files, folders and globs to a list of files. Nothing is opened yet."""

import glob
import os
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from ..errors import InputError

Paths = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]
Skip = Callable[[InputError], object]

_ZARR = ("zarr.json", ".zgroup")


def files_under(folder: Path, skip: Skip | None = None) -> Iterator[Path]:
    """Each file or Zarr store in a folder and its subfolders, but for hidden ones.

    A folder that cannot be read is an error, which goes to `skip` if that is given.
    """
    return _walk(folder, frozenset(), skip)


def expand(names: list[str | os.PathLike[str]]) -> dict[Path, bool]:
    """Each file or Zarr store once, and whether it was named itself."""
    found: dict[Path, bool] = {}
    for name in names:
        # Absolute, because a dask worker has a working folder of its own.
        path = Path(name).expanduser().absolute()
        if os.path.lexists(path):
            matches = [path]
        else:
            pattern = str(Path(name).expanduser())
            hits = glob.glob(pattern, recursive=True)  # noqa: PTH207, Path.glob needs a root
            matches = [Path(hit).absolute() for hit in sorted(hits)]
        files = [file for match in matches for file in files_under(match)]
        if not files:
            cause = "the folder is empty" if matches else "no such file or folder"
            raise InputError(f"{name}: {cause}. Check the path to the rain.")
        for file in files:
            found[file] = found.get(file, False) or file == path
    return found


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
            if entry.name.startswith("."):
                continue
            if entry.is_dir():
                yield from _walk(path / entry.name, above | {real}, skip)
            elif entry.is_file() or entry.is_symlink():
                yield path / entry.name


def _is_zarr(folder: Path) -> bool:
    return any(os.access(folder / name, os.F_OK) for name in _ZARR)
