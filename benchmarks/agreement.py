"""Aichi beside the warnings that JMA issued. Needs the folder named by AMADOI_SAMPLES.

python benchmarks/agreement.py [DIR]     DIR keeps the region, replays and fits for the next run
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from amadoi.geodata.criteria.kinds import Source
from amadoi.geodata.events.record import read_record
from amadoi.geodata.rain.frame import RainOptions, Target
from amadoi.geodata.rain.read import find_rain
from amadoi.geodata.rain.steps import steps_of
from amadoi.geodata.region.store import open_region
from amadoi.geodata.times import STEP
from amadoi.pipeline.models.basin import BasinModel
from amadoi.pipeline.statistics.spells import DAY
from amadoi.workflows.archive.verification.comparison import Scorer, comparisons
from amadoi.workflows.archive.verification.replay_folder import read_replay

FIRST = np.datetime64("2025-05-07T15:00:00")  # 8 May in Japan, when the tanks have had a week
WEEK = 7
REPLAYS = {"published": [], "estimated": ["--estimate-missing"]}
COUNTS = ["hits", "misses", "false_alarms"]


def make(out, *arguments):
    if not out.exists():
        command = [Path(sys.executable).with_name("amadoi"), *arguments, out]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)


def prepare(samples, folder):
    geo, gauges = samples / "geo", samples / "gauges"
    make(
        folder / "region",
        *("region", "--areas", geo / "areas.gpkg", "--criteria", "aichi"),
        *("--select", "21", "--select", "23", "--select", "24"),
        *("--terrain", geo / "elevation.tif", "--urban", geo / "urban.tif"),
        *("--rivers", geo / "tokai-rivers.geojson"),
    )
    for name, options in REPLAYS.items():
        make(
            folder / name,
            *("replay", gauges / "tokai-2025-hourly.csv", "--region", folder / "region"),
            *("--stations", gauges / "stations-2025.csv", "--end", "2025-07-11T00:00+09:00"),
            *("--allow-gaps", "--look-ahead", "perfect", *options, "--out"),
        )


def fits(samples, folder):
    gauges = samples / "gauges"
    for look_ahead in ("none", "perfect"):
        make(
            out := folder / f"fit-{look_ahead}",
            *("calibrate", gauges / "tokai-2025-hourly.csv", "--region", folder / "region"),
            *("--stations", gauges / "stations-2025.csv", "--end", "2025-07-11T00:00+09:00"),
            *("--issued", samples / "issued/japan-2025.csv", "--estimate-missing"),
            *("--look-ahead", look_ahead, "--out"),
        )
        columns = ["hazard", "level", "method", "jma_storms", *COUNTS, "csi", "csi_low", "csi_high"]
        columns += ["over_plain_low", "over_plain_high"]
        title = f"With factors, in Aichi and Yokkaichi. Look-ahead: {look_ahead}"
        show(title, pd.read_csv(out / "skill.csv")[columns])
        print((out / "parameters.toml").read_text("utf-8"))


def aichi_record(samples, region):
    record = read_record([samples / "issued/japan-2025.csv"], region.areas)
    watched = record.watched[record.watched["area_code"].str.startswith("23")]
    return record._replace(watched=watched.assign(start=FIRST))


def placing(region):
    """By area, the best that became of its rivers' criteria."""
    placed = region.placed(2023)

    def has(criterion, sources):
        limits = [placed.limits[criterion, level] for level in (2, 3)]
        decide = [np.isfinite(n.value) & ~n.map_only & np.isin(n.source, sources) for n in limits]
        return placed.reaches.any(np.any(decide, axis=0))

    cases = {
        "a river's basin criterion, by name": has("basin", [Source.PUBLISHED]),
        "a river's basin criterion, by size": has("basin", [Source.ESTIMATED]),
        "only a large river's compound criterion": has("compound_basin", [Source.PUBLISHED]),
    }
    return pd.Series(np.select(list(cases.values()), list(cases), "nothing"), region.areas["code"])


def shortfall(samples, region, scorer):
    """On each area-day of a missed flood advisory: how near the index came, and how hard it rained.

    Missing rain counts as none here.
    """
    gauges, placed = samples / "gauges", region.placed(2023)
    options = RainOptions(stations=gauges / "stations-2025.csv")
    timeline = find_rain(gauges / "tokai-2025-hourly.csv", options).timeline
    first = scorer.days[0] - WEEK * DAY
    days = steps_of(timeline, Target(region.cells), first, scorer.days[-1], batch=DAY // STEP)
    model, limits = BasinModel(region), placed.limits["basin", 2]
    stores, limit = model.start(), np.where(limits.map_only, np.inf, limits.value)
    shares, hours = [], []
    for rain in map(np.nan_to_num, days):
        index = model.advance(stores, rain).max(axis=0)
        shares.append(-placed.reaches.lowest(-index[placed.reaches.item] / limit))
        hours.append(-region.zones.lowest(-6 * rain.max(axis=0)[region.zones.item]))
    masks = {one.hazard: one.masks(scorer.days) for one in scorer.compared if one.level == 2}
    flood, heavy = (theirs & ~ours for ours, theirs, _ in (masks["flood"], masks["heavy_rain"]))
    missed = pd.DataFrame(
        {
            "basin index / advisory value": np.array(shares[WEEK:])[flood],
            "heaviest hour, mm": np.array(hours[WEEK:])[flood],
        }
    )
    quartiles = missed.quantile([0.25, 0.5, 0.75]).round(2).reset_index(names="quantile")
    show(f"The {flood.sum()} missed flood advisories", quartiles)
    print(f"On {(flood & heavy).sum()} of them a heavy-rain advisory was missed too.")


def show(title, table):
    print(f"\n{title}\n{table.to_string(index=False)}")


def main(samples, folder):
    prepare(samples, folder)
    for name, options in REPLAYS.items():
        region = open_region(folder / "region", estimate_missing=bool(options))
        replay = read_replay(folder / name, region)
        scorer = Scorer(comparisons(replay, aichi_record(samples, region)), region.areas)
        scores = scorer.agreement().query("level < 5")
        columns = ["hazard", "level", "unit", "areas_assessed", "issued_not_assessed", "storms"]
        columns += [*COUNTS, "pod", "far", "bias", "csi", "csi_low", "csi_high"]
        show(f"Scores, {name} criteria", scores[columns])
        show("Timing", scorer.timing().query("episodes > 0"))
        floods = scorer.by_area().query("hazard == 'flood' and level == 2").assign(areas=1)
        floods["placed"] = floods["area_code"].map(placing(region))
        sums = floods.groupby("placed")[["areas", "issued_not_assessed", *COUNTS]].sum()
        show("Flood advisories by area and day", sums.reset_index())
    shortfall(samples, region, scorer)
    fits(samples, folder)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(os.environ["AMADOI_SAMPLES"]), Path(sys.argv[1] if sys.argv[1:] else scratch))
