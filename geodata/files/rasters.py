"""Terrain and urban share on the mesh, joined from rasters, tables and MLIT's downloads."""

import zipfile
from collections.abc import Collection, Iterator, Sequence
from functools import partial
from pathlib import Path, PurePosixPath

import numpy as np

from ...kernels.arrays import Floats
from ..errors import InputError, warn
from ..mesh import Window
from .land_cover import built_up_classes
from .listing import RASTERS, SHAPES, TABLES, Names, data_sets, find_files, is_hidden, named
from .mesh_tables import MESH_CODE, CellValues, built_up_share, column_values, is_land_use
from .raster_tiles import Sums, Tile, survey
from .shapes import read_fields
from .tables import is_table, read_table

TERRAIN, URBAN = "terrain", "urban share"
LEAST_PERCENT = 25  # a map whose values stop below this may as well hold land cover classes

_COLUMNS = {
    TERRAIN: (
        "elevation", "elev", "altitude", "height", "標高", "平均標高", "g04a_002", "g04c_002",
        "g04d_002",
    ),
    URBAN: ("urban", "urban_share", "urban_percent", "share", "都市化率", "市街化率"),
}  # fmt: skip
_RANGES = {
    TERRAIN: (-11_000, 9_000, "elevation in metres"),
    URBAN: (0, 100, "a share from 0 to 1, or in percent"),
}
_FEET = ("ft", "foot", "feet", "us survey foot")

Piece = Tile | CellValues


def read_terrain(names: Names, window: Window) -> Floats:
    """The (lat, lon) mean elevation in metres; NaN where unknown.

    `names` are files, folders or globs of rasters, tables by mesh code, or 国土数値情報 G04-a.
    """
    return read_on_mesh(names, window, TERRAIN)


def read_urban(names: Names, window: Window, classes: Collection[int] = ()) -> Floats:
    """The (lat, lon) urban share from 0 to 1; NaN where unknown.

    `names` are as for terrain, or 国土数値情報 L03-a. With `classes` they hold land cover, of
    which those classes are built up.
    """
    return read_on_mesh(names, window, URBAN, classes)


def read_on_mesh(names: Names, window: Window, what: str, classes: Collection[int] = ()) -> Floats:
    """The files are read as one map. Where they overlap, they are averaged."""
    paths = find_files(names, (*RASTERS, *TABLES, *SHAPES, ".zip"), what)
    pieces = [piece for path in paths for piece in _pieces(path, what) if piece.low <= piece.high]
    if not pieces:
        raise InputError(f"{named(paths)} holds no values. Check the file.")
    tiles = [piece for piece in pieces if isinstance(piece, Tile)]
    if classes:
        covers: Sequence[Piece] = pieces
    else:
        classes = built_up_classes(tiles) if what == URBAN else ()
        covers = tiles if classes else []
    sums = Sums.empty(window)
    for piece in covers:
        cover = piece.as_classes() if isinstance(piece, Tile) else piece
        cover.add_to(sums, window, partial(np.isin, test_elements=list(classes)))
    amounts = [piece for piece in pieces if piece not in covers]
    for piece, factor in zip(amounts, _factors(amounts, what), strict=True):
        piece.add_to(sums, window, partial(np.multiply, factor))
    return sums.means()


def _pieces(path: Path, what: str) -> Iterator[Piece]:
    if rasters := _rasters(path):
        # Rural land is often blanked out for display, but a share of 0 is a value.
        yield from (survey(path, source, what, zero_is_value=what == URBAN) for source in rasters)
        return
    for table in [read_table(path, MESH_CODE, units=True)] if is_table(path) else read_fields(path):
        if what == URBAN and is_land_use(table):
            yield built_up_share(table)
        else:
            yield column_values(table, _COLUMNS[what])


def _rasters(path: Path) -> list[str]:
    """What GDAL is to open; nothing for a table or shapes."""
    if path.suffix.lower() != ".zip":
        return [] if is_table(path) or path.suffix.lower() in (*SHAPES, ".dbf") else [str(path)]
    try:
        with zipfile.ZipFile(path) as archive:
            names = [name for name in map(PurePosixPath, archive.namelist()) if not is_hidden(name)]
    except zipfile.BadZipFile:
        return []  # the reader of shapes says so
    return [f"/vsizip/{{{path.absolute()}}}/{name}" for name in data_sets(names, RASTERS)]


def _factors(pieces: Sequence[Piece], what: str) -> list[float]:
    """To metres or to a share. All the files decide together, so that a rural tile cannot."""
    lowest, highest, meaning = _RANGES[what]
    factors = [_stated_factor(piece.unit.lower(), what) for piece in pieces]
    for piece, factor in zip(pieces, factors, strict=True):
        scale = factor if what == TERRAIN and factor else 1
        if piece.low * scale < lowest or piece.high * scale > highest + 1e-3:
            hint = " For land cover, give --urban-classes." if what == URBAN else ""
            raise InputError(
                f"{piece.path} has values from {piece.low:g} to {piece.high:g}, but {what} is "
                f"{meaning}. Convert the values, or mark those that mean no data as such.{hint}"
            )
    unstated = [piece for piece, factor in zip(pieces, factors, strict=True) if factor is None]
    guess = _share_or_percent(unstated) if unstated else 1.0
    return [factor or guess for factor in factors]


def _stated_factor(unit: str, what: str) -> float | None:
    if what == TERRAIN:
        return 0.3048 if unit.rstrip(")").endswith(_FEET) else 1.0
    return 0.01 if "%" in unit or "percent" in unit else None


def _share_or_percent(pieces: Sequence[Piece]) -> float:
    high, files = max(piece.high for piece in pieces), named([piece.path for piece in pieces])
    if high <= 1.001:
        return 1.0
    if high < LEAST_PERCENT:
        raise InputError(
            f"{files} has values up to {high:g}, which may be percent or classes of land cover. "
            "State % as its unit, or name the built-up classes with --urban-classes."
        )
    warn(f"{files} has values up to {high:g}, so the urban share was read as percent.")
    return 0.01
