"""From files to frames. A file is known by its content, never its name."""

import os
import warnings
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

import numpy as np

from ..errors import InputWarning
from .frame import Frame, RainOptions
from .grids.grib import jma
from .grids.grib.sections import list_fields
from .grids.series import Layer, frames_of_layers
from .paths import Paths, expand
from .record import Record
from .source import NotRain, Source, truncated

_HEAD = 4096  # bytes that tell a file's kind
_GRIB, _GZIP = b"GRIB", b"\x1f\x8b"
_NETCDF = (b"\x89HDF\r\n\x1a\n", b"CDF\x01", b"CDF\x02", b"CDF\x05")
_TIFF = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_NO_OPTIONS = RainOptions()


def find_rain(paths: Paths, options: RainOptions = _NO_OPTIONS) -> Record:
    """All the rain in files, folders (with their subfolders) and globs, from headers alone.

    A file that is named must be rain. Others are skipped with a warning if they are not.
    """
    names = [paths] if isinstance(paths, str | os.PathLike) else list(paths)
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
    frames = listing.finish()
    if names and not frames:
        detail = skipped[0] if skipped else "Name the files that hold the rain."
        raise NotRain(f"There is no rain in {', '.join(map(str, names[:5]))}. {detail}")
    if skipped:
        message = f"Skipped {len(skipped):,} file(s) without rain. The first is {skipped[0]}"
        warnings.warn(message, InputWarning, stacklevel=2)
    return Record(frames)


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
            from .grids.netcdf.variables import cf_layers

            self.layers += cf_layers(source, self.options)
        elif head.startswith(_GRIB):
            self._add_grib(source)
        elif head.startswith(_GZIP):
            self.add(source.inside(None))
        elif head[257:262] == b"ustar":
            self._add_tar(source)
        elif head.startswith(_TIFF):
            from .grids.geotiff import geotiff_layers

            self.layers += geotiff_layers(source, self.options)
        elif _is_cut_short(head):
            raise truncated(source)
        else:
            self._add_gauges(source)

    def finish(self) -> list[Frame]:
        frames = self.frames + frames_of_layers(self.layers, self.options)
        if self.gauges:
            from .gauges.frames import gauge_frames

            frames += gauge_frames(self.gauges, self.options)
        return frames

    def _add_grib(self, source: Source) -> None:
        with source.open() as stream:
            fields = list_fields(source, stream)
        if rain := [field for field in fields if jma.is_rain(field)]:
            self.frames += jma.jma_frames(rain)
        else:
            from .grids.grib.other_centres import grib_layers

            self.layers += grib_layers(fields, self.options)

    def _add_tar(self, source: Source) -> None:
        has_rain = False
        for member in source.members():
            with suppress(NotRain):
                if not member.file_name.startswith(".") and _head(member):
                    self.add(member)
                    has_rain = True
        if not has_rain:
            raise NotRain(f"{source}: no member is gridded rain. Unpack any gauge tables first.")

    def _add_gauges(self, source: Source) -> None:
        head = _head(Source(source.path))
        if not any(source.layers):  # the gauge reader opens gzip, but not tar
            from .gauges.frames import is_gauge_file

            if is_gauge_file(source.path, head):
                self.gauges.append(source.path)
                return
        raise NotRain(
            f"{source}: is not a rain file. Give GRIB2, NetCDF, Zarr, GeoTIFF or a gauge table"
            + (", and unpack a zip first." if head.startswith(b"PK") else ".")
        )


def _head(source: Source) -> bytes:
    with source.open() as stream:
        return stream.read(_HEAD)


def _is_cut_short(head: bytes) -> bool:
    """Whether a file is empty, only reserved so far, or ends within its signature or first
    tar header, whose name is padded with zeros."""
    signatures = (_GRIB, _GZIP, *_NETCDF, *_TIFF)
    in_tar_header = 100 < len(head) < 262 and head[99] == 0 and head[100:101].isdigit()
    return not any(head) or in_tar_header or any(s.startswith(head) for s in signatures)
