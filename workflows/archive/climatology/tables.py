"""The tables of a climatology: its years, its areas, and the criteria that it gives."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from ....geodata import mesh
from ....geodata.criteria.checks import HIGHEST
from ....geodata.criteria.kinds import ON_RIVERS, Source
from ....geodata.region.placing.place import default_edition
from ....geodata.region.region import Region
from ....kernels.arrays import Floats, Ints, Mask
from ....pipeline.statistics.fitting import ACCEPTED_SLSC
from .climate import FIFTY_YEAR, RULE_YEARS, Climate

NOT_COMPUTED = "cannot be computed"
USED, IN_PART, LEFT_OUT = "used", "used in part", "left out"


def years_table(climate: Climate) -> pd.DataFrame:
    """Whether each year counts, and the region's highest values, whether it does or not."""
    left_out, missing = climate.left_out("cells"), climate.missing["cells"]
    status = np.select([left_out.all(axis=1), left_out.any(axis=1)], [LEFT_OUT, IN_PART], USED)
    highest = {name: np.fmax.reduce(seen, axis=1) for name, seen in climate.seen.items()}
    return pd.DataFrame(
        {
            "year": climate.years,
            "status": status,
            "missing_percent": 100 * missing.mean(axis=1, dtype=np.float64),
            "cells_left_out": left_out.sum(axis=1),
            **{name: values.astype(np.float64) for name, values in highest.items()},
        }
    ).round(1)


def areas_table(climate: Climate) -> pd.DataFrame:
    """Each area's mean of its cells' 50-year values, in whole mm as JMA tabulates them."""
    region = climate.region
    levels = np.stack([climate.level(name, RULE_YEARS) for name in FIFTY_YEAR])
    means, known = region.zones.mean_and_known(levels)
    fits = [climate.fits[name] for name in FIFTY_YEAR]
    used = climate.spread("rain_48h", fits[0].years).astype(np.float32)
    poor = climate.spread("rain_48h", np.any([f.slsc > ACCEPTED_SLSC for f in fits], axis=0))
    cases = [np.isnan(means).all(axis=0), (known < 1).any(axis=0)]
    table = region.areas[["code", "name", "prefecture_name"]].reset_index(drop=True)
    table = table.rename(columns={"code": "area_code", "name": "area_name"})
    for criterion, mean in zip(FIFTY_YEAR.values(), means, strict=True):
        table[criterion] = pd.Series(mean.round()).astype("Int64")
    return table.assign(
        years_used=pd.Series(region.zones.lowest(used[region.zones.item]))
        .replace(np.inf, 0)
        .astype(int),
        poor_fit=region.zones.holds_any(poor[None])[0],
        status=np.select(cases, [NOT_COMPUTED, "computed in part"], "computed"),
    )


def criteria_table(climate: Climate, period_of_level: Mapping[int, float]) -> pd.DataFrame:
    """Rows for the cells and rivers inside the areas. Others would never be used."""
    table = pd.concat(_criteria(climate, period_of_level), ignore_index=True)
    possible = (table["value"] > 0) & (table["value"] <= HIGHEST)
    return table[possible].assign(source=Source.FITTED.name.lower())


def _criteria(climate: Climate, period_of_level: Mapping[int, float]) -> Iterator[pd.DataFrame]:
    region, inside = climate.region, np.unique(climate.region.zones.item)

    def rows(criterion: str, level: int, cells: Ints, values: Floats, digits: int) -> pd.DataFrame:
        columns = {"mesh_code": mesh.to_code(region.cells[cells]), "criterion": criterion}
        rounded = values.astype(np.float64).round(digits)
        return pd.DataFrame(columns).assign(level=level, value=rounded)

    for name, criterion in FIFTY_YEAR.items():
        yield rows(criterion, 5, inside, climate.level(name, RULE_YEARS)[inside], 1)
    for level, period in sorted(period_of_level.items()):
        yield rows("surface", level, inside, climate.level("surface_index", period)[inside], 2)
        if (network := region.network) is not None:
            wanted = network.is_river & np.isin(network.cell, inside)
            wanted &= ~_of_published_rivers(region, network.river)
            values = climate.level("basin_index", period)[wanted]
            on_rivers = rows("basin", level, network.cell[wanted], values, 2)
            yield on_rivers.assign(river=network.river[wanted].astype(str))


def _of_published_rivers(region: Region, river: Ints) -> Mask:
    """The reaches of every river that has a published criterion anywhere along it."""
    placed = region.placed(default_edition(region))
    published = np.zeros(len(placed.reaches.item), np.bool_)
    for (criterion, _), limits in placed.limits.items():
        if criterion in ON_RIVERS and criterion != "basin_target":
            published |= np.isfinite(limits.value) & (limits.source == Source.PUBLISHED)
    return np.isin(river, river[placed.reaches.item[published]])
