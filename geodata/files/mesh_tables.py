"""One value for each mesh code: from a table, or from 国土数値情報's G04-a and L03-a."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...kernels.arrays import Array, Doubles, Ints
from ..errors import InputError, warn
from ..mesh import Window
from .raster_tiles import MARKS_OF_NO_DATA, Sums
from .tables import Table

MESH_CODE = (
    "mesh_code", "mesh", "code", "格子番号", "メッシュコード", "3次メッシュコード",
    "三次メッシュコード", "地域メッシュコード", "メッシュ", "g04a_001", "g04c_001", "g04d_001",
    "l03a_001", "key_code",
)  # fmt: skip
# L03-a gives the area of each use in m², under these names or their first letters.
_BUILT_UP = ("建物用地", "道路", "鉄道", "幹線交通")
_OTHER_LAND = (
    "田", "他農用地", "その他の農", "森林", "荒地", "他用地", "その他の用", "河川", "海浜",
    "ゴルフ",
)  # fmt: skip


@dataclass(frozen=True, eq=False)
class CellValues:
    path: Path
    unit: str
    cells: Ints
    values: Doubles

    @property
    def low(self) -> float:
        return float(self.values.min(initial=np.inf))

    @property
    def high(self) -> float:
        return float(self.values.max(initial=-np.inf))

    def add_to(self, sums: Sums, window: Window, convert: Callable[[Array], Array]) -> None:
        index = window.index(self.cells)
        place = np.unravel_index(index[index >= 0], window.shape)
        np.add.at(sums.total, place, convert(self.values[index >= 0]))
        np.add.at(sums.weight, place, 1)
        sums.known[place] = True


def column_values(table: Table, names: Sequence[str]) -> CellValues:
    """The column with one of these names, or the only one beside the mesh code."""
    code = table.require(*MESH_CODE)
    if table.find("l03a_001"):
        raise InputError(
            f"{table.path} is land use from before 2009, whose columns differ from year to year. "
            "Give a later edition of L03-a to --urban."
        )
    others = [name for name in table.columns if name and name != code]
    named = [name for name in others if name.partition("(")[0].rstrip("%_") in names]
    column = (named or others)[0] if named or len(others) == 1 else table.require(*names)
    return _by_cell(table, table.numbers(column), table.unit(column) or column)


def is_land_use(table: Table) -> bool:
    return all(_uses(table, (name,)) for name in ("建物用地", "森林"))


def built_up_share(table: Table) -> CellValues:
    """Buildings, roads and railways, as a share of all but the sea and what was not surveyed."""

    def area(uses: tuple[str, ...]) -> Doubles:
        return np.asarray(np.nansum([*map(table.numbers, _uses(table, uses))], axis=0))

    built, land = area(_BUILT_UP), area(_BUILT_UP + _OTHER_LAND)
    percent = np.divide(100 * built, land, out=np.full(len(table), np.nan), where=land > 0)
    return _by_cell(table, percent, "%")


def _uses(table: Table, uses: tuple[str, ...]) -> list[str]:
    return [name for name in table.columns if name.startswith(uses)]


def _by_cell(table: Table, values: Doubles, unit: str) -> CellValues:
    if "-tky" in table.path.name:
        warn(
            f"{table.path} is on the old Tokyo datum, whose cells lie about 450 m from today's. "
            "Prefer the download whose name has jgd."
        )
    code = table.require(*MESH_CODE)
    # A finer mesh (500 m to 100 m) adds digits to the code of the 1 km cell that holds it.
    coarse = table.joined([code], lambda word: word[:8] if word.isdecimal() else word, code)
    known = ~np.isnan(values) & ~np.isin(values, MARKS_OF_NO_DATA)
    return CellValues(table.path, unit, coarse.cells(code)[known], values[known])
