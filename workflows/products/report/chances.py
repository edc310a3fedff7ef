"""What a cycle's report keeps of an ensemble: chances by area and by square, and bands."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ....kernels.arrays import Array, Bytes, Floats
from ....pipeline.forecast.chances import LEVELS
from ....pipeline.rules.editions import Edition
from ..spread import BAND, BREAKS, chance_classes, percentile
from .curves import Curves
from .layers import UNKNOWN_RISK, Layers
from .page import Data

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


def chance_data(chances: ReportChances, layers: Layers, edition: Edition) -> Data:
    """The page's arrays have horizon and level as one axis."""
    areas = whole_per_cent(chances.areas)
    return {
        "members": int(chances.members),
        "real": bool(chances.real),
        "hours": [int(hours) for hours in chances.hours],
        "levels": LEVELS,
        "offered": {hazard: sorted(names) for hazard, names in edition.names.items()},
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
    low, high = (curves.on_own_cells(percentile(tops, share)).round(2) for share in BAND)
    return {"low": low, "high": high}


def whole_per_cent(chance: Array) -> Array:
    """-1 where not assessed. Only none of the members is 0, and only all of them 100."""
    rounded = np.clip(np.rint(100 * chance), chance > 0, 99 + (chance >= 1))
    return np.asarray(np.nan_to_num(rounded, nan=-1), np.int8)


def _drawn(name: str, chances: Array, layers: Layers) -> Bytes:
    by_choice, network = chances.reshape(-1, chances.shape[-1]), layers.region.network
    items = slice(None) if name != "flood" or network is None else network.cell
    return np.stack([layers.highest_class(name, _classes(own)[items]) for own in by_choice])


def _classes(chance: Array) -> Bytes:
    """0 for no member, then not assessed as on a risk map, then any chance and each break."""
    classes = chance_classes(chance)
    return np.asarray(classes + (classes > 0) + np.isnan(chance) * np.uint8(UNKNOWN_RISK))
