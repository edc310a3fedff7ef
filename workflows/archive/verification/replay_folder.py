"""The levels of a replay, read back from the folder that it wrote."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import rasterio

from ....geodata.errors import InputError
from ....geodata.files.tables import read_table
from ....geodata.region.region import Region
from ....geodata.times import STEP, parse_time
from ....kernels.arrays import Mask
from ....pipeline.rules.editions import Edition, edition_named
from ....pipeline.statistics.spells import Spells, union
from .pairings import spells_of

_LEVEL_FILES = ("warnings.csv", "peak_levels.csv", "last_levels.csv")


@dataclass(frozen=True)
class Replay:
    edition: Edition
    codes: "pd.Index[str]"  # of the region's areas
    start: np.datetime64
    end: np.datetime64
    changes: pd.DataFrame
    all_rows: pd.DataFrame

    def areas_assessed(self, hazard: str, level: int) -> set[str]:
        rows = self.all_rows[self.all_rows["hazard"] == hazard]
        return set(rows["area_code"][rows[["level", "assessed_to"]].max(axis=1) >= level])

    def lacking(self, hazard: str, level: int) -> Mask:
        """By area: the level is not assessed, or never with all of its criteria."""
        rows = self.all_rows[(self.all_rows["hazard"] == hazard) & self.all_rows["level"].notna()]
        whole = set(rows["area_code"][~rows["quality"].str.contains("partial")])
        return ~self.codes.isin(whole & self.areas_assessed(hazard, level))

    def whole(self) -> Spells:
        count = len(self.codes)
        return Spells(np.arange(count), np.full(count, self.start), np.full(count, self.end))

    def at_least(self, hazard: str, level: int) -> Spells:
        rows = self._stretches(hazard)
        return union(spells_of(rows[rows["level"] >= level], self.codes))

    def assessed(self, hazard: str, level: int) -> Spells:
        """The areas that can have the level, but for the times at which they had no data."""
        spells = self.at_least(hazard, 0)
        return spells.take(self.codes.isin(self.areas_assessed(hazard, level))[spells.area])

    def _stretches(self, hazard: str) -> pd.DataFrame:
        """From each change to the next. Until its first, an area is calm."""
        calm = pd.DataFrame({"area_code": self.codes, "time": self.start, "level": 0})
        rows = pd.concat([calm, self.changes[self.changes["hazard"] == hazard]], ignore_index=True)
        rows = rows.sort_values("time", kind="stable")
        end = rows.groupby("area_code")["time"].shift(-1).fillna(self.end)
        return rows.assign(start=rows["time"], end=end)


def read_replay(folder: Path, region: Region) -> Replay:
    folder = folder.parent if folder.is_file() else folder
    for name in (*_LEVEL_FILES, "soil_water_index.tif"):
        if not (folder / name).is_file():
            raise InputError(f"{folder} has no {name}. Give a folder that `amadoi replay` wrote.")
    try:
        with rasterio.open(folder / "soil_water_index.tif") as raster:
            period, rules = (raster.tags()[name] for name in ("period", "rules"))
    except (KeyError, rasterio.RasterioIOError):
        raise InputError(f"{folder}/soil_water_index.tif is not as the replay wrote it.") from None
    first, last = (parse_time(text, str(folder)) for text in period.split("/"))
    tables = [_read_levels(folder / name) for name in _LEVEL_FILES]
    rows, codes = pd.concat(tables, ignore_index=True), pd.Index(region.areas["code"])
    if not set(tables[-1]["area_code"]) == set(rows["area_code"]) == set(codes):
        raise InputError(f"{folder} has other areas than {region.name}. Give the replay's region.")
    return Replay(edition_named(rules), codes, first - STEP, last, tables[0], rows)


def _read_levels(path: Path) -> pd.DataFrame:
    table = read_table(path, ("time", "area_code", "hazard", "level"))
    return pd.DataFrame(
        {
            "time": table.times("time"),
            "area_code": pd.Series(table.codes("area_code", 7), dtype=str),
            "hazard": pd.Series(table.text("hazard"), dtype=str),
            "level": table.numbers("level"),
            "assessed_to": table.numbers("assessed_to"),
            "quality": pd.Series(table.text("quality"), dtype=str),
        }
    )
