"""Count the requests and bytes of a first start and of a cycle: `traffic.py gifu japan`.

All is fetched from the tests' stand-in on loopback, which makes its answers from the real data in
the folder of AMADOI_SAMPLES. Each step runs in a process of its own, so that its processor time
leaves out the stand-in's.
"""

import os
import subprocess
import sys
import tempfile
from functools import cache
from pathlib import Path

sys.path.append(str(Path(__file__).parents[1] / "tests/support"))
import jma_places
from jma_rain import STEP, packed
from redrawn import Field
from stand_in import StandIn

from amadoi.geodata import times

KINDS = {
    "areas": "/common/const/",
    "criteria": "/kijun/",
    "terrain and land use": "/ksj/",
    "terrain tiles": "/dem_png/",
    "rain tiles": "/surf/rasrf/",
    "numbers": "/rasrf_point/",
    "masks": "/rasrf_nd/",
    "gauges": "/amedas/",
    "warnings": "/warning/",
}
# The stand-in draws more slowly than a server answers, so the job's time limits are lifted.
JOB = """
from pathlib import Path
from amadoi import open_region
from amadoi.workflows.fetch import for_job
for_job.TILE_SECONDS = for_job.GAUGE_SECONDS = for_job.WARNING_SECONDS = 3600
for_job.fetch_for_job(open_region("region"), Path("rain"), Path("forecast"), Path("issued.csv"))
"""
COMMAND = "from amadoi.workflows.cli import main; main()"


def serve_rain(samples, server):
    """Every picture is that of one wet hour, so each tile is drawn once."""
    jma = Field.read(samples, "Analysis, 2021-08-17").serve(server)
    jma.now = hour = times.floor_to_step(times.clock()) - 3 * STEP
    jma.gauges = tuple(axis[:: len(axis) // 1300] for axis in jma.gauges)
    draw = cache(jma.tile)
    jma.tile = lambda base, valid, *tile: draw(hour, hour, *tile)
    server.add("*rasrf_point*", packed(jma.points(hour, hour)))
    return jma


def measure(label, server, folder, *arguments):
    server.reset_counts()
    before = sum(os.times()[2:4])
    subprocess.run([sys.executable, "-c", *arguments], cwd=folder, check=True)
    seconds = sum(os.times()[2:4]) - before
    print(f"{label}: {server.requests:,} requests, {server.bytes / 1e6:.2f} MB, {seconds:.0f} s")
    for kind, part in KINDS.items():
        if sizes := [request.size for request in server.log if part in request.url]:
            print(f"  {kind}: {len(sizes):,} requests, {sum(sizes) / 1e6:.2f} MB", flush=True)


def main(samples, name):
    whole = ((122, 20, 155, 46), "japan-rivers.gpkg") if name == "japan" else ()
    with StandIn() as server, tempfile.TemporaryDirectory() as folder:
        os.environ.update(AMADOI_MIRROR=server.url, AMADOI_CACHE=f"{folder}/cache")
        jma_places.serve(server, jma_places.gifu(samples, *whole))
        region = COMMAND, "fetch", "region", name, "--out", "region"
        measure(f"{name}, the region", server, folder, *region)
        jma = serve_rain(samples, server)
        for label in ("first rain and warnings", "cycle 1", "cycle 2", "cycle 3"):
            measure(f"{name}, {label}", server, folder, JOB)
            jma.now += STEP


if __name__ == "__main__":
    for place in sys.argv[1:] or ["gifu"]:
        main(Path(os.environ["AMADOI_SAMPLES"]), place)
