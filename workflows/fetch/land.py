"""Terrain, rivers and urban share, for some areas and no more than drains into them."""

import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...geodata import mesh
from ...geodata.coverage import cover
from ...geodata.region.land import Grid
from ...geodata.rivers.build import build_drainage
from ...geodata.services import gsi_elevation, mlit
from ...geodata.services.web import NotFound, ServiceError, Web
from ...kernels.arrays import Floats, Ints
from .areas import Areas
from .sources import Sources, fetch_each, some

# The end of the terrain looks like a coast and draws water to it, so it is kept this far away.
MARGIN_CELLS = 15
ISLET_KM2 = 30  # a sheet with less land may be missing from a survey, and feeds no river
LEAST_COVER = 0.8  # of the land within the outlines, which also hold lakes

Rivers = Callable[[set[str]], list[Path]]  # the files that hold the rivers of some offices


class Land(NamedTuple):
    terrain: Grid | None
    rivers: list[Path]
    cells: Ints  # of the areas and upstream


def fetch_land(web: Web, areas: Areas, rivers_of: Rivers, sources: Sources) -> Land:
    """Follow the water upstream, sheet by sheet and office by office, until nothing is added."""
    own = cells = np.unique(cover(areas.own[1])[1])
    heights: dict[int, Floats] = {}
    asked: set[int] = set()
    offices: set[str] = set()
    while True:
        sheets, upstream = _sheets_near(cells) - asked, areas.offices_at(cells) - offices
        asked |= sheets
        offices |= upstream
        try:
            found = _terrain(web, sheets, areas, sources)
            if not (heights := heights | found):
                raise ServiceError("Neither MLIT nor GSI has terrain for the areas.")
        except ServiceError as error:
            # A catchment that is cut short would give too low an index, and look safe.
            sources.used -= {"Terrain (G04-a)", "Terrain (tiles)"}
            sources.lack("terrain", "Rivers are not assessed, and slopes are assumed", error)
            return Land(None, [], own)
        land = Land(_joined(heights), rivers_of(offices), cells)
        if not (found or upstream) or areas.is_own.all():
            break
        with warnings.catch_warnings(action="ignore"):  # the final build gives them
            cells = build_drainage(own, *_joined(heights), rivers=land.rivers or None).cells
    if areas.may_miss_an_office(np.setdiff1d(cells, own)):
        what = "outlines of some other prefectures' areas"
        sources.lack(what, "Upstream, the terrain alone may lead the water")
    return land


def fetch_urban(web: Web, cells: Ints, areas: Areas, sources: Sources) -> Grid | None:
    sheets = [s for s in np.unique(mlit.sheets_of(cells)).tolist() if not _is_sea(s, areas)]
    shares, failed = fetch_each(web, "Land use", partial(mlit.urban_share, web), sheets)
    if failed := {s: error for s, error in failed.items() if not _is_islet(s, error, areas)}:
        what = f"land use in the sheets {some(failed)}" if shares else "land use"
        sources.lack(what, "The urban share is assumed there", failed[min(failed)])
    if not shares:
        return None
    sources.used.add("Urban share (L03-a)")
    return _joined(shares)


class RiverLines:
    """W05's lines for the prefectures of some offices. If any fails, `otherwise` serves for all."""

    CREDIT = "Rivers (W05, for non-commercial use only)"

    def __init__(self, web: Web, otherwise: Rivers, sources: Sources) -> None:
        self._web, self._otherwise, self._sources = web, otherwise, sources
        self._files: dict[str, Path] | None = {}

    def __call__(self, offices: set[str]) -> list[Path]:
        if self._files is not None:
            due = sorted({office[:2] for office in offices} - self._files.keys())
            files, failed = fetch_each(
                self._web, "Rivers", partial(mlit.river_lines, self._web), due
            )
            if not failed:
                self._files |= files
                self._sources.used.add(self.CREDIT)
                return list(self._files.values())
            self._files = None
            self._sources.used.discard(self.CREDIT)
            self._sources.lack("W05's rivers", "JMA's river cells stand in", failed[min(failed)])
        return self._otherwise(offices)


def _terrain(web: Web, sheets: set[int], areas: Areas, sources: Sources) -> dict[int, Floats]:
    """MLIT's sheets, and GSI's tiles for those that fail."""
    on_land = sorted(sheet for sheet in sheets if not _is_sea(sheet, areas))
    heights, failed = fetch_each(web, "Terrain", partial(mlit.terrain, web), on_land)
    if heights:
        sources.used.add("Terrain (G04-a)")
    tiles, faults = fetch_each(
        web,
        "Terrain tiles",
        lambda sheet: gsi_elevation.terrain(web, mlit.window_of(sheet)),
        failed,
    )
    for sheet, error in failed.items():
        if sheet in tiles and _covers_the_land(tiles[sheet], sheet, areas):
            heights[sheet] = tiles[sheet]
            if "Terrain (tiles)" not in sources.used:
                sources.used.add("Terrain (tiles)")
                sources.causes.append(f"GSI's tiles stand in for MLIT's terrain. {error}")
        elif not _is_islet(sheet, error, areas):
            sources.causes.append(str(error))
            raise faults.get(sheet, ServiceError(f"GSI's tiles lack land in the sheet {sheet}."))
    return heights


def _covers_the_land(heights: Floats, sheet: int, areas: Areas) -> bool:
    """GSI answers alike for a tile at sea and for one that it has lost. A cell has about 1 km²."""
    land = areas.land_km2(mlit.window_of(sheet))
    return bool(np.isfinite(heights).sum() > max(LEAST_COVER * land - ISLET_KM2, 0))


def _is_sea(sheet: int, areas: Areas) -> bool:
    return areas.is_whole and areas.land_km2(mlit.window_of(sheet)) == 0


def _is_islet(sheet: int, error: ServiceError, areas: Areas) -> bool:
    return isinstance(error, NotFound) and areas.land_km2(mlit.window_of(sheet)) < ISLET_KM2


def _sheets_near(cells: Ints) -> set[int]:
    sides = (-MARGIN_CELLS, 0, MARGIN_CELLS)
    steps = [south * mesh.COLUMNS + east for south in sides for east in sides]
    return {sheet for step in steps for sheet in np.unique(mlit.sheets_of(cells + step)).tolist()}


def _joined(sheets: dict[int, Floats]) -> Grid:
    cells = np.concatenate([mlit.window_of(sheet).cells() for sheet in sheets])
    window = mlit.window_of(*sheets)
    return window, window.unpack(cells, np.concatenate([v.ravel() for v in sheets.values()]))
