"""`amadoi fetch`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Option, Typer

from .options import End, Out, RegionName, Start

app = Typer(help="Fetch public data from the network.", no_args_is_help=True)


class Source(StrEnum):
    analysis = "analysis"
    gauges = "gauges"
    radar = "radar"


@app.callback()
def _group() -> None:
    """Keeps `fetch` a group of commands, however many it has."""


@app.command()
def rain(
    region: RegionName,
    out: Out,
    forecast: Annotated[
        Path | None, Option(metavar="DIR", help="Also fetch the 6-hour forecast, to this folder.")
    ] = None,
    source: Annotated[
        Source,
        Option(help="JMA's analysis (12 hours), AMeDAS gauges (a week) or archived radar (years)."),
    ] = Source.analysis,
    start: Start = None,
    end: End = None,
    interval: Annotated[
        int, Option(metavar="10|60", help="For gauges: the minutes that each file covers.")
    ] = 60,
) -> None:
    """Fetch rain for a region, as NetCDF. Fetching again takes only what is new."""
    from ...geodata.region.store import open_region
    from ...geodata.times import parse_time
    from ..fetch.rain import fetch_rain

    lines = fetch_rain(
        open_region(region),
        out,
        source=source.value,
        forecast=forecast,
        start=None if start is None else parse_time(start, "--start"),
        end=None if end is None else parse_time(end, "--end"),
        minutes=interval,
    )
    print(*lines, sep="\n")
