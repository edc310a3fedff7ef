"""Maps over the borders of the areas."""

from typing import Any

import numpy as np
import pandas as pd
import shapely
import xarray as xr
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import BoundaryNorm, ListedColormap, Normalize, to_hex
from matplotlib.lines import Line2D
from matplotlib.patches import PathPatch

from ....geodata import mesh
from ....geodata.errors import InputError
from ....geodata.region.region import Region
from ....geodata.region.store import RegionLike, as_region
from ....kernels.arrays import Floats
from ....pipeline.arrays.packing import Packing, in_order, network_of
from ....pipeline.levels.table import NOT_ASSESSED
from ....pipeline.risk.maps import CALM_RIVER, COLOURS
from ..spread import chance_classes
from . import style
from .borders import base_map, path_of
from .scales import READS_LOW, Scale, chance_keys, chance_paint
from .tables import area_levels

# The words of JMA's risk maps, which are not those of its warnings.
_RISK_NAMES = {
    0: "None",
    2: "2 Caution 注意",
    3: "3 Warning 警戒",
    4: "4 Danger 危険",
    5: "5 Disaster imminent 災害切迫",
}
_LAND = "#f5f5f5"  # under rivers


def field_map(
    array: xr.DataArray,
    region: RegionLike,
    *,
    degraded: xr.DataArray | None = None,
    vmax: float | None = None,
    level: int | None = None,
    ax: Axes | None = None,
) -> Axes:
    """A map of one time of a risk, an index or rain, by (lat, lon) or by reach.

    An array whose name starts with `risk` gets JMA's colours. NaN is shown as not assessed, and
    cells where `degraded` is true are dotted. `vmax` fixes the top of the scale, to compare maps.
    Of a map of `chance_maps`, `level` chooses the level whose chance is shown.
    """
    region = as_region(region)
    array = _at_one_level(_at_one_time(array), level)
    name, by_reach = str(array.name or ""), "reach" in array.dims
    values, is_risk = _packed(array, region), name.startswith("risk")
    if is_risk and not np.isin(values[~np.isnan(values)], list(_RISK_NAMES)).all():
        raise InputError(f"{name} must hold only {list(_RISK_NAMES)} and NaN.")
    is_chance = name.startswith("chance")
    if name in ("risk_flood", "chance_flood") and not by_reach and region.network is not None:
        values, by_reach = values[region.network.cell], True
    ax, land = base_map(ax, region, 1.3 if is_risk or is_chance else 0.65)
    inside = np.isin(np.arange(len(region.cells)), region.zones.item)
    paint: dict[str, Any]
    if is_risk:
        paint, keys = _risk_scale(by_reach)
    elif is_chance:
        paint, keys = chance_paint(by_reach), chance_keys(by_reach)
        values = np.where(np.isnan(values), values, chance_classes(values))
    else:
        seen = values[inside[network_of(region).cell] if by_reach else inside]
        paint, keys = _index_scale(name, seen, vmax, by_reach), []
        values = np.minimum(values, 2 * paint["norm"].vmax)  # infinity would be left blank
    if by_reach:
        drawn, unknown = _draw_reaches(ax, region, land, values, paint, is_risk or is_chance)
    else:
        drawn, unknown = _draw_cells(ax, region, land, values, paint)
    if not (is_risk or is_chance):
        _colour_bar(ax, drawn, str(array.attrs.get("units", "1")))
    keys += unknown + _dot_cells(ax, region, land, degraded)
    if is_chance and np.any(array.coords.get("coarse", False)):
        ax.add_artist(PathPatch(land.get_path(), zorder=1.5, **READS_LOW.over()))
        keys.append(READS_LOW.key())
    estimates = ["Some criteria may be estimates."] if is_risk and region.estimate_missing else []
    return style.finish(ax, region, _title(array), keys, estimates)


