"""How true the river networks and the basin index are. Needs the folder named by AMADOI_SAMPLES.

python benchmarks/rivers.py          the measures
python benchmarks/rivers.py --fit    the search from which two of the constants come
"""

import os
import sys
import warnings
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import shapely
from scipy.stats import spearmanr

from amadoi.geodata import mesh
from amadoi.geodata.errors import InputWarning
from amadoi.geodata.files.rasters import TERRAIN, URBAN, read_on_mesh
from amadoi.geodata.rain.frame import RainOptions, Target
from amadoi.geodata.rain.read import find_rain
from amadoi.geodata.rain.steps import steps_of
from amadoi.geodata.region.boundaries import read_areas
from amadoi.geodata.region.build import assemble_region
from amadoi.pipeline.models.basin import BasinModel, BasinParameters

# Catchments in km² at six gauges: recalled, and not checked against a source.
GAUGES = {
    "木曽川": (35.39, 136.94, 4684),
    "長良川": (35.425, 136.75, 1607),
    "揖斐川": (35.35, 136.665, 1196),
    "庄内川": (35.195, 136.87, 705),
    "矢作川": (35.0, 137.165, 1356),
    "豊川": (34.885, 137.49, 545),
}
# Aichi Prefecture's flood warning values of June 2023, and about where each river leaves its area.
WARNINGS = {
    "乙川, 岡崎市": (34.95, 137.17, 28.4),
    "巴川, 豊田市西部": (35.04, 137.2, 40.3),
    "矢作川, 豊田市東部": (35.17, 137.22, 58.1),
}
TOKAI = mesh.Window.covering(135.5, 33.5, 138.5, 36.8)
FITTED_SYSTEMS = (83028, 83032)  # the Tone and the Sagami
FIRST_RAIN = np.datetime64("2023-07-13T05:00", "s")
JMA_TIME = np.datetime64("2023-08-15T07:00", "s")
DAY = 144  # steps


def region_of(samples, areas, polygons, window, rivers):
    return assemble_region(
        "benchmark",
        areas,
        polygons,
        terrain=(window, read_on_mesh(samples / "geo/elevation.tif", window, TERRAIN)),
        urban=(window, read_on_mesh(samples / "geo/urban.tif", window, URBAN)),
        rivers=samples / rivers,
    )


def tokai(samples):
    areas, polygons = read_areas(samples / "geo/areas.gpkg", ["21", "23", "24"])
    return region_of(samples, areas, polygons, TOKAI, "geo/tokai-rivers.geojson")


def kanto(samples):
    """The region of JMA's cells, and JMA's index on each of its reaches that is a river."""
    jma = pd.read_csv(samples / "basin-index/kanto-20230815T0700Z.csv")
    jma = jma.drop_duplicates(["river", "mesh_code"])
    cells = np.unique(mesh.from_code(jma["mesh_code"]))
    lat, lon = mesh.centres(cells)
    polygon = shapely.multipolygons(shapely.box(lon - 1e-3, lat - 1e-3, lon + 1e-3, lat + 1e-3))
    areas = read_areas(samples / "geo/areas.gpkg", ["08"])[0][:1]  # any one label will do
    window = mesh.Window.around(cells, margin=30)
    region = region_of(
        samples, areas, np.array([polygon]), window, "basin-index/kanto-river-cells.csv"
    )
    codes = mesh.to_code(region.cells[region.network.cell])
    reaches = pd.DataFrame({"river": region.network.river, "mesh_code": codes})
    return region, reaches.merge(jma[jma["river"] % 1000 > 0], how="left")["index"].to_numpy()


def gauge_rain(samples, region, start, end):
    """Blocks of (step, cell) rain."""
    options = RainOptions(stations=samples / "gauges/stations.csv")
    record = find_rain(samples / "gauges/japan-2023-hourly.csv.gz", options)
    return list(steps_of(record.timeline, Target(region.cells), start, end, batch=DAY))


def run(region, blocks, parameters=None):
    """The index after each block."""
    model = BasinModel(region, parameters)
    stores = model.start()
    return (model.advance(stores, np.nan_to_num(rain)) for rain in blocks)


def last_index(region, blocks, parameters=None):
    for index in run(region, blocks, parameters):
        last = index[-1]
    return last


def in_mm_per_hour(index, network):
    return index**2 * 3.6 / network.catchment_km2


