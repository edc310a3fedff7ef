"""Folders of JMA's XML telegrams (気象庁防災情報XML), as reports and how long each held."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np

from ..errors import InputError, warn
from ..times import HOUR, parse_time
from .reports import NEW_TYPES_SINCE, OLD_TYPE, Report, reports_of

MAX_BYTES = 20 << 20
LONGEST_SILENCE = 72 * HOUR  # a folder without any telegram for longer was not collecting
_TYPES = {
    "気象特別警報・警報・注意報": OLD_TYPE,
    "気象警報・注意報（Ｈ２７）": OLD_TYPE,  # VPWW54 says the same in more detail
    "気象警報・注意報（Ｒ０６）（大雨）": "VPWW55",
    "気象警報・注意報（Ｒ０６）（土砂）": "VPWW56",
}
_ITEMS = "{{*}}Body/{{*}}Warning[@type='気象警報・注意報（{}）']/{{*}}Item"


class Telegram(NamedTuple):
    sent: np.datetime64
    reports: list[Report]  # none, if it is about something else


def read_telegrams(paths: Sequence[Path]) -> list[tuple[Report, np.datetime64]]:
    """Each report in the files and folders, and the time to which it is known to have held.

    That is the time of the next one, unless a telegram between them seems to be missing.
    """
    telegrams, faults = [], []
    for file in _files(paths):
        try:
            telegrams.append(_read(file))
        except (ValueError, LookupError, ElementTree.ParseError) as cause:
            faults.append(f"{file} ({str(cause).rstrip('.')})")
    if faults:
        warn(f"{len(faults):,} files could not be read as telegrams, such as {faults[0]}.")
    real = sorted(filter(None, telegrams), key=lambda telegram: telegram.sent)
    series: dict[tuple[str, str], dict[np.datetime64, Report]] = defaultdict(dict)
    for report in (report for telegram in real for report in telegram.reports):
        series[report.office, report.hazard][report.time] = report  # a correction comes later
    if not series:
        raise InputError(
            f"{', '.join(map(str, paths))}: no telegram of rain warnings was found. Give .xml "
            "files of the types VPWW55 and VPWW56, or from before 2026 VPWW53 or VPWW54, whose "
            "status is 通常."
        )
    sent = [telegram.sent for telegram in real]
    silences = [a + (b - a) // 2 for a, b in pairwise(sent) if b - a > LONGEST_SILENCE]
    return [held for reports in series.values() for held in _held(reports, silences)]


def _held(
    by_time: dict[np.datetime64, Report], silences: list[np.datetime64]
) -> Iterator[tuple[Report, np.datetime64]]:
    reports = [by_time[time] for time in sorted(by_time)]
    for report, following in pairwise(reports):
        is_heard = bisect_left(silences, report.time) == bisect_left(silences, following.time)
        yield report, following.time if is_heard and following.can_follow(report) else report.time
    yield reports[-1], reports[-1].time


def _files(paths: Sequence[Path]) -> Iterator[Path]:
    for path in paths:
        if not path.exists():
            raise InputError(f"{path} does not exist. Check the path.")
        if path.is_dir():
            found = (file for file in path.rglob("*") if file.suffix.lower() == ".xml")
            yield from sorted(f for f in found if f.is_file() and not f.name.startswith("."))
        else:
            yield path


def _read(file: Path) -> Telegram | None:
    """None for an exercise or a test, such as Amadoi's own telegrams."""
    if file.stat().st_size > MAX_BYTES:
        raise ValueError("it is far larger than any telegram")
    if b"<!DOCTYPE" in (content := file.read_bytes()):  # whose entities could unpack to any size
        raise ValueError("it declares a document type, as no telegram does")
    root = ElementTree.fromstring(content)
    if _text(root, "Control/Status") != "通常":
        return None
    sent = parse_time(_text(root, "Control/DateTime"), "Control/DateTime")
    kind = _TYPES.get(_text(root, "Control/Title"))
    is_repeat = kind == OLD_TYPE and sent >= NEW_TYPES_SINCE
    if kind is None or is_repeat or _text(root, "Head/InfoType") == "取消":
        return Telegram(sent, [])
    if (whole := root.find(_ITEMS.format("府県予報区等"))) is None:
        raise ValueError("it names no forecast office")
    if not ((office := _text(whole, "Area/Code")).isdecimal() and len(office) == 6):
        raise ValueError(f"{office[:20]!r} is not an office's code")
    areas = (
        (
            _text(item, "Area/Code"),
            [
                (k.findtext("{*}Code", "").strip(), _text(k, "Status"))
                for k in item.findall("{*}Kind")
            ],
        )
        for item in root.findall(_ITEMS.format("市町村等"))
    )
    time = parse_time(_text(root, "Head/ReportDateTime"), "Head/ReportDateTime")
    return Telegram(sent, reports_of(kind, office, time, areas))


def _text(element: Element, path: str) -> str:
    if not (text := element.findtext("{*}" + path.replace("/", "/{*}"), "").strip()):
        raise ValueError(f"it has no {path}")
    return text
