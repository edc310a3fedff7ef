"""Rain in NetCDF and Zarr, by the CF conventions and the usual departures from them."""

import math
import re
import uuid
from collections.abc import Hashable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any, BinaryIO

import numpy as np
import xarray as xr

from .....kernels.arrays import Floats
from ....errors import InputError
from ....times import MINUTE
from ... import limits
from ...frame import RainOptions
from ...source import NotRain, Source, changed, library_errors
from ...units import parse_units
from ..grib.jma import PRODUCTS, Product
from ..series import Layer, Part, units_of
from .axes import horizontal_grid
from .intervals import time_axis

_RAIN_WORD = re.compile(r"precip|(?<![a-z])rain|prcp|降水|雨量", re.IGNORECASE)
_RAIN_NAME = re.compile(r"(p|r|pr|rr|ra|tp|ppt|pcp|pre|prec|apcp|prate|qpe|r1h)(_.*)?", re.I)
_NO_NAME = re.compile(r"data|values?|band_?(1|data)|unknown|__xarray_dataarray_variable__", re.I)
_RUNNING = re.compile(r"cumulative|running total|(since|from) .*(start|begin|init)", re.I)
_PERIOD = re.compile(r"(\d+)[-_ ]?(?:(分|min(?:ute)?s?)|時間|h(?:ours?|rs?)?)(?![a-z])", re.I)
_WGRIB2_NAME = re.compile(r"var(\d+)_(\d+)_(\d+)_")
_SLAB_VALUES = 2**22  # read at once, since opening a file costs more than reading a small field


def cf_layers(source: Source, options: RainOptions) -> list[Layer]:
    # A Zarr folder does not show its changes, so what is read is kept for this listing only.
    version = uuid.uuid4() if source.path.is_dir() else source.version()
    with _open(source) as dataset:
        rain = _rain_variable(dataset, source, options)
        grid, y, x = horizontal_grid(dataset, rain, source)
        times = time_axis(dataset, rain, source, options)
    limits.check_points(grid.y.size * grid.x.size, source)
    axes = times.dimension, y, x
    if extra := [str(d) for d, size in rain.sizes.items() if d not in axes and size != 1]:
        raise InputError(
            f"{source}: {rain.name} also varies along {', '.join(extra)}. Select one of those."
        )
    if not rain.size:
        raise NotRain(f"{source}: {rain.name} holds no field. Give a file with rain in it.")
    starts = times.starts
    if product := _jma_product(rain):
        units = units_of(product.units, source, RainOptions())
        starts = times.ends - product.minutes * MINUTE
    else:
        units = units_of(_stated_units(rain), source, options)
    if units.running is None and starts is None and _RUNNING.search(_description(rain)):
        units = units._replace(running=True)
    variable = _Variable(source, version, rain.name, axes)
    unstated, named = [None] * len(times.ends), _named_minutes(rain)
    issues: Iterable[np.datetime64 | None] = unstated
    if times.issued is not None and (times.issued < times.ends).any():
        issues = np.broadcast_to(times.issued, times.ends.shape)
    periods = zip(times.ends, unstated if starts is None else starts, issues, strict=True)
    recovered = "recovered_from" in rain.attrs
    return [
        Layer(source, grid, partial(variable.load, i), units, end, start, issued, named, recovered)
        for i, (end, start, issued) in enumerate(periods)
    ]


def _named_minutes(rain: xr.DataArray) -> int | None:
    """The time that a name such as r1h or "1-hour rain" says each value covers."""
    match = _PERIOD.search(_description(rain))
    return match and int(match[1]) * (1 if match[2] else 60)


@contextmanager
def _open(source: Source) -> Iterator[xr.Dataset]:
    # Without indexes nothing is read on opening, so sizes can be checked first.
    raw: dict[str, Any] = {"decode_times": False, "decode_timedelta": False, "cache": False}
    raw["create_default_indexes"] = False
    with library_errors(source), ExitStack() as stack:
        if source.path.is_dir():
            dataset = xr.open_dataset(source.path, engine="zarr", consolidated=False, **raw)
        else:
            stream = stack.enter_context(source.open())
            engine = _engine(source, stream)
            # By path, scipy maps the file where it would otherwise read all of it.
            file = source.path if engine == "scipy" and not source.layers else stream
            dataset = xr.open_dataset(file, engine=engine, **raw)
        stack.enter_context(dataset)
        if max(dataset.sizes.values(), default=0) > limits.MAX_FIELDS:
            raise InputError(
                f"{source}: has an axis longer than the {limits.MAX_FIELDS:,} accepted. Split it."
            )
        for variable in dataset.variables.values():
            limits.check_points(math.prod(variable.shape) if variable.ndim == 2 else 0, source)
        yield dataset


