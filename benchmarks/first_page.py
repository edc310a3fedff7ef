"""Time `amadoi live gifu` from an empty folder to a page with results, and then a restart.

Nothing is cached at the start: no download, and no compiled code. All is fetched from the tests'
stand-in on loopback, which makes its answers from the real data in the folder of AMADOI_SAMPLES.
"""

import os
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import httpx

sys.path.append(str(Path(__file__).parents[1] / "tests/support"))
import jma_places
from jma_rain import STEP
from stand_in import StandIn
from traffic import COMMAND, serve_rain


def newest(client):
    cycle = client.get("now.json").json()["cycle"]
    return cycle and cycle["folder"]


def start(label, server, folder, compiled):
    """Run the command until its page has a cycle that it did not have before."""
    own = {"AMADOI_CACHE": f"{folder}/cache", "NUMBA_CACHE_DIR": compiled}
    old = {None, *(path.name for path in Path(folder).glob("*/out/2*"))}
    command = [sys.executable, "-c", COMMAND, "live", "gifu", "--port", "0"]
    server.reset_counts()
    began, used = time.monotonic(), sum(os.times()[2:4])
    env = os.environ | own | {"AMADOI_MIRROR": server.url}
    with subprocess.Popen(command, cwd=folder, env=env, stdout=subprocess.PIPE, text=True) as live:
        try:
            url = re.search(r"http\S+", live.stdout.readline())[0]
            listening = time.monotonic() - began
            with httpx.Client(base_url=url, timeout=60, trust_env=False) as client:
                while (shown := newest(client)) in old:
                    time.sleep(0.5)
                client.get(f"{shown}/report.json").raise_for_status()
            seconds = time.monotonic() - began
        finally:
            live.terminate()
            print(live.communicate()[0], end="")
    print(
        f"{label}: listening after {listening:.0f} s, results after {seconds:.0f} s, "
        f"{sum(os.times()[2:4]) - used:.0f} s of processor time, {server.requests} requests, "
        f"{server.bytes / 1e6:.1f} MB, load {os.getloadavg()[0]:.1f}, exit code {live.returncode}",
        flush=True,
    )


def main(samples):
    with StandIn() as server, tempfile.TemporaryDirectory() as root:
        jma_places.serve(server, jma_places.gifu(samples))
        jma = serve_rain(samples, server)
        jma.now += 2 * STEP
        first, second = (tempfile.mkdtemp(dir=root) for _ in range(2))
        start("While the stand-in draws its answers", server, first, "")
        start("First start", server, second, f"{root}/compiled")
        jma.now += STEP
        start("Restart", server, second, f"{root}/compiled")


if __name__ == "__main__":
    main(Path(os.environ["AMADOI_SAMPLES"]))
