"""Putting the tests to one part's fields.

One pass over each field finds how near every area is to its lowest criterion. The tests then look
only where that is near, so their work follows the weather.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ...geodata.region.split import Part
from ...geodata.zones import Zones
from ...kernels.arrays import Array, Bytes, Floats, Ints, Mask, Times
from ...kernels.compare import EVIDENCE, Criterion, Search, compare
from ..models.engine import Fields
from ..models.variables import HIGH
from .editions import CRITICAL_LINE, Test
from .findings import COULD_BE_MET, DOUBTFUL, FIFTY_YEARS, spells_of
from .plan import ROUNDING, Plan
from .readings import Cutter, Readings
from .thresholds import ThresholdMaker, Thresholds

Key = tuple[str, str]  # a field, and the items that it is read on
Layers = dict[tuple[str, str], Bytes]  # (time, item) marks, by layer and kind of item
_NO_FIELD = np.empty((0, 0), np.float32)


@dataclass
class Seen:
    """What the tests found under one estimate of the rain."""

    rain: Floats | None = None  # (time, area)
    # By test: (time, area) and evidence of each entry. Areas and items are the region's.
    evidence: dict[Test, tuple[Ints, Array]] = field(default_factory=dict)
    spells: list[tuple[str, Array]] = field(default_factory=list)  # with their layer


class Sighting(NamedTuple):
    """What one part's fields show in a few steps. `Examiner.findings` puts sightings together."""

    times: Times
    areas: Ints  # those that the arrays' columns stand for
    flags: dict[Key, Bytes]
    left_out: Array | None
    tank_2: Floats | None
    best: Seen
    high: Seen | None


class _Local(NamedTuple):
    criterion: Criterion
    start: Floats
    floor: Floats
    explain: Mask
    lowest: float  # below this in a whole field there is nothing to look for
    explains: bool


class Screen:
    """The tests, cut down to the members of one part."""

    def __init__(
        self,
        maker: ThresholdMaker,
        thresholds: Mapping[Test, Thresholds],
        plans: Mapping[Key, Plan],
        bits: Mapping[Test, tuple[str, int]],
        explained: Mapping[Test, Mask],
        part: Part | None,
    ) -> None:
        self.bits = bits
        cutter = Cutter(maker, part, {on for _, on in plans})
        self.scope = scope = cutter.scope
        nowhere = np.zeros(len(maker.region.zones), np.bool_)
        self.watched: dict[Key, tuple[Zones, Floats | None]] = {}
        self.tests: dict[Key, dict[Test, _Local]] = {}
        for key, plan in plans.items():
            members, zones = cutter.members[key[1]], scope.zones[key[1]]
            if not (watched := plan.watched[members]).all():
                zones = cutter.zones_of(key[1], members := members[watched])
            scale = plan.scale[members]
            self.watched[key], self.tests[key] = (zones, None if (scale == 1).all() else scale), {}
            for test, start in plan.start.items():
                own, explain = thresholds[test], explained.get(test, nowhere)[scope.areas]
                criterion = self._cut(test, own.criterion, zones, members)
                floor = own.floor[scope.areas]
                lowest, explains = float(floor.min(initial=np.inf) * ROUNDING), bool(explain.any())
                local = _Local(criterion, start[scope.areas], floor, explain, lowest, explains)
                self.tests[key][test] = local

    def _cut(self, test: Test, whole: Criterion, zones: Zones, members: Ints) -> Criterion:
        names = ("limit", "source", "decides", "paired_limit", "line", "line_scale")
        some = slice(None) if len(members) == len(whole.item) else members
        cut = {name: getattr(whole, name)[some] for name in names if len(getattr(whole, name))}
        paired = zones.item
        if test.kind.on == "reaches" and (network := self.scope.region.network) is not None:
            paired = network.cell[zones.item] if test.kind.paired_field else paired
        return whole._replace(offsets=zones.offsets, item=zones.item, paired_item=paired, **cut)

    def sift(self, fields: Fields) -> Sighting:
        readings, high = Readings(self.scope, fields), None
        best, marks = self._put(readings, high=False)
        if any(name.endswith(HIGH) for name in fields.values):
            high, above = self._put(readings, high=True)
            high.spells += self._spells({k: v for k, v in above.items() if k[0] in self._counted})
            for (layer, on), bits in above.items():
                own = marks.setdefault((layer, on), np.zeros_like(bits))
                own |= (bits & ~own > 0) * (DOUBTFUL if layer == FIFTY_YEARS else COULD_BE_MET)
        best.spells += self._spells(marks)
        for layer, on, blank in self._doubts(readings):
            best.spells += self._spells({(layer, on): blank.view(np.uint8) * DOUBTFUL})
        flags = {key: reading.flags for key, reading in readings.made.items()}
        left_out, tank_2 = readings.left_out_weight(), self._tank_2(readings)
        return Sighting(fields.times, self.scope.areas, flags, left_out, tank_2, best, high)

    @property
    def _counted(self) -> set[str]:
        return {layer for test, (layer, _) in self.bits.items() if test.together}

    def _put(self, readings: Readings, high: bool) -> tuple[Seen, Layers]:
        seen, marks = Seen(), Layers()
        if readings.of("rain_1h", "cells") is not None:
            seen.rain = readings.top(readings.under("rain_1h", high))[0]
        for (given, on), tests in self.tests.items():
            if readings.of(given, on) is None:
                continue
            name, nearest = readings.under(given, high), None
            for test, local in tests.items():
                readings.of(test.kind.paired_field or "", paired_on(test))
                if local.lowest == np.inf:
                    continue
                if readings.bound(name) < local.lowest and (high or not local.explains):
                    continue
                nearest = nearest or self._nearest(readings, (given, on), name)
                if (search := _search(test, local, *nearest, high)) is not None:
                    fields = readings.values(name, on), self._second(test, readings, high)
                    found = self._test(test, search, fields, marks)
                    seen.evidence |= {test: found} if len(found[0]) else {}
        return seen, marks

    def _nearest(self, readings: Readings, key: Key, name: str) -> tuple[Floats, Ints]:
        """The one pass: each area's highest value against its lowest criterion, and its member."""
        zones, scale = self.watched[key]
        if scale is None and zones is self.scope.zones["cells"]:
            return readings.top(name)
        return zones.highest(readings.values(name, key[1]), scale)

    def _test(
        self, test: Test, search: Search, fields: tuple[Floats, Floats], marks: Layers
    ) -> tuple[Ints, Array]:
        """The evidence, and where it lies. `marks` gain the test's layer if it is met anywhere."""
        (layer, bit), on = self.bits.get(test, ("", 1)), test.kind.on
        criterion = self.tests[test.kind.field, on][test].criterion
        bits = marks[layer, on] if (layer, on) in marks else np.zeros(fields[0].shape, np.uint8)
        where, evidence = _compared(criterion, search, fields, (bits, np.uint8(bit)))
        if layer and evidence["shown"].any():
            marks[layer, on] = bits
            if test.together:  # any that meets it may prove to be in the largest group
                more = _each_that_meets(criterion, fields, (bits, np.uint8(bit)))
                where, evidence = np.vstack([where, more[0]]), np.append(evidence, more[1])
        where[:, 1] = self.scope.areas[where[:, 1]]
        evidence["item"] = self.scope.places[on][evidence["item"]]
        return where, evidence

    def _second(self, test: Test, readings: Readings, high: bool) -> Floats:
        """The paired field. Beside the soil water index, the rain is kept for the snake line."""
        name = "rain_1h" if test.criterion == "soil" else test.kind.paired_field
        if name is None or name not in readings.given:
            return _NO_FIELD
        return readings.values(readings.under(name, high), paired_on(test))

    def _doubts(self, readings: Readings) -> Iterator[tuple[str, str, Mask]]:
        """Each layer's blank items, and for each count those that could add to it."""
        done = {""}
        for test, (layer, _) in self.bits.items():
            if (reading := readings.of(test.kind.field, test.kind.on)) is not None:
                if layer not in done and reading.blank is not None:
                    yield layer, test.kind.on, reading.blank
                if test.together and reading.doubtful is not None:
                    yield doubts_of(test), test.kind.on, reading.doubtful
            done.add(layer)

    def _spells(self, marks: Layers) -> Iterator[tuple[str, Array]]:
        for (layer, on), bits in marks.items():
            spells = spells_of(bits)
            spells["item"] = self.scope.places[on][spells["item"]]
            yield layer, spells[spells["item"] >= 0]

    def _tank_2(self, readings: Readings) -> Floats | None:
        tanks, zones = readings.given.get("soil_tank_2"), self.scope.zones["cells"]
        if tanks is None or CRITICAL_LINE not in self.bits or not len(zones.item):
            return None
        if readings.bound("soil_tank_2") >= 0:
            return readings.top("soil_tank_2")[0]
        member = zones.highest(np.abs(tanks))[1]
        signed = np.take_along_axis(tanks, zones.item[member], axis=1)
        return np.where(member >= 0, signed, np.float32(np.nan))