def _engine(source: Source, stream: BinaryIO) -> str:
    signature = stream.read(4)
    stream.seek(0)
    if signature == b"CDF\x05":
        raise InputError(f"{source}: is NetCDF's CDF-5 form. Convert it with nccopy -k nc4.")
    return "scipy" if signature.startswith(b"CDF") else "h5netcdf"


def _rain_variable(dataset: xr.Dataset, source: Source, options: RainOptions) -> xr.DataArray:
    bounds = {v.attrs.get("bounds") for v in dataset.variables.values()}
    fields = {
        str(key): v
        for key, v in dataset.data_vars.items()
        if v.ndim >= 2 and key not in bounds and not str(key).endswith(("_bnds", "_bounds"))
    }
    if options.variable in fields:
        return fields[options.variable]
    rain = [v for v in fields.values() if _is_rain(v)]
    if len(rain) > 1:  # such as rain beside its quality index
        rain = [v for v in rain if _jma_product(v) or parse_units(_stated_units(v))] or rain
    if len(rain) == 1 and options.variable is None:
        return rain[0]
    cause = "has no variable that is clearly rain"
    if options.variable is not None:
        cause = f"has no variable {options.variable!r}"
    elif rain:
        cause = "has several variables that may be rain"
    raise (InputError if rain else NotRain)(
        f"{source}: {cause}. Choose with --variable among: {', '.join(fields) or 'none'}."
    )


def _description(variable: xr.DataArray) -> str:
    described = (variable.attrs.get(key, "") for key in ("standard_name", "long_name"))
    return " ".join(map(str, (variable.name, *described)))


def _is_rain(variable: xr.DataArray) -> bool:
    name, description = str(variable.name), _description(variable)
    if _jma_product(variable) or _RAIN_WORD.search(description):
        return True
    # A short name counts only if nothing says otherwise: "r" is also relative humidity.
    undescribed = description.replace(name, "").strip() == ""
    return undescribed and bool(_RAIN_NAME.fullmatch(name) or _NO_NAME.fullmatch(name))


def _jma_product(variable: xr.DataArray) -> Product | None:
    """wgrib2 names a parameter that it does not know by its numbers, and its units "unit"."""
    match = _WGRIB2_NAME.match(str(variable.name))
    return PRODUCTS.get((int(match[1]), int(match[2]), int(match[3]))) if match else None


def _stated_units(variable: xr.DataArray) -> str:
    return next((str(v) for k, v in variable.attrs.items() if k.lower() in ("units", "unit")), "")


@dataclass(frozen=True)
class _Variable:
    source: Source
    version: object
    name: Hashable
    axes: tuple[Hashable | None, Hashable, Hashable]  # time, y, x

    def load(self, index: int, part: Part) -> Floats:
        if not self.source.path.is_dir() and self.source.version() != self.version:
            raise changed(self.source)
        rows, columns = ((int(axis.start), int(axis.stop)) for axis in part)
        count = max(1, _SLAB_VALUES // ((rows[1] - rows[0]) * (columns[1] - columns[0])))
        first = index - index % count
        return np.asarray(_slab(self, ((first, first + count), rows, columns))[index - first])


@lru_cache(maxsize=4)
def _slab(variable: _Variable, ranges: tuple[tuple[int, int], ...]) -> Floats:
    with _open(variable.source) as dataset:
        rain = dataset[variable.name].variable
        wanted = {d: slice(*r) for d, r in zip(variable.axes, ranges, strict=True) if d is not None}
        part = rain.isel({d: wanted.get(d, 0) for d in rain.dims}).load().transpose(*wanted)
        with np.errstate(over="ignore"):  # an undeclared fill value, which is refused as absurd
            values = np.array(part.to_numpy(), np.float32, order="C")
    low, high = _valid_range(rain)
    values[(values < low) | (values > high)] = np.nan
    return values.reshape(-1, *values.shape[-2:])


def _valid_range(rain: xr.Variable) -> tuple[np.float32, np.float32]:
    """CF marks what lies outside as missing. Whole numbers are in the packed values' units."""
    low, high = rain.attrs.get("valid_min", -np.inf), rain.attrs.get("valid_max", np.inf)
    scale, offset = rain.encoding.get("scale_factor", 1), rain.encoding.get("add_offset", 0)

    def unpacked(bound: Any, outward: int) -> np.float32:
        kind = np.asarray(bound).dtype.kind
        if kind not in "iuf":
            return np.float32(outward * np.inf)
        return np.float32(
            (float(bound) + outward / 2) * scale + offset if kind in "iu" and scale != 1 else bound
        )

    if np.size(both := rain.attrs.get("valid_range", ())) == 2:
        low, high = both
    return unpacked(low, -1), unpacked(high, 1)
