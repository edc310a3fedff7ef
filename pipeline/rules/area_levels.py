"""The second half of the rules: from the findings of now and the forecast to each area's level."""

from dataclasses import dataclass

import numpy as np

from ...geodata import mesh
from ...geodata.criteria.kinds import Source
from ...kernels.arrays import Array, Ints, Mask
from ..levels.strength_terms import RAIN
from ..levels.table import NOT_ASSESSED, Quality, Rows, blank_table
from .editions import OBSERVED, Edition, Rule
from .examiner import Examiner
from .findings import Findings

_SOURCES = np.array([str(source.name).lower() for source in Source], object)

# Columns that are never written to in place. Text is slow to copy.
_SHARED = ("status", "area_code", "area_name", "hazard", "name", "description")


@dataclass(frozen=True)
class _Outcome:
    """One rule's result. Arrays are by area."""

    rule: Rule
    test: int
    met: Mask  # (time, area), within the rule's lead and with its conditions
    known: Mask
    quality: Array  # what its conditions add to the row's, where it is met


class AreaLevels:
    """Rows are by hazard, then area."""

    def __init__(self, edition: Edition, examiner: Examiner) -> None:
        self.edition, self.examiner, self.region = edition, examiner, examiner.region
        self.hazards, self.areas = list(edition.names), len(self.region.areas)
        self.template = blank_table(self.region.areas, self.hazards)
        # Rules under a warning come last, since the others decide whether one is in force.
        self.rules = sorted(edition.rules, key=lambda rule: bool(rule.under_warning_for))
        self.mesh_codes = {
            on: mesh.to_code(examiner.maker.cell_of(on))
            for on in {test.kind.on for test in examiner.thresholds}
        }
        self.tests = {  # by hazard, their positions in the findings
            hazard: [examiner.position[r.test] for r in self._rules_in_use(hazard)]
            for hazard in self.hazards
        }
        self.assessable = np.concatenate([self._assessable(hazard) for hazard in self.hazards])

    def _rules_in_use(self, hazard: str) -> list[Rule]:
        return [r for r in self.rules if r.hazard == hazard and r.test in self.examiner.position]

    def _assessable(self, hazard: str) -> Mask:
        """The areas that whole fields give a level, if only 0."""
        own = {rule: self.examiner.thresholds[rule.test] for rule in self._rules_in_use(hazard)}
        complete = self._basics_known(hazard, {rule: t.settled for rule, t in own.items()})
        return np.asarray(np.any([complete, *(t.reachable for t in own.values())], axis=0))

    def span(self, hazard: str) -> slice:
        first = self.hazards.index(hazard) * self.areas
        return slice(first, first + self.areas)

    def called_for(self, findings: Findings, before: Rows | None, flags: Quality) -> Rows:
        """The levels that the findings alone call for. Their first time is now."""
        outcomes: list[_Outcome] = []
        for rule in self.rules:
            if rule.test in self.examiner.position:
                outcomes.append(self._apply(rule, findings, outcomes, before, flags))
        rows = self.template | {n: c.copy() for n, c in self.template.items() if n not in _SHARED}
        rows["time"][:] = findings.times[0]
        for hazard in self.hazards:
            own = sorted(
                (o for o in outcomes if o.rule.hazard == hazard), key=lambda o: o.rule.level
            )
            if own:
                view = {name: column[self.span(hazard)] for name, column in rows.items()}
                self._rate(view, own, findings, flags)
                self._explain(view, own, findings)
        words = RAIN.of_each(np.fmax.reduce(findings.rain))
        rows["description"] = np.tile(words, len(self.hazards))
        rows["soil_tank_2"][self.span("landslide")] = np.abs(findings.tank_2[0])
        return rows

    def _apply(
        self,
        rule: Rule,
        findings: Findings,
        earlier: list[_Outcome],
        before: Rows | None,
        flags: Quality,
    ) -> _Outcome:
        """A condition that cannot be checked counts as met, and the row says partial."""
        test, count = self.examiner.position[rule.test], findings.within(rule.within_hours)
        met = findings.met[:count, test]
        known = np.logical_or.reduce(findings.known[:count, test])
        if rule.within_hours == OBSERVED and Quality.FORECAST in flags:
            met = np.zeros_like(met)
        quality = np.zeros(self.areas, np.uint16)
        if met.any():
            conditions = []
            if rule.rain_to_follow:
                conditions.append(_rain_follows(findings, rule.rain_to_follow, count))
            if rule.under_warning_for:
                conditions.append(self._warned(rule.under_warning_for, earlier, before))
            if rule.with_purple:
                purple, unknown, estimated = self._purple(findings)
                conditions.append((purple, unknown))
                quality |= estimated * np.uint16(Quality.ESTIMATED)
            for holds, unknown in conditions:
                met = met & (holds | unknown)
            for holds, _ in conditions:
                quality |= ~(met & holds).any(axis=0) * np.uint16(Quality.PARTIAL)
            quality *= met.any(axis=0)
        return _Outcome(rule, test, met, known, quality)

    def _warned(
        self, hazards: tuple[str, ...], earlier: list[_Outcome], before: Rows | None
    ) -> tuple[Mask, Mask]:
        warned, known = np.zeros((2, self.areas), np.bool_)
        for outcome in earlier:
            if outcome.rule.hazard in hazards and outcome.rule.level >= 3:
                warned |= outcome.met.any(axis=0)
                known |= outcome.known & (outcome.rule.level == 3)
        if before is not None:
            warned |= np.any([before["level"][self.span(h)] >= 3 for h in hazards], axis=0)
        return warned, ~known

    def _purple(self, findings: Findings) -> tuple[Mask, Mask, Mask]:
        """Where a map shows purple, where none can tell, and where only an estimate shows it."""
        purple, firm, known = np.zeros((3, self.areas), np.bool_)
        for colour in (colour for colours in self.edition.maps.values() for colour in colours):
            if colour.level >= 4 and (test := self.examiner.position.get(colour.test)) is not None:
                count = findings.within(colour.within_hours)
                seen = findings.evidence[:count, test]
                purple |= seen["shown"].any(axis=0)
                given = seen["source"] != Source.ESTIMATED.value
                firm |= (findings.met[:count, test] & given).any(axis=0)
                reachable = self.examiner.thresholds[colour.test].reachable
                known |= findings.known[0, test] & reachable & (colour.level == 4)
        return purple, ~known, purple & ~firm

    def _rate(self, rows: Rows, own: list[_Outcome], findings: Findings, flags: Quality) -> None:
        """Fill in level and quality, from one hazard's outcomes in ascending level."""
        level, quality = rows["level"], rows["quality"]
        complete = self._basics_known(own[0].rule.hazard, {o.rule: o.known for o in own})
        level[complete] = 0
        for outcome in own:
            thresholds = self.examiner.thresholds[outcome.rule.test]
            level[outcome.known & thresholds.reachable & (level < 0)] = 0
            level[outcome.met.any(axis=0)] = outcome.rule.level
            rows["assessed_to"][outcome.known] = outcome.rule.level
            doubtful = findings.doubtful[: len(outcome.met), outcome.test] & thresholds.settled
            basic = outcome.rule.level <= 3
            lacking = thresholds.incomplete & (basic | thresholds.settled) | doubtful[1:].any(
                axis=0
            )
            quality |= doubtful[0] * np.uint16(Quality.DEGRADED)
            quality |= lacking * np.uint16(Quality.PARTIAL) | outcome.quality
            quality |= (thresholds.borrowed & outcome.known) * np.uint16(Quality.BORROWED)
        if self.region.assumptions and any(o.rule.test.criterion == "surface" for o in own):
            flags |= Quality.ASSUMED
        quality |= ~complete * np.uint16(Quality.PARTIAL) | np.uint16(flags)
        quality[level == NOT_ASSESSED] &= np.uint16(Quality.DEGRADED)
        rows["assessed_to"][level == NOT_ASSESSED] = NOT_ASSESSED

    def _basics_known(self, hazard: str, known: dict[Rule, Mask]) -> Mask:
        """Whether every rule up to a warning could be applied, or all if the hazard has none."""
        rules = [rule for rule in self.rules if rule.hazard == hazard]
        lowest = max(3, min(rule.level for rule in rules))
        complete = np.ones(self.areas, np.bool_)
        for rule in rules:
            if rule.level > lowest:
                continue
            if rule.test.criterion != "compound_basin":
                complete &= known.get(rule, False)
            elif rule in known:  # most rivers have no compound criterion
                complete &= known[rule] | ~self.examiner.thresholds[rule.test].reachable
        return complete

    def _explain(self, rows: Rows, own: list[_Outcome], findings: Findings) -> None:
        """Evidence is where a level is first reached or, below all, where the lowest is nearest."""
        waiting = rows["level"] != NOT_ASSESSED
        for outcome in own:
            reached = waiting & (rows["level"] == outcome.rule.level) & outcome.met.any(axis=0)
            if len(areas := np.flatnonzero(reached)):
                when = outcome.met[:, areas].argmax(axis=0)
                self._quote(rows, outcome, areas, findings.evidence_at(when, outcome.test, areas))
                rows["time_reached"][areas] = findings.times[when]
                waiting &= ~reached
        for outcome in own:
            if not waiting.any():
                break
            seen = findings.evidence[: len(outcome.met), outcome.test]
            areas = np.flatnonzero(waiting & seen["found"].any(axis=0))
            nearest = findings.evidence_at(_nearest(seen)[areas], outcome.test, areas)
            self._quote(rows, outcome, areas, nearest)
            waiting[areas] = False

    def _quote(self, rows: Rows, outcome: _Outcome, areas: Ints, evidence: Array) -> None:
        test, network = outcome.rule.test, self.region.network
        for name in ("value", "threshold", "paired_value", "paired_threshold", "cells"):
            rows[name][areas] = evidence[name]
        rows["criterion"][areas] = test.criterion
        rows["source"][areas] = _SOURCES[evidence["source"]]
        rows["mesh_code"][areas] = self.mesh_codes[test.kind.on][evidence["item"]]
        if test.kind.on == "reaches" and network is not None:
            rows["river"][areas] = network.river_name[evidence["item"]]
        estimated = evidence["source"] == Source.ESTIMATED.value
        rows["quality"][areas] |= estimated * np.uint16(Quality.ESTIMATED)


def _nearest(seen: Array) -> Ints:
    """By area, the time at which the evidence comes nearest to its threshold."""
    if len(seen) == 1:
        return np.zeros(seen.shape[1], np.int64)
    ratio = seen["value"] / np.maximum(seen["threshold"], 1e-3)
    return np.asarray(np.where(seen["found"], seen["cells"] + ratio, -np.inf).argmax(axis=0))


def _rain_follows(findings: Findings, least: float, count: int) -> tuple[Mask, Mask]:
    """By time and area, whether this much rain in an hour falls then or later, or is unknown.

    An hour that ends sooner than an hour from now is partly past, so it counts only when the
    forecast goes no further. With no forecast, the hour just past stands in for the next.
    """
    ahead = findings.times >= min(findings.times[0] + np.timedelta64(1, "h"), findings.times[-1])
    heavy, missing = findings.rain >= least, np.isnan(findings.rain)
    holds, unknown = (
        np.logical_or.accumulate((mask & ahead[:, None])[::-1])[::-1] for mask in (heavy, missing)
    )
    return holds[:count], unknown[:count]
