"""One HTML file of the assets and the data, which can reach no network."""

import base64
import hashlib
import html
import json
import zlib
from importlib.resources import files
from pathlib import Path
from string import Template
from typing import Any

import numpy as np

from ....geodata.files.atomic import new_file
from ....kernels.arrays import Array
from ..notice import UNOFFICIAL, UNOFFICIAL_JA

FORMAT, VERSION = "amadoi-report", 1
Data = dict[str, Any]  # JSON, with arrays anywhere in it
NO_TIME = np.iinfo(np.int32).min  # among times, which are minutes since 1970

_STYLES = ("page", "side", "levels", "map", "charts")
# They share one scope, in this order.
_SCRIPTS = (
    *("dom", "words", "data", "marks", "sentences", "layers", "map_paint", "map_view"),
    *("charts", "list", "area", "timeline", "main"),
)


def write_page(data: Data, path: Path) -> None:
    style = "\n".join(_asset(f"{name}.css") for name in _STYLES)
    script = "\n".join(['"use strict";', *(_asset(f"{name}.js") for name in _SCRIPTS)])
    stamped = {"format": FORMAT, "version": VERSION} | data
    text = json.dumps(stamped, default=_packed, allow_nan=False, separators=(",", ":"))
    page = Template(_asset("page.html")).substitute(
        policy=f"default-src 'none'; base-uri 'none'; form-action 'none'; img-src data:; "
        f"style-src '{_digest(style)}'; script-src '{_digest(script)}'",
        title=html.escape(data["region"]["name"]),
        notice_en=UNOFFICIAL,
        notice_ja=UNOFFICIAL_JA,
        style=style,
        script=script,
        data=text.replace("<", r"\u003c"),  # so that no name can end the element
    )
    with new_file(path) as draft:
        draft.write_bytes(page.encode(errors="replace"))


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
