"""How well rain is interpolated from gauges. Needs the folder named by AMADOI_SAMPLES.

python benchmarks/gauges.py [left_out] [fields] [spacing] [speed]     all four by default
"""

import os
import sys
import time
from functools import cache, partial
from pathlib import Path

import numpy as np
import pandas as pd
import rasterio
from scipy.spatial import KDTree

from amadoi.geodata import mesh
from amadoi.geodata.rain.frame import Target
from amadoi.geodata.rain.gauges.kriged import POWER, WIDER, KrigedGauges
from amadoi.geodata.rain.gauges.spacing import spacing_km
from amadoi.geodata.rain.gauges.stations import read_stations
from amadoi.geodata.rain.gauges.weights import NEIGHBOURS, Gauges, _kept
from amadoi.geodata.rain.read import find_rain
from amadoi.kernels.kriging import kriging_weights

SAMPLES = Path(os.environ["AMADOI_SAMPLES"])
STATIONS = {2023: "stations.csv", 2025: "stations-2025.csv"}
ANALYSED = ["analysis-20210817T0900Z.bin"]  # the other analysis has no heavy rain over land
FORECASTS = ["forecast-20210817T0900Z.bin", "*20170807001000_SRF*"]  # their first hours
INSTANTS = ["*20210706233000_RDR*", "*20220808000000_RDR*ANAL*"]
OFFERED = {"inverse distance": Gauges, "kriging": KrigedGauges}
REACH_KM, HEAVY_HOUR, HEAVY_STORM, DRY_HOURS = 30.0, 20, 100, 12
POWERS = [0.5, 0.75, 1.0, 1.25, 1.5, 1.75]
AREA = (16, 13)  # rows and columns: 15 km square, about a warning area's mean size


@cache
def record(year):
    """The hourly table, and the latitude and longitude of each of its gauges."""
    path = SAMPLES / f"gauges/japan-{year}-hourly.csv.gz"
    table = pd.read_csv(path, index_col=0, parse_dates=True).dropna(axis=1, how="all")
    stations = read_stations(SAMPLES / "gauges" / STATIONS[year])
    placed = {name: place for name in table if (place := stations.locate(name))}
    return table[[*placed]].astype(np.float32), *np.array([*placed.values()]).T


def inverse(power, points, gauges, near):
    km = np.linalg.norm(points[:, None] - np.r_[gauges, [[0, 0, 0]]][near], axis=2)
    closeness = (km < REACH_KM) * (km.min(axis=1, keepdims=True) / km) ** power
    return closeness / np.maximum(closeness.sum(axis=1, keepdims=True), 1)


def kriging(power, points, gauges, near):
    return kriging_weights(points, gauges, near, power)


def free_kriging(points, gauges, near):
    """Ordinary kriging as the textbooks have it, with weights of either sign."""
    there = near < len(gauges)
    arms = gauges[near % len(gauges)] - points[:, None]
    away = np.linalg.norm(arms, axis=2) ** POWER
    apart = np.linalg.norm(arms[:, None] - arms[:, :, None], axis=3) ** POWER
    errors = (away[:, None] + away[:, :, None] - apart) * there[:, None] * there[:, :, None]
    weights = np.linalg.solve(errors + 1e-3 * np.eye(NEIGHBOURS), 1.0 * there[..., None])[..., 0]
    return weights / np.maximum(weights.sum(axis=1, keepdims=True), 1e-12)


