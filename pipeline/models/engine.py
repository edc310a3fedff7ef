"""The one engine: state and rain in, state and fields out."""

from collections.abc import Collection, Sequence
from copy import copy, deepcopy
from dataclasses import dataclass, replace

import numpy as np

from ...geodata.errors import InputError
from ...geodata.region.region import Region
from ...geodata.region.split import Part
from ...geodata.times import HOUR, STEP, STEPS_PER_HOUR, step_number
from ...kernels import totals
from ...kernels.arrays import Array, Floats, Ints, Times
from .basin import BasinModel
from .model import Model, Stores
from .parameters import Parameters
from .soil import SoilModel
from .surface import SurfaceModel
from .variables import HIGH, VARIABLES

# How long results read low after a start. From empty tanks, the third soil tank needs days.
# From JMA's tanks, the 48-hour rain and the rivers still have to fill.
COLD_SPIN_UP = 7 * 24 * HOUR
WARM_SPIN_UP = 48 * HOUR


@dataclass
class State:
    """All that the models remember at `time`."""

    time: np.datetime64
    spun_up_at: np.datetime64
    region: str  # fingerprints
    parameters: str
    stores: dict[str, Stores]

    @property
    def is_degraded(self) -> bool:
        return bool(self.stores["rain"]["doubt"].all())

    def degrade(self) -> None:
        """Take the tanks to be too low by an unknown amount, which degrades the next 24 hours."""
        self.stores["rain"]["doubt"][:] = totals.DEGRADED_STEPS

    def of_part(self, part: Part) -> "State":
        """A copy of what the models hold for one part of the region."""
        stores = {
            model: {name: kept.take(_items(part, model), axis=-1) for name, kept in arrays.items()}
            for model, arrays in self.stores.items()
        }
        return replace(self, region=part.region.fingerprint, stores=stores)

    def with_part(self, part: Part, its_state: "State") -> "State":
        """A copy in which one part of the region stands as in `its_state`."""
        stores = deepcopy(self.stores)
        for model, arrays in its_state.stores.items():
            for name, kept in arrays.items():
                stores[model][name][..., _items(part, model)] = kept
        return replace(self, stores=stores)

    def tanks(self) -> "Tanks":
        soil, surface = (self.stores[name]["tanks"].copy() for name in ("soil", "surface"))
        return Tanks(soil, surface, self.stores["rain"]["last_hour"])


@dataclass(frozen=True)
class Tanks:
    """As much of a state as it takes to try further rain on it."""

    soil: Floats
    surface: Floats
    last_hour: Floats


@dataclass(frozen=True)
class Fields:
    """Packed (time, cell) arrays by name; `basin_index` is (time, reach)."""

    times: Times
    values: dict[str, Array]

    def __getitem__(self, times: slice) -> "Fields":
        return Fields(self.times[times], {name: v[times] for name, v in self.values.items()})

    @staticmethod
    def joined(parts: Sequence["Fields"]) -> "Fields":
        """One after another."""
        if len(parts) == 1:
            return parts[0]
        names = dict.fromkeys(name for part in parts for name in part.values)
        values = {name: np.concatenate([part.get(name) for part in parts]) for name in names}
        return Fields(np.concatenate([part.times for part in parts]), values)

    def get(self, name: str) -> Array:
        """Also a high estimate or a mark that was left out for having nothing to say."""
        if name in self.values or name.endswith(HIGH):
            return self.values.get(name, self.values[name.removesuffix(HIGH)])
        return np.zeros_like(self.values["degraded"])


