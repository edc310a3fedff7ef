"""JMA's GRIB2, archives, folders and limits."""

import gzip
import io
import pickle
import struct
import subprocess
import sys
import tarfile
import warnings

import grib
import numpy as np
import pytest

from amadoi import open_rain
from amadoi.geodata.errors import InputError, InputWarning
from amadoi.geodata.mesh import Window
from amadoi.geodata.rain import limits
from amadoi.geodata.rain.frame import Target
from amadoi.geodata.rain.grids.grib.soil_file import read_soil
from amadoi.geodata.rain.read import find_rain, frames_in
from amadoi.geodata.rain.source import NotRain, Truncated

WINDOW = Window.covering(137, 35, 137.1, 35.1)
TARGET = Target(WINDOW.cells())
NOW, HOUR = np.datetime64("2023-08-15T00:00", "s"), np.timedelta64(3600, "s")
FIELD = np.random.default_rng(0).choice([np.nan, 0, 0, 0, 0.5, 12], WINDOW.shape).astype("f4")


@pytest.fixture
def path(tmp_path):
    return grib.write_rain(tmp_path / "rain.bin", FIELD, WINDOW, NOW)


def tar(**members):
    stream = io.BytesIO()
    with tarfile.open(fileobj=stream, mode="w") as archive:
        for name, content in members.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(content)
            archive.addfile(entry, io.BytesIO(content))
    return stream.getvalue()


def rewritten(path, content):
    path.write_bytes(content)
    return path


def radar(tiles, parameter=None):
    """A message of (bounds, mm/h) tiles."""
    product = grib.product_section(NOW, NOW, 5, parameter)
    parts = [grib.grid_section(edges, mm.shape) + product + grib.pack(mm) for edges, mm in tiles]
    return grib.message(NOW, parts)


@pytest.mark.parametrize(("minutes", "bits"), [(60, 8), (60, 16), (10, 8), (5, 8)])
def test_each_product_is_known_by_its_content(tmp_path, minutes, bits):
    path = grib.write_rain(tmp_path / "雨.csv", FIELD, WINDOW, NOW, minutes, bits=bits)
    (frame,) = frames_in(path)
    assert (frame.seconds, frame.end, frame.issued) == (60 * minutes, NOW, None)
    assert frame.extent == WINDOW
    around = Window.around(TARGET.cells, margin=2)
    rain = frame.rain(Target(around.cells())).reshape(around.shape)
    np.testing.assert_allclose(rain, np.pad(FIELD, 2, constant_values=np.nan), rtol=1e-6)


def test_a_forecast_and_joined_messages(path):
    observed = path.read_bytes()
    grib.write_rain(path, [FIELD * 2, FIELD * 3], WINDOW, NOW + HOUR, issued=NOW)
    frames = frames_in(rewritten(path, observed + b"\0\0" + path.read_bytes() + b"\n"))
    assert [frame.issued for frame in frames] == [None, NOW, NOW]
    np.testing.assert_array_equal(open_rain(path), [FIELD, FIELD * 2, FIELD * 3])


def test_tiles_of_250_m_are_averaged_beside_tiles_of_1_km(path):
    fine = np.arange(32.0).reshape(4, 8)
    fine[:2, :4], fine[:2, 4:], fine[2, 4] = np.nan, np.nan, np.nan  # 8 and 9 of 16 are missing
    left, right = Window(6600, 25360, 1, 2), Window(6600, 25363, 1, 1)
    rewritten(path, radar([(left.bounds, fine), (right.bounds, np.array([[24.0]]))]))
    np.testing.assert_allclose(open_rain(path)[0, 0], [21.5 / 12, np.nan, np.nan, 2])


def test_a_5_km_grid_is_put_on_the_mesh(path):
    coarse = np.array([[12.0, 24], [36, np.nan]])
    rewritten(path, radar([((137, 35, 137.125, 35.1), coarse)]))
    np.testing.assert_allclose(open_rain(path)[0], np.kron(coarse / 12, np.ones((6, 5))))


def test_a_test_product_is_reported(path):
    content = bytearray(path.read_bytes())
    content[35] = 1
    with pytest.warns(InputWarning, match="test data"):
        frames_in(rewritten(path, content))


