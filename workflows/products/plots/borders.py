"""The ground of every map: axes in degrees, with the borders of the areas."""

from functools import partial

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.ticker import MaxNLocator

from ....geodata.region.region import Region
from ....kernels.arrays import Array
from . import style


def path_of(polygons: Array) -> Path:
    """Holes must wind against their shells to stay empty."""
    rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(polygons)))
    return Path.make_compound_path(*(Path(shapely.get_coordinates(r), closed=True) for r in rings))


def base_map(ax: Axes | None, region: Region, spare_inches: float) -> tuple[Axes, PathPatch]:
    """Axes with the borders, and the patch that covers the areas."""
    polygons = shapely.from_wkb(region.outlines)
    west, south, east, north = shapely.total_bounds(polygons)
    aspect = 1 / np.cos(np.radians((south + north) / 2))
    # Width to spare: a map that just fits both ways makes the layout engine cut its title.
    height = min(5.2 * aspect * (north - south) / (east - west), 7.5)
    ax = style.axes(ax, 6.8, height + spare_inches + 0.2 * len(region.notes))
    land = PathPatch(path_of(polygons), fill=False, edgecolor=style.BORDER, lw=0.45, zorder=2)
    ax.add_artist(land)
    margin = 0.03 * max(east - west, north - south)
    ax.set_xlim(west - margin, east + margin)
    ax.set_ylim(south - margin, north + margin)
    ax.set_aspect(aspect)
    for axis, signs in ((ax.xaxis, "EW"), (ax.yaxis, "NS")):
        axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        axis.set_major_formatter(partial(_degrees, signs))
    return ax, land


def _degrees(signs: str, at: float, _: int) -> str:
    return f"{abs(at):g}°{signs[int(at < 0)]}"
