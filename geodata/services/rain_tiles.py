"""JMA's analysed rain (解析雨量) and its forecast (降水短時間予報), as its website's map tiles.

The service draws no rain, no data and a zoom that it lacks all alike: as nothing. So nothing
counts as dry until the no-data mask, and for a blank tile a second witness, agree.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from typing import NamedTuple

import numpy as np

from ...kernels.arrays import Array, Doubles, Ints, Mask
from .. import mesh, times
from ..rain.classes import DRY, UNKNOWN, class_of
from ..rain.limits import most_rain
from ..times import HOUR, show_time
from .web import NotFound, ServiceError, Web, changed, decode_png

ROOT = "https://www.jma.go.jp/bosai/jmatile/data/rasrf"
LIST = f"{ROOT}/targetTimes.json"
CREDIT = "出典：気象庁ホームページ（https://www.jma.go.jp/bosai/kaikotan/）を加工して作成"
ZOOM = 8  # pixels of about 0.5 km. The next zoom down that holds data has 2 km
OVERVIEW_ZOOM = 4
SIDE = 256  # pixels
EDGE = 12  # pixels from a tile's edge, where a witness may be speaking of the next tile
COLOURS = (0xF2F2FF, 0xA0D2FF, 0x218CFF, 0x0041FF, 0xFAF500, 0xFF9900, 0xFF2800, 0xB40068)

Tile = tuple[int, int]  # x and y


class Picture(NamedTuple):
    """The rain of the hour that ends at `valid`, as known at `base`."""

    base: np.datetime64
    valid: np.datetime64
    member: str  # "immed" is the quick product of every 10 minutes

    def url(self, rest: str) -> str:
        base, valid = (re.sub(r"\D", "", str(time)) for time in (self.base, self.valid))
        return f"{ROOT}/{base}/{self.member}/{valid}/surf/{rest}"

    def tile_url(self, tile: Tile, zoom: int = ZOOM) -> str:
        return self.url(f"rasrf/{zoom}/{tile[0]}/{tile[1]}.png")

    def layer_url(self, layer: str) -> str:
        return self.url(f"rasrf_{layer}/data.geojson?id=rasrf_{layer}")


class Offer(NamedTuple):
    analyses: list[Picture]  # newest first, one for each time
    forecast: list[Picture]  # the hours of one run, in order; there may be none


def list_pictures(web: Web) -> Offer:
    entries = web.get_json(LIST, most_bytes=2_000_000)
    with _understanding(LIST, "a list of basetime, validtime, member and elements"):
        pictures = {
            Picture(_time(e["basetime"]), _time(e["validtime"]), e.get("member", "none"))
            for e in entries
            if "rasrf" in e["elements"] and e.get("member", "none") in ("none", "immed")
        }
    ordered = sorted(pictures, key=lambda p: (p.valid, p.member == "none"))
    analyses = {p.valid: p for p in ordered if p.base == p.valid}
    if not analyses:
        raise changed(LIST, "it lists no analysed rain")
    runs = [
        [hour for n in range(1, 7) if (hour := p._replace(valid=p.base + n * HOUR)) in pictures]
        for p in ordered
        if p.valid == p.base + HOUR
    ]
    # A run is listed hour by hour as it is made. Until it is whole, the one before serves better.
    forecast = max(runs, key=lambda run: (run[-1].valid, run[0].base), default=[])
    return Offer(list(analyses.values())[::-1], forecast)


def _time(text: str) -> np.datetime64:
    return np.datetime64(datetime.strptime(text, "%Y%m%d%H%M%S"), "s")


@contextmanager
def _understanding(url: str, layout: str) -> Iterator[None]:
    try:
        yield
    except (AttributeError, IndexError, KeyError, OverflowError, TypeError, ValueError):
        raise changed(url, f"the answer is not {layout}") from None


def pixels(lat: Doubles, lon: Doubles) -> tuple[Ints, Ints]:
    """Web Mercator's x and y at `ZOOM`."""
    x, y = lon / 360 + 0.5, 0.5 - np.arcsinh(np.tan(np.radians(lat))) / (2 * np.pi)
    return (x * (SIDE << ZOOM)).astype(np.int32), (y * (SIDE << ZOOM)).astype(np.int32)


