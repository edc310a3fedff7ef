"""`amadoi replay` and `amadoi demo`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Option

from ...geodata.errors import InputError
from . import options


class LookAhead(StrEnum):
    NONE = "none"
    PERFECT = "perfect"


LookAheadOption = Annotated[
    LookAhead, Option(help="perfect: the next 6 hours of the record serve as the forecast.")
]


def replay(
    rain: options.Rain,
    region: options.RegionName,
    out: options.Out,
    rules: options.Rules = None,
    start: options.Start = None,
    end: options.End = None,
    initial_soil: options.InitialSoil = None,
    allow_gaps: Annotated[
        bool, Option("--allow-gaps", help="Fill missing rain with a best and a high estimate.")
    ] = False,
    look_ahead: LookAheadOption = LookAhead.NONE,
    estimate_missing: options.EstimateMissing = False,
    lowered: Annotated[
        list[str] | None,
        Option(
            metavar="AREA=SHARE",
            help="Lower an area's landslide criteria after an earthquake, as in 2310000=0.8.",
        ),
    ] = None,
    parameters: options.ParameterFile = None,
    scheduler: options.Scheduler = None,
    stations: options.Stations = None,
    timezone: options.Timezone = None,
    variable: options.Variable = None,
    units: options.Units = None,
    interval: options.Interval = None,
    max_distance: options.MaxDistance = 30.0,
    interpolation: options.Interpolation = "inverse_distance",
    member: options.Member = None,
) -> None:
    """Run a record of rain through the indices and rules, to warnings, maps and a report."""
    from ...geodata.rain.frame import RainOptions
    from ...geodata.rain.read import find_rain
    from ...geodata.region.store import open_region
    from ...geodata.times import parse_time
    from ..initial_state import read_parameters
    from ..replay.run import Settings, replay_to

    settings = Settings(
        rules=rules,
        start=parse_time(start, "--start") if start else None,
        end=parse_time(end, "--end") if end else None,
        initial_soil=initial_soil,
        allow_gaps=allow_gaps,
        perfect_forecast=look_ahead is LookAhead.PERFECT,
        lowered=dict(map(_area_and_share, lowered or ())),
        parameters=read_parameters(parameters),
        scheduler=scheduler,
    )
    opened = open_region(region, estimate_missing=estimate_missing)
    given = stations, timezone, variable, units, interval, max_distance
    stated = RainOptions(*given, member=member, interpolation=interpolation)
    replay_to(out, find_rain(rain, stated), opened, settings)


def demo(
    out: options.Out = Path("demo"),
    rules: options.Rules = None,
    look_ahead: LookAheadOption = LookAhead.NONE,
    archive: Annotated[
        int | None,
        Option(metavar="YEARS", help="Write years of synthetic rain and disasters instead."),
    ] = None,
) -> None:
    """Replay a synthetic storm over Aichi. Needs no download."""
    if archive is not None:
        from ..demo.archive import write_demo_archive

        if rules or look_ahead is not LookAhead.NONE:
            raise InputError("--archive replays nothing. Leave out --rules and --look-ahead.")
        write_demo_archive(out, archive)
        return
    from ..demo.run import run_demo
    from ..replay.run import Settings

    run_demo(out, Settings(rules, perfect_forecast=look_ahead is LookAhead.PERFECT))


def _area_and_share(text: str) -> tuple[str, float]:
    area, _, share = text.rpartition("=")
    try:
        return area, float(share[:-1]) / 100 if share.endswith("%") else float(share)
    except ValueError:
        raise InputError(f"--lowered: {text!r} is not AREA=SHARE, as in 2310000=0.8.") from None
