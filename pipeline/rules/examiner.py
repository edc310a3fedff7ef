"""The first half of the rules: putting an edition's tests to the fields of each time."""

from dataclasses import replace

import numpy as np

from ...geodata import mesh
from ...kernels import clusters
from ...kernels.arrays import Array, Bytes, Floats, Ints, Mask
from ...kernels.compare import EVIDENCE, Search, compare
from ..models.engine import Fields
from ..models.variables import HIGH
from .editions import FIFTY_YEAR_TESTS, Edition, Test
from .findings import COULD_BE_MET, DOUBTFUL, FIFTY_YEARS, Findings
from .readings import Reading, Readings
from .thresholds import ThresholdMaker, Thresholds

_NO_FIELD, _NO_GROUPS = np.empty((0, 0), np.float32), np.empty((0, 0), np.int32)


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
        found = self._examine(fields)
        above = {n.removesuffix(HIGH): v for n, v in fields.values.items() if n.endswith(HIGH)}
        if not above:
            return found
        best = {name: values for name, values in fields.values.items() if not name.endswith(HIGH)}
        high = self._examine(Fields(fields.times, best | above))
        for layer, marks in found.marks.items():
            only_high = high.marks[layer] & ~marks > 0
            marks |= only_high * (DOUBTFUL if layer == FIFTY_YEARS else COULD_BE_MET)
        return replace(found, high=replace(high, marks={}))

    def _examine(self, fields: Fields) -> Findings:
        readings, count = Readings(self.maker, fields), len(fields.times)
        shape = (count, len(self.thresholds), len(self.region.zones))
        evidence = np.zeros(shape, EVIDENCE)
        met, known, doubtful = np.zeros((3, *shape), np.bool_)
        gaps = np.zeros(shape, np.uint8)
        marks: dict[str, Bytes] = {}
        for test, number in self.position.items():
            layer, bit = self.bits.get(test, ("", 1))
            reading = readings.of(test.kind.field, test.kind.on)
            if layer and layer not in marks:
                marks[layer] = self._blank_layer(test, count, reading)
            if reading is not None:
                found = evidence[:, number]
                own = marks[layer] if layer else np.zeros(reading.values.shape, np.uint8)
                self._put(test, reading, readings, found, own, bit)
                met[:, number] = found["cells"] >= max(1, test.together)
                known[:, number], doubtful[:, number] = self._certainty(test, reading, readings)
                gaps[:, number] = reading.gaps
                if test.together and found["shown"].any() and reading.doubtful_items.any():
                    could = self._could_count(test, own & bit > 0, reading.doubtful_items)
                    doubtful[:, number] |= could & ~met[:, number]
        rain, tank_2 = self._rain_and_tank(readings)
        return Findings(fields.times, evidence, met, known, doubtful, gaps, rain, tank_2, marks)

    def _blank_layer(self, test: Test, count: int, reading: Reading | None) -> Bytes:
        if reading is None:
            return np.full((count, len(self.maker.cell_of(test.kind.on))), DOUBTFUL)
        return reading.blank_items.view(np.uint8) * DOUBTFUL

    def _put(
        self,
        test: Test,
        reading: Reading,
        readings: Readings,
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

    def _search(self, test: Test, thresholds: Thresholds, reading: Reading) -> Search:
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

    def _paired_reading(self, test: Test, readings: Readings) -> Reading | None:
        on = "blocks" if test.kind.on == "blocks" else "cells"
        return readings.of(test.kind.paired_field or "", on)

    def _paired_values(self, test: Test, readings: Readings) -> Floats:
        paired = self._paired_reading(test, readings)
        return _NO_FIELD if paired is None else paired.values

    def _certainty(self, test: Test, reading: Reading, readings: Readings) -> tuple[Mask, Mask]:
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

    def _rain_and_tank(self, readings: Readings) -> tuple[Floats, Floats]:
        zones, given = self.region.zones, readings.fields.values
        unknown = np.full((len(readings.fields.times), len(zones)), np.nan, np.float32)
        rain = readings.of("rain_1h", "cells")
        tank = unknown
        if "soil_tank_2" in given and "soil_tank_2" in self.wanted:
            member = zones.highest(np.abs(given["soil_tank_2"]))[1]
            signed = np.take_along_axis(given["soil_tank_2"], zones.item[member], axis=1)
            tank = np.where(member >= 0, signed, unknown)
        return unknown if rain is None else rain.top, tank
