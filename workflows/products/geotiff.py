"""Cloud-Optimized GeoTIFFs on the mesh."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import rasterio
import rasterio.shutil
from rasterio.transform import Affine

from ...geodata import mesh
from ...geodata.files.atomic import new_file
from ...kernels.arrays import Array
from ...pipeline.models.variables import VARIABLES
from ...pipeline.risk.maps import CALM, CALM_RIVER, COLOURS, NO_COLOUR
from .notice import UNOFFICIAL

Palette = Mapping[int, tuple[int, int, int]]

_COUNTED: Palette = {0: CALM, 1: (0, 65, 255), 2: (255, 153, 0), 3: (180, 0, 104)}
_COG = {
    "compress": "deflate",
    "level": 1,
    "blocksize": 256,
    "sparse_ok": True,  # tiles of open sea are not written
    "resampling": "nearest",  # an average of levels 0 and 4 would be an advisory
}


@dataclass(frozen=True)
class Legend:
    """What a map's values mean. With a palette they are classes, and 255 is not assessed."""

    description: str
    units: str
    palette: Palette = field(default_factory=dict)


def legend_of(name: str) -> Legend:
    if name.startswith("risk"):
        calm = CALM_RIVER if name == "risk_flood" else CALM
        return Legend(f"{name.replace('_', ' ')}: 0, or 2 to 5", "level", {0: calm, **COLOURS})
    if name == "fifty_year_cells":
        return Legend("at 50-year values: 1 in 48 hours, 2 in 3 hours, 3 both", "class", _COUNTED)
    if name.startswith("rain_to_next"):
        return Legend(name.replace("_", " "), "mm")
    return Legend(*VARIABLES.get(name, (name, "")))


def write_map(
    path: Path,
    window: mesh.Window,
    cells: Array,
    values: Array,
    tags: Mapping[str, str] | None = None,
    legend: Legend | None = None,
) -> None:
    """Write one value per cell. By default the file's name says what they are."""
    legend = legend or legend_of(path.stem)
    grid = window.unpack(cells, values[None], NO_COLOUR if legend.palette else np.nan)
    write_bands(path, window, grid, legend, [legend.description], tags or {})


def write_bands(
    path: Path,
    window: mesh.Window,
    bands: Array,
    legend: Legend,
    descriptions: Sequence[str],
    tags: Mapping[str, str],
) -> None:
    """Write north-up (band, lat, lon) values: bytes, of which 255 is none, or else float32."""
    are_bytes = bool(legend.palette) or bands.dtype == np.uint8
    with rasterio.open(
        "",
        "w",
        driver="MEM",
        count=len(bands),
        height=window.height,
        width=window.width,
        dtype="uint8" if are_bytes else "float32",
        nodata=NO_COLOUR if are_bytes else np.nan,
        crs=mesh.CRS,
        transform=Affine(*window.transform),
    ) as raster:
        raster.write(bands)
        raster.units = [legend.units] * len(bands)
        raster.descriptions = descriptions
        raster.update_tags(notice=UNOFFICIAL, units=legend.units, **tags)
        if legend.palette and len(bands) == 1:
            raster.write_colormap(1, {k: (*rgb, 255) for k, rgb in legend.palette.items()})
        # Through memory, since GDAL only logs a full disk, where Python raises.
        with new_file(path) as draft, rasterio.MemoryFile() as memory:
            rasterio.shutil.copy(raster, memory.name, driver="COG", **_COG)  # releases the GIL
            draft.write_bytes(memory.read())