def _search(test: Test, local: _Local, top: Floats, member: Ints, high: bool) -> Search | None:
    """None if there is nothing to look at. The high estimate counts only where it meets a test."""
    explain = local.explain & (not high)
    explains, near = local.explains and not high, top >= local.start
    if explains or test.criterion == "line":
        near |= local.start == -np.inf
    if not (explains or near.any()):
        return None
    return Search(near, np.where(explain, member, np.int32(-1)), local.floor, explain)


def _compared(
    criterion: Criterion,
    search: Search,
    fields: tuple[Floats, Floats],
    marks: tuple[Bytes, np.uint8],
) -> tuple[Ints, Array]:
    room = np.count_nonzero(search.everywhere | (search.otherwise >= 0))
    where, evidence = np.empty((room, 2), np.int32), np.empty(room, EVIDENCE)
    count = compare(criterion, search, fields, marks, (where, evidence))
    return where[:count], evidence[:count]


def _each_that_meets(
    criterion: Criterion, fields: tuple[Floats, Floats], marks: tuple[Bytes, np.uint8]
) -> tuple[Ints, Array]:
    """The marked members' evidence, found by making each a zone of its own."""
    marked = marks[0].take(criterion.item, axis=1) & marks[1] > 0
    search = Search(marked, np.full(marked.shape, -1, np.int32), criterion.limit, marked[0] & False)
    singly = criterion._replace(offsets=np.arange(len(criterion.item) + 1))
    where, evidence = _compared(singly, search, fields, marks)
    where[:, 1] = criterion.offsets.searchsorted(where[:, 1], side="right") - 1
    return where, evidence


def paired_on(test: Test) -> str:
    return "blocks" if test.kind.on == "blocks" else "cells"


def doubts_of(test: Test) -> str:
    """The layer that marks where a count's field is doubtful."""
    return f"doubts of {test.criterion}"
