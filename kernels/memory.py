"""Hints to the C library about large arrays. They act on glibc, and are harmless elsewhere."""

import ctypes
import sys
from contextlib import suppress

import numpy as np


def reuse_memory() -> None:
    """Have the C library keep freed arrays for the next, where fresh pages would cost as much as
    the tanks. glibc does so up to the size of the largest block yet freed, and 32 MB at most."""
    np.empty(31_000_000, np.uint8)


def give_back_memory() -> None:
    """Return what has been freed to the system, before work that could not reuse it."""
    if sys.platform == "linux":
        with suppress(AttributeError):  # another C library
            ctypes.CDLL(None).malloc_trim(0)
