"""How true the levels stay when rain is missing: the tables of docs/explanation/how-true.md.

Hours are cut from whole real records, and each replay is set beside the whole record's. It needs
AMADOI_SAMPLES.
"""

import argparse
import os
import subprocess
import tempfile
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from timing import AMADOI

import amadoi
from amadoi.geodata import mesh
from amadoi.geodata.rain.frame import RainOptions, Target
from amadoi.geodata.rain.read import find_rain
from amadoi.geodata.rain.record import Record
from amadoi.geodata.times import HOUR
from amadoi.pipeline.gaps.fill import Filler, Memory
from amadoi.pipeline.rules.rulebook import Rulebook
from amadoi.workflows.replay.run import Settings, decide_record

CUTS = {"5% of the hours": 1, "Outages of 3 hours": 3, "Outages of 12 hours": 12}
SHARE_CUT = 0.05
EARLY_STEPS = 2  # 20 minutes


def cut(count, hours, seed):
    """A mask of `count` hours, of which runs of `hours` are missing. The ends stay."""
    starts = np.arange(2, count - hours - 1, hours + (hours > 1))
    runs = max(1, round(SHARE_CUT * count / hours))
    missing = np.zeros(count, bool)
    for start in np.random.default_rng(seed).choice(starts, runs, replace=False):
        missing[start : start + hours] = True
    return missing


def without(record, missing):
    """Without every frame that reaches into a missing hour, since sums may overlap."""

    def hours_of(frame):
        first, last = ((time - record.start) / HOUR for time in (frame.start, frame.end))
        return slice(int(first), int(np.ceil(last)))

    return Record(frame for frame in record.frames if not missing[hours_of(frame)].any())


def levels(record, region, span):
    """(step, area and hazard), with a perfect look-ahead."""
    settings = Settings(start=span[0], end=span[1], allow_gaps=True, perfect_forecast=True)
    return np.vstack([some.level for some in decide_record(record, Rulebook(region), settings)])


def spells(level):
    """The row, first step and last step of each spell in force."""
    edges = np.diff((level > 0).T.astype(int), prepend=0, append=0)
    return zip(*np.nonzero(edges == 1), np.nonzero(edges == -1)[1] - 1, strict=True)


def compared(pairs):
    """Over (whole, holed) pairs: hours in force, their ratio, the share kept, and early ends."""
    whole = sum((truth > 0).sum() for truth, _ in pairs)
    ours = sum((found > 0).sum() for _, found in pairs)
    kept = sum(((truth > 0) & (found >= truth)).sum() for truth, found in pairs)
    ends = [
        (found[first : last + 1, row] > 0, last + 1 - first)
        for truth, found in pairs
        for row, first, last in spells(truth)
    ]
    missed = sum(not in_force.any() for in_force, _ in ends)
    early = sum(in_force.any() and not in_force[-1 - EARLY_STEPS :].any() for in_force, _ in ends)
    figures = f"{whole / 6 / len(pairs):,.0f}", f"{ours / whole:.2f}", f"{kept / whole:.1%}"
    return *figures, f"{early} of {len(ends)} ({early / len(ends):.1%})", str(missed)


def interpolated(table, path):
    """The gauges' table with its absent hours filled in, to stand for the whole record."""
    hourly = table.asfreq("h")
    absent = hourly.isna().all(axis=1)
    hourly[absent] = hourly.interpolate(limit_area="inside")[absent]
    hourly.to_csv(path)
    return path


def records(samples, folder):
    """Each whole record with its region, and the record with real gaps if there is one."""
    geo, gauges = samples / "geo", samples / "gauges"
    land = ["--areas", geo / "areas.gpkg", "--terrain", geo / "elevation.tif"]
    land += ["--urban", geo / "urban.tif"]
    tokai = [
        "--select",
        "21,23,24",
        "--rivers",
        geo / "tokai-rivers.geojson",
        "--criteria",
        "aichi",
    ]
    # Kobe has no criteria here, so it gets values that this one day of rain reaches.
    rows = ",soil,2,50", ",soil,3,70", ",surface,2,3", ",surface,3,5"
    (folder / "kobe.csv").write_text("\n".join(["area_code,criterion,level,value", *rows]))
    for name, more in (("tokai", tokai), ("kobe", ["--select", "28", "--criteria", "kobe.csv"])):
        command = [AMADOI, "region", name, *land, *more]
        subprocess.run(command, check=True, capture_output=True, cwd=folder)
    region = amadoi.open_region(folder / "tokai")
    options = RainOptions(gauges / "stations.csv")
    yield "Gauges, 2023", find_rain(gauges / "japan-2023-hourly.csv.gz", options), region, None
    options, real = (
        replace(options, stations=gauges / "stations-2025.csv"),
        gauges / "tokai-2025-hourly.csv",
    )
    whole = interpolated(pd.read_csv(real, index_col=0, parse_dates=True), folder / "2025.csv")
    yield "Gauges, 2025", find_rain(whole, options), region, find_rain(real, options)
    sums = find_rain(samples / "rain/wgrib2-kobe-20180707.nc", RainOptions(units="mm", interval=60))
    yield "Kobe sums", sums, amadoi.open_region(folder / "kobe"), None


