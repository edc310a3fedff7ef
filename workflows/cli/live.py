"""`amadoi serve` and `amadoi live`."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from .cycle import BUSY, JobFile

HOST, PORT = "127.0.0.1", 8000

Host = Annotated[
    str, Option(metavar="ADDRESS", help="Where to listen. 0.0.0.0 opens the page to others.")
]
Port = Annotated[int, Option(metavar="N", min=0, max=65535, help="0 takes any free port.")]
AllowHost = Annotated[
    list[str] | None,
    Option(metavar="NAME", help="A further name that the page may be asked for by. Repeatable."),
]


def live(
    prefecture: Annotated[
        str,
        Argument(metavar="PREFECTURE", help="gifu, 岐阜県 or 21; several with commas; or japan."),
    ],
    folder: Annotated[
        Path | None,
        Option("--dir", metavar="DIR", help="Where all is kept. By default amadoi-PREFECTURE."),
    ] = None,
    host: Host = HOST,
    port: Port = PORT,
    allow_host: AllowHost = None,
    once: Annotated[bool, Option("--once", help="Run one cycle, and serve nothing.")] = False,
    cold_start: Annotated[
        bool, Option("--cold-start", help="If the state no longer fits, start from empty tanks.")
    ] = False,
) -> None:
    """Build a prefecture from public data, keep it current, and show it in the browser."""
    from ..cycle.state.lock import Busy
    from ..live.run import run_live
    from ..live.server import Address

    address = None if once else Address(host, port, tuple(allow_host or ()))
    try:
        run_live(prefecture, folder, address, cold_start)
    except Busy as busy:
        print(busy, file=sys.stderr)
        raise Exit(BUSY) from None


def serve(job: JobFile, host: Host = HOST, port: Port = PORT, allow_host: AllowHost = None) -> None:
    """Show a job's newest results in the browser, beside JMA's own warnings. It only reads."""
    from ..live.server import Address, run_server

    run_server(job, Address(host, port, tuple(allow_host or ())))
