import pickle
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from amadoi.geodata.errors import InputError, InputWarning
from amadoi.geodata.mesh import Window
from amadoi.geodata.rain.frame import Frame, Target
from amadoi.geodata.rain.record import Record
from amadoi.geodata.rain.steps import steps_of

WINDOW = Window(6600, 25360, 1, 3)
TARGET = Target(WINDOW.cells())
NAN = np.nan


def at(minutes):
    return np.datetime64("2023-08-15T00:00", "s") + np.timedelta64(int(minutes), "m")


def constant(mm, target):
    return np.broadcast_to(np.float32(mm), target.cells.shape)


def frame(start, end, mm, issued=None, name="rain", extent=WINDOW):
    issued = None if issued is None else at(issued)
    return Frame(at(start), at(end), Path(name), extent, partial(constant, mm), issued)


def run(frames, start=None, end=None, **options):
    record = Record(frames)
    start, end = record.start if start is None else at(start), at(end) if end else record.end
    return np.concatenate(list(steps_of(record.timeline, TARGET, start, end, **options)))


def sums(truth, every):
    """The one-hour sums of 10-minute rain, every so many minutes."""
    ends = range(6, len(truth) + 1, every // 10)
    return [frame(10 * end - 60, 10 * end, np.sum(truth[end - 6 : end], axis=0)) for end in ends]


def assert_steps(frames, expected, *span):
    np.testing.assert_allclose(run(frames, *span)[:, 0], expected, rtol=1e-6, atol=1e-5)


def test_batches_are_contiguous_and_nan_outside_the_record():
    batches = list(steps_of(Record([frame(0, 60, 6)]).timeline, TARGET, at(-17), at(75), batch=4))
    assert [len(rain) for rain in batches] == [4, 4, 1]
    assert all(rain.dtype == np.float32 and rain.flags.c_contiguous for rain in batches)
    rain = np.concatenate(batches)
    np.testing.assert_array_equal(rain[:, 0], [NAN, NAN, 1, 1, 1, 1, 1, 1, NAN])


def test_short_intervals_are_summed_and_odd_ones_shared():
    assert_steps([frame(0, 5, 1), frame(5, 10, 2)], [3])
    assert_steps([frame(0, 15, 3), frame(15, 30, 6)], [2, 3, 4])


def test_half_a_step_is_missing_unless_the_rain_begins_there():
    fives = {end: frame(end - 5, end, 1) for end in range(10, 41, 5)}
    assert_steps(fives.values(), [1, 2, 2, 2])
    for lost in (15, 20):
        assert_steps([one for end, one in fives.items() if end != lost], [1, NAN, 2, 2])


@pytest.mark.parametrize("every", [10, 30, 60])
def test_steady_rain_is_the_same_however_often_files_come(every):
    assert_steps(sums([2.0] * 36, every), [2] * 36)


@given(st.lists(st.integers(0, 30), min_size=1, max_size=40))
def test_consistent_sums_give_back_the_rain(rain):
    truth = [0] * 6 + rain
    assert_steps(sums(truth, 10), truth)


def test_the_next_sum_covers_missing_files():
    files = sums([0] * 6 + [1, 5, 6, 2], 10)
    del files[1:3]
    assert Record(files).gaps() == []
    assert_steps(files, [0] * 6 + [4, 4, 4, 2])


def test_water_of_a_missing_cell_is_made_up_once():
    files = sums([1] * 18, 10)
    files[2] = frame(20, 80, NAN)
    rain = run(files)[:, 0]
    np.testing.assert_allclose(rain[6:10], [1, NAN, 2, 1])
    assert np.nansum(rain) == pytest.approx(18)


def test_after_an_outage_a_sum_is_spread_over_its_hour():
    files = [frame(0, 60, 6), frame(80, 140, 12), frame(90, 150, 13)]
    assert Record(files).gaps() == [(at(60), at(80))]
    assert_steps(files, [1] * 6 + [NAN] * 2 + [2] * 6 + [3])


def test_a_run_that_starts_within_a_sum_takes_only_its_own_share():
    assert_steps(sums([2] * 18, 10), [2] * 9, 90)


@given(seed=st.integers(0, 10**6), every=st.sampled_from([10, 30]))
def test_the_clamp_never_adds_more_than_separate_hours_could_hold(seed, every):
    random = np.random.default_rng(seed)
    ends = range(60, 721, every)
    totals = {end: random.integers(0, 20) * random.integers(0, 2) for end in ends}
    rain = run([frame(end - 60, end, mm) for end, mm in totals.items()])[:, 0]
    assert rain.min() >= 0
    most = {}  # the largest total of sums that do not overlap
    for end, mm in totals.items():
        assert rain[end // 10 - 6 : end // 10].sum() >= mm - 1e-4
        earlier = most.get(end - 60, totals[60] * (end - 60) / 60)
        most[end] = max(most.get(end - every, 0), earlier + mm)
    assert rain.sum() <= most[720] + 1e-3


@settings(max_examples=60)
@given(seed=st.integers(0, 10**6), batch=st.integers(1, 9), first=st.sampled_from([0, 20, 70]))
def test_a_restart_at_every_step_gives_the_same_bits(seed, batch, first):
    random = np.random.default_rng(seed)
    length, every = [(60, 10), (60, 30), (60, 60), (5, 5), (15, 15), (60, 5)][seed % 6]
    files = [
        frame(end - length, end, np.where(random.random(3) < 0.15, NAN, random.uniform(0, 40, 3)))
        for end in range(length, 301, every)
        if random.random() < 0.7 or end == 300
    ]
    files.append(frame(30, 40, 1.5))
    whole = run(files, first, 300, batch=batch)
    before = np.full((6, 3), NAN, np.float32)
    for step, now in enumerate(range(first, 300, 10)):
        coming = [one for one in files if one.end > at(now)]
        (rain,) = run(coming, now, now + 10, before=before)
        np.testing.assert_array_equal(rain, whole[step])
        before = np.vstack([before[1:], rain])


def test_changing_a_batch_does_not_change_later_steps():
    files = sums(np.arange(18.0), 10)
    record, seen = Record(files), []
    for rain in steps_of(record.timeline, TARGET, record.start, record.end, batch=2):
        seen.append(rain.copy())
        rain[:] = 0
    np.testing.assert_array_equal(np.concatenate(seen), run(files))


def test_observed_beats_forecast_and_newer_beats_older():
    files = [frame(10, 70, 12, 10), frame(70, 130, 18, 10), frame(30, 90, 24, 30)]
    files += [frame(-30, 30, 60)]
    assert Record(files).observed_until == at(30)
    assert Record(files[:3]).observed_until is None
    assert_steps(files, [10] * 6 + [4] * 6 + [3] * 4)


def test_heavier_rain_than_foreseen_does_not_shrink_the_forecast():
    assert_steps([frame(0, 10, 30), frame(0, 60, 6, 0)], [30, 1, 1, 1, 1, 1])


def test_a_forecast_in_a_hole_of_the_observations_is_reported():
    with pytest.warns(InputWarning, match="old: this forecast stands in"):
        Record([frame(0, 60, 1), frame(60, 120, 1, 60, "old"), frame(120, 180, 1)])


def test_the_analysis_beats_radar_which_carries_on_after_it():
    radar = [frame(end - 10, end, 5) for end in range(10, 81, 10)]
    assert_steps([*radar, frame(0, 60, 6)], [1] * 6 + [5, 5])


def test_copies_are_dropped_and_conflicts_refused():
    assert len(Record([frame(0, 60, [1, NAN, 2]), frame(0, 60, [1, NAN, 2])]).frames) == 1
    for other in (
        frame(0, 60, 1.01, name="b"),
        frame(0, 60, 1, name="b", extent=Window(0, 0, 1, 1)),
    ):
        with pytest.raises(InputError, match="a and b give different rain"):
            Record([frame(0, 60, 1, name="a"), other])


def test_between_clips_the_record_and_its_gaps():
    record = Record([frame(120, 180, 3), frame(0, 60, 1), frame(180, 240, 4)])
    part = pickle.loads(pickle.dumps(record.between(at(90), at(150))))
    assert (part.start, part.end, part.observed_until) == (at(90), at(150), at(150))
    assert part.gaps() == [(at(90), at(120))]
    assert [one.end for one in part.frames] == [at(180)]
    assert record.between(at(70), at(80)).gaps() == [(at(70), at(80))]
    assert record.between(at(-99), None).start == at(0)
    with pytest.raises(InputError, match="--start"):
        record.between(at(240), None)


def test_rain_that_misses_the_region():
    record = Record([frame(0, 60, 1)])
    with pytest.warns(InputWarning, match="misses 1 of the region's 3"):
        record.check_covers(TARGET.cells + 1)
    with pytest.raises(InputError, match="misses the region"):
        record.check_covers(TARGET.cells + 3)


@pytest.mark.parametrize(
    ("mm", "cause"), [(-0.01, "negative"), (600.1, "more than has ever"), (np.inf, "more than")]
)
def test_impossible_rain_names_its_file(mm, cause):
    with pytest.raises(InputError, match=f"bad: .*{cause}"):
        run([frame(0, 60, [0, NAN, mm], name="bad")])
    assert run([frame(0, 60, 600)]).max() == 100


def test_coarse_rain():
    with pytest.warns(InputWarning, match="spread evenly"):
        Record([frame(0, 1439, 1)])
    with pytest.raises(InputError, match="too coarse for the tanks"):
        Record([frame(0, 1440, 1)])
    with pytest.raises(InputError, match="does not begin before"):
        Record([frame(0, 0, 1)])
