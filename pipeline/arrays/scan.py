"""A lazy pass along the first axis of a dask array, carrying state from chunk to chunk."""

from collections.abc import Callable, Hashable
from functools import partial
from itertools import accumulate, pairwise
from operator import getitem
from typing import Any, NamedTuple

import dask
import dask.array
import numpy as np
from dask.base import tokenize
from dask.task_spec import DataNode, Task, TaskRef

from ...kernels.arrays import Array

# (what the chunk before handed on or None, a chunk, its times) -> (what to hand on, the result)
Step = Callable[[Any, Array, slice], tuple[Any, Array]]

READ_AHEAD = 2  # chunks


def scan(
    step: Step,
    array: Any,
    name: str,
    width: int | None = None,
    ahead: int = 0,
    members: bool = False,
) -> Any:
    """Results have their chunk's shape. With `width`, a chunk holds whole fields, each of which
    gives that many values. Each chunk comes with the `ahead` times after it.

    With `members`, those are the second axis, one to a chunk. As long as a member's chunks equal
    the first's, it takes the first's results.
    """
    name, kept = f"{name}-{tokenize(step, array)}", 1 + members
    chunks = array.chunks if width is None else (*array.chunks[:kept], (width,))
    times = [slice(a, b) for a, b in pairwise(accumulate(array.chunks[0], initial=0))]
    if ahead:
        longer = (array[span.start : span.stop + ahead].rechunk({0: -1}) for span in times)
        array = dask.array.concatenate(list(longer))
    (array,) = dask.optimize(array)
    graph = dict(array.__dask_graph__())
    graph[f"step-{name}"] = DataNode(f"step-{name}", partial(_of_member, step) if members else step)
    seen: set[Hashable] = set()
    for place in np.ndindex(array.numblocks[1:]):
        for t, span in enumerate(times):
            source = (array.name, t, *place)
            both, carry = (f"scan-{name}", t, *place), (f"carry-{name}", t, *place)
            result = (name, t, *(place if width is None else (*place[: kept - 1], 0)))
            before = TaskRef((f"carry-{name}", t - 1, *place)) if t else None
            needs = [TaskRef(f"step-{name}"), before, TaskRef(source), span]
            if members and place[0]:
                needs += [TaskRef((key, t, 0, *place[1:])) for key in (array.name, f"scan-{name}")]
            graph[both] = Task(both, _call, *needs)
            graph[carry] = Task(carry, getitem, TaskRef(both), 0)
            graph[result] = Task(result, getitem, TaskRef(both), 1)
            gate = (f"carry-{name}", t - READ_AHEAD, *place) if t >= READ_AHEAD else None
            _hold_back(graph, source, gate, seen)
    return dask.array.Array(graph, name, chunks, meta=np.empty((0,) * len(chunks), np.float32))


class _Shared(NamedTuple):
    """What the first member handed on, in a member that has been the same so far."""

    carry: Any


def _of_member(
    step: Step, before: Any, chunk: Array, span: slice, *first: Any
) -> tuple[Any, Array]:
    """`first` is the first member's chunk and its outcome, unless this is the first."""
    if first and (before is None or isinstance(before, _Shared)):
        if chunk is first[0] or np.array_equal(chunk, first[0], equal_nan=True):
            return _Shared(first[1][0]), first[1][1]
        before = before and before.carry
    carry, result = step(before, chunk[:, 0], span)
    return carry, result[:, None]


def _hold_back(
    graph: dict[Hashable, Any], source: Hashable, gate: Hashable | None, seen: set[Hashable]
) -> None:
    """Make the tasks that first produce `source` wait for `gate`.

    The scan is serial, so an idle thread would otherwise read the whole record into memory.
    """
    waiting = [source]
    while waiting:
        key = waiting.pop()
        if key in seen or key not in graph:
            continue
        seen.add(key)
        task = graph[key]
        needs = [need for need in getattr(task, "dependencies", ()) if need not in seen]
        waiting += needs
        if gate is not None and isinstance(task, Task):
            graph[key] = Task(key, _after, TaskRef(gate), task)


def _call(step: Step, *arguments: Any) -> tuple[Any, Array]:
    return step(*arguments)


def _after(_: object, value: object) -> object:
    return value
