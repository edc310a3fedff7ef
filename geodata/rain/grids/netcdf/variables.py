"""Rain in NetCDF, HDF5 and Zarr, by the CF conventions and the usual departures from them."""

import re
import uuid
from collections.abc import Hashable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import groupby
from typing import Literal

import numpy as np
import xarray as xr

from ....errors import InputError, warn
from ....times import MINUTE
from ... import limits
from ...frame import RainOptions
from ...source import NotRain, Source
from ...units import Units
from ..layer import Clues, Layer, units_of
from ..quantities import is_running, named_minutes
from . import pysteps
from .axes import horizontal_grid
from .choice import choose_rain, description, jma_product, method, stated_units
from .intervals import TimeAxis, is_by_wgrib2, time_axis
from .packing import resolution
from .store import RELEASES, ROOT, Fields, groups_of, open_group
from .wrf import wrf_rain, wrf_times

_MEMBER = re.compile(r"number|members?|reali[sz]ation|ens(emble)?(_?member)?(_?(id|number))?", re.I)
_ECMWF_NAMES = ("tp", "cp", "lsp", "mtpr", "avg_tprate")
Period = tuple[int, np.datetime64, np.datetime64 | None, np.datetime64 | None]


def cf_layers(source: Source, options: RainOptions) -> list[Layer]:
    """The rain at the root, or else in the shallowest group that has any."""
    try:
        return _layers(source, ROOT, options)
    except NotRain:
        if layers := _in_groups(source, options):
            return layers
        raise


def _in_groups(source: Source, options: RainOptions) -> list[Layer]:
    groups = groups_of(source)
    parent, _, name = (options.variable or "").rpartition("/")
    if (named := ROOT + parent.strip("/")) in groups:
        return _layers(source, named, replace(options, variable=name or None))
    for _, level in groupby(groups, lambda group: group.count("/")):
        found = {}
        for group in level:
            with suppress(NotRain):
                found[group] = _layers(source, group, options)
        if len(found) > 1:
            raise InputError(
                f"{source}: has rain in several groups. "
                f"Choose with --variable among: {', '.join(f'{g[1:]}/' for g in found)}."
            )
        if found:
            return next(iter(found.values()))
    return []


def _layers(source: Source, group: str, options: RainOptions) -> list[Layer]:
    # A Zarr folder does not show its changes, so what is read is kept for this listing only.
    version = uuid.uuid4() if source.path.is_dir() else source.version()
    with open_group(source, group) as opened:
        dataset = pysteps.as_cf(opened)
        of_wrf = wrf_rain(dataset, source, options.variable)
        rain, terms = of_wrf or choose_rain(dataset, source, options.variable)
        maker = _maker(dataset, rain)
        if maker or of_wrf:
            options = replace(options, timezone=None)  # their times are UTC
        grid, y, x = horizontal_grid(dataset, rain, source)
        times = (of_wrf and wrf_times(dataset)) or time_axis(dataset, rain, source, options)
        along, members = _members(dataset, rain)
    limits.check_points(grid.shape[0] * grid.shape[1], source)
    _check_shape(rain, (times.dimension, y, x, along), len(members) * len(times.ends), source)
    if product := jma_product(rain):
        units = units_of(product.units, source, RainOptions())
        times = times._replace(starts=times.ends - product.minutes * MINUTE)
    else:
        units = _units(rain, times, bool(of_wrf), source, options)
    periods, clues = _periods(times, source), _clues(rain, times, maker)
    about = "recovered_from" in rain.attrs, resolution(rain), clues
    layers = []
    for position, member in enumerate(members):
        at = None if along is None else (along, position)
        fields = Fields(source, version, group, terms, (times.dimension, y, x), at)
        layers += [
            Layer(source, grid, partial(fields.load, i), units, end, start, issued, member, *about)
            for i, end, start, issued in periods
        ]
    return layers


