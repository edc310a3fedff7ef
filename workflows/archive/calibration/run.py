"""`amadoi calibrate`: from an archive of rain, and disasters, to critical lines."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ....geodata import mesh
from ....geodata.criteria.own_table import write_criteria
from ....geodata.errors import InputError, warn
from ....geodata.events.disasters import read_disasters
from ....geodata.files.atomic import new_folder
from ....geodata.files.csv_writer import write_csv
from ....geodata.rain.frame import RainOptions
from ....geodata.region.region import Region
from ....pipeline.models.parameters import Parameters
from ....pipeline.statistics.fitting import FEWEST_YEARS
from ....pipeline.statistics.rbfn import CONTOURS
from ...products.console import say
from ...products.notice import UNOFFICIAL
from ...products.plots.response import save_response
from ..catalogue import Catalogue, check_out
from ..climatology.tables import NOT_COMPUTED
from .counting import count_years, kept_years
from .critical_lines import CAUGHT, CriticalLines
from .snake_counts import SnakeCounts

OUTCOMES = "disaster_outcomes.csv"
_COLUMNS: dict[str, Any] = {"disaster": int, "time": "datetime64[s]", "area_code": str, "cell": int}


@dataclass(frozen=True)
class Settings:
    disasters: Path | None = None
    catch_percent: float = 100
    contour: float | None = None
    picture: int | None = None  # a mesh code
    parameters: Parameters = field(default_factory=Parameters)
    scheduler: str | None = None

    def __post_init__(self) -> None:
        if not 0 < self.catch_percent <= 100:
            raise InputError("--catch is a percentage of the disasters, above 0 and up to 100.")
        if self.contour is not None and self.contour not in CONTOURS:
            raise InputError(f"--contour {self.contour}: choose one of 0.1, 0.2, ... 0.9.")


def calibrate_to(
    out: Path, rain: Sequence[str], options: RainOptions, region: Region, settings: Settings
) -> None:
    check_out(out, rain)
    counts = SnakeCounts(region, _landslides(settings.disasters, region, options.timezone))
    pictured = _site_of(settings.picture, counts)
    catalogue, soil, is_new = Catalogue(rain, options), settings.parameters.soil, not out.exists()
    store = kept_years(counts, catalogue, soil, out / "resume")
    count_years(counts, catalogue, soil, store, settings.scheduler)
    default = None if settings.contour is None else CONTOURS.tolist().index(settings.contour)
    lines = CriticalLines(counts, default, settings.catch_percent / 100)
    if not lines.fitted.any():
        if is_new:  # a refusal leaves nothing behind
            store.discard()
            with suppress(OSError):
                out.rmdir()
        raise InputError(
            f"{rain[0]}: critical lines {NOT_COMPUTED}, since there is too little rain without a "
            f"disaster in the region {region.name}. Give a longer record."
        )
    if (years := np.median(counts.years[lines.fitted])) < FEWEST_YEARS:
        warn(
            f"The record has {years:.1f} years of data. With fewer than {FEWEST_YEARS} the lines "
            "lie too low, and warn too often."
        )
    areas, disasters = lines.areas(region), lines.disasters()
    with new_folder(out, (OUTCOMES,)) as draft:
        write_criteria(lines.criteria(), draft / "criteria.csv")
        write_csv(areas, draft / "areas.csv")
        if settings.disasters is not None:
            write_csv(disasters, draft / OUTCOMES)
        _draw(lines, pictured, region, draft / "critical_line.png")
    say(*_summary(areas, disasters), *region.notes)
    say(f"Wrote {out}. Give {out / 'criteria.csv'} to `amadoi region --criteria`.", UNOFFICIAL)


def _landslides(path: Path | None, region: Region, timezone: str | None) -> pd.DataFrame:
    if path is None:
        return pd.DataFrame(columns=list(_COLUMNS)).astype(_COLUMNS)
    disasters = read_disasters(path, region, timezone)
    if not (wanted := disasters["hazard"].isin(["landslide", ""])).any():
        raise InputError(f"{path} has no landslide in {region.name}. Leave --disasters out.")
    return disasters[wanted]


def _site_of(code: int | None, counts: SnakeCounts) -> int | None:
    if code is None:
        return None
    if not len(cell := np.flatnonzero(mesh.to_code(counts.cells) == code)):
        raise InputError(f"--picture {code} is not the mesh code of a cell in the region's areas.")
    return int(counts.sites.of_cell[cell[0]])


def _draw(lines: CriticalLines, site: int | None, region: Region, path: Path) -> None:
    """By default, of the site with the most disasters, or else with the highest line."""
    counts, outcomes = lines.counts, lines.outcomes().dropna(subset="rain_1h")
    if site is None:
        struck = np.bincount(outcomes["site"], minlength=len(counts.sites))
        site = int(np.lexsort((lines.line[:, 0], struck, lines.fitted))[-1])
    codes = counts.areas["area_code"][counts.areas["site"] == site]
    names = region.areas["name"][region.areas["code"].isin(codes)]
    cell = mesh.to_code(counts.cells[counts.sites.of_cell == site])[0]
    title = f"{'、'.join(names)}: the 5 km cell of {cell}, {counts.years[site]:.1f} years"
    own = outcomes[outcomes["site"] == site].drop_duplicates("disaster")
    chosen = CONTOURS[lines.of_site[site]], lines.line[site], float(lines.limit[site])
    events = own.assign(caught=own["status"] == CAUGHT)
    save_response(
        path, title, counts.hours(site), chosen if lines.fitted[site] else None, events, region
    )


def _summary(areas: pd.DataFrame, disasters: pd.DataFrame) -> Iterator[str]:
    lowest = areas["lowest_line_at_no_rain"].dropna()
    yield (
        f"Critical lines for {len(lowest):,} of {len(areas):,} areas. "
        f"At no rain, their lowest lie at {lowest.min():g} to {lowest.max():g}."
    )
    if count := (areas["status"] != "computed").sum():
        yield f"In {count:,} areas some or all lines {NOT_COMPUTED}, for want of rain data."
    used = areas["contour"].value_counts().sort_index(ascending=False)
    yield f"Areas by contour: {', '.join(f'{n} at {contour}' for contour, n in used.items())}."
    if len(disasters):
        counted = disasters["status"].value_counts().items()
        yield f"Disasters: {', '.join(f'{n:,} {status}' for status, n in counted)}."
