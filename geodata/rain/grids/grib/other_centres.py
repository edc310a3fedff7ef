"""Rain in GRIB2 that is not JMA's run-length, such as a weather model's. GDAL unpacks it."""

import numpy as np

from ....errors import InputError
from ...frame import RainOptions
from ...source import NotRain, damaged
from ..series import Layer, units_of
from .jma import CENTRE, PRODUCTS
from .sections import Field

_ECMWF = 98
_TOTAL, _RATES = (0, 1, 8), ((0, 1, 7), (0, 1, 52))


def grib_layers(fields: list[Field], options: RainOptions) -> list[Layer]:
    """The rain among all the fields of one file."""
    source = fields[0].source
    bands = _rain_bands(fields, options.variable)
    if not bands:
        held = ", ".join(sorted({_name(field) for field in fields})[:8])
        raise NotRain(
            f"{source}: is GRIB2 without rain (it holds {held}). Give a rain file"
            + ("." if fields[0].is_run_length else ", or name its parameter with --variable.")
        )
    from ..raster import Band, grid_of, open_raster

    if len({fields[band - 1].grid for band in [1, *bands]}) > 1:
        raise InputError(f"{source}: its fields lie on different grids. Extract the rain alone.")
    with open_raster(source, "GRIB") as raster:
        if raster.count != len(fields):
            raise damaged(source, f"{raster.count} of its {len(fields)} fields are readable")
        grid = grid_of(raster, source)
    layers, version = [], source.version()
    forecasts = {f.reference for f in bands.values() if _looks_ahead(f)}
    for band, field in bands.items():
        start, end = field.period()
        if start == end and field.is_accumulation:
            continue  # a forecast's total at its very start
        units = units_of(_units(field), source, options)
        load = Band(source, version, "GRIB", band)
        stated = None if start == end else start
        issued = field.reference if field.reference in forecasts else None
        layers.append(Layer(source, grid, load, units, end, stated, issued))
    return layers


def _looks_ahead(field: Field) -> bool:
    return not field.is_observed and bool(field.period()[1] > field.reference)


def _name(field: Field) -> str:
    return "/".join(map(str, field.parameter))


def _units(field: Field) -> str | None:
    if field.centre == CENTRE and field.parameter in PRODUCTS:
        return PRODUCTS[field.parameter].units
    if field.centre == _ECMWF and field.parameter == (0, 1, 193):
        return "m"
    if field.parameter in _RATES:
        return "kg m-2" if field.is_accumulation else "kg m-2 s-1"
    return "kg m-2" if field.parameter == _TOTAL else None


def _rain_bands(fields: list[Field], variable: str | None) -> dict[int, Field]:
    """By band number, from 1. Of a model's several forms of rain, the totals are taken."""
    readable = {band: f for band, f in enumerate(fields, 1) if not f.is_run_length}
    rain = {band: f for band, f in readable.items() if _name(f) == variable}
    if not rain:
        rain = {band: f for band, f in readable.items() if _units(f)}
        rain = {band: f for band, f in rain.items() if f.is_accumulation} or rain
    if len(names := sorted({_name(field) for field in rain.values()})) > 1:
        raise InputError(
            f"{fields[0].source}: holds several kinds of rain ({', '.join(names)}). "
            "Choose one with --variable."
        )
    # A model may give both the total since its start and that of the last few hours.
    latest: dict[object, np.datetime64] = {}
    periods = {band: (field.reference, *field.period()) for band, field in rain.items()}
    for reference, start, end in periods.values():
        latest[reference, end] = max(start, latest.get((reference, end), start))
    return {b: rain[b] for b, (ref, start, end) in periods.items() if start == latest[ref, end]}
