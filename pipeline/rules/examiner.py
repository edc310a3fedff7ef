"""The first half of the rules: from the fields of each time to findings by test and area."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from ...geodata import mesh
from ...geodata.region.split import Part
from ...kernels import clusters
from ...kernels.arrays import Array, Bytes, Floats, Ints, Mask, Times
from ...kernels.columns import SPELL, set_bits
from ...kernels.compare import EVIDENCE, keep_strongest
from ..models.basin import TELLING_SHARE
from ..models.engine import Fields
from .editions import CRITICAL_LINE, FIFTY_YEAR_TESTS, Edition, Test
from .findings import DOUBTFUL, FIFTY_YEARS, Findings, Gap, Marks
from .plan import Plan
from .readings import COVERED, HAS_DOUBT, HAS_VALUE
from .screen import Key, Screen, Seen, Sighting, doubts_of, paired_on
from .thresholds import ThresholdMaker

Placed = list[tuple[slice, Sighting]]  # each with its steps


class Examiner:
    """Puts an edition's tests to fields, or to the fields of each part through a `screen`."""

    def __init__(self, edition: Edition, maker: ThresholdMaker, spread_km: float) -> None:
        self.maker, self.region, self.spread_km = maker, maker.region, spread_km
        made = {test: maker.make(test) for test in edition.tests}
        self.thresholds = {test: own for test, own in made.items() if own is not None}
        self.position = {test: number for number, test in enumerate(self.thresholds)}
        layers = {name: [c.test for c in colours] for name, colours in edition.maps.items()}
        layers[FIFTY_YEARS] = list(FIFTY_YEAR_TESTS)
        counted = (test for test in edition.tests if test.together and test.kind.on != "blocks")
        layers |= {f"count of {test.criterion}": [test] for test in counted}
        self.bits = {
            test: (layer, sum(1 << place for place, one in enumerate(tests) if one == test))
            for layer, tests in layers.items()
            for test in tests
            if test in self.thresholds
        }
        # A layer's first test gives it its doubts, so that must be one whose field is computed.
        ordered = sorted(self.bits, key=lambda test: not self.thresholds[test].settled.any())
        self.bits = {test: self.bits[test] for test in ordered}
        self.explained = self._explained(edition)
        self.plans = {
            key: Plan(
                {t: own for t, own in self.thresholds.items() if _key(t) == key}, self.explained
            )
            for key in dict.fromkeys(map(_key, self.thresholds))
        }

    def _explained(self, edition: Edition) -> dict[Test, Mask]:
        """The areas in which a test is its hazard's first, and so gives evidence when calm too."""
        explained, none = dict[Test, Mask](), np.zeros(len(self.region.zones), np.bool_)
        told = dict.fromkeys(edition.names, none)
        for rule in edition.rules:
            if (own := self.thresholds.get(rule.test)) is not None:
                explained[rule.test] = own.reachable & ~told[rule.hazard] | explained.get(
                    rule.test, none
                )
                told[rule.hazard] = told[rule.hazard] | own.reachable
        return explained

    @property
    def wanted(self) -> set[str]:
        """The fields that can decide anything here."""
        names = {test.kind.field for test, own in self.thresholds.items() if own.settled.any()}
        names |= {"rain_1h"}
        return names | ({"soil_tank_2"} if CRITICAL_LINE in self.thresholds else set())

    def screen(self, part: Part | None = None) -> Screen:
        return Screen(self.maker, self.thresholds, self.plans, self.bits, self.explained, part)

    @cached_property
    def whole(self) -> Screen:
        return self.screen()

    def examine(self, fields: Fields) -> Findings:
        return self.findings(fields.times, [self.whole.sift(fields)])

    def findings(self, times: Times, sightings: Sequence[Sighting]) -> Findings:
        """From sightings that together hold all parts at all of these times."""
        firsts = times.searchsorted([sighting.times[0] for sighting in sightings]).tolist()
        placed = [(slice(a, a + len(s.times)), s) for a, s in zip(firsts, sightings, strict=True)]
        shape = len(times), len(self.region.zones)
        seen = [sighting.best for sighting in sightings]
        marks = self._marks(len(times), placed, seen)
        evidence = self._evidence(shape, placed, seen, marks)
        met = self._met(shape, evidence)
        tank_2 = _joined(shape, placed, lambda s: s.tank_2, _fuller)
        known, doubtful, gaps = self._certainty(shape, placed)
        for test, number in self.position.items():
            if test.together and doubts_of(test) in marks:
                doubtful[:, number] |= self._could_count(test, marks) & ~met[:, number]
        rain = _joined(shape, placed, lambda s: s.best.rain, np.fmax)
        found = Findings(times, met, known, doubtful, gaps, rain, tank_2, evidence, marks)
        if any(sighting.high for sighting in sightings):
            seen = [sighting.high or _as_high(sighting.best) for sighting in sightings]
            evidence = self._evidence(shape, placed, seen, self._marks(len(times), placed, seen))
            rain = _joined(shape, placed, lambda s: (s.high or s.best).rain, np.fmax)
            changes = {"met": self._met(shape, evidence), "evidence": evidence, "marks": {}}
            found = replace(found, high=replace(found, rain=rain, **changes))  # type: ignore[arg-type]
        return found

    def _marks(self, steps: int, placed: Placed, seen: list[Seen]) -> dict[str, Marks]:
        pieces: dict[str, list[tuple[int, Array]]] = {}
        for (span, _), own in zip(placed, seen, strict=True):
            for layer, spells in own.spells:
                pieces.setdefault(layer, []).append((span.start, spells))
        marks = {}
        for test, (layer, _) in self.bits.items():
            items = self.maker.count_of(test.kind.on)
            if layer not in marks:
                if _key(test) not in placed[0][1].flags:
                    pieces.setdefault(layer, []).append((0, _all_doubtful(steps, items)))
                marks[layer] = Marks.of(steps, items, pieces.get(layer, ()))
            if test.together:
                marks[doubts_of(test)] = Marks.of(steps, items, pieces.get(doubts_of(test), ()))
        return marks

    def _evidence(
        self, shape: tuple[int, int], placed: Placed, seen: list[Seen], marks: dict[str, Marks]
    ) -> dict[int, Array]:
        kept = {}
        for test in {test for own in seen for test in own.evidence}:
            table = kept[self.position[test]] = np.zeros(shape, EVIDENCE)
            sizes = self._sizes(test, marks) if test.together else {}
            for (span, _), own in zip(placed, seen, strict=True):
                if test in own.evidence:
                    where, evidence = own.evidence[test]
                    if test.together:
                        evidence = _with_sizes(span.start + where[:, 0], evidence, sizes)
                    floor = self.thresholds[test].floor
                    keep_strongest(table[span], where, evidence, floor, bool(test.together))
        return kept

    def _sizes(self, test: Test, marks: dict[str, Marks]) -> dict[int, tuple[Ints, Ints]]:
        """By step: the items that meet a test, and how many count together with each."""
        layer, bit = self.bits[test]
        steps = marks[layer].steps_with(bit).tolist()
        chosen = (np.flatnonzero(marks[layer].at(step) & bit) for step in steps)
        return {t: (c, self._sizes_of(test, c)) for t, c in zip(steps, chosen, strict=True)}

    def group_sizes(self, test: Test, marked: Array) -> Ints:
        """For each marked item, how many cells count together with it."""
        sizes, chosen = np.zeros(len(marked), np.int32), np.flatnonzero(marked)
        if len(chosen):
            sizes[chosen] = self._sizes_of(test, chosen)
        return sizes

    def _sizes_of(self, test: Test, chosen: Ints) -> Ints:
        if test.kind.on == "blocks":
            return self.maker.blocks.most_within(chosen, self.spread_km)
        cells, cell = np.unique(self.maker.cell_of(test.kind.on, chosen), return_inverse=True)
        label = clusters.label(cells, mesh.COLUMNS)
        return np.asarray(np.bincount(label)[label][cell])

    def _met(self, shape: tuple[int, int], evidence: dict[int, Array]) -> Mask:
        met = np.zeros((shape[0], len(self.position), shape[1]), np.bool_)
        for test, number in self.position.items():
            if number in evidence:
                met[:, number] = evidence[number]["cells"] >= max(1, test.together)
        return met

    def _could_count(self, test: Test, marks: dict[str, Marks]) -> Mask:
        """By time and area: whether doubtful cells, also across a border, could fill its count."""
        (layer, bit), doubts = self.bits[test], marks[doubts_of(test)]
        could = np.zeros((doubts.steps, len(self.region.zones)), np.bool_)
        for step in np.intersect1d(marks[layer].steps_with(bit), doubts.steps_with(0xFF)).tolist():
            marked = marks[layer].at(step) & bit > 0
            enough = self.group_sizes(test, marked | (doubts.at(step) > 0)) >= test.together
            could[step] = self.thresholds[test].zones.holds_any((marked & enough)[None])[0]
        return could

    def _certainty(self, shape: tuple[int, int], placed: Placed) -> tuple[Mask, Mask, Bytes]:
        """By time, test and area: whether it is known, whether it is doubtful, and its gaps."""
        flags = {key: np.zeros(shape, np.uint8) for key in placed[0][1].flags}
        for span, sighting in placed:
            for key, its_flags in sighting.flags.items():
                set_bits(flags[key][span], sighting.areas, its_flags)
        partly = self._partly_left_out(shape, placed)
        by_test = shape[0], len(self.position), shape[1]
        known, doubtful = np.zeros((2, *by_test), np.bool_)
        gaps = np.zeros(by_test, np.uint8)
        of_key = {
            key: _gaps(own, None if key[1] == "reaches" else partly) for key, own in flags.items()
        }
        for test, number in self.position.items():
            if (own := flags.get(_key(test))) is None:
                continue
            thresholds = self.thresholds[test]
            known[:, number] = thresholds.settled & ((own & HAS_VALUE > 0) | ~thresholds.reachable)
            doubtful[:, number], gaps[:, number] = own & HAS_DOUBT > 0, of_key[_key(test)]
            if test.kind.paired_field is not None:
                # Without rain a line is read at its highest, and only crossing that is sure.
                paired = flags.get((test.kind.paired_field, paired_on(test)), np.uint8(0))
                known[:, number] &= paired & HAS_VALUE > 0
                doubtful[:, number] |= (paired & HAS_DOUBT > 0) & thresholds.reachable
        return known, doubtful, gaps

    def _partly_left_out(self, shape: tuple[int, int], placed: Placed) -> Mask | None:
        weights = [(span, s.areas, s.left_out) for span, s in placed if s.left_out is not None]
        if not weights:
            return None
        sums = np.zeros((shape[0], 2, shape[1]))
        for span, areas, weight in weights:
            sums[span, 0, areas] += weight
        return np.asarray(self.region.zones.from_sums(sums)[0] >= TELLING_SHARE)


