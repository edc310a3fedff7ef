"""A table of disasters: when, where, and of what kind."""

import re
from collections import defaultdict
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from ...kernels.arrays import Array, Ints, Times
from .. import mesh
from ..errors import InputError, warn
from ..files.tables import Table, read_table
from ..files.typed_values import as_digits, plain
from ..names import plain_name
from ..region.region import Region

_TIME = ("time", "time_jst", "time_utc", "datetime", "発生日時", "日時", "発生時刻", "時刻")
_DATE = ("date", "発生日", "発生年月日", "日付")
_AREA = ("area_code", "市町村コード", "area", "place", "area_name", "市町村名", "市町村")
_LAT, _LON = ("lat", "latitude", "緯度"), ("lon", "longitude", "lng", "経度")
_MESH = ("mesh_code", "メッシュコード")
_HAZARD = ("hazard", "type", "kind", "災害種別", "種別", "現象")
_WORDS = {
    "landslide": "landslide 土砂災害 土石流 がけ崩れ 崖崩れ 地すべり 地滑り",
    "inundation": "inundation heavy_rain 浸水 浸水害 内水氾濫",
    "flood": "flood 洪水 洪水害 氾濫 外水氾濫",
}
_HAZARD_OF = {word: hazard for hazard, words in _WORDS.items() for word in words.split()} | {"": ""}
_BARE_DATE = re.compile(r"\D*(\d+|元)\D+\d+\D+\d+\D*|\d{8}")


def read_disasters(path: Path, region: Region, timezone: str | None) -> pd.DataFrame:
    """A row for each disaster and each area of the region that it may lie in.

    `disaster` is its row in the file. `hazard` is blank, and `cell` is -1, where not given.
    """
    table = read_table(path, (*_TIME, *_DATE, *_AREA, *_LAT, *_LON, *_MESH, *_HAZARD), units=True)
    if not len(table):
        raise InputError(f"{path} has a header but no disasters. Add some.")
    cells, at_position = _by_position(table, region)
    named = _by_name(table, region)
    if not any(table.find(*names) for names in (_AREA, _LAT, _MESH)):
        raise InputError(f"{path} does not say where. Add area_code, or lat and lon.")
    if nowhere := [n for n, areas in enumerate(named) if areas is None and cells[n] < 0]:
        raise InputError(f"{table.where(nowhere[0])} has no place. Give its area or its position.")
    rows = pd.DataFrame(
        {
            "disaster": table.rows + 1,
            "time": _times(table, timezone),
            "hazard": _hazards(table),
            "area_code": [_agreed(*pair) for pair in zip(named, at_position, strict=True)],
            "cell": np.where([bool(areas) for areas in at_position], cells, -1),
        }
    ).explode("area_code", ignore_index=True)
    if (outside := rows["area_code"].isna()).all():
        raise InputError(f"{path} has no disaster in the region {region.name}. Check its places.")
    if outside.any():
        warn(
            f"{path}: {outside.sum():,} disasters are in no area of {region.name}, and are left "
            f"out. The first is in row {rows['disaster'][outside].iloc[0]}."
        )
    return rows[~outside].astype({"area_code": str}).reset_index(drop=True)


def _times(table: Table, timezone: str | None) -> Times:
    date, time = table.find(*_DATE), table.find(*_TIME)
    column = time or table.require(*_TIME, *_DATE)
    if date and time and not any(re.search(r"\d{4}\D|年", text) for text in table.text(time)):
        table.times(date, "UTC")  # a fault of the date is named as one
        table = table.joined((date, time), lambda day, clock: f"{_day(day)} {clock}", time)
    texts = table.text(column).tolist()
    all_midnight = len(texts) > 1 and all(_day(text) != text for text in texts)
    for row, text in enumerate(texts):
        if all_midnight or _BARE_DATE.fullmatch(plain(text).strip()):
            raise InputError(f"{table.where(row)}: {text!r} has no time of day. Add the hour.")
    return table.times(column, timezone)


def _day(date: str) -> str:
    """A spreadsheet's date comes with a midnight."""
    return re.sub(r"[ T]0?0:00(:00)?$", "", date)


def _hazards(table: Table) -> list[str]:
    column = table.find(*_HAZARD)
    words = table.text(column).tolist() if column else [""] * len(table)
    for row, word in enumerate(words):
        if plain_name(word) not in _HAZARD_OF:
            raise InputError(
                f"{table.where(row)}: {word[:60]!r} is not a hazard. "
                f"Use {', '.join(_WORDS)}, or leave it blank."
            )
    return [_HAZARD_OF[plain_name(word)] for word in words]


def _by_position(table: Table, region: Region) -> tuple[Ints, list[list[str]]]:
    """Each row's cell or -1, and the area that holds it, or else the most of its cell."""
    lat, lon = _positions(table)
    given = ~np.isnan(lat + lon)
    cells = np.where(given, mesh.cell_at(np.nan_to_num(lat), np.nan_to_num(lon)), -1)
    zones, order = region.zones, np.argsort(region.zones.weight, kind="stable")
    largest = np.full(len(region.cells) + 1, -1)
    largest[zones.item[order]] = zones.zone[order]
    area = largest[mesh.find(region.cells, cells)]
    outlines = shapely.STRtree(shapely.from_wkb(region.outlines))
    row, within = outlines.query(shapely.points(lon[given], lat[given]), predicate="within")
    area[np.flatnonzero(given)[row]] = within
    codes = region.areas["code"].tolist()
    return cells, [[codes[one]] if one >= 0 else [] for one in area]


def _positions(table: Table) -> tuple[Array, Array]:
    lat, lon = np.full((2, len(table)), np.nan)
    if column := table.find(*_MESH):
        given = table.codes(column, 8) != ""
        lat[given], lon[given] = mesh.centres(table.take(given).cells(column))
    if table.find(*_LAT, *_LON):
        north, east = (
            table.numbers(table.require(*names), below_1000=True) for names in (_LAT, _LON)
        )
        wrong = (np.isnan(north) != np.isnan(east)) | (np.abs(north) > 90) | (np.abs(east) > 360)
        if wrong.any():
            raise InputError(
                f"{table.where(int(wrong.argmax()))} has no possible position. "
                "Give lat and lon in degrees, as in 35.17 and 136.91."
            )
        lat, lon = np.where(np.isnan(north), lat, north), np.where(np.isnan(east), lon, east)
    return lat, lon


def _by_name(table: Table, region: Region) -> list[list[str] | None]:
    """None where no area is given. A municipality that JMA splits has several areas."""
    if (column := table.find(*_AREA)) is None:
        return [None] * len(table)
    known: dict[str, list[str]] = defaultdict(list)
    for code, name, english in region.areas[["code", "name", "name_en"]].to_numpy().tolist():
        whole = re.sub(r"(?<=[市町村])[東西南北]部$", "", name)
        for word in {code, code[:5], *map(plain_name, (name, whole, english))}:
            known[word.lstrip("0")].append(code)
    found: list[list[str] | None] = []
    for row, text in enumerate(table.text(column).tolist()):
        word = plain_name(as_digits(text)).lstrip("0")
        found.append(areas := known.get(word, []) if word else None)
        if areas and len({code[:5] for code in areas}) > 1:
            raise InputError(f"{table.where(row)}: {text!r} is any of {areas}. Give its code.")
    return found


def _agreed(named: list[str] | None, at_position: list[str]) -> list[str]:
    """A stated area goes before a position, which may be rounded across a border."""
    return [code for code in named or () if code in at_position] or named or at_position
