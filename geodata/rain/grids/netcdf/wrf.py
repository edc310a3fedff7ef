"""The output of the WRF model: running totals in several parts, and times written as text."""

import numpy as np
import xarray as xr

from ....errors import InputError
from ...source import Source
from .choice import Choice
from .intervals import TimeAxis

_PARTS = ("RAINNC", "RAINC", "RAINSH")  # from the grid's own clouds, and deep and shallow cumulus


def wrf_rain(dataset: xr.Dataset, source: Source, wanted: str | None) -> Choice | None:
    """None unless the file is WRF's, and no other variable of it is wanted."""
    parts = [name for name in _PARTS if name in dataset and wanted in (None, name)]
    if not parts:
        return None
    needed = _PARTS[:1] if dataset.attrs.get("CU_PHYSICS") == 0 else _PARTS[:2]
    if wanted is None and (absent := [name for name in needed if name not in parts]):
        raise InputError(
            f"{source}: lacks {absent[0]}, so {parts[0]} is only a part of WRF's rain. "
            f"Keep both, or give --variable {parts[0]} if the other is zero."
        )
    terms = [(name, 1.0) for name in parts]
    # To keep its precision, WRF may tip a total into a count each time that it fills a bucket.
    if (bucket := float(dataset.attrs.get("BUCKET_MM", 0))) > 0:
        terms += [(f"I_{name}", bucket) for name in parts if name != "RAINSH"]
    if absent := [name for name, _ in terms if name not in dataset]:
        raise InputError(
            f"{source}: empties its totals every {bucket:g} mm (BUCKET_MM), but lacks the count of "
            f"buckets, {absent[0]}. Keep that variable beside the rain."
        )
    return Choice(dataset[parts[0]], tuple(terms))


def wrf_times(dataset: xr.Dataset) -> TimeAxis | None:
    """None if a subset has lost them."""
    if "Times" not in dataset.variables or dataset["Times"].ndim > 1:
        return None
    times = dataset["Times"]
    ends = np.array([_time(text) for text in np.ravel(times.to_numpy()).astype(str)])
    begun = dataset.attrs.get("SIMULATION_START_DATE")
    starts = None if begun is None else np.full(ends.shape, _time(str(begun)))
    return TimeAxis(next(iter(times.dims), None), ends, starts)


def _time(text: str) -> np.datetime64:
    return np.datetime64(text.strip().replace("_", "T"), "s")
