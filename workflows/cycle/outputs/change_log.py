"""The log of changes, which outlives the cycles' folders: a CSV file for each day in JST."""

from itertools import groupby
from pathlib import Path

from ....geodata.errors import warn
from ....geodata.files.atomic import new_file

CHANGES, LOG = "changes.csv", "changes"


def log_changes(out: Path, names: list[str]) -> None:
    """Add the changes of these published folders, unless they are there already.

    Each row of a folder's own table begins with that folder's name, so a killed cycle or a log that
    is open in Excel costs nothing: a later cycle adds what is lacking.
    """
    with_changes = (name for name in names if (out / name / CHANGES).exists())
    for day, own in groupby(with_changes, lambda name: name[:8]):
        path = out / LOG / f"{day}.csv"
        try:
            log = before = path.read_bytes() if path.exists() else b""
            logged = {line.partition(b",")[0] for line in before.splitlines()}
            for name in (name for name in own if name.encode() not in logged):
                table = (out / name / CHANGES).read_bytes()
                log += table.partition(b"\n")[2] if log else table
            if log != before:
                with new_file(path) as draft:
                    draft.write_bytes(log)
        except OSError as error:
            warn(f"{path} could not be added to ({error.strerror}). The next cycle tries again.")
