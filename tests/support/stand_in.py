"""A stand-in for the public services, on loopback. Tests get it as the fixture `stand_in`.

    stand_in.add("https://a.example/list.json", [1, 2])     # bytes, text, or a value for JSON
    stand_in.add("https://a.example/tiles/*", draw)         # draw(url): a body, a Reply or None
    stand_in.fail("*/list.json", status=503, times=2)       # or delay=, drip=, cut=, body=

Patterns are real addresses, in which `*` stands for anything. The newest that matches wins.
"""

import gzip
import hashlib
import json
import re
import threading
from collections import namedtuple
from contextlib import suppress
from dataclasses import dataclass, field, replace
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

Request = namedtuple("Request", "url headers status size")


@dataclass
class Reply:
    body: object = b""
    status: int = 200
    headers: dict = field(default_factory=dict)
    delay: float = 0  # seconds before answering
    drip: float = 0  # seconds between the bytes of the body
    cut: int | None = None  # hang up after so many bytes of the body
    gzip: bool = False  # pack the body, if the client allows it


def _pattern(text):
    rest = re.sub(r"^https?://", "", text)
    return re.compile(".*".join(map(re.escape, rest.split("*"))))


def _bytes(body):
    if isinstance(body, bytes):
        return body
    return (body if isinstance(body, str) else json.dumps(body, ensure_ascii=False)).encode()


class StandIn:
    """`url` is the value for AMADOI_MIRROR. `log` has each request, with its real address."""

    def __init__(self):
        self.routes, self.faults, self.log = [], [], []
        self.bytes = self.connections = 0
        self.lock, self.closed = threading.Lock(), threading.Event()
        self.server = ThreadingHTTPServer(("127.0.0.1", 0), _Handler)
        self.server.stand_in = self
        self.url = f"http://127.0.0.1:{self.server.server_port}"

    def __enter__(self):
        threading.Thread(target=self.server.serve_forever, args=[0.01], daemon=True).start()
        return self

    def __exit__(self, *_):
        self.closed.set()
        self.server.shutdown()
        self.server.server_close()

    def add(self, pattern, answer):
        self.routes.insert(0, (_pattern(pattern), answer))

    def fail(self, pattern="*", *, times=float("inf"), **changes):
        """Change these fields of the `Reply` to the next `times` requests that match."""
        self.faults.insert(0, [_pattern(pattern), times, changes])

    def mend(self):
        self.faults.clear()

    @property
    def requests(self):
        return len(self.log)

    def asked(self, pattern="*"):
        """The addresses that were asked for, in order."""
        match = _pattern(pattern).fullmatch
        return [r.url for r in self.log if match(r.url.removeprefix("https://"))]

    def reset_counts(self):
        self.log, self.bytes, self.connections = [], 0, 0

    def reply_to(self, address):
        answer = next((a for pattern, a in self.routes if pattern.fullmatch(address)), None)
        if callable(answer):
            answer = answer(f"https://{address}")
        if answer is None:
            answer = Reply("<html>Not found</html>", 404)
        reply = answer if isinstance(answer, Reply) else Reply(answer)
        with self.lock:
            for fault in self.faults:
                if fault[1] > 0 and fault[0].fullmatch(address):
                    fault[1] -= 1
                    return replace(Reply() if "status" in fault[2] else reply, **fault[2])
        return reply


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def log_message(self, *_):
        pass

    def handle(self):
        with self.server.stand_in.lock:
            self.server.stand_in.connections += 1
        with suppress(ConnectionError):
            super().handle()

    def do_GET(self):
        stand_in = self.server.stand_in
        reply = stand_in.reply_to(self.path[1:])
        status, headers, body = self.negotiate(reply)
        sent = body[: reply.cut]
        with stand_in.lock:
            stand_in.log.append(Request(f"https:/{self.path}", self.headers, status, len(sent)))
            stand_in.bytes += len(sent)
        stand_in.closed.wait(reply.delay)
        self.send_response(status)
        for name, value in {"Content-Length": len(body), **headers}.items():
            self.send_header(name, str(value))
        self.end_headers()
        for piece in [sent[i : i + 1] for i in range(len(sent))] if reply.drip else [sent]:
            self.wfile.write(piece)
            stand_in.closed.wait(reply.drip)
        self.close_connection |= len(sent) < len(body)

    def negotiate(self, reply):
        """ETags, ranges and packing, as a web server does them."""
        body = _bytes(reply.body)
        if reply.status != 200:
            return reply.status, reply.headers, body
        headers = {"ETag": f'"{hashlib.sha1(body).hexdigest()}"', **reply.headers}
        if self.headers["If-None-Match"] == headers["ETag"]:
            return 304, headers, b""
        span = re.fullmatch(r"bytes=(\d+)-(\d*)", self.headers["Range"] or "")
        if span and self.headers["If-Range"] in (None, headers["ETag"]):
            first, last = int(span[1]), min(int(span[2] or len(body)), len(body) - 1)
            if first > last:
                return 416, {"Content-Range": f"bytes */{len(body)}"}, b""
            headers["Content-Range"] = f"bytes {first}-{last}/{len(body)}"
            return 206, headers, body[first : last + 1]
        if reply.gzip and "gzip" in (self.headers["Accept-Encoding"] or ""):
            return 200, {**headers, "Content-Encoding": "gzip"}, gzip.compress(body, 1)
        return 200, headers, body
