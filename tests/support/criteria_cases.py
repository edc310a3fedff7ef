"""Small regions drawn as text, and JMA's tables, for the tests of criteria."""

import numpy as np
import pandas as pd

from amadoi.geodata import mesh
from amadoi.geodata.criteria.own_table import from_frame
from amadoi.geodata.criteria.table import Criteria
from amadoi.geodata.region.contents import AREA_COLUMNS
from amadoi.geodata.region.region import Region
from amadoi.geodata.rivers.network import Network
from amadoi.geodata.zones import Zones

A, B, C = "0110000", "2320100", "2320200"
AREAS = pd.DataFrame({"code": [A, B, C], "name": ["札幌市", "豊橋市", "岡崎市"]}).reindex(
    columns=AREA_COLUMNS, fill_value=""
)
# One row of ten cells. A and B share cell 3, and no area holds cells 6 and 7.
CELLS = mesh.from_code(52375600 + np.arange(10))
HOLDS = ([0, 1, 2, 3], [3, 4, 5], [8, 9])

PRODUCTS = (
    "レベル２大雨注意報",
    "レベル３大雨警報",
    "レベル４大雨危険警報",
    "レベル５大雨特別警報",
)
PLACE = ["二次細分区域コード", "格子番号"]
SURFACE = [*PLACE, *(f"{name}の表面雨量指数基準値" for name in PRODUCTS)]
BASIN = [
    *PLACE,
    "河川番号",
    "河川名",
    *(f"{name}の流域雨量指数基準値" for name in PRODUCTS),
    *(f"{n}の複合基準における{i}雨量指数基準値" for n in PRODUCTS[:2] for i in ("流域", "表面")),
]
LINES = [
    "二次細分区域コ−ド",
    "格子番号",
    *(f"60分雨量{mm}ミリの時の土壌雨量指数" for mm in range(151)),
]


def code(cell):
    return 52375600 + cell


def row(criterion, level, value, area=None, cell=None, **more):
    place = {"area_code": area, "mesh_code": None if cell is None else code(cell)}
    return {"criterion": criterion, "level": level, "value": value, **place, **more}


def region_with(rows, network=None, estimate_missing=False):
    zone = np.repeat(np.arange(3), [len(cells) for cells in HOLDS])
    item = np.concatenate(HOLDS)
    flat = np.zeros(len(CELLS), np.float32)
    return Region(
        "test",
        AREAS,
        np.array([b""] * 3, object),
        CELLS,
        Zones.from_members(3, zone, item, np.ones(len(item))),
        flat,
        flat,
        rows if isinstance(rows, Criteria) else from_frame(pd.DataFrame(rows)),
        network,
        estimate_missing=estimate_missing,
    )


def network_of(*systems):
    """Each system is a list of rivers (number, name, {cell: km²}), each from source to mouth."""
    reaches = [
        (cell, number, name, size)
        for system in systems
        for number, name, sizes in system
        for cell, size in sizes.items()
    ]
    cell, number, name, size = map(np.array, zip(*reaches, strict=True))
    ends = np.cumsum([0, *(sum(len(river[2]) for river in system) for system in systems)])
    downstream = np.arange(1, len(cell) + 1, dtype=np.int32)
    downstream[ends[1:] - 1] = -1
    ones = np.ones(len(cell), np.float32)
    is_river, size = number % 1000 != 0, size.astype(np.float32)
    return Network(
        cell.astype(np.int32), downstream, number, name, is_river, ones, ones, ones, size, ends
    )


def by_area(zones, values):
    """Member values as a list for each area, with None for NaN."""
    listed = [None if value != value else round(value, 3) for value in values.tolist()]
    return [listed[zones.members(zone)] for zone in range(len(zones))]


def jma_file(path, header, rows):
    lines = ["# 更新日:令和8年5月28日現在", *(",".join(map(str, r)) for r in [header, *rows])]
    path.write_bytes("\r\n".join([*lines, ""]).encode("cp932"))
    return path
