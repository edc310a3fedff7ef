"""JMA's rain services for the stand-in, drawn from a function of time and place.

    jma = JmaRain(stand_in, rain, now)   # rain(end, lat, lon): mm in the hour to `end`; broadcasts
    jma.now += 10 * MINUTE               # the time of the newest analysis; or give a function

The forecast is perfect, unless `forecast(issued, end, lat, lon)` is given. Nothing here uses the
code that reads the services. The list and AMeDAS follow saved responses. The tiles follow those of
another product, and the numbers and the mask follow descriptions.
"""

import io
import json
import re
from functools import lru_cache

import numpy as np
from PIL import Image
from stand_in import Reply

TILES = "https://www.jma.go.jp/bosai/jmatile/data/rasrf"
AMEDAS = "https://www.jma.go.jp/bosai/amedas"
MINUTE = np.timedelta64(60, "s")
STEP, HOUR = 10 * MINUTE, 60 * MINUTE
PALETTE = "FFFFFF FFFFFF F2F2FF A0D2FF 218CFF 0041FF FAF500 FF9900 FF2800 B40068"
LIMITS = [1e-9, 1, 5, 10, 20, 30, 50, 80]
CENTRAL_JAPAN = (135.5, 34, 138.5, 37)  # west, south, east, north
ELEMENTS = ["rasrf", "rasrf_point", "rasrf_nd"]
NUMBERS = {
    "mean": lambda blocks: blocks.mean(axis=(1, 3)),
    "maximum": lambda blocks: blocks.max(axis=(1, 3)),
    "sample": lambda blocks: blocks[:, 2, :, 2],
}


def stamp(time):
    return re.sub(r"\D", "", str(time.astype("datetime64[s]")))


def unstamp(text):
    return np.datetime64("{}-{}-{}T{}:{}:{}".format(text[:4], *re.findall("..", text[4:14])))


def floor(time, length):
    return time - (time - np.datetime64(0, "s")) % length


def png(image, **options):
    image.save(buffer := io.BytesIO(), "PNG", **options)
    return buffer.getvalue()


BLANK = png(Image.new("RGBA", (256, 256)))


def ring(west, south, east, north):
    return [[west, south], [east, south], [east, north], [west, north], [west, south]]


