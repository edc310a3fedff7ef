"""The rules at every time of a Dataset: a replay in memory."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr

from ...geodata.errors import InputError, warn
from ...geodata.rain.steps import steps_per_batch
from ...geodata.region.store import RegionLike, as_region
from ...kernels.jit import each
from ..levels.table import GOOD, to_table
from ..models.engine import Fields
from ..models.variables import DECIDING
from ..risk.wide_rain import FiftyYearCounts
from ..rules.findings import Findings
from ..rules.look_ahead import LookAhead
from ..rules.rulebook import Rulebook
from .arguments import ParametersLike, as_parameters
from .decide import packed_fields

STRETCH_STEPS = 432  # decided at once


def level_changes(
    fields: xr.Dataset,
    region: RegionLike,
    rules: str | int | None = None,
    *,
    look_ahead_hours: float = 0,
    keep_unchanged: bool = False,
    lowered: Mapping[str, float] | None = None,
    parameters: ParametersLike = None,
) -> pd.DataFrame:
    """Every change of level over the times of `fields`, as in a replay's `warnings.csv`.

    Each time is decided in turn, with hold times, and with the next `look_ahead_hours` of `fields`
    as a perfect forecast. `keep_unchanged` gives every row at every time, which also tells calm
    from not assessed. The other arguments are those of `decide`. The result is unofficial.
    """
    region = as_region(region)
    if not look_ahead_hours >= 0:
        raise InputError(f"`look_ahead_hours` must be 0 or more, not {look_ahead_hours}.")
    book = Rulebook(region, rules, as_parameters(parameters, "rules").rules, lowered)
    packed, tables, before = _without_uncovered(packed_fields(fields, region)), [], None
    stops = LookAhead.of(packed.times, len(packed.times), look_ahead_hours).stops
    length = max(STRETCH_STEPS, int((stops - np.arange(len(stops))).max()))
    for first in range(0, len(stops), length):
        own = stops[first : first + length]
        findings = _examined(book, packed[first : own[-1]])
        decided = book.decide_each(findings, [GOOD] * len(own), before, look_ahead_hours)
        tables.append(decided.by_area(decided.changed | keep_unchanged))
        before = decided.at(-1)
    return to_table(*tables)


def _examined(book: Rulebook, fields: Fields) -> Findings:
    """A few times at once, which stay in the cache, on all threads."""
    screen, batch = book.examiner.whole, steps_per_batch(len(book.region.cells))
    firsts = range(0, len(fields.times), batch)
    sightings = each(lambda first: screen.sift(fields[first : first + batch]), firsts)
    return book.examiner.findings(fields.times, sightings)


def _without_uncovered(fields: Fields) -> Fields:
    """Cells that have no value at any time are left out, or they would hold levels for good."""
    on_cells = [v for n, v in fields.values.items() if n in DECIDING and n != "basin_index"]
    if not on_cells or "left_out" in fields.values:
        return fields
    never = np.all([np.isnan(values).all(axis=0) for values in on_cells], axis=0)
    if never.all() or not never.any():
        return fields
    warn(f"{never.sum():,} cell(s) of the region have no value at any time, and are left out.")
    degraded = fields.values["degraded"] & ~never
    marks = {"degraded": degraded, "left_out": np.broadcast_to(never, degraded.shape)}
    return Fields(fields.times, fields.values | marks)


def fifty_year_counts(
    fields: xr.Dataset,
    region: RegionLike,
    rules: str | int | None = None,
    *,
    parameters: ParametersLike = None,
) -> pd.DataFrame:
    """The 5 km cells at their 50-year values, as in a replay's `fifty_year_counts.csv`.

    There is a row for each time and prefecture. `cells_48h` and `cells_3h` count its own cells;
    `in_spread_48h` and `in_spread_3h` count across borders, and are what must reach 50 and 10.
    A count that lacks its fields or its 50-year values is left out. The arguments are `decide`'s.
    """
    region = as_region(region)
    book = Rulebook(region, rules, as_parameters(parameters, "rules").rules)
    counter, packed = FiftyYearCounts(book), packed_fields(fields, region)
    if not counter.tests:
        raise InputError(
            f"The region {region.name} has too few 50-year values to count. Add those of "
            "`amadoi climatology` to its criteria, or open it with estimate_missing=True."
        )
    counter.tests = [
        test
        for test in counter.tests
        if {test.kind.field, test.kind.paired_field} <= set(packed.values)
    ]
    if not counter.tests:
        raise InputError("The counts need soil_water_index in `fields`, and rain_48h or rain_3h.")
    return counter.table(_examined(book, packed))