def level_map(
    levels: pd.DataFrame,
    region: RegionLike,
    hazard: str | None = None,
    *,
    level: int | None = None,
    ax: Axes | None = None,
) -> Axes:
    """A map of the areas, coloured by the level of one hazard, or by the highest of all.

    `levels` is from `decide` or `level_changes`. Of several times, the highest level is shown.
    An area that is calm but has a hazard that is not assessed is shown as not assessed.
    A table of `level_chances` is coloured by the chance of the `level` given.
    """
    region = as_region(region)
    found, scale = area_levels(levels, region, hazard, level), Scale(level)
    drawn = np.full(len(region.areas), NOT_ASSESSED)
    degraded, estimated = np.zeros((2, len(drawn)), np.bool_)
    drawn[found.areas], degraded[found.areas], estimated[found.areas] = found.highest()
    marks = scale.marks(drawn, degraded, estimated)
    ax, _ = base_map(ax, region, 1.3)
    polygons = shapely.from_wkb(region.outlines)
    for n in np.unique(drawn).tolist():
        ax.add_artist(PathPatch(path_of(polygons[drawn == n]), facecolor=scale.colour(n), lw=0))
        for mark, marked in marks.items():
            if (here := marked & (drawn == n)).any():
                ax.add_artist(PathPatch(path_of(polygons[here]), **mark.over(n)))
    keys = scale.keys(drawn.tolist(), marks)
    title = scale.title(hazard, not hazard or len(found.times) > 1)
    absent = ["Areas without a row are shown as not assessed."] * (len(found.areas) < len(drawn))
    return style.finish(ax, region, f"{title}\n{style.period(found.times)}", keys, absent)


def _at_one_time(array: xr.DataArray) -> xr.DataArray:
    if not isinstance(array, xr.DataArray):
        raise InputError('A map shows one DataArray. Choose it, as in fields["soil_water_index"].')
    if array.sizes.get("time", 1) != 1:
        raise InputError(
            f"A map shows one time, and {array.name or 'the array'} has {array.sizes['time']}. "
            'Choose one with .isel(time=...), or take the peak with .max("time").'
        )
    return array.squeeze("time") if "time" in array.dims else array


def _at_one_level(array: xr.DataArray, level: int | None) -> xr.DataArray:
    levels = np.ravel(array.coords.get("level", [])).tolist()
    if level is None and len(levels) < 2:
        return array.squeeze("level") if levels and "level" in array.dims else array
    if not levels:
        raise InputError("`level` is for a map of `chance_maps`. Leave it out.")
    if level not in levels:
        raise InputError(f"A map shows the chance of one level. Give `level`, one of {levels}.")
    return array.sel(level=level) if "level" in array.dims else array


def _packed(array: xr.DataArray, region: Region) -> Floats:
    by_reach = "reach" in array.dims
    array = in_order(array, *(["reach"] if by_reach else ["lat", "lon"]))
    packing = (Packing.of_reaches if by_reach else Packing.of_cells)(array, region)
    values: Floats = packing.pack(array.to_numpy()[None])[0]
    return values


def _title(array: xr.DataArray) -> str:
    what = style.words(str(array.attrs.get("long_name", array.name or "")))
    if what.startswith("chance") and "level" in array.coords:
        hazard = style.words(str(array.name).removeprefix("chance_"))
        what = f"chance of {hazard} risk at level {array['level'].item()} or more"
    when = f"\n{style.moment(array['time'].to_numpy().flat[0])}" if "time" in array.coords else ""
    return what[:1].upper() + what[1:] + when


def _risk_scale(on_rivers: bool) -> tuple[dict[str, Any], list[Artist]]:
    faces = {0: to_hex(np.divide(CALM_RIVER, 255).tolist()) if on_rivers else style.colour(0)}
    faces |= {n: style.colour(n) for n in COLOURS}
    norm = BoundaryNorm([*faces, 6], len(faces))
    keys: list[Artist] = [style.swatch(face, _RISK_NAMES[n]) for n, face in faces.items()]
    return {"cmap": ListedColormap(list(faces.values())), "norm": norm}, keys


def _index_scale(name: str, values: Floats, vmax: float | None, on_rivers: bool) -> dict[str, Any]:
    """Blues, which no level has. The less rain is still needed, the darker."""
    shades = colormaps["GnBu" if on_rivers else "Blues"](np.linspace(0.3 * on_rivers, 1, 256))
    finite = values[np.isfinite(values)]
    top = vmax or float(finite.max(initial=0)) or 1
    return {
        "cmap": ListedColormap(shades[::-1] if name.startswith("rain_to_next") else shades),
        "norm": Normalize(float(finite.min(initial=0)), top),
    }


