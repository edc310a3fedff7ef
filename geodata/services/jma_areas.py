"""JMA's warning areas (市町村等): their names, their parents and their outlines."""

import re
from collections import defaultdict
from collections.abc import Iterable
from functools import partial
from typing import Any
from urllib.parse import urljoin

import numpy as np
import pandas as pd
import shapely

from ..files.shapes import repaired
from ..region.boundaries import read_areas
from ..region.contents import AREA_COLUMNS
from .web import Progress, ServiceError, Web, changed
from .zips import expect_zip, read_zip

HOME = "https://www.jma.go.jp/bosai/common/const/"
TREE = f"{HOME}area.json"
PARTS = [f"{HOME}geojson/class20s_{part}.json" for part in range(10)]
GIS_PAGE = "https://www.data.jma.go.jp/developer/gis.html"
MOST_BYTES = 30 << 20
MOST_ZIP_BYTES = 600 << 20
JAPAN = (122, 20, 155, 46)  # west, south, east, north

Outlines = dict[str, shapely.Geometry]  # by area code, in degrees


def area_tree(web: Web) -> pd.DataFrame:
    """Every area with its group, district and office, as a region holds them."""
    tree = web.get_json(TREE, most_bytes=MOST_BYTES)
    try:
        areas = pd.DataFrame([_row(tree, code) for code in sorted(tree["class20s"])])
        return areas[list(AREA_COLUMNS)]
    except (ValueError, LookupError, TypeError, AttributeError):
        raise changed(TREE, "its areas do not lead to their offices by `parent`") from None


def _row(tree: Any, code: str) -> dict[str, str]:
    entry = tree["class20s"][code]
    row = {"code": _code(code, 7), "name": entry["name"], "name_en": entry.get("enName", "")}
    for ours, theirs in ("group", "class15s"), ("district", "class10s"), ("prefecture", "offices"):
        row[f"{ours}_code"] = _code(entry["parent"], 6)
        entry = tree[theirs][entry["parent"]]
        row[f"{ours}_name"] = entry["name"]
    return {column: text.strip() for column, text in row.items()}


def _code(text: str, digits: int) -> str:
    """Codes go into addresses."""
    if not re.fullmatch(f"[0-9]{{{digits}}}", text):
        raise ValueError(text)
    return text


def map_outlines(web: Web, urls: Iterable[str] = PARTS) -> tuple[Outlines, list[ServiceError]]:
    """The coarse outlines of JMA's web maps, by default for all Japan, and what failed."""
    found = web.each(lambda url: _outlines(url, web.get_json(url, most_bytes=MOST_BYTES)), urls)
    pieces = (piece for part in found if isinstance(part, list) for piece in part)
    return _joined(pieces), [part for part in found if isinstance(part, ServiceError)]


def address_of(code: str) -> str:
    """Of one area's coarse outline."""
    return f"{HOME}geojson/class20s/{code}.json"


def _outlines(url: str, collection: Any) -> list[tuple[str, shapely.Geometry]]:
    try:
        features = [each for each in collection["features"] if each["geometry"]]
        codes = [str(feature["properties"]["code"]) for feature in features]
        shapes = repaired(np.array([shapely.geometry.shape(f["geometry"]) for f in features]))
    except (ValueError, LookupError, TypeError, AttributeError, shapely.errors.ShapelyError):
        raise changed(url, "it is not GeoJSON with a `code` for each area") from None
    usable = (shapely.area(shapes) > 0) & shapely.within(shapes, shapely.box(*JAPAN))
    if not usable.any():
        raise changed(url, "it holds no polygon in Japan")
    return [(code, shape) for code, shape, ok in zip(codes, shapes, usable, strict=True) if ok]


def _joined(pieces: Iterable[tuple[str, shapely.Geometry]]) -> Outlines:
    by_code = defaultdict(list)
    for code, shape in pieces:
        by_code[code].append(shape)
    return {code: shapely.union_all(s) if s[1:] else s[0] for code, s in by_code.items()}


def gis_address(web: Web) -> str:
    """Of the newest zip of detailed outlines, whose name begins with its date."""
    page = web.get(GIS_PAGE, most_bytes=MOST_BYTES, html=True).decode("latin-1")
    names = re.findall(r"\d{8}_AreaInformationCity_weather_GIS\.zip", page)
    if not names:
        raise changed(GIS_PAGE, "it links no zip named AreaInformationCity_weather_GIS")
    return urljoin(GIS_PAGE, f"gis/{max(names)}")


def gis_outlines(web: Web, progress: Progress | None = None) -> Outlines:
    """The detailed outlines of all Japan, from a download of about 150 MB."""
    url = gis_address(web)
    read = partial(read_areas, code_column="regioncode", crs="EPSG:6668")
    areas, shapes = read_zip(web, url, read, most_bytes=MOST_ZIP_BYTES, progress=progress)
    return dict(zip(areas["code"], shapes, strict=True))


def check(web: Web) -> str:
    areas = area_tree(web)
    return f"{len(areas):,} areas under {areas['prefecture_code'].nunique()} offices"


def check_outlines(web: Web) -> str:
    outlines, faults = map_outlines(web, PARTS[3:4])
    if faults:
        raise faults[0]
    return f"{len(outlines):,} outlines in one of the {len(PARTS)} files"


def check_detailed(web: Web) -> str:
    return expect_zip(web, gis_address(web))
