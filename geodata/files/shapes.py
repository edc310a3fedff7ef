"""Vector files of any format, encoding and CRS, as valid shapes in degrees."""

import codecs
import os
import re
import tempfile
import warnings
import zipfile
import zlib
from pathlib import Path, PurePosixPath
from typing import TYPE_CHECKING

import numpy as np
import shapely

from ...kernels.arrays import Array
from .. import mesh
from ..errors import InputError, InputWarning
from .sheets import decode, read_bytes

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

MAX_UNPACKED_BYTES = 8 << 30
_ZIPPED = (".shp", ".gpkg", ".geojson", ".json", ".fgb")  # the first of these that a zip holds
_BYTE_FOR_BYTE = "ISO-8859-1"


def read_shapes(path: str | os.PathLike[str], crs: str | None = None) -> "GeoDataFrame":
    """The features of a file's one layer. Those without a shape are left out, with a warning.

    `crs` overrides the file's own.
    """
    path = Path(path)
    if not path.exists():
        raise InputError(f"{path} does not exist. Check the path.")
    if path.suffix.lower() == ".zip":
        with tempfile.TemporaryDirectory() as folder:
            frame = _read(_unzip(path, Path(folder)), path)
    else:
        frame = _read(path, path)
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


def repaired(polygons: Array) -> Array:
    """Valid polygons: overlapping parts are joined, and what has no area is dropped."""
    return np.asarray(shapely.make_valid(polygons, method="structure", keep_collapsed=False))


def _unzip(path: Path, folder: Path) -> Path:
    """Unpack the one data set under a plain name: Windows writes the members' names in cp932."""
    try:
        with zipfile.ZipFile(path) as archive:
            members = {PurePosixPath(entry.filename): entry for entry in archive.infolist()}
            chosen = _data_set([name for name in members if not name.name.startswith(".")], path)
            parts = [name for name in members if name.with_suffix("") == chosen.with_suffix("")]
            if sum(members[name].file_size for name in parts) > MAX_UNPACKED_BYTES:
                raise InputError(f"{path} holds over {MAX_UNPACKED_BYTES:,} bytes. Unpack it.")
            for name in parts:
                members[name].filename = f"shapes{name.suffix.lower()}"
                archive.extract(members[name], folder)
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise InputError(f"{path} cannot be unpacked ({error}). Fetch it again.") from None
    return folder / f"shapes{chosen.suffix.lower()}"


def _data_set(names: list[PurePosixPath], path: Path) -> PurePosixPath:
    # 国土数値情報 N03 comes with a second copy, dissolved to prefectures.
    names = [name for name in names if not name.stem.endswith(("_prefecture", "_subprefecture"))]
    for suffix in _ZIPPED:
        found = [name for name in names if name.suffix.lower() == suffix]
        if len(found) > 1:
            listed = ", ".join(name.name for name in found[:5])
            raise InputError(f"{path} holds several data sets: {listed}. Unpack it and name one.")
        if found:
            return found[0]
    raise InputError(f"{path} holds no Shapefile, GeoPackage or GeoJSON. Check the file.")


def _read(file: Path, shown: Path) -> "GeoDataFrame":
    import pyogrio
    from pyogrio.errors import DataLayerError, DataSourceError

    # GDAL takes GeoJSON for UTF-8 and believes a Shapefile's .cpg. Here the bytes decide.
    suffix = file.suffix.lower()
    source = decode(read_bytes(file), shown).encode() if suffix.endswith("json") else file
    encoding = _BYTE_FOR_BYTE if suffix in (".shp", ".dbf") or file.is_dir() else None
    try:
        with warnings.catch_warnings(action="ignore"):  # GDAL's, about what is repaired here
            layers = [name for name, kind in pyogrio.list_layers(source) if kind is not None]
            if len(layers) != 1:
                raise InputError(
                    f"{shown} has {len(layers)} layers of shapes, where one is needed. "
                    f"Save {' or '.join(layers[:5]) or 'the shapes'} as a file of its own."
                )
            layer = layers[0] if source is file else None
            frame = pyogrio.read_dataframe(source, layer, encoding, on_invalid="fix")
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
    if frame.crs is None or not (frame.crs.is_geographic or frame.crs.is_projected):
        raise InputError(
            f"{path} has no coordinate reference system (CRS). "
            "Put a Shapefile's .prj beside it, or assign the CRS in a GIS and save it again. "
            "For --areas, --areas-crs also settles it: JMA's boundaries are in EPSG:6668."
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
