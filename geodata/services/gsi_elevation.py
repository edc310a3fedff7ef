"""GSI's elevation tiles (標高タイル), averaged on the mesh."""

import numpy as np

from ...kernels.arrays import Array, Doubles, Floats
from .. import mesh
from ..mesh import Window
from .web import NotFound, Web, changed, decode_png

HOME = "https://cyberjapandata.gsi.go.jp/xyz/dem_png/"
ZOOM = 9  # pixels of about 250 m, so some 17 to a cell
SIDE = 256
NO_DATA = 1 << 23
LOWEST_M, HIGHEST_M = -300, 4000  # Japan's deepest quarry, and Fuji, with room to spare


def terrain(web: Web, window: Window) -> Floats:
    """The (lat, lon) mean elevation in metres, and NaN at sea."""
    west, south, east, north = window.bounds
    (left, top), (right, bottom) = _tile_at(north, west), _tile_at(south, east)
    total, count = np.zeros((2, window.height * window.width))
    for x in range(left, right + 1):
        for y in range(top, bottom + 1):
            try:
                metres = read_tile(web, x, y)
            except NotFound:  # open sea
                continue
            index = window.index(mesh.cell_at(*pixel_centres(x, y)))
            known = (index >= 0) & ~np.isnan(metres)
            total += np.bincount(index[known], metres[known], len(total))
            count += np.bincount(index[known], minlength=len(total))
    means = total / np.where(count > 0, count, np.nan)
    return np.asarray(means, np.float32).reshape(window.shape)


def read_tile(web: Web, x: int, y: int, zoom: int = ZOOM) -> Doubles:
    url = f"{HOME}{zoom}/{x}/{y}.png"
    image = decode_png(url, web.get(url, most_bytes=1 << 20), side=SIDE)
    number = np.asarray(image.convert("RGB"), np.int64) @ [1 << 16, 1 << 8, 1]
    centimetres = np.where(number > NO_DATA, number - (1 << 24), number)
    metres = np.where(number == NO_DATA, np.nan, centimetres / 100)
    if ((metres < LOWEST_M) | (metres > HIGHEST_M)).any():
        raise changed(url, "its colours are not heights in Japan")
    return metres


def pixel_centres(x: int, y: int) -> tuple[Array, Array]:
    """Latitudes as a column and longitudes as a row."""
    across, down = ((tile + (np.arange(SIDE) + 0.5) / SIDE) / 2**ZOOM for tile in (x, y))
    lat = np.degrees(np.arctan(np.sinh(np.pi * (1 - 2 * down))))
    return lat[:, None], (360 * across - 180)[None, :]


def _tile_at(lat: float, lon: float) -> tuple[int, int]:
    down = (1 - np.arcsinh(np.tan(np.radians(lat))) / np.pi) / 2
    return int((lon + 180) / 360 * 2**ZOOM), int(down * 2**ZOOM)


def check(web: Web) -> str:
    metres = read_tile(web, *_tile_at(35.5, 137.0))  # Gifu
    if np.isnan(metres).all():
        raise changed(HOME, "a tile on land holds no heights")
    return f"heights up to {np.nanmax(metres):,.0f} m in a tile of Gifu"
