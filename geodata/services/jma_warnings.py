"""JMA's warnings in force, as its website loads them: one file for each forecast office."""

from typing import Any, NamedTuple

import numpy as np

from .. import times
from ..events.reports import KINDS, OLD_TYPE, Report, reports_of
from .web import ServiceError, Web, changed

# Never `data/warning/`, which still answers but has stood still since May 2026.
ADDRESS = "https://www.jma.go.jp/bosai/warning/data/r8/{office}.json"
MOST_BYTES = 8 << 20
FROZEN_AFTER = 30 * 24 * times.HOUR  # without a report of any type, even of fog or dry air
CLOCK_ERROR = times.HOUR
TYPES = [kind for kind in KINDS if kind != OLD_TYPE]


class Look(NamedTuple):
    reports: list[Report]
    until: np.datetime64  # they are known to have held until then
    faults: list[ServiceError]  # of what the reports lack


def look_at(web: Web, office: str) -> Look:
    """The office's newest report of each hazard. One that is faulty does not cost the other."""
    url, now = ADDRESS.format(office=office), times.clock()
    listed = web.get_json(url, most_bytes=MOST_BYTES)
    try:
        listed = sorted(listed, key=lambda report: (_time(report), report["controlDatetime"]))
        newest, by_type = _time(listed[-1]), {report["dataTypeCode"]: report for report in listed}
    except (ValueError, LookupError, TypeError, AttributeError):
        raise changed(url, "it is not a list of dated reports") from None
    if newest > now + CLOCK_ERROR:
        raise ServiceError(
            f"{url}: a report is dated {times.show_time(newest)}, which is in the future. "
            "Check this computer's clock."
        )
    reports, faults = [], []
    for kind in TYPES:
        try:
            reports += _reports(kind, office, by_type[kind])
        except (ValueError, LookupError, TypeError, AttributeError) as error:
            cause = str(error) if isinstance(error, ValueError) else "its layout is unknown"
            what = f"the report {kind} cannot be read: {cause}"
            faults.append(changed(url, what if kind in by_type else f"it has no report {kind}"))
    if newest < now - FROZEN_AFTER:
        faults.append(changed(url, f"it has had no report since {times.show_time(newest)}"))
        now = newest
    return Look(reports, now, faults)


def _time(report: Any) -> np.datetime64:
    return times.parse_time(report["reportDatetime"], "reportDatetime")


def _reports(kind: str, office: str, report: Any) -> list[Report]:
    areas = (
        (item["areaCode"], [(each.get("code", ""), each["status"]) for each in item["kinds"]])
        for item in report["warning"]["class20Items"]
    )
    return reports_of(kind, office, _time(report), areas)


def check(web: Web) -> str:
    reports, _, faults = look_at(web, "210000")
    if faults:
        raise faults[0]
    newest = times.show_time(max(report.time for report in reports))
    return f"{len(reports[0].levels)} areas of Gifu, last reported on at {newest}"
