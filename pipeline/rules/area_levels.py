"""The second half of the rules: from the findings of now and the forecast to each area's level."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...geodata.criteria.kinds import Source
from ...kernels.arrays import Array, Floats, Ints, Mask
from ...kernels.compare import LEAST
from ..levels.table import NOT_ASSESSED, Quality, blank_table
from .editions import OBSERVED, Edition, Rule
from .examiner import Examiner
from .findings import Findings
from .look_ahead import LookAhead


class Call(NamedTuple):
    """(step, row): what the findings alone call for."""

    level: Array
    assessed_to: Array
    quality: Array
    test: Array  # that gives the evidence, or -1
    when: Ints  # the step of the evidence
    ratio: Floats  # of its value to its threshold


_BLANK = (
    (NOT_ASSESSED, "i1"),
    (NOT_ASSESSED, "i1"),
    (0, "u2"),
    (-1, "i1"),
    (0, "i4"),
    (np.nan, "f4"),
)


Case = tuple[Findings, Call]


class Question(NamedTuple):
    findings: Findings
    ahead: LookAhead
    flags: Array  # (step, 1) of `Quality`, added to every row
    warned: bool = False  # whether to take it that a warning is in force, where a rule asks so
    explain: bool = True  # whether calm rows get evidence too


@dataclass(frozen=True)
class _Outcome:
    """One rule's result. Arrays are (step, area)."""

    rule: Rule
    test: int
    ahead: LookAhead  # as far as the rule looks
    known: Mask
    met: Mask  # with its conditions
    when: Ints | None = None  # the first step that meets it; None if it is met nowhere
    quality: Array | int = 0  # what its conditions add to the row's


