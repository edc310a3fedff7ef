"""Warning areas from a file of polygons: one row and one shape for each code."""

import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from ...kernels.arrays import Array
from ..errors import InputError, InputWarning, warn
from ..files.listing import SHAPES, Names, find_files, named
from ..files.shapes import read_shapes
from ..files.tables import column_name
from ..files.typed_values import parse_code, plain
from .area_codes import CITIES_WITH_WARDS, OFFICE_OF, PREFECTURE_NAMES, city_of, municipal_codes
from .contents import AREA_COLUMNS

# Beside each field's own name: JMA's, 国土数値情報 N03's, and what people call it. Best first.
_ALIASES = {
    "code": (
        "area_code", "regioncode", "二次細分区域コード", "n03_007", "行政区域コード",
        "市区町村コード", "市町村コード", "全国地方公共団体コード", "団体コード", "citycode",
        "city_code", "jcode", "adm_code", "コード",
    ),
    "name": (
        "area_name", "cityname", "city_name", "regionname", "n03_004", "市区町村名", "市町村名",
        "市町村等", "名称", "名前",
    ),
    "name_en": ("enname",),
    "group_code": ("matomeareacode",),
    "group_name": ("matomeareaname",),
    "district_code": ("firstareacode",),
    "district_name": ("firstareaname",),
    "prefecture_code": ("prefcode",),
    "prefecture_name": ("prefname", "pref_name", "n03_001", "都道府県名"),
}  # fmt: skip
# The census (e-Stat) gives a municipal code in two parts, of 2 and 3 digits.
_CODE_PARTS = (
    ("pref", "city"),
    ("ken", "city"),
    ("都道府県コード", "市区町村コード"),
    ("都道府県コード", "市町村コード"),
)
_HARBOUR = "8154"  # its HCODE for a district that is water
_UNASSIGNED = "所属未定地"  # land that belongs to no municipality yet


def read_areas(
    names: Names,
    select: Sequence[str] = (),
    *,
    code_column: str | None = None,
    name_column: str | None = None,
    crs: str | None = None,
) -> tuple[pd.DataFrame, Array]:
    """The areas whose codes start with any of `select`, sorted by code, and their polygons."""
    paths = find_files(names, (*SHAPES, ".zip"), "areas")
    each = [_read(path, crs, {"code": code_column, "name": name_column}) for path in paths]
    rows = pd.concat([rows for rows, _ in each], ignore_index=True)
    shapes = np.concatenate([shapes for _, shapes in each])
    rows, shapes = select_areas(rows, shapes, select, named(paths))
    _check_names(rows, named(paths))
    by_code = rows.replace("", None).groupby("code")
    areas = by_code.first().fillna("").reset_index().astype(str)
    areas["name"] = areas["name"].mask(areas["name"] == "", areas["code"])
    parts = (shapes[by_code.indices[code]] for code in areas["code"])
    merged = [part[0] if len(part) == 1 else shapely.union_all(part) for part in parts]
    return areas[list(AREA_COLUMNS)], np.array(merged, object)


def _read(path: Path, crs: str | None, chosen: dict[str, str | None]) -> tuple[pd.DataFrame, Array]:
    frame = read_shapes(path, crs)
    shapes = _polygons(frame.geometry.to_numpy(), path)
    fields = pd.DataFrame(frame.drop(columns=frame.geometry.name))
    if "HCODE" in fields:
        is_land = (_text(fields["HCODE"]) != _HARBOUR).to_numpy()
        fields, shapes = fields[is_land], shapes[is_land]
    fields, code = _with_whole_code(fields, chosen["code"])
    rows = _rows(fields, path, chosen | {"code": code})
    usable = (rows["code"] != "") & (rows["name"] != _UNASSIGNED) & ~shapely.is_empty(shapes)
    if not usable.any():
        raise InputError(f"{path} has no polygon with a code. Name the column with --code-column.")
    if not usable.all():
        message = f"{path}: {(~usable).sum()} features with no area code or no area were left out."
        warnings.warn(message, InputWarning, stacklevel=2)
    return _with_prefectures(_with_jma_codes(rows[usable])), shapes[usable]


def select_areas(
    areas: pd.DataFrame, polygons: Array, select: Sequence[str], source: str
) -> tuple[pd.DataFrame, Array]:
    """Those whose codes start with any of `select`; all of them if it is empty."""
    chosen = np.full(len(areas), not select)
    for prefix in select:
        matches = areas["code"].str.startswith(plain(prefix).strip()).to_numpy(bool)
        if not matches.any():
            raise InputError(
                f"{source} has no area whose code starts with {prefix}. Its codes run from "
                f"{areas['code'].min()} to {areas['code'].max()}: correct --select."
            )
        chosen |= matches
    return areas[chosen].reset_index(drop=True), polygons[chosen]


def _polygons(shapes: Array, path: Path) -> Array:
    is_area = shapely.get_dimensions(shapes) == 2
    if not is_area.any():
        raise InputError(f"{path} holds lines or points. Areas need a file of polygons.")
    shapes = np.where(is_area, shapes, shapely.Polygon())
    mixed = shapely.get_type_id(shapes) == shapely.GeometryType.GEOMETRYCOLLECTION
    shapes[mixed] = shapely.buffer(shapes[mixed], 0)  # keeps the polygons alone
    return shapes


