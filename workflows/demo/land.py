"""Schematic terrain, towns and rivers for the demo. The rivers are model-drawn, not surveyed."""

from functools import cache

import geopandas
import numpy as np
import shapely

from ...geodata import mesh
from ...geodata.region.aichi import CREDIT, aichi_areas
from ...geodata.region.build import assemble_region
from ...geodata.region.region import Region
from ...kernels.arrays import Array, Floats

SYNTHETIC = (
    "Synthetic: the rain, terrain, urban share and river courses. Real: the areas and their "
    "published criteria. The criteria of levels 4 and 5 are mostly estimates."
)

# Longitude and latitude, from the source out into the sea.
_RIVERS = {
    "庄内川": "137.37 35.37, 137.25 35.37, 137.13 35.33, 137.05 35.28, 136.98 35.23, 136.92 35.215,"
    "136.87 35.195, 136.83 35.15, 136.845 35.07, 136.83 34.99",
    "矢田川": "137.13 35.20, 137.05 35.205, 136.98 35.19, 136.94 35.20, 136.895 35.205",
    "五条川": "136.99 35.35, 136.91 35.33, 136.87 35.28, 136.845 35.22, 136.835 35.18",
    "日光川": "136.85 35.35, 136.77 35.30, 136.745 35.22, 136.76 35.15, 136.81 35.07,136.795 34.98",
    "天白川": "137.08 35.15, 137.02 35.13, 136.965 35.12, 136.93 35.08, 136.885 35.06,"
    "136.845 34.99",
    "境川": "137.10 35.13, 137.05 35.08, 137.0 35.03, 136.975 34.98, 136.975 34.92, 136.95 34.81",
    "矢作川": "137.65 35.33, 137.55 35.26, 137.42 35.25, 137.30 35.23, 137.21 35.16, 137.17 35.08,"
    "137.165 35.0, 137.14 34.94, 137.07 34.89, 136.99 34.83, 136.98 34.79",
    "巴川": "137.43 35.0, 137.38 35.07, 137.31 35.13, 137.25 35.08, 137.167 35.02",
    "乙川": "137.39 34.93, 137.29 34.915, 137.20 34.945, 137.145 34.95",
    "豊川": "137.53 35.15, 137.56 35.05, 137.55 34.94, 137.49 34.885, 137.42 34.82, 137.38 34.775,"
    "137.33 34.785, 137.28 34.765",
    "音羽川": "137.27 34.88, 137.32 34.845, 137.32 34.80, 137.28 34.785",
    "梅田川": "137.47 34.71, 137.40 34.72, 137.34 34.725, 137.27 34.73",
    "三滝川": "136.44 35.02, 136.52 35.015, 136.59 34.985, 136.645 34.965, 136.71 34.95",
}
# Longitude, latitude and radius in km.
_TOWNS = (
    (136.91, 35.16, 12),
    (136.80, 35.30, 5),
    (137.15, 35.08, 4),
    (137.16, 34.95, 4),
    (137.39, 34.76, 5),
    (137.02, 34.98, 4),
    (136.62, 34.97, 4),
)
_HEADWATERS = shapely.box(137.0, 35.15, 137.7, 35.42)  # beyond the border, but draining into it
_KM_PER_DEGREE = 100  # near enough for a sketch


@cache
def schematic_aichi() -> Region:
    areas, polygons = aichi_areas()
    window = mesh.Window.covering(136.3, 34.5, 137.95, 35.5)
    lon, lat = np.meshgrid(window.lon, window.lat)
    courses = [shapely.from_wkt(f"LINESTRING ({points})") for points in _RIVERS.values()]
    land = shapely.union_all([*polygons, _HEADWATERS]).simplify(0.003).buffer(0.01, quad_segs=2)
    elevation = _elevation(lon, lat, shapely.multilinestrings(courses))
    elevation[~shapely.contains_xy(land, lon, lat)] = np.nan
    return assemble_region(
        "demo",
        areas,
        polygons,
        terrain=(window, elevation),
        urban=(window, _urban_share(lon, lat)),
        rivers=geopandas.GeoDataFrame({"name": list(_RIVERS)}, geometry=courses, crs=mesh.CRS),
        criteria=["aichi"],
        notes=[SYNTHETIC, CREDIT],
    )


def _elevation(lon: Array, lat: Array, rivers: shapely.Geometry) -> Floats:
    """A plain around the bay, mountains to the north-east and far west, and valleys cut into it."""
    east_km, north_km = (lon - 136.85) * _KM_PER_DEGREE, (lat - 34.9) * _KM_PER_DEGREE
    inland = np.maximum(0.8 * east_km + 0.6 * north_km - 22, 0)
    inland += 2.5 * np.maximum(-east_km - 24, 0)
    valley = np.tanh(shapely.distance(shapely.points(lon, lat), rivers) * _KM_PER_DEGREE / 7)
    ridges = 1 + 0.2 * np.sin(east_km / 2.3) * np.cos(north_km / 1.9)
    plain = 2 + 0.3 * np.abs(north_km + 15) + 12 * valley
    return np.asarray(plain + inland**1.3 * (1.5 + 3 * valley * ridges), np.float32)


def _urban_share(lon: Array, lat: Array) -> Floats:
    shares = [
        np.exp(-((np.hypot(lon - x, lat - y) * _KM_PER_DEGREE / r) ** 3)) for x, y, r in _TOWNS
    ]
    return np.asarray(np.max(shares, axis=0), np.float32)