class JmaRain:
    """It rains only within `bounds`, which also hold a gauge about every 17 km.

    `numbers` is a key of NUMBERS, or None for no numbers. `no_data` lists bounds without data.
    """

    def __init__(self, stand_in, rain, now, *, forecast=None, bounds=CENTRAL_JAPAN, numbers="mean"):
        self.rain, self.now, self.bounds, self.numbers = rain, now, bounds, numbers
        self.forecast = forecast or (lambda issued, *rest: self.rain(*rest))
        self.zooms, self.palette, self.no_data, self.decimals = {4, 6, 8, 10}, PALETTE, [], 1
        west, south, east, north = bounds
        lat, lon = np.mgrid[south + 0.07 : north : 0.15, west + 0.09 : east : 0.19]
        self.gauges = lat.ravel(), lon.ravel()
        for pattern, answer in {
            f"{TILES}/*": self.picture,
            f"{TILES}/targetTimes.json": lambda _: self.listed(),
            f"{AMEDAS}/const/amedastable.json": self.stations,
            f"{AMEDAS}/data/latest_time.txt": lambda _: f"{self.newest + 9 * HOUR}+09:00",
            f"{AMEDAS}/data/map/*": self.readings,
        }.items():
            stand_in.add(pattern, lambda url, answer=answer: packed(answer(url)))

    @property
    def newest(self):
        now = self.now() if callable(self.now) else self.now
        return floor(np.datetime64(now, "s"), STEP)

    def listed(self):
        """Unsorted and mixed with other products, as the real list is."""
        now = self.newest
        regular, hourly = floor(now - STEP, 30 * MINUTE), floor(now - HOUR, HOUR)
        rows = [(hourly, hourly + n * HOUR, "none", ELEMENTS) for n in range(15, 7, -1)]
        rows += [(now, now + n * HOUR, "immed", ELEMENTS) for n in range(6, 0, -1)]
        rows += [(now - n * STEP, now - n * STEP, "none", ["sjfcstmap"]) for n in range(72)]
        rows += [(now, now, "immed", ELEMENTS)]
        rows += [(*[regular - n * 30 * MINUTE] * 2, "none", ELEMENTS) for n in range(25)]
        return [
            {"basetime": stamp(base), "validtime": stamp(valid), "member": member, "elements": e}
            for base, valid, member, e in rows
        ]

    def field(self, base, valid, lat, lon):
        """At the centres of the 1 km cells that hold the points; NaN where there is no data."""
        lat, lon = (np.floor(lat * 120) + 0.5) / 120, (np.floor(lon * 80) + 0.5) / 80
        lat, lon = np.broadcast_arrays(lat, lon)
        mm, inside = np.zeros(lat.shape), within(self.bounds, lat, lon)
        place = valid, lat[inside], lon[inside]
        mm[inside] = self.rain(*place) if base == valid else self.forecast(base, *place)
        for bounds in self.no_data:
            mm[within(bounds, lat, lon)] = np.nan
        return mm

    def picture(self, url):
        parts = re.fullmatch(r"/(\d{14})/(?:none|immed)/(\d{14})/surf/(.*)", url[len(TILES) :])
        if not parts or not self.newest - 13 * HOUR < unstamp(parts[1]) <= self.newest:
            return None
        times = unstamp(parts[1]), unstamp(parts[2])
        if tile := re.fullmatch(r"rasrf/(\d+)/(\d+)/(\d+)\.png", parts[3]):
            return self.tile(*times, *map(int, tile.groups()))
        if parts[3].startswith("rasrf_nd/data.geojson"):
            return self.mask()
        if parts[3].startswith("rasrf_point/data.geojson") and self.numbers:
            return self.points(*times)
        return None

    def tile(self, base, valid, zoom, x, y):
        across = (np.arange(256) + 0.5) / 256
        lon = (x + across) / 2**zoom * 360 - 180
        lat = np.degrees(np.arctan(np.sinh(np.pi * (1 - 2 * (y + across) / 2**zoom))))
        mm = self.field(base, valid, lat[:, None], lon)
        if zoom not in self.zooms or not (mm > 0).any():
            return BLANK
        index = np.where(np.isnan(mm), 0, 1 + np.digitize(mm, LIMITS)).astype(np.uint8)
        image = Image.frombytes("P", (256, 256), index.tobytes())
        image.putpalette(bytes.fromhex(self.palette))
        return png(image, bits=4, transparency=b"\0\0")

    def mask(self):
        polygons = [[ring(-45, -85, 315, 85), ring(120, 21, 149, 47)]]
        polygons += [[ring(*bounds)] for bounds in self.no_data]
        return collection(({"level": "NoData"}, "Polygon", rings) for rings in polygons)

    def points(self, base, valid):
        west, south, east, north = self.bounds
        rows = np.arange(np.ceil(north * 20) * 6, np.floor(south * 20) * 6, -1)
        columns = np.arange(np.floor(west * 16) * 5, np.ceil(east * 16) * 5)
        lat, lon = (rows - 0.5) / 120, (columns + 0.5) / 80
        mm = self.field(base, valid, lat[:, None], lon)
        values = NUMBERS[self.numbers](mm.reshape(len(lat) // 6, 6, -1, 5)).round(self.decimals)
        lat, lon = lat.reshape(-1, 6).mean(axis=1).round(5), lon[2::5].round(5)
        return collection(
            ({"value": f"{values[j, i]:g}"}, "Point", [lon[i], lat[j]])
            for j, i in np.argwhere(values > 0).tolist()
        )

    def stations(self, _):
        return {
            str(10001 + n): {"lat": divmod(lat * 60, 60), "lon": divmod(lon * 60, 60)}
            for n, (lat, lon) in enumerate(zip(*self.gauges, strict=True))
        }

    def readings(self, url):
        end = unstamp(url.rpartition("/")[2]) - 9 * HOUR
        if not self.newest - 9 * 24 * HOUR < end <= self.newest:
            return None
        hours = np.broadcast_to(self.rain(end, *self.gauges), self.gauges[0].shape).tolist()
        return {str(10001 + n): reading(mm) for n, mm in enumerate(hours)}


@lru_cache(maxsize=256)
def reading(mm):
    if np.isnan(mm):
        return {"precipitation10m": [None, 5], "precipitation1h": [None, 5]}
    return {"precipitation10m": [round(mm / 3) / 2, 0], "precipitation1h": [round(mm * 2) / 2, 0]}


def within(bounds, lat, lon):
    west, south, east, north = bounds
    return (lat > south) & (lat < north) & (lon > west) & (lon < east)


def collection(features):
    return {
        "type": "FeatureCollection",
        "features": [
            {"type": "Feature", "properties": about, "geometry": {"type": kind, "coordinates": at}}
            for about, kind, at in features
        ],
    }


def packed(body):
    if isinstance(body, list | dict):
        return Reply(json.dumps(body, separators=(",", ":")), gzip=True)
    return body
