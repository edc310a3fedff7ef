import numpy as np
import pytest
from toy import NOW, toy_region

from amadoi.geodata import mesh
from amadoi.geodata.blocks import Blocks
from amadoi.pipeline.models.engine import Fields
from amadoi.pipeline.risk.wide_rain import FiftyYearCounts, Rainbands
from amadoi.pipeline.rules.findings import FIFTY_YEARS
from amadoi.pipeline.rules.rulebook import Rulebook

FIFTY = [("rain_48h_50y", 5, 400), ("rain_3h_50y", 5, 120), ("soil_50y", 5, 260)]
REGION = toy_region([*FIFTY, ("surface", 4, 30)], (48, 80))


def on_blocks(rows, columns, value, left=0):
    grid = np.zeros((48, 80), np.float32)
    grid[: 6 * rows, 5 * left : 5 * (left + columns)] = value
    return grid.ravel()


def test_blocks_are_counted_from_20n_118e():
    lat = 20 + 0.05 * 300 + np.array([0.001, 0.049, 0.051, 0.001])
    lon = 118 + 0.0625 * 300 + np.array([0.001, 0.062, 0.001, 0.063])
    assert Blocks(mesh.cell_at(lat, lon)).of_cell.tolist() == [1, 1, 0, 2]


@pytest.mark.parametrize("rules", [2013, 2023, 2026])
def test_counts_by_prefecture_under_every_edition(rules):
    book = Rulebook(REGION, rules)
    values = {
        "rain_48h": on_blocks(2, 5, 400, left=5),
        "rain_3h": on_blocks(1, 6, 150),
        "soil_water_index": on_blocks(8, 16, 260),
    }
    findings = book.examine(Fields(np.array([NOW]), {k: v[None] for k, v in values.items()}))
    counter = FiftyYearCounts(book)
    table = counter.table(findings).set_index("prefecture_name")
    columns = ["cells_48h", "in_spread_48h", "cells_3h", "in_spread_3h"]
    assert table.loc[["西県", "東県"], columns].to_numpy().tolist() == [
        [6, 10, 6, 6],
        [4, 10, 0, 0],
    ]
    counted = counter.on_cells(findings.marks[FIFTY_YEARS].at(0)).reshape(48, 80)
    assert counted[0, ::5].tolist() == [2] * 5 + [3] + [1] * 4 + [0] * 6


@pytest.mark.parametrize(
    ("rows", "columns", "rain", "peak", "risk", "count"),
    [
        (2, 8, 100, 150, 4, 1),  # 504 km²
        (1, 15, 100, 150, 4, 0),  # 473 km²
        (2, 8, 99.9, 150, 4, 0),
        (2, 8, 100, 149.9, 4, 0),
        (2, 8, 100, 150, 3, 0),
        (4, 10, 100, 150, 5, 1),  # axis ratio 2.55
        (5, 12, 100, 150, 4, 0),  # 2.45
    ],
)
def test_linear_rainband(rows, columns, rain, peak, risk, count):
    rain_3h = np.maximum(on_blocks(rows, columns, rain), on_blocks(1, 1, peak))
    levels = np.zeros(48 * 80, np.uint8)
    levels[0], levels[-1] = risk, 4  # the last cell is outside the band
    bands = Rainbands(Rulebook(REGION, 2023)).find(rain_3h, lambda: {"inundation": levels})
    assert [(band.peak_mm, band.quality) for band in bands] == [(150, "ok")] * count
