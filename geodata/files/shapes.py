"""Vector files of any format, encoding and CRS, as valid shapes in degrees."""

import codecs
import os
import re
import tempfile
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import TYPE_CHECKING

import numpy as np
import shapely

from ...kernels.arrays import Array
from .. import mesh
from ..errors import InputError, InputWarning, warn
from .listing import SHAPES, data_sets, is_hidden
from .sheets import decode, read_bytes, sheet_of
from .tables import Table, table_below

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

MAX_UNPACKED_BYTES = 8 << 30
JAPAN = shapely.box(122, 20, 154.1, 46)  # in degrees
_BYTE_FOR_BYTE = "ISO-8859-1"


def read_shapes(path: str | os.PathLike[str], crs: str | None = None) -> "GeoDataFrame":
    """The features of a file's one layer. Those without a shape are left out, with a warning.

    `crs` overrides the file's own.
    """
    path = Path(path)
    if not path.exists():
        raise InputError(f"{path} does not exist. Check the path.")
    (frame,) = (_read(file, path) for file in _unpacked(path, only_one=True))
    blank = frame.geometry.isna() | frame.geometry.is_empty
    if blank.all():
        raise InputError(f"{path} holds no shapes. Give a file of polygons or lines.")
    if blank.any():
        message = f"{path}: {blank.sum()} features have no readable shape and were left out."
        warnings.warn(message, InputWarning, stacklevel=2)
    frame = _in_degrees(_with_crs(frame[~blank].reset_index(drop=True), crs), path)
    shapes = shapely.force_2d(frame.geometry.to_numpy())
    # A line of no length counts as invalid too, but has nothing to repair.
    if (invalid := ~shapely.is_valid(shapes) & (shapely.get_dimensions(shapes) == 2)).any():
        shapes[invalid] = repaired(shapes[invalid])
        message = f"{path}: {invalid.sum()} polygons had invalid rings and were repaired."
        warnings.warn(message, InputWarning, stacklevel=2)
    return frame.set_geometry(shapes, crs=mesh.CRS)


def read_fields(path: Path) -> Iterator[Table]:
    """What is said of each feature, without its shape. A zip may hold several data sets."""
    for file in _unpacked(path, only_one=False):
        frame = _read(file, path, read_geometry=False)
        rows = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
        yield table_below(path, sheet_of([frame.columns, *rows], path), 0)


def repaired(polygons: Array) -> Array:
    """Valid polygons: overlapping parts are joined, and what has no area is dropped."""
    return np.asarray(shapely.make_valid(polygons, method="structure", keep_collapsed=False))


def _unpacked(path: Path, only_one: bool) -> Iterator[Path]:
    """The file itself, or each data set in a zip, which lasts until the next is asked for."""
    if path.suffix.lower() != ".zip":
        yield path
        return
    try:
        with zipfile.ZipFile(path) as archive:
            members = {PurePosixPath(entry.filename): entry for entry in archive.infolist()}
            chosen = _data_sets(list(members), path, only_one)
            stems = {name.with_suffix("") for name in chosen}
            parts = [name for name in members if name.name and name.with_suffix("") in stems]
            if sum(members[name].file_size for name in parts) > MAX_UNPACKED_BYTES:
                raise InputError(f"{path} holds over {MAX_UNPACKED_BYTES:,} bytes. Unpack it.")
            for data_set in chosen:
                with tempfile.TemporaryDirectory() as folder:
                    for name in parts:
                        if name.with_suffix("") == data_set.with_suffix(""):
                            # Under a plain name: Windows writes the members' names in cp932.
                            members[name].filename = f"shapes{name.suffix.lower()}"
                            archive.extract(members[name], folder)
                    yield Path(folder, f"shapes{data_set.suffix.lower()}")
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise InputError(f"{path} cannot be unpacked ({error}). Fetch it again.") from None


def _data_sets(names: list[PurePosixPath], path: Path, only_one: bool) -> list[PurePosixPath]:
    """Those in the first of the formats that the zip holds."""
    names = [name for name in names if not is_hidden(name)]
    found = next(filter(None, (data_sets(names, [suffix]) for suffix in SHAPES)), None)
    if found is None:
        raise InputError(f"{path} holds no Shapefile, GeoPackage or GeoJSON. Check the file.")
    if only_one and len(found) > 1:
        listed = ", ".join(name.name for name in found[:5])
        raise InputError(f"{path} holds several data sets: {listed}. Unpack it and name one.")
    return found


