"""Fields against one criterion: which items meet it, and each zone's strongest evidence."""

from typing import NamedTuple

import numpy as np
from numpy import float32

from .arrays import Array, Bytes, Floats, Ints, Mask
from .jit import inline, kernel
from .soil import NAN, fallen

LEAST = float32(1e-3)  # in place of a threshold of 0

EVIDENCE = np.dtype(
    [
        ("value", "f4"),
        ("threshold", "f4"),
        ("paired_value", "f4"),
        ("paired_threshold", "f4"),
        ("item", "i4"),
        ("cells", "i4"),  # that meet the criterion, or in the largest group if groups are given
        ("source", "u1"),
        ("found", "?"),  # whether the fields above are filled
        ("shown", "?"),  # whether any member meets it, if only for the map
    ],
    align=True,
)


class Criterion(NamedTuple):
    """Arrays by member. Those that a kind of criterion does not use are empty."""

    offsets: Ints
    item: Ints
    limit: Floats  # for a line, its lower limit
    source: Bytes
    decides: Mask
    paired_item: Ints  # where the second field is read
    paired_limit: Floats  # what the second field must reach at the same time
    line: Ints  # the row of `lines` that turns the second field into the threshold
    line_scale: Floats  # shrinks the line along both axes
    lines: Floats


class Search(NamedTuple):
    """Where to look, so that calm zones cost nothing."""

    everywhere: Mask  # (time, zone): look at all members
    otherwise: Ints  # (time, zone): else at this one, if it is not -1
    floor: Floats  # by zone, for `nearness`
    explain: Mask  # by zone: whether a member below its limit may be evidence


@inline
def nearness(value: float32, threshold: float32, floor: float32) -> float32:
    """Value over threshold, times the zone's lowest, so that equal thresholds round nothing."""
    return float32(value * (max(floor, LEAST) / max(threshold, LEAST)))


@inline
def on_line(lines: Floats, line: int, rain: float32, scale: float32) -> float32:
    """A line's soil water index at this 60-minute rain; its points are 1 mm apart."""
    x = min(fallen(rain) / scale, float32(lines.shape[1] - 1))
    left = min(int(x), lines.shape[1] - 2)
    low, high = lines[line, left], lines[line, left + 1]
    return float32(scale * (low + (x - left) * (high - low)))


@kernel
def compare(
    c: Criterion,
    search: Search,
    fields: tuple[Floats, Floats],
    marks: tuple[Bytes, np.uint8],
    found: tuple[Ints, Array],
) -> int:
    """List each zone's evidence at each time, and set the bit in the `marks` where it is met.

    `fields` are the (time, item) values and the second field, which may have no rows. `found`
    takes the (time, zone) and the evidence of each entry, and their number is returned. Evidence
    is a member that meets the criterion if any does, and among those the nearest.
    """
    (values, second), (marked, bit), (where, evidence) = fields, marks, found
    offsets, item, limit, source, decides, paired_item, paired_limit, line, scale, lines = c
    everywhere, otherwise, floor, explain = search
    entries = 0
    for t in range(len(values)):
        for zone in range(len(offsets) - 1):
            first, last = offsets[zone], offsets[zone + 1]
            if not everywhere[t, zone]:
                first, last = max(otherwise[t, zone], 0), otherwise[t, zone] + 1
            best, seen, nearest, count, shown = -1, (NAN, NAN, NAN, NAN), -np.inf, 0, False
            for m in range(first, last):
                value, threshold = values[t, item[m]], limit[m]
                if not (threshold < np.inf and value >= (-np.inf if explain[zone] else threshold)):
                    continue
                other = second[t, paired_item[m]] if len(second) else NAN
                needed = paired_limit[m] if len(paired_limit) else NAN
                if len(line):
                    threshold = max(threshold, on_line(lines, line[m], other, scale[m]))
                met = bool(value >= threshold and (len(paired_limit) == 0 or other >= needed))
                if met:
                    marked[t, item[m]], shown = marked[t, item[m]] | bit, True
                near = float(nearness(value, threshold, floor[zone]))
                if decides[m] and (met, near) > (count > 0, nearest):
                    best, seen, nearest = m, (value, threshold, other, needed), near
                count += int(met and decides[m])
            if best >= 0 or shown:
                new, where[entries, 0], where[entries, 1] = evidence[entries], t, zone
                new["value"], new["threshold"], new["paired_value"], new["paired_threshold"] = seen
                new["item"], new["source"] = item[max(best, first)], source[max(best, first)]
                new["cells"], new["found"], new["shown"] = count, best >= 0, shown
                entries += 1
    return entries


@kernel
def keep_strongest(kept: Array, where: Ints, evidence: Array, floor: Floats, grouped: bool) -> None:
    """Enter listed evidence into the (time, zone) table `kept`, as `compare` would have chosen it.

    The `cells` add up, unless they are the sizes of groups, of which the largest counts.
    """
    for i in range(len(evidence)):
        t, zone, new = where[i, 0], where[i, 1], evidence[i]
        old = kept[t, zone]
        shown, cells = old["shown"] or new["shown"], old["cells"] + new["cells"]
        if new["found"] and (
            not old["found"]
            or _strength(new, floor[zone], grouped) > _strength(old, floor[zone], grouped)
        ):
            kept[t, zone] = new
        old["shown"], old["cells"] = shown, old["cells"] if grouped else cells


@inline
def _strength(entry: Array, floor: float32, grouped: bool) -> tuple[int, float32, int]:
    group = entry["cells"] if grouped else min(entry["cells"], 1)
    return int(group), nearness(entry["value"], entry["threshold"], floor), -int(entry["item"])  # type: ignore[arg-type]


@kernel
def ever_meets(c: Criterion, members: Ints, values: Floats, rain_1h: Floats) -> Mask:
    """Whether each of these members meets a criterion on cells at any time of (time, member)."""
    met = np.zeros(len(members), np.bool_)
    limit = c.limit[members]
    for t in range(len(values)):
        if len(c.line) == 0:
            for i in range(len(members)):
                met[i] |= values[t, i] >= limit[i]
            continue
        for i, m in enumerate(members):
            if not met[i] and values[t, i] >= limit[i]:
                met[i] = values[t, i] >= on_line(c.lines, c.line[m], rain_1h[t, i], c.line_scale[m])
    return met


@kernel
def most_critical(
    field: Floats, zones: tuple[Ints, Ints, Ints], limits: Floats, levels: Bytes, given: Bytes
) -> Ints:
    """In some zones, the member that has reached the highest level and is nearest to its next.

    `zones` are the offsets, the items and the zones wanted. `limits` are (test, member), of these
    ascending `levels`. If `given` has the level of each item, those count instead.
    """
    offsets, item, wanted = zones
    found = np.full(len(wanted), -1, np.int32)
    for number, zone in enumerate(wanted):
        best = -np.inf
        for m in range(offsets[zone], offsets[zone + 1]):
            value, reached, ahead = field[item[m]], 0, 1e6
            for test in range(len(levels)):
                reached = int(levels[test]) if value >= limits[test, m] else reached
                ahead = min(ahead, limits[test, m]) if value < limits[test, m] else ahead
            score = (given[item[m]] if len(given) else reached) + value / ahead
            if reached and score > best:
                best, found[number] = score, m
    return found
