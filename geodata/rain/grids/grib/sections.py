"""The messages of a GRIB file and the sections of GRIB2, read without their data.

Every length is checked. Octet n of a section, as WMO counts them, is index n - 1 here.
"""

import io
import struct
from collections.abc import Iterator
from datetime import datetime
from typing import BinaryIO, NamedTuple

import numpy as np

from ....errors import InputError
from ... import limits
from ...source import NotRain, Source, damaged, truncated

RUN_LENGTH = 200
_INDICATOR, _CLOSING = 16, b"7777"
_FOLLOWERS = {0: (1,), 1: (2, 3), 2: (3,), 3: (4,), 4: (5,), 5: (6,), 6: (7,), 7: (2, 3, 4)}
_SHORTEST = {1: 21, 2: 5, 3: 14, 4: 11, 5: 11, 6: 6, 7: 5}
_LONGEST_HEADER = 2**18  # the longest level table takes half of it
_SECONDS = {0: 60, 1: 3600, 2: 86400, 10: 3 * 3600, 11: 6 * 3600, 12: 12 * 3600, 13: 1}
# Where the end of the period stands, in product templates that have one. The last three are JMA's.
_PERIOD_AT = {8: 34, 11: 37, 50008: 34, 50009: 34, 50011: 34}
_INSTANTS = (0, 1)
_LONG_EDITION_1 = 2**23  # ECMWF counts longer messages in another way, which GDAL does not know


def signed(value: int, bits: int = 32) -> int:
    """GRIB2 writes integers as sign and magnitude."""
    sign = 1 << bits - 1
    return sign - value if value & sign else value


class Field(NamedTuple):
    """One field's headers, and where its data lies."""

    source: Source
    message: int  # its offset in the file
    discipline: int
    identification: bytes  # section 1
    grid: bytes  # section 3
    product: bytes  # section 4
    packing: bytes  # section 5
    has_bitmap: bool
    offset: int
    size: int

    @property
    def parameter(self) -> tuple[int, int, int]:
        return self.discipline, self.product[9], self.product[10]

    @property
    def centre(self) -> int:
        return int.from_bytes(self.identification[5:7])

    @property
    def points(self) -> int:
        return int.from_bytes(self.grid[6:10])

    @property
    def is_run_length(self) -> bool:
        return int.from_bytes(self.packing[9:11]) == RUN_LENGTH

    @property
    def is_operational(self) -> bool:
        return self.identification[19] != 1  # 1 is a test product

    @property
    def is_observed(self) -> bool:
        return self.identification[20] in (0, 6, 7)  # analysis, satellite, radar

    @property
    def template(self) -> int:
        return int.from_bytes(self.product[7:9])

    @property
    def reference(self) -> np.datetime64:
        return self._time(self.identification, 12)

    @property
    def process(self) -> int | None:
        """What was done over the period: 0 is a mean and 1 a sum. None for an instant."""
        at = _PERIOD_AT.get(self.template)
        return None if at is None else self.unpack(">B", self.product, at + 12)[0]

    def period(self) -> tuple[np.datetime64, np.datetime64]:
        """Start and end, which are the same for an instant."""
        if self.template in _INSTANTS:
            time = self.reference + self._duration(17)
            return time, time
        if self.template not in _PERIOD_AT:
            raise InputError(
                f"{self.source}: GRIB2 product template 4.{self.template} is not supported. "
                "Convert the file to CF NetCDF."
            )
        at = _PERIOD_AT[self.template]
        end = self._time(self.product, at)
        return end - self._duration(at + 14), end

    def unpack(self, layout: str, section: bytes, at: int) -> tuple[int, ...]:
        if at + struct.calcsize(layout) > len(section):
            raise damaged(self.source, f"section {section[4]} is too short")
        return struct.unpack_from(layout, section, at)

    def _time(self, section: bytes, at: int) -> np.datetime64:
        year, month, day, hour, minute, second = self.unpack(">H5B", section, at)
        try:
            return np.datetime64(datetime(year, month, day, hour, minute, second), "s")
        except ValueError:
            raise damaged(self.source, f"section {section[4]} holds no valid time") from None

    def _duration(self, at: int) -> np.timedelta64:
        unit, count = self.unpack(">BI", self.product, at)
        if unit not in _SECONDS or abs(signed(count)) * _SECONDS[unit] > 10**9:
            raise damaged(self.source, "section 4 holds no valid duration")
        return np.timedelta64(signed(count) * _SECONDS[unit], "s")