def _check_shape(
    rain: xr.DataArray, known: tuple[Hashable, ...], fields: int, source: Source
) -> None:
    sizes = {d: size for d, size in rain.sizes.items() if d not in known}
    if extra := [
        str(d) for d, n in sizes.items() if n > (limits.MAX_RELEASES if d == RELEASES else 1)
    ]:
        raise InputError(
            f"{source}: {rain.name} also varies along {', '.join(extra)}. "
            "Save a file with one value of each, as with xarray's isel."
        )
    if not rain.size:
        raise NotRain(f"{source}: {rain.name} holds no field. Give a file with rain in it.")
    if fields > limits.MAX_FIELDS:
        raise InputError(
            f"{source}: has more than the {limits.MAX_FIELDS:,} fields accepted. Split it."
        )


def _members(dataset: xr.Dataset, rain: xr.DataArray) -> tuple[Hashable | None, list[int | None]]:
    """The dimension of an ensemble, if there is one, and the number of each member."""
    for key in dict.fromkeys([*rain.dims, *dataset.variables]):
        variable = dataset.variables.get(key)
        attributes = {} if variable is None else variable.attrs
        if not (_MEMBER.fullmatch(str(key)) or attributes.get("standard_name") == "realization"):
            continue
        dims = (key,) if variable is None else variable.dims
        if len(dims) > 1 or not set(dims) <= set(rain.dims):
            continue
        count = rain.sizes[dims[0]] if dims else 1
        numbers: list[int | None] = []
        with suppress(ValueError, TypeError, OverflowError):
            numbers = [int(n) for n in np.ravel(() if variable is None else variable.to_numpy())]
        if not dims or len(set(numbers)) == 1 < count:  # one member, perhaps repeated along time
            return None, numbers[:1] or [None]
        return dims[0], numbers if len(set(numbers)) == count else list(range(count))
    return None, [None]


def _maker(dataset: xr.Dataset, rain: xr.DataArray) -> Literal["ecmwf", "wgrib2"] | None:
    if is_by_wgrib2(dataset):
        return "wgrib2"
    origin = f"{dataset.attrs.get('GRIB_centre')} {dataset.attrs.get('history')}"
    is_marked = "GRIB_stepType" in rain.attrs and origin.startswith(("None", "ecmf"))
    is_marked |= origin.startswith("ecmf") or "grib_to_netcdf" in origin
    # Older downloads, and files that were saved again, keep no more than this.
    is_plain = (stated_units(rain), rain.attrs.get("long_name")) == ("m", "Total precipitation")
    return "ecmwf" if rain.name in _ECMWF_NAMES and (is_marked or is_plain) else None


def _units(
    rain: xr.DataArray, times: TimeAxis, of_wrf: bool, source: Source, options: RainOptions
) -> Units:
    units = units_of(stated_units(rain), source, options)
    if units.running is None and (of_wrf or times.starts is None):
        return units._replace(running=of_wrf or is_running(description(rain)))
    return units


def _clues(rain: xr.DataArray, times: TimeAxis, maker: Literal["ecmwf", "wgrib2"] | None) -> Clues:
    text, done = description(rain), method(rain)
    if done == "sum" and (times.bounds_lost or "accum" in text.lower()):
        done = None  # a sum, but perhaps since the start
    return Clues(named_minutes(text), done, maker, times.bounds_lost, times.zone)


def _periods(times: TimeAxis, source: Source) -> list[Period]:
    """Each field's position, end, start and time of issue."""
    unstated = [None] * len(times.ends)
    starts = unstated if times.starts is None else list(times.starts)
    issues = unstated
    if times.issued is not None and (times.issued < times.ends).any():
        issues = list(np.broadcast_to(times.issued, times.ends.shape))
    unreal = np.isnat(times.ends) | (times.starts is not None and np.isnat(times.starts))
    if unreal.any():
        warn(
            f"{source}: {unreal.sum():,} field(s) are left out, because they fall on days of its "
            "calendar that do not exist, such as 30 February."
        )
    return [(i, times.ends[i], starts[i], issues[i]) for i in np.flatnonzero(~unreal).tolist()]
