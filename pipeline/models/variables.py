"""The one table of fields, which gives arrays and maps their attributes."""

VARIABLES = {
    "rain_1h": ("rain in the past hour", "mm"),
    "rain_3h": ("rain in the past 3 hours", "mm"),
    "rain_48h": ("rain in the past 48 hours", "mm"),
    "soil_water_index": ("soil water index", "mm"),
    "soil_tank_2": ("storage of the second soil tank", "mm"),
    "surface_index": ("surface index", "1"),
    "basin_index": ("basin index, the square root of the flow in m3/s", "1"),
    "degraded": ("the values may be too low, by an unknown amount", "1"),
}
DECIDING = [name for name in VARIABLES if name not in ("soil_tank_2", "degraded")]

# Rain that is filled adds these marks, and each deciding field once more under the high estimate.
MARKS = {
    "missing": ("the rain of this time is missing, and was filled", "1"),
    "left_out": ("the cell has never had a rain value, or none for 24 hours", "1"),
}
HIGH = "_high"
HIGHS = {
    name + HIGH: (f"{VARIABLES[name][0]}, high estimate", VARIABLES[name][1]) for name in DECIDING
}


def attributes(name: str) -> dict[str, str]:
    long_name, units = (VARIABLES | MARKS | HIGHS)[name]
    return {"long_name": long_name, "units": units}
