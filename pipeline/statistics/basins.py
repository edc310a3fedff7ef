"""Rain and the basin index, basin by basin."""

from copy import deepcopy
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ...geodata.errors import InputError
from ...geodata.region.region import Region
from ...geodata.rivers.network import Basins
from ...geodata.times import STEPS_PER_HOUR, step_number
from ...kernels.arrays import Floats, Ints, Times
from ..models.basin import BasinModel
from ..models.model import Stores

if TYPE_CHECKING:
    import xarray as xr

HOURS = (1, 3, 24, 48)
SPANS = STEPS_PER_HOUR * np.array(HOURS)
STEPS_KEPT = int(SPANS.max())
# Rain and shares are counted in millionths, so that running sums never drift.
UNIT = 1_000_000
MOST_PER_STEP = 2000  # mm: it fits an int32
MEASURES = (*(f"rain_{hours}h" for hours in HOURS), "highest_index", "outlet_index")
COLUMNS = (*MEASURES, *(f"missing_{hours}h" for hours in HOURS))
VALUES_AT_ONCE = 20_000_000  # of a rain array, to bound the memory


def basin_statistics(rain: "xr.DataArray", region: Region) -> pd.DataFrame:
    """A row for each time of the (time, lat, lon) rain and each basin of the region.

    `rain_1h`, `rain_3h`, `rain_24h` and `rain_48h` are area-weighted totals in mm. Beside each,
    `missing_1h` and so on give the share of the basin's area and of that time that has no rain
    value, or lies before the record; if that is all of it, the total is NaN. `highest_index` is
    the highest basin index on the basin's rivers, and `outlet_index` that at its outlet.
    """
    from ..arrays import intervals
    from ..arrays.packing import Packing, in_order
    from ..arrays.rain_step import checked, rain_intervals

    model, rain = _WithRivers(region), in_order(rain, "time", "lat", "lon")
    (starts, ends), packing = rain_intervals(rain), Packing.of_cells(rain, region)
    carry, parts = intervals.first_carry(model, starts, ends), []
    size = max(1, VALUES_AT_ONCE // max(rain[0].size, len(region.cells)))
    for first in range(0, len(ends), size):
        span = slice(first, first + size)
        packed = checked(packing.pack(rain[span].to_numpy()))
        parts.append(intervals.run(model, carry, packed, starts[span], ends[span]))
    values = np.concatenate(parts).reshape(len(ends), len(COLUMNS), -1)
    table = _table(_basins_of(region), values, COLUMNS)
    table.insert(0, "time", rain.indexes["time"].repeat(values.shape[2]))
    return table


class BasinStatistics:
    """The same figures from steps as they come. `carry`, plain arrays, is all that it remembers."""

    def __init__(self, region: Region, carry: Stores | None = None) -> None:
        self._basins = _basins_of(region)
        self.carry = _nothing_yet(self._basins)
        # Basins may change under a state. What was kept for the old ones then counts as missing.
        if carry is not None and np.array_equal(carry["km2"], self.carry["km2"]):
            self.carry = deepcopy(carry)

    def add(self, times: Times, rain: Floats, index: Floats) -> None:
        """Take in (step, cell) rain and the (step, reach) index. Skipped steps are missing."""
        _advance(self._basins, self.carry, [step_number(time) for time in times], rain, index)

    def latest(self) -> pd.DataFrame:
        """A row per basin with the columns of `basin_statistics`, at the last step."""
        return _table(self._basins, self.carry["latest"][None], COLUMNS)

    def peaks(self) -> pd.DataFrame:
        """Each basin's highest values so far, and the share of its rain that was `missing`."""
        table = _table(self._basins, self.carry["peaks"][None], MEASURES)
        steps = max(int(self.carry["clock"][1]), 1)
        return table.assign(missing=(1 - self.carry["known"] / (UNIT * steps)).astype(np.float32))


class _WithRivers:
    """The basin model and the statistics as one model, whose "index" is all the figures."""

    def __init__(self, region: Region) -> None:
        self._basins, self._rivers = _basins_of(region), BasinModel(region)

    def start(self, soil: Floats | None = None) -> Stores:
        return self._rivers.start(soil) | _nothing_yet(self._basins)

    def advance(self, stores: Stores, rain: Floats) -> Floats:
        steps = (stores["clock"][0] + 1 + np.arange(len(rain))).tolist()
        values = _advance(self._basins, stores, steps, rain, self._rivers.advance(stores, rain))
        return values.reshape(len(rain), stores["latest"].size)


def _basins_of(region: Region) -> Basins:
    if region.basins is None:
        raise InputError(
            f"The region {region.name} has no basins. "
            "Build one with `amadoi region --terrain FILE --rivers FILE`."
        )
    return region.basins


def _area_km2(basins: Basins) -> Floats:
    return np.bincount(basins.zones.zone, basins.zones.weight, len(basins.name)).astype(np.float32)


def _nothing_yet(basins: Basins) -> Stores:
    count = len(basins.name)
    return {
        "km2": _area_km2(basins),
        "clock": np.zeros(2, np.int64),  # the last step's number, and the steps so far
        "kept": np.zeros((STEPS_KEPT, 2, count), np.int32),  # rain, and the share that is known
        "sums": np.zeros((len(HOURS), 2, count), np.int64),
        "known": np.zeros(count, np.int64),
        "peaks": np.full((len(MEASURES), count), np.nan, np.float32),
        "latest": np.full((len(COLUMNS), count), np.nan, np.float32),
    }


def _advance(
    basins: Basins, carry: Stores, steps: list[int], rain: Floats, index: Floats
) -> Floats:
    """The (step, column, basin) figures. `carry` changes in place."""
    values = np.empty((len(steps), *carry["latest"].shape), np.float32)
    totals, indices, missing = np.split(values, [len(HOURS), len(MEASURES)], axis=1)
    indices[:, 0], indices[:, 1] = basins.reaches.highest(index)[0], index[:, basins.outlet]
    for t, counted in enumerate(_counted(basins, rain)):
        _take(carry, steps[t], counted)
        fallen, known = carry["sums"].swapaxes(0, 1)
        totals[t] = np.where(known > 0, fallen / UNIT, np.nan)
        missing[t] = 1 - known / (UNIT * SPANS[:, None])
        carry["latest"][:] = values[t]
        np.fmax(carry["peaks"], values[t, : len(MEASURES)], out=carry["peaks"])
    return values


def _counted(basins: Basins, rain: Floats) -> Ints:
    """(step, 2, basin): the mean of the cells that have a value, and their share of the basin."""
    mean, known = np.nan_to_num(basins.zones.mean_and_known(rain))
    mean = np.minimum(mean, MOST_PER_STEP)
    return np.rint(np.stack([mean, known], axis=1).astype(np.float64) * UNIT).astype(np.int32)


def _take(carry: Stores, step: int, counted: Ints) -> None:
    kept, sums, (last, so_far) = carry["kept"], carry["sums"], carry["clock"].tolist()
    skipped = step - last - 1 if so_far else 0
    if skipped < 0:
        raise ValueError("steps must come in order, and once each")
    if skipped >= STEPS_KEPT:
        kept[:], sums[:] = 0, 0
    for number in range(step - skipped % STEPS_KEPT, step + 1):
        new = counted if number == step else 0
        sums += new - kept[(number - SPANS) % STEPS_KEPT]
        kept[number % STEPS_KEPT] = new
    carry["known"] += counted[1]
    carry["clock"][:] = step, so_far + skipped + 1


def _table(basins: Basins, values: Floats, columns: tuple[str, ...]) -> pd.DataFrame:
    """A row per step and basin. Names may repeat, so `basin` numbers them."""
    each = {
        "basin": np.arange(1, len(basins.name) + 1),
        "basin_name": basins.name,
        "area_km2": _area_km2(basins),
    }
    return pd.DataFrame(
        {name: np.tile(column, len(values)) for name, column in each.items()}
        | {name: values[:, position].ravel() for position, name in enumerate(columns)}
    )
