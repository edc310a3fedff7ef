"""The chance of each level within 1, 3 and 6 hours, by area and by cell."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from ....geodata.times import HOUR, STEPS_PER_HOUR
from ....kernels.arrays import Array, Bytes, Floats
from ....pipeline.forecast.chances import (
    ANY_LEVEL,
    LEVELS,
    MAPS,
    AreaBounds,
    Bounds,
    MapBounds,
    Tally,
)
from ....pipeline.levels.table import NOT_ASSESSED, Quality, quality_text
from ....pipeline.models.engine import Engine, State
from ....pipeline.rules.findings import Findings
from ...products.report.chances import ReportChances
from ..decision import Decision, run_forecast
from .members import Source

HOURS = (1, 3, 6)


class _Member(NamedTuple):
    areas: list[Bounds]  # by horizon
    maps: list[Bounds]
    quality: Array  # by row
    bands: list[dict[str, Floats]]  # by hour


class NextHours:
    def __init__(self, engine: Engine, state: State, decision: Decision) -> None:
        self.engine, self.state, self.report = engine, state, decision.report
        self.book, present = self.report.book, decision.findings[:1]
        self.areas, self.maps = AreaBounds(self.book), MapBounds(self.report.recorder.painter)
        self.areas_now = self.areas.of(present)[0].sure[0]
        self.maps_now = self.maps.of(present, slice(0, 1)).sure

    def chances(self, source: Source, flags: Quality) -> ReportChances:
        areas, maps = ([Tally(of.has_criteria) for _ in HOURS] for of in (self.areas, self.maps))
        reached = [bool(self.state.time + hours * HOUR <= source.until) for hours in HOURS]
        flags |= Quality.COARSE * source.coarse | Quality.PARTIAL * (not all(reached))
        quality, bands = np.full(len(self.areas_now), flags.value, np.uint16), []
        for member in source.results(self._member):
            for tally, bounds in zip(areas + maps, member.areas + member.maps, strict=True):
                tally.add(bounds)
            quality |= member.quality
            bands.append(member.bands)
        by_area, by_cell = (_by_horizon(of, reached) for of in (areas, maps))
        by_map = dict(zip(MAPS, np.split(by_cell, len(MAPS), axis=-1), strict=True))
        real = source.kind == "ensemble"
        return ReportChances(source.count, real, HOURS, by_area, quality, by_map, bands)

    def table(self, chances: ReportChances) -> pd.DataFrame:
        """By area, hazard and level. A level without criteria has no row."""
        rows, areas = self.book.levels.template, self.areas
        level, row = np.nonzero(areas.exists & areas.has_criteria)
        order = np.lexsort((level, row, pd.factorize(rows["area_code"], sort=True)[0][row]))
        level, row = level[order], row[order]
        within = zip(HOURS, chances.areas[:, level, row], strict=True)
        return pd.DataFrame(
            {name: rows[name][row] for name in ("area_code", "area_name", "hazard")}
            | {"level": np.array(LEVELS)[level]}
            | {f"within_{hours}h": chance for hours, chance in within}
            | {"quality": [*map(quality_text, chances.quality[row].tolist())]}
        )

    def _member(self, rain: Iterator[Floats]) -> _Member:
        hours, bands = [], []
        for fields, found in run_forecast(self.engine, self.state, self.book, rain):
            hours.append(found)
            bands.append(self.report.band_values(fields))
        findings = Findings.joined(hours)
        (sure, possible), quality = self.areas.of(findings)
        areas, maps, marks, first = [], [], dict[str, Bytes](), 0
        for steps in (hours * STEPS_PER_HOUR for hours in HOURS):
            if first < (stop := min(steps, len(findings))):
                on_maps, first = self.maps.of(findings, slice(first, stop), marks), stop
            highest = Bounds(sure[:stop], possible[:stop]).highest()
            areas.append(_after(self.areas_now, highest))
            maps.append(_after(self.maps_now, on_maps))
        return _Member(areas, maps, np.bitwise_or.reduce(quality).astype(np.uint16), bands)


def _by_horizon(tallies: list[Tally], reached: list[bool]) -> Array:
    """Beyond the end of the rain no member is calm, so a chance is the least that it can be."""
    found = np.empty((len(tallies), *tallies[0].met.shape), np.float32)
    for number, tally in enumerate(tallies):
        if reached[number]:
            found[number] = tally.chances()
        else:
            found[number] = np.where(tally.met > 0, tally.met / np.float32(tally.members), np.nan)
        if number:  # more members may be left out later, which must not lower a chance
            sooner = found[number - 1]
            np.fmax(found[number], sooner, out=found[number], where=sooner > 0)
    return found


def _after(now: Array, ahead: Bounds) -> Bounds:
    """With the levels that are met `now`."""
    sure = np.maximum(now, ahead.sure)
    unknown = ahead.possible == NOT_ASSESSED
    return Bounds(sure, np.maximum(np.maximum(sure, ahead.possible), unknown * ANY_LEVEL))
