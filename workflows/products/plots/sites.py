"""The places in an area where an index is compared with criteria, and what happened at each."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import xarray as xr

from ....geodata import mesh
from ....geodata.criteria.kinds import Source
from ....geodata.criteria.lines import RAIN
from ....geodata.errors import InputError
from ....geodata.names import plain_name
from ....geodata.region.region import Region
from ....kernels.arrays import Array, Floats, Ints, Mask
from ....pipeline.arrays.decide import packed_fields
from ....pipeline.arrays.packing import network_of
from ....pipeline.models.basin import downstream_of
from ....pipeline.models.engine import Fields
from ....pipeline.rules.editions import Test
from ....pipeline.rules.rulebook import Rulebook
from ....pipeline.rules.thresholds import Thresholds
from ..spread import percentile


class Threshold(NamedTuple):
    level: int
    value: float  # of a line, its lower limit
    estimated: bool
    paired: float | None  # the surface index that a compound criterion also needs
    line: Floats | None

    def at(self, rain: Array) -> Array:
        """What the index must reach at this 60-minute rain. Without rain, a line's highest."""
        if self.line is None:
            return np.full(len(rain), self.value, np.float32)
        on_line = np.interp(np.nan_to_num(rain), RAIN, self.line).astype(np.float32)
        return np.asarray(np.maximum(on_line, np.float32(self.value)))


@dataclass(frozen=True)
class Site:
    """One cell or reach. Arrays are by time, and NaN where the fields lack them.

    Of an ensemble they are the median.
    """

    mesh_code: int
    river: str
    values: Floats
    rain: Floats
    surface: Floats
    degraded: Mask
    thresholds: list[Threshold]  # in ascending level
    members: Floats  # the values by member and time

    def meets(self, threshold: Threshold) -> Mask:
        met = self.values >= threshold.at(self.rain)
        return met if threshold.paired is None else met & (self.surface >= threshold.paired)

    @property
    def reached(self) -> Threshold | None:
        """The highest threshold that was ever met, and among equals one that is no estimate."""
        met = [threshold for threshold in self.thresholds if self.meets(threshold).any()]
        return max(met, key=lambda t: (t.level, not t.estimated), default=None)

    @property
    def severity(self) -> tuple[int, float]:
        """The level reached, then how far past it or, below all, how near the lowest."""
        if not self.thresholds:
            return -1, float(np.fmax.reduce(self.values, initial=-1))
        reached = self.reached
        limit = np.maximum((reached or self.thresholds[0]).at(self.rain), 1e-3)
        return reached.level if reached else 0, float(
            np.fmax.reduce(self.values / limit, initial=-1)
        )


