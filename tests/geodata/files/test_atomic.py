import pytest

from amadoi import InputError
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
