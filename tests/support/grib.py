"""Writes GRIB2 as JMA does, for tests and benchmarks. It shares no code with the readers.

Fields are (lat, lon) arrays on a `Window`, north up, with NaN for missing. Values are kept to
0.01, or to 0.1 or 1 where they would not fit otherwise, so 0.25 mm comes back as 0.25 mm.
"""

import struct
from pathlib import Path

import numpy as np

MINUTE = np.timedelta64(1, "m")
_PARAMETERS = {60: 200, 10: 201, 5: 203}


def write_rain(path, field_mm, window, end, minutes=60, issued=None, *, bits=None):
    """One file of rain in mm over the `minutes` up to `end`. Returns the path.

    60 minutes make an analysis, 10 or 5 a radar file (stored in mm/h). With `issued` it is a
    forecast. A (time, lat, lon) field holds successive intervals, the FIRST of which ends at `end`.
    """
    fields = np.asarray(field_mm, np.float32)
    fields = np.broadcast_to(fields, (len(fields) if fields.ndim == 3 else 1, *window.shape))
    ends = np.datetime64(end, "s") + np.arange(len(fields)) * minutes * MINUTE
    reference = ends[-1] if issued is None else np.datetime64(issued, "s")
    sections = [grid_section(window.bounds, window.shape)]
    for field, time in zip(fields, ends, strict=True):
        sections += [product_section(reference, time, minutes), pack(field * (60 / minutes), bits)]
    return _write(path, message(reference, sections, forecast=issued is not None))


def write_soil(path, total, tank_1, tank_2, window, time, issued=None):
    """JMA's soil file. (time, lat, lon) fields are hourly from `time`, as in its forecast."""
    layers = [np.asarray(layer, np.float32) for layer in (total, tank_1, tank_2)]
    count = max(len(layer) if layer.ndim == 3 else 1 for layer in layers)
    layers = [np.broadcast_to(layer, (count, *window.shape)) for layer in layers]
    time = np.datetime64(time, "s")
    reference = time if issued is None else np.datetime64(issued, "s")
    sections = [grid_section(window.bounds, window.shape)]
    for hour in range(count):
        lead = int((time - reference) // MINUTE) + 60 * hour
        for tank, layer in enumerate(layers):
            surface = struct.pack(">BBI", 201, 0, tank) if tank else b"\xc8" + b"\xff" * 5
            sections += [section(4, _product(0, 206, lead, surface)), pack(layer[hour])]
    return _write(path, message(reference, sections))


def message(reference, sections, centre=34, status=0, forecast=False):
    first = struct.pack(">HHBBB", centre, 0, 2, 1, 0) + _time(reference) + bytes([status, forecast])
    body = section(1, first) + b"".join(sections) + b"7777"
    return b"GRIB\xff\xff\x00\x02" + struct.pack(">Q", 16 + len(body)) + body


def section(number, body):
    return struct.pack(">IB", 5 + len(body), number) + body


def grid_section(bounds, shape):
    """Template 3.0 for west, south, east and north edges. Steps are truncated, as JMA's are."""
    (west, south, east, north), (height, width) = bounds, shape
    dx, dy = (east - west) / width, (north - south) / height
    corners = north - dy / 2, west + dx / 2, south + dy / 2, east - dx / 2
    lat_1, lon_1, lat_2, lon_2 = (_signed(round(degrees * 1e6)) for degrees in corners)
    earth = b"\x04" + b"\xff" * 5 + struct.pack(">BIBI", 1, 63781370, 1, 63567523)
    size = struct.pack(">4I", width, height, 0, 0xFFFFFFFF)
    steps = int(dx * 1e6 + 1e-3), int(dy * 1e6 + 1e-3)
    place = struct.pack(">IIBIIIIB", lat_1, lon_1, 48, lat_2, lon_2, *steps, 0)
    return section(3, struct.pack(">BIBBH", 0, height * width, 0, 0, 0) + earth + size + place)


def product_section(reference, end, minutes, parameter=None, template=None):
    """Section 4 for a period. Template 8 is WMO's, which JMA's own templates extend."""
    if template is None:
        template = 50009 if end > reference else 50011 if minutes == 5 else 50008
    lead = int((end - reference) // MINUTE) - minutes
    body = _product(template, parameter or _PARAMETERS[minutes], lead, b"\x01" + b"\xff" * 5)
    body += _time(end) + struct.pack(">BIBBBIBI", 1, 0, 1, 2, 0, minutes, 0, 0)
    return section(4, body if template == 8 else body + bytes(24))


def pack(field, bits=None):
    """Sections 5 to 7, run-length packed: in 8 bits where the levels fit, otherwise 16."""
    flat = np.ravel(field)
    highest = np.abs(flat[~np.isnan(flat)]).max(initial=0)
    scale = 2 if highest < 327 else 1 if highest < 3276 else 0
    stored = np.nan_to_num(np.rint(flat * 10**scale), nan=-(2**20)).astype(np.int32)
    starts = np.flatnonzero(np.append(True, stored[1:] != stored[:-1]))
    table, levels = np.unique(np.append(-(2**20), stored[starts]), return_inverse=True)
    top = len(table) - 1
    bits = bits or (8 if top <= 250 else 16)
    codes = run_length_codes(levels[1:], np.diff(starts, append=len(flat)), top, bits)
    values = np.where(table[1:] < 0, 0x8000 - table[1:], table[1:]).astype(">u2")
    packing = struct.pack(">IHBHHB", len(flat), 200, bits, top, top, scale) + values.tobytes()
    data = codes.astype(f">u{bits // 8}").tobytes()
    return section(5, packing) + section(6, b"\xff") + section(7, data)


def pack_simply(field):
    """Sections 5 to 7 in WMO's simple packing, to 0.01, as other centres write rain."""
    stored = np.rint(np.ravel(field) * 100).astype(">u2")
    packing = struct.pack(">IHfHHBB", len(stored), 0, 0.0, 0, 2, 16, 0)
    return section(5, packing) + section(6, b"\xff") + section(7, stored.tobytes())


def run_length_codes(levels, lengths, top, bits):
    base = 2**bits - 1 - top
    columns, rest = [np.asarray(levels)], np.asarray(lengths) - 1
    while rest.any():
        columns.append(np.where(rest > 0, rest % base + top + 1, -1))
        rest = rest // base
    codes = np.stack(columns, axis=1).ravel()
    return codes[codes >= 0]


def _product(template, parameter, lead, surface):
    head = struct.pack(">HH5BHBBI", 0, template, 1, parameter, 0, 150, 255, 0, 10, 0, _signed(lead))
    return head + surface + b"\xff" * 6


def _signed(number):
    return number if number >= 0 else 0x80000000 - number


def _time(time):
    return struct.pack(">H5B", *np.datetime64(time, "s").item().timetuple()[:6])


def _write(path, content):
    Path(path).write_bytes(content)
    return Path(path)
