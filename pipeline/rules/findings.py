"""The first half of the rules: what each time's fields show, whether observed or forecast.

Findings are small, so the fields can be dropped as soon as they are examined.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ...geodata import mesh
from ...geodata.zones import Zones
from ...kernels import clusters
from ...kernels.arrays import Array, Bytes, Floats, Ints, Mask, Times
from ...kernels.compare import EVIDENCE, Search, compare
from ..models.basin import downstream_of
from ..models.engine import Fields
from .editions import FIFTY_YEAR_TESTS, Edition, Test
from .thresholds import ThresholdMaker, Thresholds

_NO_FIELD, _NO_GROUPS = np.empty((0, 0), np.float32), np.empty((0, 0), np.int32)
BELOW_A_GAP = "below_a_gap"  # by reach, in place of `degraded` where only the index is given
FIFTY_YEARS = "fifty_years"  # the layer of marks on 5 km cells, beside one for each risk map


@dataclass(frozen=True)
class Findings:
    """The first axis is always time."""

    times: Times
    evidence: Array  # (time, test, area) of EVIDENCE
    met: Mask  # (time, test, area), as are the next two
    known: Mask  # there was a value to compare
    doubtful: Mask  # some value was missing or degraded
    rain: Floats  # (time, area): the highest one-hour rain
    tank_2: Floats  # (time, area): the fullest second tank, negative if said to be falling
    marks: dict[str, Bytes]  # by layer, (time, item): one bit for each of its tests

    def __len__(self) -> int:
        return len(self.times)

    def __getitem__(self, times: slice) -> "Findings":
        arrays = (array[times] for array in self._arrays())
        return Findings(*arrays, {layer: marks[times] for layer, marks in self.marks.items()})  # type: ignore[arg-type,call-arg]

    @staticmethod
    def joined(parts: Sequence["Findings"]) -> "Findings":
        if len(parts) == 1:
            return parts[0]
        arrays = (np.concatenate(same) for same in zip(*(p._arrays() for p in parts), strict=True))
        marks = {name: np.concatenate([p.marks[name] for p in parts]) for name in parts[0].marks}
        return Findings(*arrays, marks)  # type: ignore[arg-type,call-arg]

    def evidence_at(self, steps: Ints, test: int, areas: Ints) -> Array:
        """As `evidence[steps, test, areas]`, which NumPy is slow at for records."""
        _, tests, count = self.evidence.shape
        found: Array = self.evidence.take((steps * tests + test) * count + areas)
        return found

    def within(self, hours: float) -> int:
        """How many of the times lie no later than this after the first."""
        lead = (self.times - self.times[0]) / np.timedelta64(1, "h")
        return int(np.searchsorted(lead, hours, side="right"))

    def _arrays(self) -> tuple[Array, ...]:
        return (
            self.times,
            self.evidence,
            self.met,
            self.known,
            self.doubtful,
            self.rain,
            self.tank_2,
        )


# A layer's top bit marks items whose value is missing or degraded.
DOUBTFUL = np.uint8(0x80)


@dataclass
class _Reading:
    """One field on cells, reaches or blocks, summed up by area once for all its tests."""

    values: Floats
    top: Floats
    top_member: Ints
    doubtful_items: Mask
    doubtful: Mask


@dataclass
class _Readings:
    fields: Fields
    made: dict[tuple[str, str], _Reading | None] = field(default_factory=dict)


class Examiner:
    """Puts an edition's tests to fields."""

    def __init__(self, edition: Edition, maker: ThresholdMaker, spread_km: float) -> None:
        self.maker, self.region, self.spread_km = maker, maker.region, spread_km
        made = {test: maker.make(test) for test in edition.tests}
        self.thresholds = {test: own for test, own in made.items() if own is not None}
        self.position = {test: number for number, test in enumerate(self.thresholds)}
        layers = {name: [c.test for c in colours] for name, colours in edition.maps.items()}
        layers[FIFTY_YEARS] = list(FIFTY_YEAR_TESTS)
        self.bits = {
            test: (layer, 1 << tests.index(test))
            for layer, tests in layers.items()
            for test in tests
            if test in self.thresholds
        }
        # Each hazard's first test gives evidence even when calm: how near it is.
        usable = [rule for rule in edition.rules if rule.test in self.thresholds]
        self.explained = set({rule.hazard: rule.test for rule in reversed(usable)}.values())

    @property
    def wanted(self) -> set[str]:
        """The fields that can decide anything here."""
        names = {test.kind.field for test in self.thresholds} | {"rain_1h"}
        return names | ({"soil_tank_2"} if Test("line", 4) in self.thresholds else set())

    def examine(self, fields: Fields) -> Findings:
        readings, count = _Readings(fields), len(fields.times)
        shape = (count, len(self.thresholds), len(self.region.zones))
        evidence = np.zeros(shape, EVIDENCE)
        met, known, doubtful = np.zeros((3, *shape), np.bool_)
        marks: dict[str, Bytes] = {}
        for test, number in self.position.items():
            layer, bit = self.bits.get(test, ("", 1))
            reading = self._read(readings, test.kind.field, test.kind.on)
            if layer and layer not in marks:
                marks[layer] = self._blank_layer(test, count, reading)
            if reading is not None:
                found = evidence[:, number]
                own = marks[layer] if layer else np.zeros(reading.values.shape, np.uint8)
                self._put(test, reading, readings, found, own, bit)
                met[:, number] = found["cells"] >= max(1, test.together)
                known[:, number], doubtful[:, number] = self._certainty(test, reading, readings)
                if test.together and found["shown"].any() and reading.doubtful_items.any():
                    could = self._could_count(test, own & bit > 0, reading.doubtful_items)
                    doubtful[:, number] |= could & ~met[:, number]
        return Findings(
            fields.times, evidence, met, known, doubtful, *self._rain_and_tank(readings), marks
        )

    def _blank_layer(self, test: Test, count: int, reading: _Reading | None) -> Bytes:
        if reading is None:
            return np.full((count, len(self.maker.cell_of(test.kind.on))), DOUBTFUL)
        return reading.doubtful_items.view(np.uint8) * DOUBTFUL

    def _put(
        self,
        test: Test,
        reading: _Reading,
        readings: _Readings,
        evidence: Array,
        marks: Bytes,
        bit: int,
    ) -> None:
        thresholds = self.thresholds[test]
        search = self._search(test, thresholds, reading)
        if not search.everywhere.any() and test not in self.explained:
            return
        second = self._paired_values(test, readings)
        compare(
            thresholds.criterion, search, (reading.values, second, _NO_GROUPS), evidence, marks, bit
        )
        if test.together and evidence["shown"].any():
            groups = np.stack([self.group_sizes(test, at_time & bit) for at_time in marks])
            compare(
                thresholds.criterion, search, (reading.values, second, groups), evidence, marks, bit
            )

    def _could_count(self, test: Test, marked: Mask, doubtful: Mask) -> Mask:
        """By time and area: whether doubtful cells, also across a border, could fill its count."""
        sizes = np.stack([self.group_sizes(test, at_time) for at_time in marked | doubtful])
        return self.thresholds[test].zones.holds_any(marked & (sizes >= test.together))

    def _search(self, test: Test, thresholds: Thresholds, reading: _Reading) -> Search:
        near = reading.top >= thresholds.floor
        if test in self.explained:
            return Search(near | ~thresholds.uniform, reading.top_member)
        return Search(near, np.full_like(reading.top_member, -1))

    def group_sizes(self, test: Test, marked: Array) -> Ints:
        """For each marked item, how many cells count together with it."""
        sizes, chosen = np.zeros(len(marked), np.int32), np.flatnonzero(marked)
        if len(chosen) and test.kind.on == "blocks":
            sizes[chosen] = self.maker.blocks.most_within(chosen, self.spread_km)
        elif len(chosen):
            cells, cell = np.unique(self.maker.cell_of(test.kind.on)[chosen], return_inverse=True)
            label = clusters.label(cells, mesh.COLUMNS)
            sizes[chosen] = np.bincount(label)[label][cell]
        return sizes

    def _paired_reading(self, test: Test, readings: _Readings) -> _Reading | None:
        on = "blocks" if test.kind.on == "blocks" else "cells"
        return self._read(readings, test.kind.paired_field or "", on)

    def _paired_values(self, test: Test, readings: _Readings) -> Floats:
        paired = self._paired_reading(test, readings)
        return _NO_FIELD if paired is None else paired.values

    def _certainty(self, test: Test, reading: _Reading, readings: _Readings) -> tuple[Mask, Mask]:
        thresholds = self.thresholds[test]
        known = thresholds.settled & (~np.isnan(reading.top) | ~thresholds.reachable)
        if test.kind.paired_field is None:
            return known, reading.doubtful
        if (paired := self._paired_reading(test, readings)) is None:
            # Without rain a line is read at its highest: crossing that is sure, the rest is not.
            return np.zeros_like(known), reading.doubtful
        return known & ~np.isnan(paired.top), reading.doubtful | (
            paired.doubtful & thresholds.reachable
        )

    def _read(self, readings: _Readings, name: str, on: str) -> _Reading | None:
        if (name, on) not in readings.made:
            given = readings.fields.values
            readings.made[name, on] = (
                self._reading(given[name], given, on) if name in given else None
            )
        return readings.made[name, on]

    def _reading(self, values: Floats, given: dict[str, Array], on: str) -> _Reading:
        region, doubtful, degraded = self.region, np.isnan(values), given.get("degraded")
        if on == "reaches" and BELOW_A_GAP in given:
            doubtful |= given[BELOW_A_GAP]
        if degraded is not None and degraded.any():
            rivers = region.network if on == "reaches" else None
            doubtful |= degraded if rivers is None else downstream_of(rivers, degraded)
        zones: Zones = self.maker.placed.reaches if on == "reaches" else region.zones
        by_area = zones.holds_any(doubtful)
        if on == "blocks":
            blocks, zones = self.maker.blocks, self.maker.area_blocks
            values, doubtful = blocks.mean(values), blocks.zones.holds_any(doubtful)
        return _Reading(values, *zones.highest(values), doubtful, by_area)

    def _rain_and_tank(self, readings: _Readings) -> tuple[Floats, Floats]:
        zones, given = self.region.zones, readings.fields.values
        unknown = np.full((len(readings.fields.times), len(zones)), np.nan, np.float32)
        rain = self._read(readings, "rain_1h", "cells")
        tank = unknown
        if "soil_tank_2" in given and "soil_tank_2" in self.wanted:
            member = zones.highest(np.abs(given["soil_tank_2"]))[1]
            signed = np.take_along_axis(given["soil_tank_2"], zones.item[member], axis=1)
            tank = np.where(member >= 0, signed, unknown)
        return unknown if rain is None else rain.top, tank
