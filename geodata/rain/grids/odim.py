"""Radar composites in ODIM HDF5, as Europe's weather services exchange them."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from functools import lru_cache
from typing import Any

import h5py
import numpy as np
from pyproj import CRS, Transformer

from ....kernels.arrays import Floats
from ...errors import InputError
from ...times import MINUTE, to_seconds, to_time
from .. import limits
from ..frame import RainOptions
from ..source import NotRain, Source, changed, damaged, library_errors
from .grid import Axis, Grid
from .layer import Layer, Part, units_of

_UNITS = {"ACRR": "mm per step", "RATE": "mm/h"}  # sums are taken before rates
_CORNERS = ("LL_lon", "LL_lat", "UR_lon", "UR_lat")
Attributes = dict[str, Any]


def is_odim(source: Source) -> bool:
    with _open(source) as file:
        return all(name in file for name in ("what", "dataset1"))


def odim_layers(source: Source, options: RainOptions) -> list[Layer]:
    version = source.version()
    with _open(source) as file:
        root = _attributes(file, "what")
        if root.get("object") not in ("COMP", "IMAGE"):
            raise NotRain(f"{source}: holds a radar's polar scans. Give a composite of rain.")
        fields = {data.name: _attributes(data, "what") for data in _data_groups(file, source)}
        quantity = _quantity({str(one.get("quantity")) for one in fields.values()}, source, options)
        units, layers = units_of(_UNITS.get(quantity), source, options), []
        for name, what in fields.items():
            if what.get("quantity") == quantity:
                load = _Data(source, version, name)
                grid = _grid_of(file[name], source)
                start, end = _period(what, is_rate=units.per_seconds is not None)
                step = abs(what.get("gain", 1)) if file[name]["data"].dtype.kind != "f" else 0
                layers.append(Layer(source, grid, load, units, end, start, resolution=step))
    return layers


@contextmanager
def _open(source: Source) -> Iterator[Any]:
    with library_errors(source), source.open() as stream, h5py.File(stream) as file:
        yield file


def _data_groups(file: Any, source: Source) -> Iterator[Any]:
    count = 0
    for dataset in (file[name] for name in file if re.fullmatch(r"dataset\d+", name)):
        limits.check_groups(count := count + 1 + len(dataset), source)
        yield from (dataset[name] for name in dataset if re.fullmatch(r"data\d+", name))


def _attributes(group: Any, kind: str) -> Attributes:
    """Of `what` or `where`. A group inherits those of the groups above it."""
    found = {} if group.name == "/" else _attributes(group.parent, kind)
    for key, stored in group[kind].attrs.items() if kind in group else ():
        value = np.ravel(stored).tolist()[0] if np.size(stored) == 1 else stored
        found[key] = value.decode(errors="replace") if isinstance(value, bytes) else value
    return found


def _quantity(held: set[str], source: Source, options: RainOptions) -> str:
    for quantity in (options.variable, *_UNITS):
        if quantity is not None and quantity in held:
            return quantity
    raise NotRain(
        f"{source}: is an ODIM composite without rain (it holds {', '.join(sorted(held))}). "
        "Give the product with ACRR or RATE."
    )


def _period(what: Attributes, is_rate: bool) -> tuple[np.datetime64 | None, np.datetime64]:
    def time(prefix: str) -> np.datetime64:
        text = what[f"{prefix}date"] + what[f"{prefix}time"]
        return np.datetime64(datetime.strptime(text, "%Y%m%d%H%M%S"), "s")

    if {"startdate", "starttime", "enddate", "endtime"} <= what.keys():
        start, end = time("start"), time("end")
        if not is_rate:
            start, end = _to_minute(start), _to_minute(end)
            return (None if start == end else start), end
        # A rate's times are often those of the scans, which leave holes between the files.
        if start < end == _to_minute(end) and not (end - start) % (5 * MINUTE):
            return start, end
    return None, _to_minute(time(""))


def _to_minute(time: np.datetime64) -> np.datetime64:
    return to_time((to_seconds(time) + 30) // 60 * 60)


def _grid_of(group: Any, source: Source) -> Grid:
    where, (height, width) = _attributes(group, "where"), group["data"].shape
    limits.check_points(height * width, source)
    if absent := [key for key in ("projdef", "xscale", "yscale", *_CORNERS) if key not in where]:
        raise InputError(f"{source}: cannot be placed on the map without {absent[0]}. Add it.")
    corners, scales = tuple(where[key] for key in _CORNERS), (where["xscale"], where["yscale"])
    if (grid := _grid(where["projdef"], corners, scales, height, width)) is None:
        raise damaged(source, "its corners do not agree with its size")
    return grid


@lru_cache(maxsize=16)
def _grid(
    projdef: str, corners: tuple[float, ...], scales: tuple[float, float], height: int, width: int
) -> Grid | None:
    crs = CRS(projdef)
    edges = np.array(corners).reshape(2, 2)  # lower left and upper right, each as x and y
    if crs.is_projected:
        to_plane = Transformer.from_crs(crs.geodetic_crs, crs, always_xy=True)
        stated = np.array([to_plane.transform(*corner) for corner in edges])
        # From the middle, since some services give the centres of the corner pixels.
        pixel = np.array(scales) / crs.axis_info[0].unit_conversion_factor
        edges = stated.mean(axis=0) + np.outer([-0.5, 0.5], pixel * (width, height))
        if not (np.abs(edges - stated) <= 2 * pixel).all():
            return None
    (west, south), (east, north) = edges.tolist()
    return Grid.of(Axis((north, south), height), Axis((west, east), width), crs)


@dataclass(frozen=True, slots=True)
class _Data:
    source: Source
    version: object
    name: str

    def __call__(self, part: Part) -> Floats:
        if self.source.version() != self.version:
            raise changed(self.source)
        with _open(self.source) as file, np.errstate(over="ignore"):
            stored, what = file[self.name]["data"][part], _attributes(file[self.name], "what")
            rain = stored.astype(np.float64) * what.get("gain", 1) + what.get("offset", 0)
            rain[stored == what.get("undetect", np.nan)] = 0  # the radar looked, and saw none
            rain[stored == what.get("nodata", np.nan)] = np.nan
            return np.asarray(rain, np.float32)
