"""A dask cluster, as far as replay and climatology need one."""

import time
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any, Generic, Protocol, TypeVar

from .. import __version__
from ..geodata.errors import InputError

Value = TypeVar("Value")
Held = TypeVar("Held", covariant=True)

CONNECT_SECONDS = 10
PATIENCE_SECONDS = 300  # for a cluster without workers, which may be starting or restarting
_POLL_SECONDS = 2


class Future(Protocol, Generic[Held]):
    def result(self, timeout: float | None = None) -> Held: ...

    def done(self) -> bool: ...


class Cluster:
    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address = client, address

    def threads(self) -> int:
        """How many tasks can run at once. Waits for the first worker."""
        deadline = time.monotonic() + PATIENCE_SECONDS
        while not (count := int(sum(self._client.nthreads().values()))):
            if time.monotonic() > deadline:
                raise _error(
                    self._address, f"had no worker for {PATIENCE_SECONDS:g} s. Start `dask worker`"
                )
            time.sleep(0.1)
        return count

    def places(self) -> list[str]:
        """Each worker's address, once for each of its threads."""
        self.threads()
        return [name for name, count in self._client.nthreads().items() for _ in range(count)]

    def share(self, value: Value) -> Future[Value]:
        """Send what many tasks need, once. Unlike scattered data, it outlives every worker."""
        return self.submit(partial(_same, value))

    def submit(
        self, work: "partial[Value]", *shared: Future[Any], near: str | None = None
    ) -> Future[Value]:
        """Run `work`, with the shared values as further arguments, best on the worker `near`."""
        where = {} if near is None else {"workers": [near], "allow_other_workers": True}
        future: Future[Value] = self._client.submit(work, *shared, pure=False, **where)
        return future

    def result(self, future: Future[Value]) -> Value:
        while not future.done():
            with suppress(TimeoutError):
                return future.result(_POLL_SECONDS)
            self.threads()
        return future.result()

    def check_versions(self) -> None:
        """Another release would give other numbers, and none at all a puzzling traceback."""
        self.threads()
        found = self._client.run(_release, on_error="return")
        try:
            found[self._address] = self._client.run_on_scheduler(_release)
        except ImportError as error:
            found[self._address] = error
        for address, theirs in found.items():
            if theirs != __version__ and not isinstance(theirs, OSError):  # it has just died
                raise _error(
                    self._address, f"needs Amadoi {__version__} throughout. Install it on {address}"
                )


@contextmanager
def connect(address: str) -> Iterator[Cluster]:
    """Whatever goes wrong with the cluster within the block ends as one message."""
    import dask
    from distributed import Client, KilledWorker
    from distributed.client import ClosedClientError
    from distributed.comm import get_address_host_port

    try:
        get_address_host_port(address)  # a client with a malformed address hangs as it closes
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError):
        remedy = "Start `dask scheduler`, and give its address as in tcp://127.0.0.1:8786"
        raise _error(address, f"does not answer. {remedy}") from None
    # What is shared, and a slab's state, are large on purpose.
    with client, dask.config.set({"distributed.admin.large-graph-warning-threshold": "2GB"}):
        try:
            cluster = Cluster(client, address)
            cluster.check_versions()
            yield cluster
        except KilledWorker:
            cause = "lost every worker that it gave one task. Give the workers more memory"
            raise _error(address, cause) from None
        except (CancelledError, ClosedClientError, OSError):
            raise _error(address, "went away. Start it, and run again") from None


def _error(address: str, text: str) -> InputError:
    return InputError(f"--scheduler: the scheduler at {address} {text}.")


def _same(value: Value) -> Value:
    return value


def _release() -> str:
    return __version__
