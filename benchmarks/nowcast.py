"""Print the figures of docs/explanation/how-true.md, from the real rain in AMADOI_SAMPLES.

Name any of the parts in PARTS to run only those. STEPS is left out unless pysteps is installed.
"""

import io
import os
import sys
import time
from contextlib import redirect_stdout
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import rasterio
from timing import best_seconds

sys.path.append(str(Path(__file__).parents[1] / "tests/support"))
from hindcasts import CASES, THRESHOLDS, brier, chance, hindcast, starts_of

from amadoi.geodata.mesh import Window, cell_at
from amadoi.geodata.rain.frame import Target
from amadoi.geodata.rain.read import find_rain
from amadoi.geodata.times import STEP
from amadoi.pipeline.forecast.members import Members
from amadoi.pipeline.forecast.nowcast import nowcast

MEMBERS = 20
CHANCES = 0, 0.05, 0.2, 0.4, 0.6, 0.8, 1.01  # the edges of the reliability table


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


def steps_totals(start):
    """pysteps' STEPS, set as in its own example, with rain from beyond the radar taken as dry."""
    from pysteps import motion, nowcasts

    cells = start.target.cells
    window = Window.around(cells)
    rates = 6 * window.unpack(cells, np.array([f.rain(start.target) for f in start.frames[-3:]]))
    decibels = np.where(rates >= 0.1, 10 * np.log10(np.fmax(rates, 0.1)), -15.0)
    ahead = nowcasts.get_method("steps")(
        decibels,
        motion.get_method("LK")(decibels),
        6,
        n_ens_members=MEMBERS,
        n_cascade_levels=6,
        precip_thr=-10.0,
        kmperpixel=1.0,
        timestep=10,
        noise_method="nonparametric",
        vel_pert_method="bps",
        mask_method="incremental",
        seed=0,
    )
    totals = np.where(ahead >= -10, 10 ** (ahead / 10) / 6, 0).sum(axis=1)
    return totals.reshape(MEMBERS, -1)[:, window.index(cells)]


def beside_steps(samples):
    """On the Brisbane starts that have the three frames that STEPS needs."""
    starts = list(starts_of(samples, "Brisbane"))[1:]
    methods = {
        "Single run": lambda start: start.nowcast().sum(axis=0)[None],
        "Members, errors by the step": lambda start: start.members(MEMBERS, held=1),
        "Members, errors by the hour": lambda start: start.members(MEMBERS),
    }
    starts[0].members(1)  # loads the kernels
    if find_spec("pysteps"):
        with redirect_stdout(io.StringIO()):
            import pysteps  # noqa: F401  (so that importing is not timed)
        methods["STEPS"] = steps_totals
    truth, totals, seconds = np.hstack([start.truth for start in starts]), {}, {}
    for name, method in methods.items():
        began = time.process_time()
        with redirect_stdout(io.StringIO()):
            totals[name] = np.hstack([method(start) for start in starts])
        seconds[name] = (time.process_time() - began) / len(starts)
    known = ~np.isnan(np.vstack([truth, *totals.values()])).any(axis=0)
    truth, totals = truth[known], {name: mm[:, known] for name, mm in totals.items()}
    print("| Method | Brier score | Mean, mm | 99.9th percentile, mm | CPU a start |")
    print("|---" * 5 + "|")
    for name, mm in {"Observed": truth[None], **totals}.items():
        peak, cpu = np.quantile(mm, 0.999, axis=1).mean(), seconds.get(name, 0)
        score = brier(chance(mm), truth)
        print(f"| {name} | {score:.4f} | {mm.mean():.2f} | {peak:.1f} | {cpu:.2f} s |")
    reliability({name: chance(mm) for name, mm in totals.items() if len(mm) > 1}, truth)


def reliability(chances, truth):
    fell = chance(truth[None])
    for name, said in chances.items():
        print(f"\n| {name}: mean chance | 10 mm fell | Cells |\n|---|---|---|")
        bins = np.digitize(said, CHANCES)
        for inside in (bins == number for number in np.unique(bins)):
            print(f"| {said[inside].mean():.0%} | {fell[inside].mean():.1%} | {inside.sum():,} |")


def members_skill(samples):
    print("| Rain | Single run | Members | Lower by |\n|---|---|---|---|")
    for name in CASES:
        rows = [
            (start.truth, chance(start.nowcast().sum(axis=0)[None]), chance(start.members(MEMBERS)))
            for start in starts_of(samples, name)
        ]
        truth, *chances = np.hstack(rows)
        one, many = (brier(said, truth) for said in chances)
        print(f"| {name} | {one:.4f} | {many:.4f} | {1 - many / one:.0%} |")


def members_speed(samples):
    """JMA's 6-hour forecast of a wet day on Japan's land, an hour at a time as in a job."""
    with rasterio.open(samples / "geo/elevation.tif") as land:
        lon, lat = land.xy(*np.nonzero(land.read_masks(1)))
    target = Target(np.unique(cell_at(lat, lon)))
    frames = find_rain(samples / "rain" / CASES["Japan 2021"]).frames
    hours = [np.tile(frame.rain(target) / 6, (6, 1)) for frame in frames]
    members, totals = Members(target.cells, 0), np.zeros((MEMBERS, len(hours), 2))
    for member, hour in np.ndindex(MEMBERS, len(hours)):
        mm = members.rain(member, hours[hour], 6 * hour)[0], hours[hour][0]
        totals[member, hour] = [np.divide(*map(f, mm)) for f in (np.nansum, np.nanmax)]
    print("Members' totals, then peaks, over the forecast's by hour:", *totals.mean(0).T.round(2))
    began = time.process_time()
    for member, hour in np.ndindex(MEMBERS, len(hours)):
        members.rain(member, hours[hour], 6 * hour)
    seconds = (time.process_time() - began) / MEMBERS
    each = seconds / sum(mm.size for mm in hours) * 1e9
    print(f"{len(target.cells):,} cells: {seconds:.3f} s a member, {each:.1f} ns a cell and step")


PARTS = {part.__name__: part for part in (skill, speed, members_skill, beside_steps, members_speed)}

if __name__ == "__main__":
    for part in sys.argv[1:] or PARTS:
        PARTS[part](Path(os.environ["AMADOI_SAMPLES"]))
        print()
