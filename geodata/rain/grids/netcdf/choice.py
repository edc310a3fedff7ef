"""Which of a file's variables is the rain, and what its attributes say about it."""

import re
from typing import NamedTuple

import xarray as xr

from ....errors import InputError, warn
from ...source import NotRain, Source
from ...units import parse_units
from ..grib.jma import PRODUCTS, Product
from ..layer import Method
from ..quantities import why_not_rain
from .store import Terms

_RAIN_WORD = re.compile(r"precip|(?<![a-z])rain|prcp|降水|雨量", re.IGNORECASE)
_RAIN_NAME = re.compile(r"(p|r|pr|rr|ra|tp|ppt|pcp|pre|prec|apcp|prate|qpe|r1h)(_.*)?", re.I)
_NO_NAME = re.compile(r"data|values?|band_?(1|data)|unknown|__xarray_dataarray_variable__", re.I)
_WGRIB2_NAME = re.compile(r"var(\d+)_(\d+)_(\d+)_")
_OVER_TIME = re.compile(r"(?<![a-z])\w*(?:time|step)\w*:\s*(?:\w+:\s*)*(\w+)", re.IGNORECASE)
_METHODS: dict[str, Method] = {"sum": "sum", "mean": "mean", "avg": "mean"}
_METHODS |= {"point": "point", "instant": "point"}
_ECMWF_PARTS = ("cp", "lsp")  # convective and large-scale
_IMERG_FINAL = "precipitationCal"  # up to version 6, beside the estimates that went into it


class Choice(NamedTuple):
    variable: xr.DataArray  # whose dimensions and attributes are the rain's
    terms: Terms


def choose_rain(dataset: xr.Dataset, source: Source, wanted: str | None) -> Choice:
    bounds = {v.attrs.get("bounds") for v in dataset.variables.values()}
    fields = {
        str(key): v
        for key, v in dataset.data_vars.items()
        if v.ndim >= 2 and key not in bounds and not str(key).endswith(("_bnds", "_bounds"))
    }
    if wanted in fields:
        if what := _why_not(fields[wanted]):
            warn(f"{source}: {wanted} is {what}. It is read as all the rain, as --variable asks.")
        return Choice(fields[wanted], ((wanted, 1),))
    likely = [v for v in fields.values() if _sounds_like_rain(v)]
    rain = _best([v for v in likely if not _why_not(v)])
    if wanted is None and len(rain) == 1:
        return Choice(rain[0], ((rain[0].name, 1),))
    if wanted is None and not rain and _are_parts([v for v in likely if v.name in _ECMWF_PARTS]):
        return Choice(fields[_ECMWF_PARTS[0]], tuple((name, 1) for name in _ECMWF_PARTS))
    cause, remedy = "has no variable that is clearly rain", "Choose"
    if wanted is not None:
        cause = f"has no variable {wanted!r}"
    elif rain:
        cause = "has several variables that may be rain"
    elif likely:
        cause = f"{likely[0].name} is {_why_not(likely[0])}, not the rain that fell"
        remedy = "Give a file with total precipitation, or insist"
    raise (InputError if rain else NotRain)(
        f"{source}: {cause}. {remedy} with --variable among: {', '.join(fields) or 'none'}."
    )


def description(variable: xr.DataArray) -> str:
    described = (variable.attrs.get(key, "") for key in ("standard_name", "long_name"))
    return " ".join(map(str, (variable.name, *described)))


def stated_units(variable: xr.DataArray) -> str:
    return next((str(v) for k, v in variable.attrs.items() if k.lower() in ("units", "unit")), "")


def method(variable: xr.DataArray) -> Method | None:
    return _METHODS.get(_over_time(variable))


def jma_product(variable: xr.DataArray) -> Product | None:
    """wgrib2 names a parameter that it does not know by its numbers, and its units "unit"."""
    match = _WGRIB2_NAME.match(str(variable.name))
    return PRODUCTS.get((int(match[1]), int(match[2]), int(match[3]))) if match else None


def _over_time(variable: xr.DataArray) -> str:
    """What was done over each interval, in the words of CF or of ecCodes."""
    match = _OVER_TIME.search(str(variable.attrs.get("cell_methods", "")))
    return (match[1] if match else str(variable.attrs.get("GRIB_stepType", ""))).lower()


def _sounds_like_rain(variable: xr.DataArray) -> bool:
    name, text = str(variable.name), description(variable)
    if jma_product(variable) or _RAIN_WORD.search(text):
        return True
    # A short name counts only if nothing says otherwise: "r" is also relative humidity.
    undescribed = text.replace(name, "").strip() == ""
    return undescribed and bool(_RAIN_NAME.fullmatch(name) or _NO_NAME.fullmatch(name))


def _why_not(variable: xr.DataArray) -> str | None:
    done = _over_time(variable)
    words = description(variable), "minimum" if done == "min" else done
    # WRF and its kin describe a variable there alone. Elsewhere it is free prose.
    more = "" if "long_name" in variable.attrs else variable.attrs.get("description", "")
    spread = "spread" if variable.attrs.get("GRIB_dataType") == "es" else ""  # of an ensemble
    return why_not_rain(" ".join([*words, str(more), spread]))


def _best(rain: list[xr.DataArray]) -> list[xr.DataArray]:
    """Rain before its quality index, and sums or means before the rates of single moments."""
    rain = [v for v in rain if jma_product(v) or parse_units(stated_units(v))] or rain
    rain = [v for v in rain if method(v) != "point"] or rain
    return [v for v in rain if v.name == _IMERG_FINAL] or rain


def _are_parts(parts: list[xr.DataArray]) -> bool:
    return len(parts) == 2 and len({(v.dims, stated_units(v)) for v in parts}) == 1
