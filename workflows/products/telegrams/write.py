"""The telegrams that one cycle's changes call for."""

from pathlib import Path

import pandas as pd

from ....geodata.region.region import Region
from .cap import cap_message
from .jma_codes import telegrams_of
from .jma_xml import jma_telegram
from .markup import token, write_xml
from .offices import Issue, by_office

References = dict[str, str]  # CAP's last message, by office and hazard in force


def write_telegrams(
    folder: Path,
    levels: pd.DataFrame,
    before: pd.DataFrame | None,
    region: Region,
    issue: Issue,
    references: References,
) -> References:
    """`before` and `references` are what the last cycle published and returned."""
    references = dict(references)
    for office in by_office(levels, before, region):
        code = token(office.place.code)
        for telegram in telegrams_of(issue.edition):
            if any(entry.is_news for entry in office.of(telegram.hazards)):
                root = jma_telegram(telegram, office, issue)
                write_xml(root, folder / f"{telegram.code}_{code}.xml")
        for hazard, entries in office.entries.items():
            subject = f"{code}_{hazard}"
            active = any(max(entry.level, entry.before) > 0 for entry in entries)
            if active and any(entry.is_news for entry in entries):
                root, references[subject] = cap_message(
                    subject, entries, issue, references.get(subject)
                )
                write_xml(root, folder / f"CAP_{subject}.xml")
    return {subject: last for subject, last in references.items() if last}
