"""areas.geojson: each area's outline, with JMA's levels and ours."""

import json
from collections import defaultdict
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from ...geodata import times
from ...geodata.events.issued import FRESH_FOR
from ...geodata.region.store import open_region
from ..cycle.job import Job
from ..products.notice import UNOFFICIAL
from .official import HAZARDS, Official, official_levels
from .published import Cycle

FORMAT, VERSION = "amadoi-areas", 1
Properties = dict[str, Any]


def areas_geojson(job: Job, cycle: Cycle, stale: bool) -> str:
    """A level is 0 only where it is known to be so now, and otherwise null."""
    described = Path(job.region, "region.json")
    areas, notes = _outlines(job.region, described.exists() and described.stat().st_mtime_ns)
    official, rows = official_levels(job.out), defaultdict(list)
    for row in cycle.levels.to_dict("records"):
        rows[row["area_code"]].append(row)
    features = []
    for names, geometry in areas:
        code = names["area_code"]
        properties = names | _theirs(official.get(code)) | _ours(rows[code], stale)
        properties |= {"time": cycle.time, "stale": stale}
        features.append({"type": "Feature", "properties": properties, "geometry": geometry})
    head = {"format": FORMAT, "version": VERSION, "notice": UNOFFICIAL, "notes": notes}
    collection = {"type": "FeatureCollection", **head, "features": features}
    return json.dumps(collection, ensure_ascii=False, allow_nan=False, separators=(",", ":"))


def _theirs(told: Official | None) -> Properties:
    levels, checked = told or ({}, None)
    stale = checked is None or bool(abs(times.clock() - checked) > FRESH_FOR)
    otherwise = None if stale else 0
    return {
        "official_level": max(levels.values(), default=otherwise),
        **{f"official_{hazard}": levels.get(hazard, otherwise) for hazard in HAZARDS},
        "official_checked": None if checked is None else times.show_time(checked),
        "official_stale": stale,
    }


def _ours(rows: list[Any], stale: bool) -> Properties:
    flags = sorted({flag for row in rows for flag in row["quality"].split(", ")} - {"ok"})
    levels = {row["hazard"]: _level(row, stale) for row in rows}
    highest = max((level for level in levels.values() if level is not None), default=None)
    return {
        "level": None if highest == 0 and "degraded" in flags else highest,
        **{f"level_{hazard}": level for hazard, level in levels.items()},
        "quality": ", ".join(flags) or "ok",
    }


def _level(row: Any, stale: bool) -> int | None:
    level, doubtful = row["level"], stale or "degraded" in row["quality"]
    return None if level is None or np.isnan(level) or (level == 0 and doubtful) else int(level)


@lru_cache(maxsize=1)
def _outlines(name: str, _written: int) -> tuple[list[tuple[Properties, Any]], list[str]]:
    region = open_region(name)
    shapes = shapely.orient_polygons(shapely.from_wkb(region.outlines))  # as RFC 7946 asks
    geometries = map(json.loads, shapely.to_geojson(shapely.transform(shapes, _to_a_metre)))
    names = (
        {"area_code": code, "area_name": area}
        for code, area in zip(region.areas["code"], region.areas["name"], strict=True)
    )
    return list(zip(names, geometries, strict=True)), list(region.notes)


def _to_a_metre(degrees: Any) -> Any:
    return degrees.round(5)
