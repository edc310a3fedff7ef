"""What a cycle knew and what it published: the part of the state that is not tanks."""

from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd
from pydantic import BaseModel

Columns = dict[str, list[Any]]


class Kept(NamedTuple):
    """A state that later cycles may go back to."""

    folder: str
    time: int  # seconds since 1970, as are all times here
    in_gap: bool = False  # rain that comes soon after would change how its last steps were filled


class Ledger(BaseModel):
    format: Literal["amadoi-ledger"] = "amadoi-ledger"
    version: Literal[2] = 2
    kept: list[Kept]  # oldest first; the last is this cycle's own
    cold: bool  # the oldest is an empty start, so that earlier rain can still go before it
    rain_until: int
    taken: dict[str, int]  # the checksum of each frame taken in, by "start/end"
    inputs: str  # identifies all else that the decision rests on
    published: str  # the folder under `out`
    undelivered: list[str]  # published folders that `on_change` had still to be told of
    rain_levels: Columns
    other_levels: Columns | None
    lowered: dict[str, float]  # by the observations
    references: dict[str, str]  # that the next CAP messages must carry
    live: bool = False  # its rain has been of the present, so it goes on by the clock without rain
    arrived: int = 0  # the clock when `rain_until` last moved on
    left_out: int = 0  # cells, of which the user has been told

    @property
    def time(self) -> int:
        return self.kept[-1].time


def as_columns(levels: pd.DataFrame) -> Columns:
    return {str(name): _listed(column) for name, column in levels.items()}


def as_table(columns: Columns) -> pd.DataFrame:
    """Good for `levels.from_table`, which gives each column its type again."""
    return pd.DataFrame(columns, dtype=object)


def _listed(column: "pd.Series[Any]") -> list[Any]:
    values = column.to_numpy()
    if values.dtype.kind == "M":
        values = np.datetime_as_string(values, "s", "UTC")
    else:
        values = column.to_numpy(object)
    return list(np.where(column.isna(), None, values).tolist())  # type: ignore[call-overload]
