"""What users may rely on, in the lines of tests/public-surface.txt."""

import inspect
import json

from command import run
from make_reference import call, commands, public_names
from manual import ROOT

from amadoi.pipeline.levels.table import COLUMNS, Quality, quality_text
from amadoi.workflows.cli.cycle import BUSY
from amadoi.workflows.cycle.job import Job
from amadoi.workflows.cycle.status import CODES


def listed(kind):
    lines = (ROOT / "tests/public-surface.txt").read_text("utf-8").splitlines()
    return [line.removeprefix(f"{kind} ") for line in lines if line.startswith(f"{kind} ")]


def names():
    for members in public_names().values():
        for name, member in members.items():
            yield name + (call(member) if inspect.isfunction(member) else "")


def options():
    for name, command in commands():
        for one in command.params:
            default = "required" if one.required else one.default
            yield f"{name} {' '.join([*one.opts, *one.secondary_opts])} = {default}"


def keys():
    for key, field in Job.model_fields.items():
        yield f"{key} = {'required' if field.is_required() else field.default}"


def bulletin():
    return json.loads((ROOT / "workflows/cycle/warnings.schema.json").read_bytes())["properties"]


def exit_codes():
    yield f"wrong arguments = {run('--no-such-option')}"
    yield f"cycle busy = {BUSY}"
    yield from (f"status {word} = {code}" for word, code in CODES.items())


def of_replay(folder):
    """Its files, and the columns of its tables."""

    def header(path):
        return " " + path.read_text("utf-8-sig").partition("\n")[0] if path.suffix == ".csv" else ""

    paths = sorted(path for path in folder.iterdir() if path.name != "areas.gpkg")
    return [path.name + header(path) for path in paths]


KINDS = {
    "python": names,
    "command": options,
    "key": keys,
    "column": lambda: COLUMNS,
    "flag": lambda: map(quality_text, Quality),
    "warnings.json": bulletin,
    "exit": exit_codes,
}