@pytest.mark.parametrize(
    "pack",
    [
        gzip.compress,
        lambda rain: tar(readme=b"hello", empty=b"", rain=rain),
        lambda rain: tar(echo_top=radar([(WINDOW.bounds, FIELD)], 192), rain=rain),
        lambda rain: gzip.compress(tar(rain=gzip.compress(rain))),
    ],
)
def test_archives_as_delivered(path, pack):
    packed = rewritten(path.with_name("packed"), pack(path.read_bytes()))
    np.testing.assert_array_equal(open_rain(packed), [FIELD])
    assert len(find_rain([path, packed]).frames) == 1


def test_the_same_rain_packed_otherwise_is_a_copy_but_other_rain_is_not(path):
    other = grib.write_rain(path.with_name("other"), FIELD, WINDOW, NOW, bits=16)
    assert len(find_rain([path, other]).frames) == 1
    grib.write_rain(other, FIELD + 1, WINDOW, NOW)
    with pytest.raises(InputError, match=r"rain\.bin and .*other give different rain"):
        find_rain([path, other])


def test_files_folders_and_globs_in_any_order(tmp_path):
    (tmp_path / "[a]/b").mkdir(parents=True)
    (tmp_path / "[a]/b/loop").symlink_to(tmp_path)
    (tmp_path / ".partial").write_bytes(b"GR")
    names = ["z.bin", "[a]/b/y.bin", "x.bin"]
    files = [grib.write_rain(tmp_path / n, i, WINDOW, NOW + i * HOUR) for i, n in enumerate(names)]
    for paths in (files[::-1], tmp_path, [str(tmp_path / "*.bin"), files[1], files[0]]):
        assert [frame.path for frame in find_rain(paths).frames] == files
    (tmp_path / "notes.md").write_text("not rain")
    with pytest.warns(InputWarning, match=r"Skipped 1 .*notes\.md"):
        assert len(find_rain(tmp_path).frames) == 3
    with pytest.raises(NotRain, match=r"notes\.md: is not a rain file"):
        find_rain([*files, tmp_path / "notes.md"])
    with pytest.raises(NotRain, match=r"no rain in .*\*\.md"):
        find_rain(tmp_path / "*.md")
    with pytest.raises(InputError, match="no such file"):
        find_rain(tmp_path / "*.grib")


