"""The horizontal grid of a NetCDF or Zarr variable."""

from collections.abc import Hashable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from pyproj import CRS
from pyproj.exceptions import CRSError

from ....errors import InputError
from ....mesh import COLUMNS_PER_DEGREE, ROWS_PER_DEGREE
from ..grid import Axis, Grid


class _Direction(NamedTuple):
    letter: str
    degree_names: tuple[str, ...]
    degree_units: tuple[str, ...]
    plane_names: tuple[str, ...]
    cells_per_degree: int


_NORTH = _Direction(
    "y",
    ("lat", "latitude", "lats", "nav_lat", "xlat", "緯度"),
    ("degrees_north", "degree_north", "degrees_n", "degree_n", "degreesn", "degreen"),
    ("y", "yc", "rlat", "northing", "projection_y_coordinate", "grid_latitude"),
    ROWS_PER_DEGREE,
)
_EAST = _Direction(
    "x",
    ("lon", "longitude", "long", "lons", "nav_lon", "xlong", "経度"),
    ("degrees_east", "degree_east", "degrees_e", "degree_e", "degreese", "degreee"),
    ("x", "xc", "rlon", "easting", "projection_x_coordinate", "grid_longitude"),
    COLUMNS_PER_DEGREE,
)
_METRES = {"m": 1, "meter": 1, "metre": 1, "km": 1000, "kilometer": 1000, "kilometre": 1000}


def horizontal_grid(
    dataset: xr.Dataset, rain: xr.DataArray, name: object
) -> tuple[Grid, Hashable, Hashable]:
    """The grid, and the dimensions that are its y and x."""
    crs = _crs(dataset, rain, name)
    on_plane = crs is not None and (crs.is_projected or crs.is_derived)
    y, x = (_coordinate(dataset, rain, way, on_plane) for way in (_NORTH, _EAST))
    if y is None or x is None or y.dims == x.dims:
        raise InputError(
            f"{name}: cannot place {rain.name} {rain.dims} on the map. It needs one axis each of "
            "latitude and longitude, or of y and x with a grid_mapping."
        )
    if crs is None and not (_in_degrees(y, _NORTH) and _in_degrees(x, _EAST)):
        raise InputError(
            f"{name}: its axes {y.name} and {x.name} have no CRS. Add a grid_mapping, "
            "or the units degrees_north and degrees_east."
        )
    plane = crs if on_plane else None
    axes = _axis(dataset, y, _NORTH, plane, name), _axis(dataset, x, _EAST, plane, name)
    return _grid(*axes, crs), y.dims[0], x.dims[0]


@lru_cache(maxsize=16)
def _grid(y: Axis, x: Axis, crs: CRS | None) -> Grid:
    return Grid.of(y, x, crs)


def _words(variable: xr.DataArray) -> set[str]:
    described = (variable.attrs.get(key, "") for key in ("standard_name", "long_name", "units"))
    return {str(word).lower() for word in (variable.name, *described)}


def _in_degrees(variable: xr.DataArray, way: _Direction) -> bool:
    units = str(variable.attrs.get("units", ""))
    named = _words(variable) & {*way.degree_names, *way.degree_units}
    return bool(named) or (units.startswith("deg") and variable.name == way.letter)


def _coordinate(
    dataset: xr.Dataset, rain: xr.DataArray, way: _Direction, on_plane: bool
) -> xr.DataArray | None:
    variables = [dataset[key] for key in dataset.variables]
    near = [v for v in variables if v.ndim in (1, 2) and set(v.dims) <= set(rain.dims)]
    degrees = [_as_axis(v) for v in near if _in_degrees(v, way)]
    plane = [
        v
        for v in near
        if v.ndim == 1
        and (_words(v) & set(way.plane_names) or v.attrs.get("axis") == way.letter.upper())
    ]
    return next((v for v in (plane if on_plane else degrees + plane) if v is not None), None)


def _as_axis(variable: xr.DataArray) -> xr.DataArray | None:
    """A coordinate as one axis, also where the file repeats it along the other."""
    if variable.ndim == 1:
        return variable
    for dimension in variable.dims:
        line = variable.isel({dimension: 0}, drop=True)
        if abs(variable.variable - line.variable).max() < 1e-5:
            return line
    return None


def _axis(
    dataset: xr.Dataset, axis: xr.DataArray, way: _Direction, plane: CRS | None, name: object
) -> Axis:
    scale = 1.0
    if plane is not None and plane.is_projected and (units := axis.attrs.get("units")):
        metres = _METRES.get(str(units).lower().removesuffix("s"))
        own = plane.axis_info[0]
        if metres is None and units != own.unit_name:
            raise InputError(f"{name}: its axis {axis.name} is in {units!r}. Give it in m or km.")
        scale = metres / own.unit_conversion_factor if metres else 1.0
    centres = axis.to_numpy().astype(np.float64) * scale
    if plane is None and way is _EAST:
        centres = np.unwrap(centres, period=360)
    if len(centres) > 1:
        return Axis.of_centres(centres, name)
    if axis.attrs.get("bounds") in dataset.variables:
        return Axis(tuple(dataset[axis.attrs["bounds"]].to_numpy().ravel() * scale), 1)
    if plane is None and abs(centres[0] * way.cells_per_degree % 1 - 0.5) < 0.01:
        half = 0.5 / way.cells_per_degree  # one row or column of the mesh
        return Axis((centres[0] - half, centres[0] + half), 1)
    raise InputError(f"{name}: its axis {axis.name} has one value and so no size. Add its bounds.")


def _crs(dataset: xr.Dataset, rain: xr.DataArray, name: object) -> CRS | None:
    mapping = str(rain.attrs.get("grid_mapping", dataset.attrs.get("grid_mapping", "")))
    keys = [key for key in (mapping.split(":")[0], "spatial_ref", "crs") if key in dataset]
    text = rain.attrs.get("crs", dataset.attrs.get("crs"))
    try:
        if keys and (attributes := dataset[keys[0]].attrs):
            return _from_cf(tuple((key, _hashable(value)) for key, value in attributes.items()))
        return None if text is None else CRS(text)
    except (CRSError, KeyError) as error:
        raise InputError(f"{name}: its CRS is unreadable ({error}). Add a crs_wkt.") from None


def _hashable(value: Any) -> Any:
    return tuple(np.ravel(value).tolist()) if np.ndim(value) else value


@lru_cache(maxsize=16)  # pyproj takes a third of a second over some
def _from_cf(items: tuple[tuple[str, Any], ...]) -> CRS:
    attributes = dict(items)
    if not attributes.keys() & {"crs_wkt", "spatial_ref", "grid_mapping_name"}:
        for key in ("epsg_code", "proj4", "proj4_params", "proj4string"):
            if key in attributes:
                return CRS(attributes[key])
    return CRS.from_cf(attributes)
