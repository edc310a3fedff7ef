"""How the report and the figures show an ensemble. The percentiles and the classes are ours."""

import numpy as np

from ...kernels.arrays import Array, Bytes, Floats

BAND = (10, 90)  # percentiles of the members
BREAKS = (10, 30, 50, 70, 90)  # per cent, where each class of chance begins


def percentile(values: Floats, per_cent: int) -> Floats:
    """Over the members that have a value, unless most lack one. NumPy's own is slow with NaN."""
    known, ranked = (~np.isnan(values)).sum(axis=0), np.sort(values, axis=0)
    at = np.maximum(known - 1, 0) * per_cent / 100
    below, above = (
        np.take_along_axis(ranked, rounded(at).astype(np.intp)[None], axis=0)[0]
        for rounded in (np.floor, np.ceil)
    )
    found = below + (above - below) * (at % 1)
    return np.where(2 * known >= len(values), found, np.nan).astype(np.float32)


def chance_classes(chance: Array) -> Bytes:
    """0 for no member and for NaN, 1 for any chance, and one more from each break."""
    classes: Bytes = (chance > 0).view(np.uint8)
    for least in BREAKS:
        classes += (chance >= least / 100 - 1e-6).view(np.uint8)
    return classes
