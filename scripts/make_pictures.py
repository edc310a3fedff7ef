"""Draw the pictures of the README and the tutorials: `python scripts/make_pictures.py`.

All is made from the demo's synthetic storm. The live page needs Chromium, and runs on the tests'
stand-in server.
"""

import io
import os
import shutil
import sys
import tempfile
from contextlib import chdir
from importlib.util import find_spec
from pathlib import Path

import geopandas
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import rasterio
import shapely
from matplotlib.figure import Figure
from PIL import Image

import amadoi
from amadoi import plot
from amadoi.geodata import mesh, times
from amadoi.geodata.mesh import Window
from amadoi.workflows.cycle.job import read_job
from amadoi.workflows.live.server import Address, serving

sys.path.append(str(Path(__file__).parents[1] / "tests/support"))
import jma_places
import manual
from chromium import guarded_page, launched
from command import run
from jma_rain import MINUTE, JmaRain
from stand_in import StandIn

DOCS = manual.ROOT / "docs"
AREA = "名古屋市"
AREAS_SHOWN = 9
STEPS_SHOWN = 24 * 6 + 1  # the last day
NOW = np.datetime64("2030-09-12T00:08:00")
STAMP = """() => {
  const stamp = document.body.appendChild(document.createElement("b"));
  stamp.textContent = "SYNTHETIC EXAMPLE: no real rain or warning 架空の例です";
  stamp.style.cssText = "position: fixed; top: 5px; right: 20px; z-index: 99; color: #c00";
}"""


def overview():
    rain, region = amadoi.demo_data()
    fields = amadoi.compute_fields(rain, region)
    history = amadoi.level_changes(fields, region, keep_unchanged=True)
    landslide = history[history["hazard"] == "landslide"]
    now = fields.sel(time=fields["rain_3h"].max(["lat", "lon"]).idxmax())
    # From the worst hit to the least, so that every level shows.
    ranked = landslide.groupby("area_code")["level"].sum().nlargest(4 * AREAS_SHOWN).index[::4]

    shown = landslide["area_code"].isin(ranked) & (
        landslide["time"] >= fields["time"][-STEPS_SHOWN].to_numpy()
    )

    figure = Figure(figsize=(12.5, 6.8), layout="constrained")
    figure.suptitle("A synthetic storm over Aichi: from rain to warning levels", size="x-large")
    left, right = figure.subfigures(1, 2, width_ratios=(1.12, 1))
    above, below = right.subplots(2, 1)
    plot.field_map(amadoi.risk_maps(now, region)["risk_landslide"], region, ax=left.subplots())
    plot.curve(fields.isel(time=slice(-STEPS_SHOWN, None)), region, AREA, ax=above)
    plot.timeline(landslide[shown], region, "landslide", ax=below)
    above.set_ylabel("Soil water index (mm)")
    return figure


def save(picture, name):
    if isinstance(picture, Figure):
        picture.savefig(png := io.BytesIO(), dpi=120 if name == "demo" else 90)
    else:
        png = io.BytesIO(picture)
    path = DOCS / f"{name}.png"
    # A palette makes the file much smaller.
    small = Image.open(png).convert("RGB").quantize(256, Image.Quantize.FASTOCTREE)
    small.save(path, optimize=True)
    print(f"Wrote {path}, {path.stat().st_size / 1000:.0f} KB")


def storm():
    manual.follow("docs/tutorials/storm.md")
    for number in plt.get_fignums():
        save(plt.figure(number), f"tutorials/storm-{number}")


def maps():
    """From the files that the tutorial makes, in the raster's own colours."""
    manual.follow("docs/tutorials/maps.md")
    figure = Figure(figsize=(12, 3.7), layout="constrained")
    panels = figure.subplots(1, 3, sharex=True, sharey=True)
    with rasterio.open("maps/risk_landslide.tif") as raster:
        colours = np.array(list(raster.colormap(1).values())) / 255
        west, south, east, north = raster.bounds
        panels[0].imshow(colours[raster.read(1)], extent=(west, east, south, north))
    areas, rivers = map(geopandas.read_file, ("maps/areas.gpkg", "maps/rivers.gpkg"))
    rivers.plot(ax=panels[1], color=colours[rivers["risk"].fillna(255).astype(int)], lw=2)
    areas.plot(ax=panels[2], color=colours[areas["level"].fillna(255).astype(int)])
    for ax, name in zip(panels, ("risk_landslide.tif", "rivers.gpkg", "areas.gpkg"), strict=True):
        areas.boundary.plot(ax=ax, color="0.5", lw=0.3, zorder=0.5 if ax is panels[1] else 3)
        ax.set(title=name, xticks=[], yticks=[], xlabel="", ylabel="", facecolor="0.82")
    notice = "A synthetic storm; unofficial. Grey is not assessed. Boundaries: JMA, generalised."
    figure.supxlabel(notice, size="medium")
    save(figure, "tutorials/maps")


def serve_demo(server):
    """The demo's areas, rivers and storm, on a plain slope with synthetic criteria."""
    rain, region = amadoi.demo_data()
    hourly = rain.rolling(time=6, min_periods=1).sum()

    def fallen(end, lat, lon):
        if not hourly["time"][0] <= end <= hourly["time"][-1]:
            return 0
        field = hourly.sel(time=end).fillna(0)
        rows, columns = (
            field.indexes[name].get_indexer(where, "nearest")
            for name, where in (("lat", lat), ("lon", lon))
        )
        return 0.5 * field.to_numpy()[rows, columns]

    window, network = Window.around(region.cells), region.network
    lat, lon = mesh.centres(region.cells)
    heights = (400 * (lon - 136.3) + 300 * (lat - 34.5)).astype(np.float32)
    rivers = {"cell": region.cells[network.cell], "name": network.river_name}
    rivers |= {"number": 85001001 + pd.factorize(network.river)[0], "km2": network.catchment_km2}
    named = pd.DataFrame(rivers)[network.is_river].query("name != ''")
    land = [(window, window.unpack(region.cells, values)) for values in (heights, region.urban)]
    country = jma_places.Country(region.areas, shapely.from_wkb(region.outlines), *land, named)
    JmaRain(server, fallen, NOW - 8 * MINUTE, bounds=(136.4, 34.5, 137.9, 35.5))
    return jma_places.serve(server, country)


def watch():
    # Chromium finds matplotlib's Japanese font here, if the machine has none.
    shutil.copytree(Path(find_spec("matplotlib_fontja").origin).parent / "fonts", "fonts")
    os.environ["XDG_DATA_HOME"] = str(Path.cwd())
    with StandIn() as server:
        os.environ.update(AMADOI_MIRROR=server.url, AMADOI_CACHE=str(Path("cache").absolute()))
        times.clock = lambda: NOW
        serve_demo(server).issue("2310000", "heavy_rain", 3)
        assert run("live", "aichi", "--once") == 0
        job = read_job(Path("amadoi-aichi/job.toml"))
        with serving(job, Address("127.0.0.1", 0, ())) as url, launched() as browser:
            for name, locale in {"watch": "en-GB", "watch.ja": "ja-JP"}.items():
                page = guarded_page(browser, [url, f"{server.url}/"], [], locale=locale)
                page.goto(url)
                page.wait_for_selector("#headline h2")
                page.wait_for_load_state("networkidle")
                page.evaluate(STAMP)
                save(page.screenshot(), f"tutorials/{name}")


def demo():
    save(overview(), "demo")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        for draw in (demo, storm, maps, watch):
            if draw.__name__ in sys.argv[1:] or not sys.argv[1:]:
                draw()
