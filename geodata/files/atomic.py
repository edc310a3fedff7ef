"""Writes that happen whole or not at all: write anew, sync, rename."""

import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..errors import InputError

DRAFT_PREFIX = ".draft-"


def sync(path: Path) -> None:
    """Force one file, or one folder's list of names, to disk."""
    if os.name == "nt" and path.is_dir():
        return  # Windows cannot open a folder
    descriptor = os.open(path, os.O_RDWR if os.name == "nt" else os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def draft_beside(path: Path) -> Path:
    """An unused hidden name on the same disk as `path`, with the same suffix."""
    return path.with_name(f"{DRAFT_PREFIX}{uuid.uuid4().hex[:12]}{path.suffix}")


@contextmanager
def new_file(path: Path) -> Iterator[Path]:
    """Yield a name to write to. The file replaces `path` only if the block succeeds."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = draft_beside(path)
    try:
        yield draft
        sync(draft)
        draft.replace(path)
        sync(path.parent)
    except OSError as error:
        error.filename = error.filename or str(path)  # a failed write names no file
        raise
    finally:
        draft.unlink(missing_ok=True)


@contextmanager
def new_folder(path: Path, products: tuple[str, ...] = ()) -> Iterator[Path]:
    """Yield an empty folder to fill. Its content reaches `path` only if the block succeeds.

    A new `path` appears in one rename. In an existing one each entry is replaced whole. Other
    files there are the user's and stay, except the `products` that an earlier run left.
    """
    path = path.resolve()
    if path.exists() and not path.is_dir():
        raise InputError(f"{path} is a file, but a folder is needed. Choose another name.")
    path.parent.mkdir(parents=True, exist_ok=True)
    merging = path.exists()
    draft = draft_beside(path / "folder" if merging else path)
    draft.mkdir()
    try:
        yield draft
        for entry in (*draft.rglob("*"), draft):
            sync(entry)
        if merging:
            _merge(draft, path, products)
        else:
            draft.rename(path)
        sync(draft.parent)
    except OSError as error:
        error.filename = error.filename or str(path)
        raise
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def _merge(draft: Path, folder: Path, products: tuple[str, ...]) -> None:
    names = {entry.name for entry in draft.iterdir()}
    for name in sorted(names | set(products)):
        old = folder / name
        if old.is_dir() or (name not in names and old.exists()):
            old.rename(draft_beside(draft / name))  # removed with the draft
        if name in names:
            (draft / name).replace(old)
