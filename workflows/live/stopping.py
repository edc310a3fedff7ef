"""Ending a command that would run for ever."""

import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

_asked = threading.Event()


@contextmanager
def until_stopped() -> Iterator[None]:
    """Ctrl+C, or a service manager's SIGTERM, ends the block as its usual way out."""
    before = {number: signal.signal(number, _stop) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        with suppress(KeyboardInterrupt):
            yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
        _asked.clear()


def pause() -> None:
    """Wait a second. A stop is lost if it falls in a finaliser or in numba, so it is made good."""
    if _asked.is_set():
        raise KeyboardInterrupt
    time.sleep(1)


def _stop(*_: object) -> None:
    _asked.set()
    raise KeyboardInterrupt
