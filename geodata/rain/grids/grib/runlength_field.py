"""Run-length fields put on the mesh: whole grids, and the tiles of the 250 m radar."""

from functools import lru_cache
from typing import BinaryIO, NamedTuple

import numpy as np

from .....kernels import runlength
from .....kernels.arrays import Floats, Ints
from .....kernels.runlength import Spans
from ....errors import InputError
from ....mesh import COLUMNS, COLUMNS_PER_DEGREE, ROWS_PER_DEGREE, Window
from ...frame import Target
from ...source import damaged
from ..grid import Grid
from .sections import Field, signed

_MICRO = 1e-6
_FINEST = 8  # points along one side of a mesh cell


class Tile(NamedTuple):
    """A field's grid. `split` points lie along a cell's side, or 0 if it is not on the mesh."""

    height: int
    width: int
    bounds: tuple[float, float, float, float]  # west, south, east, north
    window: Window
    split: int


def tile_of(field: Field) -> Tile:
    template = field.unpack(">H", field.grid, 12)[0]
    if template != 0 or field.unpack(">B", field.grid, 71)[0] != 0 or field.has_bitmap:
        raise InputError(
            f"{field.source}: run-length data is read only on JMA's latitude and longitude grid, "
            "from the north-west and without a bitmap. Convert the file to CF NetCDF."
        )
    tile = _tile(field.unpack(">II8xIIxIIII", field.grid, 30))
    packed = field.unpack(">I", field.packing, 5)[0]
    if tile is None or not tile.height * tile.width == field.points == packed:
        raise damaged(field.source, "its grid's size, corners and steps disagree")
    return tile


@lru_cache(maxsize=4096)
def _tile(numbers: tuple[int, ...]) -> Tile | None:
    width, height = numbers[:2]
    north, west, south, east, dx, dy = (signed(number) * _MICRO for number in numbers[2:])
    # Steps are stored truncated, and some files derive their last row from the truncated step.
    for length, count, step in (north - south, height, dy), (east - west, width, dx):
        if count == 0 or step <= 0 or abs(length - (count - 1) * step) > (count + 2) * _MICRO:
            return None
    dx, dy = _restored(dx, COLUMNS_PER_DEGREE), _restored(dy, ROWS_PER_DEGREE)
    west = _on_edge(west - dx / 2, COLUMNS_PER_DEGREE)
    north = _on_edge(north + dy / 2, ROWS_PER_DEGREE)
    bounds = west, north - height * dy, west + width * dx, north
    if not (-180 <= bounds[0] < bounds[2] <= 180 and -90 <= bounds[1] < bounds[3] <= 90):
        return None
    window = Window.covering(*bounds)
    split = width // window.width
    fits = (height, width) == (window.height * split, window.width * split)
    on_mesh = fits and all(abs(a - b) < _MICRO for a, b in zip(bounds, window.bounds, strict=True))
    return Tile(height, width, bounds, window, split if on_mesh else 0)


def _restored(step: float, cells_per_degree: int) -> float:
    """The exact step, where it is a simple multiple or part of a mesh cell."""
    exact = round(step * cells_per_degree * _FINEST) / (cells_per_degree * _FINEST)
    return exact if exact and abs(exact - step) < _MICRO else step


def _on_edge(edge: float, cells_per_degree: int) -> float:
    exact = round(edge * cells_per_degree) / cells_per_degree
    return exact if abs(exact - edge) < 10 * _MICRO else edge


def level_values(field: Field, factor: float = 1.0) -> Floats:
    """The value of each level up to the highest that the field uses. Level 0 is missing."""
    highest, count, scale = field.unpack(">HHB", field.packing, 12)
    if highest > count or len(field.packing) < 17 + 2 * count or abs(signed(scale, 8)) > 6:
        raise damaged(field.source, "its level table is inconsistent")
    stored = np.frombuffer(field.packing, ">u2", highest, 17).astype(np.int32)
    values = np.full(highest + 1, np.nan, np.float32)
    values[1:] = np.where(stored < 0x8000, stored, 0x8000 - stored) * (
        factor / 10 ** signed(scale, 8)
    )
    return values