def read_tile(web: Web, url: str) -> Array | None:
    """The class of each pixel, with `DRY` for nothing; None if the whole tile is blank."""
    image = decode_png(url, web.get(url, most_bytes=500_000, keep=False))
    colour = np.asarray(image.convert("RGBA")).view(">u4")[..., 0]
    drawn = colour & 0xFF > 0
    if image.mode == "P":  # only its first two entries stand for nothing
        drawn |= np.asarray(image) > 1
    if not drawn.any():
        return None
    classes = np.zeros(colour.shape, np.int8)
    for number, known in enumerate(COLOURS, start=1):
        classes[colour == (known << 8 | 0xFF)] = number
    if len(odd := colour[drawn & (classes == DRY)]):
        raise changed(url, f"the colour #{odd[0]:08X} is none of the eight classes of rain")
    return classes


def read_numbers(web: Web, picture: Picture) -> tuple[Doubles, Doubles, Doubles]:
    """Latitude, longitude and mm of the 5 km numbers of all Japan. Dry points are left out."""
    url = picture.layer_url("point")
    content = web.get_json(url, most_bytes=40_000_000, keep=False)
    with _understanding(url, "GeoJSON points with a `value` in mm"):
        rows = [
            (*point["geometry"]["coordinates"], float(point["properties"]["value"]))
            for point in content["features"]
        ]
        lon, lat, mm = np.array(rows, np.float64).reshape(len(rows), 3).T
    if not (in_domain(lat, lon) & (mm >= 0) & (mm <= most_rain(3600))).all():
        raise changed(url, "a point lies outside Japan, or its value is no amount of rain")
    return lat, lon, mm


def read_no_data(web: Web, picture: Picture, lat: Doubles, lon: Doubles) -> Mask:
    """Whether each point lies where JMA has no data."""
    import shapely

    url = picture.layer_url("nd")
    content = web.get_json(url, most_bytes=20_000_000, keep=False)
    missing = np.zeros(len(lat), bool)
    with _understanding(url, "GeoJSON polygons"):
        for feature in content["features"]:
            kind, parts = feature["geometry"]["type"], feature["geometry"]["coordinates"]
            for shell, *holes in {"Polygon": [parts], "MultiPolygon": parts}[kind]:
                shapely.prepare(area := shapely.Polygon(shell, holes))
                missing |= shapely.intersects_xy(area, lon, lat)
    return missing


def in_domain(lat: Doubles, lon: Doubles) -> Mask:
    return (lat > 20) & (lat < 48) & (lon > 118) & (lon < 150)


class Classes(NamedTuple):
    of_cell: Array
    lost: Mask  # the cells that are unknown through a fault, and so worth another try
    faults: list[ServiceError]


