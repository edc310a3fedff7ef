"""The picture of a calibration: the network's surface, the critical line and the events."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ....geodata.criteria.lines import RAIN
from ....geodata.region.region import Region
from ....kernels.arrays import Array
from ....pipeline.statistics import rbfn
from . import style


def save_response(
    path: Path,
    title: str,
    hours: Array,
    chosen: tuple[float, Array, float] | None,
    events: pd.DataFrame,
    region: Region,
) -> None:
    """`chosen` is the contour's value, its line and the lower limit."""
    figure = Figure((7.5, 5.6), layout="constrained")
    ax, surface = figure.subplots(), rbfn.fit_surface(hours)
    levels = [*rbfn.CONTOURS[::-1], 1]
    shades = ax.contourf(
        rbfn.SOIL, RAIN, surface.T.clip(max=1), levels, cmap="Blues", vmin=0, vmax=1.8
    )
    figure.colorbar(shades, ax=ax, label="RBFN response", shrink=0.8)
    soil, rain = np.nonzero(hours) * np.array(rbfn.SPACING)[:, None]
    keys: list[Artist] = [
        ax.scatter(soil, rain, 4, style.INK, linewidths=0, label="Rain without a disaster")
    ]
    keys += [] if chosen is None else _line(ax, *chosen)
    for caught, marker, label in (
        (True, "o", "Disaster, caught"),
        (False, "X", "Disaster, missed"),
    ):
        if len(own := events[events["caught"] == caught]):
            look = {"s": 55, "c": style.colour(3), "edgecolors": "white", "zorder": 3}
            at = own["soil_water_index"], own["rain_1h"]
            keys.append(ax.scatter(*at, marker=marker, label=label, clip_on=False, **look))  # type: ignore[arg-type]
    right = max([100, *soil, *events["soil_water_index"]]) + rbfn.RADII[0] * 1.5
    top = max([20, *rain, *events["rain_1h"]]) + rbfn.RADII[1] * 1.5
    ax.set(xlabel="Soil water index 土壌雨量指数", xlim=(0, right))
    ax.set(ylabel="60-minute rain (mm)", ylim=(0, min(top, RAIN[-1])))
    notes = [] if chosen else ["Too little rain here: no line can be computed."]
    style.finish(ax, region, style.plain(title), keys, notes)
    figure.savefig(path, dpi=120)


def _line(ax: Axes, contour: float, line: Array, limit: float) -> list[Artist]:
    label = f"Critical line, contour {contour:g}"
    return [
        *ax.plot(line, RAIN, color=style.colour(4), linewidth=2.2, label=label),
        ax.axvline(limit, color=style.MUTED, ls="--", lw=1, label=f"Lower limit, {limit:.0f}"),
    ]
