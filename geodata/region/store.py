"""Regions on disk: `region.json` for the text, and `arrays.npz` for plain arrays."""

import json
import os
import zipfile
import zlib
from dataclasses import fields, is_dataclass, replace
from itertools import pairwise
from pathlib import Path
from typing import Any, TypeVar, get_type_hints

import numpy as np
import pandas as pd

from ...kernels.arrays import Array
from ..criteria.other_hazards import OtherCriteria
from ..criteria.table import Criteria
from ..data import BUILT_IN
from ..errors import InputError, check_type
from ..files.atomic import new_folder
from ..rivers.network import Basins, Network
from ..zones import Zones
from .contents import AREA_COLUMNS
from .region import Region

FORMAT = "amadoi-region"
VERSION = 1
_STORED = (
    "outlines",
    "cells",
    "zones",
    "slope",
    "urban",
    "criteria",
    "other_criteria",
    "network",
    "basins",
)

Part = TypeVar("Part")


def open_region(name_or_path: str | os.PathLike[str], *, estimate_missing: bool = False) -> Region:
    """Open the built-in region "aichi", or a folder that `amadoi region` wrote.

    With `estimate_missing`, criteria that the region lacks are estimated from those that it has,
    and marked as estimated wherever they decide something. For a folder of your own that is
    named aichi, pass "./aichi" or a `Path`.
    """
    if not isinstance(name_or_path, os.PathLike):
        check_type(name_or_path, str, "name_or_path", f'a folder\'s path or "{BUILT_IN}"')
    folder = Path(name_or_path)
    if name_or_path == BUILT_IN or (folder == Path(BUILT_IN) and not folder.exists()):
        from .aichi import aichi

        region = aichi()
    else:
        region = _read(folder)
    return replace(region, estimate_missing=estimate_missing)


RegionLike = Region | str | os.PathLike[str]


def as_region(region: RegionLike) -> Region:
    """The region itself, or the one that a name or folder opens."""
    if isinstance(region, str | os.PathLike):
        return open_region(region)
    if not isinstance(region, Region):
        raise InputError(
            f"The region is of type {type(region).__name__}. Give a Region, as amadoi.open_region "
            f'returns, or its name or folder, such as "{BUILT_IN}".'
        )
    return region


def save_region(region: Region, folder: Path) -> None:
    arrays: dict[str, Any] = {}
    for name in _STORED:
        arrays |= _flatten(name, getattr(region, name))
    text = {
        "format": FORMAT,
        "version": VERSION,
        "name": region.name,
        "fingerprint": region.fingerprint,
        "assumptions": region.assumptions,
        "notes": region.notes,
        "areas": region.areas[list(AREA_COLUMNS)].to_dict("list"),
    }
    with new_folder(folder) as draft:
        np.savez_compressed(draft / "arrays.npz", **arrays)
        (draft / "region.json").write_text(json.dumps(text, ensure_ascii=False), "utf-8")


def _read(folder: Path) -> Region:
    if not (folder / "region.json").is_file():
        raise InputError(
            f"{folder} is not a region: it has no region.json. "
            f"Build one with `amadoi region`, or name the built-in {BUILT_IN}."
        )
    try:
        text = json.loads((folder / "region.json").read_bytes())
        _check_version(text, folder)
        with np.load(folder / "arrays.npz") as stored:
            region = _assemble(text, dict(stored))
        if region.fingerprint != text["fingerprint"]:
            raise ValueError("its two files do not belong together")
    except InputError:
        raise
    except (
        EOFError,
        FileNotFoundError,
        KeyError,
        TypeError,
        ValueError,
        zipfile.BadZipFile,
        zlib.error,
    ) as error:
        raise InputError(
            f"The region {folder} is damaged ({error}). Build it again with `amadoi region`."
        ) from error
    return region


def _check_version(text: dict[str, Any], folder: Path) -> None:
    if (text["format"], text["version"]) != (FORMAT, VERSION):
        raise InputError(
            f"{folder} has the format {text['format']} {text['version']}, but this release reads "
            f"{FORMAT} {VERSION}. Upgrade Amadoi, or build the region again."
        )


def _assemble(text: dict[str, Any], arrays: dict[str, Array]) -> Region:
    return Region(
        name=text["name"],
        areas=pd.DataFrame(text["areas"], dtype=str),
        outlines=_array("outlines", arrays),
        cells=arrays["cells"],
        zones=_part(Zones, "zones", arrays),
        slope=arrays["slope"],
        urban=arrays["urban"],
        criteria=_part(Criteria, "criteria", arrays),
        other_criteria=_part(OtherCriteria, "other_criteria", arrays),
        network=_part(Network, "network", arrays) if "network.cell" in arrays else None,
        basins=_part(Basins, "basins", arrays) if "basins.name" in arrays else None,
        assumptions=tuple(text["assumptions"]),
        notes=tuple(text["notes"]),
    )


def _flatten(name: str, value: Any) -> dict[str, Array]:
    """A dataclass of arrays as dotted names. Nothing is pickled."""
    if value is None:
        return {}
    if is_dataclass(value):
        parts = (_flatten(f"{name}.{f.name}", getattr(value, f.name)) for f in fields(value))
        return {key: array for part in parts for key, array in part.items()}
    if value.dtype == object and len(value) and isinstance(value[0], str):
        position, words = pd.factorize(value)
        return {name: position.astype(np.int32), f"{name}.words": words.astype(str)}
    if value.dtype == object:  # bytes of any length, end to end
        return {
            name: np.frombuffer(b"".join(value), np.uint8),
            f"{name}.offsets": np.cumsum([0, *map(len, value)]),
        }
    return {name: value}


def _part(kind: type[Part], name: str, arrays: dict[str, Array]) -> Part:
    values = {
        key: _part(hint, f"{name}.{key}", arrays)
        if isinstance(hint, type) and is_dataclass(hint)
        else _array(f"{name}.{key}", arrays)
        for key, hint in get_type_hints(kind).items()
    }
    return kind(**values)


def _array(name: str, arrays: dict[str, Array]) -> Array:
    if (words := arrays.get(f"{name}.words")) is not None:
        return words.astype(object)[arrays[name]]
    if (offsets := arrays.get(f"{name}.offsets")) is None:
        return arrays[name]
    return np.array([arrays[name][a:b].tobytes() for a, b in pairwise(offsets)], dtype=object)
