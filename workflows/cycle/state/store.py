"""The state folder: one numbered folder per cycle, with its tanks in Zarr and its ledger.

Nothing is overwritten. A cycle's folder appears in one rename, and that is its commit.
"""

import json
import re
import shutil
import zlib
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import zarr
from zarr.codecs import BloscCodec

from ....geodata.errors import InputError, warn
from ....geodata.files.atomic import DRAFT_PREFIX, draft_beside
from ....geodata.times import STEPS_PER_HOUR, to_seconds, to_time
from ....kernels.arrays import Array
from ....pipeline.gaps.high_run import memory_of
from ....pipeline.models.engine import State
from .ledger import Ledger

FORMAT, VERSION = "amadoi-state", 2
TANKS, LEDGER = "tanks.zarr", "ledger.json"
_CYCLE = re.compile(r"\d{8}")
# A cycle may leave two earlier states, named as its own and then thus. A start has no ledger.
START, MIDWAY = "-start", "-midway"
_ANY_STATE = re.compile(rf"\d{{8}}({START}|{MIDWAY})?")


class Damaged(Exception):
    """A state that cannot be trusted."""


class StateStore:
    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def cycles(self) -> list[str]:
        return sorted(entry.name for entry in self.folder.iterdir() if _CYCLE.fullmatch(entry.name))

    def next_name(self) -> str:
        """Of this cycle's folder."""
        return f"{int(max(self.cycles(), default=0)) + 1:08}"

    def newest_ledger(self) -> Ledger | None:
        """None before the first cycle, and if none can be read."""
        for name in reversed(self.cycles()):
            try:
                return self.ledger(name)
            except Damaged as error:
                warn_of(error)
        return None

    def ledger(self, name: str) -> Ledger | None:
        if name.endswith(START):
            return None
        path = self.folder / name / LEDGER
        try:
            wrapped = json.loads(path.read_bytes())
            _check_version(wrapped["version"], path)
            return Ledger.model_validate(wrapped | {"version": VERSION})  # 1 lacks only defaults
        except InputError:
            raise
        except (OSError, ValueError, KeyError, TypeError) as error:
            raise Damaged(f"{path} is damaged ({str(error).splitlines()[0]})") from error

    def tanks(self, name: str) -> State:
        path = self.folder / name / TANKS
        try:
            return _read(path)
        except (InputError, MemoryError):
            raise
        except Exception as error:  # zarr and its codecs raise many kinds
            raise Damaged(f"{path} is damaged ({error})") from error

    def clear_drafts(self) -> None:
        """Remove what a killed cycle left, before its names are used again."""
        unborn = self.next_name()
        for entry in self.folder.iterdir():
            if entry.name.startswith((DRAFT_PREFIX, unborn + START, unborn + MIDWAY)):
                remove(entry)

    def prune(self, ledger: Ledger) -> None:
        kept = {state.folder for state in ledger.kept}
        for entry in self.folder.iterdir():
            if _ANY_STATE.fullmatch(entry.name) and entry.name not in kept:
                remove_if_free(entry)

    def set_aside(self, ledger: Ledger | None) -> None:
        """Copy the newest state where no cycle will clear it, before a new start replaces it."""
        name = ledger.kept[-1].folder if ledger else self.cycles()[-1]
        shutil.copytree(self.folder / name, self.folder / f"set-aside-{name}", dirs_exist_ok=True)


def warn_of(error: Damaged) -> None:
    warn(f"{error}. Falling back to the state before it.")


def remove(path: Path) -> None:
    """Under another name first, so that no half of a folder is ever seen."""
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path.rename(draft_beside(path)))
    else:
        path.unlink()


def remove_if_free(path: Path) -> None:
    """Windows refuses while a program has a file in it open. A later cycle then tries again."""
    with suppress(PermissionError):
        remove(path)


def write_tanks(folder: Path, state: State) -> None:
    """Into a draft. Zarr fills a lost chunk with zeros, so each array has a checksum."""
    arrays = {
        f"{part}.{name}": np.ascontiguousarray(array)
        for part, stores in state.stores.items()
        for name, array in stores.items()
    }
    attributes: dict[str, Any] = {
        "format": FORMAT,
        "version": VERSION,
        "time": to_seconds(state.time),
        "spun_up_at": to_seconds(state.spun_up_at),
        "region": state.region,
        "parameters": state.parameters,
        "checksums": {name: _checksum(array) for name, array in arrays.items()},
    }
    group = zarr.open_group(folder / TANKS, mode="w-", attributes=attributes)
    for name, array in arrays.items():
        stored = group.create_array(
            name,
            shape=array.shape,
            dtype=array.dtype,
            chunks=_chunks(array),
            compressors=BloscCodec(cname="lz4", clevel=1, shuffle="noshuffle"),
            config={"write_empty_chunks": True},  # looking for empty ones costs more
        )
        stored[...] = array


def _chunks(array: Array) -> tuple[int, ...]:
    """Whole rows, of about 4 MB together. Zarr holds several chunks at once."""
    rest = [max(1, size) for size in array.shape[1:]]
    rows = 4_000_000 // (int(np.prod(rest)) * array.itemsize)
    return max(1, min(len(array), rows)), *rest


def _read(path: Path) -> State:
    group = zarr.open_group(path, mode="r", zarr_format=3)
    about = json.loads(json.dumps(dict(group.attrs)))
    _check_version(about["version"], path)
    stores: dict[str, dict[str, Array]] = {}
    for key, checksum in about["checksums"].items():
        array = np.ascontiguousarray(zarr.open_array(path / key, mode="r", zarr_format=3)[...])
        if _checksum(array) != checksum:
            raise ValueError(f"{key} does not match its checksum")
        part, _, name = key.partition(".")
        stores.setdefault(part, {})[name] = array
    times = (to_time(about[name]) for name in ("time", "spun_up_at"))
    state = State(next(times), next(times), about["region"], about["parameters"], stores)
    return _from_version_1(state) if about["version"] == 1 else state


def _from_version_1(state: State) -> State:
    """It filled no gaps. What a gap had degraded stays so for the rest of its 24 hours."""
    given, memory = state.stores["rain"]["last_hour"], memory_of(state)
    memory.stores["last_hour"], state.stores["rain"]["last_hour"] = given, np.nan_to_num(given)
    if len(given):
        # A cell with neither rain nor water, while others have a value, was never covered.
        dry = ~state.stores["soil"]["tanks"].any(axis=0)
        never = np.isnan(given).all(axis=0) & dry & ~np.isnan(given).all()
        memory.covers(
            state.time, np.where(never, np.nan, np.nan_to_num(given[-1])) * STEPS_PER_HOUR
        )
        state.stores["rain"]["doubt"][never] = 0
        if "present" in state.stores and never.any():
            present = state.stores["present"]
            present |= {"degraded": present["degraded"] & ~never, "left_out": never[None]}
    return state


def _checksum(array: Array) -> int:
    return zlib.crc32(array.reshape(-1).view(np.uint8).data, zlib.crc32(str(array.shape).encode()))


def _check_version(version: object, path: Path) -> None:
    if version not in range(1, VERSION + 1):
        raise InputError(
            f"{path} has the format version {version}, but this release reads up to {VERSION}. "
            "Upgrade Amadoi."
        )