class Message(NamedTuple):
    offset: int
    size: int
    edition: int
    discipline: int


def messages(source: Source, stream: BinaryIO) -> Iterator[Message]:
    """Of either edition, since one file may hold both."""
    size = stream.seek(0, io.SEEK_END)
    offset = count = 0
    while offset < size:
        _check_count(count := count + 1, source)
        yield (message := _indicator(source, stream, offset))
        offset = stream.seek(offset + message.size)
        # Some writers pad each message with zeros or end it with a new line.
        following = stream.read(4096)
        offset += len(following) - len(following.lstrip(b"\0\r\n"))


def list_fields(source: Source, stream: BinaryIO) -> list[Field]:
    """Every field of every message of edition 2."""
    fields: list[Field] = []
    for message in messages(source, stream):
        for field in fields_of_message(source, stream, message.offset):
            fields.append(field)
            _check_count(len(fields), source)
    return fields


def _check_count(fields: int, source: Source) -> None:
    if fields > limits.MAX_GRIB_FIELDS:
        raise InputError(
            f"{source}: has more than the {limits.MAX_GRIB_FIELDS:,} fields accepted. Split it."
        )


def fields_of_message(source: Source, stream: BinaryIO, start: int) -> Iterator[Field]:
    """The fields of the message at `start`; none if it is of edition 1."""
    _, size, edition, discipline = _indicator(source, stream, start)
    if edition == 1:
        return
    end = start + size - len(_CLOSING)
    sections: dict[int, bytes] = {}
    offset, previous = start + _INDICATOR, 0
    while offset < end:
        stream.seek(offset)
        if len(head := stream.read(5)) < 5:
            raise truncated(source)
        length, number = struct.unpack(">IB", head)
        if number not in _FOLLOWERS[previous]:
            raise damaged(source, f"section {number} follows section {previous}")
        if not _SHORTEST[number] <= length <= min(end - offset, limits.MAX_UNPACKED_BYTES):
            raise damaged(source, f"section {number} claims {length:,} bytes")
        if number == 7:
            headers = sections[1], sections[3], sections[4], sections[5]
            has_bitmap = sections[6][5] != 255
            field = Field(source, start, discipline, *headers, has_bitmap, offset + 5, length - 5)
            limits.check_points(max(field.points, int.from_bytes(field.packing[5:9])), source)
            yield field
        else:
            sections[number] = head + stream.read(min(length, _LONGEST_HEADER) - 5)
        offset, previous = offset + length, number
    stream.seek(end)
    if previous != 7 or stream.read(len(_CLOSING)) != _CLOSING:
        raise damaged(source, "a message does not close with 7777")


def _indicator(source: Source, stream: BinaryIO, start: int) -> Message:
    size = stream.seek(0, io.SEEK_END)
    stream.seek(start)
    head = stream.read(_INDICATOR)
    if not b"GRIB".startswith(head[:4]):
        raise damaged(source, f"no GRIB message starts at byte {start:,}")
    if len(head) < _INDICATOR:
        raise truncated(source)
    if (edition := head[7]) not in (1, 2):
        raise NotRain(f"{source}: is GRIB edition {edition}. Convert it to GRIB2 or CF NetCDF.")
    length = int.from_bytes(head[8:] if edition == 2 else head[4:7])
    if edition == 1 and length >= _LONG_EDITION_1:
        raise InputError(f"{source}: has a GRIB1 field of over 8 MB. Fetch a smaller area.")
    if length < _INDICATOR + len(_CLOSING):
        raise damaged(source, f"a message claims {length} bytes")
    stream.seek(min(start + length, size) - len(_CLOSING))
    # A downloader may reserve the whole size first, which leaves zeros at the end.
    if start + length > size or not any(stream.read(len(_CLOSING))):
        raise truncated(source)
    return Message(start, length, edition, head[6])
