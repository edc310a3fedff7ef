"""What a notebook user passes, as the functions need it. Anything else gets the type named."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd
import xarray as xr

from ...geodata.errors import InputError, check_type
from ...geodata.rain.units import parse_units
from ..models.parameters import Parameters

RainLike: TypeAlias = "xr.DataArray | xr.Dataset | pd.Series[float]"
ParametersLike: TypeAlias = Mapping[str, Any] | str | os.PathLike[str] | None


def as_rain(rain: RainLike) -> xr.DataArray:
    if isinstance(rain, pd.Series):
        if not isinstance(rain.index, pd.DatetimeIndex):
            raise InputError(
                f"The rain's index is a {type(rain.index).__name__}, but must be a DatetimeIndex "
                "of each interval's end. Make one with pandas.to_datetime."
            )
        if not pd.api.types.is_numeric_dtype(rain):
            raise InputError("The rain must hold numbers. Convert it with pandas.to_numeric.")
        values = rain.to_numpy("float32", na_value=float("nan"))
        return xr.DataArray(values, {"time": rain.index.rename("time")}, "time", "rain", rain.attrs)
    if isinstance(rain, xr.Dataset):
        return _only_rain(rain)
    remedy = "such as amadoi.open_rain gives, a Dataset with one rain variable, or a pandas Series"
    check_type(rain, xr.DataArray, "rain", remedy)
    if rain.dtype.kind not in "fiub":
        raise InputError(f"The rain must hold numbers, not {rain.dtype}. Convert it with .astype.")
    return rain


def _only_rain(dataset: xr.Dataset) -> xr.DataArray:
    """Bounds, a projection and the like stand beside rain, but are none."""
    found = [a for a in dataset.data_vars.values() if "time" in a.dims and a.dtype.kind in "fiu"]
    if len(found) > 1:
        found = [a for a in found if parse_units(str(a.attrs.get("units") or "mm"))]
    if len(found) != 1:
        names = ", ".join(map(str, dataset.data_vars)) or "no variable"
        raise InputError(f'The Dataset has {names}. Pass the one that is rain, as dataset["NAME"].')
    return found[0]


def as_parameters(given: ParametersLike, section: str | None = None) -> Parameters:
    """From a file of parameters, from its sections, or from the names of this one `section`."""
    if isinstance(given, str | os.PathLike):
        return Parameters.read(Path(given))
    given = {} if given is None else given
    check_type(given, Mapping, "parameters", "or the path of a parameters.toml")
    if section and not any(isinstance(value, Mapping) for value in given.values()):
        given = {section: given}
    return Parameters.changed(given)
