"""JMA's run-length rain: analysed rain (解析雨量), its forecast (降水短時間予報) and radar."""

import hashlib
import warnings
from dataclasses import dataclass
from functools import lru_cache
from typing import BinaryIO, NamedTuple

from .....kernels.arrays import Floats
from ....errors import InputWarning
from ....mesh import Window
from ....times import HOUR, MINUTE
from ...frame import Frame, Target, enclosing
from ...source import Source, changed, damaged
from .runlength_field import read_on_mesh, tile_of
from .sections import Field, fields_of_message

CENTRE = 34  # Tokyo


class Product(NamedTuple):
    minutes: int
    units: str


# The radar's header says accumulation, but its values are intensities.
PRODUCTS = {
    (0, 1, 200): Product(60, "mm"),
    (0, 1, 201): Product(10, "mm/h"),
    (0, 1, 203): Product(5, "mm/h"),
}


def is_rain(field: Field) -> bool:
    return field.is_run_length and field.parameter in PRODUCTS


def jma_frames(fields: list[Field]) -> list[Frame]:
    """A frame for each time in each message, of fields that are all JMA's rain."""
    if not all(field.is_operational for field in fields):
        warnings.warn(
            f"{fields[0].source}: is marked as test data, so its rain may not be real.",
            InputWarning,
            stacklevel=2,
        )
    tiles: dict[tuple[int, bytes], list[Field]] = {}
    for field in fields:
        tiles.setdefault((field.message, _product(field)), []).append(field)
    return [_frame(group) for group in tiles.values()]


def _product(field: Field) -> bytes:
    """What the tiles of a field share: section 4 up to the period, without JMA's flags."""
    return field.product[7:53]


def _frame(tiles: list[Field]) -> Frame:
    first = tiles[0]
    start, end = first.period()
    product = PRODUCTS[first.parameter]
    if end - start != product.minutes * MINUTE:
        raise damaged(
            first.source,
            f"a {product.minutes}-minute product claims {(end - start) / MINUTE:g} minutes",
        )
    if len({field.grid for field in tiles}) < len(tiles):
        raise damaged(first.source, "one message holds the same time and place twice")
    factor = float((end - start) / HOUR) if product.units == "mm/h" else 1.0
    extent = _shared(enclosing(tile_of(field).window for field in tiles))
    reader = _Reader(first.source, first.message, _product(first), factor)
    issued = first.reference
    return Frame(start, end, first.source.path, extent, reader, issued if end > issued else None)


@lru_cache(maxsize=16)
def _shared(extent: Window) -> Window:
    """One object for equal extents, which a pickle then holds once."""
    return extent


@dataclass(frozen=True, slots=True)
class _Reader:
    source: Source
    message: int
    product: bytes
    factor: float

    def __call__(self, target: Target) -> Floats:
        with self.source.open() as stream:
            return read_on_mesh(self._fields(stream), stream, target, self.factor)

    def digest(self) -> bytes:
        """The same for a copy of the field, and far cheaper than decoding it."""
        digest = hashlib.sha256()
        with self.source.open() as stream:
            for field in self._fields(stream):
                stream.seek(field.offset)
                digest.update(self.product + field.grid + field.packing + stream.read(field.size))
        return digest.digest()

    def _fields(self, stream: BinaryIO) -> list[Field]:
        # Headers are read again, not kept: frames stay small, and a replaced file is noticed.
        every = fields_of_message(self.source, stream, self.message)
        if not (fields := [f for f in every if is_rain(f) and _product(f) == self.product]):
            raise changed(self.source)
        return fields
