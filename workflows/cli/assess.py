"""`amadoi assess`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from . import options


def assess(
    table: Annotated[
        Path, Argument(metavar="TABLE", help="Rows of time, place, element and value.")
    ],
    region: options.RegionName,
    out: options.Out,
    rules: options.Rules = None,
    at: Annotated[
        str | None, Option(metavar="TIME", help="Assess up to this time, not the table's last.")
    ] = None,
    timezone: Annotated[
        str | None, Option(metavar="ZONE", help="For times without one, such as JST.")
    ] = None,
    estimate_missing: Annotated[
        bool, Option("--estimate-missing", help="Also use the criteria marked as estimated.")
    ] = False,
) -> None:
    """Decide rivers, wind, snow, waves, tide, tsunami and more from observed or forecast values."""
    from ...geodata.region.store import open_region
    from ...geodata.times import parse_time
    from ..assess import assess_to

    until = parse_time(at, "--at") if at else None
    opened = open_region(region, estimate_missing=estimate_missing)
    assess_to(out, table, opened, rules, at=until, timezone=timezone)
