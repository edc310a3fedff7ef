"""The levels in force of a job that has lost its state, from what it last published."""

import json
from datetime import datetime
from pathlib import Path

import pandas as pd

from ....geodata.errors import warn
from ....geodata.times import from_datetime, to_seconds
from ....pipeline.levels.table import from_table, to_table
from ..outputs.outbox import BULLETIN, latest_folder
from ..state.ledger import Kept, Ledger, as_columns


def ledger_of_latest(out: Path, has_other_hazards: bool) -> Ledger | None:
    """As much of its ledger as the newest folder tells. It names no state to go on from."""
    if (folder := latest_folder(out)) is None or not folder.exists():
        return None
    try:
        bulletin = json.loads((folder / BULLETIN).read_bytes())
        levels = as_columns(to_table(from_table(pd.DataFrame(bulletin["levels"], dtype=object))))
        time, rain_until = (
            to_seconds(from_datetime(datetime.fromisoformat(bulletin[key])))
            for key in ("time", "rain_until")
        )
        return Ledger(
            kept=[Kept("", time)],
            cold=False,
            rain_until=rain_until,
            taken={},
            inputs="",
            published=folder.name,
            undelivered=[],
            rain_levels=levels,
            other_levels=levels if has_other_hazards else None,
            lowered=bulletin["lowered"],
            references={},
        )
    except (OSError, ValueError, KeyError, TypeError) as error:
        warn(f"The levels in force cannot be taken from {folder / BULLETIN}: {error}")
        return None
