"""The pass over an archive: every year's maxima, from one process or from a cluster."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path

import numpy as np

from ....geodata.rain.timeline import Timeline
from ....geodata.region.region import Region
from ....geodata.times import STEP
from ....pipeline.models.parameters import Parameters
from ...cluster import Future, connect
from ...products.console import progress, say
from ..catalogue import Catalogue
from ..years import start_of, years_of
from .maxima import SPIN_UP, Maxima, joined, no_maxima, portions, sizes_of, year_maxima
from .year_store import YearStore

TASKS_PER_THREAD = 2  # one running and one waiting

Jobs = Iterable[tuple[int, Timeline]]
Advance = Callable[[int], None]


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
        {y: f"{model} {parameters.fingerprint} {catalogue.stamp(*_span(y))}" for y in years},
    )
    done = {year: maxima for year in years if (maxima := store.load(year)) is not None}
    if done:
        say(f"{len(done)} of {len(years)} years are unchanged since the last run, and are reused.")
    if left := [year for year in years if year not in done]:
        with progress("Running the years' steps", sum(map(_steps, left))) as advance:
            jobs = _jobs(catalogue, region, left)
            for year, maxima in (
                _on_cluster(scheduler, jobs, len(left), region, parameters, advance)
                if scheduler
                else _here(jobs, region, parameters, advance)
            ):
                store.save(year, maxima)
                done[year] = maxima
    return {year: done.get(year) or no_maxima(sizes_of(region)) for year in years}


def _span(year: int) -> tuple[np.datetime64, np.datetime64]:
    return start_of(year) - SPIN_UP, start_of(year + 1)


def _steps(year: int) -> int:
    return int((start_of(year + 1) - start_of(year)) // STEP)


def _jobs(catalogue: Catalogue, region: Region, years: list[int]) -> Jobs:
    for year in years:
        if (record := catalogue.record(*_span(year))) is not None:
            record.check_covers(region.cells)
            yield year, record.timeline


def _here(
    jobs: Jobs, region: Region, parameters: Parameters, advance: Advance
) -> Iterator[tuple[int, Maxima]]:
    (whole,) = portions(region, parameters, 1)
    for year, timeline in jobs:
        yield year, joined(region, [(whole, year_maxima(year, timeline, whole, advance))])


def _on_cluster(
    address: str, jobs: Jobs, count: int, region: Region, parameters: Parameters, advance: Advance
) -> Iterator[tuple[int, Maxima]]:
    with connect(address) as cluster:
        # Every portion opens every file, so the region is cut only if the years are too few.
        wanted = TASKS_PER_THREAD * cluster.threads()
        parts = portions(region, parameters, -(-wanted // count))
        shared = [cluster.share(portion) for portion in parts]
        running: deque[tuple[int, list[Future[Maxima]]]] = deque()

        def oldest() -> tuple[int, Maxima]:
            year, futures = running.popleft()
            maxima = joined(region, zip(parts, map(cluster.result, futures), strict=True))
            advance(_steps(year))
            return year, maxima

        for year, timeline in jobs:
            frames, work = cluster.share(timeline), partial(year_maxima, year)
            running.append((year, [cluster.submit(work, frames, portion) for portion in shared]))
            while (len(running) - 1) * len(parts) >= TASKS_PER_THREAD * cluster.threads():
                yield oldest()
        while running:
            yield oldest()
