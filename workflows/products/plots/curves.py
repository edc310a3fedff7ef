"""One area against its criteria: an index by time, the snake line, and its rivers."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ....geodata.criteria.lines import RAIN
from ....geodata.errors import InputError
from ....geodata.region.store import RegionLike, as_region
from ....geodata.times import in_jst
from ....kernels.arrays import Times
from ....pipeline.levels.table import NOT_ASSESSED
from ..spread import BAND, percentile
from . import style
from .sites import AreaSites, Site, Threshold

# By field: its label, and the criteria that are one number each.
_CURVES = {
    "soil_water_index": ("Soil water index 土壌雨量指数 (mm)", ("soil",)),
    "surface_index": ("Surface index 表面雨量指数", ("surface",)),
    "basin_index": ("Basin index 流域雨量指数", ("basin", "compound_basin")),
    "rain_1h": ("Rain in 60 minutes (mm)", ("record_rain",)),
}
_NO_CRITERION = "No criterion here: not assessed."


def curve(
    fields: xr.Dataset,
    region: RegionLike,
    area: str | int,
    name: str = "soil_water_index",
    *,
    rules: str | int | None = None,
    mesh_code: int | None = None,
    river: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """An index by time against an area's thresholds, under the rain that fell there.

    `area` is a code or a name. `name` is `soil_water_index`, `surface_index`, `basin_index` or
    `rain_1h`. Thresholds differ by place, so one is drawn: the cell or river that goes furthest
    against its own, or the `mesh_code` and `river` given, as in a row of `decide`.
    Of fields with a `member` dimension it draws the median, and the 10th to 90th percentile.
    """
    region = as_region(region)
    if name not in _CURVES:
        raise InputError(f"There is no curve of {name!r}. Choose {', '.join(_CURVES)}.")
    label, criteria = _CURVES[name]
    sites = AreaSites(fields, region, area, rules, name, criteria)
    site, times, ax = sites.one(mesh_code, river), sites.times, style.axes(ax)
    keys: list[Artist] = []
    line: dict[str, Any] = {"color": style.INK, "linewidth": 1.8, "zorder": 3, "clip_on": False}
    marker = "o" if len(times) == 1 else None
    what = _english(label) + ", median" * sites.is_ensemble
    keys += ax.plot(times, site.values, marker=marker, label=what, **line)
    top = _top(site)
    if sites.is_ensemble:
        low, high = (percentile(site.members, share) for share in BAND)
        what = f"{BAND[0]}th to {BAND[1]}th percentile of {len(site.members)} members"
        keys.append(ax.fill_between(times, low, high, color=style.INK, alpha=0.2, lw=0, label=what))
        top = max(top, 1.1 * float(np.fmax.reduce(high, initial=0)))
    if name != "rain_1h" and not np.isnan(site.rain).all():
        keys.append(_hang_rain(ax, times, site))
        top *= 1.3
    keys += [ax.axhline(t.value, **_look(t)) for t in site.thresholds]
    missing = np.isnan(site.values)
    keys += style.shade(ax, times, missing, style.UNKNOWN)
    keys += style.shade(ax, times, site.degraded & ~missing, style.DEGRADED)
    style.time_axis(ax, times)
    ax.set(ylabel=label, ylim=(0, top))
    notes = [] if site.thresholds else [_NO_CRITERION]
    if name == "soil_water_index" and sites.book.edition.year >= 2026:
        notes = ["These rules judge it by lines: see the snake line."]
    return style.finish(ax, region, _title(sites, site), keys, notes)


def snake_line(
    fields: xr.Dataset,
    region: RegionLike,
    area: str | int,
    *,
    rules: str | int | None = None,
    mesh_code: int | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The path of soil water index and 60-minute rain (スネークライン) against the critical line.

    Dots mark whole hours. The cell is chosen as in `curve`.
    """
    region = as_region(region)
    _refuse_ensemble(fields, "A snake line")
    sites = AreaSites(fields, region, area, rules, "soil_water_index", ("soil", "line"))
    if "rain_1h" not in fields:
        raise InputError("A snake line needs rain_1h in `fields`, as from compute_fields.")
    site, times, ax = sites.one(mesh_code), sites.times, style.axes(ax, 6.4, 5.2)
    hours = (times.astype(np.int64) % 3600 == 0).tolist()
    path: dict[str, Any] = {"color": style.INK, "marker": "o", "markersize": 3, "zorder": 3}
    keys: list[Artist] = []
    keys += ax.plot(site.values, site.rain, markevery=hours, label="Path, a dot each hour", **path)
    top = max(1.15 * float(np.fmax.reduce(site.rain, initial=0)), 60)
    rain = np.append(RAIN, max(top, RAIN[-1]))
    for threshold in site.thresholds:
        keys += ax.plot(threshold.at(rain), rain, **_look(threshold))
    if site.degraded.any():
        soil, fell = site.values[site.degraded], site.rain[site.degraded]
        keys += ax.plot(soil, fell, "x", color=style.MUTED, zorder=4, label=style.DEGRADED.label)
    ax.set(xlabel=_CURVES["soil_water_index"][0], ylabel=_CURVES["rain_1h"][0])
    ax.set(xlim=(0, _top(site)), ylim=(-0.02 * top, top))
    keys += _mark_moments(ax, times, site)
    has_line = any(threshold.line is not None for threshold in site.thresholds)
    notes = [] if has_line else ["No critical line here: it is not assessed."]
    if missing := int(np.isnan(site.values + site.rain).sum()):
        notes.append(f"No value at {missing} of {len(times)} times.")
    return style.finish(ax, region, _title(sites, site), keys, notes)


