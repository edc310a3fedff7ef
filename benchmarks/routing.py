"""One routing step beside pyflwdir's plain flow accumulation, on a network of Japan's size.

The network is the real one if AMADOI_SAMPLES names a folder, and otherwise generated.
"""

import os
from pathlib import Path
from types import SimpleNamespace

import numpy as np
from pyflwdir import streams
from scipy import ndimage
from timing import Row, best_seconds

from amadoi.geodata.files.rasters import TERRAIN, read_on_mesh
from amadoi.geodata.mesh import Window
from amadoi.geodata.rivers.build import build_drainage
from amadoi.kernels import routing
from amadoi.pipeline.models.basin import BasinModel

JAPAN = Window.covering(122, 24, 149, 46)


def drainage(toy):
    samples, rivers = os.environ.get("AMADOI_SAMPLES"), None
    if samples and not toy:
        window, rivers = JAPAN, Path(samples, "geo/japan-rivers.gpkg")
        height = read_on_mesh(Path(samples, "geo/elevation.tif"), window, TERRAIN)
    else:  # a long, hilly island
        window = Window(JAPAN.top, JAPAN.left, *((60, 40) if toy else (2000, 197)))
        noise = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=window.shape), 4)
        height = (500 + 3000 * noise).astype(np.float32)
        height[:, [0, -1]] = np.nan
    return build_drainage(window.cells()[~np.isnan(height.ravel())], window, height, rivers=rivers)


def measure(toy: bool, built=None):
    """Both on one core, and over the same arrays in the same order."""
    network = (built or drainage(toy)).network
    count, below = len(network), network.downstream
    runoff = (network.share * 0.1).astype(np.float32)
    pits_on_self = np.where(below < 0, np.arange(count), below).astype(np.int32)
    # Our order, which follows the memory. In pyflwdir's own the peer would be slower.
    sequence = np.arange(count - 1, -1, -1, dtype=np.int32)

    def peer():
        return streams.accuflux(pits_on_self, sequence, runoff, np.float32(-9999))

    pace = np.full(count, 0.5, np.float32)
    target = np.where(below < 0, count, below).astype(np.uint32)
    water, share = np.empty(count + 1, np.float32), np.empty(count, np.float32)
    held, index = routing.steady(peer(), pace)

    def ours():
        water[:count] = runoff
        routing.route(water, share, held, index, pace, target)

    for _ in range(50):  # under steady runoff, routing must keep to the accumulated flow
        ours()
    np.testing.assert_allclose(index**2, peer(), rtol=1e-3)
    work = f"One routing step, {count:,} reaches"
    return [Row(work, best_seconds(ours, 30), "pyflwdir accuflux", best_seconds(peer, 30), 1)]


def whole_step_seconds(built, steps):
    """Tanks, routing and index together, per step of a call that takes `steps`."""
    urban = np.full(len(built.cells), 0.1, np.float32)
    model = BasinModel(SimpleNamespace(cells=built.cells, network=built.network, urban=urban))
    stores, rain = model.start(), np.ones((steps, len(built.cells)), np.float32)
    return best_seconds(lambda: model.advance(stores, rain), 10) / steps


if __name__ == "__main__":
    national = drainage(toy=False)
    print(*measure(False, national), sep="\n")
    for steps in (1, 6):
        milliseconds = whole_step_seconds(national, steps) * 1000
        print(f"The whole basin model, {steps} at a time: {milliseconds:.2f} ms a step")
