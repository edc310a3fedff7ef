"""The optional history: every step's indices in one Zarr store that xarray opens.

Readers go by the consolidated metadata, which is replaced last and in one rename. Whatever a
killed cycle wrote beyond the length stated there is written again by the next.
"""

import json
import shutil
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import zarr

from ....geodata.errors import warn
from ....geodata.files.atomic import new_file, new_folder, sync
from ....geodata.region.region import Region
from ....kernels.arrays import Array
from ....pipeline.models.engine import Fields
from ....pipeline.models.variables import attributes
from ...products.notice import UNOFFICIAL

HISTORY = "history.zarr"
FORMAT, VERSION = "amadoi-history", 1
NAMES = ("rain_1h", "soil_water_index", "surface_index", "basin_index", "degraded")
TIMES_PER_CHUNK = 4096
TILE = 512
_INDEX = ".zmetadata"


def keeper(path: Path, region: Region, days: float, revise: bool) -> Callable[[Fields], None]:
    """What adds fields to the history, if there is to be one. No fault in it stops a cycle.

    With `revise`, they replace those of the same times: a late file's rain replaces its estimate.
    """
    history, wanted = None, days > 0

    def keep(fields: Fields) -> None:
        nonlocal history, wanted
        try:
            if wanted:
                history = history or History(path, region, days)
                history.add(fields, revise)
        except Exception as error:  # zarr and its codecs raise many kinds
            warn(f"No history is kept: {path}: {error}. If this lasts, move it away.")
            wanted = False

    return keep


class History:
    def __init__(self, path: Path, region: Region, days: float) -> None:
        self.path, self.region, self.seconds = path, region, days * 86_400
        self.names = [name for name in NAMES if name != "basin_index" or region.network is not None]
        if not path.exists():
            with new_folder(path) as draft:
                self._create(draft)
        self.index = json.loads((path / _INDEX).read_bytes())
        about, count = self.index["metadata"][".zattrs"], self._shape("time")[0]
        self.times = np.asarray(self._array("time", count)[:count], np.int64)
        if (about.get("version"), about.get("region")) != (VERSION, region.fingerprint):
            raise ValueError("it is of another region or release")

    def add(self, fields: Fields, revise: bool) -> None:
        times = fields.times.astype("datetime64[s]").astype(np.int64)
        new = times > (self.times[-1] if len(self.times) else np.iinfo(np.int64).min)
        first, self.times = len(self.times), np.append(self.times, times[new])
        if not (wanted := new | revise & np.isin(times, self.times)).any():
            return
        count, positions = len(self.times), np.searchsorted(self.times, times[wanted]).tolist()
        self._array("time", count)[first:count] = times[new]
        marked = {"degraded": fields.values["degraded"] | fields.values.get("missing", False)}
        for name in self.names:
            array, steps = self._array(name, count), (fields.values | marked)[name][wanted]
            for position, values in zip(positions, steps, strict=True):
                array[position] = self._on_grid(name, values)
                self._sync(self.path / name / str(position))
        self._sync(self.path / "time")
        self._commit(count)
        self._forget_before(self.times[-1] - self.seconds)

    def _create(self, folder: Path) -> None:
        window = self.region.window
        about: dict[str, Any] = {"format": FORMAT, "version": VERSION, "notice": UNOFFICIAL}
        about["region"] = self.region.fingerprint
        group = zarr.open_group(folder, zarr_format=2, attributes=about)

        def create(name: str, dims: list[str], attrs: dict[str, str], **layout: Any) -> Any:
            return group.create_array(
                name,
                attributes={"_ARRAY_DIMENSIONS": dims, **attrs},
                chunk_key_encoding={"name": "v2", "separator": "/"},
                **layout,
            )

        for axis, values, units in (("lat", window.lat, "north"), ("lon", window.lon, "east")):
            create(axis, [axis], {"units": f"degrees_{units}"}, data=values, fill_value=None)
        since = {"units": "seconds since 1970-01-01", "calendar": "proleptic_gregorian"}
        create(
            "time", ["time"], since, shape=0, chunks=TIMES_PER_CHUNK, dtype="i8", fill_value=None
        )
        for name in self.names:
            layout = {
                "shape": (0, *window.shape),
                "chunks": (1, *np.minimum(window.shape, TILE).tolist()),
            }
            create(
                name,
                ["time", "lat", "lon"],
                attributes(name),
                dtype="f4",
                fill_value=np.nan,
                **layout,
            )
        zarr.consolidate_metadata(folder, zarr_format=2)

    def _shape(self, name: str) -> list[int]:
        shape: list[int] = self.index["metadata"][f"{name}/.zarray"]["shape"]
        return shape

    def _array(self, name: str, count: int) -> Any:
        array = zarr.open_array(self.path / name, zarr_format=2)
        if array.shape[0] < count:
            array.resize((count, *array.shape[1:]))
        return array

    def _on_grid(self, name: str, values: Array) -> Array:
        if name == "basin_index" and self.region.network is not None:
            values = self.region.network.highest_per_cell(values)
        return self.region.window.unpack(self.region.cells, values.astype(np.float32))

    def _sync(self, folder: Path) -> None:
        for entry in (*folder.rglob("*"), folder, folder.parent):
            with suppress(FileNotFoundError):  # a field that is all NaN has no chunk
                sync(entry)

    def _commit(self, count: int) -> None:
        for name in ("time", *self.names):
            self._shape(name)[0] = count
        with new_file(self.path / _INDEX) as draft:
            draft.write_text(json.dumps(self.index))

    def _forget_before(self, horizon: float) -> None:
        """Old steps keep their times, and read as NaN."""
        oldest = int(np.searchsorted(self.times, horizon))
        for name in self.names:
            for entry in (self.path / name).iterdir():
                if entry.name.isdigit() and int(entry.name) < oldest:
                    shutil.rmtree(entry)