def _with_whole_code(fields: pd.DataFrame, given: str | None) -> tuple[pd.DataFrame, str | None]:
    """With a municipality's 3 digits joined to its prefecture's 2; and the column of the code."""
    by_name = {column_name(str(name)): name for name in fields}
    for first, last in _CODE_PARTS:
        others = {"code", *_ALIASES["code"]} - {last}
        is_wanted = column_name(given) == last if given else others.isdisjoint(by_name)
        if is_wanted and first in by_name and last in by_name:
            prefecture, city = _text(fields[by_name[first]]), _text(fields[by_name[last]])
            is_whole = prefecture.str.fullmatch(r"\d\d?") & city.str.fullmatch(r"\d{1,3}")
            if is_whole.any():
                code = (prefecture.str.zfill(2) + city.str.zfill(3)).where(is_whole, "")
                return fields.assign(**{str(by_name[last]): code}), last
    return fields, given


def _rows(fields: pd.DataFrame, path: Path, chosen: dict[str, str | None]) -> pd.DataFrame:
    """AREA_COLUMNS as text. Codes are digits, still without the zeros that they may have lost."""
    by_name = {column_name(str(name)): name for name in fields}
    listed = ", ".join(map(str, fields)) or "none"
    rows = pd.DataFrame("", fields.index, list(AREA_COLUMNS))
    for field in AREA_COLUMNS:
        given = chosen.get(field)
        aliases = [column_name(given)] if given else [field, *_ALIASES[field]]
        found = [_text(fields[by_name[alias]]) for alias in aliases if alias in by_name]
        if not found and (given or field == "code"):
            raise InputError(
                f"{path} has no column {given or 'of area codes'}. Its columns are: {listed}. "
                f"Name the right one with --{field}-column."
            )
        if field == "code" and any(not other.equals(found[0]) for other in found):
            names = " and ".join(str(by_name[alias]) for alias in aliases if alias in by_name)
            raise InputError(f"{path}: both {names} may be the code. Choose with --code-column.")
        if found:
            rows[field] = found[0]
    digits = {word: _digits(word, path) for word in rows["code"].unique()}
    if 0 < max(map(len, digits.values()), default=0) < 4:
        warn(
            f"{path}: the area codes have at most 3 digits, so they name no prefecture and match "
            "none of JMA's. If they should, name another column with --code-column."
        )
    return rows.assign(code=rows["code"].map(digits))


def _text(column: "pd.Series[Any]") -> "pd.Series[str]":
    text = column.astype(str).where(column.notna(), "").str.strip()
    return text.str.removesuffix(".0")  # a column of whole numbers with a gap is read as floats


def _digits(word: str, path: Path) -> str:
    try:
        code = parse_code(word, 7)
    except ValueError:
        raise InputError(
            f"{path}: {word!r} is not an area code, which has JMA's 7 digits or a "
            "municipality's 5. Name the right column with --code-column."
        ) from None
    return code[-len(plain(word)) :]


def _with_jma_codes(rows: pd.DataFrame) -> pd.DataFrame:
    """Seven digits. Wards that came with municipal codes become their city."""
    municipal = municipal_codes(rows["code"].unique().tolist())
    if municipal is None:
        return rows.assign(code=rows["code"].str.zfill(7))
    own = rows["code"].map(municipal)
    city = own.map({code: city_of(code) for code in municipal.values()})
    return rows.assign(
        code=city + "00",
        name=city.map(CITIES_WITH_WARDS).fillna(rows["name"]),
        name_en=rows["name_en"].where(city == own, ""),
    )


def _with_prefectures(rows: pd.DataFrame) -> pd.DataFrame:
    """Six-digit parents, and the prefecture that a code implies where the file gives no office."""
    rows = rows.copy()
    for column in ("group_code", "district_code", "prefecture_code"):
        rows[column] = rows[column].str.zfill(6).where(rows[column].str.len() >= 5, "")
    implied = (rows["code"].str[:2] + "0000").where(rows["code"].str[:2].between("01", "47"), "")
    rows["prefecture_code"] = rows["prefecture_code"].where(rows["prefecture_code"] != "", implied)
    usual = rows["prefecture_code"].map(PREFECTURE_NAMES).fillna("")
    rows["prefecture_name"] = rows["prefecture_name"].where(rows["prefecture_name"] != "", usual)
    for part, office in OFFICE_OF.items():
        rows.loc[rows["prefecture_code"] == part, ["prefecture_code", "prefecture_name"]] = office
    return rows


def _check_names(rows: pd.DataFrame, path: str) -> None:
    pairs = rows.loc[rows["name"] != "", ["code", "name"]].drop_duplicates()
    if len(clashing := pairs[pairs["code"].duplicated(keep=False)]):
        code = clashing["code"].iloc[0]
        first, second, *_ = clashing.loc[clashing["code"] == code, "name"]
        warnings.warn(
            f"{path}: features of different names share a code and were merged, such as {first} "
            f"and {second} under {code}. If that is wrong, see --code-column and --name-column.",
            InputWarning,
            stacklevel=3,
        )
