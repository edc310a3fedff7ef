"""Which of many unknown files to open first, so that a heap of old ones cannot delay a cycle."""

import re
from collections import defaultdict
from collections.abc import Callable, Mapping
from functools import cache
from pathlib import Path

PATIENCE = 25  # old files in a row, after which an order is given up for this cycle
MOST_SERIES = 20


def look_in_order_of_promise(
    written: Mapping[Path, int], is_of_use: Callable[[Path], bool]
) -> None:
    """Ask `is_of_use` about the files, in several orders, for as long as each finds some that are.

    New rain was written after a heap of old files or before it, or else its name sorts last in its
    series. Files that no order reaches wait for later cycles, which work through them by and by.
    """
    by_time, series = sorted(written, key=written.__getitem__), defaultdict(list)
    for path in sorted(written, key=_by_number, reverse=True):
        series[re.sub(r"\d+", "", str(path))].append(path)
    largest = sorted(series.values(), key=len, reverse=True)
    rest = [path for paths in reversed(largest[MOST_SERIES:]) for path in paths]
    ask = cache(is_of_use)
    for order in (by_time[::-1], by_time, *largest[:MOST_SERIES], rest):
        in_vain = 0
        for path in order:
            in_vain = 0 if ask(path) else in_vain + 1
            if in_vain == PATIENCE:
                break


def _by_number(path: Path) -> list[int]:
    return [int(number) for number in re.findall(r"\d+", str(path))]