def _key(test: Test) -> Key:
    return test.kind.field, test.kind.on


def _gaps(flags: Bytes, partly_left_out: Mask | None) -> Bytes:
    gaps = flags & np.uint8(Gap.MISSING | Gap.FILLED | Gap.PARTLY_LEFT_OUT)
    if partly_left_out is not None:
        gaps |= partly_left_out * np.uint8(Gap.PARTLY_LEFT_OUT)
    wholly = (gaps & np.uint8(Gap.PARTLY_LEFT_OUT) > 0) & (flags & COVERED == 0)
    return np.asarray(gaps | wholly * np.uint8(Gap.LEFT_OUT))


def _joined(
    shape: tuple[int, int],
    placed: Placed,
    of: Callable[[Sighting], Floats | None],
    higher: Callable[[Floats, Floats], Floats],
) -> Floats:
    whole = np.full(shape, np.nan, np.float32)
    for span, sighting in placed:
        if (own := of(sighting)) is not None:
            whole[span, sighting.areas] = higher(whole[span, sighting.areas], own)
    return whole


def _fuller(one: Floats, other: Floats) -> Floats:
    return np.where(np.isnan(one) | (np.abs(other) > np.abs(one)), other, one)


def _as_high(best: Seen) -> Seen:
    """What whole rain shows under the high estimate: the same, less the calm evidence."""
    shown = {test: evidence["shown"] for test, (_, evidence) in best.evidence.items()}
    evidence = {
        test: (where[shown[test]], found[shown[test]])
        for test, (where, found) in best.evidence.items()
        if shown[test].any()
    }
    return replace(best, evidence=evidence)


def _with_sizes(steps: Ints, evidence: Array, sizes: dict[int, tuple[Ints, Ints]]) -> Array:
    """The evidence, in which a member that meets its criterion has the size of its group."""
    evidence, met = evidence.copy(), evidence["cells"] > 0
    for step in np.unique(steps[met]).tolist():
        (items, size), here = sizes[step], met & (steps == step)
        evidence["cells"][here] = size[items.searchsorted(evidence["item"][here])]
    return evidence


def _all_doubtful(steps: int, items: int) -> Array:
    spells = np.zeros(items, SPELL)
    spells["item"], spells["stop"], spells["bits"] = np.arange(items), steps, DOUBTFUL
    return spells
