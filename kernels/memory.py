"""Hints to the C library about large arrays. They act on glibc, and do nothing elsewhere."""

import ctypes
import sys
from contextlib import suppress

_TRIM_THRESHOLD, _MMAP_THRESHOLD, _ARENA_MAX = -1, -3, -8  # from glibc's malloc.h
_LARGEST = 32 * 2**20


def reuse_memory() -> None:
    """Keep freed arrays for the next, where fresh pages would cost as much as the tanks.

    glibc reaches these settings by itself in time, but never in a dask worker, which fixes them.
    """
    _call("mallopt", _MMAP_THRESHOLD, _LARGEST)
    _call("mallopt", _TRIM_THRESHOLD, 2 * _LARGEST)


def share_one_heap() -> None:
    """With a heap for each thread, what one frees is of no use to the next."""
    _call("mallopt", _ARENA_MAX, 1)


def give_back_memory() -> None:
    """Return what has been freed to the system, before work that could not reuse it."""
    _call("malloc_trim", 0)


def _call(name: str, *arguments: int) -> None:
    if sys.platform == "linux":
        with suppress(AttributeError):  # another C library
            getattr(ctypes.CDLL(None), name)(*arguments)
