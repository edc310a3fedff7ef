"""JMA's words for the strength of rain, wind and typhoons (予報用語)."""

from bisect import bisect_right

import numpy as np

from ...kernels.arrays import Array


class Scale:
    """Words that each apply from their value up to, but not including, the next."""

    def __init__(self, words: dict[float, str]) -> None:
        self._starts, self._words = list(words), np.array(["", *words.values()], object)

    def of(self, value: float) -> str:
        return str(self._words[bisect_right(self._starts, value)])

    def of_each(self, values: Array) -> Array:
        """A missing value has no word."""
        position = np.searchsorted(self._starts, values, side="right")
        return self._words[np.where(np.isnan(values), 0, position)]


# mm in an hour
RAIN = Scale({10: "やや強い雨", 20: "強い雨", 30: "激しい雨", 50: "非常に激しい雨", 80: "猛烈な雨"})
# mean wind, m/s
WIND = Scale({10: "やや強い風", 15: "強い風", 20: "非常に強い風", 30: "猛烈な風"})
# maximum wind, m/s
TYPHOON_STRENGTH = Scale({33: "強い", 44: "非常に強い", 54: "猛烈な"})
# the radius of winds of 15 m/s or more, km
TYPHOON_SIZE = Scale({500: "大型", 800: "超大型"})
