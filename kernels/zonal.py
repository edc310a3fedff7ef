"""Reductions over zones, given as offsets into a list of members.

Members are taken several at a time, so that the processor need not wait for each sum or maximum
before it starts on the next.
"""

import numpy as np
from numpy import float32

from .arrays import Array, Bytes, Doubles, Floats, Ints, Mask
from .jit import in_parts, inline, kernel
from .soil import all_zero

LOWEST = float32(-np.inf)


def highest(
    values: Floats, offsets: Ints, item: Ints, scale: Floats | None = None
) -> tuple[Floats, Ints]:
    """Each zone's maximum at each time, and the first member that has it.

    With a `scale` for each member, it is the maximum of the values so scaled.
    """
    values, shape = np.ascontiguousarray(values, float32), (len(values), len(offsets) - 1)
    top, member = np.empty(shape, float32), np.empty(shape, np.int32)
    in_parts(
        lambda a, b: _highest(values[a:b], offsets, item, scale, top[a:b], member[a:b]),
        len(values),
        cost=len(item),
    )
    return top, member


def sums(values: Floats, offsets: Ints, item: Ints, weight: Floats) -> Doubles:
    """(time, 2, zone): the weighted sum of the values, and the weight of those that are NaN.

    In double precision, the sums of a zone's parts add up to that of the whole.
    """
    values = np.ascontiguousarray(values, float32)
    out = np.empty((len(values), 2, len(offsets) - 1))
    in_parts(
        lambda a, b: _sums(values[a:b], offsets, item, weight, out[a:b]),
        len(values),
        cost=len(item),
    )
    return out


@inline
def _at(field: Floats, items: Ints, m: int) -> float32:
    return float32(field[np.uint32(items[np.uint32(m)])])  # unsigned: no test for a negative index


@inline
def _is_dry(field: Floats, wanted: int) -> bool:
    """Whether all is zero, if much of the field is `wanted`.

    Reading it in order also brings it into the cache. Members are scattered, and would take
    three times as long to fetch one by one.
    """
    return 4 * wanted > len(field) and all_zero(field)


@inline
def _higher(best: float32, value: float32) -> float32:
    return value if value > best else best  # never NaN, unless `best` is


@inline
def _scaled(field: Floats, items: Ints, scale: Floats | None, m: int) -> float32:
    if scale is None:
        return _at(field, items, m)
    return float32(_at(field, items, m) * scale[np.uint32(m)])


@inline
def _highest_of_four(field: Floats, items: Ints, scale: Floats | None, m: int) -> float32:
    top = _higher(LOWEST, _scaled(field, items, scale, m))
    top = _higher(top, _scaled(field, items, scale, m + 1))
    top = _higher(top, _scaled(field, items, scale, m + 2))
    return _higher(top, _scaled(field, items, scale, m + 3))


@kernel
def _highest(
    values: Floats, offsets: Ints, item: Ints, scale: Floats | None, top: Floats, member: Ints
) -> None:
    for t in range(len(values)):
        field = values[t]
        dry = _is_dry(field, len(item))
        for zone in range(len(offsets) - 1):
            start, stop = offsets[zone], offsets[zone + 1]
            if dry and start < stop and _scaled(field, item, scale, start) == 0:
                stop = start + 1
            best, where, rest = LOWEST, start, stop - (stop - start) % 8
            for m in range(start, rest, 8):
                eight = _higher(
                    _highest_of_four(field, item, scale, m),
                    _highest_of_four(field, item, scale, m + 4),
                )
                best, where = _higher(best, eight), m if eight > best else where
            for m in range(rest, stop):
                value = _scaled(field, item, scale, m)
                best, where = _higher(best, value), m if value > best else where
            while best > LOWEST and _scaled(field, item, scale, where) != best:
                where += 1
            top[t, zone], member[t, zone] = (best, where) if best > LOWEST else (np.nan, -1)


