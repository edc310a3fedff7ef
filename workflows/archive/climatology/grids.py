"""The Zarr stores and GeoTIFFs of a climatology."""

import re
from pathlib import Path
from typing import Any

import dask.array
import numpy as np
import xarray as xr

from ....geodata import mesh
from ....geodata.region.region import Region
from ....geodata.times import HOUR
from ....kernels.arrays import Array
from ....pipeline.arrays.packing import reach_coordinates
from ....pipeline.models.variables import VARIABLES
from ....pipeline.statistics.return_level import DISTRIBUTION_ATTRIBUTES, SLSC_ATTRIBUTES
from ...products.geotiff import Legend, write_map
from ...products.notice import UNOFFICIAL
from .climate import Climate
from .maxima import FIELDS, SPIN_UP

FORMAT, VERSION = "amadoi-climatology", 1
MAP_NAME = re.compile(rf"({'|'.join(FIELDS)})_[\d.]+y\.tif")
_CHUNK_SIDE = 1024


def write_annual_maxima(climate: Climate, path: Path) -> None:
    """Years that are left out stand apart, so that nobody fits them by accident."""
    store = _Store(climate, "year", climate.years)
    for name, seen in climate.seen.items():
        text, units = _described(name)
        left_out = np.where(climate.left_out(FIELDS[name]), seen, np.float32(np.nan))
        store.add(name, name, climate.counted(name), long_name=f"highest {text}", units=units)
        text = f"highest {text}, in years that are left out"
        store.add(f"{name}_left_out", name, left_out, long_name=text, units=units)
    text = "share of the year without rain data"
    store.add("missing", "surface_index", climate.missing["cells"], long_name=text, units="1")
    store.write(path)


def write_return_levels(climate: Climate, path: Path) -> None:
    store = _Store(climate, "return_period", climate.periods)
    for name, fit in climate.fits.items():
        text, units = _described(name)
        store.add(name, name, fit.level.T, long_name=f"return level of {text}", units=units)
        error = {"long_name": "jackknife standard error", "units": units}
        store.add(f"{name}_standard_error", name, fit.standard_error.T, **error)
        store.add(f"{name}_distribution", name, fit.distribution, **DISTRIBUTION_ATTRIBUTES)
        store.add(f"{name}_slsc", name, fit.slsc, **SLSC_ATTRIBUTES)
        store.add(f"{name}_years_used", name, fit.years, long_name="years that count")
    store.write(path)


def write_level_maps(climate: Climate, folder: Path) -> None:
    region, tags = climate.region, {key: str(text) for key, text in _about(climate).items()}
    for name in climate.fits:
        text, units = _described(name)
        for period in climate.periods:
            values = climate.level(name, period)
            if region.network is not None and FIELDS[name] == "reaches":
                values = region.network.highest_per_cell(values)
            legend = Legend(f"{period:.7g}-year value of {text}", units)
            path = folder / f"{name}_{period:.7g}y.tif"
            write_map(path, region.window, region.cells, values, tags, legend)


def _described(name: str) -> tuple[str, str]:
    text, units = VARIABLES[name]
    return text + (", as the mean of a 5 km cell" if FIELDS[name] == "blocks" else ""), units


def _about(climate: Climate) -> dict[str, Any]:
    about = {
        "format": FORMAT,
        "version": VERSION,
        "years": f"{climate.years[0]}/{climate.years[-1]}",
        "spin_up_days": int(SPIN_UP // (24 * HOUR)),
        "max_missing": climate.most_missing,
        "notes": " ".join(climate.region.notes),
        "assumptions": " ".join(climate.region.assumptions),
    }
    return {key: value for key, value in about.items() if value != ""}


class _Store:
    """Packed values, put on the grid one layer at a time as they are written."""

    def __init__(self, climate: Climate, dimension: str, labels: list[Any]) -> None:
        self._climate, self._dimension, region = climate, dimension, climate.region
        coords: dict[str, Any] = {
            dimension: labels,
            "lat": ("lat", region.window.lat, {"units": "degrees_north"}),
            "lon": ("lon", region.window.lon, {"units": "degrees_east"}),
        }
        if region.network is not None:
            coords |= reach_coordinates(region)
        about = _about(climate) | {"notice": UNOFFICIAL, "crs": mesh.CRS}
        self._dataset = xr.Dataset(coords=coords, attrs=about)

    def add(self, name: str, placed_like: str, values: Array, **attributes: Any) -> None:
        leading = [self._dimension] * (values.ndim - 1)
        if FIELDS[placed_like] == "reaches":
            self._dataset[name] = (*leading, "reach"), values, attributes
            return
        shape = self._climate.region.window.shape
        layers = dask.array.from_array(np.atleast_2d(values), chunks=(1, -1), name=False)
        grids = layers.map_blocks(
            lambda layer: _on_grid(self._climate.region, self._climate.spread(placed_like, layer)),
            chunks=(1, *shape),
            new_axis=2,
            meta=np.empty((0, 0, 0), values.dtype),
            name=name,
        )
        self._dataset[name] = (*leading, "lat", "lon"), grids if leading else grids[0], attributes

    def write(self, path: Path) -> None:
        tiled = self._dataset.chunk(lat=_CHUNK_SIDE, lon=_CHUNK_SIDE)
        tiled = tiled.assign_coords(self._dataset.coords)  # xarray warns of names that are chunked
        with dask.config.set(scheduler="synchronous"):
            tiled.to_zarr(path, zarr_format=2)  # the format that GDAL and older readers know


def _on_grid(region: Region, layer: Array) -> Array:
    return region.window.unpack(region.cells, layer, np.nan if layer.dtype.kind == "f" else -1)
