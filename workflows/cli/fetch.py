"""`amadoi fetch`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option, Typer

from .options import End, Out, RegionName, Start

app = Typer(help="Fetch public data from the network.", no_args_is_help=True)


class Source(StrEnum):
    analysis = "analysis"
    gauges = "gauges"
    radar = "radar"


@app.command()
def check() -> None:
    """Try each public service, and say which no longer answers as expected."""
    from ..fetch.check import check_services

    if not check_services():
        raise Exit(1)


@app.command()
def region(
    prefecture: Annotated[
        str,
        Argument(metavar="PREFECTURE", help="gifu, 岐阜県 or 21; several with commas; or japan."),
    ],
    out: Out,
    detailed_areas: Annotated[
        bool, Option("--detailed-areas", help="Use JMA's detailed outlines: 150 MB more.")
    ] = False,
    w05: Annotated[
        bool, Option("--w05", help="Use MLIT's river lines, which are for non-commercial use only.")
    ] = False,
) -> None:
    """Build a prefecture's region from public areas, criteria, terrain and land use."""
    from ...geodata.services.web import Web
    from ..fetch.region import fetch_region

    with Web() as web:
        fetch_region(web, prefecture, out, w05=w05, detailed_areas=detailed_areas)
    print(f"Fetched {web.bytes / 1e6:,.1f} MB in {web.requests:,} requests.")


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


@app.command()
def warnings(
    region: RegionName,
    out: Annotated[Path, Option("--out", metavar="FILE", help="The CSV table to make or add to.")],
    telegrams: Annotated[
        list[Path] | None,
        Option(metavar="DIR", help="Read JMA XML telegrams, and not the network. Repeat for more."),
    ] = None,
) -> None:
    """Add JMA's official rain warnings to a table of spells."""
    from ...geodata.region.store import open_region
    from ...geodata.services.web import Web
    from ..fetch.warnings import add_telegrams, fetch_warnings, summary

    opened = open_region(region)
    if telegrams:
        add_telegrams(telegrams, opened, out)
    else:
        with Web() as web:
            fetch_warnings(web, opened, out)
    print(*summary(opened, out), sep="\n")
