"""Downloaded zips, which are looked over before a reader unpacks them."""

import zipfile
from collections.abc import Callable
from pathlib import Path, PureWindowsPath
from typing import TypeVar

from ..errors import InputError
from .web import Progress, Web, changed

MOST_MEMBERS = 200
MOST_GROWTH = 10  # unpacked, a zip may take this many times the bytes allowed for its download

T = TypeVar("T")


def read_zip(
    web: Web,
    url: str,
    read: Callable[[Path], T],
    *,
    most_bytes: int,
    progress: Progress | None = None,
) -> T:
    """What `read` makes of the zip. One that is refused does not stay in the cache."""
    path = web.download(url, most_bytes=most_bytes, progress=progress)
    try:
        _look_over(path, MOST_GROWTH * most_bytes)
        return read(path)
    except InputError as error:
        path.unlink(missing_ok=True)
        raise changed(url, cause_of(error, path)) from None


def expect_zip(web: Web, url: str) -> str:
    """For a check of a file that is too large to fetch for it."""
    if web.peek(url, 4) != b"PK\x03\x04":
        raise changed(url, "the answer is not a zip")
    return f"{url.rpartition('/')[2]} begins as a zip; its contents were not tried"


def cause_of(error: InputError, path: Path) -> str:
    """A reader's first sentence. Its remedy is for those who made the file."""
    return str(error).replace(str(path), "the file").split(". ")[0].rstrip(".")


def _look_over(path: Path, most_bytes: int) -> None:
    try:
        with zipfile.ZipFile(path) as archive:
            members = archive.infolist()
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        raise InputError("the answer is not a zip.") from None
    # zipfile unpacks no more of a member than the size that is declared here.
    if len(members) > MOST_MEMBERS or sum(member.file_size for member in members) > most_bytes:
        raise InputError(f"the zip holds over {MOST_MEMBERS} files or {most_bytes:,} bytes.")
    for member in members:
        name = PureWindowsPath(member.filename)  # which knows both kinds of slash
        if name.anchor or ".." in name.parts:
            raise InputError("a name in the zip leads out of its folder.")
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise InputError("the zip is packed in a way whose size cannot be capped.")