def read_on_mesh(
    fields: list[Field], stream: BinaryIO, target: Target, factor: float = 1.0
) -> Floats:
    """The values, times `factor`, that one field or the tiles of one field give each cell."""
    tiles = [tile_of(field) for field in fields]
    if len(tiles) == 1 and tiles[0].split == 1:
        spans, covered = _spans(tiles[0].window, target)
        out = np.empty(len(target.cells), np.float32)
        if not covered:
            out.fill(np.nan)
        _decode(fields[0], stream, factor, spans, out)
        return out
    if len(tiles) == 1 and tiles[0].split == 0:
        grid = Grid.regular(tiles[0].bounds, tiles[0].height, tiles[0].width)
        weights = grid.weights(target)
        return weights.apply(_whole(fields[0], stream, factor, tiles[0])[weights.part])
    if not all(tile.split for tile in tiles):
        raise damaged(fields[0].source, "its tiles do not lie on the mesh")
    return _mosaic(fields, tiles, stream, target, factor)


@lru_cache(maxsize=8)
def _spans(window: Window, target: Target) -> tuple[Spans, bool]:
    points = window.index(target.cells)
    return Spans.of(points), bool((points >= 0).all())


def _decode(field: Field, stream: BinaryIO, factor: float, spans: Spans, out: Floats) -> None:
    bits = field.unpack(">B", field.packing, 11)[0]
    if bits not in (8, 16):
        raise damaged(field.source, f"run-length codes of {bits} bits, where rain has 8 or 16")
    stream.seek(field.offset)
    data = stream.read(field.size)
    stored = np.frombuffer(data, f">u{bits // 8}", len(data) * 8 // bits)
    codes = stored.astype(f"u{bits // 8}", copy=False)
    if not runlength.decode(codes, level_values(field, factor), field.points, spans, out):
        raise damaged(field.source, f"its runs do not add up to {field.points:,} points")


def _whole(field: Field, stream: BinaryIO, factor: float, tile: Tile) -> Floats:
    out = np.empty(field.points, np.float32)
    _decode(field, stream, factor, Spans.whole(field.points), out)
    return out.reshape(tile.height, tile.width)


def _mosaic(
    fields: list[Field], tiles: list[Tile], stream: BinaryIO, target: Target, factor: float
) -> Floats:
    out = np.full(len(target.cells), np.nan, np.float32)
    places = _places(tuple(tile.window for tile in tiles), target)
    # Coarse tiles first, so that finer ones lie on top.
    for i in sorted(range(len(tiles)), key=lambda i: tiles[i].split):
        cell, point = places[i]
        if len(cell):
            values = _cell_means(_whole(fields[i], stream, factor, tiles[i]), tiles[i].split)
            out[cell] = np.where(np.isnan(taken := values.ravel()[point]), out[cell], taken)
    return out


@lru_cache(maxsize=2)
def _places(windows: tuple[Window, ...], target: Target) -> list[tuple[Ints, Ints]]:
    """For each window, the target's cells in it and their positions there."""
    places = []
    for window in windows:
        first, stop = np.searchsorted(
            target.cells,
            np.array([window.top, window.top + window.height], target.cells.dtype) * COLUMNS,
        )
        point = window.index(target.cells[first:stop])
        inside = np.flatnonzero(point >= 0)
        places.append(((first + inside).astype(np.int32), point[inside]))
    return places


def _cell_means(points: Floats, split: int) -> Floats:
    """Each cell's mean over its known points; NaN where fewer than half are known."""
    if split == 1:
        return points

    def by_cell(values: Floats) -> Floats:
        rows = values.reshape(-1, split, values.shape[1]).sum(axis=1)
        return np.asarray(sum(rows[:, i::split] for i in range(split)))

    known = ~np.isnan(points)
    count = by_cell(known.astype(np.float32))
    count[2 * count < split**2] = np.nan
    return by_cell(np.where(known, points, 0)) / count
