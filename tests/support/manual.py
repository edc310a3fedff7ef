"""Following a page of the manual as its reader does, in the current folder."""

import io
import re
import shlex
from contextlib import redirect_stdout
from pathlib import Path

from command import run

ROOT = Path(__file__).parents[2]


def blocks(page):
    """The language and text of each block of code."""
    return re.findall(r"^```(\w+)\n(.*?)^```", (ROOT / page).read_text("utf-8"), re.M | re.S)


def commands(text):
    lines = text.replace(".venv\\Scripts\\", "").splitlines()
    return [shlex.split(line, comments=True) for line in lines]


def follow(page, done=()):
    """Run its Python and its `amadoi` commands, except those `done`. Gives the other commands.

    A block of `text` must be what the Python before it printed.
    """
    names, others, printed = {}, [], None
    for language, text in blocks(page):
        if language == "python":
            with redirect_stdout(io.StringIO()) as printed:
                exec(compile(text, page, "exec"), names)
        elif language == "text":
            assert printed.getvalue().split() == text.split(), printed.getvalue()
        else:
            for words in commands(text):
                if words[0] != "amadoi":
                    others.append(" ".join(words))
                elif " ".join(words) not in done:
                    assert (ended := run(*words[1:])) == 0, (words, ended)
    return others
