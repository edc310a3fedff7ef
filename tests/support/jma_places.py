"""Routes for the stand-in: areas, criteria, terrain, land use and official warnings.

    office = serve(stand_in, tiny())            # or gifu(samples), at real size
    office.issue("2120100", "landslide", 3)     # at times.clock(); level 0 lifts

`tiny()` is an invented island that answers to "gifu". All criteria here are synthetic.
"""

import io
import re
import tempfile
import zipfile
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import geopandas
import numpy as np
import pandas as pd
import shapely
from PIL import Image

from amadoi.geodata import mesh, times
from amadoi.geodata.coverage import cover
from amadoi.geodata.mesh import Window
from amadoi.geodata.region.contents import AREA_COLUMNS
from amadoi.geodata.region.land import values_at
from amadoi.geodata.services.jma_criteria import slug_of

BOSAI = "https://www.jma.go.jp/bosai"
KIJUN = "https://www.jma.go.jp/jma/kishou/know/kijun"
KSJ = "https://nlftp.mlit.go.jp/ksj/gml/data"
GSI = "https://cyberjapandata.gsi.go.jp/xyz/dem_png"
GIS = "https://www.data.jma.go.jp/developer/gis"
KINDS = ("1_1", "1_2", "1_3", "1_4", "2_1", "2_2", "2_3")
NAMES = {
    5: "レベル５大雨特別警報",
    4: "レベル４大雨危険警報",
    3: "レベル３大雨警報",
    2: "レベル２大雨注意報",
}
SURFACE = {5: 40, 4: 28, 3: 16, 2: 9}
SOIL = {"2_1": 320, "2_2": 190, "2_3": 120}  # without rain; the lines fall by 0.5 for each mm
CODES = {
    "heavy_rain": ("VPWW55", {2: "10", 3: "03", 4: "43", 5: "33"}),
    "landslide": ("VPWW56", {2: "29", 3: "09", 4: "49", 5: "39"}),
}


@dataclass(eq=False)
class Country:
    areas: pd.DataFrame  # AREA_COLUMNS
    polygons: np.ndarray
    terrain: tuple
    urban: tuple
    rivers: pd.DataFrame  # cell, number, name, km2


@cache
def tiny():
    """A valley that falls westward from Nagano through three areas of Gifu, and two far isles."""
    places = [
        ("2120100", "川下市", "210000", "岐阜県", (136.65, 35.45, 136.7, 35.55)),
        ("2120200", "川中市", "210000", "岐阜県", (136.7, 35.45, 136.75, 35.55)),
        ("2120300", "川上町", "210000", "岐阜県", (136.75, 35.45, 136.8, 35.55)),
        ("2020100", "奥山村", "200000", "長野県", (136.8, 35.45, 137.1, 35.55)),
        ("2320100", "沖島町", "230000", "愛知県", (137.5, 34.8, 137.55, 34.85)),
        ("4721400", "遠島市", "473000", "宮古島地方", (122.9, 24.4, 122.95, 24.45)),
    ]
    rows = [
        (
            code,
            name,
            f"Town {code}",
            f"{office[:4]}11",
            "谷筋",
            f"{office[:4]}10",
            "南部",
            office,
            of,
        )
        for code, name, office, of, _ in places
    ]
    polygons = np.array([shapely.box(*place[-1]) for place in places])
    zone, cells, km2 = cover(polygons)
    zone, cells = zone[km2 > 0.1], cells[km2 > 0.1]
    lat, lon = mesh.centres(cells)
    valley = 5 + 1000 * (lon - 136.65) + 3000 * abs(lat - 35.504)
    window = Window.around(cells)
    terrain = window.unpack(cells, np.where(zone < 4, valley, 20).astype(np.float32))
    urban = window.unpack(cells, np.where(zone == 0, 0.6, 0.1).astype(np.float32))
    bed = abs(lat - 35.504) < 0.002
    rivers = {
        "cell": cells[bed],
        "number": 85001001,
        "name": "大川",
        "km2": 950 * (137.11 - lon[bed]),
    }
    areas = pd.DataFrame(rows, columns=AREA_COLUMNS)
    return Country(areas, polygons, (window, terrain), (window, urban), pd.DataFrame(rivers))


