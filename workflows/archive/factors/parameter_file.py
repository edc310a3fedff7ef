"""Parameters as the TOML that `read_parameters` takes."""

import json
from collections.abc import Iterable
from dataclasses import fields

from ....pipeline.models.parameters import FACTORS, VERSION, Parameters


def as_toml(parameters: Parameters, comments: Iterable[str]) -> str:
    """The factors, and every other constant that is not the default, since they rest on those."""
    lines, defaults = (
        [*(f"# {_one_line(text)}" for text in comments), f"version = {VERSION}"],
        Parameters(),
    )
    for section in (field.name for field in fields(parameters)):
        usual = getattr(defaults, section)._asdict()
        own = [
            f"{name} = {json.dumps(value)}"
            for name, value in getattr(parameters, section)._asdict().items()
            if value != usual[name] or name in FACTORS
        ]
        lines += ["", f"[{section}]", *own] if own else []
    return "\n".join(lines) + "\n"


def _one_line(text: str) -> str:
    """A file's name must not end the comment."""
    return "".join(letter if letter.isprintable() else " " for letter in text)
