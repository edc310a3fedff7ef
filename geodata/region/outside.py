"""How many of JMA's areas each of a region's parent areas has outside the region.

A region stores only its own areas, so they are counted against bundled totals. Those are in the
areas of May 2026. A municipality that a region has undivided counts for all of JMA's parts of it,
so earlier boundaries, and those of plain municipalities, come out whole as well.
"""

import json
from collections import Counter
from functools import cache

import pandas as pd

from ..data import PARENT_SIZES

# 市町村等をまとめた地域, 一次細分区域 and 府県予報区
KINDS = ("group", "district", "prefecture")


def areas_outside(areas: pd.DataFrame) -> dict[tuple[str, str], int]:
    """By kind and code, for the parents that have any. One that is not JMA's is taken as whole."""
    sizes = _sizes()
    weights = [sizes["parts"].get(code, 1) for code in areas["code"].tolist()]
    inside = Counter[tuple[str, str]]()
    for kind in KINDS:
        for parent, weight in zip(areas[f"{kind}_code"].tolist(), weights, strict=True):
            inside[kind, parent] += weight
    lacking = {key: sizes[key[0]].get(key[1], 0) - count for key, count in inside.items()}
    return {key: count for key, count in lacking.items() if count > 0}


@cache
def _sizes() -> dict[str, dict[str, int]]:
    return dict(json.loads(PARENT_SIZES.read_bytes())["sizes"])
