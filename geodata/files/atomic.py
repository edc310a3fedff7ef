"""Writes that happen whole or not at all: write anew, sync, rename."""

import errno
import os
import shutil
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ..errors import InputError

DRAFT_PREFIX = ".draft-"
WINDOWS = os.name == "nt"
# On Windows nothing that is open can be renamed. A virus scanner or a reader soon lets go.
PAUSES = (0.02, 0.05, 0.1, 0.3, 0.5, 1.0)  # seconds


def sync(path: Path) -> None:
    """Force one file, or one folder's list of names, to disk."""
    # Windows cannot open a folder, and syncs only what is open for writing.
    if WINDOWS and (path.is_dir() or not os.access(path, os.W_OK)):
        return
    descriptor = os.open(path, os.O_RDWR if WINDOWS else os.O_RDONLY)
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno != errno.EINVAL or not path.is_dir():  # a Windows share cannot either
            raise
    finally:
        os.close(descriptor)


def move(source: Path, target: Path) -> None:
    """Rename, over a file if there is one. A refusal names whichever of the two is no draft."""
    for pause in (*PAUSES * WINDOWS, None):
        try:
            source.replace(target)
            return
        except PermissionError as error:
            if pause is None:
                is_aside = any(part.startswith(DRAFT_PREFIX) for part in target.parts[-2:])
                locked = source if is_aside else target
                what = "a file in it" if locked.is_dir() else "it"
                cause = (
                    f"cannot be replaced, since {what} is open in another program, such as Excel, "
                    "or is read-only. Close it and run again"
                )
                raise PermissionError(error.errno, cause, str(locked)) from None
            time.sleep(pause)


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
        move(draft, path)
        sync(path.parent)
    except OSError as error:
        error.filename = error.filename or str(path)  # a failed write names no file
        raise
    finally:
        draft.unlink(missing_ok=True)


@contextmanager
def new_folder(path: Path, products: tuple[str, ...] = ()) -> Iterator[Path]:
    """Yield an empty folder to fill. Its content reaches `path` only if the block succeeds.

    A new `path` appears in one rename. In an existing one each entry is replaced whole, and if one
    cannot be, the others are put back. Other files there are the user's and stay, except the
    `products` that an earlier run left.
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
            move(draft, path)
        sync(draft.parent)
    except OSError as error:
        error.filename = error.filename or str(path)
        raise
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def _merge(draft: Path, folder: Path, products: tuple[str, ...]) -> None:
    names = {entry.name for entry in draft.iterdir()}
    (aside := draft_beside(draft)).mkdir()
    begun = []
    try:
        for name in sorted(names | set(products)):
            begun.append(name)
            _set_aside(folder / name, aside / name, is_replaced=(draft / name).is_file())
            if name in names:
                move(draft / name, folder / name)
    except BaseException:
        for name in reversed(begun):
            old, is_placed = aside / name, name in names and not (draft / name).exists()
            if is_placed and not (old.is_file() and (folder / name).is_file()):
                move(folder / name, draft / name)
            if os.path.lexists(old) and (is_placed or not os.path.lexists(folder / name)):
                move(old, folder / name)
        shutil.rmtree(aside, ignore_errors=True)  # not reached if something could not go back
        raise
    shutil.rmtree(aside, ignore_errors=True)


def _set_aside(old: Path, kept: Path, is_replaced: bool) -> None:
    """Where it can, a file stays in place too, so that no reader or crash finds it absent."""
    if is_replaced and old.is_file() and not WINDOWS:  # there, a link to an open file would stay
        with suppress(OSError):
            os.link(old, kept, follow_symlinks=False)
            return
    if os.path.lexists(old):
        move(old, kept)