@cache
def gifu(samples, bounds=(135.0, 34.0, 139.0, 37.4), rivers="tokai-rivers.geojson"):
    """The real areas, terrain and rivers of central Japan. Outlines are as coarse as JMA's map."""
    from amadoi.geodata.files.rasters import read_terrain, read_urban
    from amadoi.geodata.region.boundaries import read_areas
    from amadoi.geodata.rivers.build import build_drainage

    areas, polygons = read_areas(samples / "geo/areas.gpkg")
    near = shapely.intersects(polygons, shapely.box(*bounds))
    areas, polygons = areas[near].reset_index(drop=True), shapely.simplify(polygons[near], 0.003)
    window = Window.covering(*shapely.total_bounds(polygons))
    terrain = read_terrain(samples / "geo/elevation.tif", window)
    urban = read_urban(samples / "geo/urban.tif", window)
    cells = np.unique(cover(polygons)[1])
    drained = build_drainage(cells, window, terrain, rivers=samples / "geo" / rivers)
    net = drained.network
    system = np.searchsorted(net.systems, np.arange(len(net)), "right")
    reaches = pd.DataFrame(
        {"cell": drained.cells[net.cell], "name": net.river_name, "km2": net.catchment_km2}
        | {"system": system, "river": net.river}
    )[net.is_river]
    # As JMA does, number the systems, and in each a river before its tributaries.
    size = reaches.groupby(["system", "river"])["km2"].transform("max") + reaches["river"] * 1e-9
    rank = size.groupby(reaches["system"]).rank(method="dense", ascending=False).astype(int)
    reaches["number"] = (80000 + pd.factorize(reaches["system"])[0]) * 1000 + rank
    return Country(areas, polygons, (window, terrain), (window, urban), reaches[rank < 1000])


def serve(stand_in, country):
    """Add all the routes, and return the `Offices` that issue its warnings."""
    stand_in.add(f"{BOSAI}/common/const/area.json", area_tree(country))
    for pattern, answer in {
        f"{BOSAI}/common/const/geojson/class20s*.json": outlines,
        f"{GIS}/20260226_AreaInformationCity_weather_GIS.zip": gis_zip,
        f"{KIJUN}/*.html": criteria_page,
        f"{KIJUN}/*.csv": criteria_table,
        f"{KSJ}/G04-a/G04-a-11/G04-a-11_*-jgd_GML.zip": terrain_zip,
        f"{KSJ}/L03-a/L03-a-21/L03-a-21_*-jgd2011_GML.zip": land_use_zip,
        f"{KSJ}/W05/*_GML.zip": rivers_zip,
        f"{GSI}/*.png": elevation_tile,
    }.items():
        stand_in.add(pattern, lambda url, answer=answer: answer(country, url))
    links = (f"gis/{day}_AreaInformationCity_weather_GIS.zip" for day in (20241128, 20260226))
    stand_in.add(f"{GIS}.html", page(links))
    offices = Offices(country.areas)
    stand_in.add(f"{BOSAI}/warning/data/r8/*.json", offices.answer)
    return offices


class Offices:
    """JMA's warnings in force. Until the first `issue`, all has been calm for an hour."""

    def __init__(self, areas):
        self.office = dict(zip(areas["code"], areas["prefecture_code"], strict=True))
        self.levels, self.before, self.times = {}, {}, {}

    def issue(self, area, hazard, level, time=None):
        self.before = dict(self.levels)
        self.levels[area, hazard] = level
        self.times[self.office[area], hazard] = times.clock() if time is None else time

    def answer(self, url):
        office = url[-11:-5]
        areas = [area for area, its in self.office.items() if its == office]
        return [self.report(office, hazard, areas) for hazard in CODES] if areas else None

    def report(self, office, hazard, areas):
        time = self.times.setdefault((office, hazard), times.clock() - times.HOUR)
        items = [{"areaCode": area, "kinds": [self.kind(area, hazard)]} for area in areas]
        return {
            "controlDatetime": f"{time}Z",
            "reportDatetime": times.show_time(time),
            "infoType": "発表",
            "warning": {"class20Items": items},
            "dataTypeCode": CODES[hazard][0],
        }

    def kind(self, area, hazard):
        now, before = (levels.get((area, hazard), 0) for levels in (self.levels, self.before))
        if not now and not before:
            return {"status": "発表警報・注意報はなし"}
        status = (
            {1: "発表", 0: "継続", -1: "警報から注意報"}[np.sign(now - before)] if now else "解除"
        )
        return {"code": CODES[hazard][1][now or before], "status": status}


