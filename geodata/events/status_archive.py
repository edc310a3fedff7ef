"""The monthly files `warning_status_YYYYMM_OFFICE.csv` of a public archive of JMA's warnings.

It is shiromatz/Japan-Meteorological-Agency-Weather-Forecast on GitHub. A row is one area's state at
one report, and is left out where it repeats the day's last. The archive polled JMA, so it lacks
some reports.
"""

import json
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from itertools import pairwise

import numpy as np

from ...kernels.arrays import Times
from ..errors import InputError
from ..files.tables import Table
from ..times import in_jst
from .reports import KINDS, LIFTED, NEW_TYPES_SINCE, NOTHING, OLD_TYPE, Report, reports_of

COLUMNS = ("officeCode", "areaCode", "reportDatetime", "activeWarningCodes", "warningStatuses")
NEW_CODES_SINCE = np.datetime64("2026-05-28T15:00:00")  # the archive changes at midnight

Held = tuple[Report, np.datetime64]


def read_statuses(tables: Sequence[Table], areas: Collection[str]) -> Iterator[Held]:
    """Each report on one of the `areas`, and the time to which it is known to have held."""
    heard: dict[str, set[np.datetime64]] = defaultdict(set)
    series: dict[tuple[str, str], dict[np.datetime64, Report]] = defaultdict(dict)
    for table in tables:
        office, area, time, active, statuses = map(table.require, COLUMNS)
        columns = table.codes(office, 6), table.codes(area, 7), table.times(time)
        texts = table.text(active).tolist(), table.text(statuses).tolist()
        for row, (office, area, when, *said) in enumerate(zip(*columns, *texts, strict=True)):
            heard[office].add(when)
            if area not in areas or NEW_TYPES_SINCE <= when < NEW_CODES_SINCE:
                continue
            for report in _reports(str(office), str(area), when, _kinds(table, row, *said)):
                series[area, report.hazard][when] = report
    times = {office: np.sort(list(found)) for office, found in heard.items()}
    breaks = {office: _breaks(found) for office, found in times.items()}
    for by_time in series.values():
        reports = [by_time[when] for when in sorted(by_time)]
        yield from _held(reports, times[reports[0].office], breaks[reports[0].office])


def _kinds(table: Table, row: int, active: str, statuses: str) -> list[tuple[str, str]]:
    """The code and status of each kind of warning."""
    try:
        codes, said = json.loads(active), json.loads(statuses)
    except (ValueError, RecursionError):
        codes = said = None
    is_whole = isinstance(codes, list) and isinstance(said, dict)
    if not is_whole or not all(isinstance(word, str) for word in (*codes, *said.values())):
        raise InputError(
            f'{table.where(row)}: the warnings are not written as ["10"] and {{"10":"発表"}}. '
            "Use the archive's file as it came."
        )
    return [
        (code.zfill(2), said.get(code, "発表") if code in codes else LIFTED)
        for code in {*codes, *said} - {""}
    ]


def _reports(
    office: str, area: str, time: np.datetime64, kinds: list[tuple[str, str]]
) -> Iterator[Report]:
    for kind, hazards in KINDS.items():
        if (kind == OLD_TYPE) == (time < NEW_TYPES_SINCE):
            own = [pair for pair in kinds if any(pair[0] in codes for codes in hazards.values())]
            yield from reports_of(kind, office, time, [(area, own or [("", NOTHING)])])


def _breaks(heard: Times) -> list[np.datetime64]:
    """An office's last reports before a month that is absent, before the new codes, and of all."""
    months = [(day := in_jst(time)).year * 12 + day.month for time in heard]
    is_last = (np.diff(months) > 1) | np.diff(heard < NEW_TYPES_SINCE)
    return [*heard[:-1][is_last], heard[-1]]


def _held(reports: list[Report], heard: Times, breaks: list[np.datetime64]) -> Iterator[Held]:
    for report, following in pairwise([*reports, None]):
        assert report is not None
        until = next(time for time in breaks if time >= report.time)
        if following is not None and following.time <= until:
            # A lost report came after the office's last one that left this area as it was.
            is_lost = not following.can_follow(report)
            until = heard[np.searchsorted(heard, following.time) - is_lost]
        yield report, until
