"""Where gauges stand: a table of stations, or JMA's amedastable.json."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from ....kernels.arrays import Doubles
from ... import mesh
from ...errors import InputError
from ...files.tables import Table, read_table
from ...files.typed_values import as_digits
from ...names import plain_name
from .amedas import is_json, read_json

NUMBER = (
    "amdno", "station_id", "station_code", "station_no", "gauge_id", "観測所番号", "地点番号",
    "観測所コード", "地点コード", "観測所記号", "station", "gauge", "site", "id", "code",
)  # fmt: skip
NAME = (
    "kjname", "station_name", "name", "観測所名", "地点名", "局名", "観測所", "地点", "名称",
    "enname",
)  # fmt: skip
LAT = ("lat", "latitude", "緯度", "北緯", "緯度(度)")
LON = ("lon", "lng", "long", "longitude", "経度", "東経", "経度(度)")
SAME_PLACE_KM = 3.0  # JMA lists a station twice where its instruments stand apart


def _key(name: str) -> str:
    """A number is the same whether a spreadsheet shows it as 01001, 1,001 or 1001.0."""
    key = plain_name(as_digits(name))
    return key.lstrip("0") or "0" if key.isdecimal() else key


@dataclass(frozen=True, eq=False)
class Stations:
    path: Path
    names: Sequence[tuple[str, ...]]  # of each station: its number and its names
    positions: Doubles  # (station, 2): latitude and longitude

    @cached_property
    def _rows(self) -> dict[str, list[int]]:
        rows: dict[str, list[int]] = {}
        for row, names in enumerate(self.names):
            if not np.isnan(self.positions[row]).any():
                for key in set(map(_key, names)) - {""}:
                    rows.setdefault(key, []).append(row)
        return rows

    def locate(self, name: str) -> tuple[float, float] | None:
        """A gauge's latitude and longitude by its number or name, if it is listed."""
        rows = self._rows.get(_key(name))
        if rows is None:
            return None
        if len(rows) > 1:
            points = mesh.points_km(*self.positions[rows].T)
            if np.linalg.norm(points - points[0], axis=1).max() > SAME_PLACE_KM:
                raise InputError(
                    f"{self.path} lists {len(rows)} stations as {name}, in different places. "
                    "Keep only the one that is meant, or name the gauge by its number."
                )
        lat, lon = self.positions[rows[0]]
        return lat, lon


def read_stations(path: Path) -> Stations:
    if is_json(path):
        return stations_in_json(path, read_json(path))
    return stations_in_table(read_table(path, (*LAT, *LON), units=True))


def stations_in_table(table: Table) -> Stations:
    table.require(*NUMBER, *NAME)
    columns = [table.text(name).tolist() for name in (*NUMBER, *NAME) if table.find(name)]
    return Stations(table.path, list(zip(*columns, strict=True)), positions_in(table))


def positions_in(table: Table) -> Doubles:
    """(row, 2) latitude and longitude in degrees; JMA's list adds columns of minutes."""
    lat, lon = (
        table.numbers(table.require(*names), below_1000=True)
        + (table.numbers(minutes, below_1000=True) / 60 if table.find(minutes) else 0)
        for names, minutes in ((LAT, "緯度(分)"), (LON, "経度(分)"))
    )
    if len(wrong := np.flatnonzero((np.abs(lat) > 90) | (np.abs(lon) > 180))):
        raise InputError(
            f"{table.where(wrong[0])}: {lat[wrong[0]]:g}, {lon[wrong[0]]:g} is not a latitude and "
            "longitude. Give decimal degrees, and check that the two are not swapped."
        )
    return np.column_stack([lat, lon])


def stations_in_json(path: Path, entries: dict[str, Any]) -> Stations:
    try:
        degrees_and_minutes = [(entry["lat"], entry["lon"]) for entry in entries.values()]
        positions = np.array(degrees_and_minutes, np.float64).reshape(len(entries), 2, 2)
        if (np.abs(positions) > 180).any():
            raise ValueError
    except (KeyError, TypeError, ValueError):
        raise InputError(
            f"{path} is not JMA's amedastable.json, in which each station has a lat and a lon "
            "as [degrees, minutes]. Give that file, or a CSV table of stations."
        ) from None
    names = [
        (number, str(entry.get("kjName") or ""), str(entry.get("enName") or ""))
        for number, entry in entries.items()
    ]
    return Stations(path, names, positions @ np.array([1, 1 / 60]))
