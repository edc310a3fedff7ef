"""Criteria as they were given: rows for areas, cells or rivers."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ...kernels.arrays import Array, Bytes, Floats, Ints, Mask
from .kinds import ANY_EDITION, Key, Source
from .lines import NO_LINES, distinct_lines

# Fields that hold a position in a list of words, and the field that holds that list.
_WORDS = {"criterion": "criterion_names", "area": "area_codes", "river": "river_names"}
_LISTS = (*_WORDS.values(), "lines")


@dataclass(frozen=True, eq=False)
class Criteria:
    """Rows of criteria, as plain arrays. Of two rows for the same thing, the later counts.

    A stored region holds these fields as they are. Words and lines, which repeat in the millions
    of rows of a national table, are listed once, and a row holds their position or -1.
    """

    criterion: Ints  # in `criterion_names`
    level: Bytes
    edition: Ints  # int16; ANY_EDITION where untagged
    source: Bytes
    area: Ints  # in `area_codes`
    cell: Ints  # int32: a cell of the mesh, or -1
    river: Ints  # in `river_names`
    river_number: Ints  # int64, or -1
    value: Floats  # infinity: none is set, on purpose. Of a line, its lowest point
    line: Ints  # int32: in `lines`

    criterion_names: Array
    area_codes: Array
    river_names: Array
    lines: Floats  # (line, LINE_POINTS)

    @classmethod
    def empty(cls) -> Self:
        return cls.of("", 0, [])

    @classmethod
    def of(
        cls,
        criterion: ArrayLike,
        level: ArrayLike,
        value: ArrayLike,
        *,
        edition: ArrayLike = ANY_EDITION,
        source: ArrayLike = Source.PUBLISHED,
        area: ArrayLike = "",
        cell: ArrayLike = -1,
        river: ArrayLike = "",
        river_number: ArrayLike = -1,
        line: ArrayLike = -1,
        lines: Floats = NO_LINES,
    ) -> Self:
        """A row for each value, unchecked. Any other column may be one entry that serves all."""
        values = np.asarray(value, np.float32)

        def column(entries: ArrayLike, dtype: type) -> Array:
            return np.full(len(values), entries, dtype)

        criterion, criterion_names = _listed(criterion)
        area, area_codes = _listed(area)
        river, river_names = _listed(river)
        return cls(
            criterion=column(criterion, np.int8),
            level=column(level, np.uint8),
            edition=column(edition, np.int16),
            source=column(source, np.uint8),
            area=column(area, np.int32),
            cell=column(cell, np.int32),
            river=column(river, np.int32),
            river_number=column(river_number, np.int64),
            value=values,
            line=column(line, np.int32),
            criterion_names=criterion_names,
            area_codes=area_codes,
            river_names=river_names,
            lines=lines,
        )

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        """The rows of all parts, in order, with each word and line in use listed once."""
        if not parts:
            return cls.empty()
        joined = {f.name: np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(cls)}
        for name, listing in (*_WORDS.items(), ("line", "lines")):
            sizes = [len(getattr(part, listing)) for part in parts]
            starts = np.repeat(np.cumsum([0, *sizes[:-1]]), [len(part) for part in parts])
            position = np.where(joined[name] < 0, -1, joined[name] + starts)
            used = np.bincount(position + 1, minlength=sum(sizes) + 1)[1:] > 0
            moved = np.full(sum(sizes) + 1, -1, joined[name].dtype)
            if name == "line":
                joined[listing], moved[:-1][used] = distinct_lines(joined[listing][used])
            else:
                moved[:-1][used], joined[listing] = _listed(joined[listing][used])
            joined[name] = moved[position]
        return cls(**joined)

    def __len__(self) -> int:
        return len(self.value)

    def take(self, rows: Ints | Mask) -> Self:
        names = (f.name for f in fields(self) if f.name not in _LISTS)
        return replace(self, **{name: getattr(self, name)[rows] for name in names})

    def is_any(self, *criteria: str) -> Mask:
        """Whether each row is of one of these criteria."""
        return np.isin(self.criterion_names, criteria)[self.criterion]

    def key(self, row: int) -> Key:
        return str(self.criterion_names[self.criterion[row]]), int(self.level[row])

    def with_values(self, key: Key, value: Floats) -> Self:
        """The same places, with values of another criterion."""
        criterion, level = np.zeros_like(self.criterion), np.full_like(self.level, key[1])
        names = np.array([key[0]])
        return replace(self, criterion=criterion, criterion_names=names, level=level, value=value)

    def split(self, rows: Ints) -> Iterator[tuple[Key, Ints]]:
        """For each criterion and level, the positions in `rows` that have it."""
        keys = self.criterion[rows].astype(np.uint8) * np.uint8(8) + self.level[rows]
        for group in np.split(np.argsort(keys, kind="stable"), np.cumsum(np.bincount(keys))):
            if len(group):
                yield self.key(rows[group[0]]), group


def _listed(words: ArrayLike) -> tuple[Ints, Array]:
    """Each word's position in a list of the distinct words, -1 if it is empty, and that list."""
    column = np.array(words, object, ndmin=1)
    column[column == ""] = None
    position, distinct = pd.factorize(column)
    return position, np.array(list(distinct), dtype=str)
