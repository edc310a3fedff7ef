"""The warning areas of some prefectures, and those of the land around them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely

from ...geodata import mesh
from ...geodata.services import jma_areas
from ...geodata.services.jma_areas import Outlines
from ...geodata.services.web import ServiceError, Web, changed
from ...kernels.arrays import Array, Ints
from ..products.console import progress
from .sources import Sources, some

MOST_SINGLY = 200  # areas whose outlines are asked for one by one; beyond that, the zip is kinder
LEAST_CELLS = 20  # fewer in a neighbour's land are a ragged watershed, and no river's source
ZIP_MEGABYTES = 150


@dataclass(frozen=True)
class Areas:
    table: pd.DataFrame  # AREA_COLUMNS, for all Japan
    polygons: Array  # None where an outline could not be fetched
    is_own: Array

    @property
    def own(self) -> tuple[pd.DataFrame, Array]:
        return self.table[self.is_own].reset_index(drop=True), self.polygons[self.is_own]

    @property
    def is_whole(self) -> bool:
        """Whether what lies outside all outlines can be taken for sea."""
        return not shapely.is_missing(self.polygons).any()

    def offices_at(self, cells: Ints) -> set[str]:
        """The region's own offices, and those that have some of the cells."""
        points = shapely.points(*mesh.centres(cells)[::-1])
        offices = self.table["prefecture_code"]
        holders = shapely.STRtree(points).query(self.polygons[~self.is_own], "contains")[0]
        counts = offices[~self.is_own].iloc[holders].value_counts()
        return {*offices[self.is_own], *counts.index[counts >= LEAST_CELLS]}

    def may_miss_an_office(self, cells: Ints) -> bool:
        """Whether some of the cells lie in an area whose outline could not be fetched."""
        if self.is_whole:
            return False
        points = shapely.points(*mesh.centres(cells)[::-1])
        held = np.unique(shapely.STRtree(points).query(self.polygons, "contains")[1])
        return len(cells) - len(held) >= LEAST_CELLS

    def land_km2(self, window: mesh.Window) -> float:
        box = shapely.box(*window.bounds)
        inside = shapely.intersection(self.polygons[shapely.intersects(self.polygons, box)], box)
        return float(shapely.area(inside).sum()) * 10_000  # near enough, at Japan's latitudes


def fetch_areas(web: Web, prefectures: list[str], detailed: bool, sources: Sources) -> Areas:
    table = jma_areas.area_tree(web)
    is_own = table["code"].str[:2].isin(prefectures).to_numpy()
    if absent := set(prefectures) - set(table["code"].str[:2]):
        raise changed(jma_areas.TREE, f"it lists no area of the prefecture {min(absent)}")
    wanted, outlines, faults = set(table["code"][is_own]), Outlines(), list[ServiceError]()
    attempts = [_whole_map, _singly]
    for attempt in [_detailed, *attempts] if detailed else [*attempts, _detailed]:
        if missing := sorted(wanted - outlines.keys()):
            found, failed = attempt(web, missing)
            outlines, faults = found | outlines, faults + failed[:1]
            if attempt is _detailed and found:
                sources.used.add("Detailed outlines")
            elif attempt is _detailed and detailed:
                sources.lack("the detailed outlines", "The coarse ones stand in")
    if not wanted & outlines.keys():
        raise faults[0] if faults else changed(jma_areas.HOME, "the areas have no outlines")
    sources.used.add("Areas")
    sources.causes += map(str, faults)
    polygons = np.array([outlines.get(code) for code in table["code"]], object)
    if (lost := is_own & shapely.is_missing(polygons)).any():
        sources.lack(f"outlines of {some(list(table['name'][lost]))}", "These are left out")
    return Areas(table, polygons, is_own & ~lost)


def _whole_map(web: Web, codes: list[str]) -> tuple[Outlines, list[ServiceError]]:
    return jma_areas.map_outlines(web)


def _singly(web: Web, codes: list[str]) -> tuple[Outlines, list[ServiceError]]:
    few = codes if len(codes) <= MOST_SINGLY else []
    return jma_areas.map_outlines(web, map(jma_areas.address_of, few))


def _detailed(web: Web, codes: list[str]) -> tuple[Outlines, list[ServiceError]]:
    shown = 0

    def show(have: int, _: int | None) -> None:
        nonlocal shown
        advance((have >> 20) - shown)
        shown = have >> 20

    try:
        with progress("Detailed outlines, MB", ZIP_MEGABYTES) as advance:
            return jma_areas.gis_outlines(web, show), []
    except ServiceError as error:
        return {}, [error]