def area_tree(country):
    tree = {"offices": {}, "class10s": {}, "class15s": {}, "class20s": {}}
    for (
        code,
        name,
        english,
        group,
        of_group,
        district,
        of_district,
        office,
        of,
    ) in country.areas.to_numpy().tolist():
        tree["class20s"][code] = {"name": name, "enName": english, "parent": group}
        tree["class15s"][group] = {"name": of_group, "parent": district}
        tree["class10s"][district] = {"name": of_district, "parent": office}
        tree["offices"][office] = {"name": of, "parent": "010400"}
    return tree


@cache
def outlines(country, url):
    """Each of the ten files also has the one feature that is no area."""
    key, codes = re.search(r"(\d+)\.json", url)[1], country.areas["code"]
    chosen = codes == key if len(key) > 1 else codes.index % 10 == int(key)
    shapes = dict(zip(codes[chosen], country.polygons[chosen], strict=True))
    if len(key) == 1:
        shapes["hoppo"] = shapely.box(147, 44.5, 147.1, 44.6)
    features = [
        {"type": "Feature", "properties": {"code": code}, "geometry": rounded.__geo_interface__}
        for code, shape in shapes.items()
        for rounded in [shapely.transform(shape, lambda points: points.round(4))]
    ]
    return {"type": "FeatureCollection", "features": features} if features else None


def page(links):
    return "<!DOCTYPE html><body>" + "".join(f'<a href="{link}">表</a>' for link in links)


def criteria_page(_, url):
    slug = url.rpartition("/")[2].removesuffix(".html")
    return page(f"{slug}/{kind}_{slug}.csv" for kind in KINDS)


@cache
def members(country, slug):
    """Each cell of each area, with its rivers. One without has a number that ends in 000."""
    own = (country.areas["prefecture_code"].map(slug_of) == slug).to_numpy()
    if not own.any():
        return None
    zone, cell, _ = cover(country.polygons[own])
    rows = pd.DataFrame({"area": country.areas["code"].to_numpy()[own][zone], "cell": cell})
    rows = rows.merge(country.rivers, on="cell", how="left")
    number = rows["number"].fillna(85001000).astype(int)
    return rows.assign(number=number, code=mesh.to_code(rows["cell"].to_numpy()))


@cache
def criteria_table(country, url):
    kind, slug = re.search(r"/(\d_\d)_([a-z]+)\.csv", url).groups()
    if (rows := members(country, slug)) is None:
        return None
    rows = rows if kind in ("1_2", "1_4") else rows.drop_duplicates(["area", "cell"])
    table = {"二次細分区域コード": rows["area"].astype(int), "格子番号": rows["code"]}
    if kind == "1_1":
        table |= {f"{NAMES[n]}の表面雨量指数基準値": value for n, value in SURFACE.items()}
    if kind == "1_2":
        table |= {"河川番号": rows["number"], "河川名": rows["name"]}
        for n, name in NAMES.items():
            basin = ((3 + np.sqrt(rows["km2"])) * n / 3).round(1).fillna(-1)
            table[f"{name}の流域雨量指数基準値"] = basin
            if n < 4:
                table[f"{name}の複合基準における流域雨量指数基準値"] = "－"
                table[f"{name}の複合基準における表面雨量指数基準値"] = "－"
    if kind == "1_4":
        table["河川番号"] = rows["number"]
    head, *lines = pd.DataFrame(table).to_csv(index=False).splitlines()
    if kind in SOIL:
        head = head.replace("ー", "−") + "".join(
            f",60分雨量{mm}ミリの時の土壌雨量指数" for mm in range(151)
        )
        line = "".join(f",{SOIL[kind] - mm // 2}" for mm in range(151))
        lines = [row + line for row in lines]
    repeated = lines[:1] if kind == "1_2" else []
    return "\r\n".join(["# 合成した基準値", head, *lines, *repeated, ""]).encode("cp932")


