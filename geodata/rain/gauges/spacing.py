"""How far apart a region's gauges stand, and how much of a peak is lost between them."""

from collections.abc import Sequence

import numpy as np

from ....kernels.arrays import Doubles, Ints
from ... import mesh
from ..frame import Frame
from .weights import GaugeRain

MEAN_DISTANCE = 0.3826  # to the nearest point of a square grid, in spacings
MOST_CELLS, MOST_TIMES = 2000, 25  # samples that settle the spacing to within a few percent

# By spacing in km: the quartiles of how many percent too low an area's heaviest hour is read.
# Measured by benchmarks/gauges.py on one hour of JMA's analysed rain. Kriging differs little.
SHORTFALL = {
    1.0: (0, 0, 0),  # a gauge in every cell
    2.6: (0, 5, 13),
    5.8: (10, 18, 25),
    9.6: (14, 25, 38),
    14.8: (19, 34, 47),
    21.8: (30, 48, 62),
    32.1: (41, 58, 73),
    41.4: (47, 67, 84),
    47.2: (60, 82, 94),
}


def spacing_km(gauges: Doubles, cells: Ints, reach_km: float) -> float:
    """The side of a square grid that is as near to the cells, on average, as the gauges are.

    Cells out of reach have no rain to under-read, and are left out. NaN if all are.
    """
    from scipy.spatial import KDTree

    points = mesh.points_km(*mesh.centres(cells))
    km = KDTree(gauges).query(points, distance_upper_bound=reach_km)[0]
    reached = km[np.isfinite(km)]
    return float(reached.mean() / MEAN_DISTANCE) if len(reached) else np.nan


def remarks_on_peaks(frames: Sequence[Frame], cells: Ints) -> list[str]:
    """One sentence if gauges gave rain to the cells. Only those that reported count."""
    times = [f.read for f in frames if f.readings and isinstance(f.read, GaugeRain)]
    if not times:
        return []
    sample = cells[_some(len(cells), MOST_CELLS)]
    spacings = [
        spacing_km(rain.gauges.points[~np.isnan(rain.mm)], sample, rain.gauges.reach_km)
        for rain in (times[i] for i in _some(len(times), MOST_TIMES))
    ]
    return [] if np.isnan(spacings).all() else [_sentence(float(np.nanmedian(spacings)))]


def _some(count: int, most: int) -> Ints:
    """A fixed sample. Every nth could fall on one column of cells, or one hour of the day."""
    return np.random.default_rng(0).choice(count, min(count, most), replace=False)


def _sentence(spacing: float) -> str:
    low, median, high = (
        5 * round(np.interp(spacing, [*SHORTFALL], quartile) / 5)
        for quartile in zip(*SHORTFALL.values(), strict=True)
    )
    if spacing > max(SHORTFALL):
        amount = f"{median}% or more"
    elif median == 0:
        amount = "less than 5%"
    else:
        amount = f"about {median}% ({low} to {high}% in half of all cases)"
    return (
        f"The gauges stand about {max(spacing, 1):.0f} km apart here, so they are likely to "
        f"under-read an area's heaviest hour of rain by {amount}."
    )
