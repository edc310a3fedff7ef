"""warnings.json. Its schema is warnings.schema.json, beside this file."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ....geodata import mesh
from ....geodata.region.region import Region
from ....geodata.times import show_time
from ....kernels.arrays import Floats

FORMAT, VERSION = "amadoi-warnings", 1
RIVER_HOURS = 6


def write_bulletin(path: Path, head: dict[str, Any], tables: dict[str, pd.DataFrame]) -> None:
    """Times are JST. What is unknown, and infinity, is null."""
    head = {"format": FORMAT, "version": VERSION} | head
    parts = [json.dumps(head, ensure_ascii=False, allow_nan=False, default=show_time)[:-1]]
    parts += [f'"{name}": {_records(table)}' for name, table in tables.items()]
    path.write_text(",\n".join(parts) + "}\n", "utf-8", "replace")


def _records(table: pd.DataFrame) -> str:
    times = {}
    for name, column in table.select_dtypes("datetime").items():
        position, distinct = pd.factorize(column)
        shown = [*map(show_time, distinct.to_numpy()), None]
        times[str(name)] = np.array(shown, object)[position]
    return table.assign(**times).to_json(orient="records", force_ascii=False, double_precision=4)


def river_forecast(region: Region, hourly: list[Floats]) -> pd.DataFrame:
    """Each named river's index at its lowest reach in each area: now, and each hour's peak."""
    if (network := region.network) is None:
        return pd.DataFrame()
    reach = np.flatnonzero(network.is_river)
    reach = reach[network.river_name[reach] != ""]
    reaches = pd.DataFrame(
        {"reach": reach, "cell": network.cell[reach], "river": network.river[reach]}
    )
    points = (
        reaches.assign(catchment_km2=network.catchment_km2[reach])
        .merge(pd.DataFrame({"cell": region.zones.item, "area": region.zones.zone}))
        .sort_values(["area", "river", "catchment_km2"])
        .drop_duplicates(["area", "river"], keep="last")
    )
    reach, areas = points["reach"].to_numpy(), region.areas.iloc[points["area"]]
    peaks = np.full((RIVER_HOURS + 1, len(reach)), np.nan)
    peaks[: len(hourly)] = [index[reach] for index in hourly]
    return pd.DataFrame(
        {
            "area_code": areas["code"].to_numpy(),
            "area_name": areas["name"].to_numpy(),
            "river": network.river[reach],
            "river_name": network.river_name[reach],
            "mesh_code": mesh.to_code(region.cells[network.cell[reach]]),
            "catchment_km2": network.catchment_km2[reach],
            "basin_index": list(peaks.T.round(2)),
        }
    )
