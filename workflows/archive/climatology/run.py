"""`amadoi climatology`: from an archive of rain to return levels and criteria."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd

from ....geodata.criteria.kinds import LEVELS
from ....geodata.criteria.own_table import write_criteria
from ....geodata.errors import InputError
from ....geodata.files.atomic import new_folder
from ....geodata.files.csv_writer import write_csv
from ....geodata.rain.frame import RainOptions
from ....geodata.region.region import Region
from ....pipeline.models.parameters import Parameters
from ....pipeline.statistics.fitting import ACCEPTED_SLSC, FEWEST_YEARS, check_request
from ...products.console import say
from ...products.notice import UNOFFICIAL
from ..catalogue import Catalogue, check_out
from .annual import annual_maxima
from .climate import FIFTY_YEAR, RULE_YEARS, Climate
from .grids import MAP_NAME, write_annual_maxima, write_level_maps, write_return_levels
from .tables import IN_PART, LEFT_OUT, NOT_COMPUTED, areas_table, criteria_table, years_table

CRITERIA = "criteria.csv"


@dataclass(frozen=True)
class Settings:
    periods: Sequence[float] = ()  # in years, besides 50
    period_of_level: Mapping[int, float] = field(default_factory=dict)  # for surface and basin
    distribution: str | None = None
    max_missing_percent: float = 5
    parameters: Parameters = field(default_factory=Parameters)
    scheduler: str | None = None

    def __post_init__(self) -> None:
        check_request(self.all_periods, self.distribution)
        if not 0 <= self.max_missing_percent < 100:
            raise InputError("--max-missing is a percentage of the year, from 0 to below 100.")
        if unknown := self.period_of_level.keys() - LEVELS["surface"]:
            raise InputError(f"--level: there is no level {min(unknown)}. Use 2, 3, 4 or 5.")
        if any(
            low > high for (_, low), (_, high) in pairwise(sorted(self.period_of_level.items()))
        ):
            raise InputError("--level: a higher level needs the longer return period.")

    @property
    def all_periods(self) -> list[float]:
        return [RULE_YEARS, *self.periods, *self.period_of_level.values()]


def climatology_to(
    out: Path, rain: Sequence[str], options: RainOptions, region: Region, settings: Settings
) -> None:
    """Run the years that `out` does not hold yet, then write all products at once."""
    check_out(out, rain)
    catalogue = Catalogue(rain, options)
    by_year = annual_maxima(
        catalogue, region, settings.parameters, out / "resume", settings.scheduler
    )
    if all(np.isnan(maxima["surface_index"]).all() for maxima in by_year.values()):
        raise InputError(
            f"{rain[0]}: the rain has no value in the region {region.name}. "
            "Use rain and a region of the same place."
        )
    most_missing = settings.max_missing_percent / 100
    climate = Climate(region, by_year, most_missing, settings.all_periods, settings.distribution)
    years, areas = years_table(climate), areas_table(climate)
    criteria = criteria_table(climate, settings.period_of_level)
    earlier_maps = (path.name for path in out.iterdir() if MAP_NAME.fullmatch(path.name))
    with new_folder(out, (CRITERIA, *earlier_maps)) as draft:
        write_annual_maxima(climate, draft / "annual_maxima.zarr")
        write_return_levels(climate, draft / "return_levels.zarr")
        write_level_maps(climate, draft)
        write_csv(years, draft / "years.csv")
        write_csv(areas, draft / "areas.csv")
        if len(criteria):
            write_criteria(criteria, draft / CRITERIA)
    say(*_about_years(years, settings), *_about_areas(areas), *region.assumptions, *region.notes)
    say(
        f"Wrote {out}. Give {out / CRITERIA} to `amadoi region --criteria`."
        if len(criteria)
        else f"Wrote {out}, without criteria. Each year's maxima are in years.csv there.",
        UNOFFICIAL,
    )


def _about_years(years: pd.DataFrame, settings: Settings) -> Iterator[str]:
    first, last = years["year"].iloc[[0, -1]]
    yield f"Years {first} to {last}: {(years['status'] != LEFT_OUT).sum()} of {len(years)} used."
    for status, where in ((LEFT_OUT, "Left out"), (IN_PART, "Left out in some cells")):
        if len(rows := years[years["status"] == status]):
            listed = zip(rows["year"], rows["missing_percent"], strict=True)
            yield (
                f"{where}, for over {settings.max_missing_percent:g}% missing: "
                f"{', '.join(f'{year} ({percent:g}% missing)' for year, percent in listed)}."
            )


def _about_areas(areas: pd.DataFrame) -> Iterator[str]:
    for criterion in FIFTY_YEAR.values():
        if len(values := areas[criterion].dropna()):
            yield f"{criterion}: {values.min()} to {values.max()} mm in {len(values):,} areas."
    if count := (areas["status"] == NOT_COMPUTED).sum():
        yield (
            f"The 50-year values {NOT_COMPUTED} in {count:,} of {len(areas):,} areas. "
            f"They need {FEWEST_YEARS} usable years whose maxima differ."
        )
    if count := areas["poor_fit"].sum():
        yield (
            f"{count:,} areas have a cell where no fit reaches an SLSC of {ACCEPTED_SLSC}, "
            "so that the closest is used. See poor_fit in areas.csv."
        )
