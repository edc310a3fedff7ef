"""A series of GeoTIFFs, each stamped in its name or in its bands' descriptions."""

import io
import warnings
from typing import Any

from rasterio.errors import NotGeoreferencedWarning

from ..frame import RainOptions
from ..limits import check_points
from ..source import NotRain, Source, truncated
from .layer import Clues, Layer, units_of
from .quantities import why_not_rain
from .raster import Band, grid_of, open_raster
from .stamps import has_stamp, stamp_in


def geotiff_layers(source: Source, options: RainOptions) -> list[Layer]:
    version = source.version()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", NotGeoreferencedWarning)  # refused below, in our words
        with open_raster(source, "GTiff") as raster:
            _check_whole(raster, source)
            tags = {key.lower(): value for key, value in (raster.tags() | raster.tags(1)).items()}
            ends = [stamp_in(text or "", source, options) for text in _labels(raster, source)]
            if any(end is None for end in ends):
                raise NotRain(
                    f"{source}: has no time. Put the end of its interval in its name, as in "
                    "rain_20230815T0900Z.tif, or in the description of each of several bands."
                )
            grid = grid_of(raster, source)
            stated = raster.units[0] or tags.get("units") or tags.get("unit")
    # GDAL keeps these when it converts NetCDF or GRIB.
    text = " ".join(tags.get(key, "") for key in ("standard_name", "long_name", "grib_comment"))
    if what := why_not_rain(text):
        raise NotRain(f"{source}: is {what}, not the rain that fell. Give total precipitation.")
    units, clues = units_of(stated, source, options), Clues(zone=options.timezone)
    return [
        Layer(source, grid, Band(source, version, "GTiff", band), units, end, clues=clues)
        for band, end in enumerate(ends, 1)
        if end is not None
    ]


def _labels(raster: Any, source: Source) -> list[str | None]:
    """For each band, the text that should hold its time."""
    if raster.count == 1 and has_stamp(source.file_name):
        return [source.file_name]
    return list(raster.descriptions)


def _check_whole(raster: Any, source: Source) -> None:
    """GDAL opens a cut file happily, and fails only on reading the blocks that are lost."""
    check_points(raster.height * raster.width, source)
    with source.open() as stream:
        size = stream.seek(0, io.SEEK_END)
    height, width = raster.block_shapes[-1]
    last = f"{(raster.width - 1) // width}_{(raster.height - 1) // height}"
    offset, length = (
        int(raster.get_tag_item(f"BLOCK_{item}_{last}", "TIFF", raster.count) or 0)
        for item in ("OFFSET", "SIZE")
    )
    # GDAL would read a block that was never written as zeros: dry weather.
    if offset + length > size or (not length and raster.nodata is None):
        raise truncated(source)
