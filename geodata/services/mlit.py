"""MLIT's 国土数値情報: terrain (G04-a) and land use (L03-a) by sheet, rivers (W05) by prefecture.

A sheet is one cell of the first-order mesh, 1° by 40', and holds 80 by 80 of ours.
"""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from ...kernels.arrays import Floats, Ints
from .. import mesh
from ..errors import InputError
from ..files.rasters import read_terrain, read_urban
from ..mesh import Window
from ..rivers.reading import read_lines
from .web import Web
from .zips import expect_zip, read_zip

HOME = "https://nlftp.mlit.go.jp/ksj/"
TERRAIN = HOME + "gml/data/G04-a/G04-a-11/G04-a-11_{sheet}-jgd_GML.zip"
LAND_USE = HOME + "gml/data/L03-a/L03-a-21/L03-a-21_{sheet}-jgd2011_GML.zip"
RIVERS = HOME + "gml/data/W05/W05-{year}/W05-{year}_{prefecture}_GML.zip"
MOST_SHEET_BYTES = 20 << 20
MOST_RIVER_BYTES = 200 << 20
SMALL_SHEET = 3622  # Yonaguni

_RIVER_YEARS = {
    **dict.fromkeys(range(36, 40), "06"),
    **dict.fromkeys([*range(2, 8), *range(15, 19), *range(40, 48)], "07"),
    **dict.fromkeys([1, *range(25, 31)], "09"),
}


def sheets_of(cells: Ints) -> Ints:
    return mesh.to_code(cells) // 10_000


def window_of(*sheets: int) -> Window:
    corners = [sheet * 10_000 + corner for sheet in sheets for corner in (0, 7799)]
    return Window.around(mesh.from_code(corners))


def terrain(web: Web, sheet: int) -> Floats:
    """The sheet's mean elevations in metres, and NaN at sea."""
    return _sheet(web, TERRAIN, sheet, read_terrain)


def urban_share(web: Web, sheet: int) -> Floats:
    return _sheet(web, LAND_USE, sheet, read_urban)


def _sheet(web: Web, address: str, sheet: int, read: Callable[[Path, Window], Floats]) -> Floats:
    def values(path: Path) -> Floats:
        if np.isnan(found := read(path, window_of(sheet))).all():
            raise InputError(f"it has no cell of the sheet {sheet}.")
        return found

    return read_zip(web, address.format(sheet=sheet), values, most_bytes=MOST_SHEET_BYTES)


def rivers_address(prefecture: str) -> str:
    return RIVERS.format(year=_RIVER_YEARS.get(int(prefecture), "08"), prefecture=prefecture)


def river_lines(web: Web, prefecture: str) -> Path:
    """A zip that holds readable lines. Its terms allow no commercial use."""

    def checked(path: Path) -> Path:
        read_lines(path)
        return path

    return read_zip(web, rivers_address(prefecture), checked, most_bytes=MOST_RIVER_BYTES)


def check(web: Web) -> str:
    return f"{np.isfinite(terrain(web, SMALL_SHEET)).sum():,} heights in the sheet {SMALL_SHEET}"


def check_land_use(web: Web) -> str:
    return f"{np.isfinite(urban_share(web, SMALL_SHEET)).sum():,} cells in the sheet {SMALL_SHEET}"


def check_rivers(web: Web) -> str:
    return expect_zip(web, rivers_address("21"))
