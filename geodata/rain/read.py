"""From files to frames. A file is known by its content, never its name."""

import os
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Self, cast

import numpy as np

from ..errors import InputError, InputWarning, warn
from .frame import Frame, RainOptions
from .grids.grib import jma
from .grids.grib.sections import list_fields
from .grids.layer import Layer
from .grids.members import check_choice, split_members
from .grids.series import frames_of_layers
from .paths import Paths, expand, is_skipped
from .record import Record
from .source import NotRain, Source, truncated

_HEAD = 4096  # bytes that tell a file's kind
_GRIB, _GZIP, _ZIP, _HDF5 = b"GRIB", b"\x1f\x8b", b"PK\x03\x04", b"\x89HDF\r\n\x1a\n"
_NETCDF = (_HDF5, b"CDF\x01", b"CDF\x02", b"CDF\x05")
_TIFF = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_NO_OPTIONS = RainOptions()


def find_rain(paths: Paths, options: RainOptions = _NO_OPTIONS) -> Record:
    """All the rain in files, folders (with their subfolders) and globs, from headers alone.

    A file that is named must be rain. Others are skipped with a warning if they are not. Of an
    ensemble, `options.member` is read.
    """
    listing = _list(paths, options)
    if options.member is not None and not split_members(listing.layers)[1]:
        warn(f"Member {options.member} was asked for, but the rain is no ensemble. All is read.")
    return Record(listing.finish())


def find_members(paths: Paths, options: RainOptions = _NO_OPTIONS) -> dict[int | None, Record]:
    """As `find_rain`, but a record for each member by its number, whatever `options.member` is.

    Rain outside the ensemble, such as the observed rain before it, is in every record as the very
    same frames. Without an ensemble the only key is None.
    """
    listing = _list(paths, options)
    with _each_cause_once():
        return {number: Record(frames) for number, frames in listing.by_member().items()}


def _list(paths: Paths, options: RainOptions) -> "Listing":
    names = _names(paths)
    listing, skipped = Listing(options), []
    stations = options.stations and Path(options.stations).resolve()
    for path, named in expand(names).items():
        if stations and not named and path.resolve() == stations:
            continue
        try:
            listing.add(Source(path))
        except NotRain as error:
            if named:
                raise
            skipped.append(error)
    listing = listing.with_gauges_joined()
    if names and not listing.frames and not listing.layers:
        detail = skipped[0] if skipped else "Name the files that hold the rain."
        raise NotRain(f"There is no rain in {', '.join(map(str, names[:5]))}. {detail}")
    if skipped:
        warn(f"Skipped {len(skipped):,} file(s) without rain. The first is {skipped[0]}")
    return listing


