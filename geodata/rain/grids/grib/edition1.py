"""The headers of GRIB edition 1, in which ERA5 and JRA-55 come. GDAL unpacks the values.

Octet n of a section, as WMO counts them, is index n - 1 here.
"""

from datetime import datetime
from typing import BinaryIO, NamedTuple

import numpy as np

from ....errors import InputError
from ... import limits
from ...source import Source, damaged
from ..layer import Clues, Method
from .entry import Entry, resolution
from .sections import Message, signed

_ECMWF, _JMA = 98, 34
_LOCAL_TABLES = 128  # from this version on, a table is its centre's own
_WMO_RAIN = {61: "kg m-2", 59: "kg m-2 s-1"}
_LOCAL_RAIN = {(_ECMWF, 128, 228): "m", (_ECMWF, 228, 228): "kg m-2"}
_LOCAL_RAIN |= {(_ECMWF, 235, 55): "kg m-2 s-1", (_JMA, 200, 61): "mm/day"}
_SECONDS = {0: 60, 1: 3600, 2: 86400, 10: 10800, 11: 21600, 12: 43200, 13: 900, 14: 1800, 254: 1}
_METHODS: dict[int, Method] = {0: "point", 1: "point", 10: "point", 2: "sum", 3: "mean", 4: "sum"}
_LONG_LEAD = 10  # the time range indicator whose one time takes both octets
_ERA5_LAND = 33
_REANALYSES = (5, 14, 23, _ERA5_LAND)  # ECMWF's classes; the others are ERA-40, -Interim and ERA5
_ENSEMBLE_TYPES = (10, 11)  # ECMWF's control and perturbed forecasts
_STATISTIC_TYPES = (16, 17, 18)  # its probabilities, ensemble means and spreads
_HAS_GRID, _HAS_BITMAP = 0x80, 0x40


class Field1(NamedTuple):
    message: Source
    product: bytes  # section 1
    grid: bytes  # section 2
    data: bytes  # the head of section 4

    @property
    def name(self) -> str:
        return f"{self.product[3]}/{self.product[8]}"  # table and parameter

    @property
    def units(self) -> str | None:
        """None unless it is rain."""
        table, centre, parameter = self.product[3], self.product[4], self.product[8]
        if table < _LOCAL_TABLES:
            return _WMO_RAIN.get(parameter)
        return _LOCAL_RAIN.get((centre, table, parameter))

    @property
    def is_statistic(self) -> bool:
        return self._local[2] in _STATISTIC_TYPES

    @property
    def _local(self) -> bytes:
        """ECMWF's own extension: its definition, class, type, stream, version, member and count."""
        has_it = self.product[4] == _ECMWF and len(self.product) >= 51
        return self.product[40:51] if has_it else bytes(11)

    def entry(self) -> Entry:
        self._check_grid()
        product, units = self.product, self.units
        reference, start, end, method = self._times()
        is_ecmwf, local = product[4] == _ECMWF, self._local
        is_depth = units in ("m", "kg m-2")
        if is_ecmwf and is_depth and (method == "point" or local[1] == _ERA5_LAND):
            start, method = reference, "sum"  # since the run began, whatever the header says
        if not is_depth and method == "sum":
            method = "mean"
        is_member = local[2] in _ENSEMBLE_TYPES or (local[0] in (1, 30, 36) and any(local[9:]))
        is_observed = local[1] in _REANALYSES or (product[4], product[3]) == (_JMA, 200)
        scales = (signed(int.from_bytes(two), 16) for two in (self.data[4:6], product[26:28]))
        about = is_observed, local[9] if is_member else None, resolution(*scales)
        times = reference, start, end
        return Entry(
            self.message, 1, self.grid, self.name, units, *times, *about, Clues(method=method)
        )

    def _times(self) -> tuple[np.datetime64, np.datetime64, np.datetime64, Method]:
        year, month, day, hour, minute, unit, first, second, kind = self.product[12:21]
        try:
            time = datetime(100 * (self.product[24] - 1) + year, month, day, hour, minute)
        except ValueError:
            raise damaged(self.message, "section 1 holds no valid time") from None
        if unit not in _SECONDS or kind not in _METHODS:
            raise InputError(
                f"{self.message}: GRIB1's time range {kind} in unit {unit} is not supported. "
                "Give hourly or finer rain, or convert the file to CF NetCDF."
            )
        if _METHODS[kind] == "point":
            first = second = 256 * first + second if kind == _LONG_LEAD else first
        reference, step = np.datetime64(time, "s"), np.timedelta64(_SECONDS[unit], "s")
        return reference, reference + first * step, reference + second * step, _METHODS[kind]

    def _check_grid(self) -> None:
        width, height = int.from_bytes(self.grid[6:8]), int.from_bytes(self.grid[8:10])
        if not self.grid or 0xFFFF in (width, height):
            raise InputError(
                f"{self.message}: its grid is a reduced one, or is not described. "
                "Fetch it on a regular grid of latitude and longitude."
            )
        limits.check_points(width * height, self.message)


def field_of(source: Source, stream: BinaryIO, message: Message) -> Field1:
    offset, end = message.offset + 8, message.offset + message.size - 4

    def section(shortest: int, wanted: int) -> bytes:
        nonlocal offset
        stream.seek(offset)
        head = stream.read(wanted)
        if not shortest <= (length := int.from_bytes(head[:3])) <= end - offset:
            raise damaged(source, f"a section claims {length:,} bytes")
        offset += length
        return head[:length]

    product = section(28, 64)
    grid = section(32, 64) if product[7] & _HAS_GRID else b""
    if product[7] & _HAS_BITMAP:
        section(6, 6)
    data = section(11, 11)
    stream.seek(end)
    if stream.read(4) != b"7777":
        raise damaged(source, "a message does not close with 7777")
    return Field1(source.part(message.offset, message.size), product, grid, data)