def _colour_bar(ax: Axes, drawn: ScalarMappable, units: str) -> None:
    beyond = bool((np.ma.filled(np.ma.asarray(drawn.get_array()), 0) > drawn.norm.vmax).any())
    bar = ax.figure.colorbar(
        drawn,
        cax=ax.inset_axes((1.03, 0.15, 0.03, 0.7)),
        extend="max" if beyond else "neither",
        label="" if units == "1" else style.plain(units),
    )
    bar.ax.tick_params(labelsize="small")


def _draw_cells(
    ax: Axes, region: Region, land: PathPatch, values: Floats, paint: dict[str, Any]
) -> tuple[ScalarMappable, list[Artist]]:
    unknown = np.isnan(values[region.zones.item]).any()
    if unknown:  # it shows through the cells that have no value
        grey = {"facecolor": style.colour(NOT_ASSESSED), "zorder": 0}
        ax.add_artist(PathPatch(land.get_path(), **style.UNKNOWN.over() | grey))
    west, south, east, north = region.window.bounds
    image = ax.imshow(
        region.window.unpack(region.cells, values),
        extent=(west, east, south, north),
        origin="upper",
        aspect=ax.get_aspect(),
        interpolation="nearest",
        zorder=1,
        **paint,
    )
    image.set_clip_path(land)
    return image, [style.UNKNOWN.key()] if unknown else []


def _draw_reaches(
    ax: Axes, region: Region, land: PathPatch, values: Floats, paint: dict[str, Any], is_risk: bool
) -> tuple[ScalarMappable, list[Artist]]:
    """Lines from each reach to the next, wider for a larger catchment."""
    network = network_of(region)
    ax.add_artist(PathPatch(land.get_path(), facecolor=_LAND, lw=0, zorder=0))
    centres = np.stack(mesh.centres(region.cells[network.cell])[::-1], axis=1)
    below = np.where(network.downstream < 0, np.arange(len(network)), network.downstream)
    segments = np.stack([centres, centres[below]], axis=1)
    segments[:, 1, 1] -= 1e-4  # a reach that ends in its own cell must still leave a dot
    # A risk is given by cell, so a cell that has one but no river shows its small streams.
    riverless = ~np.isin(network.cell, network.cell[network.is_river])
    shown = network.is_river | (is_risk & riverless & (values > 0))
    known, unknown = (np.flatnonzero(shown & m) for m in (~np.isnan(values), np.isnan(values)))
    known = known[np.argsort(values[known], kind="stable")]
    widths = np.clip(0.9 * np.log10(network.catchment_km2[known]), 0.8, 3)
    lines = LineCollection(list(segments[known]), linewidths=widths, capstyle="round", **paint)
    lines.set(array=values[known], zorder=3)
    dotted: dict[str, Any] = {"color": style.MUTED, "linewidth": 0.7, "linestyle": ":"}
    ax.add_collection(lines, autolim=False)
    ax.add_collection(LineCollection(list(segments[unknown]), **dotted), autolim=False)
    return lines, [Line2D([], [], label=style.UNKNOWN.label, **dotted)] if len(unknown) else []


def _dot_cells(
    ax: Axes, region: Region, land: PathPatch, degraded: xr.DataArray | None
) -> list[Artist]:
    if degraded is None:
        return []
    lat, lon = mesh.centres(region.cells[_packed(_at_one_time(degraded), region) > 0])
    if not len(lat):
        return []
    up, across = 0.5 / mesh.ROWS_PER_DEGREE, 0.5 / mesh.COLUMNS_PER_DEGREE
    path = path_of(shapely.box(lon - across, lat - up, lon + across, lat + up))
    veil = {"facecolor": "#ffffff55", "zorder": 1.5}  # so that dots show on a dark colour
    dots = PathPatch(path, **style.DEGRADED.over() | veil)
    ax.add_artist(dots).set_clip_path(land)
    return [style.DEGRADED.key()]
