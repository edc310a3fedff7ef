"""Where an archive's tasks run: on a dask cluster, or in the same way on this machine's threads."""

import sys
from collections.abc import Callable, Iterator
from concurrent import futures
from contextlib import contextmanager
from functools import partial
from threading import Event
from typing import Any, TypeVar

from ...kernels.jit import alone, thread_count
from ...kernels.memory import reuse_memory
from ..cluster import Cluster, Future, connect

Value = TypeVar("Value")
Pulse = Callable[[], None]  # which a long task calls now and then, so that it can be stopped
# While the main thread lists a year's frames, the others wait this long for Python's lock after
# every kernel. At the usual 5 ms they would all but stand still.
SWITCH_SECONDS = 0.0002


class Threads:
    """As much of a `Cluster` as an archive needs."""

    def __init__(self) -> None:
        self._pool, self._closed = futures.ThreadPoolExecutor(thread_count()), Event()

    def threads(self) -> int:
        return thread_count()

    def share(self, value: Value) -> Future[Value]:
        held = futures.Future[Value]()
        held.set_result(value)
        return held

    def submit(self, work: "partial[Value]", *shared: Future[Any]) -> Future[Value]:
        return self._pool.submit(work, *(held.result() for held in shared), pulse=self._pulse)

    def result(self, future: Future[Value]) -> Value:
        return future.result()

    def close(self) -> None:
        """After Ctrl-C or an error, nobody waits for the years under way."""
        self._closed.set()
        self._pool.shutdown(cancel_futures=True)

    def _pulse(self) -> None:
        if self._closed.is_set():
            raise futures.CancelledError


Workers = Cluster | Threads


@contextmanager
def workers_at(scheduler: str | None) -> Iterator[Workers]:
    if scheduler:
        with connect(scheduler) as cluster:
            yield cluster
        return
    threads, usual = Threads(), sys.getswitchinterval()
    sys.setswitchinterval(SWITCH_SECONDS)
    try:
        yield threads
    finally:
        sys.setswitchinterval(usual)
        threads.close()


def tasks_for(workers: Workers) -> int:
    """How many tasks keep them busy. On a cluster, one is on its way while another runs."""
    return workers.threads() * (1 if isinstance(workers, Threads) else 2)


def task(work: Callable[..., Value], *arguments: object) -> "partial[Value]":
    """`work`, which takes these arguments, then the shared ones, and a `pulse` on local threads."""
    return partial(_on_one_thread, work, *arguments)


def _on_one_thread(work: Callable[..., Value], *arguments: object, **pulse: Pulse) -> Value:
    reuse_memory()
    with alone():
        return work(*arguments, **pulse)