def zipped(name, fields, shapes, crs="EPSG:6668", encoding="cp932"):
    packed = io.BytesIO()
    with tempfile.TemporaryDirectory() as folder, zipfile.ZipFile(packed, "w", 8) as archive:
        frame = geopandas.GeoDataFrame(fields, geometry=shapes, crs="EPSG:6668")
        frame.to_file(Path(folder, "a.shp"), encoding=encoding)
        for suffix in (".shp", ".shx", ".dbf", *[".prj"] * bool(crs)):
            archive.write(Path(folder, "a" + suffix), name + suffix)
    return packed.getvalue()


@cache
def gis_zip(country, _):
    fields = {"regioncode": country.areas["code"], "name": country.areas["name"]}
    return zipped("気象警報等/市町村等（気象警報等）", fields, country.polygons, None, "utf-8")


def sheet_at(country, url):
    """The sheet's number, and its cells with their codes and squares; None for open sea."""
    sheet = int(re.search(r"_(\d{4})-", url)[1])
    cells = Window.around(mesh.from_code([sheet * 10_000, sheet * 10_000 + 7799])).cells()
    if np.isnan(values_at(country.terrain, cells)).all():
        return None
    lat, lon = mesh.centres(cells)
    squares = shapely.box(lon - 1 / 160, lat - 1 / 240, lon + 1 / 160, lat + 1 / 240)
    return sheet, cells, mesh.to_code(cells).astype(str), squares


@cache
def terrain_zip(country, url):
    if not (found := sheet_at(country, url)):
        return None
    sheet, cells, codes, squares = found
    heights = [f"{h:.1f}".replace("nan", "unknown") for h in values_at(country.terrain, cells)]
    name = f"G04-a-11_{sheet}-jgd_ElevationAndSlopeAngleTertiaryMesh"
    return zipped(name, {"G04a_001": codes, "G04a_002": heights, "G04a_010": "1.0"}, squares)


@cache
def land_use_zip(country, url):
    if not (found := sheet_at(country, url)):
        return None
    sheet, cells, codes, squares = found
    land = 1_000_000 * np.isfinite(values_at(country.terrain, cells))
    built = (land * np.nan_to_num(values_at(country.urban, cells))).round().astype(int)
    uses = {"森林": land - built, "建物用地": built, "道路": 0, "海水域": 1_000_000 - land}
    return zipped(f"L03-a-21_{sheet}", {"メッシュ": codes, **uses}, squares)


@cache
def rivers_zip(country, url):
    """For the tiny island only, whose one river runs straight west."""
    prefecture = url[-10:-8]
    own = country.areas["code"].str.startswith(prefecture).to_numpy()
    west, _, east, _ = shapely.total_bounds(country.polygons[own])
    line = shapely.LineString([(east, 35.504), (west, 35.504)])
    return zipped(f"W05-08_{prefecture}-g_Stream", {"W05_004": ["大川"]}, [line], None)


@cache
def elevation_tile(country, url):
    zoom, x, y = map(int, re.search(r"(\d+)/(\d+)/(\d+)\.png", url).groups())
    across, down = ((np.arange(256) + 0.5 + 256 * n) / (256 << zoom) for n in (x, y))
    lat = np.degrees(2 * np.arctan(np.exp(np.pi - 2 * np.pi * down))) - 90
    metres = values_at(country.terrain, mesh.cell_at(lat[:, None], across * 360 - 180))
    if np.isnan(metres).all():
        return None
    number = np.where(np.isnan(metres), 1 << 23, metres * 100).round().astype(int) % (1 << 24)
    colours = np.stack([number >> 16, number >> 8 & 255, number & 255], -1).astype(np.uint8)
    Image.fromarray(colours).save(png := io.BytesIO(), "PNG")
    return png.getvalue()