class Tiling:
    """Reads the `cells` that lie in the fewest tiles that hold all the `needed` ones."""

    def __init__(self, cells: Ints, needed: Mask) -> None:
        self.lat, self.lon = mesh.centres(cells)
        x, y = pixels(self.lat, self.lon)
        self.pixel = y % SIDE * SIDE + x % SIDE
        number = np.where(in_domain(self.lat, self.lon), x // SIDE << ZOOM | y // SIDE, -1)
        self.tiles: dict[Tile, Ints] = {
            divmod(n, 1 << ZOOM): np.flatnonzero(number == n)
            for n in np.unique(number[needed & (number >= 0)]).tolist()
        }

    def read(self, web: Web, picture: Picture) -> Classes:
        size = len(self.pixel)
        found = Classes(np.full(size, UNKNOWN, np.int8), np.zeros(size, bool), [])

        def lose(cells: Ints, fault: ServiceError) -> None:
            found.of_cell[cells], found.lost[cells] = UNKNOWN, True
            found.faults.append(fault)

        blank, any_drawn = [], False
        results = web.each(lambda tile: read_tile(web, picture.tile_url(tile)), self.tiles)
        for (tile, cells), result in zip(self.tiles.items(), results, strict=True):
            # Of a forecast, the service is said to leave out the tiles that would be blank.
            if result is None or (isinstance(result, NotFound) and picture.valid > picture.base):
                found.of_cell[cells] = DRY
                blank.append(tile)
            elif isinstance(result, ServiceError):
                lose(cells, result)
            else:
                found.of_cell[cells], any_drawn = result.ravel()[self.pixel[cells]], True
        for tile, fault in _doubts(web, picture, blank, any_drawn).items():
            lose(self.tiles[tile], fault)
        if len(clear := np.flatnonzero(found.of_cell == DRY)):
            try:
                masked = read_no_data(web, picture, self.lat[clear], self.lon[clear])
                found.of_cell[clear[masked]] = UNKNOWN
            except ServiceError as fault:
                lose(clear, fault)
        return found


def _doubts(
    web: Web, picture: Picture, blank: list[Tile], any_drawn: bool
) -> dict[Tile, ServiceError]:
    """The blank tiles that cannot be taken for dry, and why."""
    if not blank:
        return {}
    try:
        wet = _wet_tiles(web, picture, blank)
        if not any_drawn and wet:  # then one of those must show that this zoom still has data
            _expect_rain(web, picture, wet[0])
    except ServiceError as fault:
        return dict.fromkeys(blank, fault)
    return {tile: _wrongly_blank(picture, tile) for tile in blank if tile in wet}


def _wet_tiles(web: Web, picture: Picture, near: list[Tile]) -> list[Tile]:
    """Tiles in which a second witness sees rain, wettest first: the overview, or the numbers."""
    scale, seen = 1 << ZOOM - OVERVIEW_ZOOM, []
    for left, top in sorted({(x // scale, y // scale) for x, y in near}):
        overview = None
        with suppress(ServiceError):
            overview = read_tile(web, picture.tile_url((left, top), OVERVIEW_ZOOM))
        if overview is None:
            lat, lon, mm = read_numbers(web, picture)
            seen = [np.array(pixels(lat[mm >= 1], lon[mm >= 1]))]
            break
        corner = np.array([[left], [top]]) * SIDE
        seen.append((np.argwhere(overview.T > DRY + 1).T + corner) * scale + scale // 2)
    tile, within = np.divmod(np.hstack(seen), SIDE)
    inside = ((within >= EDGE) & (within < SIDE - EDGE)).all(axis=0)
    tiles, counts = np.unique(tile[:, inside], axis=1, return_counts=True)
    return [(x, y) for x, y in tiles[:, np.argsort(-counts)].T.tolist()]


def _expect_rain(web: Web, picture: Picture, tile: Tile) -> Array:
    if (classes := read_tile(web, picture.tile_url(tile))) is None:
        raise _wrongly_blank(picture, tile)
    return classes


def _wrongly_blank(picture: Picture, tile: Tile) -> ServiceError:
    return changed(picture.tile_url(tile), "the tile is blank or absent where rain is reported")


def check(web: Web) -> str:
    """The list, and of the newest analysis the numbers, the mask and the wettest tile."""
    offer = list_pictures(web)
    newest = offer.analyses[0]
    if times.clock() - newest.valid > HOUR:
        raise changed(LIST, f"the newest analysis is of {show_time(newest.valid)}")
    if not offer.forecast:
        raise changed(LIST, "it lists no forecast of the coming hour")
    if read_no_data(web, newest, np.array([35.68]), np.array([139.77]))[0]:
        raise changed(newest.layer_url("nd"), "the mask says that Tokyo has no data")
    lat, lon, mm = read_numbers(web, newest)
    seen = f"{len(offer.analyses)} analyses to {show_time(newest.valid)}, a forecast of "
    seen += f"{len(offer.forecast)} hours, the no-data mask, {len(mm):,} numbers, and "
    if mm.max(initial=0) < 1:
        return seen + "too little rain in Japan to try the tiles' colours"
    x, y = pixels(lat, lon)
    tile = int(x[mm.argmax()]) // SIDE, int(y[mm.argmax()]) // SIDE
    here = (x // SIDE == tile[0]) & (y // SIDE == tile[1]) & (mm >= 1)
    alike = _expect_rain(web, newest, tile)[y[here] % SIDE, x[here] % SIDE] == class_of(mm[here])
    if len(alike) >= 20 and alike.mean() < 1 / 3:
        raise changed(newest.tile_url(tile), "its colours do not stand for the amounts assumed")
    return seen + f"a tile whose class agrees with {alike.sum()} of its {len(alike)} numbers"
