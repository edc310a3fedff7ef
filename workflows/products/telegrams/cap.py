"""One office's levels of one hazard as a message of the Common Alerting Protocol 1.2."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from typing import TypeVar
from xml.etree.ElementTree import Element

import numpy as np

from ....geodata.criteria.elements import ELEMENTS
from ....geodata.times import show_time
from ....pipeline.levels.lifecycle import WORDED
from ....pipeline.levels.table import NOT_ASSESSED
from .markup import add, fill, token
from .offices import NOTICE, Entry, Issue, names_of
from .polygons import polygons_of

_SEVERITY = {1: "Minor", 2: "Moderate", 3: "Severe", 4: "Extreme", 5: "Extreme"}
_GEOLOGICAL = {"landslide", "tsunami", "earthquake", "nankai_trough", "ash", "eruption"}
_OUTLOOKS = {"early_notice", "nankai_trough"}  # of what may come within days
_SEEN = {"overflow", "tsunami_coastal", "tsunami_offshore"}  # statements that are observations
_SOON = np.timedelta64(1, "h")  # within which CAP's `Expected` asks for action
_Key = TypeVar("_Key", bound=Hashable)


def cap_message(
    subject: str, entries: list[Entry], issue: Issue, earlier: str | None, all_clear: bool
) -> tuple[Element, str]:
    """The message, and the reference that the next one on this subject must carry, if any.

    Each message states all that is in force, and so supersedes the one before it. What has
    ended is told as lifted only with `all_clear`, and never where it could no longer be assessed.
    """
    in_force = [entry for entry in entries if entry.level > 0]
    identity = {
        "identifier": f"amadoi-{issue.name}-{subject}",
        "sender": token(issue.operator),
        "sent": show_time(issue.sent),
    }
    alert = fill(
        Element("alert", xmlns="urn:oasis:names:tc:emergency:cap:1.2"),
        **identity,
        status="Test",
        msgType="Cancel" if not in_force else "Update" if earlier else "Alert",
        scope="Restricted",
        restriction="For the operator's own decisions. Not a public warning.",
        note="\n".join([NOTICE, *_doubts(entries)]),
        references=earlier,
    )
    alike = _grouped(
        in_force, lambda e: (-e.level, _headline(e), _urgency(e, issue), _certainty(e), e.quality)
    )
    for _, group in sorted(alike.items()):
        _in_force(alert, group, issue)
    lifted = (e for e in entries if all_clear and e.level == 0 < e.before and not e.lapsed)
    for group in _grouped(lifted, lambda entry: entry.name_before).values():
        _lifted(alert, group, issue)
    return alert, "{sender},{identifier},{sent}".format(**identity) if in_force else ""


def _grouped(entries: Iterable[Entry], key: Callable[[Entry], _Key]) -> dict[_Key, list[Entry]]:
    groups = defaultdict(list)
    for entry in entries:
        groups[key(entry)].append(entry)
    return groups


def _in_force(alert: Element, group: list[Entry], issue: Issue) -> None:
    first = group[0]
    info = _info(alert, first.hazard, first.name)
    fill(info, urgency=_urgency(first, issue), severity=_SEVERITY[first.level])
    fill(info, certainty=_certainty(first))
    _describe(info, group, issue, _headline(first))


def _headline(entry: Entry) -> str:
    return f"{entry.name} {entry.description if entry.hazard in WORDED else ''}".strip()


def _urgency(entry: Entry, issue: Issue) -> str:
    if entry.hazard in _OUTLOOKS or entry.time_reached > issue.time + _SOON:
        return "Future"
    return "Expected" if entry.time_reached > issue.time else "Immediate"


def _certainty(entry: Entry) -> str:
    if entry.hazard in _OUTLOOKS:
        return "Possible"
    name = entry.criterion.partition("/")[0]
    if name in ELEMENTS and not ELEMENTS[name].timed:
        observed = name in _SEEN or entry.name == "地震情報"
    else:
        # Where a forecast met it, the time that it is due lies after the time that it was met.
        stand_ins = any(flag in entry.quality for flag in ("forecast", "filled"))
        observed = bool(entry.time_reached <= entry.last_met) and not stand_ins
    return "Observed" if observed else "Likely"


def _lifted(alert: Element, group: list[Entry], issue: Issue) -> None:
    info = _info(alert, group[0].hazard, group[0].name_before)
    fill(info, responseType="AllClear", urgency="Past", severity="Minor", certainty="Likely")
    _describe(info, group, issue, f"{group[0].name_before} 解除")


def _info(alert: Element, hazard: str, event: str) -> Element:
    category = "Geo" if hazard in _GEOLOGICAL else "Met"
    return add(alert, "info", language="ja-JP", category=category, event=event)


def _describe(info: Element, group: list[Entry], issue: Issue, headline: str) -> None:
    first = group[0]
    due = [entry.time_reached for entry in group if entry.time_reached > issue.time]
    fill(
        info,
        effective=show_time(issue.time),
        onset=show_time(min(due)) if due and first.level > 0 else None,
        senderName=issue.operator,
        headline=f"【非公式】{headline}",
        description=f"{headline}：{names_of(group)}\n{NOTICE}",
    )
    facts: dict[str, object] = {"hazard": first.hazard, "level": first.level}
    if first.alert_level > 0:
        facts["alert_level"] = first.alert_level
    for name, value in (facts | {"quality": first.quality, "rules": issue.edition}).items():
        add(info, "parameter", valueName=name, value=str(value))
    for entry in group:
        area = add(info, "area", areaDesc=entry.area.name)
        for polygon in polygons_of(entry.outline):
            fill(area, polygon=polygon)
        add(area, "geocode", valueName="JMA", value=entry.area.code)


def _doubts(entries: list[Entry]) -> list[str]:
    unknown = names_of(entry for entry in entries if entry.level == NOT_ASSESSED or entry.lapsed)
    degraded = names_of(entry for entry in entries if entry.degraded)
    doubts = {"未判定 (not assessed)": unknown, "データ欠測 (degraded)": degraded}
    return [f"{words}：{names}" for words, names in doubts.items() if names]
