"""`amadoi fetch`."""

import typer

app = typer.Typer(help="Fetch public data from the network.", no_args_is_help=True)


@app.callback()
def _group() -> None:
    """Keeps `fetch` a group of commands, however many it has."""
