"""`amadoi demo`: a synthetic storm over the real areas and criteria of Aichi."""

from dataclasses import replace
from pathlib import Path

import xarray as xr

from ...geodata.files.atomic import new_folder
from ...geodata.rain.read import find_rain
from ...geodata.region.region import Region
from ...geodata.region.store import save_region
from ..products.console import say
from ..replay.results import OPTIONAL_PRODUCTS
from ..replay.run import Settings, replay, show_result
from .land import schematic_aichi
from .storm import storm


def demo_data() -> tuple[xr.DataArray, Region]:
    """The demo's rain and region, to try the library on.

    The rain, terrain, urban share and rivers are synthetic. The areas and their criteria are
    JMA's, and the criteria that JMA does not publish are estimated.
    """
    region = replace(schematic_aichi(), estimate_missing=True)
    return storm(region.window), region


def run_demo(out: Path, settings: Settings) -> None:
    say("Building the demo's region and storm. The first run also compiles the kernels.")
    rain, region = demo_data()
    with new_folder(out, OPTIONAL_PRODUCTS) as draft:
        # Both are kept, so that the other commands can be tried on them.
        save_region(region, draft / "region")
        rain.encoding = {"zlib": True, "complevel": 1, "chunksizes": (1, *rain.shape[1:])}
        rain.to_netcdf(draft / "storm.nc", engine="h5netcdf")
        results = replay(find_rain([draft / "storm.nc"]), region, settings)
        results.write(draft)
    show_result(results, out)
