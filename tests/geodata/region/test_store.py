import json
import shutil
from dataclasses import fields, is_dataclass, replace

import numpy as np
import pandas as pd
import pytest

from amadoi import InputError, open_region
from amadoi.geodata.mesh import Window
from amadoi.geodata.region.aichi import aichi, aichi_areas
from amadoi.geodata.region.build import assemble_region
from amadoi.geodata.region.store import save_region


def assert_same(a, b):
    if is_dataclass(a):
        for field in fields(a):
            if field.init:
                assert_same(getattr(a, field.name), getattr(b, field.name))
    elif isinstance(a, pd.DataFrame):
        pd.testing.assert_frame_equal(a, b)
    else:
        np.testing.assert_array_equal(a, b, strict=True)


@pytest.fixture
def folder(tmp_path):
    save_region(aichi(), tmp_path / "region")
    return tmp_path / "region"


def test_a_region_comes_back_as_it_was(tmp_path):
    areas, polygons = aichi_areas()
    window = Window.covering(136.7, 35, 137.1, 35.3)
    terrain = window, 10 * np.add.outer(np.arange(window.height, 0, -1), np.arange(window.width))
    region = assemble_region(
        "名古屋", areas[:1], polygons[:1], terrain=terrain, criteria=["aichi"], notes=["a note"]
    )
    assert len(region.network) >= len(region.cells)
    save_region(region, tmp_path)
    assert_same(region, open_region(tmp_path))


@pytest.mark.parametrize("name", ["region.json", "arrays.npz"])
@pytest.mark.parametrize("kept", [0, 0.5])
def test_a_truncated_file_is_reported(folder, name, kept):
    data = (folder / name).read_bytes()
    (folder / name).write_bytes(data[: int(len(data) * kept)])
    with pytest.raises(InputError, match="is damaged"):
        open_region(folder)


def test_files_of_two_regions_are_not_mixed(folder, tmp_path):
    save_region(replace(aichi(), slope=aichi().slope * 2), tmp_path / "other")
    shutil.copy(tmp_path / "other" / "arrays.npz", folder)
    with pytest.raises(InputError, match="do not belong together"):
        open_region(folder)


def test_a_newer_format_is_refused(folder):
    text = json.loads((folder / "region.json").read_bytes())
    (folder / "region.json").write_text(json.dumps(text | {"version": 2}))
    with pytest.raises(InputError, match="Upgrade Amadoi"):
        open_region(folder)


def test_a_folder_named_aichi_needs_a_path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match="not a region"):
        open_region("./elsewhere")
    save_region(replace(aichi(), name="mine"), tmp_path / "aichi")
    assert (open_region("aichi").name, open_region("./aichi").name) == ("aichi", "mine")
