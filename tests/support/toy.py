"""Small regions of whole cells, and fields on them."""

import numpy as np
import pandas as pd
import shapely
import xarray as xr

from amadoi.geodata import mesh
from amadoi.geodata.criteria.own_table import from_frame
from amadoi.geodata.criteria.table import Criteria
from amadoi.geodata.region.contents import AREA_COLUMNS
from amadoi.geodata.region.region import Region
from amadoi.geodata.rivers.network import Network
from amadoi.geodata.zones import Zones

NOW = np.datetime64("2024-07-01T00:00:00")
MINUTE = np.timedelta64(60, "s")
WEST, EAST = "2300100", "2400100"


def toy_region(criteria=(), shape=(12, 20), rivers=None, urban=0.5):
    """Two areas side by side, in two prefectures. The corner is that of a 5 km cell.

    With `rivers`, a mapping from column to name, each column flows south.
    `criteria` are (criterion, level, value), or with a fourth item of further columns.
    """
    corner = mesh.Window.around(mesh.cell_at([35.499], [137.001]))
    window = mesh.Window(corner.top, corner.left, *shape)
    cells, count = window.cells(), shape[0] * shape[1]
    column = np.arange(count) % shape[1]
    areas = pd.DataFrame("", range(2), list(AREA_COLUMNS)).assign(
        code=[WEST, EAST],
        name=["西市", "東町"],
        group_code="230011",
        group_name="中部",
        prefecture_code=["230000", "240000"],
        prefecture_name=["西県", "東県"],
    )
    west, south, east, north = window.bounds
    middle = west + shape[1] // 2 / mesh.COLUMNS_PER_DEGREE
    boxes = [shapely.box(west, south, middle, north), shapely.box(middle, south, east, north)]
    rows = [
        {"criterion": criterion, "level": level, "value": value, **dict(*more)}
        for criterion, level, value, *more in criteria
    ]
    zone = (column >= shape[1] // 2).astype(int)
    return Region(
        name="toy",
        areas=areas,
        outlines=shapely.to_wkb(boxes),
        cells=cells,
        zones=Zones.from_members(2, zone, np.arange(count), mesh.area_km2(cells)),
        slope=np.linspace(0, 0.2, count, dtype=np.float32),
        urban=np.full(count, urban, np.float32),
        criteria=from_frame(pd.DataFrame(rows)) if rows else Criteria.empty(),
        network=None if rivers is None else _columns_as_rivers(shape, rivers),
    )


def _columns_as_rivers(shape, names):
    height, width = shape
    column, row = np.divmod(np.arange(height * width), height)
    ones = np.ones(height * width, np.float32)
    return Network(
        cell=(row * width + column).astype(np.int32),
        downstream=np.where(row < height - 1, np.arange(len(row)) + 1, -1).astype(np.int32),
        river=(column + 1).astype(np.int64),
        river_name=np.array([names.get(c, "") for c in column]),
        is_river=np.isin(column, list(names)),
        share=ones,
        length_km=ones,
        slope=ones / 100,
        catchment_km2=(row + 1).astype(np.float32),
        systems=np.arange(width + 1, dtype=np.int64) * height,
    )


def toy_fields(region, minutes=(0,), start=NOW, **values):
    """Fields at these minutes after `start`. A value is a number, or a list with one per time."""
    window, times = region.window, start + np.array(minutes) * MINUTE
    fields = xr.Dataset(coords={"time": times, "lat": window.lat, "lon": window.lon})
    for name, value in values.items():
        by_time = np.broadcast_to(np.asarray(value, np.float32), len(times))
        if name == "basin_index":
            network = region.network
            fields[name] = ("time", "reach"), np.repeat(by_time[:, None], len(network), axis=1)
            fields.coords["river"] = "reach", network.river
            fields.coords["mesh_code"] = "reach", mesh.to_code(region.cells[network.cell])
        else:
            fields[name] = (
                ("time", "lat", "lon"),
                by_time[:, None, None] * np.ones(window.shape, "f4"),
            )
    return fields


def toy_rain(region, mm, minutes=10, start=NOW):
    """Rain over the region's window, from values that broadcast to (time, lat, lon)."""
    mm, window = np.asarray(mm, np.float32), region.window
    mm = mm[:, None, None] if mm.ndim == 1 else mm
    times = start + np.arange(1, len(mm) + 1) * minutes * MINUTE
    return xr.DataArray(
        mm * np.ones(window.shape, np.float32),
        {"time": times, "lat": window.lat, "lon": window.lon},
        ("time", "lat", "lon"),
    )


def row(table, hazard, area=WEST):
    return table.set_index(["area_code", "hazard"]).loc[area, hazard]


def level(table, hazard, area=WEST):
    """None where it is not assessed."""
    found = row(table, hazard, area)["level"]
    return None if pd.isna(found) else found
