"""The chance of each level, as functions of an ensemble's rain."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ...geodata.errors import InputError
from ...geodata.region.region import Region
from ...geodata.region.store import RegionLike, as_region
from ...geodata.times import floor_to_step, to_time
from ...kernels.arrays import Array, Floats, Mask
from ..forecast.chances import LEVELS, MAPS, AreaBounds, Bounds, MapBounds, chance, is_coarse
from ..levels.table import Quality, quality_text
from ..models.engine import Engine
from ..models.model import Stores
from ..risk.maps import RiskMaps
from ..rules.rulebook import Rulebook
from .arguments import ParametersLike, RainLike, as_parameters, as_rain
from .fields import labelled
from .packing import Packing
from .rain_step import RainStep, in_whole_fields, lazily, rain_intervals, run_step


def level_chances(
    rain: RainLike,
    region: RegionLike,
    rules: str | int | None = None,
    *,
    lowered: Mapping[str, float] | None = None,
    parameters: ParametersLike = None,
) -> pd.DataFrame:
    """The chance of each level of each hazard in each area, at each time of an ensemble.

    `rain` is by (member, time, lat, lon). The tanks start empty, so let the observed rain of the
    days before lead each member, as `open_rain` does; it is computed once. `chance` is the share of
    members for which `decide`, given that time alone, finds this `level` or a higher one.

    A member with missing rain does not count as calm: it is left out, and `quality` says degraded.
    If most are, or if a level has no criteria, the chance is the least that it can be, or NaN in
    place of 0. `coarse` says that the grid or the time step cannot hold the peaks, so
    that a low chance is no sign of safety. The other arguments are those of `decide`.
    """
    run = _Run(rain, as_region(region), rules, lowered, parameters)
    areas, rows = AreaBounds(run.book), run.book.levels.template
    sure, possible, quality = run.members(areas, 3, len(rows["level"]))
    chances = _chances(Bounds(sure, possible), areas.has_criteria)
    quality = (
        quality.astype(np.uint16) | (np.isnan(possible) & (sure >= 0)) * Quality.DEGRADED.value
    )
    each = [(quality & flag.value).max(axis=1) for flag in Quality]
    chances, flags = _computed(chances, sum(each))
    flags = flags | run.coarse[:, None] * np.uint16(Quality.COARSE)
    level, row = np.nonzero(areas.exists)
    order = np.lexsort((level, row, pd.factorize(rows["area_code"], sort=True)[0][row]))
    level, row, count = level[order], row[order], len(chances)
    kinds, kind = np.unique(flags[:, row].ravel(), return_inverse=True)
    names = ("area_code", "area_name", "hazard")
    return pd.DataFrame(
        {
            "time": run.ends.astype("datetime64[s]").repeat(len(row)),
            **{name: pd.Series(np.tile(rows[name][row], count), dtype=str) for name in names},
            "level": np.tile(np.array(LEVELS)[level], count),
            "chance": chances[:, level, row].ravel().astype(np.float64).round(6),
            "quality": pd.Series(np.array([*map(quality_text, kinds.tolist())])[kind], dtype=str),
        }
    )


def chance_maps(
    rain: RainLike,
    region: RegionLike,
    rules: str | int | None = None,
    *,
    lowered: Mapping[str, float] | None = None,
    parameters: ParametersLike = None,
) -> xr.Dataset:
    """The chance that each cell of the risk maps has each level or more. Lazy on dask input.

    The variables are `chance_landslide`, `chance_inundation`, `chance_flood` and the combined
    `chance_heavy_rain`, by (time, level, lat, lon). The coordinate `coarse` marks the times at
    which a low chance is no sign of safety. All else is as in `level_chances`.
    """
    region = as_region(region)
    run, count = _Run(rain, region, rules, lowered, parameters), len(region.cells)
    maps = MapBounds(RiskMaps(run.book))
    chances = _chances(Bounds(*run.members(maps, 2, len(MAPS) * count)), maps.has_criteria)
    along_time = {name: c for name, c in run.rain.coords.items() if c.dims == ("time",)}
    coords = {
        **along_time,
        "level": list(LEVELS),
        "lat": region.window.lat,
        "lon": region.window.lon,
    }
    found = xr.Dataset(coords=coords).assign_coords(coarse=("time", run.coarse))
    for number, name in enumerate(MAPS):
        own = xr.DataArray(
            chances[..., number * count :][..., :count], dims=("time", "level", "reach")
        )
        attrs = {"long_name": f"chance of this {name.replace('_', ' ')} risk or more", "units": "1"}
        found[f"chance_{name}"] = labelled(own, name, region).assign_attrs(attrs)
    return found if run.is_lazy else found.compute()


class _Run:
    def __init__(
        self,
        rain: RainLike,
        region: Region,
        rules: str | int | None,
        lowered: Mapping[str, float] | None,
        parameters: ParametersLike,
    ) -> None:
        if not (rain := as_rain(rain)).sizes.get("member"):
            raise InputError(
                "The rain needs a `member` dimension. Read an ensemble with amadoi.open_rain, or "
                "make one with amadoi.nowcast(rain, members=20)."
            )
        self.starts, self.ends = rain_intervals(rain)
        self.is_lazy, self.rain = rain.chunks is not None, lazily(in_whole_fields(rain))
        chosen = as_parameters(parameters, "rules")
        self.book = Rulebook(region, rules, chosen.rules, lowered)
        self.engine = Engine(region, chosen, self.book.examiner.wanted)
        km = (
            rain["grid_km"].broadcast_like(rain["time"]).fillna(0)
            if "grid_km" in rain.coords
            else 0
        )
        lengths = (self.ends - self.starts).astype("timedelta64[s]")
        # The tanks remember, so what follows coarse rain reads low too.
        self.coarse: Mask = np.logical_or.accumulate(is_coarse(np.asarray(km), lengths))

    def members(self, bounds: AreaBounds | MapBounds, arrays: int, width: int) -> list[Any]:
        """Some lazy (time, member, width) arrays."""
        model = _Levels(self.engine, self.book, bounds, floor_to_step(to_time(int(self.starts[0]))))
        packing = Packing.of_cells(self.rain, self.book.region)
        step = RainStep(lambda _: model, self.starts, self.ends, packing, True)
        found = run_step(step, self.rain, "levels", arrays * width)
        return [found[..., first : first + width] for first in range(0, arrays * width, width)]


@dataclass(frozen=True)
class _Levels:
    """The engine and the rules as one model, whose index is the bounds laid end to end."""

    engine: Engine
    book: Rulebook
    bounds: AreaBounds | MapBounds
    time: np.datetime64

    def start(self, soil: Floats | None = None) -> Stores:
        return {"state": self.engine.start(self.time, soil)}

    def advance(self, stores: Stores, rain: Floats) -> Floats:
        if not len(rain):
            return self.advance(self.start(), np.zeros((1, rain.shape[1]), np.float32))[:0]
        findings = self.book.examine(self.engine.advance(stores["state"], rain))
        if isinstance(self.bounds, AreaBounds):
            bounds, quality = self.bounds.of(findings)
            return np.hstack([*_as_numbers(bounds), quality], dtype=np.float32)
        each = (self.bounds.of(findings, slice(step, step + 1)) for step in range(len(rain)))
        return np.array([np.concatenate(_as_numbers(bounds)) for bounds in each], np.float32)


def _as_numbers(bounds: Bounds) -> tuple[Array, Array]:
    """With NaN for missing data, as any model's index has, so that half a step can show it too."""
    return bounds.sure, np.where(bounds.is_sound, bounds.possible, np.nan)


def _chances(bounds: Bounds, has_criteria: Mask) -> Any:
    """From (time, member, item) bounds, by (time, level, item)."""
    by_level, members = [], bounds.sure.shape[1]
    sound = bounds.is_sound.sum(axis=1, dtype=np.int32)
    for level, possible in zip(LEVELS, has_criteria, strict=True):
        met, calm = (votes.sum(axis=1, dtype=np.int32) for votes in bounds.votes(level))
        by_level.append(chance(met, calm * possible, sound * possible, members))
    return np.stack(by_level, axis=1)


def _computed(*arrays: Any) -> tuple[Array, ...]:
    """Together, so that the members run once."""
    import dask

    return tuple(dask.compute(*arrays))
