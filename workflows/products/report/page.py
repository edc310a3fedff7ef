"""The page: saved with its data as one file that can reach no network, or served without."""

import base64
import hashlib
import html
import json
import zlib
from collections.abc import Iterable
from importlib.resources import files
from pathlib import Path
from string import Template
from typing import Any
from urllib.parse import urlsplit

import numpy as np

from ....geodata.files.atomic import new_file
from ....kernels.arrays import Array
from ..notice import RECOVERED, UNOFFICIAL, UNOFFICIAL_JA

FORMAT, VERSION = "amadoi-report", 1
Data = dict[str, Any]  # JSON, with arrays anywhere in it
NO_TIME = np.iinfo(np.int32).min  # among times, which are minutes since 1970

_DATA_STARTS = b'<script id="data" type="application/json">'
_STYLES = ("page", "side", "levels", "map", "charts", "chances")
# They share one scope, in this order.
_SCRIPTS = (
    *("dom", "words", "data", "marks", "sentences", "layers", "map_paint", "map_view"),
    *("charts", "chances", "list", "area", "timeline", "main"),
)


def write_page(data: Data, path: Path) -> None:
    stamped = {"format": FORMAT, "version": VERSION, "recoveredCredit": RECOVERED} | data
    page = _page(data["region"]["name"], stamped, _STYLES, (*_SCRIPTS, "saved"), "img-src data:")
    with new_file(path) as draft:
        draft.write_bytes(page.encode(errors="replace"))


def served_page(tiles: str) -> str:
    """The same page without data, which it asks its server for. `tiles` is the base map's root."""
    address = urlsplit(tiles)
    sources = f"connect-src 'self'; img-src data: {address.scheme}://{address.netloc}"
    scripts = (*_SCRIPTS, "base_map", "freshness", "official", "served")
    return _page("", {"version": VERSION, "tiles": tiles}, (*_STYLES, "served"), scripts, sources)


def data_in(page: bytes) -> bytes:
    """The JSON within a saved report. It is empty if the file is none, or is cut short."""
    text, end, _ = page.partition(_DATA_STARTS)[2].partition(b"</script>")
    return text if end else b""


def _page(
    title: str, data: Data, styles: Iterable[str], scripts: Iterable[str], sources: str
) -> str:
    style = "\n".join(_asset(f"{name}.css") for name in styles)
    script = "\n".join(['"use strict";', *(_asset(f"{name}.js") for name in scripts)])
    text = json.dumps(data, default=_packed, allow_nan=False, separators=(",", ":"))
    return Template(_asset("page.html")).substitute(
        policy=f"default-src 'none'; base-uri 'none'; form-action 'none'; {html.escape(sources)}; "
        f"style-src '{_digest(style)}'; script-src '{_digest(script)}'",
        title=html.escape(title),
        notice_en=UNOFFICIAL,
        notice_ja=UNOFFICIAL_JA,
        style=style,
        script=script,
        data=text.replace("<", r"\u003c"),  # so that no name can end the element
    )


def minute_of(time: np.datetime64) -> int:
    return int(time.astype("datetime64[m]").astype(np.int64))


def _asset(name: str) -> str:
    return (files(__package__) / "assets" / name).read_text(encoding="utf-8")


def _digest(text: str) -> str:
    return "sha256-" + base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()


def _packed(array: Array) -> Data:
    """Little-endian, deflated and in base64."""
    plain = np.ascontiguousarray(array, array.dtype.newbyteorder("<"))
    deflated = base64.b64encode(zlib.compress(plain.tobytes(), level=1)).decode()
    return {"dtype": array.dtype.name, "shape": array.shape, "deflated": deflated}
