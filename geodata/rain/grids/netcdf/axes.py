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
from ... import limits
from ..curved import CurvedGrid
from ..grid import AnyGrid, Axis, Grid
from .packing import unpacked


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
_FALSE_ORIGIN = ("false_easting", "false_northing")
_HALF_THE_EARTH = 20_000  # km


def horizontal_grid(
    dataset: xr.Dataset, rain: xr.DataArray, name: object
) -> tuple[AnyGrid, Hashable, Hashable]:
    """The grid, and the dimensions that are its y and x."""
    near = [dataset[k] for k, v in dataset.variables.items() if _may_place(k, v, rain)]
    plane_y, plane_x = (_plane_axis(near, way) for way in (_NORTH, _EAST))
    crs = _crs(dataset, rain, plane_x, name)
    plane = crs if crs is not None and (crs.is_projected or crs.is_derived) else None
    if plane is not None and plane_y is not None and plane_x is not None:
        y, x = plane_y, plane_x
    elif (lat := _degrees(near, _NORTH, name)) is not None and (
        lon := _degrees(near, _EAST, name)
    ) is not None:
        y, x, crs, plane = _as_axis(lat), _as_axis(lon), None if plane else crs, None
        if max(y.ndim, x.ndim) == 2 and set(lat.dims) == set(lon.dims):
            limits.check_curved_points(lat.size, name)
            degrees = unpacked(lat), unpacked(lon.transpose(*lat.dims))
            return CurvedGrid.of(*degrees, name), lat.dims[0], lat.dims[1]
    elif plane_y is None or plane_x is None:
        raise _cannot_place(rain, name)
    elif crs is None:
        raise InputError(
            f"{name}: its axes {plane_y.name} and {plane_x.name} have no CRS. Add a grid_mapping, "
            "or the units degrees_north and degrees_east."
        )
    else:
        y, x = plane_y, plane_x
    if y.dims == x.dims or y.ndim + x.ndim != 2:
        raise _cannot_place(rain, name)
    axes = _axis(dataset, y, _NORTH, plane, name), _axis(dataset, x, _EAST, plane, name)
    return _grid(*axes, crs), y.dims[0], x.dims[0]


def _may_place(key: Hashable, variable: xr.Variable, rain: xr.DataArray) -> bool:
    return key != rain.name and 1 <= variable.ndim <= 3 and set(variable.dims) <= set(rain.dims)


def _cannot_place(rain: xr.DataArray, name: object) -> InputError:
    return InputError(
        f"{name}: cannot place {rain.name} {rain.dims} on the map. It needs latitude and "
        "longitude, as axes or for each point of a grid, or axes y and x with a grid_mapping."
    )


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


def _plane_axis(near: list[xr.DataArray], way: _Direction) -> xr.DataArray | None:
    for v in near:
        is_named = _words(v) & set(way.plane_names) or v.attrs.get("axis") == way.letter.upper()
        if v.ndim == 1 and is_named:
            return v
    return None


def _degrees(near: list[xr.DataArray], way: _Direction, name: object) -> xr.DataArray | None:
    """Latitude or longitude, along one axis or two."""
    found = [v for v in near if _in_degrees(v, way)]
    best = min(
        found, key=lambda v: (v.ndim, str(v.name).lower() not in way.degree_names), default=None
    )
    if best is None or best.ndim < 3:
        return best
    first, last = best[0], best[-1]  # WRF repeats them at every time
    limits.check_curved_points(first.size, name)
    if not np.array_equal(first, last, equal_nan=True):
        raise InputError(f"{name}: its grid moves with time. Use a domain that stays in place.")
    return first


def _as_axis(variable: xr.DataArray) -> xr.DataArray:
    """A coordinate as one axis, if the file only repeats it along the other."""
    if variable.ndim == 2:
        values = unpacked(variable)
        for axis, dimension in enumerate(variable.dims):
            if np.abs(values - values.take([0], axis)).max() < 1e-5:
                return variable.isel({dimension: 0}, drop=True)
    return variable


def _axis(
    dataset: xr.Dataset, axis: xr.DataArray, way: _Direction, plane: CRS | None, name: object
) -> Axis:
    scale = 1.0
    if plane is not None and plane.is_projected and (units := axis.attrs.get("units")):
        metres, own = _metres(axis), plane.axis_info[0]
        if metres is None and units != own.unit_name:
            raise InputError(f"{name}: its axis {axis.name} is in {units!r}. Give it in m or km.")
        scale = metres / own.unit_conversion_factor if metres else 1.0
    centres = unpacked(axis).astype(np.float64) * scale
    if plane is None and way is _EAST:
        centres = np.unwrap(centres, period=360)
    if len(centres) > 1:
        return Axis.of_centres(centres, name)
    if axis.attrs.get("bounds") in dataset.variables:
        return Axis(tuple(unpacked(dataset[axis.attrs["bounds"]]).ravel() * scale), 1)
    if plane is None and abs(centres[0] * way.cells_per_degree % 1 - 0.5) < 0.01:
        half = 0.5 / way.cells_per_degree  # one row or column of the mesh
        return Axis((centres[0] - half, centres[0] + half), 1)
    raise InputError(f"{name}: its axis {axis.name} has one value and so no size. Add its bounds.")


def _metres(axis: xr.DataArray) -> int | None:
    return _METRES.get(str(axis.attrs.get("units")).lower().removesuffix("s"))


def _false_origin(attributes: dict[Any, Any], x: xr.DataArray | None) -> dict[str, float]:
    """In metres, as pyproj takes it. CF gives it in the axes' unit.

    Some files with axes in km give it in metres all the same, which shows in its size.
    """
    stated = {
        key: float(np.ravel(attributes[key])[0]) for key in _FALSE_ORIGIN if key in attributes
    }
    if x is None or (unit := _metres(x) or 1) == 1:
        return stated
    reach = max(_HALF_THE_EARTH, 2 * np.abs(unpacked(x)).max())
    if any(abs(value) >= reach for value in stated.values()):
        return stated
    return {key: value * unit for key, value in stated.items()}


def _crs(
    dataset: xr.Dataset, rain: xr.DataArray, x: xr.DataArray | None, name: object
) -> CRS | None:
    mapping = str(rain.attrs.get("grid_mapping", dataset.attrs.get("grid_mapping", "")))
    keys = [key for key in (mapping.split(":")[0], "spatial_ref", "crs") if key in dataset]
    text = rain.attrs.get("crs", dataset.attrs.get("crs"))
    try:
        if keys and (attributes := dataset[keys[0]].attrs):
            attributes = attributes | _false_origin(attributes, x)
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
