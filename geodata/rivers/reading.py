"""The files that describe rivers: lines, tables of river and cell, basins, and flow directions."""

import re
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import shapely

from ...kernels.arrays import Array, Ints
from .. import mesh
from ..errors import InputError
from ..files.listing import named
from ..files.shapes import read_shapes
from ..files.tables import Table, column_name, read_table
from ..mesh import Window
from ..names import plain_name
from .from_table import RiverCells
from .places import places
from .terrain import D8_STEPS

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

Source: TypeAlias = "Path | Sequence[Path] | GeoDataFrame"  # several files are joined

NUMBER_COLUMNS = ("河川番号", "river_number", "river")
NAME_COLUMNS = ("river_name", "name", "河川名", "河川名称", "w05_004", "名称", "nam", "river")
BASIN_COLUMNS = ("basin_name", "basin", "流域名", "w07_005", *NAME_COLUMNS, "水系名", "w07_004")
CELL_COLUMNS = (
    "mesh_code", "格子番号", "地域メッシュコード", "メッシュコード", "3次メッシュコード", "mesh",
)  # fmt: skip
NO_NAME = ("名称不明", "不明", "unk", "unknown", "-", "−", "-1", "−1")
_NUMERAL = re.compile(r"\d[\d\s.,eE+]*")  # but 1号排水路 is a name
HIGHEST_NUMBER = 99_999_999
NO_DIRECTION = (0, 247, 255)  # a sink; then pyflwdir's and ESRI's marks of no data
LINE_STRING, LINEAR_RING, MULTI_POINT = 1, 2, 4  # shapely's type ids


def read_river_cells(paths: Sequence[Path]) -> RiverCells:
    """Tables of mesh code and river number or name, such as JMA's criteria tables 1_2."""
    cells, names, numbers = zip(*map(_river_cells, paths), strict=True)
    cell, name = np.concatenate(cells), np.concatenate(names)
    numbered = [number for number in numbers if number is not None]
    if 0 < len(numbered) < len(paths):
        lacking = next(path for path, number in zip(paths, numbers, strict=True) if number is None)
        raise InputError(
            f"{lacking} has no river numbers, though other tables of rivers have. "
            "Give numbers in all of them, or in none."
        )
    river = np.concatenate(numbered) if numbered else label_names(name)[0]
    # JMA repeats a row for each area, and leaves some names blank.
    rows = np.lexsort((name == "", cell, river))
    rows = rows[np.unique((river << 32 | cell)[rows], return_index=True)[1]]
    if not len(rows := rows[river[rows] > 0]):
        raise InputError(
            f"{named(paths)} lists no rivers. Give a row for each river and mesh code."
        )
    river, cell, name = river[rows], cell[rows], name[rows]
    if len(given := np.flatnonzero(name != "")):
        same = mesh.find(river[given], river)
        name = np.where((name == "") & (same >= 0), name[given[same]], name)
    return RiverCells(river, cell, name, is_numbered=bool(numbered))


def _river_cells(path: Path) -> tuple[Ints, Array, Ints | None]:
    """Each row's cell, name and, if the table has them, number."""
    table = read_table(path, (*NUMBER_COLUMNS, *NAME_COLUMNS, *CELL_COLUMNS), units=True)
    cell = table.cells(table.require(*CELL_COLUMNS))
    table.require("river", *NUMBER_COLUMNS, *NAME_COLUMNS)
    of_number, of_name = table.find(*NUMBER_COLUMNS), table.find(*NAME_COLUMNS)
    if of_number and of_number == table.find("river"):  # which may hold either
        if not any(map(_NUMERAL.fullmatch, np.unique(table.text(of_number)).tolist())):
            of_number = None
        elif of_name == of_number:
            of_name = None
    name = _names(table.text(of_name) if of_name else np.full(len(cell), ""))
    return cell, name, _numbers(table, of_number, name) if of_number else None


def _numbers(table: Table, column: str, name: Array) -> Ints:
    """Zero for a row without a river."""
    number = np.fmax(table.numbers(column), 0)
    wrong = (number % 1 != 0) | (number > HIGHEST_NUMBER) | ((number == 0) & (name != ""))
    if wrong.any():
        row = int(np.argmax(wrong))
        raise InputError(
            f"{table.where(row)}: {str(table.text(column)[row])!r} is not a river number. "
            "Give a whole number of up to 8 digits, or drop the column to go by the names."
        )
    return number.astype(np.int64)


def label_names(names: Array) -> tuple[Ints, Array]:
    """A number for each name, shared by its spellings and 0 for none; and each number's name."""
    spellings, spelling = np.unique(np.append("", names), return_inverse=True)
    keys = [plain_name(name) for name in spellings.tolist()]
    _, first, label = np.unique(keys, return_index=True, return_inverse=True)
    return label[spelling[1:]].astype(np.int64), spellings[first]