class AreaLevels:
    """Rows are by hazard, then area."""

    def __init__(self, edition: Edition, examiner: Examiner) -> None:
        self.edition, self.examiner, self.region = edition, examiner, examiner.region
        self.hazards, self.areas = list(edition.names), len(self.region.areas)
        self.template = blank_table(self.region.areas, self.hazards)
        # Rules under a warning come last, since the others decide whether one is in force.
        self.rules = sorted(edition.rules, key=lambda rule: bool(rule.under_warning_for))
        self.tests = {  # by hazard, their positions in the findings
            hazard: [examiner.position[r.test] for r in self.rules_in_use(hazard)]
            for hazard in self.hazards
        }
        self.assessable = np.concatenate([self._assessable(hazard) for hazard in self.hazards])

    def rules_in_use(self, hazard: str) -> list[Rule]:
        return [r for r in self.rules if r.hazard == hazard and r.test in self.examiner.position]

    def _assessable(self, hazard: str) -> Mask:
        """The areas that whole fields give a level, if only 0."""
        own = {rule: self.examiner.thresholds[rule.test] for rule in self.rules_in_use(hazard)}
        complete = self._basics_known(hazard, {rule: t.settled for rule, t in own.items()})
        return np.asarray(np.any([complete, *(t.reachable for t in own.values())], axis=0))

    def span(self, hazard: str) -> slice:
        first = self.hazards.index(hazard) * self.areas
        return slice(first, first + self.areas)

    def called_for(self, question: Question) -> Call:
        outcomes: list[_Outcome] = []
        for rule in self.rules:
            if rule.test in self.examiner.position:
                outcomes.append(self._apply(rule, question, outcomes))
        calls = []
        for hazard in self.hazards:
            own = sorted(
                (o for o in outcomes if o.rule.hazard == hazard), key=lambda o: o.rule.level
            )
            calls.append(Call(*(np.full((len(question.ahead), self.areas), *b) for b in _BLANK)))
            if own:
                self._rate(calls[-1], own, question)
                self._explain(calls[-1], own, question)
        return Call(*(np.concatenate(same, axis=1) for same in zip(*calls, strict=True)))

    def _apply(self, rule: Rule, question: Question, earlier: list[_Outcome]) -> _Outcome:
        """A condition that cannot be checked counts as met, and the row says partial."""
        findings, ahead = question.findings, question.ahead.within(rule.within_hours)
        test = self.examiner.position[rule.test]
        known = ahead.any(findings.known[:, test])
        if not findings.met[:, test].any():
            return _Outcome(rule, test, ahead, known, np.zeros_like(known))
        when = ahead.first(findings.met[:, test])
        met, quality, conditions = when >= 0, np.zeros(when.shape, np.uint16), []
        if rule.within_hours == OBSERVED:
            met &= question.flags & Quality.FORECAST.value == 0
        if rule.rain_to_follow:
            conditions.append(_rain_follows(question, rule.rain_to_follow, when))
        if rule.under_warning_for and not question.warned:
            conditions.append(_warned(rule.under_warning_for, earlier, met.shape))
        if rule.with_purple:
            purple, unknown, estimated = self._purple(question)
            conditions.append((purple, unknown))
            quality |= estimated * np.uint16(Quality.ESTIMATED)
        for holds, unknown in conditions:
            met &= holds | unknown
            quality |= ~holds * np.uint16(Quality.PARTIAL)
        return _Outcome(rule, test, ahead, known, met, when, quality * met)

    def _purple(self, question: Question) -> tuple[Mask, Mask, Mask]:
        """Where a map shows purple, where none can tell, and where only an estimate shows it."""
        findings, steps = question.findings, len(question.ahead)
        purple, firm, known = np.zeros((3, steps, self.areas), np.bool_)
        for colour in (colour for colours in self.edition.maps.values() for colour in colours):
            if colour.level >= 4 and (test := self.examiner.position.get(colour.test)) is not None:
                ahead, seen = question.ahead.within(colour.within_hours), findings.evidence_of(test)
                purple |= ahead.any(seen["shown"])
                firm |= ahead.any(
                    findings.met[:, test] & (seen["source"] != Source.ESTIMATED.value)
                )
                reachable = self.examiner.thresholds[colour.test].reachable
                known |= findings.known[:steps, test] & reachable & (colour.level == 4)
        return purple, ~known, purple & ~firm

    def _rate(self, call: Call, own: list[_Outcome], question: Question) -> None:
        """Fill in level and quality, from one hazard's outcomes in ascending level."""
        level, quality, flags = call.level, call.quality, question.flags
        complete = self._basics_known(own[0].rule.hazard, {o.rule: o.known for o in own})
        assessed, partial = np.broadcast_to(complete, level.shape), ~complete
        for outcome in own:
            thresholds = self.examiner.thresholds[outcome.rule.test]
            given = np.int8(outcome.rule.level)
            assessed = assessed | outcome.known & thresholds.reachable
            if outcome.when is not None:
                level[outcome.met] = given
                quality |= outcome.quality
            np.maximum(call.assessed_to, outcome.known * given, out=call.assessed_to)
            partial = partial | thresholds.incomplete & ((given <= 3) | thresholds.settled)
            if (doubtful := question.findings.doubtful[:, outcome.test] & thresholds.settled).any():
                quality |= doubtful[: len(level)] * np.uint16(Quality.DEGRADED)
                partial = partial | outcome.ahead.later(doubtful)
            if thresholds.factor > 1:  # it may have withheld this level
                below = thresholds.reachable & ~np.any([o.met for o in own], axis=0)
                quality |= below * np.uint16(Quality.ADJUSTED)
            if thresholds.borrowed.any():
                quality |= (thresholds.borrowed & outcome.known) * np.uint16(Quality.BORROWED)
        if self.region.assumptions and any(o.rule.test.criterion == "surface" for o in own):
            flags = flags | np.uint16(Quality.ASSUMED)
        np.maximum(level, assessed.view(np.int8) - np.int8(1), out=level)
        quality |= partial * np.uint16(Quality.PARTIAL) | flags
        quality &= (level >= 0) * np.uint16(0xFFFF) | np.uint16(Quality.DEGRADED)
        call.assessed_to[:] -= (level < 0) * call.assessed_to
        call.assessed_to[:] -= call.assessed_to == 0

    def _basics_known(self, hazard: str, known: dict[Rule, Mask]) -> Mask:
        """Whether every rule up to a warning could be applied, or all if the hazard has none."""
        rules = [rule for rule in self.rules if rule.hazard == hazard]
        lowest = max(3, min(rule.level for rule in rules))
        complete = np.ones(self.areas, np.bool_)
        for rule in rules:
            if rule.level > lowest:
                continue
            if rule.test.criterion != "compound_basin":
                complete = complete & known.get(rule, False)
            elif rule in known:  # most rivers have no compound criterion
                complete = complete & (known[rule] | ~self.examiner.thresholds[rule.test].reachable)
        return complete

    def _explain(self, call: Call, own: list[_Outcome], question: Question) -> None:
        """Evidence is where a level is first reached or, below all, where the lowest is nearest."""
        waiting, findings = call.level != NOT_ASSESSED, question.findings
        for outcome in own:
            if outcome.when is not None:
                reached = waiting & (call.level == outcome.rule.level) & outcome.met
                self._quote(call, reached, outcome, outcome.when, findings)
                waiting &= ~reached
        for outcome in own:
            seen = findings.evidence.get(outcome.test)
            if (
                question.explain
                and seen is not None
                and len(areas := np.flatnonzero(waiting.any(0)))
            ):
                when = np.full(waiting.shape, -1, np.int32)
                when[:, areas] = outcome.ahead.highest(_nearness(seen.take(areas, axis=1)))
                self._quote(call, waiting & (when >= 0), outcome, when, findings)
                waiting &= when < 0

    def _quote(self, call: Call, rows: Mask, of: _Outcome, when: Ints, findings: Findings) -> None:
        place, quality = np.flatnonzero(rows), call.quality.ravel()
        step = when.take(place)
        seen = findings.evidence[of.test].take(step * self.areas + place % self.areas)
        call.test.put(place, of.test)
        call.when.put(place, step)
        call.ratio.put(place, seen["value"] / np.maximum(seen["threshold"], LEAST))
        quality[place[seen["source"] == Source.ESTIMATED.value]] |= Quality.ESTIMATED.value
        if self.examiner.thresholds[of.rule.test].factor != 1:
            quality[place] |= Quality.ADJUSTED.value


def _nearness(seen: Array) -> Array:
    ratio = seen["value"] / np.maximum(seen["threshold"], LEAST)
    return np.where(seen["found"], seen["cells"] + ratio, np.nan)


def _warned(
    hazards: tuple[str, ...], earlier: list[_Outcome], shape: tuple[int, ...]
) -> tuple[Mask, Mask]:
    """Where the findings themselves call for a warning, and where they cannot tell."""
    warned, known = np.zeros((2, *shape), np.bool_)
    for outcome in earlier:
        if outcome.rule.hazard in hazards and outcome.rule.level >= 3:
            warned |= outcome.met
            known |= outcome.known & (outcome.rule.level == 3)
    return warned, ~known


def _rain_follows(question: Question, least: float, when: Ints) -> tuple[Mask, Mask]:
    """Whether this much rain in an hour falls at the step `when` or later, or is unknown.

    An hour that ends sooner than an hour from now is partly past, so it counts only when the
    forecast goes no further. With no forecast, the hour just past stands in for the next.
    """
    ahead, rain = question.ahead, question.findings.rain
    start = np.maximum(when, np.minimum(ahead.an_hour_on, ahead.stops - 1)[:, None])
    return ahead.any(rain >= least, start), ahead.any(np.isnan(rain), start)
