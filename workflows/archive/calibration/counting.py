"""The pass for critical lines: year after year, with the sites shared among the workers.

Tanks and rain events run on across New Year, so each year starts where the last one ended.
"""

import hashlib
from collections.abc import Iterator
from copy import deepcopy
from itertools import pairwise
from pathlib import Path

import numpy as np

from ....geodata.rain.frame import Target
from ....geodata.rain.steps import steps_of, steps_per_batch
from ....geodata.rain.timeline import Timeline
from ....geodata.times import STEPS_PER_HOUR, to_seconds, to_time
from ....kernels import events
from ....pipeline.models.soil import SoilModel, SoilParameters
from ....pipeline.statistics.rbfn import SPACING
from ...products.console import progress, say
from ..catalogue import Catalogue
from ..workers import Pulse, Workers, task, workers_at
from ..year_store import YearStore
from ..years import start_of, years_of
from .snake_counts import Sites, SnakeCounts

FORMAT = "amadoi-snake-counts 1"
FEWEST_CELLS = 2000  # in a share of the sites; with fewer, a task is mostly Python

Hours = tuple[int, int]  # since 1970: a start and an end


def kept_years(
    counts: SnakeCounts, catalogue: Catalogue, soil: SoilParameters, folder: Path
) -> YearStore:
    """Each year holds the counts up to its end, and so depends on all the years before it."""
    years, stamps = years_of(catalogue.first_end, catalogue.last_end), {}
    digest = hashlib.sha256(repr(soil).encode())
    for array in (counts.cells, counts.strikes.offsets, counts.strikes.hour):
        digest.update(array.tobytes())
    for year in years:
        files = catalogue.stamp(start_of(year), start_of(year + 1))
        digest.update(f"{year} {files} {year == years[-1]}".encode())  # the last is cut short
        stamps[year] = digest.hexdigest()
    return YearStore(folder, FORMAT, list(counts.arrays()), stamps, prefix="lines-")


def count_years(
    counts: SnakeCounts,
    catalogue: Catalogue,
    soil: SoilParameters,
    store: YearStore,
    scheduler: str | None = None,
) -> None:
    """Fill `counts`, going on from the last year in `store` whose inputs are unchanged."""
    years = left = list(store.stamps)
    for year in reversed(years):
        if (kept := store.load(year)) is not None:
            for name, array in counts.arrays().items():
                array[...] = kept.pop(name)
            left = years[years.index(year) + 1 :]
            say(f"The years up to {year} are unchanged since the last run, and are reused.")
            break
    if left:
        with workers_at(scheduler) as workers, progress("Running the years", len(left)) as advance:
            for year in _run(workers, counts, catalogue, left, soil.checked()):
                store.save(year, counts.arrays())
                advance(1)
    counts.interrupt()


def _run(
    workers: Workers,
    counts: SnakeCounts,
    catalogue: Catalogue,
    years: list[int],
    soil: SoilParameters,
) -> Iterator[int]:
    """Gives each year when `counts` stands at its end."""
    sites = len(counts.sites)
    shares = max(1, min(workers.threads(), sites, len(counts.cells) // FEWEST_CELLS))
    bounds = list(pairwise(sites * share // shares for share in range(shares + 1)))
    listed = (_listed(catalogue, year, counts) for year in years)
    coming = next(listed)
    for year in years:
        if coming is None:
            counts.interrupt()
            coming = next(listed, None)
        else:
            hours, frames = coming[0], workers.share(coming[1])
            work = task(count_hours, hours, soil)
            futures = [workers.submit(work, frames, workers.share(counts.some(*b))) for b in bounds]
            coming = next(listed, None)  # while the workers count
            for bound, future in zip(bounds, futures, strict=True):
                counts.put(*bound, workers.result(future))
            counts.hour[...] = hours[1]
        yield year


def _listed(catalogue: Catalogue, year: int, counts: SnakeCounts) -> tuple[Hours, Timeline] | None:
    """The year, less the time before the archive's first rain and after its last."""
    if (record := catalogue.record(start_of(year), start_of(year + 1))) is None:
        return None
    record.check_covers(counts.cells)
    years = years_of(catalogue.first_end, catalogue.last_end)
    first, last = (to_seconds(start_of(y)) // 3600 for y in (year, year + 1))
    if year == years[0]:
        first = max(first, to_seconds(record.start) // 3600)
    if year == years[-1]:
        last = min(last, -(-to_seconds(record.end) // 3600))
    return (first, last), record.timeline


def count_hours(
    hours: Hours,
    soil: SoilParameters,
    timeline: Timeline,
    sites: Sites,
    pulse: Pulse = lambda: None,
) -> Sites:
    """The sites as they stand after these hours."""
    sites = deepcopy(sites)  # a cluster may run a task twice
    model, before = SoilModel(len(sites.cells), soil), sites.last_hour
    span = to_time(hours[0] * 3600), to_time(hours[1] * 3600)
    batch, hour = steps_per_batch(len(sites.cells)), hours[0]
    for rain in steps_of(timeline, Target(sites.cells), *span, before=before, batch=batch):
        pulse()
        index = model.advance({"tanks": sites.tanks}, rain)[STEPS_PER_HOUR - 1 :: STEPS_PER_HOUR]
        hourly = rain.reshape(len(index), STEPS_PER_HOUR, -1).sum(axis=1)
        points = np.ascontiguousarray(index), hourly
        events.count(sites.tally, sites.strikes, sites.members, points, SPACING, hour + 1)
        hour, before = hour + len(hourly), rain[-STEPS_PER_HOUR:]
    return sites._replace(last_hour=before)
