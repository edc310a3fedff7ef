"""`amadoi climatology`, `amadoi calibrate` and `amadoi verify`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, BadParameter, Option

from ...geodata.errors import InputError
from . import options
from .replay import LookAhead, LookAheadOption

_DISASTERS = Option(metavar="FILE", help="A table of disasters: time, and area or position.")
_ISSUED = Option(
    metavar="FILE",
    help="JMA's warnings: a table of spells, warning_status files or a folder of XML. Repeatable.",
)


def climatology(
    rain: options.Rain,
    region: options.RegionName,
    out: options.Out,
    period: Annotated[
        list[float] | None,
        Option(metavar="YEARS", help="A return period besides 50 years. Repeat for more."),
    ] = None,
    level: Annotated[
        list[str] | None,
        Option(
            metavar="LEVEL=YEARS",
            help="Also write surface and basin criteria of this return period, as in 3=10.",
        ),
    ] = None,
    distribution: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="gumbel, gev, sqrt_et, log_pearson3 or log_normal. By default each cell's best.",
        ),
    ] = None,
    max_missing: Annotated[
        float, Option(metavar="PERCENT", help="A cell's year is left out if more is missing.")
    ] = 5,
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
    """Find annual maxima, 50-year values and criteria in an archive. Run it again to resume."""
    from ...geodata.rain.frame import RainOptions
    from ...geodata.region.store import open_region
    from ..archive.climatology.run import Settings, climatology_to
    from ..initial_state import read_parameters

    settings = Settings(
        periods=period or (),
        period_of_level=_levels(level or []),
        distribution=distribution,
        max_missing_percent=max_missing,
        parameters=read_parameters(parameters),
        scheduler=scheduler,
    )
    given = stations, timezone, variable, units, interval, max_distance
    stated = RainOptions(*given, member=member, interpolation=interpolation)
    climatology_to(out, rain, stated, open_region(region), settings)


def calibrate(
    rain: options.Rain,
    region: options.RegionName,
    out: options.Out,
    disasters: Annotated[Path | None, _DISASTERS] = None,
    catch: Annotated[
        float, Option(metavar="PERCENT", help="How many of an area's disasters to catch.")
    ] = 100,
    contour: Annotated[
        float | None, Option(metavar="0.1-0.9", help="The contour for areas without disasters.")
    ] = None,
    picture: Annotated[
        int | None, Option(metavar="MESH_CODE", help="The cell to draw the picture for.")
    ] = None,
    issued: Annotated[list[Path] | None, _ISSUED] = None,
    rules: options.Rules = None,
    start: options.Start = None,
    end: options.End = None,
    look_ahead: LookAheadOption = LookAhead.NONE,
    estimate_missing: options.EstimateMissing = False,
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
    """Fit critical lines to an archive, or with --issued, factors to the warnings of JMA."""
    perfect = look_ahead is LookAhead.PERFECT
    if issued and (disasters or catch != 100 or contour is not None or picture is not None):
        raise BadParameter("--disasters, --catch, --contour and --picture do not go with --issued.")
    if issued and scheduler:
        raise BadParameter("--scheduler does not go with --issued.")
    if not issued and (rules or start or end or perfect or estimate_missing):
        raise BadParameter(
            "--rules, --start, --end, --look-ahead and --estimate-missing need --issued."
        )
    from ...geodata.rain.frame import RainOptions
    from ...geodata.region.store import open_region
    from ..initial_state import read_parameters

    given = stations, timezone, variable, units, interval, max_distance
    stated = RainOptions(*given, member=member, interpolation=interpolation)
    if issued:
        from ...geodata.rain.read import find_rain
        from ...geodata.times import parse_time
        from ..archive.factors.run import fit_to
        from ..replay.run import Settings as ReplaySettings

        how = ReplaySettings(
            rules=rules,
            start=parse_time(start, "--start") if start else None,
            end=parse_time(end, "--end") if end else None,
            perfect_forecast=perfect,
            parameters=read_parameters(parameters),
        )
        opened = open_region(region, estimate_missing=estimate_missing)
        fit_to(out, find_rain(rain, stated), issued, opened, how, timezone)
        return
    from ..archive.calibration.run import Settings, calibrate_to

    settings = Settings(disasters, catch, contour, picture, read_parameters(parameters), scheduler)
    calibrate_to(out, rain, stated, open_region(region), settings)


def verify(
    replay: Annotated[Path, Argument(metavar="REPLAY", help="A folder from `amadoi replay`.")],
    region: options.RegionName,
    out: options.Out,
    disasters: Annotated[Path | None, _DISASTERS] = None,
    issued: Annotated[list[Path] | None, _ISSUED] = None,
    timezone: Annotated[
        str | None, Option(metavar="ZONE", help="Of the table's times, if they do not say.")
    ] = None,
) -> None:
    """Score a replay's warnings against disasters, or against the warnings that JMA issued."""
    if bool(disasters) == bool(issued):
        raise BadParameter("give either --disasters or --issued.")
    from ...geodata.region.store import open_region

    if disasters:
        from ..archive.verification.disasters import verify_to

        verify_to(out, replay, disasters, open_region(region), timezone)
    elif issued:
        from ..archive.verification.issued import compare_to

        compare_to(out, replay, issued, open_region(region), timezone)


def _levels(texts: list[str]) -> dict[int, float]:
    periods: dict[int, float] = {}
    for text in texts:
        level, _, years = text.partition("=")
        try:
            periods[int(level)] = float(years)
        except ValueError:
            raise InputError(f"--level: {text!r} is not LEVEL=YEARS, as in 3=10.") from None
    if len(periods) < len(texts):
        raise InputError("--level: a level is given twice. Keep one.")
    return periods
