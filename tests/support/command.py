"""Running the `amadoi` command inside the test's process."""

import sys
from unittest import mock

import pytest

from amadoi.workflows.cli import main


def run(*arguments):
    """The exit code, or the message that the command ended with."""
    argv = ["amadoi", *map(str, arguments)]
    with mock.patch.object(sys, "argv", argv), pytest.raises(SystemExit) as end:
        main()
    return end.value.code
