"""Where a region's parts came from and what is missing, as the notes that its products carry."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from typing import TypeVar

from ...geodata import times
from ...geodata.services import gsi_elevation, jma_areas, jma_criteria, mlit
from ...geodata.services.web import ServiceError, Web
from ..products.console import progress

LACKING = "Not fetched:"  # starts the note of each gap

_JMA = "出典：気象庁ホームページ（{}）を加工して作成"
_MLIT = f"「国土数値情報（{{}}）」（国土交通省）（{mlit.HOME}gml/data/{{}}/）を加工して作成"
CREDITS = {
    "Areas": _JMA.format(jma_areas.HOME),
    "Detailed outlines": _JMA.format(jma_areas.GIS_PAGE),
    "Criteria and river cells": _JMA.format(jma_criteria.HOME),
    "Terrain (G04-a)": _MLIT.format("標高・傾斜度3次メッシュデータ", "G04-a/G04-a-11"),
    "Terrain (tiles)": f"出典：国土地理院 標高タイル（{gsi_elevation.HOME}）を加工して作成",
    "Urban share (L03-a)": _MLIT.format("土地利用3次メッシュデータ", "L03-a/L03-a-21"),
    "Rivers (W05, for non-commercial use only)": _MLIT.format("河川データ", "W05"),
}

T = TypeVar("T")
Item = TypeVar("Item")


@dataclass
class Sources:
    used: set[str] = field(default_factory=set)  # keys of CREDITS
    remarks: list[str] = field(default_factory=list)  # that the products should carry too
    gaps: list[str] = field(default_factory=list)
    causes: list[str] = field(default_factory=list)  # for the one who fetches

    def lack(self, what: str, result: str, cause: Exception | None = None) -> None:
        self.gaps.append(f"{LACKING} {what}. {result}.")
        if cause:
            self.causes.append(str(cause))

    def notes(self) -> list[str]:
        day = times.in_jst(times.clock()).date()
        used = [f"{what}, fetched {day}: {CREDITS[what]}" for what in CREDITS if what in self.used]
        return [*self.gaps, *self.remarks, *used]


def fetch_each(
    web: Web, task: str, fetch: Callable[[Item], T], items: Collection[Item]
) -> tuple[dict[Item, T], dict[Item, ServiceError]]:
    """What came and what failed, with a progress bar."""
    if not items:
        return {}, {}
    with progress(task, len(items)) as advance:

        def counted(item: Item) -> T:
            try:
                return fetch(item)
            finally:
                advance(1)

        results = list(zip(items, web.each(counted, items), strict=True))
    return (
        {item: result for item, result in results if not isinstance(result, ServiceError)},
        {item: result for item, result in results if isinstance(result, ServiceError)},
    )


def some(names: Collection[object]) -> str:
    """Short enough for a note."""
    shown = ", ".join(sorted(map(str, names))[:4])
    return shown if len(names) <= 4 else f"{shown} and {len(names) - 4:,} more"