def level_rows(samples, repeats):
    yield "| Record | Missing | Hours in force | Ratio | Kept | Spells ended early | Never begun |"
    yield "|---|---|---|---|---|---|---|"
    with tempfile.TemporaryDirectory() as folder:
        for name, record, region, real in records(samples, Path(folder)):
            span, count = (record.start, record.end), int((record.end - record.start) // HOUR)
            truth = levels(record, region, span)
            # A record of one day needs many cuts to say anything.
            seeds = range(repeats if count > 100 else 20 * repeats)
            for label, hours in CUTS.items():
                holed = (without(record, cut(count, hours, seed)) for seed in seeds)
                pairs = [(truth, levels(one, region, span)) for one in holed]
                yield f"| {' | '.join((name, label, *compared(pairs)))} |"
            if real is not None:
                figures = compared([(truth, levels(real, region, span))])
                yield f"| {' | '.join((name, 'Its real gaps', *figures))} |"


def exceeded(truth, high, best):
    """How often, how often in rain, by 10 mm or more, and the bias of the best estimate."""
    over, wet = truth > high + 1e-3, truth >= 1
    shares = over.mean(), over[wet].mean(), (truth >= high + 10).mean()
    return *(f"{share:.2%}" for share in shares), f"{best.sum() / truth.sum():.2f}"


def hidden_hours(samples, hours):
    """Each gap's total at each gauge of Japan: as it fell, and its high and best estimates."""
    for name in ("japan-2023-hourly.csv.gz", "japan-2025-hourly.csv.gz"):
        table = pd.read_csv(samples / "gauges" / name, index_col=0, parse_dates=True).asfreq("h")
        truth = table.to_numpy(np.float32)
        missing = cut(len(truth), hours, 0)
        steps = np.repeat(np.where(missing[:, None], np.nan, truth) / 6, 6, axis=0).astype("f4")
        starts = 600 * np.arange(len(steps))
        memory = Memory.empty(truth.shape[1])
        rain = Filler(None).fill(memory, steps, len(steps), (starts, starts + 600))
        of_gap = [np.repeat(truth / 6, 6, axis=0), rain.high, rain.best, rain.status == 3]
        totals = [
            a[np.repeat(missing, 6)].reshape(-1, 6 * hours, a.shape[1]).sum(1) for a in of_gap
        ]
        yield np.stack(totals[:3])[:, ~np.isnan(totals[0]) & (totals[3] == 0)]


def hidden_cells(samples, side):
    """The same for square holes in an hour of JMA's analysed rain over central Japan."""
    frame = find_rain(samples / "rain/analysis-20210817T0900Z.bin").frames[0]
    window = mesh.Window.covering(130, 32, 140, 37)
    truth = frame.rain(Target(window.cells()))
    hole = (np.indices(window.shape) % (side + 21) < side).all(axis=0).ravel()
    rain, ends = np.stack([truth, np.where(hole, np.nan, truth)]), np.array([3600, 7200])
    filled = Filler(window.cells()).fill(Memory.empty(len(truth)), rain, 2, (ends - 3600, ends))
    yield np.stack([truth, filled.high[1], filled.best[1]])[:, hole & ~np.isnan(truth)]


def margin_rows(samples):
    yield "| Hidden | Above the high estimate | If 1 mm fell | By 10 mm | Best over true |"
    yield "|---|---|---|---|---|"
    cases = {f"{n} h at a gauge": hidden_hours(samples, n) for n in CUTS.values()}
    cases |= {f"{n} by {n} cells, 1 h": hidden_cells(samples, n) for n in (1, 5, 15)}
    for label, parts in cases.items():
        yield f"| {' | '.join((label, *exceeded(*np.hstack(list(parts)))))} |"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--repeats", type=int, default=1, help="random cuts of each kind; 0 for none"
    )
    asked, folder = parser.parse_args(), Path(os.environ["AMADOI_SAMPLES"]).resolve()
    warnings.simplefilter("ignore", amadoi.InputWarning)
    print(*margin_rows(folder), "", sep="\n", flush=True)
    for row in level_rows(folder, asked.repeats) if asked.repeats else ():
        print(row, flush=True)
