"""Amounts from classes."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from amadoi.geodata import mesh
from amadoi.geodata.rain.classes import UNKNOWN, class_of
from amadoi.pipeline.recovery.meaning import Meaning, meaning_of
from amadoi.pipeline.recovery.patch import Patch
from amadoi.pipeline.recovery.surface import recover

PATCH = Patch(mesh.Window.covering(137, 35, 137.75, 35.6).cells())
LAT, LON = mesh.centres(PATCH.cells)
NUMBERS = {
    Meaning("mean"): lambda mm: mm.mean(axis=1),
    Meaning("maximum"): lambda mm: mm.max(axis=1),
    Meaning("sample", 29): lambda mm: mm[:, 29],
    Meaning("sample", 0): lambda mm: mm[:, 0],
}


def shower(peak):
    return np.round(peak * np.exp(-(((LAT - 35.3) / 0.1) ** 2) - ((LON - 137.4) / 0.15) ** 2))


@pytest.mark.parametrize(("number", "limit"), list(enumerate([1, 5, 10, 20, 30, 50, 80], start=2)))
def test_a_class_holds_its_lower_limit(number, limit):
    assert class_of(limit + np.array([-0.01, 0, 0.01])).tolist() == [number - 1, number, number]
    assert class_of(np.array([np.nan, 0, 0.01])).tolist() == [UNKNOWN, 0, 1]


def test_a_patch_knows_its_cells_and_their_neighbours():
    cells = PATCH.cells.ravel()
    assert np.array_equal(PATCH.position(cells), np.arange(len(cells)))
    assert PATCH.cells.shape == (14 * 14, 30)
    east = PATCH.neighbours[:, 2]
    assert (cells[east] == cells + 1)[east >= 0].all() and (east < 0).sum() == 14 * 6


@given(st.integers(0, 2**32), st.sampled_from([*NUMBERS, None]))
def test_every_cell_stays_in_its_class_and_unknown_stays_unknown(seed, meaning):
    random = np.random.default_rng(seed)
    mm = shower(random.uniform(0, 150)) * random.lognormal(0, 0.3, LAT.shape)
    numbers = meaning and NUMBERS[meaning](mm)
    mm[random.random(mm.shape) < 0.01] = np.nan
    classes = class_of(mm)
    assert np.array_equal(class_of(recover(PATCH, classes, numbers).rain), classes)


@pytest.mark.parametrize("meaning", NUMBERS)
@pytest.mark.parametrize("peak", [45, 75, 130])
def test_the_numbers_are_told_apart_and_met(meaning, peak):
    mm = shower(peak)
    numbers = NUMBERS[meaning](mm)
    rain, taken = recover(PATCH, class_of(mm), numbers)
    assert taken == meaning
    heavy = numbers >= 20
    assert NUMBERS[meaning](rain)[heavy] == pytest.approx(numbers[heavy], rel=0.03)
    assert rain.sum() == pytest.approx(mm.sum(), rel=0.03)


def test_a_maximum_goes_to_a_cell_of_its_own_class():
    mm = shower(75) * np.random.default_rng(0).lognormal(0, 0.15, LAT.shape)
    numbers = mm.max(axis=1)
    highest = recover(PATCH, class_of(mm), numbers).rain.max(axis=1)
    assert highest[numbers > 5] == pytest.approx(numbers[numbers > 5], abs=0.5)


@pytest.mark.parametrize(
    ("mm", "numbers"),
    [
        (np.full(LAT.shape, 45.0), np.full(len(LAT), 45.0)),  # fits every meaning
        (shower(70), shower(70)[:, 12]),  # in smooth rain, the middle is much like the mean
        (shower(70), 3 * shower(70).mean(axis=1)),  # fits none
        (shower(70), np.zeros(len(LAT))),
        (shower(70), np.roll(shower(70).mean(axis=1), 2)),  # of another place
    ],
)
def test_numbers_in_doubt_change_nothing(mm, numbers):
    rain, taken = recover(PATCH, class_of(mm), numbers)
    assert taken is None
    assert np.array_equal(rain, recover(PATCH, class_of(mm)).rain)


@pytest.mark.parametrize(
    ("telling", "misfits", "is_sure"),
    [(3, 0, False), (4, 0, True), (5, 0, True), (40, 3, True), (40, 4, True), (40, 5, False)],
)
def test_a_meaning_must_fit_and_must_lead(telling, misfits, is_sure):
    """Each of 200 blocks has one heavier cell. Only in the `telling` ones can it be no mean."""
    mm, block = np.full((200, 30), 7.0), np.arange(200)
    mm[block, block % 30] = np.where(block < telling, 60, 10)
    numbers = np.where(block < 200 - misfits, mm.max(axis=1), 100)
    assert meaning_of(class_of(mm), numbers) == (Meaning("maximum") if is_sure else None)
