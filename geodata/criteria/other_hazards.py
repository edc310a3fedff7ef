"""The criteria of the hazards other than rain, as a region holds and stores them."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, fields
from typing import NamedTuple, Self

import numpy as np

from ...kernels.arrays import Array, Bytes, Doubles


class Entry(NamedTuple):
    """A value for an area or a named place, or a tie between the two. Absent text is empty."""

    criterion: str
    level: int  # 0 where the criterion has no levels
    value: float  # NaN for a tie; infinity where none is set, on purpose
    source: str
    area: str  # a code
    zone: str
    place: str  # a gauge, a station or a forecast area
    kind: str  # of a gauge
    river: str


@dataclass(frozen=True, eq=False)
class OtherCriteria:
    """One plain array for each field of `Entry`."""

    criterion: Array
    level: Bytes
    value: Doubles  # not float32, in which a tide of 1.7 m would miss a criterion of 1.7 m
    source: Array
    area: Array
    zone: Array
    place: Array
    kind: Array
    river: Array

    @classmethod
    def of(cls, entries: Iterable[Entry] = ()) -> Self:
        rows, types = list(entries), {"level": np.uint8, "value": np.float64}
        return cls(
            *(
                np.array([getattr(row, name) for row in rows], types.get(name, np.str_))
                for name in Entry._fields
            )
        )

    def __iter__(self) -> Iterator[Entry]:
        return map(Entry, *(getattr(self, column.name).tolist() for column in fields(self)))

    def __len__(self) -> int:
        return len(self.value)
