"""Hourly points of the snake line, counted on a lattice, event by event."""

from typing import NamedTuple

import numpy as np

from .arrays import Doubles, Floats, Ints
from .jit import inline, kernel

WET_MM = 0.5  # in an hour; the least that a gauge records
DRY_HOURS = 24  # end an event


class Tally(NamedTuple):
    """By site. An event is kept apart until it ends, when it is known whether it did harm."""

    harmless: Doubles  # (site, soil, rain): points of the events without a disaster
    current: Floats  # the same, of the event under way
    reach: Floats  # (site, mm): its highest soil water index at each whole mm of rain
    began: Ints  # its first hour, or -1 between events
    dry: Ints  # hours since it last rained
    known: Ints  # points that had a value, in an event or not


class Strikes(NamedTuple):
    """Disasters by site. Site s has `offsets[s]:offsets[s + 1]`."""

    offsets: Ints
    hour: Ints
    reach: Floats  # (strike, mm): filled with that of its event


@inline
def _end_event(tally: Tally, strikes: Strikes, site: int, hour: int) -> None:
    harmful = False
    for strike in range(strikes.offsets[site], strikes.offsets[site + 1]):
        if tally.began[site] <= strikes.hour[strike] <= hour:
            strikes.reach[strike] = tally.reach[site]
            harmful = True
    if not harmful:
        tally.harmless[site] += tally.current[site]
    tally.current[site] = 0
    tally.reach[site] = 0
    tally.began[site] = -1


@kernel
def count(
    tally: Tally,
    strikes: Strikes,
    members: tuple[Ints, Ints],
    points: tuple[Floats, Floats],
    spacing: tuple[float, float],
    first_hour: int,
) -> None:
    """Add (hour, cell) `points` of soil water index and rain."""
    (offsets, item), (soil, rain) = members, points
    _, columns, rows = tally.current.shape
    for site in range(len(offsets) - 1):
        cells = item[offsets[site] : offsets[site + 1]]
        for t in range(len(rain)):
            tally.dry[site] += 1
            for cell in cells:
                tally.known[site] += not np.isnan(rain[t, cell])
                if rain[t, cell] >= WET_MM:
                    tally.dry[site] = 0
            if tally.began[site] < 0:
                if tally.dry[site] > 0:
                    continue
                tally.began[site] = first_hour + t
            for cell in cells:
                if not np.isnan(rain[t, cell]):
                    column = min(int(soil[t, cell] / spacing[0] + 0.5), columns - 1)
                    row = min(int(rain[t, cell] / spacing[1] + 0.5), rows - 1)
                    tally.current[site, column, row] += 1
                    mm = min(int(rain[t, cell]), tally.reach.shape[1] - 1)
                    tally.reach[site, mm] = max(tally.reach[site, mm], soil[t, cell])
            if tally.dry[site] >= DRY_HOURS:
                _end_event(tally, strikes, site, first_hour + t)


@kernel
def end_events(tally: Tally, strikes: Strikes, hour: int) -> None:
    """Where the record stops."""
    for site in range(len(tally.began)):
        if tally.began[site] >= 0:
            _end_event(tally, strikes, site, hour)
