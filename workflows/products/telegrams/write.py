"""The telegrams that one cycle's changes call for."""

from collections.abc import Iterator
from pathlib import Path
from xml.etree.ElementTree import Element

import pandas as pd

from ....geodata.region.region import Region
from ....pipeline.levels.table import NOT_ASSESSED
from .cap import cap_message
from .jma_codes import telegrams_of
from .jma_xml import jma_telegram
from .landslide_alert import alert_changed, alert_stands, landslide_alert
from .markup import token, write_xml
from .offices import Issue, Office, by_office
from .record_rain import record_rain
from .river_flood import river_floods

# For all that is in force: CAP's last message by office and hazard, and JMA's serial numbers.
References = dict[str, str]
_Files = Iterator[tuple[str, Element]]


def write_telegrams(
    folder: Path,
    levels: pd.DataFrame,
    before: pd.DataFrame | None,
    region: Region,
    issue: Issue,
    references: References,
) -> References:
    """`before` and `references` are what the last cycle published and returned."""
    references, offices = dict(references), by_office(levels, before, region)
    former = _former_edition(before, issue.edition)
    for office in offices:
        files = [*_cap(office, issue, references, all_clear=former is None)]
        if former is None:
            files += _warnings(office, issue, issue.edition, references)
        else:
            # The former telegrams end without a lifting, and the new ones start from nothing.
            files += _warnings(office.with_all(level=NOT_ASSESSED), issue, former, references)
            files += _warnings(office.with_all(before=0), issue, issue.edition, references)
        if record := record_rain(office, issue):
            files.append((f"{record[0]}_{token(office.place.code)}", record[1]))
        for name, root in files:
            write_xml(root, folder / f"{name}.xml")
    of_rivers = [entry for office in offices for entry in office.of(["river"])]
    for name, root in river_floods(of_rivers, region, issue, references):
        write_xml(root, folder / f"{name}.xml")
    return {subject: last for subject, last in references.items() if last}


def _former_edition(before: pd.DataFrame | None, edition: int) -> int | None:
    """An edition that has the telegrams of `before`, if those are not the present ones."""
    hazards = set() if before is None else set(before["hazard"].unique())
    former = 2023 if "inundation" in hazards else 2026 if "heavy_rain" in hazards else edition
    return None if telegrams_of(former) == telegrams_of(edition) else former


def _warnings(office: Office, issue: Issue, edition: int, references: References) -> _Files:
    code = token(office.place.code)
    for telegram in telegrams_of(edition):
        if any(entry.is_news for entry in office.of(telegram.hazards)):
            yield f"{telegram.code}_{code}", jma_telegram(telegram, office, issue)
    if edition < 2026 and alert_changed(office):
        name = f"VXWW50_{code}"
        serial = int(references.get(name, 0)) + 1
        references[name] = str(serial) if alert_stands(office) else ""
        yield name, landslide_alert(office, issue, serial)


def _cap(office: Office, issue: Issue, references: References, all_clear: bool) -> _Files:
    for hazard, entries in office.entries.items():
        subject = f"{token(office.place.code)}_{hazard}"
        active = any(max(entry.level, entry.before) > 0 for entry in entries)
        if active and any(entry.is_news for entry in entries):
            earlier = references.get(subject)
            root, references[subject] = cap_message(subject, entries, issue, earlier, all_clear)
            yield f"CAP_{subject}", root
