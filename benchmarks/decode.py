"""Decoding a national field of rain to Japan's land cells, beside eccodes."""

import os
import struct
import sys
import tempfile
from pathlib import Path

import eccodes
import numpy as np
from scipy.ndimage import zoom
from timing import Row, best_seconds

from amadoi.geodata.mesh import Window
from amadoi.geodata.rain.frame import Target
from amadoi.geodata.rain.read import frames_in

sys.path.append(str(Path(__file__).parents[1] / "tests/support"))
from grib import write_rain

NATIONAL = Window.covering(118, 20, 150, 48)
TOY = Window.covering(136, 34, 138, 36)
LAND_SHARE = 0.044
MISSING = 9999.0


def measure(toy):
    samples = os.environ.get("AMADOI_SAMPLES")
    with tempfile.TemporaryDirectory() as folder:
        if samples and not toy:
            path, cells = real(Path(samples))
        else:
            path, cells = generated(Path(folder), TOY if toy else NATIONAL)
        return [compare(path, cells, "real" if samples and not toy else "generated")]


def real(samples):
    import rasterio

    with rasterio.open(samples / "geo/elevation.tif") as raster:
        land = raster.read_masks(1).ravel() > 0
        cells = Window.covering(*raster.bounds).cells()[land]
    return samples / "rain/analysis-20210817T0900Z.bin", cells


def generated(folder, window):
    """About as many runs as a wet day's file has, and as many cells as Japan's land."""
    random = np.random.default_rng(0)

    def smooth(cells_across):
        coarse = random.normal(size=[size // cells_across for size in window.shape])
        return zoom(coarse.astype(np.float32), cells_across, order=1)

    relief = smooth(80)
    rain = np.rint(np.maximum(6 * smooth(20) + smooth(4) - 2.5, 0))
    rain[relief < np.quantile(relief, 0.73)] = np.nan  # beyond the radars' range
    land = relief.ravel() > np.quantile(relief, 1 - LAND_SHARE)
    return write_rain(folder / "rain.bin", rain, window, "2023-08-15T00:00"), window.cells()[land]


def compare(path, cells, kind):
    (frame,) = frames_in(path)
    target, points = Target(cells), frame.extent.index(cells)
    message = as_wmo(path.read_bytes())

    def with_eccodes():
        handle = eccodes.codes_new_from_message(message)
        eccodes.codes_set(handle, "missingValue", MISSING)
        values = eccodes.codes_get_values(handle)[points].astype(np.float32)
        eccodes.codes_release(handle)
        return np.where(values == MISSING, np.nan, values)

    np.testing.assert_array_equal(frame.rain(target), with_eccodes())
    # Our time includes opening the file and checking it; eccodes is handed the bytes.
    ours, theirs = best_seconds(lambda: frame.rain(target), 20), best_seconds(with_eccodes, 10)
    return Row(f"Decoding a {kind} field to {len(cells):,} cells", ours, "eccodes", theirs, 5)


def as_wmo(message):
    """With section 4 cut down to WMO's template 4.8, since eccodes lacks JMA's."""
    at = 16
    while message[at + 4] != 4:
        at += int.from_bytes(message[at : at + 4])
    end = at + int.from_bytes(message[at : at + 4])
    product = struct.pack(">IBHH", 58, 4, 0, 8) + message[at + 9 : at + 58]
    body = message[16:at] + product + message[end:]
    return message[:8] + struct.pack(">Q", 16 + len(body)) + body


if __name__ == "__main__":
    print(*measure(toy=False), sep="\n")
