"""The GeoTIFFs of the chances, with a band for each level and horizon."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from ....geodata.region.region import Region
from ....pipeline.forecast.chances import LEVELS
from ....pipeline.risk.maps import NO_COLOUR
from ...products.geotiff import Legend, write_bands
from ...products.report.chances import ReportChances, whole_per_cent


def write_chance_maps(
    folder: Path, region: Region, chances: ReportChances, tags: Mapping[str, str]
) -> None:
    """All of them or none. In whole per cent, since floats would take 400 MB a national map."""
    names = [f"level {n} or more within {h} h" for n in LEVELS for h in chances.hours]
    paths = {name: folder / f"chance_{name}.tif" for name in chances.maps}
    try:
        for name, by_horizon in chances.maps.items():
            by_level = whole_per_cent(by_horizon).view(np.uint8).swapaxes(0, 1)
            values = by_level.reshape(len(names), -1)
            bands = region.window.unpack(region.cells, values, NO_COLOUR)
            write_bands(paths[name], region.window, bands, Legend(name, "%"), names, tags)
    except Exception:
        for path in paths.values():
            path.unlink(missing_ok=True)
        raise
