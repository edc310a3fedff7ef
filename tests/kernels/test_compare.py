"""The screened, compiled tests beside a plain search of every cell."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from toy import NOW, toy_region

from amadoi.geodata import mesh
from amadoi.pipeline.models.engine import Fields
from amadoi.pipeline.rules import editions
from amadoi.pipeline.rules.rulebook import Rulebook

CODES = mesh.to_code(toy_region().cells)
WEST = np.arange(240) % 20 < 10


@settings(max_examples=8)
@given(st.integers(0, 10_000))
def test_findings_are_those_of_a_plain_search(seed):
    random = np.random.default_rng(seed)
    limits = {2: random.integers(40, 90, 240)}
    limits[3] = limits[2] + random.integers(0, 40, 240)
    rows = [
        ("soil", level, int(value), {"mesh_code": int(code)})
        for level, values in limits.items()
        for code, value in zip(CODES, values, strict=True)
    ]
    book = Rulebook(toy_region(rows), 2023)
    values = (random.random((5, 240)) * [[0], [35], [60], [90], [130]]).astype(np.float32)
    values[3:][random.random((2, 240)) < 0.1] = np.nan
    times = NOW + np.arange(5) * np.timedelta64(600, "s")
    found = book.examine(Fields(times, {"soil_water_index": values}))
    for level, limit in limits.items():
        test = editions.Test("soil", level)
        evidence, met = found.evidence_of(book.examiner.position[test]), values >= limit
        assert (found.marks["landslide"].dense(book.examiner.bits[test][1]) == met).all()
        for area, inside in enumerate((WEST, ~WEST)):
            seen = evidence[:, area]
            assert seen["cells"].tolist() == met[:, inside].sum(axis=1).tolist()
            nearest = np.nanargmax(np.where(inside, values / limit, np.nan), axis=1)
            told = met[:, inside].any(axis=1) | (level == 2)  # the lowest tells how near it is
            assert (seen["found"] == told).all() and (seen["item"] == nearest)[told].all()
