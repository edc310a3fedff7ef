"""Which of our hazards answer to each of JMA's warnings, and the spells of both to compare."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from ....geodata.events.issued import Issued
from ....geodata.events.reports import NEW_TYPES_SINCE
from ....pipeline.rules.editions import Edition
from ....pipeline.statistics.spells import Spells, intersection, union


class Pairing(NamedTuple):
    """The highest of JMA's hazards `theirs` is compared with the highest of `ours`."""

    theirs: tuple[str, ...]
    ours: tuple[str, ...]
    levels: tuple[int, ...]  # those that both can reach
    is_new: bool = False  # JMA's side is of the system of May 2026

    @property
    def name(self) -> str:
        return "+".join(self.theirs)


def pairings(edition: Edition) -> Iterator[Pairing]:
    """The 大雨 of before May 2026 is landslide or inundation. Since, it is inundation or flood."""
    if "inundation" in edition.names:
        of_2013 = ("heavy_rain",) * ("heavy_rain" in edition.names)  # its special warning
        yield Pairing(("heavy_rain",), ("landslide", "inundation", *of_2013), (2, 3, 5))
        yield Pairing(("inundation",), ("inundation",), (2, 3, 5))
        yield Pairing(("flood",), ("flood",), (2, 3))
        yield Pairing(("heavy_rain",), ("inundation", "flood"), (2, 3, 5), is_new=True)
    else:
        yield Pairing(("heavy_rain", "flood"), ("landslide", "heavy_rain"), (2, 3, 5))
        yield Pairing(("heavy_rain",), ("heavy_rain",), (2, 3, 4, 5), is_new=True)
    for is_new in (False, True):
        for hazard in ("landslide", "record_rain"):
            yield Pairing((hazard,), (hazard,), tuple(edition.names.get(hazard, ())), is_new)


def issued_spells(
    record: Issued, pairing: Pairing, level: int, codes: "pd.Index[str]"
) -> tuple[Spells, Spells]:
    """When JMA had `level` or above in force, and when the record can tell."""
    spells = record.spells[record.spells["hazard"].isin(pairing.theirs)]
    parts = [record.watched[record.watched["hazard"] == hazard] for hazard in pairing.theirs]
    area, start, end = intersection(*(spells_of(part, codes) for part in parts))
    if pairing.is_new:
        start = np.maximum(start, NEW_TYPES_SINCE)
    else:
        end = np.minimum(end, NEW_TYPES_SINCE)
    # A plain list of warnings alone does not say that there were no advisories.
    can_tell = not (record.is_plain and level < spells["level"].min())
    watched = Spells(area, start, end).take((start < end) & can_tell)
    return union(spells_of(spells[spells["level"] >= level], codes)), watched


def spells_of(rows: pd.DataFrame, codes: "pd.Index[str]") -> Spells:
    start, end = (rows[name].to_numpy("datetime64[s]") for name in ("start", "end"))
    return Spells(codes.get_indexer(pd.Index(rows["area_code"])), start, end)
