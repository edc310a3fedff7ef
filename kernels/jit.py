"""How kernels are compiled and spread over threads.

Kernels release the GIL and run on Python threads. numba's own `parallel=True` is avoided: its
default threading layer aborts the process when dask calls a kernel from two threads at once.
"""

import os
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from functools import cache, partial
from itertools import pairwise
from typing import TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., object])
Item = TypeVar("Item")
Result = TypeVar("Result")

# Handing work to a thread costs about as much as this many cell steps.
WORTH_A_THREAD = 200_000


def kernel(function: Function) -> Function:
    """Compile on first use and cache on disk. No fast-math: NaN must stay NaN."""
    return _compile(function, fastmath=False)


def fused_kernel(function: Function) -> Function:
    """The same, but a × b + c is one instruction.

    No sum may take two products: the compiler could then fuse another one in each loop, and
    results would depend on the chunking.
    """
    return _compile(function, fastmath={"contract"})


def _compile(function: Function, fastmath: bool | set[str]) -> Function:
    compiled = partial(numba.njit, nogil=True, error_model="numpy", fastmath=fastmath)
    try:
        return cast(Function, compiled(cache=True)(function))
    except RuntimeError:  # numba found no folder that it may write to
        _warn_of_no_cache()
        return cast(Function, compiled()(function))


@cache
def _warn_of_no_cache() -> None:
    message = "Kernels are compiled anew on every run. Set NUMBA_CACHE_DIR to a writable folder."
    warnings.warn(message, RuntimeWarning, stacklevel=2)


def inline(function: Function) -> Function:
    """Compile into the calling kernel, so that its loop still vectorises."""
    return cast(Function, numba.njit(inline="always", error_model="numpy")(function))


def thread_count() -> int:
    """The cores that this process may use, or NUMBA_NUM_THREADS."""
    return int(numba.config.NUMBA_NUM_THREADS)


_thread = threading.local()


@cache
def _pool(process: int, threads: int) -> ThreadPoolExecutor:
    # One pool per process id, since threads do not survive a fork.
    return ThreadPoolExecutor(threads, thread_name_prefix="amadoi")


@contextmanager
def alone() -> Iterator[None]:
    """Keep the kernels that this thread calls on this thread, since the others have work."""
    before, _thread.alone = _is_alone(), True
    try:
        yield
    finally:
        _thread.alone = before


def _is_alone() -> bool:
    return bool(getattr(_thread, "alone", False)) or thread_count() == 1


def _start(work: Callable[..., Result], *arguments: object) -> Future[Result]:
    return _pool(os.getpid(), thread_count()).submit(alone()(work), *arguments)


def in_parts(work: Callable[[int, int], object], count: int, cost: int = 1) -> None:
    """Call `work(first, stop)` on ranges that cover `count` items, one range per thread.

    `cost` is the work per item, in cell steps.
    """
    parts = 1 if _is_alone() else max(1, min(thread_count(), count, count * cost // WORTH_A_THREAD))
    own, *others = pairwise(count * part // parts for part in range(parts + 1))
    running = [_start(work, *bounds) for bounds in others]
    work(*own)
    for future in running:
        future.result()


def each(work: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """The work's result for each item. Threads take the next item as they become free."""
    if _is_alone() or len(items) == 1:
        return [work(item) for item in items]
    running = [_start(work, item) for item in items]
    wait(running)  # so that none goes on after another's error
    return [future.result() for future in running]