def _read(file: Path, shown: Path, read_geometry: bool = True) -> "GeoDataFrame":
    import pyogrio
    from pyogrio.errors import DataLayerError, DataSourceError

    # GDAL takes GeoJSON for UTF-8 and believes a Shapefile's .cpg. Here the bytes decide.
    suffix = file.suffix.lower()
    source = decode(read_bytes(file), shown).encode() if suffix.endswith("json") else file
    encoding = _BYTE_FOR_BYTE if suffix in (".shp", ".dbf") or file.is_dir() else None
    try:
        with warnings.catch_warnings(action="ignore"):  # GDAL's, about what is repaired here
            layers = [
                name for name, kind in pyogrio.list_layers(source) if kind or not read_geometry
            ]
            if len(layers) != 1:
                raise InputError(
                    f"{shown} has {len(layers)} layers of shapes, where one is needed. "
                    f"Save {' or '.join(layers[:5]) or 'the shapes'} as a file of its own."
                )
            layer = layers[0] if source is file else None
            frame = pyogrio.read_dataframe(
                source, layer, encoding, read_geometry=read_geometry, on_invalid="fix"
            )
    except (DataLayerError, DataSourceError, UnicodeError, shapely.errors.ShapelyError) as error:
        cause = re.sub(r"'.*' ", "", str(error).partition(";")[0]).rstrip(".")
        raise InputError(
            f"{shown} cannot be read as shapes ({cause}). "
            "Give a GeoPackage, GeoJSON, or a Shapefile with its .shx, .dbf and .prj."
        ) from None
    return _decoded(frame, shown) if encoding else frame


def _decoded(frame: "GeoDataFrame", path: Path) -> "GeoDataFrame":
    """Text that was read byte for byte, in the first encoding that fits all of it."""
    columns = [name for name in frame if frame[name].dtype.name in ("object", "str", "string")]
    texts = {*frame.columns, *(text for name in columns for text in frame[name].dropna())}
    for encoding in ("utf-8", "cp932"):
        decoder = codecs.getincrementaldecoder(encoding)  # a field may end within a character
        try:
            meant = {text: decoder().decode(text.encode(_BYTE_FOR_BYTE)) for text in texts}
        except UnicodeError:
            continue
        for name in columns:
            frame[name] = frame[name].map(meant)
        return frame.rename(columns=meant)
    message = f"{path}: its text is neither UTF-8 nor cp932, and was read as Latin-1."
    warnings.warn(message, InputWarning, stacklevel=4)
    return frame


def _with_crs(frame: "GeoDataFrame", crs: str | None) -> "GeoDataFrame":
    from pyproj.exceptions import CRSError

    try:
        return frame if crs is None else frame.set_crs(crs, allow_override=True)
    except CRSError:
        raise InputError(f"{crs!r} is not a CRS. Give a code such as EPSG:6668.") from None


def _in_degrees(frame: "GeoDataFrame", path: Path) -> "GeoDataFrame":
    if frame.crs is None and JAPAN.covers(shapely.MultiPoint(frame.total_bounds.reshape(2, 2))):
        warn(
            f"{path} has no .prj, but its coordinates are degrees in Japan, so they were taken as "
            "JGD2000 or JGD2011. On the old Tokyo datum they would be about 450 m off."
        )
        frame = frame.set_crs(mesh.CRS)
    if frame.crs is None or not (frame.crs.is_geographic or frame.crs.is_projected):
        raise InputError(
            f"{path} has no coordinate reference system (CRS). "
            "Put a Shapefile's .prj beside it, or assign the CRS in a GIS and save it again. "
            "For --areas, --areas-crs also settles it."
        )
    # By way of WGS 84, which is JGD2011 to a metre: every datum has a known shift to it.
    frame = frame.to_crs("EPSG:4326")
    west, south, east, north = frame.total_bounds
    if not (-180 <= west <= east <= 180 and -90 <= south <= north <= 90):
        raise InputError(
            f"{path} has coordinates that do not fit its CRS: they may be in metres, or have "
            "latitude first. Assign the right CRS in a GIS and save it again."
        )
    return frame
