"""Write the reference pages that come from the code: `python scripts/make_reference.py`."""

import inspect
import json
from enum import StrEnum
from pathlib import Path

import typer.main

import amadoi
from amadoi import plot
from amadoi.pipeline.levels.table import DESCRIBED, FLAG_MEANINGS, Quality, quality_text
from amadoi.workflows.cli import app
from amadoi.workflows.cycle.job import Job

FOLDER = Path(__file__).parents[1] / "docs/reference"
NOTE = "<!-- scripts/make_reference.py writes this page from the code. Edit the code. -->"

API = """\
# Python API

The names on this page, the commands with their options, and the columns of the outputs keep
working in later releases. All else, including every subpackage, is internal. The [storm
tutorial](../tutorials/storm.md) shows the functions at work.

- `rain` is in mm over the interval that ends at each `time`. The interval begins at the
  coordinate `start`. Without that, it is the spacing of `time`, or 10 minutes for a lone value.
- Rain may cover any window of the 1 km mesh, with latitude in either order. Times are UTC,
  without a zone.
- The indices start from empty tanks. They stay lazy on dask input, with any chunks, also along
  time.
- `region` is a `Region`, or the name or folder of one.
- `fields` may hold indices from elsewhere, such as JMA's own. Reaches are then matched on `river`
  and `mesh_code`. Without `degraded`, NaN cells and the rivers below them are degraded at that
  time only.
- Levels come as a table with [these columns](columns.md).
"""
GROUPS = {
    "Input": "open_region Region open_rain nowcast demo_data InputError InputWarning",
    "Indices": "compute_fields soil_water_index surface_index basin_index basin_statistics",
    "Levels": "decide risk_maps level_changes level_chances chance_maps rain_to_next_level "
    "fifty_year_counts assess parent_levels return_level",
    "Output": "write_geotiff to_geodataframe",
}
COMMANDS = """\
# Commands

`amadoi COMMAND --help` prints the same, and `amadoi --version` the version. Bad input ends with
one message and exit code 1, and wrong arguments with 2. [Running a job](../how-to/run-a-job.md)
explains the further codes of `cycle` and `status`.
"""
JOB_KEYS = """\
# Job keys

A job file is a TOML file that tells `amadoi cycle` what to read and where to publish. [Running a
job](../how-to/run-a-job.md) has an example. Paths are relative to the file, with `/` between
folders. Variables such as `$HOME` are refused, and so is an unknown key.
"""
COLUMNS = """\
# The table of levels

`amadoi.decide`, `amadoi.assess`, the CSV files of levels and `warnings.json` share these columns.
A row is one hazard in one area. Times are UTC without a zone in Python, and JST in files. Later
releases may add columns and flags.

A level stays in force for a hold time after its criterion was last met. Meanwhile its row goes on
showing the value, place and time that last met it.
"""


def table(head, rows):
    lines = [head, ["---"] * len(head), *rows]
    cells = ((cell.replace("|", r"\|") for cell in line) for line in lines)
    return "".join(f"| {' | '.join(line)} |\n" for line in cells)


def call(function):
    """The signature without its types, which would bury the names."""
    signature = inspect.signature(function)
    bare = [one.replace(annotation=one.empty) for one in signature.parameters.values()]
    return str(signature.replace(parameters=bare, return_annotation=signature.empty))


def public_names():
    """Each public object by its full name, in the groups of the page."""
    groups = {title: names.split() for title, names in GROUPS.items()}
    if odd := set(amadoi.__all__) ^ {name for names in groups.values() for name in names}:
        raise SystemExit(f"GROUPS and amadoi.__all__ differ in {sorted(odd)}.")
    found = {t: {f"amadoi.{n}": getattr(amadoi, n) for n in names} for t, names in groups.items()}
    return found | {"Figures": {f"amadoi.plot.{n}": getattr(plot, n) for n in plot.__all__}}


def api():
    yield API
    for title, members in public_names().items():
        yield f"## {title}\n"
        if title == "Figures":
            yield f"{plot.__doc__.removeprefix('Figures. ')}\n"
        for name, member in members.items():
            yield f"### {name.removeprefix('amadoi.')}\n"
            if inspect.isfunction(member):
                yield f"```python\n{wrapped(name + call(member))}\n```\n"
            yield f"{inspect.getdoc(member)}\n"


def wrapped(text, width=70):
    lines = [""]
    for part in text.split(", "):
        if len(lines[-1] + part) > width:
            lines.append("    ")
        lines[-1] += f"{part}, "
    return "\n".join(line.rstrip() for line in lines).removesuffix(",")


def commands(group=None, name="amadoi"):
    """Each command by its full name."""
    for word, command in (group or typer.main.get_command(app)).commands.items():
        if hasattr(command, "commands"):
            yield from commands(command, f"{name} {word}")
        else:
            yield f"{name} {word}", command


def typed(parameter):
    """An argument or an option as it is typed."""
    choices = type(parameter.default) if isinstance(parameter.default, StrEnum) else ()
    value = parameter.metavar or "|".join(choices) or parameter.name.upper()
    if parameter.param_type_name == "argument":
        return value
    names = " / ".join([*parameter.opts, *parameter.secondary_opts])
    return names if parameter.is_flag else f"{names} {value}"


def default_of(parameter):
    if parameter.required:
        return "required"
    return (
        "" if parameter.default is None or parameter.default is False else f"`{parameter.default}`"
    )


def command_pages():
    yield COMMANDS
    for name, command in commands():
        yield f"## {name}\n\n{inspect.cleandoc(command.help)}\n"
        panels = {}
        for one in command.params:
            row = [f"`{typed(one)}`", default_of(one), one.help or ""]
            panels.setdefault(one.rich_help_panel or "Argument or option", []).append(row)
        for title, rows in panels.items():
            yield table([title, "Default", "Meaning"], rows)


def job_keys():
    def default(field):
        if field.is_required():
            return "required"
        return "" if field.default in (None, [], {}) else f"`{json.dumps(field.default)}`"

    yield JOB_KEYS
    rows = [[f"`{key}`", default(one), one.description] for key, one in Job.model_fields.items()]
    yield table(["Key", "Default", "Meaning"], rows)


def columns():
    yield COLUMNS
    yield "## Columns\n"
    yield table(["Column", "Meaning"], [[f"`{n}`", text] for n, (_, text) in DESCRIBED.items()])
    yield "## Quality flags\n"
    yield table(["Flag", "Meaning"], [[f"`{quality_text(f)}`", FLAG_MEANINGS[f]] for f in Quality])


def pages():
    parts = {"api": api, "commands": command_pages, "job-keys": job_keys, "columns": columns}
    return {FOLDER / f"{name}.md": "\n".join([*one(), f"{NOTE}\n"]) for name, one in parts.items()}


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, "utf-8", newline="\n")
