"""One table of everything in force: the rain hazards and the others."""

import numpy as np
import pandas as pd

from .lifecycle import status_of
from .table import Quality, Rows, from_table, to_table

_KEYS = ["area_code", "hazard"]


def with_rain(
    rain: pd.DataFrame, others: pd.DataFrame, previous: pd.DataFrame | None
) -> pd.DataFrame:
    """A hazard that both decide, such as `flood`, takes the higher level.

    `previous` is the last result of this function, against which statuses are told. Calm gauges
    do not make up for rain that is not assessed.
    """
    keys = pd.concat([rain[_KEYS], others[_KEYS]]).drop_duplicates()
    keys = keys.sort_values("area_code", kind="stable")
    like = {name: keys[name].to_numpy(object) for name in _KEYS}
    of_rain, of_others = from_table(rain, like), from_table(others, like)
    take = (of_rain["hazard"] == "") | (of_others["level"] > np.maximum(of_rain["level"], 0))
    rows: Rows = {name: np.where(take, of_others[name], of_rain[name]) for name in of_rain}
    before = 0 * rows["level"] if previous is None else from_table(previous, like)["level"]
    rows["status"] = status_of(rows["level"], before)
    rows["quality"] |= (of_rain["quality"] | of_others["quality"]) & np.uint16(Quality.DEGRADED)
    return to_table(rows)
