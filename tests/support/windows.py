"""Windows' rules for open files, imitated."""

import errno
import os
from pathlib import Path

from amadoi.geodata.files import atomic


def imitate_windows(monkeypatch, open_files, windows=True):
    """Nothing in `open_files` can be renamed or replaced, nor a folder that holds one.

    With `windows` false, this is a Windows share that another system has mounted.
    """
    replace = os.replace

    def refusing(source, target):
        held = {path for file in open_files for path in (file, *file.parents)}
        if {Path(source), Path(target)} & held:
            raise PermissionError(errno.EACCES, "Access is denied", str(source))
        replace(source, target)

    monkeypatch.setattr(os, "replace", refusing)
    monkeypatch.setattr(atomic, "WINDOWS", windows)
    monkeypatch.setattr(atomic, "PAUSES", (0, 0))
