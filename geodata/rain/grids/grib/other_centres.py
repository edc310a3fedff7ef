"""Rain in GRIB that is not JMA's run-length, such as a weather model's. GDAL unpacks it."""

from collections.abc import Iterator

import numpy as np

from ....errors import InputError
from ...frame import RainOptions
from ...source import NotRain, Source, damaged
from ..grid import Grid
from ..layer import Layer, units_of
from .edition1 import Field1, field_of
from .edition2 import Field2
from .entry import Entry
from .sections import fields_of_message, messages

_BEST_FIRST = ("sum", "mean", "point", None)


def grib_layers(source: Source, options: RainOptions) -> list[Layer]:
    """The rain among all the fields of one file."""
    version = source.version()
    entries = _best(_rain(list(_fields(source)), source, options.variable), source)
    from ..raster import Band

    grids = {key: _grid(entry) for key, entry in {one.grid: one for one in entries}.items()}
    forecasts = {
        one.reference for one in entries if one.end > one.reference and not one.is_observed
    }
    return [
        Layer(
            source,
            grids[one.grid],
            Band(one.message, version, "GRIB", one.band, one.negative_is_missing),
            units_of(one.units, source, options),
            one.end,
            start=None if one.start == one.end else one.start,
            issued=one.reference if one.reference in forecasts else None,
            member=one.member,
            resolution=one.resolution,
            clues=one.clues,
        )
        for one in entries
        if one.start != one.end or one.clues.method == "point"  # not a total at its very start
    ]


def _fields(source: Source) -> Iterator[Field1 | Field2]:
    with source.open() as stream:
        for message in messages(source, stream):
            if message.edition == 1:
                yield field_of(source, stream, message)
                continue
            alone = source.part(message.offset, message.size)
            for band, field in enumerate(fields_of_message(source, stream, message.offset), 1):
                yield Field2(alone, band, field)


def _rain(fields: list[Field1 | Field2], source: Source, variable: str | None) -> list[Entry]:
    readable = [f for f in fields if isinstance(f, Field1) or not f.field.is_run_length]
    rain = [f for f in readable if f.name == variable] or [f for f in readable if f.units]
    if amounts := [f for f in rain if not f.is_statistic]:
        return [field.entry() for field in amounts]
    if rain:
        raise NotRain(
            f"{source}: holds only a statistic of rain, such as a maximum, a probability or an "
            "ensemble's mean. Give a file with the rain itself."
        )
    held = ", ".join(sorted({field.name for field in fields})[:8])
    raise NotRain(
        f"{source}: is GRIB without rain (it holds {held}). Give a rain file"
        + (", or name its parameter with --variable." if readable else ".")
    )


def _best(rain: list[Entry], source: Source) -> list[Entry]:
    """Of a model's several forms of rain, sums before means before the rates of single moments."""
    method = min((one.clues.method for one in rain), key=_BEST_FIRST.index)
    rain = [one for one in rain if one.clues.method == method]
    if len(names := sorted({one.name for one in rain})) > 1:
        raise InputError(
            f"{source}: holds several kinds of rain ({', '.join(names)}). "
            "Choose one with --variable."
        )
    # A model may give both the total since its start and that of the last few hours.
    latest: dict[object, np.datetime64] = {}
    for one in rain:
        key = one.reference, one.end, one.member
        latest[key] = max(one.start, latest.get(key, one.start))
    return [one for one in rain if one.start == latest[one.reference, one.end, one.member]]


def _grid(entry: Entry) -> Grid:
    from ..raster import grid_of, open_raster

    with entry.message.open() as stream:
        is_edition_2 = stream.read(8)[7] == 2
        fields = list(fields_of_message(entry.message, stream, 0)) if is_edition_2 else [entry]
    # GDAL gives all the fields of a message the grid of its first.
    if fields[0].grid != entry.grid:
        raise InputError(
            f"{entry.message}: its fields lie on different grids. Extract the rain alone."
        )
    with open_raster(entry.message, "GRIB") as raster:
        if raster.count != len(fields):
            raise damaged(entry.message, f"{raster.count} of {len(fields)} fields are readable")
        return grid_of(raster, entry.message)
