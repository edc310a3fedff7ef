"""The one way to the network: a good guest, who trusts no response."""

import os
import re
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any, Self, TypeVar

import httpx
from filelock import FileLock

from ... import __version__
from .. import times
from ..errors import InputError
from ..files.atomic import sync
from .cache import Cache, Notes
from .responses import (
    IF_ABSENT,
    LONGEST_HOLD,
    NotFound,
    ServiceError,
    changed,
    conditions_of,
    decode_png,
    is_the_rest,
    parse_json,
    public_address,
    refuse_html,
    retry_after,
    unpacked,
)

__all__ = ["NotFound", "ServiceError", "Web", "changed", "decode_png"]

CONNECTIONS = 4
ATTEMPTS = 3
REDIRECTS = 5
# In seconds:
TIMEOUT = 15.0  # of silence
LONGEST_ANSWER = 120.0  # for all of an answer that is not a download
FIRST_PAUSE = 0.5  # before a second attempt; it doubles
LONGEST_PAUSE = 30.0  # a longer Retry-After is honoured by not asking, even in a later run

Progress = Callable[[int, int | None], None]  # the bytes so far, and in all if that is known
Body = bytes  # inside `Web`, `bytes` is the count
T = TypeVar("T")
Item = TypeVar("Item")


class _Busy(Exception):
    """A status that asks for another attempt."""


