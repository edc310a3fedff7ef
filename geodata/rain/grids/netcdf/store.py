"""Opening NetCDF, HDF5 and Zarr undecoded, and reading fields from them."""

import math
from collections.abc import Hashable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import lru_cache, reduce
from pathlib import PurePosixPath
from typing import Any

import numpy as np
import xarray as xr

from .....kernels.arrays import Array, Floats
from .....kernels.jit import thread_count
from ....errors import InputError
from ... import limits
from ...source import Source, changed, library_errors
from ..layer import Part
from .packing import unpacked

ROOT = "/"
RELEASES = "expver"  # ERA5's dimension for final and preliminary data, each missing in the other
Terms = tuple[tuple[Hashable, float], ...]  # variables that add up to the rain, and their factors
_SLAB_VALUES = 2**22  # read at once, since opening a file costs more than reading a small field
# Without indexes nothing is read on opening, so sizes can be checked first.
_RAW: dict[str, Any] = {"decode_times": False, "decode_timedelta": False, "mask_and_scale": False}
_RAW |= {"cache": False, "create_default_indexes": False}


@contextmanager
def open_group(source: Source, group: str = ROOT) -> Iterator[xr.Dataset]:
    """A group's variables, with the axes and attributes that it inherits from those above."""
    with library_errors(source), ExitStack() as stack:
        dataset = _open(source, group, stack)
        for parent in PurePosixPath(group).parents:
            above = _open(source, str(parent), stack)
            inherited = {
                key: variable
                for key, variable in above.variables.items()
                if key not in dataset.variables
                and all(dataset.sizes.get(d, n) == n for d, n in variable.sizes.items())
            }
            dataset = dataset.assign_coords(inherited).assign_attrs(above.attrs | dataset.attrs)
        yield dataset


def _open(source: Source, group: str, stack: ExitStack) -> xr.Dataset:
    file: Any = source.path
    how: dict[str, Any] = {"engine": "zarr", "consolidated": False}
    if not source.path.is_dir():
        stream = stack.enter_context(source.open())
        signature = stream.read(4)
        stream.seek(0)
        if signature == b"CDF\x05":
            raise InputError(f"{source}: is NetCDF's CDF-5 form. Convert it with nccopy -k nc4.")
        if signature.startswith(b"CDF"):
            # By path, scipy maps the file where it would otherwise read all of it.
            file, how = stream if source.layers else file, {"engine": "scipy"}
        else:
            file, how = stream, {"engine": "h5netcdf", "phony_dims": "access"}
    if group != ROOT:
        how["group"] = group
    dataset = stack.enter_context(xr.open_dataset(file, **how, **_RAW))
    if max(dataset.sizes.values(), default=0) > limits.MAX_FIELDS:
        raise InputError(
            f"{source}: has an axis longer than the {limits.MAX_FIELDS:,} accepted. Split it."
        )
    for variable in dataset.variables.values():
        limits.check_points(math.prod(variable.shape) if variable.ndim == 2 else 0, source)
    return dataset


def groups_of(source: Source) -> list[str]:
    """The groups below the root of an HDF5 file, shallowest first. Links are not followed."""
    if source.path.is_dir():
        return []
    import h5py

    found: list[str] = []

    def note(name: str, thing: object) -> None:
        if isinstance(thing, h5py.Group):
            found.append(ROOT + name)
            limits.check_groups(len(found), source, depth=found[-1].count("/"))

    with library_errors(source), source.open() as stream:
        if stream.read(3) != b"CDF":
            with h5py.File(stream) as file:
                file.visititems(note)
    return sorted(found, key=lambda name: name.count("/"))


@dataclass(frozen=True)
class Fields:
    """The rain of one file, or of one member in it."""

    source: Source
    version: object
    group: str
    terms: Terms
    axes: tuple[Hashable | None, Hashable, Hashable]  # time, y, x
    member: tuple[Hashable, int] | None  # its dimension, and its position along that

    def load(self, index: int, part: Part) -> Floats:
        if self.source.version() != self.version and not self.source.path.is_dir():
            raise changed(self.source)
        rows, columns = ((int(axis.start), int(axis.stop)) for axis in part)
        count = max(1, _SLAB_VALUES // ((rows[1] - rows[0]) * (columns[1] - columns[0])))
        first = index - index % count
        return np.asarray(_slab(self, ((first, first + count), rows, columns))[index - first])


@lru_cache(maxsize=max(4, 2 * thread_count()))  # each thread may be in a year of its own
def _slab(fields: Fields, ranges: tuple[tuple[int, int], ...]) -> Floats:
    wanted = {d: slice(*r) for d, r in zip(fields.axes, ranges, strict=True) if d is not None}
    # An undeclared fill value may overflow, and is then refused as absurd.
    with open_group(fields.source, fields.group) as dataset, np.errstate(over="ignore"):
        terms = (
            _values(dataset[name].variable, wanted, fields.member) * factor
            for name, factor in fields.terms
        )
        values = np.ascontiguousarray(reduce(np.add, terms), np.float32)
    return values.reshape(-1, *values.shape[-2:])


def _values(
    variable: xr.Variable, wanted: dict[Hashable, slice], member: tuple[Hashable, int] | None
) -> Array:
    def release(number: int) -> Array:
        at: dict[Hashable, int | slice] = {
            RELEASES: number,
            **dict(filter(None, [member])),
            **wanted,
        }
        part = variable.isel({d: at.get(d, 0) for d in variable.dims}).load()
        return unpacked(part.transpose(*wanted), within_range=True)

    releases = map(release, range(variable.sizes.get(RELEASES, 1)))
    return reduce(lambda final, later: np.where(np.isnan(final), later, final), releases)
