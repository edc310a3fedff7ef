"""A national replay from GRIB2: beside a plain script, on one core and two, and at other sizes."""

import os
import shutil
import subprocess
import sys
import time
from dataclasses import replace
from functools import partial

import numpy as np
import plain
from distributed import LocalCluster
from nation import CRITERIA, FIRST, STEP, Nation
from timing import AMADOI, Figure, Row, best_seconds, in_turns, process

from amadoi.geodata.rain.read import find_rain
from amadoi.geodata.rain.record import Record
from amadoi.kernels import jit
from amadoi.workflows.replay.run import Settings, replay

HAZARDS = {"soil": "landslide", "surface": "inundation", "basin": "flood"}
INDICES = {"soil": "soil_water_index", "surface": "surface_index", "basin": "basin_index"}
STEPS_IN_30_YEARS = 30 * 365.25 * 144


def run(nation, steps=None):
    """From listing the files to the last decision, with all that the products need kept."""
    end = None if steps is None else FIRST + (steps - 6) * STEP
    return replay(find_rain(nation.analyses), nation.region, Settings(end=end))


def on_one_core(work):
    threads = jit.numba.config.NUMBA_NUM_THREADS
    jit.numba.config.NUMBA_NUM_THREADS = 1
    try:
        return work()
    finally:
        jit.numba.config.NUMBA_NUM_THREADS = threads


def check(results, theirs):
    """The peer keeps peak indices and highest levels."""
    rows = results.peak_rows
    for name, field in INDICES.items():
        known = ~np.isnan(peak := results.peaks[field])  # 南鳥島 lies beyond JMA's grid
        assert known.mean() > 0.9999
        np.testing.assert_allclose(peak[known], theirs[0][name][known], rtol=2e-3, atol=2e-2)
        levels = rows["level"][rows["hazard"] == HAZARDS[name]].clip(0)
        assert np.mean(levels == theirs[1][name]) > 0.998  # float32 may tip a level


def measure(nation):
    whole = partial(run, nation)
    ours, start = whole(), time.perf_counter()
    theirs = plain.replay(nation.analyses, nation.grid, nation.region, CRITERIA)
    peer = time.perf_counter() - start
    check(ours, theirs)
    took = in_turns(nation.repeats, whole=whole, alone=partial(on_one_core, whole))
    command = AMADOI, "replay", nation.analyses[0].parent, "--region", nation.folder / "region"
    seconds, memory = process(*command, "--out", nation.folder / "replay")
    work = f"Replay of {nation.steps} steps, {len(nation.region.cells):,} cells, with report"
    cores, years = f"On {jit.thread_count()} cores", STEPS_IN_30_YEARS / nation.steps / 3600
    return [
        Row(work, took["whole"], "NumPy and eccodes", peer, 12),
        Row(cores, took["whole"], "one core", took["alone"], 1.6),
        Figure("30 years at that rate", years * took["whole"], "hours"),
        Figure("`amadoi replay`, with start-up and all files", seconds, "s"),
        Figure("Its memory", memory, "GB"),
    ]


def cluster(nation):
    """Three days, on workers of one thread. The client, which decides, shares their cores."""
    if nation.cells < 10_000:
        return []
    day = find_rain(nation.analyses)
    shifts = (days * (day.end - day.start) for days in range(3))
    frames = [replace(f, start=f.start + by, end=f.end + by) for by in shifts for f in day.frames]
    took, options = {}, {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    for workers in (1, 2):
        with LocalCluster(n_workers=workers, **options) as local:
            work = partial(
                replay, Record(frames), nation.region, Settings(scheduler=local.scheduler_address)
            )
            took[workers] = best_seconds(work, min(3, nation.repeats))
    return [Row("Replay of 3 national days on two dask workers", took[2], "one", took[1], 1.6)]


def growth(nation):
    """How much longer ten times the work takes, on one core. Both islands are generated."""
    tenth, steps = max(6, nation.steps // 10), nation.steps // 3 + 6
    small, large = (
        Nation(nation.folder / f"island-{cells}", cells, steps)
        for cells in (nation.cells // 10, nation.cells)
    )
    works = {
        "few": partial(run, nation, tenth),
        "many": partial(run, nation, 10 * tenth),
        "small": partial(run, small),
        "large": partial(run, large),
    }
    took = on_one_core(lambda: in_turns(nation.repeats, **works))
    return [
        Figure("Ten times the steps", took["many"] / took["few"], "times as long", most=11),
        Figure("Ten times the cells", took["large"] / took["small"], "times as long", most=11),
    ]


def cycle(nation):
    """Whole processes, each with one new analysis and a new forecast, after a day of rain."""
    folder = nation.folder / "job"
    for name in ("rain", "forecast"):
        (folder / name).mkdir(parents=True)
    keys = {
        "region": "../region",
        "rain": "rain",
        "forecast": "forecast",
        "state": "state",
        "out": "out",
    }
    (job := folder / "job.toml").write_text("".join(f'{k} = "{v}"\n' for k, v in keys.items()))
    runs, imports = [], []
    for step, path in enumerate(nation.analyses):
        shutil.copy(path, folder / "rain")
        if step >= len(nation.analyses) - nation.repeats - 1:
            nation.forecast(folder / "forecast", step)
            runs.append(process(AMADOI, "cycle", job, *([] if runs else ["--cold-start"])))
            imports.append(process(sys.executable, "-c", "import numba, xarray, zarr, rasterio")[0])
    shutil.rmtree(folder / "out")  # so that it publishes once more
    told = subprocess.check_output(
        [AMADOI, "cycle", job], env=os.environ | {"NUMBA_DEBUG_CACHE": "1"}, text=True
    )
    assert "data loaded" in told
    seconds, memory = zip(*runs[1:], strict=True)
    return [
        Row(
            "`amadoi cycle`",
            min(seconds),
            "importing numba, xarray, zarr, rasterio",
            min(imports),
            0.25,
        ),
        Figure("Its memory", max(memory), "GB", most=0.7),
        Figure("Compiled by a warm cycle", told.count("data saved"), "kernels", most=0),
    ]
