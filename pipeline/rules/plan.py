"""How the tests of one field are screened: the same in the whole region, whatever its parts."""

from collections.abc import Mapping

import numpy as np

from ...kernels.arrays import Mask
from ...kernels.compare import LEAST
from .editions import Test
from .thresholds import Thresholds

ROUNDING = np.float32(0.9999)  # a screen must let through what a test could round up


class Plan:
    """`watched` are the members that have any limit. `scale` sets them on one footing."""

    def __init__(
        self, thresholds: Mapping[Test, Thresholds], explained: Mapping[Test, Mask]
    ) -> None:
        zones = next(iter(thresholds.values())).zones
        limits = {test: own.criterion.limit for test, own in thresholds.items()}
        # A critical line bends down with the rain, and so is never far.
        plain = [test for test in thresholds if test.criterion != "line"]
        least = np.full(len(zones.item), np.inf, np.float32)
        for test in plain:
            np.fmin(least, limits[test], out=least)
        least = np.maximum(least, LEAST)
        self.watched = np.any([np.isfinite(limit) for limit in limits.values()], axis=0)
        floor = zones.lowest(least)
        with np.errstate(invalid="ignore"):
            self.scale = np.where(least < np.inf, floor[zones.zone] / least, np.float32(np.nan))
            # By test and area, the scaled value from which all members are looked at.
            self.start = {t: zones.lowest(limits[t] * self.scale) * ROUNDING for t in plain}
        for test, own in thresholds.items():
            if test not in plain:
                self.start[test] = np.where(own.floor < np.inf, -np.inf, own.floor)
            elif test in explained and explained[test].any():
                # The screen's member is the test's nearest only if they go by the same limits.
                same = (np.maximum(limits[test], LEAST) == least) & own.criterion.decides
                self.start[test][zones.any(~same & (least < np.inf)) & explained[test]] = -np.inf
