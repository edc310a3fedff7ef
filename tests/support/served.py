"""What a served job has around it: JMA's table of warnings, and a base map."""

import io
import math

from PIL import Image, ImageDraw

from amadoi.geodata.events import issued
from amadoi.geodata.times import to_seconds

TILES = "https://cyberjapandata.gsi.go.jp/xyz/pale/*"


def write_official(out, seen, levels, hazards=("heavy_rain", "landslide")):
    """`levels` gives each watched area its levels in force, by hazard."""
    end = to_seconds(seen)
    spells = [
        (code, hazard, level, end - 600, None, "")
        for code, own in levels.items()
        for hazard, level in own.items()
    ]
    watched = [
        (f"{code[:2]}0000", code, hazard, end - 600, end, end - 600)
        for code in levels
        for hazard in hazards
    ]
    table = issued.Issued(
        issued.frame_of(spells, [*issued.COLUMNS, "name"]),
        issued.frame_of(watched, issued.WATCHED_COLUMNS),
    )
    issued.write_issued(table, out / "issued.csv")


def wait_for_poll(page):
    """Only time passes: nothing is pressed or reloaded. The page's clock must be installed."""
    page.wait_for_function("() => !asking")
    page.clock.fast_forward(15_000)


def tiles_with(lines, width=3):
    """Answers for white Web Mercator tiles with these lines of (longitude, latitude) in black."""

    def draw(url):
        z, x, y = map(int, url.removesuffix(".png").split("/")[-3:])

        def pixel(lon, lat):
            north = math.log(math.tan(math.pi / 4 + math.radians(lat) / 2)) / math.pi
            return 256 * (2**z * (lon + 180) / 360 - x), 256 * (2**z * (1 - north) / 2 - y)

        image, file = Image.new("RGB", (256, 256), "white"), io.BytesIO()
        for line in lines:
            ImageDraw.Draw(image).line([pixel(*point) for point in line], "black", width)
        image.save(file, "PNG")
        return file.getvalue()

    return draw