def reach_near(region, name, north, east):
    """The largest within 2 km that does not bear another river's name."""
    network = region.network
    lat, lon = mesh.centres(region.cells[network.cell])
    near = np.hypot(lat - north, (lon - east) * np.cos(np.radians(north))) * 111 < 2
    return np.argmax(network.catchment_km2 * (near & np.isin(network.river_name, [name, ""])))


def catchments(region):
    rows = []
    for name, (north, east, recalled) in GAUGES.items():
        ours = region.network.catchment_km2[reach_near(region, name, north, east)]
        rows.append((name, recalled, round(ours), ours / recalled))
    return pd.DataFrame(rows, columns=["river", "recalled", "built", "ratio"])


def agreement(network, ours, jma, chosen):
    known = chosen & ~np.isnan(jma)
    large, flowing = known & (network.catchment_km2 > 20), known & (jma >= 2)
    per_km2 = [in_mm_per_hour(index, network)[large] for index in (ours, jma)]
    ratio = ours[flowing] / jma[flowing]
    return {
        "reaches": known.sum(),
        "pearson": np.corrcoef(ours[known], jma[known])[0, 1],
        "spearman_per_km2": spearmanr(*per_km2).statistic,
        "within_1.5": np.mean(np.abs(np.log(ratio)) <= np.log(1.5)),
        "median_ratio": np.median(ratio),
    }


def against_jma(region, jma, blocks):
    network, ours = region.network, last_index(region, blocks)
    fitted = np.isin(network.river // 1000, FITTED_SYSTEMS)
    groups = {"all": network.is_river, "fitted": fitted, "held out": ~fitted}
    return pd.DataFrame({k: agreement(network, ours, jma, v) for k, v in groups.items()}).T


def storm(region, mm, hours):
    return np.full((6 * hours, len(region.cells)), mm / (6 * hours), np.float32)


def a_week_after(region):
    """Flow in mm/h on rivers, seven days after uniform rain that fell in a day."""
    rows = {}
    for mm in (20, 100, 400):
        index = last_index(region, [storm(region, mm, 24), *[storm(region, 0, 24)] * 7])
        flow = in_mm_per_hour(index, region.network)[region.network.is_river]
        rows[f"{mm} mm"] = {"least": flow.min(), "median": np.median(flow), "most": flow.max()}
    return pd.DataFrame(rows).T


def floods(region):
    """The peak index under uniform storms, from dry."""
    at = [reach_near(region, name.split(",")[0], *w[:2]) for name, w in WARNINGS.items()]
    peaks = {"km2": region.network.catchment_km2[at], "warning": [w[2] for w in WARNINGS.values()]}
    for mm, hours in ((100, 6), (200, 12), (400, 24)):
        indices = run(region, [storm(region, mm, hours), storm(region, 0, 24)])
        peaks[f"{mm} mm in {hours} h"] = np.max([index[:, at].max(axis=0) for index in indices], 0)
    return pd.DataFrame(peaks, index=list(WARNINGS))


def fit(region, jma, blocks):
    """The mean absolute log error on the fitted systems alone, over a grid of two constants."""
    network, errors = region.network, {}
    chosen = np.isin(network.river // 1000, FITTED_SYSTEMS) & (network.catchment_km2 > 20)
    chosen &= jma > 0
    for outlet, speed in product((0, 5, 10, 15), (4, 6, 8, 10, 12)):
        ours = last_index(region, blocks, BasinParameters(second_outlet=outlet, speed=speed))
        errors[outlet, speed] = np.abs(np.log(ours[chosen] / jma[chosen])).mean()
    return pd.Series(errors).rename_axis(["second_outlet", "speed"]).unstack()


def show(title, table):
    print(f"\n{title}\n{table.round(3).to_string()}")


def main():
    warnings.simplefilter("ignore", InputWarning)
    samples = Path(os.environ.get("AMADOI_SAMPLES") or sys.exit(__doc__))
    east, jma = kanto(samples)
    blocks = gauge_rain(samples, east, FIRST_RAIN, JMA_TIME)
    if "--fit" in sys.argv:
        show("Error on the Tone and the Sagami", fit(east, jma, blocks))
        return
    show("Kanto beside JMA (targets 0.92, 0.75, 0.70)", against_jma(east, jma, blocks))
    west = tokai(samples)
    show("Tokai catchments (target: five within 20%)", catchments(west))
    show("A week after rain (target 0.05 to 0.12 mm/h)", a_week_after(west))
    show("Floods beside published warning values", floods(west))


if __name__ == "__main__":
    main()
