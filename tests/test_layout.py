"""The import direction, the public interface, and the cost of `--help`."""

import ast
import re
import subprocess
import sys
import tomllib
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import amadoi

ROOT = Path(__file__).parents[1]
LAYERS = ["kernels", "geodata", "pipeline", "workflows"]


def imported(path):
    """The absolute name of each module that a file imports, also inside functions."""
    package = ["amadoi", *path.relative_to(ROOT).parent.parts]
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) + 1 - node.level] if node.level else []
            yield from (".".join([*base, *filter(None, [node.module]), a.name]) for a in node.names)


@pytest.mark.parametrize("layer", LAYERS[:-1])
def test_imports_go_one_way(layer):
    above = tuple(f"amadoi.{name}" for name in LAYERS[LAYERS.index(layer) + 1 :])
    names = [(path.name, name) for path in (ROOT / layer).rglob("*.py") for name in imported(path)]
    assert names
    assert [found for found in names if found[1].startswith(above)] == []


def modules():
    """The name of each source file, and the source files that it imports."""
    paths = [path for layer in LAYERS for path in (ROOT / layer).rglob("*.py")]
    names = {path: ".".join(("amadoi", *path.relative_to(ROOT).parts))[:-3] for path in paths}
    known = set(names.values())
    return {
        name: {m for full in imported(path) for m in (full, full.rpartition(".")[0]) if m in known}
        for path, name in names.items()
    }


@pytest.mark.parametrize("depth", [3, None], ids=["rooms", "files"])
def test_imports_make_no_circle(depth):
    """Also those inside functions, and those for types alone."""
    graph = {}
    for name, needs in modules().items():
        own, *others = (".".join(module.split(".")[:depth]) for module in (name, *needs))
        graph.setdefault(own, set()).update(set(others) - {own})
    assert any(graph.values())
    TopologicalSorter(graph).prepare()  # raises CycleError, which names the circle


def test_each_room_is_small_and_says_where_to_start():
    for init in (path for layer in LAYERS for path in (ROOT / layer).rglob("__init__.py")):
        start = re.search(r"Start at `(.+?)`", ast.get_docstring(ast.parse(init.read_bytes())))
        assert start and (init.parent / start[1]).exists(), init
        assert init.parent.name == "kernels" or len(list(init.parent.glob("*.py"))) <= 15, init


def test_kernels_need_only_numpy_and_numba():
    roots = {name.split(".")[0] for path in ROOT.glob("kernels/*.py") for name in imported(path)}
    assert roots - sys.stdlib_module_names == {"amadoi", "numba", "numpy"}


def test_every_folder_is_packaged():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    folders = {path.parent for layer in LAYERS for path in (ROOT / layer).rglob("*.py")}
    assert {"amadoi", *(".".join(["amadoi", *f.relative_to(ROOT).parts]) for f in folders)} == set(
        listed
    )


def test_public_names_are_typed_and_documented():
    typed = {name.rpartition(".")[2] for name in imported(ROOT / "__init__.py")}
    for name in amadoi.__all__:
        assert getattr(amadoi, name).__doc__
        assert name in typed


def test_help_imports_no_scientific_library(tmp_path):
    command = [
        sys.executable,
        "-X",
        "importtime",
        Path(sys.executable).with_name("amadoi"),
        "--help",
    ]
    done = subprocess.run(command, capture_output=True, text=True, check=True, cwd=tmp_path)
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "replay" in done.stdout and "typer" in loaded
    assert not loaded & {"numpy", "pandas", "numba", "xarray", "dask", "pydantic", "rasterio"}