def read_lines(source: Source) -> tuple[Array, Array]:
    """Single lines in degrees, and their names. Points among them are left out."""
    lines, names = map(np.concatenate, zip(*map(_lines, _each(source)), strict=True))
    # A river on a border may be in the files of both sides.
    first = np.sort(np.unique(shapely.to_wkb(lines), return_index=True)[1])
    return (lines[first], names[first]) if len(_each(source)) > 1 else (lines, names)


def _lines(source: "Path | GeoDataFrame") -> tuple[Array, Array]:
    parts, names = _shapes(source, NAME_COLUMNS)
    while (shapely.get_type_id(parts) >= MULTI_POINT).any():
        parts, row = shapely.get_parts(parts, return_index=True)
        names = names[row]
    keep = np.isin(shapely.get_type_id(parts), (LINE_STRING, LINEAR_RING))
    keep &= shapely.length(parts) > 0
    if not keep.any():
        raise InputError(
            f"{shown(source)} holds no lines. Give the rivers' centre lines (of 国土数値情報 W05, "
            "the Stream file), or a table of river and mesh code."
        )
    return parts[keep], names[keep]


def read_basins(source: Source) -> tuple[Array, Array]:
    """Polygons in degrees, and their names. One that has none is named by its place among them."""
    polygons, names = map(np.concatenate, zip(*map(_basins, _each(source)), strict=True))
    return polygons, np.array([name or f"basin {n}" for n, name in enumerate(names.tolist(), 1)])


def _basins(source: "Path | GeoDataFrame") -> tuple[Array, Array]:
    polygons, names = _shapes(source, BASIN_COLUMNS)
    if len(wrong := np.flatnonzero(~(shapely.area(polygons) > 0))):
        raise InputError(
            f"{shown(source)}: feature {wrong[0] + 1} is not a polygon. Give each basin as one."
        )
    return polygons, names


def paths_of(source: Source) -> list[Path]:
    return [each for each in _each(source) if isinstance(each, Path)]


def shown(source: Source) -> str:
    return named(paths) if (paths := paths_of(source)) else "The GeoDataFrame"


def _each(source: Source) -> "list[Path | GeoDataFrame]":
    return list(source) if isinstance(source, Sequence) else [source]


def _shapes(source: "Path | GeoDataFrame", aliases: tuple[str, ...]) -> tuple[Array, Array]:
    frame = read_shapes(source) if isinstance(source, Path) else source.to_crs("EPSG:4326")
    columns = {column_name(str(column)): column for column in frame.columns}
    column = next((columns[alias] for alias in aliases if alias in columns), None)
    names = [""] * len(frame) if column is None else frame[column].astype(object).fillna("")
    return frame.geometry.to_numpy(), _names(np.array([str(name).strip() for name in names], str))


def _names(text: Array) -> Array:
    words, word = np.unique(text, return_inverse=True)
    return np.array(["" if plain_name(w) in NO_NAME else w for w in words.tolist()], str)[word]


def read_directions(path: Path, window: Window) -> Array:
    """(lat, lon) D8 codes as ESRI and pyflwdir number them, and 0 where the grid has none."""
    import rasterio
    from rasterio.errors import NotGeoreferencedWarning, RasterioError

    try:
        with (
            warnings.catch_warnings(action="ignore", category=NotGeoreferencedWarning),
            rasterio.open(path) as raster,
        ):
            own, codes = _window_of(raster, path), raster.read(1, masked=True).filled(0).ravel()
    except RasterioError as error:
        raise InputError(
            f"{path} cannot be read as flow directions ({str(error).rstrip('.')}). Give a GeoTIFF."
        ) from None
    codes = np.where(np.isin(codes, NO_DIRECTION) | np.isnan(codes), 0, codes)
    if len(wrong := np.flatnonzero(~np.isin(codes, [0, *D8_STEPS]))):
        raise InputError(
            f"{path} has the value {codes[wrong[0]]:g} {places(own.cells()[wrong[:1]])}, which is "
            "no D8 code. Convert it to 1 for east, 2 for south-east, and so on to 128."
        )
    position = own.index(window.cells())
    return np.where(position < 0, 0, codes[position]).astype(np.uint8).reshape(window.shape)


def _window_of(raster: Any, path: Path) -> Window:
    """Directions cannot be resampled, so the raster must be a window of the mesh."""
    if raster.count == 1 and raster.crs and raster.crs.is_geographic:
        west, south, east, north = raster.bounds
        top_left = mesh.cell_at([north + raster.transform.e / 2], [west + raster.transform.a / 2])
        corner = Window.around(top_left)
        window = Window(corner.top, corner.left, *raster.shape)
        if np.allclose(window.bounds, (west, south, east, north), rtol=0, atol=1e-3):
            return window
    raise InputError(
        f'{path} is not one north-up band on JMA\'s 1 km mesh (45" by 30"). Flow directions '
        "cannot be resampled: derive them on that mesh, or give the terrain alone."
    )