@kernel
def _sums(values: Floats, offsets: Ints, item: Ints, weight: Floats, sums: Doubles) -> None:
    for t in range(len(values)):
        field = values[t]
        if t and same(field, values[t - 1]):  # hourly rain comes as six equal steps
            for zone in range(len(offsets) - 1):
                sums[t, 0, zone], sums[t, 1, zone] = sums[t - 1, 0, zone], sums[t - 1, 1, zone]
            continue
        for zone in range(len(offsets) - 1):
            start, stop = offsets[zone], offsets[zone + 1]
            total, lacking, rest = 0.0, 0.0, stop - (stop - start) % 4
            for m in range(start, rest, 4):
                first = _weighted(field, item, weight, m) + _weighted(field, item, weight, m + 1)
                last = _weighted(field, item, weight, m + 2) + _weighted(field, item, weight, m + 3)
                total += first + last
            if np.isnan(total):  # some value is missing, so take them all one by one
                total, rest = 0.0, start
            for m in range(rest, stop):
                value = _weighted(field, item, weight, m)
                if np.isnan(value):
                    lacking += weight[m]
                else:
                    total += value
            sums[t, 0, zone], sums[t, 1, zone] = total, lacking


@inline
def _weighted(field: Floats, items: Ints, weight: Floats, m: int) -> float:
    return float(np.float64(_at(field, items, m)) * np.float64(weight[np.uint32(m)]))


@kernel
def same(field: Floats, other: Floats) -> bool:
    """Bit for bit, so NaN too."""
    for first in range(0, len(field), 2048):  # most that differ do so at once
        ours, theirs = field[first : first + 2048].view(np.uint32), other[first:].view(np.uint32)
        differ = np.uint32(0)
        for i in range(len(ours)):
            differ = np.uint32(differ | (ours[i] ^ theirs[i]))
        if differ:
            return False
    return True


@kernel
def holds_any(marked: Bytes, offsets: Ints, item: Ints) -> Mask:
    """Of (time, item) marks, whether each zone has one."""
    out = np.zeros((len(marked), len(offsets) - 1), np.bool_)
    for t in range(len(marked)):
        now, before = marked[t], marked[max(t - 1, 0)]
        some, moved = np.uint8(0), np.uint8(t == 0)
        for i in range(len(now)):  # marks for missing rain mostly stay where they are
            some, moved = np.uint8(some | now[i]), np.uint8(moved | (now[i] ^ before[i]))
        for zone in range(len(offsets) - 1 if some else 0):
            if not moved:
                out[t, zone] = out[t - 1, zone]
                continue
            for m in range(offsets[zone], offsets[zone + 1]):
                if now[np.uint32(item[np.uint32(m)])]:
                    out[t, zone] = True
                    break
    return out


@kernel
def holds_more(high: Floats, best: Floats, factor: float32, offsets: Ints, item: Ints) -> Mask:
    """By time, whether each zone has an item that is more than `factor` times as `high`."""
    out = np.zeros((len(best), len(offsets) - 1), np.bool_)
    for t in range(len(best)):
        upper, lower = high[t], best[t]
        for zone in range(0 if same(upper, lower) else len(offsets) - 1):
            for m in range(offsets[zone], offsets[zone + 1]):
                if _at(upper, item, m) > factor * _at(lower, item, m):
                    out[t, zone] = True
                    break
    return out


@kernel
def bound(values: Floats) -> float32:
    """The highest value, or NaN if any is missing or has a minus sign, whose bits are higher."""
    bits, top = values.view(np.uint32), np.zeros(1, np.uint32)
    highest = top[0]
    for i in range(len(bits)):
        highest = max(highest, bits[i])
    top[0] = min(highest, np.uint32(0x7FC0_0000))
    return float32(top.view(float32)[0])


@kernel
def highest_by_group(values: Array, group: Ints, count: int, least: Array) -> Array:
    """Where each item has one group, its members need no list. `least` has the result's type."""
    highest = np.full(count, least[0])
    for i in range(len(values)):
        if values[i] > least[0]:
            own = np.uint32(group[i])
            highest[own] = max(highest[own], values[i])
    return highest