class AreaSites:
    """One field in one area, against some of the criteria of an edition."""

    def __init__(
        self,
        fields: xr.Dataset,
        region: Region,
        area: str | int,
        rules: str | int | None,
        name: str,
        criteria: tuple[str, ...],
    ) -> None:
        self.region, self.area, self.name = region, find_area(region, area), name
        self.area_name = str(region.areas["name"].iloc[self.area])
        self.on_rivers = name == "basin_index"
        self.network = network_of(region) if self.on_rivers else None
        if name not in getattr(fields, "data_vars", ()):
            raise InputError(f"`fields` must be a Dataset with {name}, as from compute_fields.")
        used = [name, "rain_1h", "degraded", *["surface_index"] * self.on_rivers]
        fields = fields[[n for n in fields.data_vars if n in used]]
        self.is_ensemble = "member" in fields.dims
        self.members = [packed_fields(member, region) for member in _members(fields)]
        self.times = self.members[0].times
        self.book = Rulebook(region, rules)
        by_test = self.book.examiner.thresholds
        # Where a level has a rule for target cells and a colour for all, the value is the same.
        tests = [test for test in by_test if test.criterion in criteria and not test.targeted]
        by_level = {(test.level, test.criterion): (test, by_test[test]) for test in tests}
        self.by_test = [by_level[key] for key in sorted(by_level)]
        self.zones = self.book.examiner.maker.placed.reaches if self.on_rivers else region.zones

    @property
    def incomplete(self) -> bool:
        """Whether the area has criteria up to a warning that found no place."""
        return any(
            thresholds.incomplete[self.area] for test, thresholds in self.by_test if test.level <= 3
        )

    def all(self) -> list[Site]:
        """The most severe first. Of rivers, only the points where a level is decided."""
        span = self.zones.members(self.area)
        items, network = self.zones.item[span], self.network
        cells = items if network is None else network.cell[items]
        names = [""] * len(items) if network is None else self._river_names(items)
        each = self._by_member(self.name, items)
        others = (self._by_member(name, cells) for name in ("rain_1h", "surface_index"))
        values, rain, surface = (percentile(own, 50) for own in (each, *others))
        degraded = np.any([self._degraded(member, items) for member in self.members], axis=0)
        degraded = degraded | np.isnan(each).any(axis=0) & ~np.isnan(values)
        codes = mesh.to_code(self.region.cells[cells]).tolist()
        series = zip(values.T, rain.T, surface.T, degraded.T, strict=True)
        sites = [
            Site(codes[n], names[n], *by_time, self._thresholds(span.start + n), each[..., n])
            for n, by_time in enumerate(series)
        ]
        sites = [site for site in sites if site.thresholds or not self.on_rivers]
        return sorted(sites, key=lambda site: site.severity, reverse=True)

    def one(self, mesh_code: int | None, river: str | None = None) -> Site:
        """The most severe site, of those in this cell and on this river if they are given."""
        if not (sites := self.all()):
            raise InputError(f"{self.area_name} has no river with a criterion placed on it.")
        if isinstance(river, str) and river:  # a row read from CSV has NaN for no river
            names = ", ".join(dict.fromkeys(site.river for site in sites if site.river)) or "none"
            if not (sites := [s for s in sites if plain_name(s.river) == plain_name(river)]):
                raise InputError(
                    f"{self.area_name} has no criterion of {self.name} on {river}. "
                    f"Its rivers with one: {names}."
                )
        for site in sites:
            if mesh_code is None or str(site.mesh_code) == str(mesh_code):
                return site
        raise InputError(f"{self.area_name} has no {self.name} to compare in cell {mesh_code}.")

    def _river_names(self, reaches: Ints) -> list[str]:
        network = network_of(self.region)
        return [str(network.river_name[r]) or f"river {network.river[r]}" for r in reaches]

    def _by_member(self, name: str, items: Ints) -> Floats:
        if name not in self.members[0].values:
            return np.full((1, len(self.times), len(items)), np.nan, np.float32)
        return np.stack([member.values[name][:, items] for member in self.members])

    def _degraded(self, member: Fields, items: Ints) -> Mask:
        degraded = member.values.get("degraded")
        if degraded is None:
            return np.zeros((len(self.times), len(items)), np.bool_)
        return (degraded if self.network is None else downstream_of(self.network, degraded))[
            :, items
        ]

    def _thresholds(self, member: int) -> list[Threshold]:
        found = (_threshold(test, thresholds, member) for test, thresholds in self.by_test)
        return [threshold for threshold in found if threshold is not None]


def _members(fields: xr.Dataset) -> list[xr.Dataset]:
    if "member" not in fields.dims:
        return [fields]
    if not fields.sizes["member"]:
        raise InputError("`fields` has a `member` dimension, but no member.")
    fields = fields.compute()  # together, so that the rain that they share is run once
    return [fields.isel(member=n) for n in range(fields.sizes["member"])]


def _threshold(test: Test, thresholds: Thresholds, member: int) -> Threshold | None:
    given = thresholds.criterion
    if not (np.isfinite(given.limit[member]) and given.decides[member]):
        return None
    return Threshold(
        test.level,
        float(given.limit[member]),
        bool(given.source[member] == Source.ESTIMATED),
        float(given.paired_limit[member]) if len(given.paired_limit) else None,
        given.lines[given.line[member]] if len(given.line) else None,
    )


def find_area(region: Region, area: str | int) -> int:
    """The position of the area with this code, Japanese name or English name."""
    areas, key = region.areas, plain_name(str(area))
    named = np.any([areas[c].map(plain_name) == key for c in ("code", "name", "name_en")], axis=0)
    found = np.flatnonzero(named & bool(key))
    if not len(found):
        raise InputError(f"The region {region.name} has no area {area!r}. See `region.areas`.")
    if len(found) > 1:
        codes = ", ".join(areas["code"].iloc[found])
        raise InputError(f"Several areas are named {area}. Give one of their codes: {codes}.")
    return int(found[0])
