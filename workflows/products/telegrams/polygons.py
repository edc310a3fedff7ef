"""An area's outline as CAP's polygons."""

from functools import lru_cache

import shapely

MARGIN = 0.003  # degrees, about 300 m


@lru_cache(4096)  # an area comes up once for each hazard
def polygons_of(outline: bytes) -> tuple[str, ...]:
    """Closed rings of "lat,lon" pairs that hold the whole area. CAP has no holes."""
    if not outline:
        return ()
    simple = shapely.simplify(shapely.from_wkb(outline), MARGIN)
    # Widening gives back what simplifying cut off, and joins small islands.
    around = shapely.buffer(simple, 1.1 * MARGIN, join_style="mitre", mitre_limit=1.5)
    rings = shapely.get_exterior_ring(shapely.get_parts(around))
    return tuple(
        " ".join(f"{lat:.4f},{lon:.4f}" for lon, lat in shapely.get_coordinates(ring).tolist())
        for ring in rings
    )
