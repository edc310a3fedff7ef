"""Area borders, as few points as a screen needs."""

import numpy as np
import shapely

from ....geodata import mesh
from ....geodata.region.region import Region
from .page import Data

POINTS_PER_CELL = 16
MOST_POINTS = 60_000  # of more than this, a ring keeps one for each cell that it passes


def outlines(region: Region) -> Data:
    """Rings of points east and south of the window's corner, each as a step from the one before."""
    polygons, area = shapely.get_parts(shapely.from_wkb(region.outlines), return_index=True)
    rings, polygon = shapely.get_rings(polygons, return_index=True)
    degrees, ring = shapely.get_coordinates(rings, return_index=True)
    west, _, _, north = region.window.bounds
    per_degree = np.array([mesh.COLUMNS_PER_DEGREE, -mesh.ROWS_PER_DEGREE]) * POINTS_PER_CELL
    points = np.rint((degrees - (west, north)) * per_degree).astype(np.int32)
    if len(points) > MOST_POINTS:
        # Much faster than shapely's simplify. The ends stay, so that no ring opens or vanishes.
        kept = np.diff(points // POINTS_PER_CELL, axis=0, prepend=0).any(axis=1)
        kept |= (np.diff(ring, prepend=-1) != 0) | (np.diff(ring, append=-1) != 0)
        points, ring = points[kept], ring[kept]
    return {
        "perCell": POINTS_PER_CELL,
        "area": area[polygon].astype(np.int32),
        "length": np.bincount(ring, minlength=len(rings)).astype(np.int32),
        "steps": np.diff(points, axis=0, prepend=0).astype(np.int32),
    }
