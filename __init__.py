"""Amadoi: from gridded rain to JMA's rainfall indices, risk maps and warning levels.

The names in `__all__` are the public interface; the subpackages are internal. Each name is
imported on first use, so that the command line starts without the scientific stack.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from . import plot as plot
    from .geodata.errors import InputError as InputError
    from .geodata.errors import InputWarning as InputWarning
    from .geodata.rain.cube import open_rain as open_rain
    from .geodata.region.region import Region as Region
    from .geodata.region.store import open_region as open_region
    from .pipeline.arrays.chances import chance_maps as chance_maps
    from .pipeline.arrays.chances import level_chances as level_chances
    from .pipeline.arrays.decide import decide as decide
    from .pipeline.arrays.decide import risk_maps as risk_maps
    from .pipeline.arrays.fields import compute_fields as compute_fields
    from .pipeline.arrays.fields import rain_to_next_level as rain_to_next_level
    from .pipeline.arrays.indices import basin_index as basin_index
    from .pipeline.arrays.indices import soil_water_index as soil_water_index
    from .pipeline.arrays.indices import surface_index as surface_index
    from .pipeline.arrays.nowcast import nowcast as nowcast
    from .pipeline.arrays.over_time import fifty_year_counts as fifty_year_counts
    from .pipeline.arrays.over_time import level_changes as level_changes
    from .pipeline.levels.parents import parent_levels as parent_levels
    from .pipeline.statistics.basins import basin_statistics as basin_statistics
    from .pipeline.statistics.return_level import return_level as return_level
    from .workflows.assess import assess as assess
    from .workflows.demo.run import demo_data as demo_data
    from .workflows.products.export import to_geodataframe as to_geodataframe
    from .workflows.products.export import write_geotiff as write_geotiff

__version__ = "0.2.0"

_HOMES = {
    "InputError": "geodata.errors",
    "InputWarning": "geodata.errors",
    "Region": "geodata.region.region",
    "assess": "workflows.assess",
    "basin_index": "pipeline.arrays.indices",
    "chance_maps": "pipeline.arrays.chances",
    "level_chances": "pipeline.arrays.chances",
    "compute_fields": "pipeline.arrays.fields",
    "basin_statistics": "pipeline.statistics.basins",
    "decide": "pipeline.arrays.decide",
    "demo_data": "workflows.demo.run",
    "fifty_year_counts": "pipeline.arrays.over_time",
    "level_changes": "pipeline.arrays.over_time",
    "nowcast": "pipeline.arrays.nowcast",
    "open_rain": "geodata.rain.cube",
    "open_region": "geodata.region.store",
    "parent_levels": "pipeline.levels.parents",
    "rain_to_next_level": "pipeline.arrays.fields",
    "return_level": "pipeline.statistics.return_level",
    "risk_maps": "pipeline.arrays.decide",
    "soil_water_index": "pipeline.arrays.indices",
    "surface_index": "pipeline.arrays.indices",
    "to_geodataframe": "workflows.products.export",
    "write_geotiff": "workflows.products.export",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name == "plot":
        return import_module(".plot", __name__)
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return sorted(__all__)
