"""What a job with `fetch = true` does before each cycle. A failed fetch is only missing rain."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from ...geodata import times
from ...geodata.errors import InputError, warn
from ...geodata.region.region import Region
from ...geodata.services import amedas, rain_tiles
from ...geodata.services.rain_tiles import Offer
from ...geodata.services.responses import IF_CHANGED
from ...geodata.services.web import NotFound, Web
from ...geodata.times import HOUR, floor_to_step
from .rain_folder import RainFolder
from .rain_sources import Fetcher
from .warnings import fetch_warnings

# The most seconds for each part, so that one dead service starves neither the others nor the cycle.
TILE_SECONDS, GAUGE_SECONDS, WARNING_SECONDS = 150, 60, 30
TILES_REACH = 13 * HOUR  # taken when their list cannot be had
WORTH_REVISING = 3 * HOUR  # older rain is not fetched a second time, even if it had holes
FORECASTS_KEPT = 2 * HOUR


def fetch_for_job(region: Region, rain: Path, forecast: Path | None, issued: Path) -> None:
    """Bring the folders of rain and forecasts, and the table of JMA's warnings, up to date."""
    fetch_rain_for_job(region, rain, forecast)
    with _going_on("official warnings"), Web(seconds=WARNING_SECONDS) as web:
        fetch_warnings(web, region, issued)


def fetch_rain_for_job(region: Region, rain: Path, forecast: Path | None) -> None:
    """The tiles, and then gauges for what they no longer reach of the past week."""
    now = times.clock()
    reach = floor_to_step(now - TILES_REACH)
    with _going_on("analysed rain"), Web(seconds=TILE_SECONDS) as web:
        rain.mkdir(parents=True, exist_ok=True)
        offer = rain_tiles.list_pictures(web)
        now, reach = min(now, offer.analyses[0].valid), offer.analyses[-1].valid - HOUR
        _tiles(Fetcher(web, region), offer, now, rain, forecast)
    with _going_on("rain from gauges"), Web(seconds=GAUGE_SECONDS) as web:
        _gauges(Fetcher(web, region), rain, now - amedas.KEPT, min(reach, now))


@contextmanager
def _going_on(what: str) -> Iterator[None]:
    try:
        yield
    except (InputError, OSError) as error:
        warn(f"The {what} could not be fetched: {error}")
    except Exception as error:  # an answer that nobody foresaw must not stop the cycle either
        warn(f"The {what} could not be fetched: {error!r}. {IF_CHANGED}")


def _tiles(
    fetcher: Fetcher, offer: Offer, now: np.datetime64, rain: Path, forecast: Path | None
) -> None:
    """The most urgent first, in case the time runs out."""
    with RainFolder(rain, fetcher.region) as folder:
        fetcher.analyses(folder, offer.analyses[:1])
    if forecast is not None:
        with RainFolder(forecast, fetcher.region) as folder:
            folder.forget_deleted()
            fetcher.forecast(folder, offer.forecast)
            folder.delete_forecasts_before(now - FORECASTS_KEPT)
    with RainFolder(rain, fetcher.region) as folder:
        had = {entry.slot.end for entry in folder.entries.values()}
        earlier = offer.analyses[1:]
        fetcher.analyses(
            folder, [p for p in earlier if p.valid > now - WORTH_REVISING or p.valid not in had]
        )
    fetcher.warn_of_doubts()


def _gauges(fetcher: Fetcher, rain: Path, start: np.datetime64, end: np.datetime64) -> None:
    """Fill each gap with hours counted back from its end.

    So no hour reaches into the analysis that follows. One may overlap the analysis before, which
    ends first and therefore wins.
    """
    with RainFolder(rain, fetcher.region) as folder:
        folder.forget_before(start - HOUR)
        ends = [
            time
            for first, last in reversed(folder.gaps(start, end))
            for time in np.arange(last, first, -HOUR)
        ]
        fetcher.gauges(folder, ends, 60)
        for slot, fault in fetcher.faults:
            if isinstance(fault, NotFound):  # and at this age it will not come
                folder.note(slot)
    fetcher.warn_of_doubts()
