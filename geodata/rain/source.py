"""Where a file's bytes are: on disk, or inside gzip, tar and zip. Nothing is unpacked to disk."""

import gzip
import io
import re
import struct
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path, PurePosixPath
from typing import BinaryIO, NamedTuple

from ..errors import InputError
from . import limits

_PIECE = 2**24  # bytes unpacked at a time
_ZIP_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
_CUT_SHORT = re.compile(
    "truncated file|bad byte number|addr overflow"  # HDF5
    "|cannot reshape array|changing to a larger dtype|index 0 is out of bounds"  # NetCDF 3
    "|buffer size must be a multiple|Unexpected header"
    "|Failed to read directory|Cannot read TIFF header|IO error during reading"  # TIFF
)


class Truncated(InputError):
    """A file that ends early. It may still be being written."""


class NotRain(InputError):
    """A file that holds something else. It is skipped in a folder or a tar."""


def truncated(name: object) -> Truncated:
    return Truncated(
        f"{name}: the file is truncated. Wait until it is fully written, or fetch it again."
    )


def damaged(name: object, cause: object) -> InputError:
    return InputError(f"{name}: the file is damaged ({cause}). Fetch it again.")


def changed(name: object) -> InputError:
    return InputError(f"{name}: the file changed while it was being read. Run again.")


