"""The times for which a job has taken in rain, its gaps, and the states that it keeps for them.

Times are seconds since 1970, and a frame's key is its "start/end".
"""

from collections.abc import Iterable

from ....geodata.rain.timeline import STEP_SECONDS
from .ledger import Kept

LONGEST_BACKLOG = 7 * 86_400  # a gap that began earlier can no longer be made up

Span = tuple[int, int]


def span_of(key: str) -> Span:
    start, _, end = key.partition("/")
    return int(start), int(end)


def end_of(key: str) -> int:
    return span_of(key)[1]


def gaps_in(keys: Iterable[str], after: int, now: int) -> list[Span]:
    """What none of the frames covers. Rain may begin within the first step."""
    gaps, reached = [], after
    for start, end in [*sorted(map(span_of, keys)), (now, now)]:
        if min(start, now) - reached >= (STEP_SECONDS if reached == after else 1):
            gaps.append((reached, min(start, now)))
        reached = max(reached, end)
    return gaps


def still_kept(kept: list[Kept], hours: float, gaps: list[Span]) -> list[Kept]:
    """Those of the past hours, and one before them, which is also the fallback.

    For a gap that reaches into those hours the state before it stays too, since a feed that was
    down often sends its newest rain first, and its backlog later.
    """
    now = kept[-1].time
    horizon = now - hours * 3600

    def before(time: float) -> int:
        return max([0, *(n for n, state in enumerate(kept[:-1]) if state.time <= time)])

    open_gaps = (start for start, end in gaps if end >= horizon and start > now - LONGEST_BACKLOG)
    positions = {*map(before, open_gaps), *range(before(horizon), len(kept))}
    return [kept[n] for n in sorted(positions)]
