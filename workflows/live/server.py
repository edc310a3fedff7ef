"""Listening, and answering on a thread of its own."""

import socket
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import uvicorn

from ...geodata.errors import InputError
from ..cycle.job import Job, read_job
from .hosts import REMINDER, OwnHostsOnly, is_shared
from .routes import site
from .stopping import pause, until_stopped

CLOSING_SECONDS = 3  # for answers that are under way


class Address(NamedTuple):
    host: str
    port: int  # 0 takes any that is free
    names: tuple[str, ...] = ()  # by which it may be asked for, beside its own


def run_server(path: Path, address: Address) -> None:
    with until_stopped(), serving(read_job(path), address):
        while True:
            pause()


@contextmanager
def serving(job: Job, address: Address) -> Iterator[str]:
    """Serve the job during the block, which is given the page's URL."""
    app = OwnHostsOnly(site(job), address.host, address.names)
    config = uvicorn.Config(
        app,
        log_config=None,
        log_level="error",
        lifespan="off",
        ws="none",
        proxy_headers=False,
        server_header=False,
        timeout_graceful_shutdown=CLOSING_SECONDS,
    )
    server = uvicorn.Server(config)
    with _listen(address) as listener:
        url = _url(address.host, listener.getsockname()[1])
        thread = threading.Thread(target=server.run, args=[[listener]], daemon=True)
        thread.start()
        try:
            if is_shared(address.host, address.names):
                print(f"Warning: {REMINDER}", file=sys.stderr)
            print(f"The page is at {url} until you press Ctrl+C.", flush=True)
            yield url
        finally:
            server.should_exit = True
            thread.join(CLOSING_SECONDS + 1)


def _listen(address: Address) -> socket.socket:
    host, port = address.host, address.port
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, port), family=family)
    except (OSError, TypeError) as error:  # TypeError: a name that cannot be encoded
        cause = str(getattr(error, "strerror", None) or error).partition(" (while")[0]
        raise InputError(
            f"Cannot listen on {host}, port {port}: {cause}. Choose another --port or --host."
        ) from None


def _url(host: str, port: int) -> str:
    host = {"": "127.0.0.1", "0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"http://[{host}]:{port}/" if ":" in host else f"http://{host}:{port}/"