@contextmanager
def _each_cause_once() -> Iterator[None]:
    """Or fifty members would each give the same warning about a file of their own."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InputWarning)
        yield
    causes: dict[str, warnings.WarningMessage] = {}
    for one in caught:
        causes.setdefault(str(one.message).split(": ", 1)[-1], one)
    for one in causes.values():
        warnings.warn(one.message, stacklevel=5)


def _names(paths: Paths) -> list[str | os.PathLike[str]]:
    if isinstance(paths, str | os.PathLike):
        return [paths]
    # Arrays and tables can be iterated too, but hold rain where paths are wanted.
    is_data = hasattr(paths, "dims") or hasattr(paths, "columns") or not isinstance(paths, Iterable)
    names = [paths] if is_data else list(paths)
    if wrong := [name for name in names if not isinstance(name, str | os.PathLike)]:
        raise InputError(
            f"Rain is opened from paths, not from a value of type {type(wrong[0]).__name__}. "
            "Give a file, folder or glob as a str or Path, or a list of them."
        )
    return cast(list[str | os.PathLike[str]], names)


def frames_in(path: Path, options: RainOptions = _NO_OPTIONS) -> list[Frame]:
    """The frames of one file, read alone."""
    return Listing.of([path], options).finish()


@dataclass
class Listing:
    """What the files hold. Layers and gauges become frames only once all of them are known."""

    options: RainOptions
    frames: list[Frame] = field(default_factory=list)
    layers: list[Layer] = field(default_factory=list)
    gauges: list[Path] = field(default_factory=list)

    @classmethod
    def of(cls, paths: Iterable[Path], options: RainOptions = _NO_OPTIONS) -> Self:
        """Raises `Truncated` if a file ends early, and `NotRain` if one is foreign."""
        listing = cls(options)
        for path in paths:
            listing.add(Source(path))
        return listing

    def times(self) -> list[np.datetime64]:
        """The starts and ends that the files state themselves. A list of stations has none."""
        times = [time for one in self.frames for time in (one.start, one.end)]
        times += [t for one in self.layers for t in (one.start, one.end) if t is not None]
        if self.gauges:
            from .gauges.frames import gauge_times

            times += gauge_times(self.gauges, self.options)
        return times

    def add(self, source: Source) -> None:
        # Readers are imported as needed: a job on JMA's GRIB2 loads neither xarray nor rasterio.
        head = None if source.path.is_dir() else _head(source)
        if head is None or head.startswith(_NETCDF):
            self._add_arrays(source, is_hdf5=head is not None and head.startswith(_HDF5))
        elif head.startswith(_GRIB):
            self._add_grib(source)
        elif head.startswith(_GZIP):
            self.add(source.inside(None))
        elif head[257:262] == b"ustar":
            self._add_members(source, source.tar_members())
        elif head.startswith(_ZIP) and not _is_for_gauges(source):  # a workbook is a zip too
            self._add_members(source, source.zip_members())
        elif head.startswith(_TIFF):
            from .grids.geotiff import geotiff_layers

            self.layers += geotiff_layers(source, self.options)
        elif _is_cut_short(head):
            raise truncated(source)
        elif _is_for_gauges(source):
            self.gauges.append(source.path)
        else:
            raise NotRain(
                f"{source}: is not a rain file. "
                "Give GRIB, NetCDF, HDF5, Zarr, GeoTIFF or a gauge table."
            )

    def finish(self) -> list[Frame]:
        """The frames, of an ensemble only those of the member that the options name."""
        shared, members = split_members(self.layers)
        check_choice(members, wanted := self.options.member)
        own = next((own for number, own in members.items() if wanted in (None, number)), [])
        return self._with_member(self._shared(shared), own)

    def by_member(self) -> dict[int | None, list[Frame]]:
        """Each member's frames, after those that all share. Without an ensemble the key is None."""
        layers, members = split_members(self.layers)
        shared = self._shared(layers)
        return {n: self._with_member(shared, own) for n, own in members.items()} or {None: shared}

    def with_gauges_joined(self) -> Self:
        if not self.gauges:
            return self
        from .gauges.frames import gauge_frames

        frames = self.frames + gauge_frames(self.gauges, self.options)
        return replace(self, frames=frames, gauges=[])

    def _shared(self, layers: list[Layer]) -> list[Frame]:
        return self.with_gauges_joined().frames + frames_of_layers(layers, self.options)

    def _with_member(self, shared: list[Frame], layers: list[Layer]) -> list[Frame]:
        own = frames_of_layers(layers, self.options)
        if shared and (undated := [frame.start for frame in own if frame.issued is None]):
            # Beside other rain a member is a forecast, and yields to what was observed.
            issued = min(undated)
            own = [replace(f, issued=issued) if f.issued is None else f for f in own]
        return shared + own

    def _add_arrays(self, source: Source, is_hdf5: bool) -> None:
        if is_hdf5:
            from .grids.odim import is_odim, odim_layers

            if is_odim(source):
                self.layers += odim_layers(source, self.options)
                return
        from .grids.netcdf.variables import cf_layers

        self.layers += cf_layers(source, self.options)

    def _add_grib(self, source: Source) -> None:
        with source.open() as stream:
            fields = list_fields(source, stream)
        if rain := [field for field in fields if jma.is_rain(field)]:
            self.frames += jma.jma_frames(rain)
        else:
            from .grids.grib.other_centres import grib_layers

            self.layers += grib_layers(source, self.options)

    def _add_members(self, archive: Source, members: list[Source]) -> None:
        has_rain, causes = False, []
        for member in members:
            try:
                if not is_skipped(member.file_name) and _head(member):
                    self.add(member)
                    has_rain = True
            except NotRain as error:
                causes.append(str(error))
        if not has_rain:
            raise NotRain(
                f"{archive}: no member is gridded rain. Unpack any gauge tables or Zarr stores "
                "first." + (f" The first is {causes[0]}" if causes else "")
            )


def _is_for_gauges(source: Source) -> bool:
    if any(source.layers):  # the gauge reader opens gzip, but neither tar nor zip
        return False
    from .gauges.frames import is_gauge_file

    return is_gauge_file(source.path, _head(Source(source.path)))


def _head(source: Source) -> bytes:
    with source.open() as stream:
        return stream.read(_HEAD)


def _is_cut_short(head: bytes) -> bool:
    """Whether a file is empty, only reserved so far, or ends within its signature or first
    tar header, whose name is padded with zeros."""
    signatures = (_GRIB, _GZIP, _ZIP, *_NETCDF, *_TIFF)
    in_tar_header = 100 < len(head) < 262 and head[99] == 0 and head[100:101].isdigit()
    return not any(head) or in_tar_header or any(s.startswith(head) for s in signatures)
