"""The rules as functions of a Dataset."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr

from ...geodata.errors import InputError
from ...geodata.region.region import Region
from ...geodata.region.store import RegionLike, as_region
from ...kernels.arrays import Array, Mask
from ...kernels.rain import count_outside
from ..models.basin import fed_by
from ..models.engine import Fields
from ..models.variables import DECIDING, HIGH, HIGHS, MARKS, VARIABLES
from ..risk.maps import NO_COLOUR, RiskMaps
from ..rules.readings import BELOW_A_GAP
from ..rules.rulebook import Rulebook
from .arguments import ParametersLike, as_parameters
from .intervals import seconds
from .packing import Packing, in_order, network_of

MOST = np.float32(9000)  # beyond any index or total, and below the usual marks of missing data


def decide(
    fields: xr.Dataset,
    region: RegionLike,
    rules: str | int | None = None,
    *,
    previous: pd.DataFrame | None = None,
    lowered: Mapping[str, float] | None = None,
    parameters: ParametersLike = None,
) -> pd.DataFrame:
    """The level of each hazard in each area, with its evidence. The result is unofficial.

    The first time of `fields` is now, and later times are forecast. It holds any of `rain_1h`,
    `rain_3h`, `rain_48h`, `soil_water_index`, `surface_index` and `basin_index`, and optionally
    `soil_tank_2`, `degraded`, and what `compute_fields` adds when it fills gaps. No level falls
    where `degraded` is true. What cannot be assessed has the level NA, never 0.

    `rules` is 2013, 2023 or 2026; by default the newest for which the region has criteria.
    Pass the last result as `previous` for hold times and release to apply. `lowered` scales the
    landslide criteria of areas after an earthquake, as in `{"2310000": 0.8}`. `parameters` is the
    path of a parameters.toml, or overrides those of the rules by name, such as `hold_minutes`.
    """
    region = as_region(region)
    book = Rulebook(region, rules, as_parameters(parameters, "rules").rules, lowered)
    findings = book.examine(packed_fields(fields, region))
    before = None if previous is None else book.rows(previous, findings.times[0])
    return book.table(book.decide(findings, before))


def risk_maps(
    fields: xr.Dataset,
    region: RegionLike,
    rules: str | int | None = None,
    *,
    lowered: Mapping[str, float] | None = None,
    parameters: ParametersLike = None,
) -> xr.Dataset:
    """The risk maps (キキクル) at the first time of `fields`, each with its own look-ahead.

    The arguments are those of `decide`. The variables are `risk_landslide`, `risk_inundation`,
    `risk_flood` and the combined `risk_heavy_rain`, by (lat, lon): 0 or a level from 2 to 5, and
    NaN where the risk is not assessed.
    """
    region = as_region(region)
    book = Rulebook(region, rules, as_parameters(parameters, "rules").rules, lowered)
    window = region.window
    findings, painter = book.examine(packed_fields(fields, region)), RiskMaps(book)
    maps = xr.Dataset(coords={"time": findings.times[0], "lat": window.lat, "lon": window.lon})
    for name, levels in painter.on_cells(painter.ahead(findings)).items():
        values = np.where(levels == NO_COLOUR, np.nan, levels).astype(np.float32)
        attrs = {"long_name": f"{name.replace('_', ' ')} risk level", "units": "1"}
        maps[f"risk_{name}"] = ("lat", "lon"), window.unpack(region.cells, values), attrs
    return maps


def packed_fields(fields: xr.Dataset, region: Region) -> Fields:
    """A user's Dataset, checked, as the engine would have given it."""
    if not isinstance(fields, xr.Dataset) or not set(DECIDING) & set(fields.data_vars):
        raise InputError(f"`fields` must be a Dataset with any of {', '.join(DECIDING)}.")
    if "member" in fields.dims:
        raise InputError(
            "`fields` is an ensemble. Pick one member with .sel(member=...), or give its rain to "
            "amadoi.level_chances."
        )
    if "time" not in fields.coords or not fields["time"].size:
        raise InputError("`fields` needs a `time` coordinate, whose first value is now.")
    fields = fields if "time" in fields.dims else fields.expand_dims("time")
    times = seconds(fields["time"]).astype("datetime64[s]")
    if (times[1:] <= times[:-1]).any():
        raise InputError("The times of `fields` must rise: the first is now, the rest forecast.")
    names = [name for name in VARIABLES | MARKS | HIGHS if name in fields.data_vars]
    if region.network is None:
        names = [name for name in names if not name.startswith("basin_index")]
    names = [name for name in names if name.removesuffix(HIGH) in names]
    fields = fields[names].compute()  # together, so that shared rain is read once
    if "degraded" not in names and (gaps := _gaps(fields)) is not None:
        fields = fields.assign(degraded=gaps)
    values = {name: _packed(fields, str(name), region) for name in fields.data_vars}
    if "degraded" not in names and "basin_index" in names:
        values[BELOW_A_GAP] = _below_a_gap(fields["basin_index"], values["basin_index"], region)
    return Fields(times, {str(name): array for name, array in values.items()})


def _below_a_gap(given: xr.DataArray, index: Array, region: Region) -> Mask:
    """A reach that is NaN had no rain, so those below read low. One left out says nothing."""
    network = network_of(region)
    gaps = np.isnan(index) & (Packing.of_reaches(given, region).position >= 0)
    return np.stack([fed_by(network, step) if step.any() else step for step in gaps])


def _gaps(fields: xr.Dataset) -> xr.DataArray | None:
    """Where every field on the mesh is NaN the rain was missing, and rivers below read low."""
    on_mesh = [array.isnull() for array in fields.data_vars.values() if "lat" in array.dims]
    return xr.concat(on_mesh, "field", coords="minimal").all("field") if on_mesh else None


def _packed(fields: xr.Dataset, name: str, region: Region) -> Array:
    array = fields[name]
    is_mark = name in ("degraded", *MARKS)
    if is_mark and "lat" not in array.dims:
        everywhere = array.broadcast_like(fields["time"]).to_numpy() != 0
        return np.repeat(everywhere.reshape(-1, 1), len(region.cells), axis=1)
    if "time" not in array.dims:
        array = array.expand_dims(time=fields["time"])
    if name.startswith("basin_index"):
        array = in_order(array, "time", "reach")
        packing = Packing.of_reaches(array, region)
    else:
        array = in_order(array, "time", "lat", "lon")
        packing = Packing.of_cells(array, region)
    values = packing.pack(array.to_numpy())
    if is_mark:
        return np.asarray((values != 0) & (packing.position >= 0))
    least = -MOST if name == "soil_tank_2" else np.float32(-1e-3)
    if count_outside(values.reshape(-1), least, MOST):
        raise InputError(
            f"{name} has values that are negative or infinite, or over {MOST:,.0f}. "
            "If they mean missing, use NaN."
        )
    return values
