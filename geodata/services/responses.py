"""Reading responses, which are untrusted: every size is capped before it is unpacked."""

import io
import json
import re
import zlib
from collections.abc import Iterator
from contextlib import suppress
from email.utils import parsedate_to_datetime
from typing import TYPE_CHECKING, Any

import httpx

from .. import times
from ..errors import InputError
from .cache import Notes

if TYPE_CHECKING:
    from PIL.Image import Image

LONGEST_HOLD = 3600.0  # seconds: no Retry-After keeps a job from its rain for longer
IF_CHANGED = "The service may have changed: run `amadoi fetch check`, and quote it in a bug report."
IF_ABSENT = "If this lasts, run `amadoi fetch check`."
_HTML = re.compile(rb"(\xef\xbb\xbf)?\s*(<\?xml[^>]*>\s*)?<(!doctype html|html|head|body)\b", re.I)


class ServiceError(InputError):
    """A service failed, or no longer answers as it did."""


class NotFound(ServiceError):
    """A service has nothing at this address."""


def changed(url: str, what: str) -> ServiceError:
    return ServiceError(f"{url}: {what}. {IF_CHANGED}")


def unpacked(url: str, encoding: str, chunks: Iterator[bytes], most_bytes: int) -> Iterator[bytes]:
    """A body without its content encoding. httpx would unpack a chunk to any size."""
    if encoding not in ("", "identity", "gzip"):
        raise changed(url, f"the answer is packed as {encoding[:20]!r}, which was not asked for")
    gzip = zlib.decompressobj(wbits=31) if encoding == "gzip" else None
    received = size = 0
    for chunk in chunks:
        received += len(chunk)
        try:
            piece = gzip.decompress(chunk, most_bytes - size + 1) if gzip else chunk
        except zlib.error:
            raise changed(url, "the answer is not the gzip that it claims to be") from None
        size += len(piece)
        if size > most_bytes or received > most_bytes + 1024:
            raise changed(url, f"the answer is larger than the {most_bytes:,} bytes allowed")
        yield piece
    if gzip and not gzip.eof:
        raise httpx.ReadError("the answer was cut short")


def refuse_html(url: str, start: bytes) -> None:
    """Proxies and sites under maintenance send their error pages with status 200."""
    if _HTML.match(start[:1024]):
        raise changed(url, "the answer is a web page, not data")


def parse_json(url: str, body: bytes) -> Any:
    try:
        return json.loads(body)
    except (ValueError, RecursionError):
        raise changed(url, "the answer is not JSON") from None


def decode_png(url: str, body: bytes, *, side: int = 256) -> "Image":
    """A square tile. Its size is checked before a pixel is unpacked."""
    from PIL.PngImagePlugin import PngImageFile

    try:
        image = PngImageFile(io.BytesIO(body))
        if image.size == (side, side):
            image.load()
            return image
    except (OSError, SyntaxError, ValueError, EOFError):
        raise changed(url, "the answer is not a whole PNG image") from None
    raise changed(url, f"the image has {image.width} by {image.height} pixels, not {side}²")


def public_address(url: str) -> httpx.URL:
    """Addresses also come from responses. None may name a machine by number, or a local one."""
    with suppress(httpx.InvalidURL, UnicodeError):
        address = httpx.URL(url)
        named = re.fullmatch(r"([a-z0-9-]+\.)+(?!local(host)?$|internal$)[a-z]{2,}", address.host)
        if named and address.scheme in ("http", "https") and ".." not in address.path.split("/"):
            return address
    raise changed(repr(url[:200]), "this is not the address of a public service")


def conditions_of(response: httpx.Response) -> Notes:
    """The headers that ask for the same thing only if it has changed."""
    names = {"If-None-Match": "ETag", "If-Modified-Since": "Last-Modified"}
    found = {ask: response.headers.get(told, "") for ask, told in names.items()}
    return {ask: value for ask, value in found.items() if value and value.isascii()}


def is_the_rest(response: httpx.Response, have: int) -> bool:
    stated = response.headers.get("Content-Range", "")[:80]
    span = re.fullmatch(r"bytes (\d+)-(\d+)/(\d+)", stated)
    return span is not None and int(span[1]) == have and int(span[2]) + 1 == int(span[3])


def retry_after(response: httpx.Response) -> float:
    text = response.headers.get("Retry-After", "0").strip()
    try:
        if text.isdecimal():
            return min(float(text), LONGEST_HOLD)
        then = parsedate_to_datetime(text).timestamp()
    except (ValueError, OverflowError):
        return 0
    return min(max(then - times.to_seconds(times.clock()), 0), LONGEST_HOLD)
