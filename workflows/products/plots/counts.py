"""The 50-year counts against the numbers of cells that the special warning of 2013 asks for."""

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ....geodata.criteria.kinds import Source
from ....geodata.errors import InputError
from ....geodata.region.placing.place import default_edition
from ....geodata.region.region import Region
from ....geodata.region.store import RegionLike, as_region
from ....pipeline.rules.editions import FIFTY_YEAR_TESTS, Test
from . import style
from .tables import check_columns, codes_of, times_of

_COLOURS = {"48h": "#0041ff", "3h": "#d97500"}


def fifty_year_counts(
    counts: pd.DataFrame,
    region: RegionLike,
    prefecture: str | None = None,
    *,
    ax: Axes | None = None,
) -> Axes:
    """The 5 km cells at their 50-year values by time, against the 50 and the 10 that are needed.

    `counts` is from `amadoi.fifty_year_counts`, or a replay's fifty_year_counts.csv. `prefecture`
    is a code or a name; by default the one that holds the most cells.
    """
    region = as_region(region)
    columns = ("time", "prefecture_code", "prefecture_name", "degraded")
    check_columns(counts, columns, "`amadoi.fifty_year_counts`, or fifty_year_counts.csv")
    rows = _of_prefecture(counts, prefecture)
    rows = rows.iloc[np.argsort(times_of(rows))]
    times, ax = times_of(rows), style.axes(ax)
    keys: list[Artist] = []
    notes, top = [], 1
    for test in FIFTY_YEAR_TESTS:
        span = test.criterion.split("_")[1]
        hours, ink = f"{span[:-1]} hours", _COLOURS[span]
        if f"in_spread_{span}" not in rows:
            notes.append(f"The count for {hours} is not assessed.")
            continue
        cells, estimated = rows[f"in_spread_{span}"].to_numpy(), _is_estimated(region, test)
        label = f"Rain of {hours}" + ", estimated values" * estimated
        dashes = (0, (4, 1)) if estimated else "-"
        keys += ax.plot(times, cells, color=ink, lw=1.8, ls=dashes, label=label)
        ax.axhline(test.together, color=ink, lw=0.8)
        needed = f"{test.together} needed for {hours}"
        place = ax.get_yaxis_transform()
        ax.annotate(
            needed, (0, test.together), (5, 3), place, "offset points", color=ink, size="small"
        )
        top = max(top, test.together, cells.max())
    keys += style.shade(ax, times, rows["degraded"].to_numpy(bool), style.DEGRADED)
    style.time_axis(ax, times)
    ax.set(ylabel="5 km cells within the spread", ylim=(-0.02 * top, 1.12 * top))
    ax.yaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
    name = rows["prefecture_name"].fillna("").iloc[0] or region.name
    return style.finish(ax, region, f"{style.plain(name)}, cells at 50-year values", keys, notes)


def _of_prefecture(counts: pd.DataFrame, prefecture: str | None) -> pd.DataFrame:
    codes = codes_of(counts["prefecture_code"], 6).fillna("")
    if prefecture is None and len(counts):
        prefecture = codes.iloc[counts.filter(like="cells_").sum(axis=1).to_numpy().argmax()]
    rows = counts[(codes == str(prefecture)) | (counts["prefecture_name"] == prefecture)]
    if rows.empty:
        raise InputError(f"The counts have no rows for {prefecture}, only {list(codes.unique())}.")
    return rows


def _is_estimated(region: Region, test: Test) -> bool:
    limits = region.placed(default_edition(region)).limits
    used = (limits.get((str(name), 5)) for name in (test.criterion, test.kind.paired_criterion))
    return any(found is not None and (found.source == Source.ESTIMATED).any() for found in used)
