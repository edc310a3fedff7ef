"""Levels of the parent areas, each of which takes its children's highest."""

import numpy as np
import pandas as pd

from ...geodata.errors import check_type
from ...geodata.region.outside import KINDS, areas_outside
from ...geodata.region.store import RegionLike, as_region

_COLUMNS = [
    "kind",
    "area_code",
    "area_name",
    "hazard",
    "level",
    "name",
    "alert_level",
    "areas_at_level",
    "areas_not_assessed",
    "areas_degraded",
]


def parent_levels(levels: pd.DataFrame, region: RegionLike) -> pd.DataFrame:
    """Sum up a result of `decide` for each group, district and prefecture of the region.

    A parent has its children's highest level. It is 0 only if all of them are assessed, and
    those of JMA's areas that lie outside the region count as not assessed.
    """
    region = as_region(region)
    check_type(levels, pd.DataFrame, "levels", "such as amadoi.decide gives")
    rows = _under_each_parent(levels, region.areas)
    group = (
        rows.groupby(["kind", "area_code", "hazard"], sort=False, observed=True).ngroup().to_numpy()
    )
    level = rows["level"].fillna(-1).to_numpy(int)
    length = rows["name"].str.len().fillna(0)  # the longer name lists both of a level's hazards
    order = np.lexsort((-length.to_numpy(int), -level, group))
    best = order[np.unique(group[order], return_index=True)[1]]
    counted = {
        "areas_at_level": (level == level[best][group]) & (level >= 0),
        "areas_not_assessed": level < 0,
        "areas_degraded": rows["quality"].str.contains("degraded").to_numpy(bool),
    }
    counts = {
        name: np.bincount(group[is_one], minlength=len(best)) for name, is_one in counted.items()
    }
    top, outside = rows.iloc[best], areas_outside(region.areas)
    parents = zip(top["kind"].tolist(), top["area_code"].tolist(), strict=True)
    counts["areas_not_assessed"] += np.array([outside.get(key, 0) for key in parents], np.int64)
    top = top.assign(**counts)
    top["level"] = top["level"].mask((level[best] == 0) & (counts["areas_not_assessed"] > 0))
    return (
        top.sort_values(["kind", "area_code"], kind="stable")
        .astype({"kind": str})
        .reset_index(drop=True)[_COLUMNS]
    )


def _under_each_parent(levels: pd.DataFrame, areas: pd.DataFrame) -> pd.DataFrame:
    """Each row once for each parent of its area, under that parent's code and name."""
    area = pd.Index(areas["code"]).get_indexer(pd.Index(levels["area_code"]))
    codes, names = (
        areas[[f"{kind}_{part}" for kind in KINDS]].to_numpy() for part in ("code", "name")
    )
    row, kind = np.nonzero((codes[area] != "") & (area >= 0)[:, None])
    return (
        levels[["hazard", "level", "name", "alert_level", "quality"]]
        .iloc[row]
        .assign(
            kind=pd.Categorical.from_codes(kind, pd.Index(KINDS)),
            area_code=codes[area[row], kind],
            area_name=names[area[row], kind],
        )
    )
