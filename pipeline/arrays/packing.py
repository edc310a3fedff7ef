"""Between labelled arrays and a region's packed vectors."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import xarray as xr

from ...geodata import mesh
from ...geodata.errors import InputError
from ...geodata.region.region import Region
from ...geodata.rivers.network import Network
from ...kernels.arrays import Array, Floats, Ints


@dataclass(frozen=True)
class Packing:
    """Where each of a region's cells or reaches lies in an array's flattened other axes."""

    position: Ints  # -1 where the array does not have it

    @classmethod
    def of_cells(cls, array: xr.DataArray, region: Region) -> Self:
        """For an array whose last axes are lat and lon."""
        grid = mesh.cells_of_axes(array["lat"].to_numpy(), array["lon"].to_numpy())
        return cls._matching(grid.ravel(), region.cells, array, region)

    @classmethod
    def of_reaches(cls, array: xr.DataArray, region: Region) -> Self:
        """For an array whose last axis is reach. Reaches match on `river` and `mesh_code`."""
        if not {"river", "mesh_code"} <= set(array.coords):
            raise InputError(f"{array.name} needs the coordinates `river` and `mesh_code`.")
        network = network_of(region)
        theirs = _reach_key(array["river"].to_numpy(), mesh.from_code(array["mesh_code"]))
        ours = _reach_key(network.river, region.cells[network.cell])
        return cls._matching(theirs, ours, array, region)

    @classmethod
    def _matching(cls, theirs: Ints, ours: Ints, array: xr.DataArray, region: Region) -> Self:
        order = np.argsort(theirs, kind="stable")
        found = mesh.find(theirs[order], ours)
        if (found < 0).all():
            raise InputError(
                f"{array.name or 'The rain'} lies wholly outside the region {region.name}."
            )
        return cls(np.where(found < 0, -1, order[found]))

    def pack(self, values: Array) -> Floats:
        """(time, ...) values as (time, item), NaN where the array has none."""
        packed = values.reshape(len(values), -1).take(self.position, axis=1)
        packed = packed.astype(np.float32, copy=False)
        packed[:, self.position < 0] = np.nan
        return packed

    def unpack(self, packed: Floats, shape: tuple[int, ...]) -> Floats:
        """(time, item) values in the array's own `shape`, NaN outside the region."""
        values = np.full(shape, np.nan, np.float32)
        present = self.position >= 0
        values.reshape(len(packed), -1)[:, self.position[present]] = packed[:, present]
        return values


def _reach_key(river: Array, cell: Ints) -> Ints:
    return np.asarray((river.astype(np.int64) << 30) + cell, np.int64)


def in_order(array: xr.DataArray, *dims: str) -> xr.DataArray:
    """The array with exactly these dimensions."""
    if "member" in array.dims and "member" not in dims:
        raise InputError(f"{array.name or 'The rain'} is an ensemble. Pick a member with .sel.")
    if set(array.dims) != set(dims):
        raise InputError(
            f"{array.name or 'The rain'} must have the dimensions {dims}, not {array.dims}."
        )
    return array.transpose(*dims)


def network_of(region: Region) -> Network:
    if region.network is None:
        raise InputError(
            f"The region {region.name} has no rivers. "
            "Build one with `amadoi region --terrain FILE --rivers FILE`."
        )
    return region.network


def reach_coordinates(region: Region) -> dict[str, tuple[str, Array]]:
    network = network_of(region)
    return {
        "river": ("reach", network.river),
        "river_name": ("reach", network.river_name),
        "mesh_code": ("reach", mesh.to_code(region.cells[network.cell])),
        "catchment_km2": ("reach", network.catchment_km2),
    }
