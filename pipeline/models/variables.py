"""The one table of fields, which gives arrays and maps their attributes."""

VARIABLES = {
    "rain_1h": ("rain in the past hour", "mm"),
    "rain_3h": ("rain in the past 3 hours", "mm"),
    "rain_48h": ("rain in the past 48 hours", "mm"),
    "soil_water_index": ("soil water index", "mm"),
    "soil_tank_2": ("storage of the second soil tank", "mm"),
    "surface_index": ("surface index", "1"),
    "basin_index": ("basin index, the square root of the flow in m3/s", "1"),
    "degraded": ("rain was missing within the past 24 hours", "1"),
}


def attributes(name: str) -> dict[str, str]:
    long_name, units = VARIABLES[name]
    return {"long_name": long_name, "units": units}