class Engine:
    """Results depend neither on how steps are split into calls nor on the number of threads."""

    def __init__(
        self, region: Region, parameters: Parameters, wanted: Collection[str] = tuple(VARIABLES)
    ) -> None:
        """The indices, `rain_1h` and `degraded` always come out, other fields if `wanted`."""
        self.region, self.parameters, self.wanted = region, parameters, {*wanted, "rain_1h"}
        self.soil = SoilModel(len(region.cells), parameters.soil.checked())
        self.others: dict[str, Model] = {"surface": SurfaceModel(region, parameters.surface)}
        if region.network is not None:
            self.others["basin"] = BasinModel(region, parameters.basin)

    @property
    def models(self) -> tuple[str, ...]:
        """The names of its stores in a state."""
        return "rain", "soil", *self.others

    def start(self, time: np.datetime64, soil: Floats | None = None) -> State:
        """A state with empty tanks, or with JMA's (3, cell) soil tanks.

        A cell whose tanks JMA's file lacks starts empty and degraded.
        """
        rain = _no_rain(len(self.region.cells), "rain_48h" in self.wanted)
        if soil is not None:
            rain["doubt"][np.isnan(soil).any(axis=0)] = totals.DEGRADED_STEPS
            soil = np.nan_to_num(soil)
        stores = {name: model.start(soil) for name, model in self.others.items()}
        return State(
            time=time,
            spun_up_at=time + (COLD_SPIN_UP if soil is None else WARM_SPIN_UP),
            region=self.region.fingerprint,
            parameters=self.parameters.fingerprint,
            stores={"soil": self.soil.start(soil), "rain": rain, **stores},
        )

    def advance(self, state: State, rain: Floats) -> Fields:
        """Take in the (step, cell) rain that follows `state.time`, changing `state` in place."""
        self.check(state)
        if rain.shape[1:] != self.region.cells.shape:
            raise ValueError(f"rain of shape {rain.shape} is not on the region's cells")
        rain = np.ascontiguousarray(rain, np.float32)
        values = self._totals(state, rain)
        if "soil_tank_2" in self.wanted:
            values["soil_tank_2"] = np.empty_like(rain)
        values["soil_water_index"] = self.soil.advance(
            state.stores["soil"], rain, values.get("soil_tank_2")
        )
        for name, model in self.others.items():
            values[f"{name}_index"] = model.advance(state.stores[name], rain)
        times = state.time + STEP * np.arange(1, len(rain) + 1)
        state.time = state.time + STEP * len(rain)
        return Fields(times, values)

    def fork(self, state: State, wanted: Collection[str]) -> tuple["Engine", State]:
        """An engine for some of this one's fields, and as much of `state` as it needs, copied."""
        engine = copy(self)
        engine.wanted = self.wanted & {*wanted, "rain_1h"}
        stores = {name: dict(state.stores[name]) for name in self.models}
        if "rain_48h" not in engine.wanted:
            stores["rain"]["hours"] = stores["rain"]["hours"][:0]
        copied = {name: {key: kept.copy() for key, kept in stores[name].items()} for name in stores}
        return engine, replace(state, stores=copied)

    def check(self, state: State) -> None:
        if state.region != self.region.fingerprint:
            raise InputError(
                f"The state belongs to other cells, terrain or rivers than {self.region.name} has."
            )
        if state.parameters != self.parameters.fingerprint:
            raise InputError("The state was computed with other parameters.")

    def _totals(self, state: State, rain: Floats) -> dict[str, Array]:
        kept = state.stores["rain"]
        names = ("rain_1h", "rain_3h", "rain_48h")
        one, three, two_days = (
            np.empty_like(rain if name in self.wanted else rain[:0]) for name in names
        )
        degraded = np.empty(rain.shape, np.bool_)
        stores = kept["steps"], kept["hours"], kept["sums"], kept["doubt"]
        totals.advance(stores, step_number(state.time), rain, (one, three, two_days), degraded)
        kept["last_hour"] = last_hour_after(kept["last_hour"], rain)
        sums = zip(names, (one, three, two_days), strict=True)
        return {name: total for name, total in sums if name in self.wanted} | {"degraded": degraded}


def _no_rain(cells: int, for_48_hours: bool) -> Stores:
    return {
        "steps": np.zeros((totals.STEPS_KEPT, cells), np.int32),
        "hours": np.zeros((totals.HOURS_KEPT * for_48_hours, cells), np.int32),
        "sums": np.zeros((3, cells), np.int32),
        "doubt": np.zeros(cells, np.uint8),
        "last_hour": np.zeros((0, cells), np.float32),
    }


def _items(part: Part, model: str) -> Ints:
    return part.reaches if model == "basin" else part.cells


def last_hour_after(before: Floats, rain: Floats) -> Floats:
    """The last six steps. They are never changed in place, so a state's tanks can share them."""
    if len(rain) >= STEPS_PER_HOUR:
        return rain[-STEPS_PER_HOUR:]
    if not len(before):
        before = np.full((STEPS_PER_HOUR, rain.shape[1]), np.nan, np.float32)
    return np.concatenate([before[len(rain) :], rain[-STEPS_PER_HOUR:]])