class LeftOut:
    """Each gauge of a year, estimated from those of its neighbours that reported in that hour."""

    def __init__(self, year):
        table, lat, lon = record(year)
        self.rain, self.points = table.to_numpy().T.copy(), mesh.points_km(lat, lon)
        self.hours = ((table.index - table.index[0]) / pd.Timedelta("1h")).to_numpy()
        km, near = KDTree(self.points).query(self.points, range(2, NEIGHBOURS + 2))
        self.cases, storms, first = [], [], 0
        self.known = ~np.isnan(self.rain)
        bits, reported = 1 << np.arange(NEIGHBOURS), self.known.copy()
        for gauge, (its, far) in enumerate(zip(near, km, strict=True)):
            heard = reported[its] & (far < WIDER * REACH_KM + 1)[:, None]
            sets, which = np.unique(bits @ heard, return_inverse=True)
            order = np.argsort(sets[:, None] & bits == 0, axis=1, kind="stable")
            lists = np.take_along_axis(np.where(sets[:, None] & bits, its, len(near)), order, 1)
            self.cases.append((its, lists.astype(np.int32), np.argsort(order), which))
            self.known[gauge] &= heard[far < REACH_KM].any(axis=0)
            # A storm ends once the gauge and all those in reach have been dry for long enough.
            wet = (self.rain[[gauge, *its[far < REACH_KM]]] > 0).any(axis=0)
            begins = np.zeros(len(wet), int)
            begins[wet] = np.diff(self.hours[wet], prepend=-np.inf) > DRY_HOURS
            storms.append(first + np.cumsum(begins))
            first = storms[-1][-1] + 1
        self.storm, self.truth = np.array(storms)[self.known], self.rain[self.known]
        self.week = np.zeros(self.storm.max() + 1, int)
        self.week[self.storm] = np.broadcast_to(self.hours // 168, self.rain.shape)[self.known]

    def estimate(self, weigh, power=1):
        """With a `power`, the readings are raised to it and the result is taken back."""
        rain, found = np.nan_to_num(self.rain) ** power, np.empty_like(self.rain)
        for gauge, (its, lists, back, which) in enumerate(self.cases):
            weights = weigh(self.points[[gauge] * len(lists)], self.points, lists)
            weights = np.take_along_axis(weights, back, 1).astype(np.float32)
            found[gauge] = np.einsum("tg,gt->t", weights[which], rain[its])
        return np.maximum(found[self.known], 0) ** (1 / power)

    def totals(self, hourly):
        return np.bincount(self.storm, hourly)

    def scores(self, found):
        true, totals = self.totals(self.truth), self.totals(found)
        storms = scores(totals, true, HEAVY_STORM) | {"rmse": rmse(totals, true, true >= 10)}
        del storms["all rain"]
        return scores(found, self.truth, HEAVY_HOUR) | {f"storm {k}": v for k, v in storms.items()}

    def gain(self, found, usual):
        """The 90% interval of the fall in the storms' error, from resampling weeks."""
        true = self.totals(self.truth)
        new, old = (
            np.bincount(self.week, (self.totals(one) - true) ** 2 * (true >= 10))
            for one in (found, usual)
        )
        weeks = np.random.default_rng(0).integers(len(new), size=(2000, len(new)))
        return np.quantile(1 - np.sqrt(new[weeks].sum(1) / old[weeks].sum(1)), [0.05, 0.95])


def rmse(found, true, among):
    return np.sqrt(np.mean((found[among] - true[among]) ** 2, dtype=float))


def scores(found, true, heavy):
    said, fell = found >= heavy, true >= heavy
    return {
        "all rain": found.sum(dtype=float) / true.sum(dtype=float),
        "rmse": rmse(found, true, true >= 0),
        "heavy": fell.sum(),
        "read": found[fell].sum() / true[fell].sum(),
        "csi": (said & fell).sum() / (said | fell).sum(),
    }


def show(title, rows):
    print(f"\n{title}\n{pd.DataFrame(rows).T.round(3).to_string()}")


def left_out():
    for year in STATIONS:
        test = LeftOut(year)
        found = {f"kriging, power {p}": test.estimate(partial(kriging, p)) for p in POWERS}
        usual = test.estimate(partial(inverse, 2))
        found |= {
            "inverse distance": usual,
            "inverse cubed distance": test.estimate(partial(inverse, 3)),
            "nearest gauge": test.estimate(partial(inverse, 1000)),
            "kriging, any sign": test.estimate(free_kriging),
            "kriging of square roots": test.estimate(partial(kriging, POWER), 0.5),
        }
        rows = {name: test.scores(one) for name, one in found.items()}
        show(f"{year}: each of {test.known.any(axis=1).sum()} gauges left out", rows)
        best = min(POWERS, key=lambda p, rows=rows: rows[f"kriging, power {p}"]["storm rmse"])
        print(f"Storm totals are best at power {best}. Judge that on the other year.")
        low, high = test.gain(found[f"kriging, power {POWER}"], usual)
        print(f"Power {POWER} lessens their error by {low:.1%} to {high:.1%}.")


@cache
def land():
    with rasterio.open(SAMPLES / "geo/elevation.tif") as raster:
        lon, lat = raster.xy(*np.nonzero(np.isfinite(raster.read(1))))
    return np.sort(mesh.cell_at(lat, lon))


@cache
def field(pattern):
    """Mm an hour on land."""
    frame = find_rain(next((SAMPLES / "rain").glob(pattern))).frames[0]
    return frame.read(Target(land())) * np.float32(3600 / frame.seconds)


@cache
def areas():
    """Each land cell's square, and which squares are at least half land."""
    row, column = mesh.rows_and_columns(land())
    square = np.unique(row // AREA[0] * mesh.COLUMNS + column // AREA[1], return_inverse=True)[1]
    return square, np.bincount(square) >= AREA[0] * AREA[1] / 2


def peaks(rain, among):
    square, is_land = areas()
    highest = np.zeros(len(is_land), np.float32)
    np.fmax.at(highest, square[among], rain[among])
    return highest * is_land


@cache
def wet_cells(*patterns):
    """Only the squares that reach 5 mm an hour are judged."""
    wet = np.any([peaks(field(pattern), slice(None)) >= 5 for pattern in patterns], axis=0)
    return np.flatnonzero(wet[areas()[0]])


def sampled(method, lat, lon, patterns, silent=None):
    """What the gauges make of the fields: cell by cell, and the shares read of heavy peaks."""
    gauges, at = method(lat, lon, REACH_KM), mesh.find(land(), mesh.cell_at(lat, lon))
    among = wet_cells(*patterns)
    target, parts = Target(land()[among]), []
    for true in map(field, patterns):
        readings = np.where(at >= 0, true[at], np.float32(np.nan))
        if silent is not None:
            readings[silent] = np.nan
        found = np.full_like(true, np.nan)
        found[among] = gauges.on_cells(readings, target)
        both = np.flatnonzero(np.isfinite(found + true))
        read, fell = peaks(found, both), peaks(true, both)
        parts.append((found[both], true[both], read[fell >= HEAVY_HOUR] / fell[fell >= HEAVY_HOUR]))
    return [np.concatenate(part) for part in zip(*parts, strict=True)]


def field_scores(found, true, shares):
    return scores(found, true, HEAVY_HOUR) | {"areas": len(shares), "peak read": np.median(shares)}


def fields():
    _, lat, lon = record(2025)
    out = np.random.default_rng(0).random(len(lat)) < 0.2
    kinds = {"Analysed hour": ANALYSED, "Forecast hours": FORECASTS, "Radar instants": INSTANTS}
    for title, patterns in kinds.items():
        runs = {name: sampled(method, lat, lon, patterns) for name, method in OFFERED.items()}
        for name, method in OFFERED.items():
            runs[f"{name}, a fifth silent"] = sampled(method, lat, lon, patterns, out)
        runs["kriging, that fifth removed"] = sampled(KrigedGauges, lat[~out], lon[~out], patterns)
        show(f"{title}, at the gauges", {name: field_scores(*run) for name, run in runs.items()})


def network(share, random):
    """AMeDAS, thinned or added to at random, and moved a little to meet the rain anew."""
    _, lat, lon = record(2025)
    kept = random.random(len(lat)) < share
    more = random.choice(land(), int(max(share - 1, 0) * len(lat)), replace=False)
    north, east = random.uniform(-0.05, 0.05, 2)
    moved = mesh.cell_at(lat[kept] + north, lon[kept] + east)
    return np.intersect1d(np.r_[moved, more], land())


def spacing():
    random, rows = np.random.default_rng(0), {}
    for share in (64, 16, 6, 2.5, 1, 0.5, 0.25, 0.1):
        networks = [mesh.centres(network(share, random)) for _ in range(4 if share > 2 else 16)]
        km = [spacing_km(mesh.points_km(*one), land()[::37], REACH_KM) for one in networks]
        rows[f"{np.mean(km):.1f} km"] = row = {}
        for name, method, patterns, quantiles in (
            ("inverse distance", Gauges, ANALYSED, (25, 50, 75)),
            ("kriging", KrigedGauges, ANALYSED, (50,)),
            ("forecasts", Gauges, FORECASTS, (50,)),
            ("instants", Gauges, INSTANTS, (50,)),
        ):
            shares = np.concatenate([sampled(method, *one, patterns)[2] for one in networks])
            row |= {f"{name} {q}": round(np.percentile(100 - 100 * shares, q)) for q in quantiles}
    show("Percent by which an area's peak is under-read: percentiles, by spacing", rows)
    amedas = spacing_km(mesh.points_km(*record(2025)[1:]), land()[::37], REACH_KM)
    print(f"AMeDAS itself has a spacing of {amedas:.1f} km.")


def speed():
    table, lat, lon = record(2025)
    rain, target, rows = np.ascontiguousarray(table), Target(land()), {}
    patchy = np.where(np.random.default_rng(0).random(rain.shape) < 0.05, np.float32(np.nan), rain)
    for name, method in OFFERED.items():
        _kept.clear()  # kriging needs the other's weights too, and must pay for them
        gauges = method(lat, lon, REACH_KM)
        gauges.on_cells(patchy[0], Target(land()[:10]))  # compiles
        rows[name] = {}
        for title, hours in {"weights": rain[:1], "season": rain, "5% missing": patchy}.items():
            began = time.process_time()
            for hour in hours:
                gauges.on_cells(hour, target)
            rows[name][title] = time.process_time() - began
    show(f"CPU seconds for {len(rain):,} hours on {len(land()):,} cells", rows)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (left_out, fields, spacing, speed)}
    for name in sys.argv[1:] or parts:
        parts[name]()
