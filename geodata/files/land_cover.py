"""Telling a map of land cover from one of urban share, and knowing which classes are built up."""

from collections.abc import Sequence

from ..errors import InputError, warn
from .listing import named
from .raster_tiles import MOST_CLASSES, Tile

_WORLDCOVER = frozenset((10, 20, 30, 40, 50, 60, 70, 80, 90, 95, 100))
_L03B = frozenset((10, 20, 50, 60, 70, 91, 92, 100, 110, 140, 150, 160))  # its 50 is forest


def built_up_classes(tiles: Sequence[Tile]) -> tuple[int, ...]:
    """Empty if the tiles hold amounts. Classes of a legend that is not known are refused."""
    if any(tile.classes is None or "%" in tile.unit or "percent" in tile.unit for tile in tiles):
        return ()
    values = {value for tile in tiles for value in tile.classes or ()} - {0, 255}
    if values <= {1} or len(values) > MOST_CLASSES:
        return ()
    files, titles = named([tile.path for tile in tiles]), " ".join(tile.title for tile in tiles)
    red, green, blue, *_ = tiles[0].colours.get(50, (0, 0, 0))
    if values <= _WORLDCOVER and ("worldcover" in titles or (red, green, blue) == (250, 0, 0)):
        warn(f"{files} was read as ESA WorldCover, in which class 50 is built up.")
        return (50,)
    if values <= _L03B and ("l03-b" in titles or max(values) > 100):
        warn(f"{files} was read as 国土数値情報 L03-b, in which 70, 91 and 92 are built up.")
        return 70, 91, 92
    if any(tile.colours for tile in tiles) or (len(values) > 2 and values <= _WORLDCOVER | _L03B):
        raise InputError(
            f"{files} seems to hold classes of land cover: {', '.join(map(str, sorted(values)))}. "
            "Name the built-up ones with --urban-classes (50 in ESA WorldCover). If the values "
            "are percent, state % as the raster's unit."
        )
    return ()
