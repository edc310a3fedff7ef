import errno
import os
import stat
from pathlib import Path

import pytest
from windows import imitate_windows

from amadoi import InputError
from amadoi.geodata.files import atomic
from amadoi.geodata.files.atomic import new_file, new_folder


def content(folder):
    return {
        path.relative_to(folder).as_posix(): path.is_file() and path.read_text()
        for path in folder.rglob("*")
    }


def test_a_file_is_replaced_whole_or_not_at_all(tmp_path):
    with new_file(tmp_path / "a.txt") as draft:
        draft.write_text("old")
    with pytest.raises(RuntimeError), new_file(tmp_path / "a.txt") as draft:
        draft.write_text("half")
        raise RuntimeError
    assert content(tmp_path) == {"a.txt": "old"}


@pytest.mark.parametrize("exists", [False, True])
def test_a_failed_folder_leaves_nothing(tmp_path, exists):
    if exists:
        (tmp_path / "out").mkdir()
        (tmp_path / "out" / "a").write_text("old")
    before = content(tmp_path)
    with pytest.raises(RuntimeError), new_folder(tmp_path / "out", products=("a",)) as draft:
        (draft / "a").write_text("half")
        raise RuntimeError
    assert content(tmp_path) == before


def test_a_second_run_replaces_products_and_keeps_the_users_files(tmp_path):
    with new_folder(out := tmp_path / "out") as draft:
        (draft / "maps").mkdir()
        for name in ("a", "stale", "maps/stale", "notes"):
            (draft / name).write_text("old")
    with new_folder(out, products=("a", "stale", "never made")) as draft:
        (draft / "maps").mkdir()
        for name in ("a", "maps/b"):
            (draft / name).write_text("new")
    assert content(out) == {"a": "new", "maps": False, "maps/b": "new", "notes": "old"}


def test_a_file_is_not_taken_for_a_folder(tmp_path):
    (tmp_path / "out").write_text("mine")
    with pytest.raises(InputError, match="a folder is needed"), new_folder(tmp_path / "out"):
        pass


@pytest.mark.parametrize("windows", [True, False])
@pytest.mark.parametrize("locked", ["a", "maps/m", "stale", "z"])
def test_a_file_that_is_open_elsewhere_leaves_the_old_run_whole(
    tmp_path, monkeypatch, locked, windows
):
    def write(text, *names):
        with new_folder(tmp_path, products=("stale",)) as draft:
            (draft / "maps").mkdir()
            for name in ("a", "maps/m", "z", *names):
                (draft / name).write_text(text)

    write("old", "stale")
    before, open_files = content(tmp_path), [tmp_path / locked]
    imitate_windows(monkeypatch, open_files, windows)
    with pytest.raises(PermissionError, match="open in another program") as refusal:
        write("new", "b")
    assert Path(refusal.value.filename) == tmp_path / Path(locked).parts[0]
    assert content(tmp_path) == before
    open_files.clear()
    write("new", "b")
    assert content(tmp_path) == {"maps": False} | dict.fromkeys(("a", "b", "maps/m", "z"), "new")


def test_windows_waits_for_a_reader_and_names_a_file_that_stays_open(tmp_path, monkeypatch):
    (path := tmp_path / "a").write_text("old")
    imitate_windows(monkeypatch, open_files := [path])
    with pytest.raises(PermissionError) as refusal, new_file(path) as draft:
        draft.write_text("new")
    assert (refusal.value.filename, content(tmp_path)) == (str(path), {"a": "old"})
    monkeypatch.setattr(atomic.time, "sleep", lambda seconds: open_files.clear())
    with new_file(path) as draft:
        draft.write_text("new")
    assert content(tmp_path) == {"a": "new"}


@pytest.mark.parametrize("windows", [True, False])
def test_only_what_can_be_is_synced(tmp_path, monkeypatch, windows):
    synced = []

    def fsync(descriptor):
        if stat.S_ISDIR(os.fstat(descriptor).st_mode):
            raise OSError(errno.EACCES if windows else errno.EINVAL, "a folder")
        if windows:
            os.write(descriptor, b"")  # fails unless it is open for writing
        synced.append(descriptor)

    imitate_windows(monkeypatch, [], windows)
    monkeypatch.setattr(os, "fsync", fsync)
    with new_folder(tmp_path / "out") as draft:
        (draft / "a").write_text("new")
    assert len(synced) == 1