@contextmanager
def library_errors(name: object) -> Iterator[None]:
    """Put in our words whatever GDAL, HDF5, scipy or zarr raise over a bad file: it has no type."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        cause = " ".join(str(error.__cause__ or error).split()) or type(error).__name__
        raise (truncated(name) if _CUT_SHORT.search(cause) else damaged(name, cause)) from error


class Member(NamedTuple):
    name: str  # empty for a mere stretch of a file
    offset: int
    size: int


class Zipped(NamedTuple):
    name: str
    offset: int  # of its header
    packed_size: int
    size: int
    is_deflated: bool
    checksum: int


@dataclass(frozen=True, slots=True)
class Source:
    path: Path
    layers: tuple[Member | Zipped | None, ...] = ()  # from the outside in; None is gzip

    def __str__(self) -> str:
        return ", member ".join([str(self.path), *(m.name for m in self.layers if m and m.name)])

    @property
    def file_name(self) -> str:
        names = [self.path.name, *(PurePosixPath(m.name).name for m in self.layers if m and m.name)]
        return names[-1]

    def version(self) -> tuple[int, int, int]:
        """Changes when the file does, so that caches forget it."""
        with self._os_errors():
            status = self.path.stat()
        return status.st_ino, status.st_mtime_ns, status.st_size

    def inside(self, layer: Member | Zipped | None) -> "Source":
        if len(self.layers) >= limits.MAX_NESTING:
            raise InputError(
                f"{self}: archives are nested more than {limits.MAX_NESTING} deep. Unpack it."
            )
        return Source(self.path, (*self.layers, layer))

    def part(self, offset: int, size: int) -> "Source":
        """A stretch of the file, such as one GRIB message, under the same name."""
        if not self.layers and size == self.version()[2]:
            return self
        if size > limits.MAX_UNPACKED_BYTES:
            raise _too_large(self)
        return Source(self.path, (*self.layers, Member("", offset, size)))

    @contextmanager
    def open(self) -> Iterator[BinaryIO]:
        if not self.layers:
            with self._os_errors(), self.path.open("rb") as stream:
                yield stream
            return
        outer, member = Source(self.path, self.layers[:-1]), self.layers[-1]
        if member is None:
            yield io.BytesIO(_gunzip(outer, self.version()))
            return
        if isinstance(member, Zipped):
            yield io.BytesIO(_unzip(outer, member, self.version()))
            return
        with outer.open() as archive:
            archive.seek(member.offset)
            content = archive.read(member.size)
        yield io.BytesIO(content)

    def tar_members(self) -> list["Source"]:
        """The plain files of a tar."""
        found = []
        with self.open() as stream:
            size = stream.seek(0, io.SEEK_END)
            stream.seek(0)
            try:
                with tarfile.open(fileobj=stream, mode="r:") as archive:
                    for count, entry in enumerate(archive, 1):
                        self._check_member(count, entry.size)
                        if entry.isfile() and not entry.issparse():
                            found.append(Member(entry.name, entry.offset_data, entry.size))
                    end = archive.offset
            except (tarfile.TarError, ValueError) as error:
                if isinstance(error, InputError):
                    raise
                cut = size < tarfile.BLOCKSIZE or "end of data" in str(error)
                raise (truncated(self) if cut else damaged(self, error)) from None
            # tarfile stops quietly at a cut or damaged header; a whole tar closes with zeros.
            stream.seek(end)
            if len(closing := stream.read(tarfile.BLOCKSIZE)) < tarfile.BLOCKSIZE:
                raise truncated(self)
            if any(closing):
                raise damaged(self, "a tar header is unreadable")
        return [self.inside(member) for member in found]

    def zip_members(self) -> list["Source"]:
        with self.open() as stream:
            size = stream.seek(0, io.SEEK_END)
            try:
                with zipfile.ZipFile(stream) as archive:
                    entries = [entry for entry in archive.infolist() if not entry.is_dir()]
            except (zipfile.BadZipFile, NotImplementedError, ValueError, IndexError) as error:
                cut = "not a zip" in str(error)  # its table of contents comes last
                raise (truncated(self) if cut else damaged(self, error)) from None
        if sum(entry.compress_size for entry in entries) > size:
            raise damaged(self, "its members overlap")
        for count, entry in enumerate(entries, 1):
            self._check_member(count, entry.file_size)
            if entry.flag_bits & 1 or entry.compress_type not in _ZIP_METHODS:
                raise InputError(f"{self}: has a password or an unusual packing. Unpack it.")
        return [
            self.inside(
                Zipped(
                    e.filename,
                    e.header_offset,
                    e.compress_size,
                    e.file_size,
                    e.compress_type == zipfile.ZIP_DEFLATED,
                    e.CRC,
                )
            )
            for e in entries
        ]

    def _check_member(self, count: int, size: int) -> None:
        if count > limits.MAX_MEMBERS:
            raise InputError(f"{self}: has more than {limits.MAX_MEMBERS:,} members. Unpack it.")
        if size > limits.MAX_UNPACKED_BYTES:
            raise _too_large(self)

    @contextmanager
    def _os_errors(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            if error.errno is None:  # not the system's: HDF5 raises this type over bad content
                raise
            raise InputError(f"{self}: cannot be read ({error.strerror}). Check it.") from None


def _too_large(source: Source) -> InputError:
    return InputError(
        f"{source}: unpacks to more than the {limits.MAX_UNPACKED_BYTES:,} bytes accepted. "
        "Unpack it first."
    )


@lru_cache(maxsize=2)  # a .tar.gz, and the .gz in it that is being read
def _gunzip(source: Source, version: object) -> bytes:
    with source.open() as packed, gzip.GzipFile(fileobj=packed) as stream:
        try:
            content = stream.read(_PIECE)
            # Measure a large stream before holding it: the size that gzip states proves nothing.
            size = len(content)
            while size <= limits.MAX_UNPACKED_BYTES and (piece := stream.read(_PIECE)):
                size += len(piece)
            if size > limits.MAX_UNPACKED_BYTES:
                raise _too_large(source)
            if size > len(content):
                stream.seek(0)
                content = stream.read(size)
        except EOFError:
            raise truncated(source) from None
        except (gzip.BadGzipFile, zlib.error) as error:
            raise damaged(source, error) from None
    return content


@lru_cache(maxsize=2)
def _unzip(source: Source, member: Zipped, version: object) -> bytes:
    """Without zipfile, which would read the table of contents again for every member."""
    with source.open() as stream:
        try:
            stream.seek(max(member.offset, 0))
            name, extra = struct.unpack("<26xHH", stream.read(30))
            stream.seek(name + extra, io.SEEK_CUR)
            content = stream.read(member.packed_size)
            if member.is_deflated:  # no further than its stated size, which has been checked
                content = zlib.decompressobj(wbits=-15).decompress(content, member.size + 1)
        except (struct.error, zlib.error, OverflowError) as error:
            raise damaged(source, error) from None
    if (len(content), zlib.crc32(content)) != (member.size, member.checksum):
        raise damaged(source, f"{member.name} fails its checksum")
    return content
