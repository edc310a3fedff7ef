"""The kinds of rain criteria, and the levels at which each exists."""

from enum import IntEnum

LEVELS = {
    "soil": (2, 3, 5),
    "line": (2, 4, 5),
    "soil_lower_limit": (4,),
    "record_rain": (4,),
    "surface": (2, 3, 4, 5),
    "surface_target": (4,),
    "rain_3h_50y": (5,),
    "rain_48h_50y": (5,),
    "soil_50y": (5,),
    "basin": (2, 3, 4, 5),
    "compound_basin": (2, 3),
    "compound_surface": (2, 3),
    "basin_target": (4,),
}
COMPOUND = ("compound_basin", "compound_surface")
ON_RIVERS = ("basin", "basin_target", *COMPOUND)
TARGETS = ("surface_target", "basin_target")
FIFTY_YEAR = ("rain_3h_50y", "rain_48h_50y", "soil_50y")

EDITIONS = (2013, 2023, 2026)
ANY_EDITION = 0

Key = tuple[str, int]  # criterion and level

LINE_POINTS = 151  # a line gives the soil water index at 60-minute rain of 0, 1, ... 150 mm


class Source(IntEnum):
    PUBLISHED = 0
    FITTED = 1
    ESTIMATED = 2
