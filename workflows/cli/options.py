"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

_RAIN = "For rain files that do not say"

Rain = Annotated[list[str], Argument(metavar="RAIN...", help="Rain files, folders or globs.")]
RegionName = Annotated[
    str, Option("--region", metavar="NAME|DIR", help="aichi, or a folder from `amadoi region`.")
]
Out = Annotated[Path, Option("--out", metavar="DIR", help="The folder to write.")]
Rules = Annotated[
    str | None,
    Option(
        metavar="EDITION",
        help="2013, 2023 or 2026. By default the newest for which the region has criteria.",
    ),
]
Start = Annotated[str | None, Option(metavar="TIME", help="Use rain from this time on.")]
End = Annotated[str | None, Option(metavar="TIME", help="Use rain up to this time.")]
InitialSoil = Annotated[
    Path | None, Option(metavar="FILE", help="Start from JMA's soil tank file, not from empty.")
]
EstimateMissing = Annotated[
    bool,
    Option(
        "--estimate-missing", help="Estimate the criteria that the region lacks, and mark them."
    ),
]
ParameterFile = Annotated[
    Path | None, Option("--parameters", metavar="FILE", help="A TOML file of changed constants.")
]
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="A dask scheduler to run on, not local threads.")
]
Stations = Annotated[
    Path | None, Option(metavar="FILE", help="The gauges' positions.", rich_help_panel=_RAIN)
]
Timezone = Annotated[
    str | None,
    Option(metavar="ZONE", help="Such as JST, UTC or +09:00.", rich_help_panel=_RAIN),
]
Variable = Annotated[
    str | None, Option(metavar="NAME", help="The variable that is rain.", rich_help_panel=_RAIN)
]
Units = Annotated[
    str | None,
    Option(metavar="UNIT", help="Such as mm, mm/h or 'mm running'.", rich_help_panel=_RAIN),
]
Member = Annotated[
    int | None,
    Option(metavar="NUMBER", help="Which member of an ensemble to read.", rich_help_panel=_RAIN),
]
Interval = Annotated[
    float | None,
    Option(metavar="MINUTES", help="The time that each value covers.", rich_help_panel=_RAIN),
]
MaxDistance = Annotated[
    float, Option(metavar="KM", help="How far a gauge's rain reaches.", rich_help_panel=_RAIN)
]
Interpolation = Annotated[
    str,
    Option(metavar="NAME", help="For gauges: inverse_distance or kriging.", rich_help_panel=_RAIN),
]
