"""`amadoi fetch rain`."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
from rich.console import Console
from rich.progress import track

from ...geodata import times
from ...geodata.errors import InputError, warn
from ...geodata.region.region import Region
from ...geodata.services import amedas, radar_archive, rain_tiles
from ...geodata.services.web import ServiceError, Web
from ...geodata.times import HOUR, show_time, to_seconds, to_time
from .rain_folder import RainFolder, Slot
from .rain_sources import Fetcher

Time = np.datetime64 | None
CREDITS = {"analysis": rain_tiles.CREDIT, "gauges": amedas.CREDIT, "radar": radar_archive.CREDIT}
_EVER = np.datetime64("1970-01-01T00:00:00"), np.datetime64("9999-01-01T00:00:00")


def fetch_rain(
    region: Region,
    out: Path,
    *,
    source: str = "analysis",
    forecast: Path | None = None,
    start: Time = None,
    end: Time = None,
    minutes: int = 60,
) -> list[str]:
    """Fetch what `out` lacks of the intervals that end in (start, end]. Returns lines to show."""
    if start is not None and end is not None and start >= end:
        raise InputError("--start is not before --end. Check the two times.")
    if forecast is not None and source != "analysis":
        raise InputError(f"--source {source} has no forecast. Leave out --forecast.")
    if minutes != 60 and (minutes, source) != (10, "gauges"):
        raise InputError("--interval is 10 or 60 minutes, and only for --source gauges.")
    with Web() as web:
        fetcher = Fetcher(web, region, _with_progress)
        with _folder(out, region) as folder:
            if source == "radar":
                asked = _radar(fetcher, folder, start, end)
            elif source == "gauges":
                asked = _gauges(fetcher, folder, start, end, minutes)
            else:
                offer = rain_tiles.list_pictures(web)
                asked = _analyses(fetcher, folder, offer, start, end)
        folders = [folder]
        if forecast is not None:
            with _folder(forecast, region) as ahead:
                fetcher.forecast(ahead, offer.forecast)
            folders.append(ahead)
            if not offer.forecast:
                warn(f"{rain_tiles.LIST} lists no forecast now. Try again later.")
    if fetcher.faults and not any(one.written for one in folders):
        raise ServiceError(fetcher.account_of_faults())
    fetcher.warn_of_doubts()
    return [
        f"{len(asked):,} time(s) from {show_time(min(asked))} to {show_time(max(asked))}.",
        *(f"{one.path}: {one.written:,} new file(s)." for one in folders),
        f"{web.requests:,} request(s), {web.bytes / 1e6:.2f} MB.",
        CREDITS[source],
    ]


def _folder(path: Path, region: Region) -> RainFolder:
    if path.exists() and not path.is_dir():
        raise InputError(f"{path} is a file, but a folder is needed. Choose another name.")
    folder = RainFolder(path, region)
    if folder.is_of_other_cells:
        raise InputError(f"{path} holds rain fetched for another region. Choose another folder.")
    folder.forget_deleted()
    return folder


def _with_progress(slots: list[Slot]) -> Iterable[Slot]:
    console = Console(stderr=True)
    return track(
        slots, "Fetching", console=console, transient=True, disable=not console.is_terminal
    )


def _analyses(
    fetcher: Fetcher, folder: RainFolder, offer: rain_tiles.Offer, start: Time, end: Time
) -> list[np.datetime64]:
    first, last = offer.analyses[-1].valid - HOUR, offer.analyses[0].valid
    reach = (
        f"JMA's tiles reach only from {show_time(first)} to {show_time(last)}. For earlier rain "
        "use --source gauges (a week) or --source radar (years)."
    )
    after, until = _EVER[0] if start is None else start, _EVER[1] if end is None else end
    if not (pictures := [p for p in offer.analyses if after < p.valid <= until]):
        raise InputError(f"There is no rain in the time asked for: {reach}")
    if start is not None and start < first:
        warn(reach)
    fetcher.analyses(folder, pictures)
    return [picture.valid for picture in pictures]


def _gauges(
    fetcher: Fetcher, folder: RainFolder, start: Time, end: Time, minutes: int
) -> list[np.datetime64]:
    latest = amedas.latest_time(fetcher.web)
    oldest = latest - amedas.KEPT - 3 * 24 * HOUR  # a few more days are often there
    reach = (
        f"AMeDAS is kept for 7 to 10 days, now up to {show_time(latest)}. For earlier rain use "
        "--source radar."
    )
    after = to_seconds(latest - amedas.KEPT if start is None else max(start, oldest))
    until, length = to_seconds(latest if end is None else min(end, latest)), 60 * minutes
    if not (ends := [to_time(t) for t in range(until - until % length, after, -length)]):
        raise InputError(f"There is no rain in the time asked for: {reach}")
    if start is not None and start < oldest:
        warn(reach)
    fetcher.gauges(folder, ends, minutes)
    return ends


def _radar(fetcher: Fetcher, folder: RainFolder, start: Time, end: Time) -> list[np.datetime64]:
    if start is None or end is None:
        raise InputError("--source radar is an archive of past years. Give --start and --end.")
    end = min(end, times.clock())
    if end - start > 366 * 24 * HOUR:
        raise InputError("--start and --end are over a year apart. Fetch a year at a time.")
    if not (ends := radar_archive.ends_between(start, end)):
        raise InputError("The archive has no time between --start and --end. Check them.")
    print(radar_archive.TERMS, flush=True)
    fetcher.radar(folder, ends)
    return ends
