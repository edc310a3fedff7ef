"""The parameters of GRIB2 that are rain, at centres other than JMA's run-length products."""

from typing import NamedTuple

from ....times import MINUTE
from ...source import Source
from ..layer import Clues, Method
from .entry import Entry, resolution
from .jma import CENTRE, PRODUCTS
from .sections import Field, signed

_ECMWF = 98
_TOTAL, _RATES = (0, 1, 8), ((0, 1, 7), (0, 1, 52))
# NOAA's radar mosaic, MRMS. Its headers call everything an instant, so its sums' minutes are here.
_MRMS, _MRMS_RATE = (209, 6), 1
_MRMS_SUMS = {45: 15} | {
    first + i: 60 * hours
    for first in (2, 9, 16, 23, 30, 37)
    for i, hours in enumerate((1, 3, 6, 12, 24, 48, 72))
}
_METHODS: dict[int | None, Method] = {None: "point", 0: "mean", 1: "sum"}
_STATISTICS = (2, 5, 6, 9, 10, 12)  # templates of probabilities, percentiles and ensemble means
_MEMBER_TEMPLATES, _NEGATIVELY_PERTURBED = (1, 11), 2
_SCALED_PACKINGS = (0, 2, 3, 40, 41, 42)


class Field2(NamedTuple):
    message: Source
    band: int
    field: Field

    @property
    def name(self) -> str:
        return "/".join(map(str, self.field.parameter))

    @property
    def is_statistic(self) -> bool:
        """Such as a probability or a maximum, which have the parameter of what they are about."""
        return self.field.template in _STATISTICS or self.field.process not in _METHODS

    @property
    def units(self) -> str | None:
        """None unless it is rain."""
        field, parameter = self.field, self.field.parameter
        if field.centre == CENTRE and parameter in PRODUCTS:
            return PRODUCTS[parameter].units
        if field.centre == _ECMWF and parameter == (0, 1, 193):
            return "m"
        if parameter[:2] == _MRMS:
            return "mm/h" if parameter[2] == _MRMS_RATE else "mm" if self._minutes else None
        if parameter in _RATES:
            return "kg m-2" if _METHODS.get(field.process) == "sum" else "kg m-2 s-1"
        return "kg m-2" if parameter == _TOTAL else None

    @property
    def _minutes(self) -> int | None:
        parameter = self.field.parameter
        return _MRMS_SUMS.get(parameter[2]) if parameter[:2] == _MRMS else None

    def entry(self) -> Entry:
        field = self.field
        (start, end), method = field.period(), _METHODS.get(field.process)
        if self._minutes:
            start, method = end - self._minutes * MINUTE, "sum"
        what = self.message, self.band, field.grid, self.name, self.units
        about = field.is_observed, self._member(), self._resolution(), Clues(method=method)
        return Entry(*what, field.reference, start, end, *about, field.parameter[:2] == _MRMS)

    def _member(self) -> int | None:
        """JMA numbers its members in pairs, one perturbed each way. The sign tells them apart."""
        if self.field.template not in _MEMBER_TEMPLATES:
            return None
        kind, number = self.field.unpack(">BB", self.field.product, 34)
        return -number if kind == _NEGATIVELY_PERTURBED else number

    def _resolution(self) -> float:
        packing = self.field.packing
        if int.from_bytes(packing[9:11]) not in _SCALED_PACKINGS:
            return 0.0
        return resolution(*(signed(scale, 16) for scale in self.field.unpack(">HH", packing, 15)))
