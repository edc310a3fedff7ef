"""The built-in region: Aichi's 55 warning areas and Yokkaichi, with criteria but no terrain."""

import json
from functools import cache

import numpy as np
import pandas as pd
import shapely

from ...kernels.arrays import Array
from ..data import BUILT_IN, FOLDER
from .build import assemble_region
from .contents import AREA_COLUMNS
from .region import Region

BOUNDARIES = FOLDER / "boundaries.geojson"
CREDIT = "Boundaries: Japan Meteorological Agency (気象庁), generalised."


def aichi_areas() -> tuple[pd.DataFrame, Array]:
    """The areas, sorted by code, and their polygons."""
    features = json.loads(BOUNDARIES.read_bytes())["features"]
    areas = pd.DataFrame([feature["properties"] for feature in features], dtype=str)
    polygons = [shapely.geometry.shape(feature["geometry"]) for feature in features]
    return areas[list(AREA_COLUMNS)], np.array(polygons, object)


@cache
def aichi() -> Region:
    return assemble_region(BUILT_IN, *aichi_areas(), criteria=[BUILT_IN], notes=[CREDIT])
