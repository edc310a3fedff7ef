"""From stored numbers to values: missing, unsigned and packed as CF and netCDF define them.

xarray leaves out valid ranges and netCDF's default fill values, which both apply to the numbers
as stored. So files are opened undecoded, and all of it is done here.
"""

from contextlib import suppress
from typing import Any

import numpy as np
import xarray as xr

from .....kernels.arrays import Array

Stored = xr.Variable | xr.DataArray
_MARKERS = ("_FillValue", "missing_value", "fill_value", "CodeMissingValue", "nodata")
# What netCDF leaves where nothing was written. Bytes have none: they need all their values.
_DEFAULT_FILLS = {"i2": -32767, "u2": 65535, "i4": -(2**31) + 1, "u4": 2**32 - 1}
_DEFAULT_FILLS |= {"i8": -(2**63) + 2, "u8": 2**64 - 2}
_DEFAULT_FLOAT = 9.969209968386869e36


def resolution(variable: Stored) -> float:
    """The step between one value and the next, which is zero for floats."""
    return abs(_packing(variable)[0]) if variable.dtype.kind in "iu" else 0.0


def unpacked(variable: Stored, *, within_range: bool = False) -> Array:
    """The values as floats, NaN where missing. Axes' valid ranges are too often wrong to apply."""
    stored = np.asarray(variable.to_numpy())
    numbers = stored.view(_true_type(variable, stored.dtype))
    scale, offset = _packing(variable)
    if (scale, offset) == (1, 0):
        values = numbers.astype(f"f{numbers.itemsize if numbers.dtype.kind == 'f' else 8}")
    else:
        values = np.asarray(numbers.astype(np.float64) * scale + offset)
    missing = _is_unwritten(variable, stored) | _is_marked(variable, numbers, values)
    if within_range:
        missing |= _is_outside(variable, numbers, values)
    values[missing] = np.nan
    return values


def _attribute(variable: Stored, key: str) -> Array:
    """As numbers, even if they were written as text. Empty if there are none."""
    value = np.ravel(variable.attrs.get(key, ()))
    if value.dtype.kind in "iuf":
        return value
    with suppress(ValueError, TypeError):
        return value.astype(np.float64)
    return np.empty(0)


def _packing(variable: Stored) -> tuple[float, float]:
    scale, offset = (_attribute(variable, key) for key in ("scale_factor", "add_offset"))
    # By way of its shortest digits, so that a 32-bit 0.1 is 0.1.
    return float(str(scale[0])) if len(scale) else 1, float(str(offset[0])) if len(offset) else 0


def _valid_range(variable: Stored) -> tuple[Array, Array]:
    if len(both := _attribute(variable, "valid_range")) == 2:
        return both[:1], both[1:]
    return _attribute(variable, "valid_min")[:1], _attribute(variable, "valid_max")[:1]


def _true_type(variable: Stored, stored: np.dtype[Any]) -> np.dtype[Any]:
    """NetCDF 3 has no unsigned types. It marks them, or gives bytes a range that only they fit."""
    mark = str(variable.attrs.get("_Unsigned", "")).lower()
    low, high = _valid_range(variable)
    if not mark and stored == np.int8 and len(low) and len(high) and high.dtype.kind in "iu":
        mark = "true" if low[0] >= 0 and not 0 <= high[0] <= 127 else ""
    if stored.kind not in "iu" or mark not in ("true", "false"):
        return stored
    return np.dtype(f"{stored.byteorder}{'u' if mark == 'true' else 'i'}{stored.itemsize}")


def _like(numbers: Array, attribute: Array) -> Array:
    """An attribute in the terms of the numbers: as coarse as floats, as unsigned as integers."""
    if numbers.dtype.kind == "f":
        with np.errstate(over="ignore"):
            return attribute.astype(numbers.dtype)
    span, wide = 256.0**numbers.itemsize, attribute.astype(np.float64)
    if numbers.dtype.kind == "u":
        return np.where((-span / 2 <= wide) & (wide < 0), wide + span, wide)
    return attribute.astype(numbers.dtype) if attribute.dtype == f"u{numbers.itemsize}" else wide


def _is_unwritten(variable: Stored, stored: Array) -> Array:
    if stored.dtype.kind == "f":  # no rain is that large, whatever else is declared
        return np.asarray(stored == _like(stored, np.array(_DEFAULT_FLOAT)))
    fill = _DEFAULT_FILLS.get(stored.dtype.str[1:])
    scale, offset = _packing(variable)
    # A packing that uses the whole range has no rain at its lower end.
    if (
        fill is None
        or "_FillValue" in variable.attrs
        or abs(fill * scale + offset) < abs(scale) / 2
    ):
        return np.zeros(stored.shape, bool)
    return np.asarray(stored == fill)


def _is_marked(variable: Stored, numbers: Array, values: Array) -> Array:
    marked = np.zeros(numbers.shape, bool)
    for markers in (_attribute(variable, key) for key in _MARKERS):
        for marker in _like(numbers, markers):
            marked |= numbers == marker
        if _is_unpacked(variable, markers):  # against CF, but plain where it cannot be rain
            for marker in markers[(markers < 0) | (markers >= 999)]:
                marked |= np.abs(values - marker) < resolution(variable) / 2
    return marked


def _is_unpacked(variable: Stored, attribute: Array) -> bool:
    """Floats beside packed integers are in the units of the values."""
    is_packed = variable.dtype.kind in "iu" and _packing(variable) != (1, 0)
    return is_packed and attribute.dtype.kind == "f"


def _is_outside(variable: Stored, numbers: Array, values: Array) -> Array:
    outside = np.zeros(numbers.shape, bool)
    low, high = _valid_range(variable)
    for bound, beyond, outward in ((low, np.less, -1), (high, np.greater, 1)):
        if len(bound) and _is_unpacked(variable, bound):
            outside |= beyond(values, bound[0] + outward * resolution(variable) / 2)
        elif len(bound):
            outside |= beyond(numbers, _like(numbers, bound)[0])
    return outside
