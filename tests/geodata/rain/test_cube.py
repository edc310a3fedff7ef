from dataclasses import replace

import grib
import numpy as np
import pytest
from toy import toy_region

from amadoi import open_rain
from amadoi.geodata.errors import InputError, InputWarning
from amadoi.geodata.mesh import Window
from amadoi.geodata.rain import lazy
from amadoi.geodata.rain.frame import Target
from amadoi.geodata.rain.grids.grib import runlength_field
from amadoi.geodata.rain.read import find_rain
from amadoi.geodata.rain.steps import steps_of

WINDOW = Window.covering(137, 35, 137.05, 35.025)
NOW, MINUTE = np.datetime64("2023-08-15T00:00", "s"), np.timedelta64(60, "s")


def write(folder, end, mm, minutes=60):
    grib.write_rain(folder / f"{end}-{minutes}", mm, WINDOW, NOW + end * MINUTE, minutes)


def minutes_of(times):
    return ((times.to_numpy() - NOW) // MINUTE).tolist()


def test_intervals_are_kept_and_a_missing_file_is_nan(tmp_path):
    for end, minutes in [(60, 60), (240, 60), (245, 5), (255, 10)]:
        write(tmp_path, end, 3, minutes)
    with pytest.warns(InputWarning, match="2023-08-15T10:00:00.09:00 to 2023-08-15T12:00"):
        rain = open_rain(tmp_path)
    assert (rain.dims, rain.dtype, rain.units) == (("time", "lat", "lon"), np.float32, "mm")
    assert minutes_of(rain.start) == [0, 60, 120, 180, 240, 245]
    assert minutes_of(rain.time) == [60, 120, 180, 240, 245, 255]
    assert rain.lat[0] > rain.lat[-1]
    np.testing.assert_allclose(rain[:, 0, 0], [3, np.nan, np.nan, 3, 3, 3])


def test_nothing_is_decoded_until_it_is_asked_for(tmp_path, monkeypatch):
    decoded = []
    monkeypatch.setattr(runlength_field, "_decode", lambda f, *a: decoded.append(a[-1].fill(1)))
    monkeypatch.setattr(lazy, "_CHUNK_TIMES", 2)
    for end in range(60, 601, 60):
        write(tmp_path, end, 1)
    rain = open_rain(tmp_path)
    assert not decoded
    rain[-1].load()
    assert len(decoded) == 2


@pytest.mark.parametrize(("every", "times"), [(10, 1), (10, 4), (30, 2), (30, 99)])
def test_increments_are_the_model_s_steps_in_any_chunks(tmp_path, monkeypatch, every, times):
    monkeypatch.setattr(lazy, "_CHUNK_TIMES", times)
    random = np.random.default_rng(every)
    for end in set(range(60, 481, every)) - {120, *range(240, 320)}:
        write(tmp_path, end, random.choice([np.nan, 0, 4, 9, 20, 21], WINDOW.shape))
    with pytest.warns(InputWarning):
        rain = open_rain(tmp_path)
    record = find_rain(tmp_path)
    steps = next(
        steps_of(record.timeline, Target(WINDOW.cells()), record.start, record.end, batch=99)
    )
    expected = np.add.reduceat(steps, np.array(minutes_of(rain.start)) // 10)
    np.testing.assert_allclose(rain, expected.reshape(rain.shape), rtol=1e-6)


def test_a_region_gives_its_own_window(tmp_path):
    write(tmp_path, 60, np.arange(12.0).reshape(3, 4))

    def region(left):
        window = Window(WINDOW.top + 1, WINDOW.left + left, 1, 2)
        return replace(toy_region(), cells=window.cells())

    np.testing.assert_array_equal(open_rain(tmp_path, region(1)), [[[5, 6]]])
    with pytest.warns(InputWarning, match="misses 1 of"):
        np.testing.assert_array_equal(open_rain(tmp_path, region(3)), [[[7, np.nan]]])
    with pytest.raises(InputError, match="misses the region"):
        open_rain(tmp_path, region(4))