@pytest.mark.parametrize("pack", [bytes, gzip.compress, lambda rain: tar(rain=rain)[:1536]])
def test_a_file_cut_anywhere_is_truncated(path, pack):
    content = pack(path.read_bytes())
    assert frames_in(rewritten(path, content))
    for size in range(0, len(content), 1 + len(content) // 200):
        if content.startswith(b"rain") and 0 < size <= 100:
            continue  # so far a tar is only its first member's name
        with pytest.raises(Truncated, match=r"rain\.bin"):
            frames_in(rewritten(path, content[:size]))


def test_a_reserved_but_unfinished_file_is_truncated(path):
    with pytest.raises(Truncated):
        frames_in(rewritten(path, path.read_bytes()[:-30] + bytes(30)))


def test_a_file_replaced_or_removed_after_listing(path):
    (frame,) = frames_in(path)
    grib.write_rain(path, FIELD, WINDOW, NOW + HOUR)
    with pytest.raises(InputError, match="changed while"):
        frame.rain(TARGET)
    path.unlink()
    with pytest.raises(InputError, match="cannot be read"):
        frame.rain(TARGET)


def test_negative_levels_are_read_as_such_and_refused(path):
    grib.write_rain(path, -5, WINDOW, NOW)
    with pytest.raises(InputError, match=r"rain\.bin: holds negative rain \(-5 mm"):
        open_rain(path).load()


@pytest.mark.parametrize("kind", ["forecast", "tiles", "soil", "tar"])
def test_mutated_files_give_clean_errors_only(path, kind):
    if kind == "soil":
        grib.write_soil(path, FIELD, FIELD, FIELD, WINDOW, NOW)
    elif kind == "tiles":
        rewritten(path, radar([(WINDOW.bounds, FIELD), ((137, 35, 137.025, 35.025), FIELD)]))
    elif kind == "tar":
        rewritten(path, tar(rain=gzip.compress(path.read_bytes()))[:1536])
    else:
        grib.write_rain(path, [FIELD, FIELD], WINDOW, NOW + HOUR, issued=NOW)
    sound, random, refused = path.read_bytes(), np.random.default_rng(1), 0
    for _ in range(400):
        content = bytearray(sound)
        for at in random.integers(0, len(sound), random.integers(1, 4)):
            content[at] = random.choice([0, 255, content[at] ^ 1, random.integers(256)])
        rewritten(path, content)
        try:
            with warnings.catch_warnings(action="ignore", category=InputWarning):
                if kind == "soil":
                    read_soil(path, TARGET)
                else:
                    [frame.rain(TARGET) for frame in find_rain(path).frames]
        except InputError as error:
            assert "rain.bin" in str(error)
            refused += 1
    assert 100 < refused < 400


def test_too_many_points_are_refused_from_the_header(path):
    content = bytearray(path.read_bytes())
    struct.pack_into(">I", content, 43, limits.MAX_POINTS + 1)
    with pytest.raises(InputError, match="150,000,001 points"):
        frames_in(rewritten(path, content))


def test_limits_on_fields_members_size_and_nesting(path, monkeypatch):
    rain = path.read_bytes()
    cases = [
        ("MAX_GRIB_FIELDS", 3, rain * 3, "fields accepted"),
        ("MAX_MEMBERS", 2, tar(a=rain, b=rain), "members"),
        ("MAX_UNPACKED_BYTES", len(rain), gzip.compress(rain), "unpacks to more"),
        ("MAX_UNPACKED_BYTES", len(rain), tar(a=rain), "unpacks to more"),
        ("MAX_NESTING", 2, gzip.compress(gzip.compress(rain)), "nested"),
    ]
    for number, (name, needed, content, cause) in enumerate(cases):
        file = rewritten(path.with_name(str(number)), content)
        monkeypatch.setattr(limits, name, needed - 1)
        with pytest.raises(InputError, match=cause):
            frames_in(file)
        monkeypatch.setattr(limits, name, needed)
        assert frames_in(file)
        monkeypatch.undo()


def test_a_record_pickles_without_its_data(tmp_path):
    for i in range(50):
        grib.write_rain(tmp_path / f"{i}", np.arange(96.0).reshape(12, 8), WINDOW, NOW + i * HOUR)
    packed = pickle.dumps(find_rain(tmp_path))
    assert len(packed) < 50 * 400
    assert pickle.loads(packed).frames[-1].rain(TARGET)[-1] == 95


def test_jma_files_need_no_other_reader(path):
    packed = rewritten(path, tar(a=path.read_bytes(), b=radar([(WINDOW.bounds, FIELD)], 192)))
    code = (
        "import sys; from amadoi.geodata.rain.read import find_rain; find_rain(sys.argv[1]);"
        "print({'xarray', 'rasterio', 'dask', 'pyproj', 'pandas'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code, packed], text=True) == "set()\n"


def test_soil_tanks_keep_the_total(path):
    window = Window(6600, 25360, 1, 4)
    grib.write_soil(path, [100, 40, 0, np.nan], [20, 30, 0, 1], [-30, 20, 0, 1], window, NOW)
    time, tanks = read_soil(path, Target(window.cells()))
    assert (time, tanks.dtype) == (NOW, np.float32)
    np.testing.assert_allclose(tanks.T, [[20, 30, 50], [24, 16, 0], [0, 0, 0], [np.nan] * 3])
    with pytest.raises(NotRain, match="0/1/206"):
        frames_in(path)


def test_a_soil_forecast_needs_a_time_that_it_holds(path):
    grib.write_soil(path, np.array([10, 20, 30])[:, None, None], 0, 0, WINDOW, NOW + HOUR, NOW)
    rewritten(path, gzip.compress(path.read_bytes()))
    time, tanks = read_soil(path, TARGET, at=NOW + 2 * HOUR)
    assert (time, tanks[2, 0]) == (NOW + 2 * HOUR, 20)
    for at in (None, NOW):
        with pytest.raises(InputError, match="a time that it holds: 2023-08-15T10:00"):
            read_soil(path, TARGET, at)


def test_rain_is_no_soil_file(path):
    with pytest.raises(InputError, match="is not JMA's soil"):
        read_soil(path, TARGET)
