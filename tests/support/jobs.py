"""A small job in a folder, with a storm whose files can arrive in any order."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
from command import run
from grib import write_rain
from toy import MINUTE, NOW, WEST, toy_region

from amadoi.geodata.region.store import save_region
from amadoi.workflows.cycle.job import read_job
from amadoi.workflows.cycle.state.store import StateStore
from amadoi.workflows.cycle.status import job_status

STEP = 10 * MINUTE
RIVER = {"area_code": WEST, "river": "一川"}
CRITERIA = [
    *(("soil", n, value) for n, value in ((2, 20), (3, 45))),
    *(("surface", n, value) for n, value in ((2, 8), (3, 14))),
    *(("basin", n, value, RIVER) for n, value in ((2, 2), (3, 4))),
    ("line", 4, "0:90 100:50"),
]
REGION = toy_region(CRITERIA, rivers={3: "一川"})
# One-hour sums, every 10 minutes: the west has a burst, and the east a tenth of it.
SUMS = np.convolve([1] * 6 + [3, 12, 20, 20, 6] + [0] * 19, np.ones(6), "valid")
STORM = [3, 1, 8, 5, 12, 10, 16, 15, 14]  # mm in each step
SHAPE = np.where(np.arange(20) < 10, 1, 0.1) * np.ones((12, 1))


class Job:
    def __init__(self, folder, **keys):
        self.folder, self.file = Path(folder), Path(folder, "job.toml")
        if not self.file.exists():
            (self.folder / "rain").mkdir(parents=True)
            save_region(REGION, self.folder / "region")
            self.configure(**keys)

    def configure(self, **keys):
        keys = (
            {name: name for name in ("region", "rain", "state", "out")} | {"nowcast": False} | keys
        )
        self.file.write_text("".join(f"{k} = {json.dumps(v)}\n" for k, v in keys.items()), "utf-8")

    def deliver(self, *numbers, factor=1, name="{}.bin"):
        for n in numbers:
            path = self.folder / "rain" / name.format(n)
            write_rain(path, factor * SUMS[n] * SHAPE, REGION.window, NOW + n * STEP)

    def put(self, n, mm, minutes=10, name=None):
        """One file of even rain, or of fields, whose first interval begins at step `n`."""
        mm = np.asarray(mm, np.float32)
        fields = mm.reshape(-1, 1, 1) if mm.ndim < 2 else mm
        path = self.folder / "rain" / (name or f"from-{n}.bin")
        return write_rain(path, fields, REGION.window, NOW + n * STEP + minutes * MINUTE, minutes)

    def forecast(self, n, mm):
        (self.folder / "forecast").mkdir(exist_ok=True)
        hours, issued = np.reshape(mm, (-1, 1, 1)) * SHAPE, NOW + n * STEP
        path = self.folder / f"forecast/{n}.bin"
        return write_rain(path, hours, REGION.window, issued + 6 * STEP, issued=issued)

    def cycle(self, *options):
        return run("cycle", self.file, *options)

    def run(self, *numbers):
        """A cycle after each of these files."""
        for n in numbers:
            self.deliver(n)
            self.go()
        return self

    def go(self):
        """A cycle that must succeed."""
        assert self.cycle(*([] if self.published() else ["--cold-start"])) == 0
        return self

    def copy(self, folder):
        return Job(shutil.copytree(self.folder, folder, symlinks=True))

    def bulletin(self, name="latest"):
        return json.loads((self.folder / "out" / name / "warnings.json").read_bytes())

    def status(self):
        return job_status(read_job(self.file))

    def levels(self):
        return pd.DataFrame(self.bulletin()["levels"])

    def in_force(self):
        levels = self.bulletin()["levels"]
        return {(row["area_code"], row["hazard"]): row["level"] for row in levels if row["level"]}

    def published(self):
        return sorted(path.name for path in (self.folder / "out").glob("2*"))

    def tanks(self):
        store = StateStore(self.folder / "state")
        return store.tanks(store.cycles()[-1])

    def files(self, pattern="**/*"):
        paths = (path for path in self.folder.glob(pattern) if path.is_file())
        return {str(path.relative_to(self.folder)): path.read_bytes() for path in paths}


def at(n):
    return f"{NOW + n * STEP}Z"
