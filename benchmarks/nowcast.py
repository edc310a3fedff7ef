"""Print the figures of docs/nowcast.md, from the real rain in the folder of AMADOI_SAMPLES."""

import os
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
from timing import best_seconds

sys.path.append(str(Path(__file__).parents[1] / "tests/support"))
from hindcasts import CASES, THRESHOLDS, hindcast

from amadoi.geodata.mesh import cell_at
from amadoi.geodata.rain.frame import Target
from amadoi.geodata.rain.read import find_rain
from amadoi.geodata.times import STEP
from amadoi.pipeline.forecast.nowcast import nowcast


def skill(samples):
    print("| Rain | Starts | Method | MAE | RMSE |", *(f"CSI {mm} mm |" for mm in THRESHOLDS))
    print("|---" * (5 + len(THRESHOLDS)) + "|")
    for name in CASES:
        starts, *both = hindcast(samples, name)
        for method, scores in zip(("nowcast", "persistence"), both, strict=True):
            figures = (f"{figure:.3f} |" for figure in (scores.mae, scores.rmse, *scores.csi))
            print(f"| {name} | {starts} | {method} |", *figures)


def speed(samples):
    """Two national fields of a wet day, taken as one-hour sums at each usual spacing."""
    old, new = find_rain(samples / "rain/forecast-20210817T0900Z.bin").frames[:2]
    grid = new.extent.cells()
    covered = grid[~np.isnan(new.rain(Target(grid)))]
    chosen = np.random.default_rng(0).choice(covered, 380_000, replace=False)
    cells = np.union1d(chosen, cell_at([24.29, 20.42], [153.98, 136.08]))  # the remotest islands
    for steps in 1, 3, 6:
        frames = [replace(old, start=new.start - steps * STEP, end=new.end - steps * STEP), new]
        seconds = best_seconds(lambda frames=frames: nowcast(frames, cells, new.end))
        print(f"{len(cells):,} cells, frames {10 * steps} minutes apart: {seconds:.2f} s")


if __name__ == "__main__":
    folder = Path(os.environ["AMADOI_SAMPLES"])
    skill(folder)
    speed(folder)
