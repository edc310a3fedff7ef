"""What holds for every command."""

import io
import re
import sys
import warnings
from pathlib import Path
from typing import Annotated

import pytest
import typer
from command import run
from typer.testing import CliRunner
from windows import imitate_windows

from amadoi import InputWarning
from amadoi.workflows.cli import app
from amadoi.workflows.cli.parsing import Commands


def commands(command, path=()):
    yield path, command
    for name, below in getattr(command, "commands", {}).items():
        yield from commands(below, (*path, name))


COMMANDS = dict(commands(typer.main.get_command(app)))


@pytest.mark.parametrize("path", COMMANDS, ids=" ".join)
def test_help_shows_no_python_types(path):
    shown = CliRunner().invoke(app, [*path, "--help"]).output
    assert "Usage: " in shown
    assert re.findall(r"<[\w\[\]|]+>|\{[A-Z.]+\}", shown) == []


def parsed(line):
    """What a command below a group is given."""
    toy, group, given = typer.Typer(cls=Commands), typer.Typer(), []
    toy.add_typer(group, name="group")

    @group.command()
    def go(
        out: str,
        one: str = "",
        many: Annotated[list[str] | None, typer.Option()] = None,
        flag: bool = False,
    ):
        given.extend([out, one, many])

    CliRunner().invoke(toy, ["group", "go", *line.split()], catch_exceptions=False)
    return given


@pytest.mark.parametrize(
    "line", ["--one a --one b", "--one=a --flag --one b", "--one b --one a --one=b"]
)
def test_a_value_that_a_repeat_drops_is_named(line):
    with pytest.warns(InputWarning, match="--one takes one value, so b is used and a is not"):
        assert parsed(f"out {line}") == ["out", "b", None]


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("out --one a --one=a --flag --flag", ["out", "a", None]),
        ("--many a out --many b", ["out", "", ["a", "b"]]),
        ("out --many a b c --one d", ["out", "d", ["a", "b", "c"]]),  # as a shell gives a glob
        ("out --many --one --one a", ["out", "a", ["--one"]]),
        ("--one a -- --one", ["--one", "a", None]),
        ("out --one a b", []),
        ("out --one", []),
    ],
)
def test_what_loses_nothing_passes_in_silence(line, expected):
    with warnings.catch_warnings(action="error"):
        assert parsed(line) == expected


def test_a_cp932_console(tmp_path, monkeypatch):
    streams = [io.TextIOWrapper(io.BytesIO(), "cp932", write_through=True) for _ in range(2)]
    monkeypatch.setattr(sys, "stdout", streams[0])
    monkeypatch.setattr(sys, "stderr", streams[1])
    assert not run("region", tmp_path / "𠮷田", "--areas", "aichi", "--select", "231")
    assert re.search(r"\?田: 1 areas of \d+ km2", streams[0].buffer.getvalue().decode("cp932"))


def test_assess_writes_both_tables_or_neither(tmp_path, monkeypatch):
    def assess(wind):
        row = f"2023-08-15T06:00+09:00,名古屋市,wind_speed_land,{wind}"
        (table := tmp_path / "wind.csv").write_text(f"time,place,element,value\n{row}\n", "utf-8")
        return run("assess", table, "--region", "aichi", "--out", tmp_path / "out")

    def written():
        return {path.name: path.read_bytes() for path in Path(tmp_path, "out").iterdir()}

    assert not assess(14)
    before = written()
    for name in before:
        with monkeypatch.context() as patch:
            imitate_windows(patch, [locked := tmp_path / "out" / name])
            assert assess(25).startswith(f"Error: {locked}: cannot be replaced")
        assert written() == before
    assert not assess(25)
    assert [before[name] != content for name, content in written().items()] == [True, True]
