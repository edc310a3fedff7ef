"""Making the next item on another thread, while this one is in use."""

from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

from ..kernels.jit import WORTH_A_THREAD, thread_count

Item = TypeVar("Item")


def one_ahead(items: Iterable[Item], cell_steps: int = WORTH_A_THREAD) -> Iterator[Item]:
    """The same items, each made on another thread while the one before is in use.

    The first is begun at once. Items of few `cell_steps` are mostly Python, in which two
    threads only hinder each other.
    """
    source = iter(items)
    if thread_count() == 1 or cell_steps < WORTH_A_THREAD:
        return source
    pool = ThreadPoolExecutor(1)
    return _in_turn(pool, source, pool.submit(next, source, None))


def _in_turn(
    pool: ThreadPoolExecutor, source: Iterator[Item], coming: Future[Item | None]
) -> Iterator[Item]:
    with pool:
        while (item := coming.result()) is not None:
            coming = pool.submit(next, source, None)
            yield item