def rivers(
    fields: xr.Dataset,
    region: RegionLike,
    area: str | int,
    *,
    rules: str | int | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The peak basin index of each of an area's rivers, against that river's criteria.

    A bar has the colour of the highest criterion that was met, compound criteria included.
    `curve` with `"basin_index"` shows one river by time.
    """
    region = as_region(region)
    label, criteria = _CURVES["basin_index"]
    _refuse_ensemble(fields, "A figure of rivers")
    sites = AreaSites(fields, region, area, rules, "basin_index", criteria)
    worst: dict[str, Site] = {}
    for site in sites.all():
        worst.setdefault(site.river, site)
    ax = style.axes(ax, 7, 2.7 + 0.55 * len(worst))
    top = max(map(_top, worst.values()), default=1)
    marks = [mark for row, site in enumerate(worst.values()) for mark in _bar(ax, row, site, top)]
    style.name_rows(ax, list(worst))
    ax.set(xlabel=f"{label}, peak", xlim=(0, top), ylim=(max(len(worst), 1) - 0.45, -0.55))
    keys = style.level_keys() + [mark.key() for mark in dict.fromkeys(marks)]
    kinds = {_kind(threshold) for site in worst.values() for threshold in site.thresholds}
    keys += [Line2D([], [], label=text, **_pin(marker, "white")) for text, marker in sorted(kinds)]
    notes = ["Some river criteria could not be placed, and are not assessed."] * sites.incomplete
    title = f"{style.plain(sites.area_name)}, rivers\n{style.period(sites.times)}"
    return style.finish(ax, region, title, keys, notes if worst else notes or [_NO_CRITERION])


def _refuse_ensemble(fields: xr.Dataset, figure: str) -> None:
    """The median of each time is no member's path, and has lower peaks than most."""
    if "member" in getattr(fields, "dims", ()):
        raise InputError(
            f"{figure} shows one member. Pick it with fields.sel(member=...), or draw them all "
            "with amadoi.plot.curve."
        )


def _english(label: str) -> str:
    return " ".join(word for word in label.split() if word.isascii() and word != "(mm)")


def _title(sites: AreaSites, site: Site) -> str:
    place = filter(None, [sites.area_name, site.river, site.mesh_code and f"cell {site.mesh_code}"])
    return style.plain(f"{', '.join(map(str, place))}, rules of {sites.book.edition.year}")


def _top(site: Site) -> float:
    limits = [float(threshold.at(np.zeros(1))[0]) for threshold in site.thresholds]
    return 1.1 * max([float(np.fmax.reduce(site.values, initial=1)), *limits])


def _look(threshold: Threshold) -> dict[str, Any]:
    """A threshold's line: dashed if it is an estimate, dotted if it is half of a compound."""
    label = f"Level {threshold.level}: "
    label += (
        f"{threshold.value:.4g}"
        if threshold.line is None
        else "critical line"
        if threshold.level == 4
        else "line"
    )
    dashes = "--" if threshold.estimated else "-"
    if threshold.paired is not None:
        label, dashes = f"{label} with surface {threshold.paired:.4g}", ":"
    return {
        "color": style.colour(threshold.level),
        "linestyle": dashes,
        "linewidth": 1.7,
        "label": label + ", estimated" * threshold.estimated,
    }


def _hang_rain(ax: Axes, times: Times, site: Site) -> Artist:
    """The rain hangs from the top quarter of the axes, with its own scale on the right."""
    most = max(10 * np.ceil(np.nanmax(site.rain) / 10), 10)
    strip = ax.inset_axes((0, 0.78, 1, 0.22), sharex=ax, frameon=False, zorder=1)
    strip.set(ylim=(most, 0), yticks=[0, most / 2, most], ylabel="mm")
    strip.xaxis.set_visible(False)
    strip.yaxis.set(ticks_position="right", label_position="right")
    strip.tick_params(labelsize="small", color=style.BORDER)
    strip.grid(False)
    return strip.fill_between(times, site.rain, color=style.RAIN, lw=0, label="Rain in 60 minutes")


def _mark_moments(ax: Axes, times: Times, site: Site) -> list[Artist]:
    """Mark the first crossing of the critical line, and the last point."""
    known = np.flatnonzero(~np.isnan(site.values + site.rain))
    moments = [("Last", "s", known[-1])] if len(known) else []
    for threshold in site.thresholds:
        if threshold.line is not None and threshold.level == 4 and site.meets(threshold).any():
            moments.insert(0, ("First crossing", "o", site.meets(threshold).argmax()))
    return [
        ax.plot(
            site.values[step],
            site.rain[step],
            label=f"{what}, {in_jst(times[step]):%m-%d %H:%M} JST",
            **_pin(marker, "white"),
        )[0]
        for what, marker, step in moments
    ]


def _pin(marker: str, face: str) -> dict[str, Any]:
    edge = {"markeredgecolor": "#222222", "markeredgewidth": 0.8}
    return {"marker": marker, "markerfacecolor": face, "ms": 7, "ls": "", "zorder": 5} | edge


def _kind(threshold: Threshold) -> tuple[str, str]:
    """A criterion's entry in the legend, and its marker."""
    if threshold.paired is not None:
        return "Compound criterion", "d"
    return ("Criterion, estimated", "o") if threshold.estimated else ("Criterion", "v")


def _bar(ax: Axes, row: int, site: Site, top: float) -> list[style.Mark]:
    """Draw one river, and return the marks that it needed."""
    reached, missing = site.reached, np.isnan(site.values)
    level = reached.level if reached else NOT_ASSESSED if missing.all() else 0
    peak = top if missing.all() else float(np.nanmax(site.values))
    marks = [style.ESTIMATED] if reached and reached.estimated else []
    if (site.degraded | missing).any():
        marks.append(style.UNKNOWN if missing.all() else style.DEGRADED)
    ax.barh(row, peak, 0.34, facecolor=style.colour(level), edgecolor=style.BORDER, lw=0.6)
    for mark in marks:
        ax.barh(row, peak, 0.34, **mark.over(level))
    if not missing.all():
        ax.text(peak + top / 100, row, f"{peak:.1f}", va="center", fontsize="small")
    for threshold in site.thresholds:
        pin = _pin(_kind(threshold)[1], style.colour(threshold.level))
        side = -1 if threshold.paired is None else 1  # the two kinds often share a value
        ax.plot(threshold.value, row + side * 0.3, **pin)
    return marks
