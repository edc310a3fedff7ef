"""Rain and the basin index, basin by basin."""

from collections.abc import Sequence
from copy import deepcopy
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from ...geodata.errors import InputError
from ...geodata.region.region import Region
from ...geodata.region.store import RegionLike, as_region
from ...geodata.rivers.network import Basins
from ...geodata.times import STEP, STEPS_PER_HOUR
from ...geodata.zones import Zones
from ...kernels.arrays import Doubles, Floats, Ints, Times
from ...kernels.totals import running_sums
from ..models.basin import BasinModel
from ..models.model import Stores

if TYPE_CHECKING:
    from ..arrays.arguments import RainLike

HOURS = (1, 3, 24, 48)
SPANS = STEPS_PER_HOUR * np.array(HOURS)
STEPS_KEPT = int(SPANS.max())
# Rain and shares are counted in millionths, so that running sums never drift.
UNIT = 1_000_000
MOST_PER_STEP = 2000  # mm: it fits an int32
MEASURES = (*(f"rain_{hours}h" for hours in HOURS), "highest_index", "outlet_index")
COLUMNS = (*MEASURES, *(f"missing_{hours}h" for hours in HOURS))
VALUES_AT_ONCE = 20_000_000  # of a rain array, to bound the memory


def basin_statistics(rain: "RainLike", region: RegionLike) -> pd.DataFrame:
    """A row for each time of the (time, lat, lon) rain and each basin of the region.

    `rain_1h`, `rain_3h`, `rain_24h` and `rain_48h` are area-weighted totals in mm. Beside each,
    `missing_1h` and so on give the share of the basin's area and of that time that has no rain
    value, or lies before the record; if that is all of it, the total is NaN. `highest_index` is
    the highest basin index on the basin's rivers, and `outlet_index` that at its outlet.
    """
    region = as_region(region)
    from ..arrays import intervals
    from ..arrays.arguments import as_rain
    from ..arrays.packing import Packing, in_order
    from ..arrays.rain_step import checked, rain_intervals

    model, rain = _WithRivers(region), in_order(as_rain(rain), "time", "lat", "lon")
    (starts, ends), packing = rain_intervals(rain), Packing.of_cells(rain, region)
    carry, parts = intervals.first_carry(model, starts, ends), []
    size = max(1, VALUES_AT_ONCE // max(rain[0].size, len(region.cells)))
    for first in range(0, len(ends), size):
        span = slice(first, first + size)
        packed = checked(packing.pack(rain[span].to_numpy()), ends - starts)
        parts.append(intervals.run(model, carry, packed, starts[span], ends[span]))
    values = np.concatenate(parts).reshape(len(ends), len(COLUMNS), -1)
    table = _table(_basins_of(region), values, COLUMNS)
    table.insert(0, "time", rain.indexes["time"].repeat(values.shape[2]))
    return table


class BasinSums(NamedTuple):
    """By step, for some `basins`: what one part of the region adds to them."""

    basins: Ints
    rain: Doubles  # as `Zones.sums` gives it
    highest: Floats
    outlet: Floats


class BasinShare(NamedTuple):
    """The basins that a part of the region has a share in, in the part's own numbers."""

    basins: Ints
    cells: Zones
    reaches: Zones
    outlet: Ints  # -1 if it lies in another part

    @classmethod
    def of(cls, basins: Basins, local: tuple[Ints, Ints] | None = None) -> "BasinShare":
        """`local` has each cell's and each reach's position in the part, or -1."""
        if local is None:
            return cls(np.arange(len(basins.name)), basins.zones, basins.reaches, basins.outlet)
        whole, outlet = (basins.zones, basins.reaches), local[1][basins.outlet]
        items = [own[zones.item] for own, zones in zip(local, whole, strict=True)]
        held = np.flatnonzero(whole[0].any(items[0] >= 0) | whole[1].any(items[1] >= 0))
        cells, reaches = (
            zones.some(np.flatnonzero(item >= 0), held, item[item >= 0])
            for zones, item in zip(whole, items, strict=True)
        )
        return cls(held, cells, reaches, outlet[held])

    def sums(self, rain: Floats, index: Floats) -> BasinSums:
        outlet = np.full((len(rain), len(self.basins)), np.nan, np.float32)
        outlet[:, self.outlet >= 0] = index[:, self.outlet[self.outlet >= 0]]
        return BasinSums(self.basins, self.cells.sums(rain), self.reaches.highest(index)[0], outlet)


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
        self.add_sums(times, [(slice(None), BasinShare.of(self._basins).sums(rain, index))])

    def add_sums(self, times: Times, parts: Sequence[tuple[slice, BasinSums]]) -> None:
        """The same from the sums of all parts, each with the steps that it holds."""
        steps = times.astype("datetime64[s]").view(np.int64) // (STEP // np.timedelta64(1, "s"))
        _advance(self._basins, self.carry, steps, parts)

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
        steps = stores["clock"][0] + 1 + np.arange(len(rain))
        sums = BasinShare.of(self._basins).sums(rain, self._rivers.advance(stores, rain))
        values = _advance(self._basins, stores, steps, [(slice(None), sums)])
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
    basins: Basins, carry: Stores, steps: Ints, parts: Sequence[tuple[slice, BasinSums]]
) -> Floats:
    """The (step, column, basin) figures. `carry` changes in place."""
    values = np.full((len(steps), *carry["latest"].shape), np.nan, np.float32)
    totals, indices, missing = np.split(values, [len(HOURS), len(MEASURES)], axis=1)
    rain = np.zeros((len(steps), 2, len(basins.name)))
    for span, part in parts:
        rain[span, :, part.basins] += part.rain
        for column, own in enumerate((part.highest, part.outlet)):
            indices[span, column, part.basins] = np.fmax(indices[span, column, part.basins], own)
    mean, known = np.nan_to_num(basins.zones.from_sums(rain))
    counted = np.stack([np.minimum(mean, MOST_PER_STEP), known], axis=1).astype(np.float64)
    if len(steps):
        _take(carry, steps, np.rint(counted * UNIT).astype(np.int32), (totals, missing))
        carry["latest"][:] = values[-1]
        np.fmax(carry["peaks"], np.fmax.reduce(values[:, : len(MEASURES)]), out=carry["peaks"])
    return values


def _take(carry: Stores, steps: Ints, counted: Ints, out: tuple[Floats, Floats]) -> None:
    """`counted` is (step, 2, basin): the mean of the cells that have a value, and their share."""
    last, so_far = carry["clock"].tolist()
    last = last if so_far else int(steps[0]) - 1
    if (np.diff(steps, prepend=last) < 1).any():
        raise ValueError("steps must come in order, and once each")
    running_sums(carry["kept"], carry["sums"], SPANS, (last, steps), counted, UNIT, out)
    carry["known"] += counted[:, 1].sum(axis=0)
    carry["clock"][:] = steps[-1], so_far + steps[-1] - last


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
