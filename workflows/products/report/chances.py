"""What a cycle's report keeps of an ensemble: chances by area and by square, and bands."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ....kernels.arrays import Array, Bytes, Floats
from ....pipeline.forecast.chances import LEVELS
from .curves import Curves
from .layers import UNKNOWN_RISK, Layers
from .page import Data

BAND = (10, 90)  # percentiles of the members
BREAKS = (10, 30, 50, 70, 90)  # per cent, where each class of a map begins. They are ours
Bands = Sequence[Sequence[Mapping[str, Floats]]]  # `band_values` by member, then hour


class ReportChances(NamedTuple):
    """A chance is from 0 to 1, or NaN. Its first axes are the `hours` and `LEVELS`."""

    members: int
    real: bool  # the members are an ensemble's, not our own spread round one forecast
    hours: Sequence[int]  # each chance is that of the level within so many
    areas: Array  # by (horizon, level, row); rows are by hazard, then area
    quality: Array  # by row
    maps: Mapping[str, Array]  # for each of `MAPS`, by (horizon, level, cell)
    bands: Bands


def chance_data(chances: ReportChances, layers: Layers) -> Data:
    """The page's arrays have horizon and level as one axis."""
    areas = _per_cent(chances.areas)
    return {
        "members": int(chances.members),
        "real": bool(chances.real),
        "hours": [int(hours) for hours in chances.hours],
        "levels": LEVELS,
        "areas": areas.reshape(-1, areas.shape[-1]),
        "quality": chances.quality.astype(np.int32),
        "breaks": BREAKS,
        "maps": {name: _drawn(name, values, layers) for name, values in chances.maps.items()},
    }


def band_data(name: str, curves: Curves, bands: Bands) -> Data:
    """By frame and zone. The first frame is observed, so its band has no width."""
    tops = np.full((len(bands), len(curves.frames), len(curves.zones)), np.nan, np.float32)
    tops[:, 0] = curves.frames[0]["top"]
    for own, hours in zip(tops, bands, strict=True):
        for frame, values in zip(own[1:], hours, strict=False):  # either may end sooner
            frame[:] = values.get(name, np.nan)
    low, high = (curves.on_own_cells(_percentile(tops, share)).round(2) for share in BAND)
    return {"low": low, "high": high}


def _percentile(values: Floats, per_cent: int) -> Floats:
    """Over the members that have a value, unless most lack one. NumPy's own is slow with NaN."""
    known, ranked = (~np.isnan(values)).sum(axis=0), np.sort(values, axis=0)
    at = np.maximum(known - 1, 0) * per_cent / 100
    below, above = (
        np.take_along_axis(ranked, rounded(at).astype(np.intp)[None], axis=0)[0]
        for rounded in (np.floor, np.ceil)
    )
    found = below + (above - below) * (at % 1)
    return np.where(2 * known >= len(values), found, np.nan).astype(np.float32)


def _per_cent(chance: Array) -> Array:
    """-1 where not assessed. Only none of the members is 0, and only all of them 100."""
    rounded = np.clip(np.rint(100 * chance), chance > 0, 99 + (chance >= 1))
    return np.asarray(np.nan_to_num(rounded, nan=-1), np.int8)


def _drawn(name: str, chances: Array, layers: Layers) -> Bytes:
    by_choice, network = chances.reshape(-1, chances.shape[-1]), layers.region.network
    items = slice(None) if name != "flood" or network is None else network.cell
    return np.stack([layers.highest_class(name, _classes(own)[items]) for own in by_choice])


def _classes(chance: Array) -> Bytes:
    """0 for no member, then not assessed as on a risk map, then any chance and each break."""
    classes: Bytes = np.isnan(chance) * np.uint8(UNKNOWN_RISK) + (chance > 0) * np.uint8(2)
    for least in BREAKS:
        classes += (chance >= least / 100 - 1e-6).view(np.uint8)
    return classes
