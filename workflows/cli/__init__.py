"""The `amadoi` command.

Each command imports its workflow when it runs, so that `--help` needs no scientific library.
Start at `replay.py`: the files here hold arguments only.
"""

import sys
import warnings
from typing import Annotated

import typer

from ... import __version__
from ...geodata.errors import InputError, InputWarning
from .archive import calibrate, climatology, verify
from .assess import assess
from .cycle import cycle, status
from .fetch import app as fetch
from .live import live, serve
from .parsing import Commands
from .region import region
from .replay import demo, replay
from .tuning import tune_process

app = typer.Typer(
    cls=Commands,
    help="Rain to JMA's three indices, risk maps and warning levels. All results are unofficial.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
app.command()(demo)
app.command()(live)
app.command()(region)
app.command()(replay)
app.command()(cycle)
app.command()(status)
app.command()(serve)
app.command()(climatology)
app.command()(calibrate)
app.command()(verify)
app.command()(assess)
app.add_typer(fetch, name="fetch")


@app.callback(invoke_without_command=True)
def _options(
    version: Annotated[bool, typer.Option("--version", help="Show the version.")] = False,
) -> None:
    if version:
        print(f"amadoi {__version__}")
        raise typer.Exit


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    print(f"Warning: {message}", file=sys.stderr)


def main() -> None:
    """Run a command. Bad input ends with one message and exit code 1."""
    tune_process()
    warnings.showwarning = _show_warning
    warnings.simplefilter("default", InputWarning)
    try:
        app(prog_name="amadoi")
    except InputError as error:
        sys.exit(f"Error: {error}")
    except OSError as error:
        sys.exit(f"Error: {error.filename or 'a file'}: {error.strerror or error}.")
