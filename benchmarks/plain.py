"""The peer: the same chain as one would first write it, in vectorised NumPy with eccodes."""

import eccodes
import numpy as np
import pandas as pd
from decode import MISSING, as_wmo

from amadoi.geodata import mesh
from amadoi.pipeline.models.basin import BasinParameters
from amadoi.pipeline.models.surface import SurfaceParameters

DT = 1 / 6  # hours


def soil_step(s1, s2, s3, rain, second_outlet=15):
    """The three tanks, and their side outflow."""
    s1 = s1 + rain
    q1 = (0.1 * np.maximum(s1 - 15, 0) + 0.15 * np.maximum(s1 - 60, 0)) * DT
    z1 = 0.12 * DT * s1
    s2 = s2 + z1
    q2, z2 = 0.05 * DT * np.maximum(s2 - second_outlet, 0), 0.05 * DT * s2
    s3 = s3 + z2
    q3, z3 = 0.01 * DT * np.maximum(s3 - 15, 0), 0.01 * DT * s3
    return s1 - q1 - z1, s2 - q2 - z2, s3 - q3 - z3, (q1, q2, q3)


def soil_water_index(rain, dtype=np.float64):
    s1, s2, s3 = np.zeros((3, rain.shape[1]), dtype)
    index = np.empty(rain.shape, dtype)
    for t, mm in enumerate(rain):
        missing = np.isnan(mm)
        s1, s2, s3, _ = soil_step(s1, s2, s3, np.where(missing, 0, mm))
        index[t] = np.where(missing, np.nan, s1 + s2 + s3)
    return index


def hourly_sums(paths, points):
    for path in paths:
        handle = eccodes.codes_new_from_message(as_wmo(path.read_bytes()))
        eccodes.codes_set(handle, "missingValue", MISSING)
        values = eccodes.codes_get_values(handle)[points]
        eccodes.codes_release(handle)
        yield np.where((values == MISSING) | (points < 0), 0, values)


def increments(sums):
    """10-minute rain from one-hour sums that come every 10 minutes."""
    recent = [next(sums) / 6] * 6
    yield from recent
    for total in sums:
        recent = [*recent[1:], np.maximum(total - sum(recent[1:]), 0)]
        yield recent[-1]


class Surface:
    def __init__(self, region):
        p = self.p = SurfaceParameters()
        self.tanks = np.zeros((8, len(region.cells)))
        self.paved = p.least_paved + (1 - p.least_paved) * region.urban
        self.scale = p.scale * (1 + region.slope / p.reference_slope) ** -p.slope_exponent

    def fill(self, tank, inflow, height, side, seepage):
        storage = self.tanks[tank] + inflow
        out, down = side * np.maximum(storage - height, 0), seepage * DT * storage
        self.tanks[tank] = storage - out * DT - down
        return out, down

    def step(self, rain):
        p, water = self.p, rain
        for tank in range(4):
            self.tanks[tank] += water
            water = p.urban_passage * DT * self.tanks[tank]
            self.tanks[tank] -= water
        urban, _ = self.fill(4, water, p.urban_height, p.urban_side, p.urban_drains)
        q1, water = self.fill(5, rain, p.rural_1_height, p.rural_1_side, p.rural_1_seepage)
        q2, water = self.fill(6, water, p.rural_2_height, p.rural_2_side, p.rural_2_seepage)
        q3, _ = self.fill(7, water, p.rural_3_height, p.rural_3_side, p.rural_3_seepage)
        return self.scale * (self.paved * urban + (1 - self.paved) * (q1 + q2 + q3)) ** 0.625


class Basin:
    def __init__(self, region):
        p, network = self.p, self.network = BasinParameters(), region.network
        self.rural, self.urban = np.zeros((3, len(network))), np.zeros(len(network))
        self.sealed = p.sealed_share * region.urban[network.cell]
        self.per_mm = mesh.area_km2(region.cells)[network.cell] * network.share * 1000 / 600
        self.pace = p.speed * network.slope ** (3 / 8) * 600 / (1000 * network.length_km)
        # Reaches as far from the sea are routed together, the farthest first.
        distance, below = np.zeros(len(network), int), network.downstream.tolist()
        for reach in reversed(range(len(network))):
            distance[reach] = 0 if below[reach] < 0 else distance[below[reach]] + 1
        self.ranks = [np.flatnonzero(distance == d) for d in range(distance.max(), 0, -1)]
        flow = self.hand_down(p.base_flow * DT * self.per_mm, np.ones(len(network)))
        self.index = np.sqrt(flow)
        self.held = flow / (self.pace * np.sqrt(self.index))

    def hand_down(self, water, share):
        for rank in self.ranks:
            np.add.at(water, self.network.downstream[rank], share[rank] * water[rank])
        return water

    def step(self, rain):
        p, rain = self.p, rain[self.network.cell]
        *self.rural, sides = soil_step(*self.rural, rain, p.second_outlet)
        quick = (1 - np.exp(-p.urban_rate * DT)) * (self.urban + rain)
        self.urban += rain - quick
        runoff = self.sealed * quick + (1 - self.sealed) * sum(sides) + p.base_flow * DT
        lengths = self.pace * np.sqrt(self.index)
        share = lengths / (1 + lengths)
        water = self.hand_down(self.held + runoff * self.per_mm, share)
        self.held, self.index = (1 - share) * water, np.sqrt(share * water)
        return self.index


def replay(paths, grid, region, criteria):
    """From JMA's files."""
    return chain(increments(hourly_sums(paths, grid.index(region.cells))), region, criteria)


def season(table, stations, region, criteria):
    """From hourly gauges, by inverse squared distance. Gaps are interpolated in time."""
    hourly = pd.read_csv(table, index_col=0, parse_dates=True).asfreq("h")
    hourly = hourly.interpolate().fillna(0)
    places = pd.read_csv(stations, index_col=0, dtype={0: str}).loc[hourly.columns]
    lat, lon = (axis[:, None] for axis in mesh.centres(region.cells))
    east = (lon - places["lon"].to_numpy()) * np.cos(np.radians(lat))
    km = 111.2 * np.hypot(lat - places["lat"].to_numpy(), east)
    weights = np.where(km < 30, np.maximum(km, 0.05) ** -2, 0)
    weights /= weights.sum(axis=1, keepdims=True).clip(1e-9)
    steps = (rain for mm in hourly.to_numpy() for rain in [weights @ mm / 6] * 6)
    return chain(steps, region, criteria)


def chain(steps, region, criteria):
    """Each index's peak, and each area's highest level by it, under uniform `criteria`."""
    tanks, surface, basin = np.zeros((3, len(region.cells))), Surface(region), Basin(region)
    rivers = region.placed(2023).reaches
    zones = {"soil": region.zones, "surface": region.zones, "basin": rivers}
    peaks, levels = dict.fromkeys(zones, 0), dict.fromkeys(zones, 0)
    for rain in steps:
        *tanks, _ = soil_step(*tanks, rain)
        indices = {"soil": sum(tanks), "surface": surface.step(rain), "basin": basin.step(rain)}
        for name, index in indices.items():
            peaks[name] = np.maximum(peaks[name], index)
            members = np.append(index[zones[name].item], 0)
            top = np.maximum.reduceat(members, zones[name].offsets[:-1])
            top[np.diff(zones[name].offsets) == 0] = 0
            advisory, warning = criteria[name]
            levels[name] = np.maximum(levels[name], 2 * (top >= advisory) + (top >= warning))
    return peaks, levels