class Web:
    """Requests over a few kept connections. `requests` and `bytes` count what crossed the wire.

    With `seconds`, all requests fail once so much time has passed.
    """

    def __init__(self, *, seconds: float = float("inf")) -> None:
        self.requests = self.bytes = 0
        self.cache = Cache()
        self._deadline = time.monotonic() + seconds
        self._mirror = _mirror()
        self._lock = threading.Lock()
        self._quiet_until: dict[str, float] = {}
        try:
            self._client = httpx.Client(
                headers={"User-Agent": f"amadoi/{__version__}", "Accept-Encoding": "gzip"},
                limits=httpx.Limits(max_connections=CONNECTIONS),
            )
        except (ValueError, ImportError, OSError, httpx.InvalidURL) as error:
            raise ServiceError(
                f"The network cannot be used: {error}. Check HTTPS_PROXY, ALL_PROXY and "
                "SSL_CERT_FILE in the environment."
            ) from None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._client.close()
        self.cache.tidy()

    @property
    def seconds_left(self) -> float:
        return self._deadline - time.monotonic()

    def get(self, url: str, *, most_bytes: int, html: bool = False, keep: bool = True) -> Body:
        """The body at `url`. With `keep` it is cached, and fetched again only if it has changed."""
        notes, kept = self.cache.recall(url) if keep else ({}, b"")

        def attempt() -> Body:
            with self._open(url, notes if len(kept) <= most_bytes else {}) as response:
                if response.status_code == 304:
                    return kept
                body = b"".join(self._read(url, response, most_bytes, LONGEST_ANSWER))
            if not html:
                refuse_html(url, body)
            if keep and (conditions := conditions_of(response)):
                self.cache.keep(url, conditions, body)
            return body

        return self._persist(url, attempt)

    def get_json(self, url: str, *, most_bytes: int, keep: bool = True) -> Any:
        return parse_json(url, self.get(url, most_bytes=most_bytes, keep=keep))

    def peek(self, url: str, count: int) -> Body:
        """The first bytes of a large file, without the rest."""
        headers = {"Range": f"bytes=0-{count - 1}", "Accept-Encoding": "identity"}

        def attempt() -> Body:
            start = b""
            with self._open(url, headers) as response:
                for piece in self._read(url, response, count + (1 << 20), LONGEST_ANSWER):
                    if len(start := start + piece) >= count:  # a server may ignore the range
                        break
            return start[:count]

        return self._persist(url, attempt)

    def each(self, fetch: Callable[[Item], T], items: Iterable[Item]) -> list[T | ServiceError]:
        """`fetch(item)` for all items, a few at a time. Each gives its result or its error.

        A service that fails again and again is left in peace: the rest get its last error.
        """
        failures: list[ServiceError] = []

        def one(item: Item) -> T | ServiceError:
            if len(recent := failures[:]) >= 2 * CONNECTIONS:
                return recent[-1]
            try:
                result = fetch(item)
            except NotFound as error:
                return error
            except ServiceError as error:
                failures.append(error)
                return error
            failures.clear()
            return result

        with ThreadPoolExecutor(CONNECTIONS) as pool:
            return list(pool.map(one, items))

    def get_many(
        self, urls: Iterable[str], *, most_bytes: int, keep: bool = True
    ) -> list[Body | ServiceError]:
        return self.each(lambda url: self.get(url, most_bytes=most_bytes, keep=keep), urls)

    def download(self, url: str, *, most_bytes: int, progress: Progress | None = None) -> Path:
        """A large file, in the cache. A broken download goes on where it stopped."""
        path = self.cache.download_path(url)
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            with FileLock(f"{path}.lock"):
                self._persist(url, lambda: self._download(url, path, most_bytes, progress))
            os.utime(path)
        except OSError as error:
            raise InputError(
                f"{path.parent}: {error.strerror or error}. Make room there, or set AMADOI_CACHE "
                "to a folder that you can write to."
            ) from None
        return path

    def _download(self, url: str, path: Path, most_bytes: int, progress: Progress | None) -> None:
        part = Path(f"{path}.part")
        begun = self.cache.recall(f"part of {url}")[0]
        version = next((value for value in begun.values() if not value.startswith("W/")), None)
        have = part.stat().st_size if version and part.exists() else 0
        headers = self.cache.recall(f"file of {url}")[0] if path.exists() else {}
        if version and have:
            headers = {"Range": f"bytes={have}-", "If-Range": version}
        with self._open(url, {**headers, "Accept-Encoding": "identity"}) as response:
            if response.status_code == 304:
                return
            if response.status_code == 200:
                have, begun = 0, conditions_of(response)
                part.unlink(missing_ok=True)
                packed = "Content-Encoding" in response.headers  # ranges would count packed bytes
                self.cache.keep(f"part of {url}", {} if packed else begun)
            elif not is_the_rest(response, have):
                part.unlink(missing_ok=True)
                raise _Busy("it did not send the rest of the file")
            length = response.headers.get("Content-Length", "")
            total = have + int(length) if length.isdecimal() else None
            if total and total > most_bytes:
                raise changed(url, f"the file is larger than the {most_bytes:,} bytes allowed")
            with part.open("ab") as file:
                for piece in self._read(url, response, most_bytes - have, float("inf")):
                    if not have:
                        refuse_html(url, piece)
                    have += file.write(piece)
                    if progress:
                        progress(have, total)
        sync(part)
        part.replace(path)
        self.cache.keep(f"file of {url}", begun)

    def _persist(self, url: str, attempt: Callable[[], T]) -> T:
        """Try a few times, with growing pauses."""
        for number in range(ATTEMPTS):
            self._pause(url, FIRST_PAUSE * (2**number - 1))
            try:
                return attempt()
            except (httpx.HTTPError, httpx.InvalidURL, UnicodeError, _Busy) as error:
                silent = isinstance(error, httpx.TimeoutException)
                cause = "no answer in time" if silent else str(error).rstrip(".") or repr(error)
        raise ServiceError(f"{url}: {cause}. Check the connection, or try again later.")

    def _pause(self, url: str, seconds: float) -> None:
        host = public_address(url).host
        held = float(self.cache.recall(f"hold on {host}")[0].get("until", 0))
        asked = self._quiet_until.get(host, 0) - time.monotonic()
        if 0 < (left := held - times.to_seconds(times.clock())) <= LONGEST_HOLD:
            asked = max(left, LONGEST_PAUSE + 1)
        if asked > 0 and asked > min(LONGEST_PAUSE, self.seconds_left):
            raise ServiceError(f"{url}: the service asked not to be called yet. Try again later.")
        if (seconds := max(seconds, asked)) >= self.seconds_left:
            raise ServiceError(f"{url}: the time allowed for fetching ran out. Try again later.")
        time.sleep(seconds)

    @contextmanager
    def _open(self, url: str, headers: Notes) -> Iterator[httpx.Response]:
        """A successful response, unread. Redirects are followed here, to stay under the mirror."""
        address = public_address(url)
        for _ in range(REDIRECTS + 1):
            timeout = max(min(TIMEOUT, self.seconds_left), 0.01)
            request = self._client.build_request(
                "GET", self._routed(address), headers=headers, timeout=timeout
            )
            with self._lock:
                self.requests += 1
            with closing(self._client.send(request, stream=True)) as response:
                if response.status_code != 200 and response.status_code != 206:
                    with suppress(ServiceError):  # a connection is kept only if read to its end
                        list(self._read(url, response, 100_000, TIMEOUT))
                if not response.has_redirect_location:
                    self._check_status(url, response, headers)
                    yield response
                    return
                address = self._redirected(address, response.headers["Location"])
        raise changed(url, "it redirects without end")

    def _routed(self, address: httpx.URL) -> str:
        if not self._mirror:
            return str(address)
        return f"{self._mirror}/{address.netloc.decode()}{address.raw_path.decode()}"

    def _redirected(self, address: httpx.URL, location: str) -> httpx.URL:
        if self._mirror and location.startswith(f"{self._mirror}/"):
            location = f"{address.scheme}:/{location.removeprefix(self._mirror)}"
        target = public_address(str(address.join(location)))
        if (address.scheme, target.scheme) == ("https", "http"):
            raise changed(str(address), "it redirects to an address without encryption")
        return target

    def _check_status(self, url: str, response: httpx.Response, headers: Notes) -> None:
        status = response.status_code
        conditional = "If-None-Match" in headers or "If-Modified-Since" in headers
        ranged = status in (206, 416) and "Range" in headers
        if status == 200 or ranged or (status == 304 and conditional):
            return
        if status in (404, 410):
            raise NotFound(f"{url}: not found. {IF_ABSENT}")
        if status not in (408, 429, 500, 502, 503, 504):
            raise changed(url, f"the answer has status {status}")
        host, seconds = httpx.URL(url).host, retry_after(response)
        if seconds > LONGEST_PAUSE:
            until = times.to_seconds(times.clock()) + seconds
            self.cache.keep(f"hold on {host}", {"until": str(until)})
        self._quiet_until[host] = max(self._quiet_until.get(host, 0), time.monotonic() + seconds)
        raise _Busy(f"the service is busy or down (status {status})")

    def _read(
        self, url: str, response: httpx.Response, most_bytes: int, seconds: float
    ) -> Iterator[Body]:
        end = min(self._deadline, time.monotonic() + seconds)

        def chunks() -> Iterator[Body]:
            for chunk in response.iter_raw():
                with self._lock:
                    self.bytes += len(chunk)
                if time.monotonic() > end:
                    raise httpx.ReadTimeout("too slow")
                yield chunk

        encoding = response.headers.get("Content-Encoding", "").lower()
        return unpacked(url, "" if response.status_code == 304 else encoding, chunks(), most_bytes)


def _mirror() -> str:
    mirror = os.environ.get("AMADOI_MIRROR", "").strip().rstrip("/")
    if mirror and not re.fullmatch(r"https?://[^/?#\s]+[^?#\s]*", mirror):
        raise InputError(f"AMADOI_MIRROR: {mirror!r} is no address. Write http://HOST:PORT.")
    return mirror
