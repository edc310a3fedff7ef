"""The pass over an archive: every year's maxima, side by side on threads or on a cluster."""

from collections import deque
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ....geodata.blocks import Blocks
from ....geodata.region.region import Region
from ....geodata.region.split import split_region
from ....pipeline.models.parameters import Parameters
from ...cluster import Future
from ...products.console import progress, say
from ..catalogue import Catalogue
from ..workers import Workers, task, tasks_for, workers_at
from ..year_store import YearStore
from ..years import start_of, years_of
from .maxima import FIELDS, MISSING, SPIN_UP, Maxima, joined, no_maxima, sizes_of, year_maxima

FORMAT = "amadoi-year 1"


def annual_maxima(
    catalogue: Catalogue,
    region: Region,
    parameters: Parameters,
    kept_in: Path,
    scheduler: str | None = None,
) -> dict[int, Maxima]:
    """Each year is kept as it is finished, and is run again only if its inputs have changed."""
    years, model = years_of(catalogue.first_end, catalogue.last_end), region.fingerprint
    store = YearStore(
        kept_in,
        FORMAT,
        FIELDS | MISSING,
        {y: f"{model} {parameters.fingerprint} {catalogue.stamp(*_span(y))}" for y in years},
    )
    done = {year: maxima for year in years if (maxima := store.load(year)) is not None}
    if done:
        say(f"{len(done)} of {len(years)} years are unchanged since the last run, and are reused.")
    if left := [year for year in years if year not in done]:
        with workers_at(scheduler) as workers, progress("Running the years", len(left)) as advance:
            for year, maxima in _run(workers, catalogue, left, region, parameters):
                store.save(year, maxima)
                done[year] = maxima
                advance(1)
    return {year: done.get(year) or no_maxima(sizes_of(region)) for year in years}


def _span(year: int) -> tuple[np.datetime64, np.datetime64]:
    return start_of(year) - SPIN_UP, start_of(year + 1)


def _run(
    workers: Workers, catalogue: Catalogue, years: list[int], region: Region, parameters: Parameters
) -> Iterator[tuple[int, Maxima]]:
    """The years that have rain, in order. Few are listed at a time, so that memory stays flat."""
    # Every part opens every file, so the region is cut only if the years are too few.
    parts = split_region(region, -(-tasks_for(workers) // len(years)), Blocks(region.cells))
    shared = [workers.share(part) for part in parts]
    running: deque[tuple[int, list[Future[Maxima]]]] = deque()

    def oldest() -> tuple[int, Maxima]:
        year, futures = running.popleft()
        return year, joined(region, zip(parts, map(workers.result, futures), strict=True))

    for year in years:
        if (record := catalogue.record(*_span(year))) is None:
            continue
        record.check_covers(region.cells)
        frames, work = workers.share(record.timeline), task(year_maxima, year, parameters)
        running.append((year, [workers.submit(work, frames, part) for part in shared]))
        while (len(running) - 1) * len(parts) >= tasks_for(workers):
            yield oldest()
    while running:
        yield oldest()
